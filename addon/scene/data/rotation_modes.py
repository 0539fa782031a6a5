"""Blender's eight rotation modes. Values are rows of a mode's channels, in Blender's units."""

from abc import ABC, abstractmethod

import numpy as np

from ...core import algebra, axis_angle, euler, winding
from ...core.arrays import Array, Mask
from ...core.steps import Path
from ...core.trig import typed_degrees

# A unit vector with a component above this is X, Y or Z itself.
_ALONG_AN_AXIS = 1 - 1e-12
# An angle that shrinks below this fraction of its old value is float64 residue, which would show as −0°.
_CANCELLED = 1e-12


def stored_degrees(radians: Array) -> Array:
    """Stored angles as they were typed, so that a stored 90° counts as exactly 90°."""
    return typed_degrees(radians, most_decimals=3)


class Mode(ABC):
    attribute: str
    rest: Array  # the values of no rotation

    @property
    def width(self) -> int:
        return len(self.rest)

    @abstractmethod
    def quaternion(self, values: Array) -> Array:
        """The unit quaternions that Blender makes of these values."""

    def stored_quaternion(self, values: Array) -> Array:
        """The same for values that were read from Blender, with their angles as they were typed."""
        return self.quaternion(values)

    @abstractmethod
    def rotated(self, values: Array, path: Path, inner_first: Mask | bool = False) -> Array:
        """The values after each one's path, with their whole turns kept."""

    @abstractmethod
    def follow(self, poses: Array, start: Array) -> Array:
        """Values for a series of unit quaternions that run on from `start` without a jump."""

    def of_path(self, path: Path) -> Array:
        """The values of the paths alone."""
        return self.rotated(np.tile(self.rest, (len(path.degrees), 1)), path)


class EulerMode(Mode):
    attribute = "rotation_euler"
    rest = np.zeros(3)

    def __init__(self, order: str) -> None:
        self.order = order

    def quaternion(self, values: Array) -> Array:
        return euler.to_quaternion(values, order=self.order)

    def stored_quaternion(self, values: Array) -> Array:
        return euler.to_quaternion(stored_degrees(values), order=self.order, degrees=True)

    def rotated(self, values: Array, path: Path, inner_first: Mask | bool = False) -> Array:
        old = stored_degrees(values)
        new = winding.rotated_euler(old, self.order, path, inner_first)
        return np.radians(np.where(np.abs(new) < _CANCELLED * np.abs(old), 0.0, new))

    def follow(self, poses: Array, start: Array) -> Array:
        return np.radians(winding.follow_euler(poses, self.order, np.degrees(start), keep_start=False))

    def of_path(self, path: Path) -> Array:
        # Steps about X, Y and Z read as they were typed. Any other rotation gets its usual angles.
        tilted = ((np.abs(path.axes).max(axis=-1) < _ALONG_AN_AXIS) & (path.degrees != 0)).any(axis=-1)
        usual = euler.from_quaternion(path.quaternion(), order=self.order)
        return np.where(tilted[:, None], usual, super().of_path(path))


class QuaternionMode(Mode):
    attribute = "rotation_quaternion"
    rest = algebra.IDENTITY

    @staticmethod
    def _nonzero(values: Array) -> Array:
        """Blender takes an all-zero quaternion for a half turn about X."""
        return np.where(values.any(axis=-1, keepdims=True), values, [0.0, 1.0, 0.0, 0.0])

    def quaternion(self, values: Array) -> Array:
        return algebra.normalized(self._nonzero(values))

    def rotated(self, values: Array, path: Path, inner_first: Mask | bool = False) -> Array:
        return algebra.multiply(path.quaternion(), self._nonzero(values)) + 0.0

    def follow(self, poses: Array, start: Array) -> Array:
        return winding.follow_quaternions(poses, start) * algebra.norm(self._nonzero(start))


class AxisAngleMode(Mode):
    attribute = "rotation_axis_angle"
    rest = np.array([0.0, 0.0, 1.0, 0.0])

    def _split(self, values: Array) -> tuple[Array, Array]:
        """Unit axes and angles. Blender takes a zero axis for no rotation."""
        values = np.where(values[..., 1:].any(axis=-1, keepdims=True), values, self.rest)
        return values[..., 1:] / algebra.norm(values[..., 1:])[..., None], values[..., 0]

    def quaternion(self, values: Array) -> Array:
        return axis_angle.to_quaternion(*self._split(values))

    def stored_quaternion(self, values: Array) -> Array:
        axis, radians = self._split(values)
        return axis_angle.to_quaternion(axis, stored_degrees(radians), degrees=True)

    def rotated(self, values: Array, path: Path, inner_first: Mask | bool = False) -> Array:
        old_axis, radians = self._split(values)
        axis, degrees = winding.rotated_axis_angle(old_axis, stored_degrees(radians), path)
        # An axis that stays is kept as it was typed, whatever its length.
        stays = (axis == old_axis).all(axis=-1) & values[:, 1:].any(axis=-1)
        return np.column_stack([np.radians(degrees), np.where(stays[:, None], values[:, 1:], axis + 0.0)])

    def follow(self, poses: Array, start: Array) -> Array:
        axis, radians = self._split(start)
        axes, degrees = winding.follow_axis_angle(poses, axis, float(np.degrees(radians)))
        # Keep the length of the stored axis, or interpolating from the start would take another path.
        length = algebra.norm(start[1:]) or 1.0
        return np.column_stack([np.radians(degrees), axes * length])


QUATERNION, AXIS_ANGLE = QuaternionMode(), AxisAngleMode()
MODES: dict[str, Mode] = {
    "QUATERNION": QUATERNION,
    "AXIS_ANGLE": AXIS_ANGLE,
    **{order: EulerMode(order) for order in ("XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX")},
}
