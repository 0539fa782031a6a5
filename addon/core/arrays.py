"""Checked input, and the one place that cuts big batches into blocks."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import ExactRotateError

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

# What a formula sees: the components come first, and each is a float or an array over the batch.
Parts: TypeAlias = Any

# The temporaries of a block this long stay in the processor's cache, and under the 128 KiB from which
# glibc asks the system for fresh pages. Shorter blocks pay NumPy's overhead too often.
BLOCK = 16_000

_FLOAT64 = np.dtype(np.float64)
# Up to this many numbers are checked faster as Python floats.
_FEW = 16


def real(value: ArrayLike, name: str) -> Array:
    """Return `value` as finite numbers. Float32 stays as it is, since `blockwise` converts in blocks."""
    try:
        array = np.asarray(value)
        if array.dtype is not _FLOAT64:
            array = _floats(array)
    except (TypeError, ValueError, OverflowError):
        raise ExactRotateError(f"{name} must be real numbers in a regular array, not {value!r:.60}") from None
    surely_finite = array.size <= _FEW and math.isfinite(sum(array.ravel().tolist()))
    if not (surely_finite or np.isfinite(array).all()):
        raise ExactRotateError(f"{name} must be finite, but holds NaN or infinity")
    return array


def _floats(array: Array) -> Array:
    if array.dtype.kind not in "fiubO":
        raise TypeError
    if array.dtype.kind == "O":  # NumPy itself would take None for NaN, and "1" for 1.
        array = np.reshape([math.ldexp(item, 0) for item in array.flat], array.shape)
    return array if array.dtype == np.float32 else array.astype(np.float64, copy=False)


def checked(value: ArrayLike, name: str, length: int | None = None) -> Array:
    """Return `value` as finite float64, with `length` components on its last axis if that is given."""
    array = real(value, name)
    if length is not None and array.shape[-1:] != (length,):
        raise ExactRotateError(f"{name} must have shape (..., {length}), not {array.shape}")
    return array.astype(np.float64, copy=False)


def stored(array: Array) -> Array:
    """A float64 copy that is stored component by component, like the results of our own maths."""
    return array.reshape(-1, array.shape[-1]).astype(np.float64, order="F").reshape(array.shape)


def read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


@contextmanager
def within_range() -> Iterator[None]:
    """Refuse arithmetic on arrays that overflows."""
    try:
        with np.errstate(over="raise", under="ignore"):
            yield
    except FloatingPointError as error:
        raise ExactRotateError(f"the result is beyond the range of float64 ({error})") from None


def blockwise(formula: Callable[..., Sequence[Parts]]) -> Callable[..., Array]:
    """From a formula on components, make a broadcasting function on (..., n) arrays.

    The formula unpacks each positional argument (`w, x, y, z = q`) and returns the components of its
    result. It sees Python floats for a single item and float64 for a batch, so it takes its functions
    from `elementwise`, and it must not write to its arguments. The result holds no −0.0, and is stored
    component by component, which is what the next formula reads fastest.
    """

    @functools.wraps(formula)
    def apply(*arrays: Array, **options: object) -> Array:
        floats = []
        for array in arrays:
            if array.ndim != 1:
                return on_batch(arrays, options)
            floats.append((array if array.dtype is _FLOAT64 else array.astype(np.float64)).tolist())
        try:
            parts = formula(*floats, **options)
            if math.isfinite(sum(parts)):
                return np.array([part + 0.0 for part in parts])
        except (ArithmeticError, ValueError):
            pass
        # Floats and arrays report overflow and NaN differently, so redo such a case as a batch of one.
        return on_blocks([array[None] for array in arrays], options).reshape(-1)

    def on_batch(arrays: Sequence[Array], options: dict[str, object]) -> Array:
        """A batch of one, such as a single selected object, is as quick on floats as one item."""
        if any(array.size != array.shape[-1] for array in arrays):
            return on_blocks(arrays, options)
        ones = (1,) * (max(array.ndim for array in arrays) - 1)
        return apply(*(array.reshape(-1) for array in arrays), **options).reshape(*ones, -1)

    def on_blocks(arrays: Sequence[Array], options: dict[str, object]) -> Array:
        with within_range():
            return _evaluate(functools.partial(formula, **options), arrays)

    return apply


def _evaluate(formula: Callable[..., Sequence[Parts]], arrays: Sequence[Array]) -> Array:
    shape = common_shape([array.shape[:-1] for array in arrays])
    # These are views, so an argument that is broadcast is copied only one block at a time.
    arrays = [
        array if array.shape[:-1] in ((), shape) else np.broadcast_to(array, (*shape, array.shape[-1]))
        for array in arrays
    ]
    result, start = None, 0
    for index, count in _blocks(shape):
        parts = formula(*(_block(array, index) for array in arrays))
        if result is None:
            result = np.empty((len(parts), math.prod(shape)))
        for row, part in zip(result, parts, strict=True):
            np.add(part, 0.0, out=row[start : start + count])
        start += count
        del parts, part  # The next block then takes memory that is in the cache already.
    assert result is not None
    return result.T.reshape(*shape, len(result))


def common_shape(shapes: list[tuple[int, ...]]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        listed = " and ".join(map(str, shapes))
        raise ExactRotateError(f"batches of shapes {listed} cannot be broadcast together") from None


def _blocks(shape: tuple[int, ...]) -> Iterator[tuple[tuple[int | slice, ...], int]]:
    """The index and the size of each block of a batch, in order. An empty batch is one block."""
    rows, per_row = shape[0], math.prod(shape[1:])
    if rows * per_row <= BLOCK:
        yield (), rows * per_row
    elif per_row <= BLOCK:
        step = BLOCK // per_row
        for row in range(0, rows, step):
            yield (slice(row, row + step),), min(step, rows - row) * per_row
    else:
        for row in range(rows):
            yield from (((row, *index), count) for index, count in _blocks(shape[1:]))


def _block(array: Array, index: tuple[int | slice, ...]) -> Array:
    """One block as float64, with the components first and each of them contiguous."""
    if array.ndim == 1:
        return array.astype(np.float64, copy=False)
    parts = array[index].reshape(-1, array.shape[-1]).T
    ready = parts.dtype == np.float64 and parts.strides[1] == parts.itemsize
    return parts if ready else parts.astype(np.float64, order="C")
