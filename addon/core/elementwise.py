"""NumPy's functions on arrays, and Python's on floats, where NumPy's would take ten times as long.

With these and the arithmetic operators, one formula serves a single item and a block of a batch alike.
"""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from .arrays import Parts


def _unary(
    on_float: Callable[[float], float], on_array: Callable[[Parts], Parts]
) -> Callable[[Parts], Parts]:
    return lambda x: on_float(x) if type(x) is float else on_array(x)


def _binary(
    on_floats: Callable[[float, float], float], on_arrays: Callable[[Parts, Parts], Parts]
) -> Callable[[Parts, Parts], Parts]:
    return lambda a, b: on_floats(a, b) if type(a) is type(b) is float else on_arrays(a, b)


sqrt = _unary(math.sqrt, np.sqrt)
sin = _unary(math.sin, np.sin)
cos = _unary(math.cos, np.cos)
rint = _unary(lambda x: float(round(x)), np.rint)
to_index = _unary(int, lambda x: x.astype(np.intp))

arctan2 = _binary(math.atan2, np.arctan2)
copysign = _binary(math.copysign, np.copysign)
fmod = _binary(math.fmod, np.fmod)
# This is C's `hypot`, as NumPy's is. `math.hypot` rounds differently.
hypot = _binary(lambda a, b: abs(complex(a, b)), np.hypot)
maximum = _binary(max, np.maximum)


def anywhere(condition: Parts) -> bool:
    return condition if type(condition) is bool else bool(condition.any())


def all_between(low: float, x: Parts, high: float) -> bool:
    """Whether all of x is strictly between the bounds. False if it holds NaN."""
    if type(x) is float:
        return low < x < high
    return not x.size or bool(low < x.min() and x.max() < high)


def where(condition: Parts, if_true: Parts, if_false: Parts) -> Parts:
    if type(condition) is bool:
        return if_true if condition else if_false
    return np.where(condition, if_true, if_false)


def one_if(condition: Parts) -> Parts:
    """1.0 or 0.0. To choose by multiplying with these is much faster than `where`."""
    return float(condition) if type(condition) is bool else condition.astype(np.float64)


def take(table: Sequence[float], index: Parts) -> Parts:
    return table[index] if type(index) is int else np.take(table, index)


def largest_size(parts: Parts) -> Parts:
    """The largest absolute value among the components."""
    sizes = list(map(abs, parts))
    return max(sizes) if set(map(type, sizes)) == {float} else functools.reduce(np.maximum, sizes)


def exponent(x: Parts) -> Parts:
    """The power of two that x must be divided by to lie in [0.5, 1)."""
    return (math.frexp(x) if type(x) is float else np.frexp(x))[1]


def ldexp(x: Parts, power: Parts) -> Parts:
    return math.ldexp(x, power) if type(x) is float and type(power) is int else np.ldexp(x, power)
