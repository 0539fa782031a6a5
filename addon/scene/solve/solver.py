"""Finds and writes new channel values, in passes from the parents down, so that each item rotates once.

`rotate` orders the passes. For each one, `solve` finds the values, and `run_pass` writes them and takes back
those that a constraint or a driver overrules.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...core import algebra, linear
from ...core.arrays import Array, Indices, Mask
from ...core.report import Cause
from ...core.steps import Path
from ..data.bulk import Changes
from ..data.channels import Channels
from ..data.items import present
from ..data.rollback import Rollback
from ..data.tolerances import RESIDUE, same_axes
from ..run import Outcome
from ..settings import Request
from ..targets.placement import Placement
from ..targets.transformable import ParentInverse, State, Transformable
from .locks import Locks
from .motion import Goal, Motion, Motions, motions_to, shortest

_ZERO_SCALE = Cause(
    "zero-scale", "its parent has a scale of zero", "give the parent another scale and try again"
)
_NO_SHEAR = Cause("non-uniform-scale", "its parent has non-uniform scale", "apply that scale and try again")

_SHEAR = Cause(
    "shear-stored",
    "its parent has non-uniform scale, so its parent inverse now holds shear",
    "do not clear the parent inverse",
)


class Solution:
    """The motion of each item, and the state of the solver that the `outcome` does not hold.

    held: Whether its location could not change, so that it rotates about its own origin.
    barred: The rows that are skipped if they would have to change.
    """

    def __init__(self, targets: Transformable, request: Request, outcome: Outcome) -> None:
        self.targets, self.request, self.outcome = targets, request, outcome
        self.locks = Locks(targets, about_own_axes=request.space == "LOCAL")
        self.connected = targets.connected()
        self.barred = {**targets.read_only(), **outcome.left_out}
        self.changed, self.held = outcome.changed, np.zeros(len(targets.rows), dtype=bool)
        self._passes: list[Motions] = []
        self._places = np.zeros((len(targets.rows), 2), dtype=np.intp)  # the pass, and the place in it

    def add_pass(self, rows: Indices, motions: Motions) -> None:
        self._places[rows, 0], self._places[rows, 1] = len(self._passes), np.arange(len(rows))
        self._passes.append(motions)
        self.changed[rows] = motions.needed

    def motion(self, row: int) -> Motion:
        number, place = self._places[row].tolist()
        motions: Motions = self._passes[number]
        return motions.of(place)

    def skip(self, causes: Mapping[int, Cause]) -> None:
        """Skip these rows, except for those that need no change because a parent carries them all the way."""
        for row, cause in causes.items():
            if self.changed[row]:
                self.outcome.skipped[row], self.changed[row] = cause, False

    def hold(self, row: int, fact: str, advice: str) -> None:
        number, place = self._places[row].tolist()
        self.held[row], self._passes[number].shift[place] = True, 0.0
        cause = Cause("location-held", fact, f"to let it move, {advice}", "it rotated about its own origin")
        self.outcome.remarks.append((row, cause))


class Pass(NamedTuple):
    """Items that do not depend on each other, and so are solved, written and evaluated together."""

    rows: Indices
    motions: Motions
    rotations: Array  # the new values of the rotation channels, (n, 4)


class Shear(NamedTuple):
    """A parent inverse that now holds shear, and what it held before."""

    parent_inverse: ParentInverse
    old: Array


def rotate(solution: Solution, placement: Placement, rollback: Rollback) -> None:
    """Rotate the targets: each about its own origin, or all together about one pivot."""
    order = rotate_each if solution.request.pivot == "INDIVIDUAL_ORIGINS" else _rotate_together
    order(solution, placement, rollback)


def _rotate_together(solution: Solution, placement: Placement, rollback: Rollback) -> None:
    """Each item rotates once: by its own channels, as far as the items above it do not carry it along."""
    targets, hierarchy = solution.targets, solution.targets.hierarchy
    path, pivots, moves = placement.for_each(len(targets.rows))
    before = targets.start
    leaders = targets.rows.copy()  # whose axes each item rotates about
    # These have one extra entry, always false, which the index −1 (no carrier) picks.
    rotated, at_goal = np.zeros((2, len(leaders) + 1), dtype=bool)
    for level, rows in enumerate(hierarchy.levels()):
        carriers = hierarchy.carrier[rows]
        hierarchy.hand_down(leaders, rows[rotated[carriers]])
        # A rigid child of a parent at its goal is already right, so a plain hierarchy takes a single pass.
        to_solve = ~(hierarchy.rigid[rows] & at_goal[carriers])
        if to_solve.any():
            own = rows[to_solve]
            goal = Goal.about(before.at(own), path[leaders[own]], pivots[own], moves[leaders[own]])
            only_constrained = (carriers < 0) & (hierarchy.level[rows] > 0)
            followers = (rotated[carriers] | only_constrained)[to_solve]
            targets.evaluate()
            now = targets.state(own) if level else goal.before
            run_pass(solution, solve(solution, own, goal, now, followers), rollback)
        skipped = solution.outcome.skipped
        rotated[rows] = [row not in skipped for row in rows.tolist()] if skipped else True
        at_goal[rows] = rotated[rows] & ~solution.held[rows]


def rotate_each(solution: Solution, placement: Placement, rollback: Rollback) -> None:
    """Each item makes its own rotation, on top of whatever carries it."""
    targets = solution.targets
    path, pivots, moves = placement.for_each(len(targets.rows))
    before = targets.start
    for rows in targets.hierarchy.separate_passes():
        goal = Goal.about(before.at(rows), path[rows], pivots[rows], moves[rows])
        run_pass(solution, solve(solution, rows, goal, goal.before), rollback)


def solve(
    solution: Solution,
    rows: Indices,
    goal: Goal,
    now: State,
    followers: Mask | None = None,
    absolute: Path | None = None,
) -> Pass:
    """Solve one pass. With `absolute`, the channels are set to those world steps instead of being rotated."""
    followers = np.zeros(len(rows), dtype=bool) if followers is None else followers
    motions = motions_to(goal, now, solution.targets.channels.location[rows], followers)
    solution.add_pass(rows, motions)
    _skip_the_impossible(solution, rows, motions)
    rotations = _rotation_values(solution, rows, motions, absolute)
    _hold_locations(solution, rows, motions)
    return Pass(rows, motions, rotations)


def _skip_the_impossible(solution: Solution, rows: Indices, motions: Motions) -> None:
    if barred := solution.barred:
        solution.skip({row: barred[row] for row in rows.tolist() if row in barred})
    solution.skip(dict.fromkeys(rows[motions.flat].tolist(), _ZERO_SCALE))
    sheared = rows[motions.sheared].tolist()
    solution.skip({row: _NO_SHEAR for row in sheared if solution.targets.parent_inverse(row) is None})


def _rotation_values(solution: Solution, rows: Indices, motions: Motions, absolute: Path | None) -> Array:
    """The new values of the rotation channels. A row is skipped if a locked or driven one would change."""
    channels, locks = solution.targets.channels, solution.locks
    values = channels.rotation[rows]
    for mode, places in channels.by_mode(rows):
        group, old = rows[places], values[places, : mode.width]
        path = motions.path[places].seen_from(channels.delta[group])
        new = mode.rotated(old, path, locks.prefers_first_angle(mode, group))
        stays = locks.rotation.mask[group, : mode.width]
        if absolute is None:
            stays |= ~path.degrees.any(axis=-1, keepdims=True)
        else:
            steps = absolute[places].seen_from(motions.frame[places]).seen_from(channels.delta[group])
            before_steps = algebra.multiply(algebra.conjugate(steps.quaternion()), mode.quaternion(new))
            new = mode.of_path(shortest(before_steps).then(steps))
        solution.skip(locks.conflicts(mode, group, old, new, path))
        values[places, : mode.width] = np.where(stays, old, new)
    return values


def _hold_locations(solution: Solution, rows: Indices, motions: Motions) -> None:
    locks = solution.locks.location
    held = locks.mask[rows] | solution.connected[rows, None]
    if not held.any():
        return
    moving = np.abs(motions.shift) * motions.units > motions.tolerance[:, None]
    motions.shift[held] = 0.0
    for place in np.flatnonzero((moving & held).any(axis=-1) & solution.changed[rows]):
        row = int(rows[place])
        if solution.connected[row]:
            solution.hold(row, "it is connected to its parent", "switch Connected off in Edit Mode")
        else:
            reason = locks.reason(row, moving[place], "location", "XYZ")
            solution.hold(row, reason, locks.advice(row, moving[place]))


def run_pass(solution: Solution, solved: Pass, rollback: Rollback) -> None:
    """Write a pass, and take back what constraints and drivers overrule."""
    if not solution.changed[solved.rows].any():
        return
    shears = write(solution, solved, rollback)
    overruled = _find_overruled(solution, solved)
    if len(overruled):
        _take_back(solution, overruled, shears, rollback)
    solution.outcome.remarks += [(row, _SHEAR) for row in shears]


def write(solution: Solution, solved: Pass, rollback: Rollback) -> dict[int, Shear]:
    """Write the channels of a pass. Returns the rows whose parent inverse had to take shear."""
    targets, (rows, motions, rotations) = solution.targets, solved
    changed = solution.changed[rows]
    locations = targets.channels.location[rows] + motions.shift
    # Where an item lands on zero, float64 leaves a trace that Blender would show as −0.
    residue = RESIDUE * np.abs(motions.shift).max(axis=-1, keepdims=True)
    locations[(np.abs(locations) < residue) & (motions.shift != 0)] = 0.0
    moved = changed & motions.shift.any(axis=-1)
    changes = _rotation_changes(targets.channels, rows[changed], rotations[changed])
    targets.table.write({"location": (rows[moved], locations[moved])} | changes, rollback)

    shears = {}
    for place in np.flatnonzero(motions.sheared & changed).tolist():
        row = int(rows[place])
        parent_inverse = present(targets.parent_inverse(row))
        shears[row] = Shear(parent_inverse, parent_inverse.read())
        origin = locations[place] + targets.channels.delta_location[row]
        parent_inverse.write(shears[row].old @ linear.affine(motions.shear[place], origin, origin), rollback)
    return shears


def _find_overruled(solution: Solution, solved: Pass) -> Indices:
    """Skip the rows that did not rotate, hold those that did not move, and return both."""
    targets, motions = solution.targets, solved.motions
    places = np.flatnonzero(targets.hierarchy.influenced[solved.rows] & solution.changed[solved.rows])
    rows = solved.rows[places]
    if not len(rows):
        return rows
    targets.evaluate()
    world = targets.world_matrices(rows)
    distance = np.linalg.norm(world[:, :3, 3] - motions.goal.origins[places], axis=-1)
    arrived: Mask = solution.held[rows] | (distance <= motions.tolerance[places])
    # Shear is written about the new origin, so it is wrong for an item that stays behind.
    rotated = same_axes(world[:, :3, :3], motions.goal.axes[places]) & (arrived | ~motions.sheared[places])
    influences = targets.hierarchy.influences
    for row in rows[rotated & ~arrived].tolist():
        solution.hold(row, f"its location is held by {influences(row)}", "disable that")
    for row in rows[~rotated].tolist():
        fact = f"the rotation is overruled by {influences(row)}"
        solution.skip({row: Cause("overruled", fact, "disable that and try again")})
    return rows[~(rotated & arrived)]


def _take_back(solution: Solution, rows: Indices, shears: dict[int, Shear], rollback: Rollback) -> None:
    """Restore the locations of the rows and, for those that are now skipped, everything else."""
    channels, skipped = solution.targets.channels, rows[~solution.changed[rows]]
    changes = _rotation_changes(channels, skipped, channels.rotation[skipped])
    solution.targets.table.write({"location": (rows, channels.location[rows])} | changes, rollback)
    for row in skipped.tolist():
        if shear := shears.get(row):
            shear.parent_inverse.write(shear.old, rollback)


def _rotation_changes(channels: Channels, rows: Indices, rotations: Array) -> Changes:
    """The new values by property. Modes are merged, since the six Euler orders share one property."""
    groups: dict[tuple[str, int], list[Indices]] = defaultdict(list)
    for mode, places in channels.by_mode(rows):
        groups[mode.attribute, mode.width].append(places)
    merged = {key: np.concatenate(places) for key, places in groups.items()}
    return {name: (rows[places], rotations[places, :width]) for (name, width), places in merged.items()}
