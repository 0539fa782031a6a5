"""Sines and cosines that are exact where the angle is a round one."""

import math

import numpy as np
from numpy.typing import ArrayLike

from . import elementwise
from .arrays import Array, Parts
from .elementwise import anywhere, copysign, rint, take, to_index, where

# In radians. Larger angles are not searched for round ones, so that the count fits an integer.
_LARGEST_ROUND = 1e6

_ROOT_HALF = math.sqrt(0.5)
_EIGHTH_TURN = math.pi / 4
_EIGHTH_SINES = (0.0, _ROOT_HALF, 1.0, _ROOT_HALF, 0.0, -_ROOT_HALF, -1.0, -_ROOT_HALF)

DEGREES_PER_RADIAN, RADIANS_PER_DEGREE = 180 / math.pi, math.pi / 180


def sin_cos(angle: Parts, degrees: bool) -> tuple[Parts, Parts]:
    """At multiples of 45°, both come from 0, ±1 and the one value ±sqrt(0.5)."""
    return _of_degrees(angle) if degrees else _of_radians(angle)


def _of_degrees(angle: Parts) -> tuple[Parts, Parts]:
    # Both reductions are exact in floating point, which they would not be in radians.
    angle = elementwise.fmod(angle, 360.0)
    quarters = rint(angle / 90.0)
    rest = angle - 90.0 * quarters
    radians = rest * RADIANS_PER_DEGREE
    sin, cos = elementwise.sin(radians), elementwise.cos(radians)
    for size, exact_sin, exact_cos in ((45.0, _ROOT_HALF, _ROOT_HALF), (30.0, 0.5, math.sqrt(0.75))):
        hit = abs(rest) == size
        if anywhere(hit):
            sin, cos = where(hit, copysign(exact_sin, rest), sin), where(hit, exact_cos, cos)
    quarter_sin, quarter_cos = _of_eighths(2 * quarters)
    return sin * quarter_cos + cos * quarter_sin, cos * quarter_cos - sin * quarter_sin


def _of_radians(angle: Parts) -> tuple[Parts, Parts]:
    sin, cos = elementwise.sin(angle), elementwise.cos(angle)
    # Whoever passes `math.pi / 2` means a quarter turn, not the float that is 6e-17 short of it.
    eighths = rint(angle * (abs(angle) <= _LARGEST_ROUND) / _EIGHTH_TURN)
    hit = eighths * _EIGHTH_TURN == angle
    if anywhere(hit):
        exact_sin, exact_cos = _of_eighths(eighths)
        return where(hit, exact_sin, sin), where(hit, exact_cos, cos)
    return sin, cos


def _of_eighths(eighths: Parts) -> tuple[Parts, Parts]:
    index = to_index(eighths)
    return take(_EIGHTH_SINES, index & 7), take(_EIGHTH_SINES, (index + 2) & 7)


def typed_degrees(radians: ArrayLike, most_decimals: int = 12) -> Array:
    """The shortest decimal number of degrees that is stored as the same float32 radians.

    A typed 90° reads back from Blender as 90.0000025°; this gives 90 again.
    """
    stored = np.asarray(radians, dtype=np.float32)
    plain = np.degrees(stored.astype(np.float64))
    result, found = plain, ~np.isfinite(plain)
    for decimals in range(most_decimals + 1):
        rounded = np.round(plain, decimals)
        hit = ~found & (np.radians(rounded).astype(np.float32) == stored)
        result, found = np.where(hit, rounded, result), found | hit
        if found.all():
            break
    return np.asarray(result)
