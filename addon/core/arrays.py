"""Array plumbing: checked input, and the one place that cuts big batches into blocks."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

# What a formula sees: the components come first, and each is a scalar or an array over the batch.
Parts: TypeAlias = Any

# The temporaries of a block this long stay in the processor's cache.
BLOCK = 8192


def checked(value: ArrayLike, name: str, length: int | None = None) -> Array:
    """Return `value` as finite float64, with `length` components on its last axis if that is given."""
    try:
        raw = np.asarray(value)
        if raw.dtype.kind not in "fiubO":
            raise TypeError
        array = raw.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be real numbers in a regular array, not {value!r:.60}") from None
    if length is not None and array.shape[-1:] != (length,):
        raise ValueError(f"{name} must have shape (..., {length}), not {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return array


def blockwise(formula: Callable[..., Sequence[Parts]]) -> Callable[..., Array]:
    """Turn a formula on components into a broadcasting function on (..., n) arrays.

    The formula unpacks each positional argument (`w, x, y, z = q`) and returns the components of its
    result. The result is stored component by component, which is what the next formula reads fastest.
    """

    @functools.wraps(formula)
    def apply(*arrays: Array, **options: object) -> Array:
        if all(array.ndim == 1 for array in arrays):
            return np.array(formula(*arrays, **options), dtype=np.float64)
        shapes = [array.shape[:-1] for array in arrays]
        try:
            shape = np.broadcast_shapes(*shapes)
        except ValueError:
            listed = " and ".join(map(str, shapes))
            raise ValueError(f"batches of shapes {listed} cannot be broadcast together") from None
        count = math.prod(shape)
        columns = [_columns(array, shape) for array in arrays]
        result = None
        for start in range(0, max(count, 1), BLOCK):
            block = slice(start, start + BLOCK)
            parts = formula(*(_block(array, block) for array in columns), **options)
            if result is None:
                result = np.empty((len(parts), count))
            for row, part in zip(result, parts, strict=True):
                row[block] = part
        assert result is not None
        return result.T.reshape(*shape, len(result))

    return apply


def _columns(array: Array, shape: tuple[int, ...]) -> Array:
    if array.ndim == 1:
        return array
    if array.shape[:-1] != shape:
        array = np.broadcast_to(array, (*shape, array.shape[-1]))
    return array.reshape(-1, array.shape[-1]).T


def _block(columns: Array, block: slice) -> Array:
    if columns.ndim == 1:
        return columns
    part = columns[:, block]
    return part if part.strides[1] == part.itemsize else part.copy()


def rescaled(parts: Parts) -> Parts:
    """Scale by a power of two, which is exact, so that the largest component lies in [0.5, 1)."""
    _, exponent = np.frexp(np.abs(parts).max(axis=0))
    return np.ldexp(parts, -exponent)


def length(parts: Parts) -> Parts:
    """The Euclidean length, also where the squares would overflow or vanish."""
    return functools.reduce(np.hypot, parts)


def dot(a: Parts, b: Parts) -> Parts:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Parts, b: Parts) -> Parts:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
