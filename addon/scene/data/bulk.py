"""Properties of many items or elements as arrays."""

import functools
import io
import itertools
from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Literal, Protocol, TypeAlias, TypeVar, cast

import bpy
import numpy as np
from bpy.types import FloatProperty, Object
from mathutils import Matrix, Vector
from numpy.typing import ArrayLike, NDArray

from ...core.arrays import Array, Indices
from ...core.errors import ExactRotateError
from ...core.steps import as_vector
from .items import Item
from .rollback import Rollback

Stored: TypeAlias = NDArray[np.float32]
# For each property, the rows to change and their new values.
Changes: TypeAlias = dict[str, tuple[Indices, Array]]
_Scalar = TypeVar("_Scalar", bound=np.generic)

# Newer Blenders expose vectors and matrices as buffers, which are several times as fast to read.
_ARE_BUFFERS = hasattr(Vector, "__buffer__") and hasattr(Matrix, "__buffer__")


class BulkCollection(Protocol):
    """Any of Blender's collections."""

    def __len__(self) -> int: ...
    def foreach_get(self, attr: str, seq: NDArray[np.generic]) -> None: ...
    def foreach_set(self, attr: str, seq: NDArray[np.generic]) -> None: ...


def sample(count: int, most: int) -> Indices:
    """At most `most` of `count` indices, in order, at places that no regular pattern lines up with."""
    return np.arange(count) if count <= most else _scattered(count, most).copy()


@functools.lru_cache(maxsize=64)
def _scattered(count: int, most: int) -> Indices:
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))


def finite(values: Iterable[float] | Array, name: str) -> Array:
    array = np.array(values, dtype=np.float64)
    if not np.isfinite(array).all():
        raise ExactRotateError(f"{name} holds NaN or infinity: correct those numbers first")
    return array


def stored(values: Array) -> Stored:
    """Round to Blender's float32: the one rounding on a value's way into the scene."""
    with np.errstate(over="ignore"):
        rounded = values.astype(np.float32, order="C")
    if not np.isfinite(rounded).all():
        raise ExactRotateError(
            "the result is too large for Blender to store: check the pivot or the location"
        )
    return rounded


def as_typed(value: float) -> float:
    """The shortest decimal number that is stored as the same float32: 0.1, and not 0.100000001."""
    return float(str(np.float32(value)))


def typed_vector(values: Iterable[float]) -> tuple[float, float, float]:
    return as_vector(map(as_typed, values))


def as_matrix(values: ArrayLike) -> Matrix:
    """Convert to a Matrix, since Blender would read nested lists as columns."""
    return Matrix(stored(np.asarray(values)).tolist())


def get(
    collection: BulkCollection, name: str, dtype: type[_Scalar], width: int = 1, count: int = 0
) -> NDArray[_Scalar]:
    """One property of a whole collection, as stored: shape (n,), or (n, width).

    Blender counts the items of a list one by one, so pass their `count` if it is known.
    """
    buffer = np.empty((count or len(collection), width), dtype)
    collection.foreach_get(name, buffer.ravel())
    return buffer if width > 1 else buffer[:, 0]


def points(collection: BulkCollection, name: str = "co") -> Array:
    """A property of three numbers, shape (n, 3)."""
    return get(collection, name, np.float32, 3).astype(np.float64)


def matrices(collection: BulkCollection, name: str) -> Array:
    """A 4x4 property, shape (n, 4, 4). Blender hands each matrix over transposed."""
    return get(collection, name, np.float32, 16).reshape(-1, 4, 4).swapaxes(1, 2).astype(np.float64)


def rows(matrix: Matrix) -> ArrayLike:
    """A matrix in the form that NumPy reads fastest."""
    return cast(ArrayLike, matrix) if _ARE_BUFFERS else [row[:] for row in matrix.row]


def vectors(items: Iterable[Vector]) -> Array:
    """Vectors that come one by one, as those of BMesh do: shape (n, 3)."""
    if not _ARE_BUFFERS:
        numbers = itertools.chain.from_iterable(vector[:] for vector in items)
        return np.fromiter(numbers, np.float64).reshape(-1, 3)
    packed = io.BytesIO()
    packed.writelines(cast(Iterable[bytes], items))
    return np.frombuffer(packed.getbuffer(), np.float32).reshape(-1, 3).astype(np.float64, order="F")


def replace(
    collection: BulkCollection, name: str, old: Array | Stored, new: Array, rollback: Rollback
) -> None:
    """Set one float property of a whole collection. `old` is what it holds now."""
    old_values, new_values = old.astype(np.float32).ravel(), stored(new).ravel()
    rollback.on_undo(lambda: collection.foreach_set(name, old_values))
    collection.foreach_set(name, new_values)


class Table:
    """Reads and writes a property of some of its items, given by their rows."""

    def __init__(self, items: Sequence[Item]) -> None:
        self.items = items

    def read(self, name: str, rows: Indices) -> Array:
        return np.array([getattr(self.items[row], name) for row in rows], dtype=np.float64)

    def write(self, changes: Changes, rollback: Rollback) -> None:
        for name, (rows, new) in changes.items():
            if len(rows):
                rollback.on_undo(partial(self._set, name, rows, self.read(name, rows)))
                self._set(name, rows, stored(new))

    def _set(self, name: str, rows: Indices, values: Array | Stored) -> None:
        for row, value in zip(rows, values.tolist(), strict=True):
            setattr(self.items[row], name, value)


class ObjectTable(Table):
    """Reads and writes many objects with one `foreach` call over all objects of the file, which is faster."""

    items: Sequence[Object]
    _FEW = 32

    @cached_property
    def _all(self) -> dict[Object | None, int]:
        return {obj: index for index, obj in enumerate(bpy.data.objects.values())}

    @cached_property
    def _places(self) -> Indices:
        return np.fromiter(map(self._all.__getitem__, self.items), np.intp, len(self.items))

    def _whole(self, name: str) -> NDArray[np.generic]:
        """The property of all objects, as stored. Matrices are transposed."""
        about = cast(FloatProperty, Object.bl_rna.properties[name])
        dtype = np.bool_ if about.type == "BOOLEAN" else np.float32
        return get(bpy.data.objects, name, dtype, about.array_length or 1, len(self._all))

    def read(self, name: str, rows: Indices) -> Array:
        if len(rows) <= self._FEW:
            return super().read(name, rows)
        values = self._whole(name)[self._places[rows]].astype(np.float64)
        return values.reshape(-1, 4, 4).swapaxes(1, 2) if name.startswith("matrix") else values

    def write(self, changes: Changes, rollback: Rollback) -> None:
        changed = np.flatnonzero(np.bincount(np.concatenate([rows for rows, _ in changes.values()])))
        # `foreach_set` skips a linked object without consuming its values, which shifts all later ones.
        if len(changed) <= self._FEW or bpy.data.libraries:
            super().write(changes, rollback)
            return
        rollback.on_undo(lambda: self._tag(changed))
        for name, (rows, new) in changes.items():
            old = self._whole(name)
            whole = old.copy()
            whole[self._places[rows]] = stored(new)
            rollback.on_undo(partial(bpy.data.objects.foreach_set, name, old.ravel()))
            bpy.data.objects.foreach_set(name, whole.ravel())
        self._tag(changed)

    def _tag(self, rows: Indices) -> None:
        """Tag the objects for an update, which `foreach_set` does not do."""
        refresh: set[Literal["OBJECT", "DATA", "TIME"]] = {"OBJECT"}
        for row in rows.tolist():
            self.items[row].update_tag(refresh=refresh)
