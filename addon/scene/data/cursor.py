"""The 3D cursor, as a pivot and as a space."""

import numpy as np
from bpy.types import Scene

from ...core import linear, matrix
from ...core.arrays import Array
from .bulk import finite
from .items import present
from .rotation_modes import MODES


def location(scene: Scene) -> Array:
    return finite(present(scene.cursor).location[:], "the 3D cursor's location")


def axes(scene: Scene) -> Array:
    """From its channels, since its own matrix has float32 residue."""
    mode = MODES[present(scene.cursor).rotation_mode]
    values = finite(getattr(present(scene.cursor), mode.attribute), "the 3D cursor's rotation")
    return np.asarray(matrix.from_quaternion(mode.stored_quaternion(values[None]))[0])


def frame(scene: Scene) -> Array:
    return linear.affine(axes(scene), np.zeros(3), location(scene))
