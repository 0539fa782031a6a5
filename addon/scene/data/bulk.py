"""Properties of many things as float64 arrays."""

import itertools
from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Vector
from numpy.typing import ArrayLike

from ...core.arrays import Array, Indices
from ...core.errors import ExactRotateError
from .rollback import Rollback

# Newer Blenders hand over a vector's bytes, which is thrice as quick as taking its numbers.
_VECTORS_ARE_BUFFERS = hasattr(Vector, "__buffer__")


def finite(values: ArrayLike, name: str) -> Array:
    array = np.array(values, dtype=np.float64)
    if not np.isfinite(array).all():
        raise ExactRotateError(f"{name} holds NaN or infinity")
    return array


def stored(values: Array) -> Any:
    """Round to Blender's float32: the one rounding on a value's way into the scene."""
    if not (np.abs(values) <= np.finfo(np.float32).max).all():
        raise ExactRotateError(
            "the result is too large for Blender to store; check the pivot or the location"
        )
    return values.astype(np.float32, order="C")


def as_matrix(values: ArrayLike) -> Matrix:
    """Blender would read nested lists as columns."""
    return Matrix(stored(np.asarray(values)).tolist())


def get(collection: Any, name: str, width: int = 1, dtype: type = np.float32, count: int = 0) -> Any:
    """One property of a whole collection, as stored: shape (n,), or (n, width).

    Blender counts the items of a list one by one, so pass their `count` if it is known.
    """
    buffer: Any = np.empty((count or len(collection), width), dtype)
    collection.foreach_get(name, buffer.ravel())
    return buffer if width > 1 else buffer[:, 0]


def vectors(items: Iterable[Any]) -> Array:
    """Vectors that come one by one, as those of BMesh do: shape (n, 3)."""
    if not _VECTORS_ARE_BUFFERS:
        numbers = itertools.chain.from_iterable(vector[:] for vector in items)
        return np.fromiter(numbers, np.float64).reshape(-1, 3)
    packed = bytearray()
    for vector in items:
        packed.extend(vector)
    return np.frombuffer(packed, np.float32).astype(np.float64).reshape(-1, 3)


def replace(collection: Any, name: str, old: Any, new: Any, rollback: Rollback) -> None:
    rollback.on_undo(lambda: collection.foreach_set(name, old.ravel()))
    collection.foreach_set(name, new.ravel())


class Table:
    """Reads and writes a property of some of its things, given by their rows."""

    def __init__(self, things: Sequence[Any]) -> None:
        self.things = things

    def read(self, name: str, rows: Indices) -> Array:
        return np.array([getattr(self.things[row], name) for row in rows], dtype=np.float64)

    def write(self, values: dict[str, tuple[Indices, Array]], rollback: Rollback) -> None:
        """Set each named property at its rows."""
        for name, (rows, new) in values.items():
            if len(rows):
                rollback.on_undo(partial(self._set, name, rows, self.read(name, rows)))
                self._set(name, rows, stored(new))

    def _set(self, name: str, rows: Indices, values: Array) -> None:
        for row, value in zip(rows, values.tolist(), strict=True):
            setattr(self.things[row], name, value)


class ObjectTable(Table):
    """For many objects at once, it is quicker to go through all objects of the file."""

    _FEW = 32

    @cached_property
    def _all(self) -> dict[Any, int]:
        return {obj: index for index, obj in enumerate(bpy.data.objects.values())}

    @cached_property
    def _places(self) -> Indices:
        return np.fromiter(map(self._all.__getitem__, self.things), np.intp, len(self.things))

    def _whole(self, name: str) -> Any:
        """The property of all objects, as stored. Matrices are transposed."""
        about: Any = bpy.types.Object.bl_rna.properties[name]
        dtype = np.bool_ if about.type == "BOOLEAN" else np.float32
        return get(bpy.data.objects, name, about.array_length or 1, dtype, len(self._all))

    def read(self, name: str, rows: Indices) -> Array:
        if len(rows) <= self._FEW:
            return super().read(name, rows)
        values: Array = self._whole(name)[self._places[rows]].astype(np.float64)
        return values.reshape(-1, 4, 4).swapaxes(1, 2) if name.startswith("matrix") else values

    def write(self, values: dict[str, tuple[Indices, Array]], rollback: Rollback) -> None:
        changed = np.flatnonzero(np.bincount(np.concatenate([rows for rows, _ in values.values()])))
        # `foreach_set` skips a linked object without consuming its values, which shifts all later ones.
        if len(changed) <= self._FEW or bpy.data.libraries:
            super().write(values, rollback)
            return
        rollback.on_undo(lambda: self._tag(changed))
        for name, (rows, new) in values.items():
            old = self._whole(name)
            whole = old.copy()
            whole[self._places[rows]] = stored(new)
            replace(bpy.data.objects, name, old, whole, rollback)
        self._tag(changed)

    def _tag(self, rows: Indices) -> None:
        refresh = {"OBJECT"}
        for row in rows.tolist():
            self.things[row].update_tag(refresh=refresh)
