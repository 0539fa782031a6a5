"""The base class that gives a batch of values `len`, indexing and iteration over its batch axes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from types import EllipsisType
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

AxisIndex: TypeAlias = ArrayLike | slice | EllipsisType | None
Index: TypeAlias = AxisIndex | tuple[AxisIndex, ...]


class Batch(ABC):
    __slots__ = ()
    __array_ufunc__ = None  # So that `matrix @ quaternion` is a TypeError, not an array of objects.

    @property
    @abstractmethod
    def _shape(self) -> tuple[int, ...]:
        """The batch axes. One value has none."""

    @abstractmethod
    def _select(self, index: tuple[AxisIndex, ...]) -> Self:
        """Index the arrays. The index ends in a slice that keeps all components."""

    def __len__(self) -> int:
        self._require_batch("has no length")
        return self._shape[0]

    def __getitem__(self, index: Index) -> Self:
        self._require_batch("cannot be indexed")
        axes = index if isinstance(index, tuple) else (index,)
        try:
            return self._select((*axes, slice(None)))
        except IndexError as error:
            # NumPy's message would count the components as an axis.
            raise IndexError(f"in a batch of shape {self._shape}: {self._fault(axes) or error}") from None

    def __iter__(self) -> Iterator[Self]:
        self._require_batch("cannot be iterated over")
        return (self[row] for row in range(len(self)))

    def __bool__(self) -> bool:
        """Always true, so that `if rotation:` asks whether there is one, and not for its length."""
        return True

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[np.object_]:
        """To NumPy this is one object. It would otherwise take a batch apart, item by item."""
        if dtype is not None and np.dtype(dtype) != object:
            raise TypeError(f"a {type(self).__name__} is not an array of numbers")
        holder = np.empty((), dtype=object)
        holder[()] = self
        return holder

    def _require_batch(self, consequence: str) -> None:
        if not self._shape:
            raise TypeError(f"a single {type(self).__name__} is not a batch, so it {consequence}")

    def _fault(self, index: tuple[AxisIndex, ...]) -> IndexError | None:
        """What is wrong with an index into the batch axes alone."""
        try:
            np.broadcast_to(0, self._shape)[index]  # type: ignore[index]
        except IndexError as error:
            return error
        return None
