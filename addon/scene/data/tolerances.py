"""How close counts as equal in a scene, which stores and evaluates float32."""

from collections.abc import Iterable

import numpy as np

from ...core import linear
from ...core.arrays import Array, Mask

# The error of Blender's evaluation, relative to the sizes involved. A rotation of 0.01° is 17 times this.
NOISE = 1e-5
# The same for an item that a constraint carries along: aiming a short bone magnifies rounding.
CARRIED_NOISE = 20 * NOISE

# How far keys may stray from the true path between frames. For a motion of less than a unit, `KEY_UNITS`
# is a part of its size.
KEY_DEGREES = 0.01
KEY_UNITS = 0.001

# Relative to a value's size: one float32 step, the two of a value that was read and written back,
# and the four of one that Blender has also calculated with.
ONE_STEP = 1.2e-7
TWO_STEPS = 2e-7
FOUR_STEPS = 5e-7
# Stored numbers of ordinary size that differ by less than this are the same.
SAME_VALUE = 1e-6
# A rotation channel that would change by less than this, in radians or quaternion units, stays as it is.
SAME_ROTATION = 2 * SAME_VALUE
# What our own float64 arithmetic leaves where the true result is zero.
RESIDUE = 1e-9

# Noise grows with distance up to this, the size of the largest rig. Beyond it, only float32 rounding grows.
_LONGEST_LEVER = 1000
# A point near zero may have come there by way of larger coordinates: at least this large,
_SHORTEST_LEVER = 0.1
# and up to this many times those that a check has seen.
_UNSEEN = 10
# An axis shorter than this fraction of the longest is lost in the longest one's rounding.
SHORTEST_AXIS = 0.01


def position_tolerance(reach: Array) -> Array:
    """How far from its goal float32 may leave a point, with coordinates up to `reach` involved."""
    levered = NOISE * (1 + np.minimum(reach, _LONGEST_LEVER)) / 2
    return np.asarray(np.maximum(levered, FOUR_STEPS * reach))


def verification_units(*coordinates: Array) -> float:
    """How far off a point may be and still count as right, with these coordinates anywhere in its chain."""
    reach = _reach(coordinates)
    unseen = max(scene_size(*coordinates), _SHORTEST_LEVER)
    return max(CARRIED_NOISE * (unseen + min(reach, _LONGEST_LEVER)) / 2, 4 * FOUR_STEPS * reach)


def scene_size(*coordinates: Array) -> float:
    """What stands for one unit in a check: 1 in an ordinary scene, and less if all coordinates are tiny."""
    return min(_UNSEEN * _reach(coordinates), 1.0)


def _reach(coordinates: Iterable[Array]) -> float:
    return max(float(np.abs(part[np.isfinite(part)]).max(initial=0)) for part in coordinates)


def same_axes(a: Array, b: Array, tolerance: Array | float = NOISE) -> Mask:
    """Whether 3x3 matrices agree as well as float32 can, column by column."""
    lengths = linear.column_lengths(b)
    sizes = np.maximum(lengths, SHORTEST_AXIS * lengths.max(axis=-1, keepdims=True))
    return np.asarray((np.abs(a - b).max(axis=-2) <= tolerance * sizes).all(axis=-1))


def is_rigid(change: Array) -> bool:
    """Whether a 3x3 or 4x4 matrix keeps lengths and angles."""
    return bool(linear.gap(change[:3, :3].T @ change[:3, :3], np.eye(3)) < NOISE)


def without_residue(values: Array) -> Array:
    return np.where(np.abs(values) < RESIDUE, 0.0, values)
