"""STL, as text or binary, of which the corners and the normals rotate."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.report import Report
from .coordinates import BLOCK_BYTES, AffineMap, Bounds, float32_error, read_model, require_finite
from .damage import damaged
from .editing import Z_UP, Edit
from .numerals import Integers, TextFile, Words, blanked, blocks_of, shown
from .saving import Drafts

_HEADER = 84  # bytes, of which the last four count the triangles
_TRIANGLE = np.dtype([("normal", "<f4", (1, 3)), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_COARSEST = 1e-4  # the rounding, as a share of the model's size, that a move may bring

_FACET = re.compile(rb"outer\s+loop(?:\s+vertex\s+\S+\s+\S+\s+\S+){3}\s+endloop\s+endfacet")
_END_OF_FACET = re.compile(rb"endloop\s+endfacet", re.IGNORECASE)
_NAME = re.compile(rb"solid[^\r\n]*?(?=[\r\n]|\Z|\sfacet\s+normal\s+\S+\s+\S+\s+\S+\s+outer)")


class StlFacts(NamedTuple):
    faces: int
    is_text: bool


class _Facets(NamedTuple):
    """Some whole facets of a text file. Each vector has its words and their values."""

    words: Words
    corners: tuple[Integers, Array]
    normals: tuple[Integers, Array]


def check(path: Path) -> StlFacts:
    """Read the file, and refuse it if it is damaged."""
    data = read_model(path)
    file = _as_text(data)
    if file:
        corners = sum(block.corners[0].shape[1] for block in _read_text(file.text))
        return StlFacts(corners // 3, is_text=True)
    return StlFacts(sum(len(triangles) for triangles, _ in _read_binary(data)), is_text=False)


def edit(source: Path, job: Edit, drafts: Drafts) -> Report:
    data, motion = read_model(source), job.motion(Z_UP)
    changes = AffineMap.of_points(motion), AffineMap.of_directions(motion)
    file, draft = _as_text(data), drafts.beside(drafts.output)
    if file:
        file.write(draft, _rotated_text(file.text, *changes))
    else:
        with draft.open("wb") as output:
            output.writelines(_rotated_binary(data, *changes))
    return Report(turned=[source.stem])


def _declared_size(data: bytes) -> tuple[int, int]:
    """The triangles and the bytes that it has if it is binary."""
    count = int.from_bytes(data[_HEADER - 4 : _HEADER], "little")
    return count, _HEADER + count * _TRIANGLE.itemsize


def _as_text(data: bytes) -> TextFile | None:
    """None if it is binary. The size decides first, since a binary file may start with "solid" too."""
    if _declared_size(data)[1] == len(data):
        return None
    file = TextFile(data)
    return None if b"\0" in file.text.rstrip(b"\0") else file


def _read_binary(data: bytes) -> Iterator[tuple[NDArray[np.void], Array]]:
    """Copies of some triangles at a time, with their corners."""
    count, size = _declared_size(data)
    if size > len(data):
        raise damaged(f"it has {len(data):,} bytes, but its {count:,} triangles need {size:,}")
    if len(data) - size >= _TRIANGLE.itemsize and data[size:].strip(b"\0"):
        raise damaged(f"it holds more than the {count:,} triangles that it declares")
    step = BLOCK_BYTES // _TRIANGLE.itemsize
    for first in range(0, count, step):
        start, end = (_HEADER + min(it, count) * _TRIANGLE.itemsize for it in (first, first + step))
        triangles = np.frombuffer(bytearray(data[start:end]), _TRIANGLE)
        corners = _vectors(triangles["corners"])
        require_finite(corners)
        yield triangles, corners


def _vectors(field: NDArray[np.generic]) -> Array:
    with np.errstate(invalid="ignore"):
        return field.T.astype(np.float64, order="C").reshape(3, -1)


def _rotated_binary(data: bytes, of_points: AffineMap, of_normals: AffineMap) -> Iterator[bytes]:
    yield data[:_HEADER]
    bounds = Bounds()
    for triangles, corners in _read_binary(data):
        bounds.add(corners)
        with np.errstate(invalid="ignore", over="ignore"):
            triangles["corners"].T[...] = of_points(corners).reshape(3, 3, -1)
            triangles["normal"].T[...] = of_normals(_vectors(triangles["normal"])).reshape(3, 1, -1)
        yield triangles.tobytes()
    yield data[_declared_size(data)[1] :]
    # A rotation alone can double the largest coordinate, and change the box's size about as much.
    before, after = float32_error(bounds.corners()), float32_error(of_points(bounds.corners()))
    if after > max(_COARSEST, 4 * before):
        raise ExactRotateError(
            "a binary STL holds seven digits, which would lose the shape that far from the origin; "
            "move it less, or convert it to OBJ or PLY first"
        )


def _read_text(text: bytes) -> Iterator[_Facets]:
    if not re.match(rb"(?i)[\0- ]*solid", text):
        raise damaged("it does not start as an STL file does")
    last_line = re.split(rb"[\r\n]", text[-BLOCK_BYTES:].rstrip(b"\0\x1a\r\n\t "))[-1]
    if b"endsolid" not in last_line.lower().replace(b" ", b""):
        raise damaged("it does not end in 'endsolid'")
    for block in blocks_of(text, _END_OF_FACET):
        visible = blanked(block.lower(), _NAME)  # A solid's name may be any word.
        words = Words(block, visible)
        every = np.arange(len(words))
        vertices, normals = every[words.are(b"vertex", every)], every[words.are(b"normal", every)]
        count = len(_FACET.findall(visible))
        if len(vertices) != 3 * count or len(normals) != count or not (normals + 3 < len(words)).all():
            raise damaged("a facet does not have three vertices of three numbers")
        places = np.arange(1, 4)[:, None]
        normals = normals[~words.are(b"outer", normals + 1)]  # Some programs leave the numbers out.
        corner_words, normal_words = vertices + places, normals + places
        facets = _Facets(
            words, (corner_words, words.numbers(corner_words)), (normal_words, words.numbers(normal_words))
        )
        for unreadable in (words.unreadable(*facets.corners), words.unreadable(*facets.normals)):
            if len(unreadable):
                raise damaged(f"a facet has '{shown(words[unreadable[0]])}' in place of a number")
        require_finite(facets.corners[1])
        yield facets


def _rotated_text(text: bytes, of_points: AffineMap, of_normals: AffineMap) -> Iterator[bytes]:
    for words, corners, normals in _read_text(text):
        words.transform(*corners, of_points)
        words.transform(*normals, of_normals)
        yield words.edited()
