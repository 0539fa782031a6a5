"""The span after which the cyclic curves of one rotation give the same poses again."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from bpy.types import FCurve

from ...core.arrays import Array, Mask
from ...core.fit import require_few_keys
from ..data.tolerances import SAME_VALUE
from .actions import BAKE_CURVE, ActionSlot, Channel, UnsupportedAnimation
from .keyframes import Keys
from .period import MOST_LAPS, laps_to_close
from .sampling import CurveSampler

# Stored angles add up to whole turns no better than this.
_ROUNDING_DEGREES = 2e-4


class Period(NamedTuple):
    """A lap is the span of the keys. A period has several laps if each adds less than a whole turn."""

    cycles: tuple[str | int, ...] | None = None  # the settings that repeat the period
    start: float = 0.0
    lap: float = 0.0
    laps: int = 1

    def in_every_lap(self, times: Array) -> Array:
        require_few_keys(len(np.unique(times)) * (self.laps - 1))
        return np.unique((times + self.lap * np.arange(self.laps)[:, None]).astype(np.float32)).astype(float)

    def jumps(self, keys: Keys) -> Array:
        """The times at which a curve is discontinuous."""
        restarts = abs(keys.values[-1] - keys.values[0] - _offset(keys)) > SAME_VALUE
        seams = self.start + self.lap * np.arange(1, self.laps if restarts else 1)
        return np.union1d(self.in_every_lap(keys.times[keys.jumps]), seams)

    def sampler(self, curve: FCurve, keys: Keys) -> Callable[[Array, Mask | bool], Array]:
        first_lap = CurveSampler(curve, replace(keys, cycles=None))

        def sample(times: Array, before: Mask | bool) -> Array:
            elapsed = (times - self.start) / self.lap
            laps = np.clip(np.where(before, np.ceil(elapsed) - 1, np.floor(elapsed)), 0, self.laps - 1)
            return np.asarray(first_lap(times - laps * self.lap, before) + laps * _offset(keys))

        return sample if self.laps > 1 else first_lap


def common_period(slot: ActionSlot, curves: Mapping[Channel, Keys]) -> Period:
    """Raises `UnsupportedAnimation` if some of the curves are cyclic, but they never repeat together."""
    cyclic = next((channel for channel, keys in curves.items() if keys.cycles), None)
    if cyclic is None:
        return Period()
    patterns = {(_without_offset(keys), keys.times[0], keys.times[-1]) for keys in curves.values()}
    cycles, start, end = patterns.pop()
    extrapolates = any(keys.extrapolation == "LINEAR" for keys in curves.values())
    if patterns or not cycles or (extrapolates and cycles != ("REPEAT", "REPEAT", 0, 0)):
        raise UnsupportedAnimation(
            f"{slot.describe(cyclic)} is cyclic, and its other rotation F-Curves do not repeat with it",
            "give them the same first and last frame, and the same extrapolation",
        )
    laps = math.lcm(*(_laps(slot, channel, keys) for channel, keys in curves.items()))
    if laps > MOST_LAPS:
        raise _never_repeats(slot, cyclic)
    return Period(cycles, start, end - start, laps)


def _without_offset(keys: Keys) -> tuple[str | int, ...] | None:
    return keys.cycles and tuple("REPEAT" if it == "REPEAT_OFFSET" else it for it in keys.cycles)


def _offset(keys: Keys) -> float:
    return float(keys.values[-1] - keys.values[0]) if "REPEAT_OFFSET" in (keys.cycles or ()) else 0.0


def _laps(slot: ActionSlot, channel: Channel, keys: Keys) -> int:
    if abs(_offset(keys)) < SAME_VALUE:
        return 1
    path, index = channel
    is_angle = path.endswith("euler") or (path.endswith("axis_angle") and index == 0)
    laps = laps_to_close(math.degrees(_offset(keys)), _ROUNDING_DEGREES) if is_angle else None
    endless = [(before, "REPEAT_OFFSET", 0, 0) for before in ("NONE", "REPEAT_OFFSET")]
    if laps is None or (laps > 1 and keys.cycles not in endless):
        raise _never_repeats(slot, channel)
    return laps


def _never_repeats(slot: ActionSlot, channel: Channel) -> UnsupportedAnimation:
    fact = f"{slot.describe(channel)} repeats with an offset that new keys cannot reproduce"
    return UnsupportedAnimation(fact, BAKE_CURVE)
