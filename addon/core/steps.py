"""Sequences of rotations. Unlike a quaternion, they remember whole turns and the way there."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from . import algebra, axis_angle, matrix
from .arrays import Array
from .errors import ExactRotateError
from .quaternion import Quaternion

Vector = tuple[float, float, float]

AXES: dict[str, Vector] = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}


def as_vector(values: Iterable[float]) -> Vector:
    """Three plain floats. As a copy, they do not follow later edits of a Blender property."""
    x, y, z = map(float, values)
    return x, y, z


@dataclass(frozen=True)
class Step:
    axis: Vector
    degrees: float

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, self.axis)):
            raise ExactRotateError("the axis must be finite, but holds NaN or infinity")
        if not any(self.axis):
            raise ExactRotateError(
                "the axis is zero, so it has no direction: make one of its numbers nonzero"
            )
        if not math.isfinite(self.degrees):
            raise ExactRotateError("the angle must be finite, not NaN or infinity")


@dataclass(frozen=True)
class Steps:
    """Rotations in the order in which they happen, about axes that are fixed or move with the object."""

    items: tuple[Step, ...]
    moving: bool = False

    @classmethod
    def of(cls, rotation: Quaternion) -> Self:
        """The single step that makes a rotation by the shortest way."""
        axis, degrees = rotation.to_axis_angle(degrees=True)
        return cls((Step(as_vector(axis), float(degrees)),))

    def inverse(self) -> Self:
        return replace(self, items=tuple(Step(step.axis, -step.degrees) for step in reversed(self.items)))

    def quaternion(self) -> Quaternion:
        # Rotations about moving axes are the same ones about fixed axes, last one first.
        about_fixed_axes = Steps(self.items[::-1] if self.moving else self.items)
        return Quaternion(about_fixed_axes.path().quaternion())

    def path(self, frames: Array | None = None) -> "Path":
        """The steps about fixed axes, in each of the frames (..., 3, 3) whose columns are x, y and z."""
        axes = np.array([step.axis for step in self.items], dtype=np.float64).reshape(-1, 3)
        axes = axes / np.abs(axes).max(axis=-1, keepdims=True)
        if frames is not None:
            axes = axes @ np.swapaxes(frames, -1, -2)
        axes = axes / np.linalg.norm(axes, axis=-1, keepdims=True)
        degrees = np.array([step.degrees for step in self.items], dtype=np.float64)
        path = Path(axes, np.broadcast_to(degrees, axes.shape[:-1]))
        if not self.moving:
            return path
        # A moving axis has been carried along by all the steps before it. Running products by
        # doubling take log n passes.
        so_far, span = path.step_quaternions(), 1
        while span < path.count - 1:
            so_far[..., span:, :] = algebra.multiply(so_far[..., :-span, :], so_far[..., span:, :])
            span *= 2
        axes[..., 1:, :] = matrix.rotate(so_far[..., :-1, :], axes[..., 1:, :])
        return path


NO_ROTATION = Steps((Step(AXES["z"], 0.0),))


@dataclass(frozen=True)
class Path:
    """Steps about fixed axes as arrays, for one item or for a batch."""

    axes: Array  # (..., steps, 3), of unit length
    degrees: Array  # (..., steps)

    @classmethod
    def shortest(cls, q: Array) -> Self:
        axis, degrees = axis_angle.from_quaternion(q, degrees=True)
        return cls(axis[..., None, :], degrees[..., None])

    def __getitem__(self, index: object) -> "Path":
        """The paths of some items of the batch."""
        rows = np.asarray(index)
        return Path(self.axes[rows], self.degrees[rows])

    @property
    def count(self) -> int:
        return int(self.degrees.shape[-1])

    def step_quaternions(self) -> Array:
        return axis_angle.to_quaternion(self.axes, self.degrees, degrees=True)

    def quaternion(self) -> Array:
        """All steps composed, with the sign that a steady rotation arrives at."""
        factors = self.step_quaternions()
        if not self.count:
            return np.broadcast_to(algebra.IDENTITY, (*self.degrees.shape[:-1], 4))
        # Composing neighbours pairwise takes log n passes, and rounding grows that slowly too.
        while factors.shape[-2] > 1:
            count = factors.shape[-2]
            pairs = algebra.multiply(factors[..., 1::2, :], factors[..., : count - 1 : 2, :])
            unpaired = factors[..., count - count % 2 :, :]
            factors = np.concatenate([pairs, unpaired], axis=-2)
        # Normalized, two quarter turns read 1 and not 1.0000000000000002.
        return factors[..., 0, :] if self.count == 1 else algebra.normalized(factors[..., 0, :])

    def until(self, progress: ArrayLike) -> "Path":
        """The part up to `progress`, counted in steps: 1.5 is the first and half of the second."""
        done = np.clip(np.asarray(progress)[..., None] - np.arange(self.count), 0, 1)
        degrees = self.degrees * done
        return Path(np.broadcast_to(self.axes, (*degrees.shape, 3)), degrees)

    def seen_from(self, rotation: Array) -> "Path":
        """The same rotations in the coordinates of frames (..., 4)."""
        axes = matrix.rotate(algebra.conjugate(rotation)[..., None, :], self.axes)
        return Path(axes, np.broadcast_to(self.degrees, axes.shape[:-1]))

    def then(self, other: "Path") -> "Path":
        batch = np.broadcast_shapes(self.degrees.shape[:-1], other.degrees.shape[:-1])
        axes = [np.broadcast_to(path.axes, (*batch, path.count, 3)) for path in (self, other)]
        degrees = [np.broadcast_to(path.degrees, (*batch, path.count)) for path in (self, other)]
        return Path(np.concatenate(axes, axis=-2), np.concatenate(degrees, axis=-1))
