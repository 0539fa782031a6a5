"""The steps that a person would write for a rotation that was measured or pasted."""

import numpy as np

from .arrays import Array
from .quaternion import Quaternion
from .steps import AXES, NO_ROTATION, Step, Steps, Vector, as_vector

# In radians, how far rounding may have moved a rotation.
FLOAT32_NOISE = 3e-7
FLOAT64_NOISE = 2e-15

_DECIMALS = 3


def direction(axis: Array, noise: float) -> Vector:
    """The axis scaled to a largest component of ±1. Components within the noise are rounded."""
    scaled = axis / np.abs(axis).max()
    rounded = scaled.round(_DECIMALS)
    return as_vector(np.where(np.abs(rounded - scaled) <= noise, rounded, scaled) + 0.0)


def steps(rotation: Quaternion, noise: float) -> Steps:
    """Round angles about X, Y and Z if they make the rotation to within the noise; otherwise one step.

    They read best, and quarter turns about those axes stay free of any residue.
    """
    axis, degrees = rotation.to_axis_angle(degrees=True)
    candidates = [_euler(rotation, order) for order in ("XYZ", "ZYX", "XZY", "YXZ", "YZX", "ZXY")]
    candidates.sort(key=lambda candidate: len(candidate.items))
    candidates.append(Steps((Step(direction(axis, noise), round(float(degrees), _DECIMALS)),)))
    for candidate in candidates:
        if candidate.quaternion().angle_to(rotation) <= noise:
            return candidate
    return Steps((Step(direction(axis, noise / 4), float(degrees)),))


def _euler(rotation: Quaternion, order: str) -> Steps:
    angles = dict(zip("XYZ", rotation.to_euler(order, degrees=True).round(_DECIMALS).tolist(), strict=True))
    found = tuple(Step(AXES[letter.lower()], angles[letter]) for letter in order if angles[letter])
    return Steps(found) if found else NO_ROTATION
