"""Reads and writes the attributes of a mesh, of hair or of a point cloud."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias, cast

import numpy as np
from bpy.types import Curves, FloatAttribute, Mesh, PointCloud

from ...core.arrays import Array
from . import bulk
from .rollback import Rollback

Geometry: TypeAlias = Mesh | Curves | PointCloud

# For each type of attribute, the property that holds its numbers, and how many there are.
TYPES = {
    "BOOLEAN": ("value", 1),
    "INT": ("value", 1),
    "FLOAT": ("value", 1),
    "FLOAT2": ("vector", 2),
    "FLOAT_VECTOR": ("vector", 3),
    "QUATERNION": ("value", 4),
    "FLOAT_COLOR": ("color", 4),
    "BYTE_COLOR": ("color", 4),
}
_NOT_FLOAT: dict[str, type[np.generic]] = {"BOOLEAN": np.bool_, "INT": np.int32}
# A mesh leaves this attribute out if it is zero for all faces.
MATERIAL = "material_index"


def read(data: Geometry, name: str) -> bulk.Stored:
    """As floats, shape (n, width)."""
    if name == MATERIAL and isinstance(data, Mesh) and name not in data.attributes:
        return np.zeros((len(data.polygons), 1), np.float32)
    attribute = cast(FloatAttribute, data.attributes[name])
    member, width = TYPES[attribute.data_type]
    values = bulk.get(attribute.data, member, _NOT_FLOAT.get(attribute.data_type, np.float32), width)
    return values.astype(np.float32, copy=False).reshape(-1, width)


def edit(data: Geometry, names: Sequence[str], change: Callable[[Array], Array], rollback: Rollback) -> None:
    """`change` takes the attributes' values side by side, and gives the new ones."""
    old = [read(data, name) for name in names]
    new = np.hsplit(bulk.stored(change(np.hstack(old, dtype=np.float64))), len(names))
    for name, before, after in zip(names, old, new, strict=True):
        rollback.on_undo(partial(_write, data, name, before))
        _write(data, name, after)


def _write(data: Geometry, name: str, values: bulk.Stored) -> None:
    attribute = cast(FloatAttribute, data.attributes[name])
    attribute.data.foreach_set(TYPES[attribute.data_type][0], values.ravel())
