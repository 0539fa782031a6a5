"""The order in which the items of a hierarchy are solved, so that each rotates as often as it should."""

import numpy as np

from ...core.arrays import Indices, Mask
from ...core.report import Cause
from ..data.rollback import Rollback
from ..data.tolerances import same_axes
from ..targets.placement import Placement
from . import writer
from .motion import Goal
from .solution import Solution
from .solver import Pass, solve

_SHEAR = Cause(
    "shear-stored",
    "its parent has non-uniform scale, so its parent inverse now holds shear",
    "do not clear the parent inverse",
)


def rotate(solution: Solution, placement: Placement, rollback: Rollback) -> None:
    order = rotate_each if solution.request.pivot == "INDIVIDUAL_ORIGINS" else _rotate_together
    order(solution, placement, rollback)


def _rotate_together(solution: Solution, placement: Placement, rollback: Rollback) -> None:
    """Each item rotates once: by its own channels, as far as the items above it do not carry it along."""
    targets, hierarchy = solution.targets, solution.targets.hierarchy
    path, pivots, moves = placement.for_each(len(targets.rows))
    before = targets.start
    leaders = targets.rows.copy()  # whose axes each item rotates about
    # The last entry is for the carrier −1.
    rotated, at_goal = np.zeros((2, len(leaders) + 1), dtype=bool)
    for level, rows in enumerate(hierarchy.levels()):
        carriers = hierarchy.carrier[rows]
        hierarchy.hand_down(leaders, rows[rotated[carriers]])
        # What is certain to be carried needs no pass, so a plain hierarchy of any depth takes one.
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
    targets, influenced = solution.targets, solution.targets.hierarchy.influenced
    path, pivots, moves = placement.for_each(len(targets.rows))
    before = targets.start
    # What may be overruled goes first and from the bottom up, while everything above it still stands.
    uncertain = [rows[influenced[rows]] for rows in reversed(targets.hierarchy.levels())]
    for rows in (*uncertain, targets.rows[~influenced]):
        if len(rows):
            goal = Goal.about(before.at(rows), path[rows], pivots[rows], moves[rows])
            run_pass(solution, solve(solution, rows, goal, goal.before), rollback)


def run_pass(solution: Solution, solved: Pass, rollback: Rollback) -> None:
    """Write a pass, and take back what constraints and drivers overrule. Only those need an evaluation."""
    if not solution.changed[solved.rows].any():
        return
    shears = writer.write(solution, solved, rollback)
    overruled = _find_overruled(solution, solved)
    if len(overruled):
        writer.take_back(solution, overruled, shears, rollback)
    solution.outcome.remarks += [(row, _SHEAR) for row in shears]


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
        solution.skip(
            {
                row: Cause(
                    "overruled",
                    f"the rotation is overruled by {influences(row)}",
                    "disable that and try again",
                )
            }
        )
    return rows[~(rotated & arrived)]
