"""The new channel values of the items of one pass, as far as they allow them. Nothing is written here."""

from typing import NamedTuple

import numpy as np

from ...core import algebra
from ...core.arrays import Array, Indices, Mask
from ...core.report import Cause
from ...core.steps import Path
from ..targets.transformable import State
from .motion import Goal, Motions, motions_to, shortest
from .solution import Solution

_ZERO_SCALE = Cause(
    "zero-scale", "its parent has a scale of zero", "give the parent another scale and try again"
)
_NO_SHEAR = Cause("non-uniform-scale", "its parent has non-uniform scale", "apply that scale and try again")


class Pass(NamedTuple):
    """Items that do not depend on each other, and so are solved, written and evaluated together."""

    rows: Indices
    motions: Motions
    rotations: Array  # the new values of the rotation channels, (n, 4)


def solve(
    solution: Solution,
    rows: Indices,
    goal: Goal,
    now: State,
    followers: Mask | None = None,
    absolute: Path | None = None,
) -> Pass:
    """With `absolute`, the rotation channels forget their old values and spell out those world steps."""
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
    """Rows that a lock or a driver holds are skipped."""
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
