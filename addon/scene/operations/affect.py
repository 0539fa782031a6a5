"""Turns the data alone, or the origin alone. Either way the children stay where they are."""

from collections import defaultdict
from typing import Any

import bpy
import numpy as np

from ...core import linear, matrix
from ...core.arrays import Array
from ..data import geometry
from ..data.rollback import Rollback
from ..report import Progress, Remark, Report
from ..settings import Request
from ..solve.channel_maps import KeySpace
from ..solve.children import Children
from ..solve.motion import NOISE
from ..solve.passes import land_each
from ..solve.solver import Landing
from ..targets.base import Placement
from ..targets.posable import Posable
from ..verify import modifiers


def turn_data(targets: Posable, turn: Request, rollback: Rollback) -> Report:
    rotations, pivots = _world_turns(targets, targets.place(turn))
    changes = _changes(targets, turn, rotations, pivots)
    children = Children(targets)
    skipped = _obstacles(targets, turn, changes, children, {})
    rows = [row for row in range(len(changes)) if row not in skipped]
    with children.watched():
        warnings = _bake(targets, rows, changes, rollback) + children.put_back(rollback)
    report = Report.by_rows(targets.names, skipped, ())
    report.warnings += warnings
    return report


def turn_origins(targets: Posable, turn: Request, rollback: Rollback, progress: Progress) -> Report:
    """The objects turn, and their data turns back."""
    placement = targets.place(turn)
    rotations, pivots = _world_turns(targets, placement)
    children = Children(targets)

    def pivots_of(landing: Landing) -> Array:
        return np.where(landing.held[:, None], targets.origins(), pivots)

    def changes_of(landing: Landing) -> Array:
        return _changes(targets, turn, rotations.swapaxes(1, 2), pivots_of(landing))

    with children.watched():
        landing = targets.settle(
            turn,
            lambda landing: land_each(landing, placement),
            KeySpace(axes=True, origin=True, offset=True),
            rollback,
            progress,
            lambda landing: _obstacles(targets, turn, changes_of(landing), children, landing.skipped),
        )
        rows, changes = np.flatnonzero(landing.own).tolist(), changes_of(landing)
        report = landing.report()
        report.warnings += _bake(targets, rows, changes, rollback)
        report.warnings += modifiers.dependants([targets.things[row] for row in rows])
        turns = linear.affine(rotations, pivots_of(landing), pivots_of(landing))
        children.undo_turns({targets.things[row]: (turns[row], changes[row]) for row in rows}, rollback)
        report.warnings += children.put_back(rollback)
    return report


def _world_turns(targets: Posable, placement: Placement) -> tuple[Array, Array]:
    path, pivots = placement.spread(len(targets.rows))
    return matrix.from_quaternion(path.quaternion()), pivots


def _changes(targets: Posable, turn: Request, rotations: Array, pivots: Array) -> Array:
    """Turns in the world as 4x4 matrices in each object's own space."""
    frames = linear.unflattened(linear.without_residue(targets.world[:, :3, :3]))
    local_pivots = linear.apply(linear.inverse(frames), pivots - targets.origins())
    return linear.affine(geometry.local_rotation(frames, rotations, turn), local_pivots, local_pivots)


def _obstacles(
    targets: Posable, turn: Request, changes: Array, children: Children, skipped: dict[int, str]
) -> dict[int, str]:
    """The rows, besides those skipped already, whose data cannot take its change, each with the cause."""
    found: dict[int, str] = {}
    willing: dict[Any, Array] = {}
    flat = linear.is_flat(targets.world[:, :3, :3])
    for row, obj in enumerate(targets.things):
        if row in skipped:
            continue
        bare_axes = turn.affect == "ORIGIN" and obj.type == "EMPTY" and not (obj.data or obj.is_instancer)
        if flat[row]:
            found[row] = "its scale is zero" if targets.finite[row] else "its transform holds NaN or infinity"
        elif reason := children.obstacle(obj) or (
            None if bare_axes else geometry.obstacle(obj, changes[row])
        ):
            found[row] = reason
        elif not bare_axes:
            willing[obj] = changes[row]

    users = defaultdict(list)
    for obj in bpy.data.objects:
        if obj.users:
            users[obj.data].append(obj)
    quarrels = {data: shared_data_conflict(users[data], willing) for data in {obj.data for obj in willing}}
    for row, obj in enumerate(targets.things):
        if obj in willing and (reason := quarrels[obj.data]):
            found[row] = f"its data '{obj.data.name}' {reason}"
    return found


def shared_data_conflict(users: list[Any], changes: dict[Any, Array]) -> str | None:
    """Data can turn only once, so all of its users must ask for the same change."""
    for user in users:
        if user not in changes:
            return f"is also used by '{user.name}', which would move"
    first = changes[users[0]]
    for user in users:
        if linear.gap(changes[user], first) > NOISE * (1 + np.abs(first[:3, 3]).max()):
            advice = "try Local space and Individual Origins"
            return f"would need different turns for '{users[0].name}' and '{user.name}'; {advice}"
    return None


def _bake(targets: Posable, rows: list[int], changes: Array, rollback: Rollback) -> list[Remark]:
    for row in {targets.things[row].data: row for row in rows if targets.things[row].data}.values():
        geometry.bake(targets.things[row], changes[row], rollback)
    return [remark for row in rows for remark in modifiers.caveats(targets.things[row], changes[row])]
