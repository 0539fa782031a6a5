"""Accessors: where in a buffer their elements lie, and what values those have."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ..damage import damaged_file
from .document import Document
from .schema import COMPONENT_TYPES, MESHOPT, SHAPES, Accessor, BufferView, ByteRange, Gltf, InView

_TYPES = {3: "VEC3", 4: "VEC4", 16: "MAT4"}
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


class AccessorPart(NamedTuple):
    """An accessor's own elements, its sparse indices or its sparse values."""

    place: InView
    span: Span


def parts(json: Gltf, accessor: Accessor) -> list[AccessorPart]:
    """Its own elements, its sparse indices and its sparse values, in that order, where it has them."""
    size, found = element_size(accessor), []
    if "bufferView" in accessor:
        found.append(_part(json, accessor, size, accessor["count"]))
    if sparse := accessor.get("sparse"):
        index_size = COMPONENT_TYPES[sparse["indices"]["componentType"]].itemsize
        found.append(_part(json, sparse["indices"], index_size, sparse["count"]))
        found.append(_part(json, sparse["values"], size, sparse["count"]))
    return found


def _part(json: Gltf, place: InView, size: int, count: int) -> AccessorPart:
    view = json["bufferViews"][place["bufferView"]]
    start = view.get("byteOffset", 0) + place.get("byteOffset", 0)
    return AccessorPart(place, Span(view["buffer"], start, view.get("byteStride") or size, size, count))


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


def is_compressed(json: Gltf, accessor: Accessor) -> bool:
    views = (json["bufferViews"][place["bufferView"]] for place, _ in parts(json, accessor))
    return any(map(compressed_ranges, views))


def require_readable(json: Gltf, index: int, components: int, what: str) -> None:
    """`what` names the accessor's use in a refusal."""
    accessor = json["accessors"][index]
    if is_compressed(json, accessor):
        raise ExactRotateError(f"{what} is compressed with meshopt; bake before you compress it")
    if accessor["type"] != _TYPES[components]:
        raise damaged_file(f"{what} is damaged: accessors[{index}] cannot be a {accessor['type']}")


def values(document: Document, index: int, components: int, what: str) -> Array:
    require_readable(document.json, index, components, what)
    accessor = document.json["accessors"][index]
    return as_floats(elements(document, accessor), accessor)


def elements(document: Document, accessor: Accessor) -> Elements:
    """A copy of its elements in their stored type, with the sparse values filled in."""
    component_type, found = accessor["componentType"], parts(document.json, accessor)
    if "bufferView" in accessor:
        dense = _read(document, found[0].span, component_type)
    else:
        zeros = np.zeros((accessor["count"], element_size(accessor)), np.uint8)
        dense = zeros.view(COMPONENT_TYPES[component_type])
    if "sparse" in accessor:
        dense[sparse_indices(document, accessor)] = _read(document, found[-1].span, component_type)
    return dense


def sparse_indices(document: Document, accessor: Accessor) -> NDArray[np.intp]:
    place, span = parts(document.json, accessor)[-2]
    return _read(document, span, place["componentType"])[:, 0].astype(np.intp)


def as_floats(stored: Elements, accessor: Accessor) -> Array:
    """The elements as floats, with normalized integers scaled to their range."""
    with np.errstate(invalid="ignore"):  # A signalling NaN stays a NaN.
        floats = stored.astype(np.float64)
    if accessor.get("normalized") and stored.dtype.kind != "f":
        return np.maximum(floats / np.iinfo(stored.dtype.name).max, -1.0)
    return floats


def _read(document: Document, span: Span, component_type: int) -> Elements:
    return span.within(document.buffer(span.buffer)).copy().view(COMPONENT_TYPES[component_type])
