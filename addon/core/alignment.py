"""Rotations that line up measured directions, free of the rounding that measuring leaves."""

import numpy as np

from . import simplest
from .arrays import Array
from .quaternion import Quaternion
from .steps import Steps

# In radians, how far off a direction may be that was measured from float32 matrices and coordinates.
MEASURING_NOISE = 1e-6
# Directions this close to opposite have no smallest rotation: rounding would choose its axis.
_OPPOSITE = 1e-4

_ANGLE_DECIMALS = 3


def smallest_rotation(start: Array, end: Array) -> Quaternion:
    """From one unit vector to another."""
    if np.linalg.norm(start + end) > _OPPOSITE:
        return Quaternion.between(start, end)
    return Quaternion.between(-end, end) @ Quaternion.between(start, -end)


def angle_about(axis: Array, start: Array, end: Array) -> float:
    """In degrees, the rotation about a unit axis that takes one vector as near as it can to another."""
    sin, cos = np.cross(start, end) @ axis, start @ end - (start @ axis) * (end @ axis)
    return float(np.degrees(np.arctan2(sin, cos)))


def tidy_steps(rotation: Quaternion, orientation: Quaternion) -> Steps:
    """A measured rotation of an item with this orientation, changed by no more than the noise.

    The item ends on round Euler angles where it can. Failing that, it rotates by round ones.
    """
    measured = rotation @ orientation
    # In gimbal lock the outer angles mean nothing until the middle one is exact, so round twice.
    tidied, is_round = _with_round_angles(_with_round_angles(measured)[0])
    if not is_round:
        return simplest.steps(rotation, MEASURING_NOISE)
    return simplest.steps(tidied @ orientation.conjugate(), simplest.FLOAT64_NOISE)


def _with_round_angles(rotation: Quaternion) -> tuple[Quaternion, bool]:
    """Also whether any of its angles is round."""
    angles = rotation.to_euler(degrees=True)
    rounded = angles.round(_ANGLE_DECIMALS)
    # Whole degrees are rarely this close by chance. Fractions often are, so they must be closer.
    noise = np.degrees(np.where(rounded % 1, simplest.FLOAT32_NOISE / 2, MEASURING_NOISE))
    is_round = np.abs(rounded - angles) <= noise
    return Quaternion.from_euler(np.where(is_round, rounded, angles), degrees=True), bool(is_round.any())


def tidy_point(point: Array, reach: float) -> Array:
    """With round coordinates wherever float32 rounding of sizes up to `reach` is all that is in the way."""
    rounded = point.round(4)
    return np.where(np.abs(rounded - point) <= simplest.FLOAT32_NOISE * reach, rounded, point)


def tidy_degrees(degrees: float) -> float:
    """A measured angle, which is round if noise is all that is in the way."""
    rounded = round(degrees, _ANGLE_DECIMALS) + 0.0
    return rounded if abs(rounded - degrees) <= np.degrees(MEASURING_NOISE) else degrees
