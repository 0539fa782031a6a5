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
    """The smallest rotation from one unit vector to another. Nearly opposite ones get a stable axis."""
    if np.linalg.norm(start + end) > _OPPOSITE:
        return Quaternion.between(start, end)
    return Quaternion.between(-end, end) @ Quaternion.between(start, -end)


def angle_about(axis: Array, start: Array, end: Array) -> float:
    """In degrees, the rotation about a unit axis that takes one vector as near as it can to another."""
    sin, cos = np.cross(start, end) @ axis, start @ end - (start @ axis) * (end @ axis)
    return float(np.degrees(np.arctan2(sin, cos)))


def tidy_steps(rotation: Quaternion, orientation: Quaternion) -> Steps:
    """Steps for a measured rotation of an item with this orientation, rounded within the noise.

    The item ends on round Euler angles where it can. Failing that, it rotates by round ones.
    """
    measured = rotation @ orientation
    # In gimbal lock the outer angles mean nothing until the middle one is exact, so round twice.
    rounded_once, _ = _with_round_angles(measured)
    tidied, is_round = _with_round_angles(rounded_once)
    if not is_round:
        return simplest.steps(rotation, MEASURING_NOISE)
    return simplest.steps(tidied @ orientation.conjugate(), simplest.FLOAT64_NOISE)


def _with_round_angles(rotation: Quaternion) -> tuple[Quaternion, bool]:
    """The rotation with its nearly round Euler angles rounded, and whether it has any such angle."""
    angles = rotation.to_euler(degrees=True)
    rounded = angles.round(_ANGLE_DECIMALS)
    # Whole degrees are rarely this close by chance. Fractions often are, so they must be closer.
    noise = np.degrees(np.where(rounded % 1, simplest.FLOAT32_NOISE / 2, MEASURING_NOISE))
    is_round = np.abs(rounded - angles) <= noise
    return Quaternion.from_euler(np.where(is_round, rounded, angles), degrees=True), bool(is_round.any())


def tidy_point(point: Array, reach: float) -> Array:
    """Round each coordinate that is within float32 noise of a round number, for sizes up to `reach`."""
    rounded = point.round(4)
    return np.where(np.abs(rounded - point) <= simplest.FLOAT32_NOISE * reach, rounded, point)


def tidy_degrees(degrees: float) -> float:
    """Round a measured angle if it is within the noise of a round number."""
    rounded = round(degrees, _ANGLE_DECIMALS) + 0.0
    return rounded if abs(rounded - degrees) <= np.degrees(MEASURING_NOISE) else degrees
