"""From a tool's frame to Blender's, and back.

With C taking the tool's coordinates to Blender's, and K a Blender object's own axes to those of the
tool's object, a rotation R becomes C R K. That is C R Cᵀ, which only swaps and negates the components of
a quaternion, followed by the constant rotation C K, so nothing is lost even where C is a reflection.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.quaternion import Quaternion
from ..core.rigid import RigidTransform
from ..core.steps import AXES
from .tolerances import MAX_NUMBER
from .tools import Tool


@dataclass(frozen=True)
class Placement:
    """A transform as a text gives it: perhaps with no location, and perhaps with a scale."""

    rotation: Quaternion
    location: Array | None = None
    scale: Array | None = None  # 3x3: what a matrix does before it rotates

    @property
    def transform(self) -> RigidTransform:
        return RigidTransform(self.rotation, (0, 0, 0) if self.location is None else self.location)

    def inverse(self) -> "Placement":
        back = self.transform.inverse()
        if self.location is None:
            return Placement(back.rotation)
        location = back.location if self.scale is None else _unscaled(back.location, self.scale)
        return Placement(back.rotation, location)


@dataclass(frozen=True)
class Frame:
    world: Array  # C
    own: Array  # K
    inverted: bool

    @classmethod
    def of(cls, tool: Tool, camera: bool, invert: bool) -> Self:
        world = _directions(tool.axes)
        forward, up = _directions(tool.camera)
        lens = np.column_stack([_handedness(world) * np.cross(forward, up), up, -forward])
        if camera:
            return cls(world, lens, tool.view != invert)
        if tool.view:  # An object, as an unrotated Blender camera sees it.
            return cls(lens.T, np.eye(3), invert)
        return cls(world, world.T, invert)

    def to_blender(self, placement: Placement, metres: float) -> Placement:
        if self.inverted:
            placement = placement.inverse()
        rotation = (_seen_through(self.world, placement.rotation) @ self._offset()).normalized()
        if placement.location is None:
            return Placement(rotation)
        # Dividing by 100 rounds once, where multiplying by 0.01 rounds twice.
        return Placement(rotation, self.world @ placement.location / (1 / metres) + 0.0)

    def from_blender(self, placement: Placement, metres: float) -> Placement:
        rotation = _seen_through(self.world.T, placement.rotation @ self._offset().conjugate()).normalized()
        location = None if placement.location is None else self.world.T @ placement.location * (1 / metres)
        result = Placement(rotation, location)
        return result.inverse() if self.inverted else result

    def _offset(self) -> Quaternion:
        return Quaternion.from_matrix(self.world @ self.own)


def _unscaled(location: Array, scale: Array) -> Array:
    with suppress(np.linalg.LinAlgError):
        result = np.asarray(np.linalg.solve(scale, location), dtype=np.float64)
        if (np.abs(result) < MAX_NUMBER).all():
            return result
    raise ExactRotateError("the matrix's scale is too small to invert; remove the scale")


def _directions(names: str) -> Array:
    return np.array([np.multiply(AXES[name[-1]], -1 if name[0] == "-" else 1) for name in names.split()])


def _handedness(axes: Array) -> float:
    return float(np.sign(np.linalg.det(axes)))


def _seen_through(axes: Array, rotation: Quaternion) -> Quaternion:
    """A R Aᵀ. A mirror also reverses the sense of a rotation."""
    return Quaternion([rotation.wxyz[0], *(_handedness(axes) * axes @ rotation.wxyz[1:] + 0.0)])
