"""Rotations and locations over time, as `fit` takes them, with the tolerances that keys must meet."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core import algebra
from ...core.arrays import Array, Mask
from ...core.fit import Fit, Signal
from ..data.rotation_modes import QUATERNION, Mode

DEGREES = 0.01
UNITS = 0.001
_FLOAT32 = 4 * float(np.finfo(np.float32).eps)

Poses = Callable[[Array, Mask], Array]


class Rotations(NamedTuple):
    mode: Mode

    def signal(self, poses: Poses, start: Array) -> Signal:
        def error(values: Array, true: Array) -> Array:
            apart = algebra.angle_between(self.mode.quaternion(values), true)
            return np.asarray(apart / max(np.radians(DEGREES), _FLOAT32 * np.abs(values).max()))

        return Signal(poses, lambda series: self.mode.follow(series, start), error)

    def shortfall(self, fit: Fit) -> str | None:
        advice = "" if self.mode is QUATERNION else "; near gimbal lock, use quaternion mode"
        found = _shortfall(fit, "rotation", f"{fit.errors.max() * DEGREES:.3g}°")
        return found and found + advice


class Locations(NamedTuple):
    scale: float  # world units for each unit of the channels

    def signal(self, poses: Poses, start: Array) -> Signal:
        def error(values: Array, true: Array) -> Array:
            apart = np.linalg.norm(values - true, axis=-1)
            return np.asarray(apart / max(UNITS / self.scale, _FLOAT32 * np.abs(true).max()))

        return Signal(poses, np.copy, error)

    def shortfall(self, fit: Fit) -> str | None:
        return _shortfall(fit, "location", f"{fit.errors.max() * UNITS:.3g} units")


def _shortfall(fit: Fit, what: str, worst: str) -> str | None:
    frames = np.unique(np.rint(fit.times[:-1][fit.errors > 1]).astype(int)).tolist()
    if not frames:
        return None
    listed = ", ".join(map(str, frames[:8])) + f" and {len(frames) - 8} more" * (len(frames) > 8)
    place = f"frame{'s' * (len(frames) > 1)} {listed}"
    return f"even with keys 1/64 frame apart, its {what} is up to {worst} off between keys at {place}"
