"""The passes of Set Orientation: parents first, since a child must undo what it inherits."""

import numpy as np

from ...core import algebra, linear, matrix
from ...core.arrays import Array, Indices, Mask
from ...core.steps import Path, Vector
from ..data.rollback import Rollback
from ..data.tolerances import NOISE, same_axes
from ..settings import Request
from ..targets.base import axes_of
from ..targets.placement import space_matrices
from ..targets.transformable import State, Transformable
from .motion import Goal
from .passes import run_pass
from .solution import Solution
from .solver import Pass, solve


def orient(solution: Solution, location: Vector | None, rollback: Rollback) -> None:
    """Each item gets the steps as its orientation in the request's space.

    Where a level is certain to have been carried, its state is worked out and not evaluated. Otherwise
    Blender would evaluate a chain once for each of its links.
    """
    targets, hierarchy, request = solution.targets, solution.targets.hierarchy, solution.request
    before, spaces_before = targets.start, space_matrices(targets, request.space, targets.rows)
    # What has become of each item in the world, and whether that is a rigid motion that it hands on.
    changes, is_known = linear.identities(len(targets.rows), 4), np.zeros(len(targets.rows) + 1, dtype=bool)
    for level, rows in enumerate(hierarchy.levels()):
        certain = hierarchy.rigid[rows] & ~hierarchy.influenced[rows] & is_known[hierarchy.carrier[rows]]
        if not level:
            now, spaces = before.at(rows), spaces_before[rows]
        elif certain.all():
            hierarchy.hand_down(changes, rows)
            now = before.at(rows).moved(changes[rows])
            spaces = changes[rows] @ spaces_before[rows] if request.space == "PARENT" else spaces_before[rows]
        else:
            targets.evaluate()
            now, spaces = targets.state(rows), space_matrices(targets, request.space, rows)
        solved = _solve_level(solution, request, location, rows, now, spaces)
        run_pass(solution, solved, rollback)
        changes[rows], is_known[rows] = _world_changes(solution, solved, before.at(rows))


def _solve_level(
    solution: Solution, request: Request, location: Vector | None, rows: Indices, now: State, spaces: Array
) -> Pass:
    space, in_parent = linear.rotation_of(axes_of(spaces)), request.space == "PARENT"
    steps = request.steps.path(matrix.from_quaternion(space))
    wanted = algebra.multiply(steps.quaternion(), space)
    change = algebra.multiply(
        wanted, algebra.conjugate(_orientations(solution.targets, rows, now, in_parent))
    )
    rotation = _within(now.rotation_frame, change) if in_parent else matrix.from_quaternion(change)
    origins = now.origins if location is None else (spaces @ np.array([*location, 1.0]))[:, :3]
    goal = Goal(now, Path.shortest(change), origins, rotation, pivots=now.origins)
    return solve(solution, rows, goal, now, absolute=steps)


def _orientations(targets: Transformable, rows: Indices, now: State, in_parent: bool) -> Array:
    """As quaternions in the world: from the channels, which keep their digits, wherever those are right.

    Constraints make the world matrix face another way. So does shear, unless it is seen from the parent.
    """
    channels, frame = targets.channels, linear.rotation_of(now.rotation_frame)
    of_channels = algebra.multiply(frame, channels.quaternions[rows])
    axes = linear.inverse(now.rotation_frame) @ now.axes if in_parent else now.axes
    axes = linear.unit_columns(axes) * channels.signs[rows]
    evaluated = linear.rotation_of(linear.unflattened(axes))
    if in_parent:
        evaluated = algebra.multiply(frame, evaluated)
    differs = ~linear.is_flat(axes) & (algebra.angle_between(evaluated, of_channels) > NOISE)
    return np.where(differs[:, None], evaluated, of_channels)


def _within(frames: Array, rotations: Array) -> Array:
    """The world matrices of rotations that are made inside the frames, where they need no shear."""
    inside = Path.shortest(rotations).seen_from(linear.rotation_of(frames))
    return frames @ matrix.from_quaternion(inside.quaternion()) @ linear.inverse(frames)


def _world_changes(solution: Solution, solved: Pass, before: State) -> tuple[Array, Mask]:
    """The 4x4 matrices that take the items from `before` to where they are now, and which are rigid."""
    goal, changed = solved.motions.goal, solution.changed[solved.rows]
    now = goal.before
    axes = np.where(changed[:, None, None], goal.axes, now.axes)
    origins = now.origins + changed[:, None] * linear.apply(now.location_frame, solved.motions.shift)
    change = axes @ linear.inverse(linear.unflattened(before.axes))
    is_rigid = same_axes(change.swapaxes(1, 2) @ change, linear.identities(len(change)))
    return linear.affine(change, before.origins, origins), is_rigid & ~linear.is_flat(before.axes)
