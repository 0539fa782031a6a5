"""The order in which the items of a hierarchy are solved, so that each rotates as often as it should."""

import numpy as np

from ...core import algebra, linear, matrix
from ...core.arrays import Array, Indices, Mask
from ...core.steps import Path, Vector
from ..data.rollback import Rollback
from ..data.tolerances import CARRIED_NOISE, NOISE, position_tolerance, same_axes
from ..report import Cause
from ..settings import Request
from ..targets.base import axes_of
from ..targets.placement import Placement, space_matrices
from ..targets.transformable import State, Transformable
from . import writer
from .motion import Goal
from .solution import Solution
from .solver import Pass, solve

_SHEAR = Cause("shear-stored", "its parent has non-uniform scale, so its parent inverse now holds shear")


def rotate(solution: Solution, request: Request, placement: Placement, rollback: Rollback) -> None:
    order = rotate_each if request.pivot == "INDIVIDUAL_ORIGINS" else _rotate_together
    order(solution, placement, rollback)


def _rotate_together(solution: Solution, placement: Placement, rollback: Rollback) -> None:
    """Each item rotates once: by its own channels, as far as the items above it do not carry it along."""
    targets, hierarchy = solution.targets, solution.targets.hierarchy
    path, pivots = placement.for_each(len(targets.rows))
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
            goal = Goal.about(before.at(own), path[leaders[own]], pivots[own])
            only_constrained = (carriers < 0) & (hierarchy.level[rows] > 0)
            followers = (rotated[carriers] | only_constrained)[to_solve]
            now = targets.state(own) if level else goal.before
            _run(solution, solve(solution, own, goal, now, followers), rollback)
        skipped = solution.findings.skipped
        rotated[rows] = [row not in skipped for row in rows.tolist()] if skipped else True
        at_goal[rows] = rotated[rows] & ~solution.held[rows]

    # A driver or a dependency cycle can let a later pass move what an earlier one has placed.
    rows = np.flatnonzero(at_goal[:-1] & hierarchy.influenced)
    if hierarchy.level.any() and len(rows):
        _warn_of_moved(solution, rows, Goal.about(before.at(rows), path[leaders[rows]], pivots[rows]))


def _warn_of_moved(solution: Solution, rows: Indices, goal: Goal) -> None:
    reach = algebra.norm(goal.origins) + algebra.norm(goal.before.origins)
    world = solution.targets.world_matrices(rows)
    distance = algebra.norm(world[:, :3, 3] - goal.origins)
    stayed = distance <= CARRIED_NOISE / NOISE * position_tolerance(reach)
    for row in rows[~(stayed & same_axes(world[:, :3, :3], goal.axes, CARRIED_NOISE))].tolist():
        reason = f"it rotated, but was then moved by {solution.targets.hierarchy.influences(row)}"
        solution.findings.remarks.append((row, Cause("constraint-unchecked", reason)))


def rotate_each(solution: Solution, placement: Placement, rollback: Rollback) -> None:
    """Each item makes its own rotation, on top of whatever carries it."""
    targets, influenced = solution.targets, solution.targets.hierarchy.influenced
    path, pivots = placement.for_each(len(targets.rows))
    before = targets.start
    # What may be overruled goes first and from the bottom up, while everything above it still stands.
    uncertain = [rows[influenced[rows]] for rows in reversed(targets.hierarchy.levels())]
    for rows in (*uncertain, targets.rows[~influenced]):
        if len(rows):
            goal = Goal.about(before.at(rows), path[rows], pivots[rows])
            _run(solution, solve(solution, rows, goal, goal.before), rollback)


def orient(solution: Solution, request: Request, location: Vector | None, rollback: Rollback) -> None:
    """Each item gets the steps as its orientation in the request's space, parents first."""
    targets = solution.targets
    for rows in targets.hierarchy.levels():
        now, spaces = targets.state(rows), space_matrices(targets, request.space, rows)
        space = linear.rotation_of(axes_of(spaces))
        steps = request.steps.path(matrix.from_quaternion(space))
        wanted = algebra.multiply(steps.quaternion(), space)
        in_parent = request.space == "PARENT"
        change = algebra.multiply(wanted, algebra.conjugate(_orientations(targets, rows, now, in_parent)))
        rotation = _within(now.rotation_frame, change) if in_parent else matrix.from_quaternion(change)
        origins = now.origins if location is None else (spaces @ np.array([*location, 1.0]))[:, :3]
        goal = Goal(now, Path.shortest(change), origins, rotation, pivots=now.origins)
        _run(solution, solve(solution, rows, goal, now, absolute=steps), rollback)


def _orientations(targets: Transformable, rows: Indices, now: State, in_parent: bool) -> Array:
    """As quaternions in the world: from the channels, which keep their digits, wherever those are right."""
    channels = targets.channels
    of_channels = algebra.multiply(linear.rotation_of(now.rotation_frame), channels.quaternions[rows])
    if in_parent:
        return of_channels
    # Shear and constraints make the world matrix face another way.
    axes = linear.unit_columns(now.axes) * channels.signs[rows]
    evaluated = linear.rotation_of(linear.unflattened(axes))
    differs = ~linear.is_flat(axes) & (algebra.angle_between(evaluated, of_channels) > NOISE)
    return np.where(differs[:, None], evaluated, of_channels)


def _within(frames: Array, rotations: Array) -> Array:
    """The world matrices of rotations that are made inside the frames, where they need no shear."""
    inside = Path.shortest(rotations).seen_from(linear.rotation_of(frames))
    return frames @ matrix.from_quaternion(inside.quaternion()) @ linear.inverse(frames)


def _run(solution: Solution, solved: Pass, rollback: Rollback) -> None:
    """Write a pass, let Blender evaluate it, and take back what constraints and drivers have overruled."""
    if not solution.changed[solved.rows].any():
        return
    view_layer = solution.targets.view_layer
    shears = writer.write(solution, solved, rollback)
    view_layer.update()
    overruled = _find_overruled(solution, solved)
    if len(overruled):
        writer.take_back(solution, overruled, shears, rollback)
        view_layer.update()
    solution.findings.remarks += [(row, _SHEAR) for row in shears]


def _find_overruled(solution: Solution, solved: Pass) -> Indices:
    """Skip the rows that did not rotate, hold those that did not move, and return both."""
    targets, motions = solution.targets, solved.motions
    places = np.flatnonzero(targets.hierarchy.influenced[solved.rows] & solution.changed[solved.rows])
    rows = solved.rows[places]
    if not len(rows):
        return rows
    world = targets.world_matrices(rows)
    distance = np.linalg.norm(world[:, :3, 3] - motions.goal.origins[places], axis=-1)
    arrived: Mask = solution.held[rows] | (distance <= motions.tolerance[places])
    # Shear is written about the new origin, so it is wrong for an item that stays behind.
    rotated = same_axes(world[:, :3, :3], motions.goal.axes[places]) & (arrived | ~motions.sheared[places])
    influences = targets.hierarchy.influences
    for row in rows[rotated & ~arrived].tolist():
        solution.hold(row, f"its location is held by {influences(row)}")
    for row in rows[~rotated].tolist():
        solution.skip({row: Cause("overruled", f"the rotation is overruled by {influences(row)}")})
    return rows[~(rotated & arrived)]
