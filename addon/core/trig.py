"""Sines and cosines that are exact where the angle is a round one."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Parts

# In radians. Larger angles are not searched for round ones, so that the count fits an integer.
_LARGEST_ROUND = 1e6

_ROOT_HALF = math.sqrt(0.5)
_EIGHTH_SINES = np.array([0, _ROOT_HALF, 1, _ROOT_HALF, 0, -_ROOT_HALF, -1, -_ROOT_HALF])


def sin_cos(angle: Parts, degrees: bool) -> tuple[Parts, Parts]:
    """At multiples of 45°, both come from 0, ±1 and the one value ±sqrt(0.5)."""
    return _of_degrees(angle) if degrees else _of_radians(angle)


def _of_degrees(angle: Parts) -> tuple[Parts, Parts]:
    # Both reductions are exact in floating point, which they would not be in radians.
    angle = np.fmod(angle, 360.0)
    quarters = np.rint(angle / 90.0)
    rest = angle - 90.0 * quarters
    radians = np.radians(rest)
    sin, cos = np.sin(radians), np.cos(radians)
    for size, exact_sin, exact_cos in ((45.0, _ROOT_HALF, _ROOT_HALF), (30.0, 0.5, math.sqrt(0.75))):
        hit = np.abs(rest) == size
        if hit.any():
            sin, cos = np.where(hit, np.copysign(exact_sin, rest), sin), np.where(hit, exact_cos, cos)
    eighths = 2 * quarters.astype(np.intp)
    quarter_sin, quarter_cos = _EIGHTH_SINES[eighths & 7], _EIGHTH_SINES[(eighths + 2) & 7]
    return sin * quarter_cos + cos * quarter_sin, cos * quarter_cos - sin * quarter_sin


def _of_radians(angle: Parts) -> tuple[Parts, Parts]:
    sin, cos = np.sin(angle), np.cos(angle)
    # Whoever passes `math.pi / 2` means a quarter turn, not the float that is 6e-17 short of it.
    eighths = np.rint(np.clip(angle, -_LARGEST_ROUND, _LARGEST_ROUND) / (math.pi / 4))
    hit = eighths * (math.pi / 4) == angle
    if hit.any():
        index = eighths.astype(np.intp)
        sin = np.where(hit, _EIGHTH_SINES[index & 7], sin)
        cos = np.where(hit, _EIGHTH_SINES[(index + 2) & 7], cos)
    return sin, cos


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
