"""Where in a buffer the elements of an accessor lie."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .schema import MESHOPT, Accessor, BufferView, ByteRange, Gltf, InView

FLOAT = 5126
COMPONENT_TYPES: dict[int, np.dtype[np.number]] = {
    5120: np.dtype("i1"),
    5121: np.dtype("u1"),
    5122: np.dtype("<i2"),
    5123: np.dtype("<u2"),
    5124: np.dtype("<i4"),
    5125: np.dtype("<u4"),
    FLOAT: np.dtype("<f4"),
}
# Columns and rows.
SHAPES = {
    "SCALAR": (1, 1),
    "VEC2": (1, 2),
    "VEC3": (1, 3),
    "VEC4": (1, 4),
    "MAT2": (2, 2),
    "MAT3": (3, 3),
    "MAT4": (4, 4),
}

Elements = NDArray[np.number]  # a row for each element, with components of the type that is stored


class Span(NamedTuple):
    """Evenly spaced elements. The start counts from that of the buffer, and all sizes are in bytes."""

    buffer: int
    start: int
    stride: int
    size: int
    elements: int

    @property
    def end(self) -> int:
        return self.start + (self.stride * (self.elements - 1) + self.size if self.elements else 0)

    def within(self, data: bytearray) -> NDArray[np.uint8]:
        """The bytes of each element, not copied."""
        return np.ndarray((self.elements, self.size), np.uint8, data, self.start, (self.stride, 1))


class Part(NamedTuple):
    """An accessor's own elements, its sparse indices or its sparse values."""

    place: InView
    span: Span


def parts(json: Gltf, accessor: Accessor) -> list[Part]:
    """Those that the accessor has, in that order."""
    size, found = element_size(accessor), []
    if "bufferView" in accessor:
        found.append(_part(json, accessor, size, accessor["count"]))
    if sparse := accessor.get("sparse"):
        index_size = COMPONENT_TYPES[sparse["indices"]["componentType"]].itemsize
        found.append(_part(json, sparse["indices"], index_size, sparse["count"]))
        found.append(_part(json, sparse["values"], size, sparse["count"]))
    return found


def _part(json: Gltf, place: InView, size: int, count: int) -> Part:
    view = json["bufferViews"][place["bufferView"]]
    start = view.get("byteOffset", 0) + place.get("byteOffset", 0)
    return Part(place, Span(view["buffer"], start, view.get("byteStride") or size, size, count))


def element_size(accessor: Accessor) -> int:
    columns, rows = SHAPES[accessor["type"]]
    column = rows * COMPONENT_TYPES[accessor["componentType"]].itemsize
    return column if columns == 1 else columns * aligned(column)


def aligned(size: int) -> int:
    return size + -size % 4


def compressed_ranges(view: BufferView) -> list[ByteRange]:
    """Where a view's data really is, if meshopt has compressed it."""
    return [stored for name, stored in view.get("extensions", {}).items() if name in MESHOPT]


def end_of(stored: ByteRange) -> int:
    return stored.get("byteOffset", 0) + stored["byteLength"]
