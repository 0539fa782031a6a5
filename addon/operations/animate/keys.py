"""The keys that take one item along its orbit during Animate."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core import algebra, linear, matrix
from ...core.arrays import Array
from ...core.fit import FittedKeys, require_few_keys
from ...core.report import Cause
from ...core.steps import Path
from ...scene.data.bulk import sample
from ...scene.data.rollback import Rollback
from ...scene.data.rotation_modes import Mode
from ...scene.data.tolerances import NOISE, RESIDUE, SAME_VALUE, TWO_STEPS
from ...scene.keys.actions import Actions, UnsupportedAnimation
from ...scene.keys.fit_error import Locations, Rotations
from ...scene.keys.keyframes import Cycle
from ...scene.keys.splice import Splice
from ...scene.keys.timing import FEWER_KEYS, StepTiming, is_closed, one_period
from ...scene.run import Outcome
from ...scene.settings import Request
from ...scene.solve import solver
from ...scene.solve.solver import Solution
from ...scene.targets.placement import Placement
from ...scene.targets.transformable import Transformable

_MOST_STEPS_TRIED = 8
_MOMENTS_FOR_LIMITS = 16
UNKEYABLE_SHEAR = (
    "its parent has non-uniform scale, and shear cannot be keyed",
    "apply that scale and try again",
)
_PARTLY_CARRIED = (
    "it follows another selected item only in part, which cannot be keyed",
    "select just one of the two",
)

# Not a simple fraction of a turn, so the result of rotating by it shows which axis was used.
_PROBE_DEGREES = 67.0


class Orbit(NamedTuple):
    """One item's motion through the steps, in the frames of its channels."""

    path: Path
    rotates: bool  # false if its carrier rotates it, so that only its location needs correcting
    basis: Array  # from the frame of its rotation to that of its location
    unit: float  # the most that one unit of its location is in the world
    arm: Array  # from the pivot to its location

    def levers(self, so_far: Array) -> Array:
        """The matrices that take `arm` to the shift of the location, after these quaternions."""
        rotation = matrix.from_quaternion(so_far)
        return np.asarray(
            self.basis @ ((rotation if self.rotates else rotation.swapaxes(-1, -2)) - np.eye(3))
        )


class Trials(NamedTuple):
    """The rotation, solved at a few moments on its way. Each item's orbit is derived from these."""

    degrees: Array  # of each step
    moments: Array  # as progress through the steps
    solutions: list[Solution]  # one for each moment

    def enter_in(self, outcome: Outcome) -> None:
        """Record in the outcome each item that is skipped at any moment, and one remark of each kind."""
        remarks: dict[tuple[int, str], tuple[int, Cause]] = {}
        for solution in self.solutions:
            outcome.skipped |= solution.outcome.skipped
            remarks |= {(row, cause.code): (row, cause) for row, cause in solution.outcome.remarks}
        outcome.remarks += remarks.values()

    def changed_rows(self) -> list[int]:
        return list(np.flatnonzero(np.any([it.changed for it in self.solutions], axis=0)).tolist())

    def orbit(self, row: int) -> Orbit:
        changed = [it.changed[row] for it in self.solutions]
        moments = self.moments[changed]
        solutions = [it for it in self.solutions if it.changed[row]]
        motions = [it.motion(row) for it in solutions]
        if any(motion.sheared for motion in motions):
            raise UnsupportedAnimation(*UNKEYABLE_SHEAR)
        # At each moment it must make either all the steps so far, or none.
        path = Path(motions[0].path.axes, self.degrees)
        made = np.array([motion.path.degrees for motion in motions])
        rotates = made.any(axis=1)
        if (made != path.until(moments).degrees)[rotates].any():
            raise UnsupportedAnimation(*_PARTLY_CARRIED)
        orbit = Orbit(path, bool(rotates.any()), motions[0].basis, motions[0].unit, arm=np.zeros(3))
        if any(it.held[row] for it in solutions):
            return orbit
        return orbit._replace(arm=_fitted_arm(orbit, moments, np.array([it.shift for it in motions])))


def trial_solve(
    targets: Transformable, request: Request, placement: Placement, left_out: Mapping[int, Cause]
) -> Trials:
    """Solve the rotation at a few moments. Each trial is undone, so the scene stays as it was."""
    path = placement.path
    moments = _moments(path.degrees[0], bool(targets.hierarchy.influenced.any()))
    solutions = []
    for moment in moments:
        solution, trial = Solution(targets, request, Outcome(targets.names, left_out)), Rollback()
        try:
            solver.rotate(solution, placement._replace(path=path.until(moment)), trial)
        finally:
            trial.undo()
            targets.view_layer.update()
        solutions.append(solution)
    return Trials(path.degrees[0], moments, solutions)


def _moments(degrees: Array, influenced: bool) -> Array:
    """The moments to try, as progress through the steps: a little way into each step, and the end.

    The odd fractions avoid angles such as 90° or 180°, at which different motions look alike.
    """
    steps = np.flatnonzero(degrees)
    steps = steps[sample(len(steps), _MOST_STEPS_TRIED)]
    moments = [*(steps + np.minimum(0.61, _PROBE_DEGREES / np.abs(degrees[steps]))), len(degrees)]
    if influenced:  # A limit may be met anywhere on the way.
        moments += list((np.arange(_MOMENTS_FOR_LIMITS) + 0.618) / _MOMENTS_FOR_LIMITS * len(degrees))
    return np.array(moments, dtype=np.float64)


def _fitted_arm(orbit: Orbit, moments: Array, shifts: Array) -> Array:
    """The arm that best explains the shifts. This also works if a carrier moves the item part of the way."""
    levers, shifts = orbit.levers(orbit.path.until(moments).quaternion()).reshape(-1, 3), shifts.ravel()
    arm = np.linalg.lstsq(levers, shifts, rcond=RESIDUE)[0].astype(np.float64)
    if np.abs(levers @ arm - shifts).max() > 10 * NOISE * (1 / orbit.unit + np.abs(shifts).max()):
        raise UnsupportedAnimation(*_PARTLY_CARRIED)
    return arm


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
    """Whether all the steps just add to one and the same channel."""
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
        require_few_keys(count, FEWER_KEYS)
    return FittedKeys.joined(pieces)


def _fit_location(orbit: Orbit, location: Array, timing: StepTiming) -> FittedKeys:
    def places(step: Path, before: Array, done: Array) -> Array:
        return location + linear.apply(orbit.levers(_part_of_step(step, before, done)), orbit.arm)

    start, pieces, count = location, [], 0
    for number, (step, before) in enumerate(_steps(orbit.path)):
        pieces.append(timing.fit(number, Locations(orbit.unit), partial(places, step, before), start))
        start, count = pieces[-1].last, count + len(pieces[-1].holds)
        require_few_keys(count, FEWER_KEYS)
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
    """The channel values after the step, if it just adds its angle to one channel. Otherwise None."""
    # A whole turn looks the same about every axis, so test the step's axis with a smaller angle too.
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
    if not only_adds or changed.any(axis=0).sum() > 1:
        return None
    return np.where(changed[1], ends[1], values)
