"""Rotations and locations over time, as `fit` takes them, with the tolerances that keys must meet."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ...core import algebra
from ...core.arrays import Array, Mask
from ...core.fit import FittedKeys, Signal, closest
from ...core.report import Cause, listed
from ..data.rotation_modes import AXIS_ANGLE, EulerMode, Mode
from ..data.tolerances import FOUR_STEPS, KEY_DEGREES, KEY_UNITS, NOISE, RESIDUE, SAME_VALUE

# A poor fit is blamed on gimbal lock if the cosine of the middle Euler angle is below this.
_NEAR_LOCK = 0.5
# In axis-angle mode, it is blamed on a swinging axis if the cosine of the angle is above this.
_NEAR_WHOLE_TURN = 0.9
# Keys for a motion that is a smaller part of its lever than this would follow the lever's rounding.
_SMALLEST_MOTION = 4 * FOUR_STEPS / KEY_UNITS
_SLOW_DOWN = "slow the motion down there"

# Gives the poses at some times, or just before them where the mask is set.
Poses: TypeAlias = Callable[[Array, Mask], Array]


class Rotations(NamedTuple):
    mode: Mode
    share: float = 1.0  # of the tolerance to aim for, where a long lever or a chain magnifies the error

    def agree(self, values: Array, poses: Array) -> bool:
        """Whether channel values give these quaternions, apart from rounding."""
        return bool(np.max(algebra.angle_between(self.mode.quaternion(values), poses)) < NOISE)

    def signal(self, poses: Poses, start: Array) -> Signal:
        allowed = np.radians(KEY_DEGREES) * self.share

        def error(values: Array, true: Array) -> Array:
            apart = algebra.angle_between(self.mode.quaternion(values), true)
            return np.asarray(apart / max(allowed, FOUR_STEPS * np.abs(values).max()))

        return Signal(poses, lambda series: self.mode.follow(series, start), error)

    def warnings(self, fit: FittedKeys) -> list[Cause]:
        fit, advice = fit._replace(errors=fit.errors * self.share), _SLOW_DOWN
        if isinstance(self.mode, EulerMode):
            middle_angle = fit.controls[fit.errors.argmax(), 0, "XYZ".index(self.mode.order[1])]
            if abs(np.cos(middle_angle)) < _NEAR_LOCK:
                advice = "that is near gimbal lock, so use quaternion mode"
        elif self.mode is AXIS_ANGLE and np.cos(fit.controls[fit.errors.argmax(), 0, 0]) > _NEAR_WHOLE_TURN:
            advice = "near an angle of zero the axis changes too fast, so use quaternion mode"
        return _warnings(fit, "rotation", f"{fit.errors.max() * KEY_DEGREES:.3g}°", advice)


class Locations(NamedTuple):
    scale: float  # world units for each unit of the channels
    lever: float = 0.0  # the longest distance that they are calculated from, in the channels' units

    def agree(self, values: Array, poses: Array) -> bool:
        """Whether channel values give these locations, apart from rounding."""
        return bool(np.abs(values - poses).max() < SAME_VALUE + FOUR_STEPS * np.abs(poses).max())

    def signal(self, poses: Poses, start: Array) -> Signal:
        def error(values: Array, true: Array) -> Array:
            return np.asarray(np.linalg.norm(values - true, axis=-1) / self._tolerance(true))

        return Signal(poses, np.copy, error)

    def warnings(self, fit: FittedKeys) -> list[Cause]:
        worst = fit.errors.max() * self._tolerance(fit.controls) * self.scale
        return _warnings(fit, "location", f"{worst:.3g} units")

    def _tolerance(self, path: Array) -> float:
        """In the channels' units. It shrinks with a small motion, as far as float32 allows."""
        radius = np.ptp(path.reshape(-1, path.shape[-1]), axis=0).max() / 2
        wanted = KEY_UNITS * min(max(radius, _SMALLEST_MOTION * self.lever), 1 / self.scale)
        return float(max(wanted, FOUR_STEPS * np.abs(path).max(), RESIDUE))


def _warnings(fit: FittedKeys, what: str, worst: str, advice: str = _SLOW_DOWN) -> list[Cause]:
    frames = np.unique(np.rint(fit.times[:-1][fit.errors > 1]).astype(int)).tolist()
    if not frames:
        return []
    noun = "frames" if len(frames) > 1 else "frame"
    place = f"{noun} {listed([str(frame) for frame in frames])}"
    apart = f"1/{1 / closest(frames).max():g} frame apart"
    reason = f"even with keys {apart}, its {what} is up to {worst} off between keys at {place}"
    return [Cause("fit-error", reason, advice)]
