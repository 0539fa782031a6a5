"""Parts of a rotation: its powers, slerp between two, and slerp between keys."""

import math

import numpy as np

from . import algebra, axis_angle
from .arrays import BLOCK, Array, Parts, blockwise, within_range
from .elementwise import arctan2, copysign, largest_size, sqrt, where
from .errors import ExactRotateError
from .trig import DEGREES_PER_RADIAN, sin_cos
from .vectors import dot


@blockwise
def _power(q: Parts, t: Parts) -> Parts:
    (w, x, y, z), _, _ = algebra.squares(q)
    # Scale the axis to a largest component of ±1, and work in degrees, so that quarter turns stay exact.
    largest = largest_size((x, y, z))
    still = largest == 0
    divisor = copysign(largest, w + 0.0) + 2 * still
    axis = x / divisor + still, y / divisor, z / divisor
    size = sqrt(dot(axis, axis))
    third_of_a_turn = (size == math.sqrt(3)) & (largest == abs(w))
    half_angle = where(third_of_a_turn, 60.0, arctan2(size * largest, abs(w)) * DEGREES_PER_RADIAN)
    sin, cos = sin_cos(half_angle * t[0], True)
    scale = sin / size
    return cos, axis[0] * scale, axis[1] * scale, axis[2] * scale


def power(q: Array, t: Array) -> Array:
    """The unit quaternion with the axis of q, and t times its angle of at most a half turn."""
    return _power(q, t[..., None])


@blockwise
def _slerp(a: Parts, b: Parts, t: Parts) -> Parts:
    *axis, angle = axis_angle.axis_and_angle(algebra.relative(a, b), degrees=False)
    return algebra.product(algebra.unit(a), axis_angle.about_axis(axis, [angle * t[0]], degrees=False))


def slerp(a: Array, b: Array, t: Array) -> Array:
    """The rotation a fraction t along the shorter arc from a to b, at a steady speed."""
    return _slerp(a, b, np.asarray(t)[..., None])


def between_keys(keys: Array, times: Array, at: Array) -> Array:
    """Slerp along the first axis of the keys. The axes of `at` take its place."""
    _require_covered(times, len(keys), at)
    moments = at.reshape(-1)
    result = np.moveaxis(np.empty((4, len(moments), *keys.shape[1:-1])), 0, -1)
    for start in range(0, len(moments), BLOCK):
        block = slice(start, start + BLOCK)
        before = np.searchsorted(times, moments[block], side="right") - 1
        # The last key is a segment of its own, so that it too comes back as it is.
        after = np.minimum(before + 1, len(times) - 1)
        with within_range():
            t = (moments[block] - times[before]) / (times[after] - times[before] + (after == before))
        result[block] = slerp(keys[before], keys[after], t.reshape(-1, *[1] * (keys.ndim - 2)))
    return result.reshape(*at.shape, *keys.shape[1:])


def _require_covered(times: Array, count: int, at: Array) -> None:
    if not count:
        raise ExactRotateError("an empty batch has no keys to interpolate")
    if times.shape != (count,):
        raise ExactRotateError(f"the times must have shape ({count},), one for each key, not {times.shape}")
    unordered = times[1:] <= times[:-1]
    if unordered.any():
        index = unordered.argmax()
        raise ExactRotateError(
            f"the times must increase, but times[{index + 1}] is {times[index + 1]} after {times[index]}"
        )
    outside = (at < times[0]) | (at > times[-1])
    if outside.any():
        raise ExactRotateError(
            f"cannot interpolate at {at[outside][0]}: the times run from {times[0]} to {times[-1]}"
        )
