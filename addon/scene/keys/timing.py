"""The timing of steps: the frames that each gets in Animate, and the laps after which they repeat."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from bpy.types import Scene

from ...core import algebra, matrix
from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.fit import CLOSEST, FittedKeys, as_stored, closest, fit, require_few_keys
from ...core.steps import Path, Step, Steps
from ..data.units import key_time
from ..settings import LAST_FRAME, Easing, Timing
from .fit_error import Locations, Rotations

# Each is a cubic, given by its Bézier values, so that a spin about an own axis is exactly two keys.
_EASINGS: dict[Easing, Array] = {"LINEAR": np.arange(4) / 3, "EASE_IN_OUT": np.array([0.0, 0.0, 1.0, 1.0])}
# Beyond this, keys 1/64 frame apart could not tell which way it rotates.
MOST_DEGREES_A_FRAME = 3600
FEWER_KEYS = (
    "use fewer turns, or rotate about the item's own origin and one of its Euler axes, which takes two keys"
)

# The most laps in a period. Any whole number of degrees adds up to whole turns within this many.
MOST_LAPS = 360
# How far a period may end from its start. A thousand periods then stay within the tolerance of keys.
_CLOSED_DEGREES = 1e-5


def in_key_time(timing: Timing, scene: Scene) -> Timing:
    """A range is given in the scene's frames. Under Time Stretching, its keys go elsewhere."""
    return replace(timing, start=key_time(timing.start, scene), end=key_time(timing.end, scene))


class StepTiming:
    """When each step happens, and how far it has come at a given time."""

    def __init__(self, steps: Steps, timing: Timing) -> None:
        self.steps, self.timing = steps, timing
        self.degrees = np.array([step.degrees for step in steps.items])
        self.easing = _EASINGS[timing.easing]
        self.edges = as_stored(np.linspace(timing.start, timing.end, len(self.degrees) + 1))
        if not self.degrees.any():
            raise ExactRotateError("every angle is zero, so there is nothing to animate: enter an angle")
        if np.diff(self.edges).min() < CLOSEST:
            shortest = f"1/{1 / closest(self.edges).max():g} frame"
            raise ExactRotateError(
                f"the frame range is too short, since each step needs at least {shortest}: lengthen it"
            )
        if (np.abs(self.degrees) > MOST_DEGREES_A_FRAME * np.diff(self.edges)).any():
            raise ExactRotateError(
                f"the frame range is too short, since the limit is {MOST_DEGREES_A_FRAME:,}° a frame: "
                "lengthen it"
            )

    def progress(self, step: int, times: Array) -> Array:
        """How much of the step is done at these times, from 0 to 1."""
        u = (times - self.edges[step]) / (self.edges[step + 1] - self.edges[step])
        return np.asarray(3 * u * (1 - u) * ((1 - u) * self.easing[1] + u * self.easing[2]) + u**3)

    def corners(self, step: int) -> Array:
        """The times at which fitting starts, close enough together that sampling misses no whole turn."""
        start, end = self.edges[step : step + 2]
        degrees = abs(self.degrees[step])
        is_slow = end - start > 2 * np.ceil(degrees / 720) + 2
        most_degrees, grid = (720, 1) if is_slow else (120, CLOSEST)
        inner = np.linspace(start, end, int(np.ceil(degrees / most_degrees)) + 1)[1:-1]
        return np.unique([start, *(np.rint(inner / grid) * grid), end])

    def segment(self, step: int, start: Array, end: Array) -> FittedKeys:
        """Two keys, for a step that changes its channels in proportion to its progress."""
        controls = start + self.easing[None, :, None] * (end - start)
        return FittedKeys(self.edges[step : step + 2], controls, end, np.array([False]), np.zeros(1))

    def fit(
        self, step: int, kind: Rotations | Locations, poses: Callable[[Array], Array], start: Array
    ) -> FittedKeys:
        """Keys for one step of `poses`, a function of its progress, that run on from the values `start`."""
        # Any curve that is fitted at all needs a key for every quarter turn, and most need several.
        require_few_keys(abs(self.degrees[step]) / 90, FEWER_KEYS)
        signal = kind.signal(lambda times, before: poses(self.progress(step, times)), start)
        return fit(signal, self.corners(step), first=start if step else None)


def laps_to_close(degrees: float, within: float = _CLOSED_DEGREES) -> int | None:
    """How many repeats of an angle add up to whole turns, or None if it takes more than `MOST_LAPS`."""
    turns = np.arange(1, MOST_LAPS + 1) * degrees / 360
    closed = np.abs(turns - np.rint(turns)) * 360 <= within
    return int(closed.argmax()) + 1 if closed.any() else None


def is_closed(steps: Steps) -> bool:
    return laps_to_close(_total_degrees(steps)) == 1


def one_period(path: Path, lap: StepTiming) -> tuple[Path, StepTiming]:
    """The path and the timing of a whole period, from those of one lap."""
    steps, timing = lap.steps, lap.timing
    laps = laps_to_close(_total_degrees(steps))
    if laps is None:
        raise ExactRotateError(_never_closes(steps))
    end = timing.start + laps * (timing.end - timing.start)
    if end > LAST_FRAME:
        raise ExactRotateError(
            f"the motion repeats only after {laps} times its range, beyond Blender's last frame: "
            "shorten the range, or rotate by 360°"
        )
    if path.count == 1 and timing.easing == "LINEAR":  # A steady spin needs no key between its laps.
        spin = Steps((Step(steps.items[0].axis, steps.items[0].degrees * laps),))
        return Path(path.axes, path.degrees * laps), StepTiming(spin, replace(timing, end=end))
    axes = [path.axes]
    for _ in range(laps - 1):
        carried = algebra.normalized(path.quaternion()) if steps.moving else algebra.IDENTITY
        axes.append(matrix.rotate(carried, axes[-1]))
    every_lap = StepTiming(replace(steps, items=steps.items * laps), replace(timing, end=end))
    return Path(np.concatenate(axes), np.tile(path.degrees, laps)), every_lap


def _total_degrees(steps: Steps) -> float:
    if len(steps.items) == 1:
        return steps.items[0].degrees
    return float(steps.quaternion().to_axis_angle(degrees=True)[1])


def _never_closes(steps: Steps) -> str:
    degrees = _total_degrees(steps)
    nearest = round(degrees) or np.copysign(1, degrees)
    fact = (
        f"a rotation of {degrees:.9g}°" if len(steps.items) == 1 else f"steps that add up to {degrees:.9g}°"
    )
    return (
        f"{fact} would not come back to the start within {MOST_LAPS} repeats, so Repeat cannot loop it: "
        f"use {nearest:.0f}°, 360° or another whole number of degrees"
    )
