"""Set Orientation: gives objects or pose bones a rotation, whatever they have now."""

from collections.abc import Iterator

import numpy as np

from ..core import algebra, linear, matrix
from ..core.arrays import Array, Indices, Mask
from ..core.errors import ExactRotateError
from ..core.report import Cause, Progress, Report
from ..core.steps import Path, Vector
from ..scene.data.items import forward_axis_of
from ..scene.data.rollback import Rollback
from ..scene.data.tolerances import NOISE, same_axes
from ..scene.run import Outcome, Promise, transaction
from ..scene.settings import MISREAD, ReadFor, Request
from ..scene.solve.channel_maps import KeySpace
from ..scene.solve.keying import update_keys
from ..scene.solve.motion import Goal
from ..scene.solve.solver import Pass, Solution, run_pass, solve
from ..scene.targets.base import Selection, axes_of
from ..scene.targets.placement import space_matrices
from ..scene.targets.selection import transformable
from ..scene.targets.transformable import State, Transformable
from ..scene.verify.current_frame import Oriented, SurvivesReevaluation
from ..scene.verify.other_frames import RotatedAtAllFrames


def set_orientation(
    selection: Selection, request: Request, location: Vector | None, read_for: ReadFor, progress: Progress
) -> Report:
    if request.space == "LOCAL":
        raise ExactRotateError(
            "an orientation cannot be set in the item's own axes: set Space to World, Parent or 3D Cursor"
        )
    space = KeySpace(own_axes=False, own_origin=True)
    with transaction(selection) as runner:
        targets = transformable(selection, "Set Orientation")
        promises: list[Promise] = [Oriented(targets, request, location)]
        if request.scope == "POSE":
            promises.append(SurvivesReevaluation(targets))
        else:
            promises.append(RotatedAtAllFrames(targets, request))

        def attempt(outcome: Outcome) -> None:
            solution = Solution(targets, request, outcome)
            _orient(solution, location, runner.rollback)
            update_keys(solution, space, runner.rollback, progress)
            outcome.remarks += _misread(targets, read_for)

        return runner.run(targets.names, attempt, promises).report()


def _orient(solution: Solution, location: Vector | None, rollback: Rollback) -> None:
    """Give each item the steps as its orientation in the request's space, parents first.

    If all items of a level follow their carriers rigidly, their new state is computed and not evaluated.
    Otherwise Blender would evaluate a chain once for each of its links.
    """
    targets, hierarchy, request = solution.targets, solution.targets.hierarchy, solution.request
    before, spaces_before = targets.start, space_matrices(targets, request.space, targets.rows)
    # Each item's change in the world, and whether it is rigid, so that its children's can be computed.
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
    """The items' world orientations, as quaternions.

    The channels are more precise, so they are used wherever they agree with the evaluated matrix.
    They disagree under constraints, and under shear unless it is seen from the parent.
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


def _misread(targets: Transformable, read_for: ReadFor) -> Iterator[tuple[int, Cause]]:
    """Warn of each camera that gets a rotation that was read for an object, and the other way round."""
    if read_for == "ANY":
        return
    for row, item in enumerate(targets.items):
        if forward_axis_of(item) != read_for:
            yield row, Cause("forward-axis", MISREAD[read_for])
