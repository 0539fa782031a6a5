"""Gaussian splats: each has axes and sizes of its own, and a colour that depends on the direction.

Blender 5.3 has a kind of point cloud for them. Before that, they arrive with a PLY file's own columns.
"""

import math
import re

import numpy as np

from ...core import algebra, harmonics, linear, matrix
from ...core.arrays import Array
from . import attributes
from .attributes import Geometry
from .rollback import Rollback

_ROTATION_COLUMNS = ("rot_0", "rot_1", "rot_2", "rot_3")
# The names of the attributes that `transform` changes.
ATTRIBUTES = re.compile(r"rotation|scale|radiance:sh_\d+|(rot|scale|f_rest)_\d+")


def are_in(data: object) -> bool:
    if not isinstance(data, Geometry):
        return False
    return _is_native(data) or all(name in data.attributes for name in _ROTATION_COLUMNS)


def has_known_harmonics(data: Geometry) -> bool:
    return all(len(names) in harmonics.DEGREES for names in _harmonics(data))


def transform(data: Geometry, rotation: Array, size: float, rollback: Rollback) -> None:
    """The 3x3 `rotation` may mirror too."""
    is_native = _is_native(data)
    axes, sizes = (["rotation"], ["scale"]) if is_native else (_ROTATION_COLUMNS, _numbered(data, "scale_"))
    # An ellipsoid looks the same with all its axes reversed, and that makes a rotation of a mirror.
    quaternion = matrix.to_quaternion(rotation * np.sign(linear.determinant(rotation)))
    if axes[0] in data.attributes:
        attributes.edit(data, axes, lambda old: algebra.multiply(quaternion, old), rollback)
    if size != 1 and sizes and sizes[0] in data.attributes:
        # A PLY holds the logarithms of the sizes.
        attributes.edit(data, sizes, lambda old: old * size if is_native else old + math.log(size), rollback)
    if groups := _harmonics(data):
        weights = harmonics.rotation_matrix(rotation, len(groups[0]))

        def rotated(old: Array) -> Array:
            return np.asarray(weights @ old.reshape(len(old), len(weights), -1)).reshape(old.shape)

        for names in groups:
            attributes.edit(data, names, rotated, rollback)


def _is_native(data: Geometry) -> bool:
    return getattr(data, "type", "") == "GAUSSIAN_SPLAT"


def _harmonics(data: Geometry) -> list[list[str]]:
    """The groups of attributes that rotate together. A PLY has all of red first, and then green and blue."""
    names = _numbered(data, "radiance:sh_" if _is_native(data) else "f_rest_")
    count = len(names) if _is_native(data) else math.ceil(len(names) / 3)
    return [names[start : start + count] for start in range(0, len(names), count or 1)]


def _numbered(data: Geometry, prefix: str) -> list[str]:
    names: list[str] = []
    while f"{prefix}{len(names)}" in data.attributes:
        names.append(f"{prefix}{len(names)}")
    return names
