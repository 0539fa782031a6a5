"""The order in which the items of a hierarchy land, so that each turns as often as it should."""

from collections.abc import Callable

import numpy as np

from ...core import algebra, linear, matrix
from ...core.steps import Path, Vector
from ..data.rollback import Rollback
from ..settings import Request
from ..targets.base import Placement, axes_of
from ..targets.transformable import Transformable
from .motion import NOISE, Goal, position_tolerance, same_axes
from .solver import Landing


def land_turn(landing: Landing, turn: Request, placement: Placement) -> None:
    (land_each if turn.pivot == "INDIVIDUAL_ORIGINS" else _land_together)(landing, placement)


def _land_together(landing: Landing, placement: Placement) -> None:
    """Each item turns once: by its own channels, as far as the items above it do not carry it along."""
    targets, hierarchy = landing.targets, landing.targets.hierarchy
    path, pivots = placement.spread(len(targets.rows))
    before = targets.start
    leader = targets.rows.copy()  # whose axes an item turns about
    turned, exact = np.zeros((2, len(leader)), dtype=bool)
    waves = 0
    for rows in hierarchy.levels():
        carriers = hierarchy.carrier[rows]
        follows = (carriers >= 0) & turned[carriers]
        leader[rows[follows]] = leader[carriers[follows]]
        passenger = follows & hierarchy.rigid[rows] & exact[carriers]
        wave = rows[~passenger]
        if len(wave):
            goal = Goal.about(before.at(wave), path[leader[wave]], pivots[wave])
            followers = (follows | (carriers < 0) & (hierarchy.level[rows] > 0))[~passenger]
            landing.land(wave, goal, targets.state(wave) if waves else goal.before, followers)
            waves += 1
        turned[rows] = [row not in landing.skipped for row in rows.tolist()] if landing.skipped else True
        exact[rows] = turned[rows] & ~landing.held[rows]

    # A driver or a dependency cycle can let a later wave move what an earlier one has landed.
    rows = np.flatnonzero(exact & hierarchy.influenced)
    if waves > 1 and len(rows):
        goal, world = (
            Goal.about(before.at(rows), path[leader[rows]], pivots[rows]),
            targets.world_matrices(rows),
        )
        reach = algebra.norm(goal.origins) + algebra.norm(goal.before.origins)
        stayed = algebra.norm(world[:, :3, 3] - goal.origins) <= 20 * position_tolerance(reach)
        for row in rows[~(stayed & same_axes(world[:, :3, :3], goal.linear, 20 * NOISE))].tolist():
            landing.warnings.append((row, f"it turned, but was then moved by {landing.influences(row)}"))


def land_each(landing: Landing, placement: Placement) -> None:
    """Each item makes its own turn, on top of whatever carries it."""
    targets, influenced = landing.targets, landing.targets.hierarchy.influenced
    path, pivots = placement.spread(len(targets.rows))
    before = targets.start
    # What needs checking goes first and from the bottom up, while everything above it still stands.
    checked = [rows[influenced[rows]] for rows in reversed(targets.hierarchy.levels())]
    for rows in (*checked, targets.rows[~influenced]):
        if len(rows):
            goal = Goal.about(before.at(rows), path[rows], pivots[rows])
            landing.land(rows, goal, goal.before)


def land_outright(landing: Landing, turn: Request, location: Vector | None) -> None:
    """Each item gets the steps as its orientation in the turn's space, parents first."""
    targets, channels = landing.targets, landing.channels
    for rows in targets.hierarchy.levels():
        now = targets.state(rows)
        spaces = np.broadcast_to(targets.spaces(turn), (len(targets.rows), 4, 4))[rows]
        space, frame = linear.rotation_of(axes_of(spaces)), now.rotation_frame
        rest = linear.rotation_of(frame)
        facing = algebra.multiply(rest, channels.quaternions[rows])
        if turn.space != "PARENT":  # Shear and constraints make the world matrix face another way.
            axes = linear.unit_columns(now.linear) * channels.signs[rows]
            seen = linear.rotation_of(linear.unflattened(axes))
            differs = ~linear.is_flat(axes) & (algebra.angle_between(seen, facing) > NOISE)
            facing = np.where(differs[:, None], seen, facing)
        steps = turn.steps.path(matrix.from_quaternion(space))
        change = algebra.multiply(algebra.multiply(steps.quaternion(), space), algebra.conjugate(facing))
        rotation = matrix.from_quaternion(change)
        if turn.space == "PARENT":  # The turn is made inside the parent's frame, where it needs no shear.
            inside = matrix.from_quaternion(Path.shortest(change).seen_from(rest).quaternion())
            rotation = frame @ inside @ linear.inverse(frame)
        origins = now.origins if location is None else (spaces @ np.array([*location, 1.0]))[:, :3]
        goal = Goal(now, Path.shortest(change), origins, rotation, pivots=now.origins)
        landing.land(rows, goal, now, outright=steps)


def land_until_agreed(
    targets: Transformable,
    turn: Request,
    rollback: Rollback,
    land: Callable[[Landing], None],
    objections: Callable[[Landing], dict[int, str]],
) -> Landing:
    """Land, and start over without the rows that `objections` names, since those then carry nothing along."""
    left_out: dict[int, str] = {}
    while True:
        mark = rollback.mark()
        landing = Landing(targets, turn, rollback, left_out)
        land(landing)
        found = objections(landing)
        if not found:
            return landing
        left_out |= found
        rollback.undo(mark)
        targets.view_layer.update()
