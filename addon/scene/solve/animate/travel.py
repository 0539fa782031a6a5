"""The motion that an item already has, as Blender plays it, made into smooth functions of time."""

from typing import NamedTuple

import numpy as np

from ....core import linear, matrix
from ....core.arrays import Array
from ....core.fit import FittedKeys, Signal, fit
from ...data.items import Item
from ...data.tolerances import CARRIED_NOISE, FOUR_STEPS, KEY_DEGREES
from ...evaluate.moments import Moment
from ...evaluate.player import BASIS, WORLD, Player
from ...fcurves.actions import UnsupportedAnimation
from ...settings import Timing
from .trial_solve import UNKEYABLE_SHEAR

# How well the functions follow what Blender plays, in radians and in radii.
_PRECISION = np.radians(KEY_DEGREES) / 4
# A change of velocity within one frame, in radii or radians a frame, that counts as a corner.
_CORNER = 0.003


class Travel(NamedTuple):
    """Its channels are the origin in the world, an own axis there, and the 3x3 matrix of the parent frame."""

    keys: FittedKeys
    radius: float

    @classmethod
    def read(cls, item: Item, axis: int | None, radius: float, timing: Timing, player: Player) -> "Travel":
        """Each frame is played at several times, and at more where the motion is not smooth."""

        def played(times: Array, before: object) -> Array:
            distinct, places = np.unique(times, return_inverse=True)
            world, basis = player.record([item], [Moment(time) for time in distinct.tolist()], WORLD, BASIS)
            return _channels(world[:, 0], basis[:, 0], axis)[places]

        def error(values: Array, true: Array) -> Array:
            apart = np.abs(values - true)
            # A parent's angle grows with the distance that it travels, and so does that angle's rounding.
            rounding = FOUR_STEPS * (
                np.abs(true[:, -1] - true[:, 0]).sum(axis=0) + 2 * np.abs(true).max(axis=(0, 1))
            )
            on_ground = apart[..., :2].max(axis=-1) / max(_PRECISION * radius, rounding[:2].max())
            of_axes = apart[..., 3:].max(axis=-1) / max(_PRECISION, rounding[3:].max())
            return np.asarray(np.maximum(on_ground, of_axes))

        frames = np.arange(timing.start, timing.end + 1, dtype=np.float64)
        return cls(fit(Signal(played, np.copy, error), frames), radius)

    def _at(self, times: Array, channels: slice) -> Array:
        edges = self.keys.times
        segments = np.searchsorted(edges[1:-1], times, side="right")
        u = ((times - edges[segments]) / (edges[segments + 1] - edges[segments]))[:, None]
        a, b, c, d = self.keys.controls[:, :, channels][segments].swapaxes(0, 1)
        return np.asarray((1 - u) ** 3 * a + 3 * u * (1 - u) * ((1 - u) * b + u * c) + u**3 * d)

    def centre(self, times: Array) -> Array:
        return self._at(times, slice(0, 3))

    def axis(self, times: Array) -> Array:
        axes = self._at(times, slice(3, 6))
        return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True))

    def frame(self, times: Array) -> Array:
        """As quaternions."""
        return matrix.to_quaternion(self._at(times, slice(6, 15)).reshape(-1, 3, 3))

    def _changes(self) -> Array:
        """Between the Bézier values of each segment, with the distance on the ground in radii."""
        weights = np.append([1 / self.radius, 1 / self.radius, 0], np.ones(12))
        return np.asarray(np.diff(self.keys.controls, axis=1) * weights)

    def rolled_angles(self) -> Array:
        """For each segment, about the most radians that rolling may rotate the channels by."""
        return np.asarray(np.linalg.norm(self._changes(), axis=2).sum(axis=1))

    def corners(self) -> Array:
        """The frames at which the velocity changes at once."""
        velocities = 3 * self._changes() / np.diff(self.keys.times)[:, None, None]
        sudden = np.linalg.norm(velocities[1:, 0] - velocities[:-1, -1], axis=1) > _CORNER
        return np.asarray(self.keys.times[1:-1][sudden])


def _channels(world: Array, basis: Array, axis: int | None) -> Array:
    frames = world[:, :3, :3] @ linear.inverse_or_nan(basis[:, :3, :3])
    if not (np.isfinite(frames).all() and np.isfinite(world).all()) or linear.is_flat(frames).any():
        raise UnsupportedAnimation(
            "within the range its scale is zero, or its transform holds NaN or infinity",
            "correct that, or choose other frames",
        )
    frames = frames / np.cbrt(linear.determinant(frames))[:, None, None]
    if linear.gap(frames @ frames.swapaxes(1, 2), np.eye(3)).max() > CARRIED_NOISE:
        raise UnsupportedAnimation(*UNKEYABLE_SHEAR)
    axes = np.zeros((len(world), 3)) if axis is None else linear.unit_columns(world[:, :3, :3])[:, :, axis]
    return np.hstack([world[:, :3, 3], axes, frames.reshape(-1, 9)])
