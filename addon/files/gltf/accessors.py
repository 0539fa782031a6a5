"""Reading the values of accessors."""

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ..damage import damaged_file
from .document import Document
from .schema import Accessor, Gltf
from .spans import COMPONENT_TYPES, Elements, Span, compressed_ranges, element_size, parts

_TYPES = {3: "VEC3", 4: "VEC4", 16: "MAT4"}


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
    """A copy of them as they are stored, with the sparse ones put in."""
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
    """What the elements stand for."""
    with np.errstate(invalid="ignore"):  # A signalling NaN stays a NaN.
        floats = stored.astype(np.float64)
    if accessor.get("normalized") and stored.dtype.kind != "f":
        return np.maximum(floats / np.iinfo(stored.dtype.name).max, -1.0)
    return floats


def _read(document: Document, span: Span, component_type: int) -> Elements:
    return span.within(document.buffer(span.buffer)).copy().view(COMPONENT_TYPES[component_type])
