"""The keys that take one item along its orbit during Animate."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ....core import algebra, linear
from ....core.arrays import Array
from ....core.fit import FittedKeys, require_few_keys
from ....core.steps import Path
from ...data.rotation_modes import Mode
from ...data.tolerances import NOISE, RESIDUE, SAME_VALUE, TWO_STEPS
from ...fcurves.actions import Actions
from ...fcurves.fit_error import Locations, Rotations
from ...fcurves.keyframes import Cycle
from ...fcurves.period import is_closed, one_period
from ...fcurves.splice import Splice
from ...fcurves.timing import StepTiming
from .trial_solve import Orbit, Trials

# An angle that is no simple part of a turn, so that its effect shows which axis it is about.
_PROBE_DEGREES = 67.0


def plan_orbit(trials: Trials, row: int, timing: StepTiming, actions: Actions) -> Splice:
    """Raises `UnsupportedAnimation` if the item cannot be keyed."""
    targets, locks = trials.solutions[0].targets, trials.solutions[0].locks
    channels, orbit = targets.channels, trials.orbit(row)
    mode, location = channels.mode(row), channels.location[row]
    start = channels.rotation[row, : mode.width]
    inner_first = bool(locks.prefers_first_angle(mode, np.array(row)))
    moves = _moves(orbit)

    cycle: Cycle | None = "REPEAT" if timing.timing.repeat else None
    if cycle and not is_closed(timing.steps):
        own_path = orbit.path.seen_from(channels.delta[row])
        if not moves and _adds_to_one_angle(mode, start, own_path, inner_first):
            cycle = "REPEAT_OFFSET"
        else:
            path, timing = one_period(orbit.path, timing)
            orbit = orbit._replace(path=path)

    splice = Splice(targets.items[row], actions)
    if orbit.rotates:
        keys = _fit_rotation(mode, start, orbit.path.seen_from(channels.delta[row]), timing, inner_first)
        splice.add(mode.attribute, keys, locks.rotation.mask[row], cycle)
        splice.remarks += Rotations(mode).warnings(keys)
    if moves:
        keys = _fit_location(orbit, location, timing)
        if np.abs(keys.controls - location).max() * orbit.unit > SAME_VALUE:
            splice.add("location", keys, locks.location.mask[row], cycle)
            splice.remarks += Locations(orbit.unit).warnings(keys)
    return splice


def _moves(orbit: Orbit) -> bool:
    """Whether the item is off the axis of any step."""
    off_axis = np.cross(orbit.path.axes[orbit.path.degrees != 0], orbit.arm) @ orbit.basis.T
    return bool(2 * np.abs(off_axis).max(initial=0) * orbit.unit > SAME_VALUE)


def _adds_to_one_angle(mode: Mode, start: Array, path: Path, inner_first: bool) -> bool:
    ends = [_after_adding(mode, start, step, inner_first) for step, _ in _steps(path)]
    changed = [end != start for end in ends if end is not None]
    return len(changed) == len(ends) and np.count_nonzero(np.any(changed, axis=0)) == 1


def _fit_rotation(mode: Mode, start: Array, path: Path, timing: StepTiming, inner_first: bool) -> FittedKeys:
    pose, pieces, count = mode.stored_quaternion(start), [], 0
    for number, (step, before) in enumerate(_steps(path)):
        end = _after_adding(mode, start, step, inner_first)
        if end is not None:
            pieces.append(timing.segment(number, start, end))
        else:
            poses = partial(_part_of_step, step, algebra.multiply(before, pose))
            pieces.append(timing.fit(number, Rotations(mode), poses, start))
        start, count = pieces[-1].last, count + len(pieces[-1].holds)
        require_few_keys(count)
    return FittedKeys.joined(pieces)


def _fit_location(orbit: Orbit, location: Array, timing: StepTiming) -> FittedKeys:
    def places(step: Path, before: Array, done: Array) -> Array:
        return location + linear.apply(orbit.levers(_part_of_step(step, before, done)), orbit.arm)

    start, pieces, count = location, [], 0
    for number, (step, before) in enumerate(_steps(orbit.path)):
        pieces.append(timing.fit(number, Locations(orbit.unit), partial(places, step, before), start))
        start, count = pieces[-1].last, count + len(pieces[-1].holds)
        require_few_keys(count)
    return FittedKeys.joined(pieces)


def _steps(path: Path) -> Iterator[tuple[Path, Array]]:
    """Each step as a path of its own, with the quaternion of all the steps before it."""
    before = algebra.IDENTITY
    for axis, degrees in zip(path.axes, path.degrees, strict=True):
        step = Path(axis[None], np.array([degrees]))
        yield step, before
        before = algebra.normalized(algebra.multiply(step.quaternion(), before))


def _part_of_step(step: Path, before: Array, done: Array) -> Array:
    return algebra.multiply(step.until(done).quaternion(), before)


def _after_adding(mode: Mode, values: Array, step: Path, inner_first: bool) -> Array | None:
    """The values after a step that only adds to one of them, or None for any other."""
    # Whole turns look alike about every axis, so part of one must add to that channel too.
    degrees = np.append(np.copysign(_PROBE_DEGREES, step.degrees), step.degrees)[:, None]
    paths = Path(np.tile(step.axes, (2, 1, 1)), degrees * step.degrees.any())
    ends = mode.rotated(np.tile(values, (2, 1)), paths, inner_first)
    changed = ~np.isclose(ends, values, rtol=TWO_STEPS, atol=RESIDUE)
    added = np.abs(ends - values).max(axis=1)
    only_adds = np.allclose(
        added,
        np.radians(np.abs(paths.degrees[:, 0])),
        rtol=NOISE,
        atol=SAME_VALUE * (1 + np.abs(values).max()),
    )
    return np.where(changed[1], ends[1], values) if changed.any(axis=0).sum() <= 1 and only_adds else None
