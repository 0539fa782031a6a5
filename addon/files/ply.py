"""PLY, as text or binary, of which the points, the normals and Gaussian splats rotate."""

import re
import struct
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core import harmonics
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.report import Remark, Report, add_remarks, listed
from ..core.rigid import RigidTransform
from .coordinates import BLOCK_BYTES, AffineMap, Bounds, float32_error, read_model, require_finite
from .damage import damaged
from .editing import Z_UP, Edit
from .numerals import SPACE, Integers, TextFile, Words, blocks_of, joined_ranges, require_text, shown
from .saving import Drafts
from .side_files import SideFiles

# The codes of `struct`, which NumPy understands too.
_TYPES = {
    **{"char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I"},
    **{"int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I"},
    **{"float": "f", "double": "d", "float32": "f", "float64": "d", "int64": "q", "uint64": "Q"},
}
_BYTE_ORDERS = {"binary_little_endian": "<", "binary_big_endian": ">", "ascii": "="}
_END_OF_HEADER = re.compile(rb"[\r\n]end_header[ \t]*(?:\r?\n|\r)")
_TEXTURE = re.compile(rb"(?i)([ \t]*comment[ \t]+TextureFile[ \t]+)([^\0]*[^\s\0])(\s*)")

_INDICES = ("vertex_indices", "vertex_index", "vertex1", "vertex2")
_POINT = ("x", "y", "z")
_NORMALS = (("nx", "ny", "nz"), ("normal_x", "normal_y", "normal_z"))
_SPLAT_ROTATION = ("rot_0", "rot_1", "rot_2", "rot_3")  # with w first
_COARSEST = 1e-5  # the rounding, as a share of the model's size, past which floats become doubles


class PlyFacts(NamedTuple):
    vertices: int
    faces: int
    is_text: bool


class _Property(NamedTuple):
    name: str
    type: str
    length_type: str | None  # of a list
    line: int  # in the header


@dataclass
class _Element:
    name: str
    count: int
    properties: list[_Property] = field(default_factory=list)

    def scalars(self) -> dict[str, _Property]:
        return {it.name: it for it in self.properties if not it.length_type}


_Vector = tuple[_Property, ...]


def check(path: Path) -> PlyFacts:
    """Read the file, and refuse it if it is damaged."""
    ply = _Ply(path)
    ply.check()
    faces = sum(element.count for element in ply.elements if element.name == "face")
    return PlyFacts(ply.vertices.count, faces, ply.is_text)


def edit(source: Path, job: Edit, drafts: Drafts) -> Report:
    ply, files = _Ply(source), SideFiles(source, drafts)
    for number, line in enumerate(ply.header):
        texture = _TEXTURE.fullmatch(line)
        if texture:
            address = files.carry_address(texture[2], source.parent, drafts.output.parent)
            ply.header[number] = texture[1] + address + texture[3]
    report = Report(turned=[source.stem])
    remarks = _write(ply, drafts.beside(drafts.output), job.motion(Z_UP))
    add_remarks(report, [*remarks, *files.notes()])
    return report


def write_rotated(source: Path, target: Path, motion: RigidTransform) -> list[Remark]:
    """Write a copy that is rotated and moved in the file's own axes. Its textures are not carried along."""
    return _write(_Ply(source), target, motion)


