"""The 3D cursor, as a pivot and as a space."""

from typing import Any

import numpy as np

from ...core import linear, matrix
from ...core.arrays import Array
from .bulk import finite
from .rotation_modes import MODES


def location(scene: Any) -> Array:
    return finite(scene.cursor.location, "the 3D cursor's location")


def axes(scene: Any) -> Array:
    """From its channels, since its own matrix has float32 residue."""
    mode = MODES[scene.cursor.rotation_mode]
    values = finite(getattr(scene.cursor, mode.attribute), "the 3D cursor's rotation")
    return np.asarray(matrix.from_quaternion(mode.stored_quaternion(values[None]))[0])


def frame(scene: Any) -> Array:
    return linear.affine(axes(scene), np.zeros(3), location(scene))
