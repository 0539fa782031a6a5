"""PLY, as text or binary."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ....core.arrays import Array
from .contents import Contents, damaged, lost_precision, shown

_TYPES = {
    **{"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"},
    **{"int8": "i1", "uint8": "u1", "int16": "i2", "uint16": "u2", "int32": "i4", "uint32": "u4"},
    **{"float": "f4", "double": "f8", "float32": "f4", "float64": "f8"},
}
_ORDERS: dict[str, Literal["<", ">", "="]] = {
    "binary_little_endian": "<",
    "binary_big_endian": ">",
    "ascii": "=",
}
_INDICES = ("vertex_indices", "vertex_index", "vertex1", "vertex2")
_GEOMETRY = ("x", "y", "z", "nx", "ny", "nz")
_END_OF_HEADER = re.compile(rb"^end_header[ \t]*\r?\n", re.MULTILINE)


class _Property(NamedTuple):
    name: str
    type: str
    length_type: str | None  # of a list


class _Element(NamedTuple):
    name: str
    size: int
    properties: list[_Property]


@dataclass
class PlyContents(Contents):
    is_text: bool = False
    normals: Array | None = field(default=None, repr=False)
    points: Array | None = field(default=None, repr=False)  # those that the normals belong to
    comments: list[bytes] = field(default_factory=list)


def scan(path: Path) -> PlyContents:
    data = path.read_bytes()
    end = _END_OF_HEADER.search(data)
    if not data.startswith(b"ply") or end is None:
        raise damaged("it has no whole header, from 'ply' to 'end_header'")
    header = data[: end.start()].splitlines()[1:]
    encoding, elements = _read_header(header)
    comments = [line for line in header if line.startswith((b"comment", b"obj_info"))]
    contents = PlyContents(is_text=encoding == "ascii", comments=comments)
    body = memoryview(data)[end.end() :]
    if contents.is_text:  # As an array of doubles, it reads like a binary file.
        body, elements = _as_doubles(bytes(body), elements)
    tables = dict(_read_tables(body, elements, _ORDERS[encoding]))
    _check_geometry(tables, elements, contents)
    _take_stock(_read_header(header)[1], contents)
    return contents


def _read_header(lines: list[bytes]) -> tuple[str, list[_Element]]:
    encoding, elements = "", []
    for line in lines:
        match line.decode(errors="replace").split():
            case ["format", name, _] if name in _ORDERS:
                encoding = name
            case ["element", name, size] if size.isdecimal() and len(size) < 20:
                elements.append(_Element(name, int(size), []))
            case ["property", kind, name] if elements and kind in _TYPES:
                elements[-1].properties.append(_Property(name, _TYPES[kind], None))
            case ["property", "list", length, kind, name] if elements and {length, kind} <= set(_TYPES):
                elements[-1].properties.append(_Property(name, _TYPES[kind], _TYPES[length]))
            case ["format" | "element" | "property", *_]:
                raise damaged(f"its header has the line '{shown(line)}'")
    if not encoding:
        raise damaged("its header names no format")
    return encoding, elements


def _as_doubles(text: bytes, elements: list[_Element]) -> tuple[memoryview, list[_Element]]:
    try:
        words = (word for line in text.rstrip(b"\0\x1a").splitlines() for word in line.split())
        numbers = np.fromiter(map(float, words), np.float64)
    except ValueError:
        raise damaged("its data holds something other than numbers") from None
    doubled = [
        _Element(name, size, [_Property(it.name, "f8", it.length_type and "f8") for it in properties])
        for name, size, properties in elements
    ]
    return memoryview(numbers.tobytes()), doubled


def _read_tables(
    body: memoryview, elements: list[_Element], order: str
) -> Iterator[tuple[str, dict[str, Array]]]:
    """Each element's columns. Lists are joined end to end."""
    for element in elements:
        runs, left, batch = [], element.size if element.properties else 0, element.size
        while left:  # Rows whose lists have the same lengths are read in one go.
            row = _first_row(body, element, order)
            rows = np.frombuffer(body, row, min(left, batch, len(body) // row.itemsize))
            for name in row.names or ():
                if name.startswith("length"):
                    differs = rows[name] != rows[name][0]
                    rows = rows[: differs.argmax()] if differs.any() else rows
            runs.append(rows)
            body, left, batch = body[rows.nbytes :], left - len(rows), 2 * len(rows) + 16
        columns = enumerate(element.properties if runs else ())
        yield (
            element.name,
            {it.name: np.concatenate([run[str(n)].ravel() for run in runs]) for n, it in columns},
        )


def _first_row(body: memoryview, element: _Element, order: str) -> np.dtype[np.void]:
    cut_off = damaged(
        f"it ends before the last of the {element.size:,} '{element.name}' entries that it declares"
    )
    fields: list[tuple[str, str, tuple[int, ...]]] = []
    offset = 0
    for number, (_, kind, length_type) in enumerate(element.properties):
        length = 1
        if length_type:
            if offset + int(length_type[1]) > len(body):
                raise cut_off
            stored = np.frombuffer(body, order + length_type, 1, offset)[0]
            if not 0 <= stored <= len(body):
                raise cut_off
            length, offset = int(stored), offset + int(length_type[1])
            fields.append((f"length{number}", order + length_type, ()))
        fields.append((str(number), order + kind, (length,)))
        offset += length * int(kind[1])
    if offset > len(body):
        raise cut_off
    return np.dtype(fields)


def _check_geometry(
    tables: dict[str, dict[str, Array]], elements: list[_Element], contents: PlyContents
) -> None:
    vertices = tables.get("vertex", {})
    if not {"x", "y", "z"} <= set(vertices):
        raise damaged("it has no vertices with x, y and z")
    with np.errstate(invalid="ignore"):
        points = np.column_stack([vertices[axis] for axis in "xyz"]).astype(np.float64)
    contents.unsupported += lost_precision(points)
    for kind in ("face", "edge"):
        for indices in (column for name, column in tables.get(kind, {}).items() if name in _INDICES):
            if not ((indices >= 0) & (indices < len(points))).all():
                raise damaged(
                    f"an index of a {kind} is out of range, since there are {len(points):,} vertices"
                )
    contents.faces = sum(element.size for element in elements if element.name == "face")
    if {"nx", "ny", "nz"} <= set(vertices):
        contents.points = points
        contents.normals = np.column_stack([vertices[name] for name in ("nx", "ny", "nz")]).astype(np.float64)


def _take_stock(elements: list[_Element], contents: PlyContents) -> None:
    used = [element for element in elements if element.size]
    properties = [
        (element.name, it) for element in used for it in element.properties if it.name not in _INDICES
    ]
    contents.names["properties"] = [f"{element} {it.name}" for element, it in properties]
    contents.names["number types"] = [
        f"{'floating-point' if it.type[0] == 'f' else 'whole'} for {it.name}"
        for element, it in properties
        if element == "vertex" and it.name not in _GEOMETRY
    ]
    if {"vertex rot_0", "vertex f_dc_0"} <= set(contents.names["properties"]):
        contents.unsupported.append("the meaning of its Gaussian splats, whose own axes will not rotate")
