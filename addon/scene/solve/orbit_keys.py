"""The keys that take one item along its orbit during Animate."""

import functools

import numpy as np

from ...core import algebra, linear
from ...core.arrays import Array
from ...core.fit import Fit
from ...core.steps import Path
from ..data.rotation_modes import Mode
from ..data.tolerances import RESIDUE, SAME_VALUE, TWO_STEPS
from ..fcurves.actions import Actions
from ..fcurves.fit_error import Locations, Rotations
from ..fcurves.splice import Splice
from ..fcurves.timing import StepTiming
from .trial_solve import Orbit, Trials


def plan_orbit(trials: Trials, row: int, timing: StepTiming, actions: Actions) -> Splice:
    """Raises `UnsupportedAnimation` if the item cannot be keyed."""
    targets, locks = trials.solutions[0].targets, trials.solutions[0].locks
    channels, orbit = targets.channels, trials.orbit(row)
    splice = Splice(targets.items[row], actions)
    if orbit.rotates:
        mode = channels.mode(row)
        path, start = orbit.path.seen_from(channels.delta[row]), channels.rotation[row, : mode.width]
        keys = _fit_rotation(mode, start, path, timing, bool(locks.prefers_first_angle(mode, np.array(row))))
        splice.add(mode.attribute, keys, locks.rotation.mask[row])
        splice.remarks += Rotations(mode).warnings(keys)
    if orbit.arm.any():
        keys = _fit_location(orbit, channels.location[row], timing)
        if np.abs(keys.controls - channels.location[row]).max() * orbit.unit > SAME_VALUE:
            splice.add("location", keys, locks.location.mask[row])
            splice.remarks += Locations(orbit.unit).warnings(keys)
    return splice


def _fit_rotation(mode: Mode, start: Array, path: Path, timing: StepTiming, inner_first: bool) -> Fit:
    pose, pieces = mode.stored_quaternion(start), []

    def poses(progress: Array) -> Array:
        return algebra.multiply(path.until(progress).quaternion(), pose)

    for step in range(path.count):
        end = _after_adding(mode, start, Path(path.axes[step], path.degrees[step]), inner_first)
        pieces.append(
            timing.fit(step, Rotations(mode), poses, start)
            if end is None
            else timing.segment(step, start, end)
        )
        start = pieces[-1].last
    return functools.reduce(Fit.then, pieces)


def _fit_location(orbit: Orbit, location: Array, timing: StepTiming) -> Fit:
    start, pieces = location, []

    def places(progress: Array) -> Array:
        return location + linear.apply(orbit.levers(progress), orbit.arm)

    for step in range(orbit.path.count):
        pieces.append(timing.fit(step, Locations(orbit.unit), places, start))
        start = pieces[-1].last
    return functools.reduce(Fit.then, pieces)


def _after_adding(mode: Mode, values: Array, step: Path, inner_first: bool) -> Array | None:
    """The values after a step that only adds to one of them, or None for any other."""
    fractions = np.array([0.382, 1.0])
    paths = Path(np.tile(step.axes, (2, 1, 1)), (step.degrees * fractions)[:, None])
    partway, end = mode.rotated(np.tile(values, (2, 1)), paths, inner_first)
    changed = ~np.isclose(end, values, rtol=TWO_STEPS, atol=RESIDUE)
    added = np.isclose(np.abs(end - values).max(), np.radians(abs(step.degrees)), rtol=1e-4, atol=SAME_VALUE)
    straight = np.allclose(partway, values + fractions[0] * (end - values), rtol=TWO_STEPS, atol=TWO_STEPS)
    return np.where(changed, end, values) if changed.sum() <= 1 and added and straight else None
