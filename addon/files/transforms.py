"""Operations on a node's matrix that the editors of glTF, FBX and USD share."""

import numpy as np

from ..core import linear
from ..core.arrays import Array


def padded(matrix: Array) -> Array:
    """A 3x3 matrix as a 4x4 one."""
    whole = np.eye(4)
    whole[:3, :3] = matrix
    return whole


def snapped(rotation: Array, tolerance: float) -> Array:
    """Exact quarter turns, if the rotation is that close to them."""
    rounded = np.round(rotation)
    return rounded if np.abs(rotation - rounded).max() <= tolerance else rotation


def shear(matrix: Array) -> float:
    """The largest cosine between two of its axes."""
    axes = linear.unit_columns(matrix[:3, :3])
    return float(np.abs(np.triu(axes.T @ axes, 1)).max())


def rotation_without_scale(axes: Array, scale: Array) -> Array:
    """The rotation of a 3x3 matrix that has this scale. The SVD also finds an axis whose scale is zero."""
    left, _, right = np.linalg.svd(linear.unit_columns(axes) * np.copysign(1.0, scale))
    left[:, 2] *= np.sign(linear.determinant(left @ right))
    return np.asarray(left @ right)