class _Rows(ABC):
    """Whole rows of one element, as many as a piece of the file holds.

    A place is the index of a word in a text file, and that of a byte in a binary one.
    """

    def __init__(self, element: _Element, most: int, size: int) -> None:
        self.element, self._size = element, size
        self._lists: list[tuple[int, Array, int, int]] = []  # what `_end_of_row` needs to know of each
        self._tail = 0  # the width of what follows the last list
        for it in element.properties:
            if it.length_type:
                widths = self._width(it.length_type), self._width(it.type)
                self._lists.append((self._tail, self._view(it.length_type), *widths))
            self._tail = 0 if it.length_type else self._tail + self._width(it.type)
        edges = self._edges_of_rows(most)
        self.count, self._end, places = len(edges) - 1, int(edges[-1]), edges[:-1]
        self._places: dict[_Property, Integers] = {}  # for a list, the place of its length
        for it in element.properties:
            self._places[it] = places
            places = places + self._width(it.length_type or it.type)
            if it.length_type:
                places += self._lengths(it) * self._width(it.type)

    @abstractmethod
    def length(self) -> int:
        """How many bytes of the file the rows take."""

    @abstractmethod
    def rotated(self, changes: dict[_Vector, AffineMap], widened: set[_Property]) -> bytes:
        """The properties that are `widened` become doubles."""

    @abstractmethod
    def _width(self, kind: str) -> int:
        """How many places a value of this type takes."""

    @abstractmethod
    def _view(self, kind: str) -> Array:
        """The value of this type that starts at each place."""

    def vectors(self, vector: _Vector) -> Array:
        with np.errstate(invalid="ignore"):
            return np.array([self.values(it) for it in vector], np.float64)

    def values(self, of: _Property) -> Array:
        """Lists are joined end to end."""
        places = self._places[of]
        if of.length_type:
            places = joined_ranges(
                places + self._width(of.length_type), self._lengths(of), self._width(of.type)
            )
        return self._view(of.type)[places]

    def _lengths(self, of: _Property) -> Integers:
        return self._view(of.length_type or "")[self._places[of]].astype(np.int64)

    def _edges_of_rows(self, most: int) -> Integers:
        """Where each row starts, and where the last one ends. Rows of unequal size are walked one by one."""
        width = min(self._end_of_row(0), self._size + 1)
        even = width * np.arange(min(most, self._size // width) + 1)
        if len(even) == 1 or self._are_alike(even[:-1]):
            return even
        edges = [0]
        while len(edges) <= most and edges[-1] <= self._size:
            edges.append(self._end_of_row(edges[-1]))
        return np.array(edges if edges[-1] <= self._size else edges[:-1])

    def _are_alike(self, starts: Integers) -> bool:
        """Whether the lists of these rows are all as long as those of the first."""
        place = 0
        for before, lengths, length_width, item_width in self._lists:
            place += before
            if (lengths[starts + place] != lengths[place]).any():
                return False
            place += length_width + int(lengths[place]) * item_width
        return True

    def _end_of_row(self, place: int) -> int:
        for before, lengths, length_width, item_width in self._lists:
            place += before
            if place >= len(lengths):
                return self._size + 1
            length = lengths.item(place)
            if length < 0 or length % 1:
                raise damaged(f"a list of a '{self.element.name}' entry has the length {length:g}")
            place += length_width + int(length) * item_width
        return place + self._tail


class _TextRows(_Rows):
    def __init__(self, text: bytes, element: _Element, most: int) -> None:
        self._words = Words(text)
        self._numbers = _all_numbers(self._words)
        super().__init__(element, most, len(self._words))

    def length(self) -> int:
        return int(self._words.ends[self._end - 1])

    def rotated(self, changes: dict[_Vector, AffineMap], widened: set[_Property]) -> bytes:
        for vector, change in changes.items():
            places = np.array([self._places[it] for it in vector])
            self._words.transform(places, self._numbers[places], change)
        text, unused = self._words.edited(), len(self._words.text) - self.length()
        return text[: len(text) - unused]

    def _width(self, kind: str) -> int:
        return 1

    def _view(self, kind: str) -> Array:
        return self._numbers


class _BinaryRows(_Rows):
    def __init__(self, data: bytes, element: _Element, most: int, byte_order: str) -> None:
        self._data, self._byte_order = np.frombuffer(data, np.uint8), byte_order
        super().__init__(element, most, len(data))

    def length(self) -> int:
        return self._end

    def rotated(self, changes: dict[_Vector, AffineMap], widened: set[_Property]) -> bytes:
        columns: dict[_Property, Array] = {}
        for vector, change in changes.items():
            columns.update(zip(vector, change(self.vectors(vector)), strict=True))
        self._data = self._data[: self._end].copy()
        gaps = [self._places[it].repeat(8 - self._width(it.type)) for it in columns if it in widened]
        if gaps:
            places = np.sort(np.concatenate(gaps))
            self._data = np.insert(self._data, places, 0)
            self._places = {it: old + np.searchsorted(places, old) for it, old in self._places.items()}
        with np.errstate(invalid="ignore", over="ignore"):
            for it, values in columns.items():
                self._view("d" if it in widened else it.type)[self._places[it]] = values
        return self._data.tobytes()

    def _width(self, kind: str) -> int:
        return struct.calcsize(self._byte_order + kind)

    def _view(self, kind: str) -> Array:
        count = max(len(self._data) - self._width(kind) + 1, 0)
        return np.ndarray(count, self._byte_order + kind, self._data, strides=1)


def _all_numbers(words: Words) -> Array:
    every = np.arange(len(words))
    numbers = words.numbers(every)
    if len(words.unreadable(every, numbers)):
        raise damaged("its data holds something other than numbers")
    return numbers


class _Ply:
    def __init__(self, path: Path) -> None:
        self.name, self.file = path.stem, TextFile(read_model(path))
        end = _END_OF_HEADER.search(self.file.text)
        if not self.file.text.startswith(b"ply") or end is None:
            raise damaged("it has no whole header, from 'ply' to 'end_header'")
        self._start, self.header = end.end(), self.file.text[: end.end()].splitlines(keepends=True)
        encoding, self.elements = _read_header(self.header)
        self.is_text, self._byte_order = encoding == "ascii", _BYTE_ORDERS[encoding]
        if self.is_text:
            require_text(self.file.text, self._start)
        self.vertices = next((it for it in self.elements if it.name == "vertex"), _Element("vertex", 0))
        scalars = self.vertices.scalars()
        if "packed_position" in scalars:
            raise ExactRotateError("its Gaussian splats are compressed; export them as a plain PLY")
        if not (self.vertices.count and set(_POINT) <= set(scalars)):
            raise damaged("it has no vertices with x, y and z")
        self.point, self.rest = tuple(scalars[name] for name in _POINT), b""

    def rows(self) -> Iterator[_Rows]:
        """After the last of them, `rest` is what follows in the file."""
        start = self._start
        for element in self.elements:
            left = element.count if element.properties else 0
            while left:
                rows = self._rows_at(start, element, left)
                start, left = start + rows.length(), left - rows.count
                yield rows
        self.rest = self.file.text[start:]

    def _rows_at(self, start: int, element: _Element, most: int) -> _Rows:
        """The next block of rows. It has at least one, however long that is."""
        text, size = self.file.text, min(BLOCK_BYTES, 64 * most * len(element.properties))
        while True:
            if self.is_text:
                space = SPACE.search(text, start + size)
                rows: _Rows = _TextRows(text[start : space.start() if space else None], element, most)
            else:
                rows = _BinaryRows(text[start : start + size], element, most, self._byte_order)
            if rows.count:
                return rows
            if start + size >= len(text):
                raise damaged(
                    f"it ends before the last of the {element.count:,} '{element.name}' entries "
                    "that it declares"
                )
            size *= 2

    def check(self, vectors: tuple[_Vector, ...] = ()) -> dict[_Vector, Bounds]:
        """Refuse damage. Returns the bounds of the points, and of these other vectors."""
        bounds: dict[_Vector, Bounds] = defaultdict(Bounds)
        for rows in self.rows():
            element = rows.element
            if element is self.vertices:
                points = rows.vectors(self.point)
                require_finite(points)
                bounds[self.point].add(points)
            for vector in vectors:
                if vector != self.point and vector[0] in element.properties:
                    bounds[vector].add(rows.vectors(vector))
            for it in element.properties if element.name in ("face", "edge") else ():
                indices = rows.values(it) if it.name in _INDICES else np.empty(0)
                if not ((indices >= 0) & (indices < self.vertices.count)).all():
                    raise damaged(
                        f"an index of a {element.name} is out of range, "
                        f"since there are {self.vertices.count:,} vertices"
                    )
        for block in blocks_of(self.rest, SPACE) if self.is_text else ():
            _all_numbers(Words(block))
        return bounds


def _read_header(lines: list[bytes]) -> tuple[str, list[_Element]]:
    encoding, elements = "", []
    for number, line in enumerate(lines):
        match [word.decode(errors="replace") for word in line.split()]:
            case ["format", name, _] if name in _BYTE_ORDERS:
                encoding = name
            case ["element", name, count] if count.isdecimal() and len(count) < 19:
                elements.append(_Element(name, int(count)))
            case ["property", kind, name] if elements and kind in _TYPES:
                elements[-1].properties.append(_Property(name, _TYPES[kind], None, number))
            case ["property", "list", length, kind, name] if elements and {length, kind} <= set(_TYPES):
                elements[-1].properties.append(_Property(name, _TYPES[kind], _TYPES[length], number))
            case ["format" | "element" | "property", *_]:
                raise damaged(f"its header has the line '{shown(line)}'")
    if not encoding:
        raise damaged("its header names no format")
    return encoding, elements


def _write(ply: _Ply, target: Path, motion: RigidTransform) -> list[Remark]:
    is_rotated = not np.array_equal(motion.rotation.to_matrix(3), np.eye(3))
    changes: dict[_Vector, AffineMap] = {ply.point: AffineMap.of_points(motion)}
    if is_rotated:
        changes.update(_directions(ply, motion))
    bounds = ply.check(tuple(vector for vector in changes if _has_integers(vector)))
    outgrown = [it for it, change in changes.items() if not _fits(ply, it, change, bounds[it].corners())]
    widened = {it for vector in outgrown for it in vector if it.type != "d"}
    for it in widened:
        ply.header[it.line] = re.sub(rb"(property\s+)\S+", rb"\1double", ply.header[it.line], count=1)

    def blocks() -> Iterator[bytes]:
        yield from ply.header
        for rows in ply.rows():
            own = {it: change for it, change in changes.items() if it[0] in rows.element.properties}
            yield rows.rotated(own, widened)
        yield ply.rest

    ply.file.write(target, blocks())
    remarks = []
    if widened:
        names = listed([it.name for it in sorted(widened, key=lambda it: it.line)])
        reason = f"the number type of {names} cannot hold the result, so it is now double"
        remarks.append(Remark(ply.name, "not-kept", reason))
    unknown = _unknown_vectors(ply, changes)
    if is_rotated and unknown:
        reason = (
            f"{listed(unknown)} stayed as they are; if they are positions or directions, they did not rotate"
        )
        remarks.append(Remark(ply.name, "not-baked", reason))
    return remarks


def _directions(ply: _Ply, motion: RigidTransform) -> Iterator[tuple[_Vector, AffineMap]]:
    """The normals, and a splat's rotation and harmonics, which rotate but do not move."""
    for scalars in (element.scalars() for element in ply.elements if element.count):
        for names in _NORMALS:
            if set(names) <= set(scalars):
                yield tuple(scalars[name] for name in names), AffineMap.of_directions(motion)
    scalars = ply.vertices.scalars()
    if set(_SPLAT_ROTATION) <= set(scalars):
        w, x, y, z = motion.rotation.wxyz
        product = np.array([[w, -x, -y, -z], [x, w, -z, y], [y, z, w, -x], [z, -y, x, w]])
        yield tuple(scalars[name] for name in _SPLAT_ROTATION), AffineMap(product)
    # All of red's coefficients come first, and then green's and blue's.
    total = sum(name.startswith("f_rest_") for name in scalars)
    rest = [f"f_rest_{number}" for number in range(total)]
    if total % 3 or total // 3 not in harmonics.DEGREES or not set(rest) <= set(scalars):
        raise ExactRotateError(
            f"its {total} f_rest properties are not the harmonics of a known kind of Gaussian splat; "
            "export it with 0, 9, 24, 45 or 72"
        )
    for degree in range(1, harmonics.DEGREES[total // 3] + 1):
        change = AffineMap(harmonics.band_matrix(motion.rotation.to_matrix(3), degree))
        for first in range(degree**2 - 1, total, total // 3):
            yield tuple(scalars[name] for name in rest[first : first + 2 * degree + 1]), change


def _has_integers(vector: _Vector) -> bool:
    return any(it.type not in "fd" for it in vector)


def _fits(ply: _Ply, vector: _Vector, change: AffineMap, corners: Array) -> bool:
    """Whether the types of the properties hold the result as well as they held the input."""
    keeps_types = all(
        it.type == vector[source].type for it, source in zip(vector, change.sources, strict=True)
    )
    if _has_integers(vector):
        is_whole = not (change.matrix % 1).any() and not (change.move % 1).any()
        ranges = [np.iinfo(it.type) if it.type not in "fd" else np.finfo(it.type) for it in vector]
        results = zip(ranges, change(corners), strict=True)
        is_in_range = all(it.min <= new.min() and new.max() <= it.max for it, new in results)
        return keeps_types and is_whole and is_in_range
    if len({it.type for it in vector}) > 1:
        return keeps_types and bool(change.is_copy.all())
    if vector != ply.point or change.is_copy.all():
        return True
    if ply.is_text and float32_error(corners) > _COARSEST:  # Its digits already went beyond its type.
        return True
    return float32_error(change(corners)) <= _COARSEST


def _unknown_vectors(ply: _Ply, changes: dict[_Vector, AffineMap]) -> list[str]:
    """Properties whose names differ only in an x, a y and a z, and whose meaning we do not know."""
    known = {it for vector in changes for it in vector}
    found: list[str] = []
    for element in ply.elements:
        names = {name.lower(): name for name, it in element.scalars().items() if it not in known}
        for name in names if element.count else ():
            triple = [name[:-1] + axis for axis in "xyz"]
            if name.endswith("x") and set(triple) <= set(names):
                found += (names[it] for it in triple)
    return found
