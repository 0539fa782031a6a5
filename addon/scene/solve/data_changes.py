"""The change that each object's data must take for a rotation in the world, and whether it can."""

from collections import defaultdict
from collections.abc import Container, Mapping
from functools import partial

import bpy
import numpy as np
from bpy.types import Object

from ...core import linear
from ...core.arrays import Array
from ...core.report import Cause
from ..data import geometry
from ..data.rollback import Rollback
from ..data.tolerances import NOISE
from ..fcurves.unkeyed import keeping_unkeyed_poses
from ..settings import Request
from ..targets.objects import Objects
from ..targets.transformable import NOT_FINITE, ZERO_SCALE
from .children import Children


def in_own_space(targets: Objects, request: Request, rotations: Array, pivots: Array) -> Array:
    """Rotations about pivots in the world, as 4x4 matrices in each object's own space."""
    frames = linear.unflattened(linear.without_residue(targets.world[:, :3, :3]))
    local_pivots = linear.apply(linear.inverse(frames), pivots - targets.origins())
    return linear.affine(
        geometry.local_rotation(frames, rotations, request.steps), local_pivots, local_pivots
    )


def obstacles(
    targets: Objects, request: Request, changes: Array, children: Children, skipped: Container[int]
) -> dict[int, Cause]:
    """The rows, besides those skipped already, whose data cannot take its change."""
    found: dict[int, Cause] = {}
    wanted: dict[Object, Array] = {}
    flat = linear.is_flat(targets.world[:, :3, :3])
    for row, obj in enumerate(targets.items):
        if row in skipped:
            continue
        only_axes = request.affect == "ORIGIN" and obj.type == "EMPTY" and not (obj.data or obj.is_instancer)
        if flat[row]:
            found[row] = ZERO_SCALE if targets.finite[row] else NOT_FINITE
        elif cause := children.obstacle(obj) or (None if only_axes else geometry.obstacle(obj, changes[row])):
            found[row] = cause
        elif not only_axes:
            wanted[obj] = changes[row]

    users = {data: [it for it in objects if it.users] for data, objects in geometry.users_by_data().items()}
    conflicts = {data: _shared_data_conflict(users[data], wanted) for data in {obj.data for obj in wanted}}
    for row, obj in enumerate(targets.items):
        if obj.data and obj in wanted and (reason := conflicts[obj.data]):
            found[row] = Cause("shared-data", f"its data '{obj.data.name}' {reason}")
    return found


def _shared_data_conflict(users: list[Object], changes: dict[Object, Array]) -> str | None:
    """Data can rotate only once, so all of its users must ask for the same change."""
    for user in users:
        if user not in changes:
            return f"is also used by '{user.name}', which would move; select that too, or make it single-user"
    first = changes[users[0]]
    for user in users:
        if linear.gap(changes[user], first) > NOISE * (1 + np.abs(first[:3, 3]).max()):
            advice = "make it single-user, or try Local space with Individual Origins"
            return f"would need different rotations for '{users[0].name}' and '{user.name}'; {advice}"
    return None


def bake(targets: Objects, rows: list[int], changes: Array, rollback: Rollback) -> None:
    """Data that several of the rows share is changed once."""
    one_user = {targets.items[row].data: row for row in rows if targets.items[row].data}
    users = geometry.users_by_data()
    with keeping_unkeyed_poses(targets.view_layer, rollback):
        for data, row in one_user.items():
            geometry.bake(targets.items[row], changes[row], users[data], rollback)


def bake_each(changes: Mapping[Object, Array], rollback: Rollback) -> dict[Object, Cause]:
    """Users of one data-block that need different changes get copies of it. Returns a note for those."""
    notes: dict[Object, Cause] = {}
    for data, users in geometry.users_by_data().items():
        if data is None or changes.keys().isdisjoint(users):
            continue
        groups = _alike([user for user in users if user in changes], changes)
        is_needed_as_it_is = any(user.users and user not in changes for user in users)
        for group in groups if is_needed_as_it_is else groups[1:]:
            copy = data.copy()
            rollback.on_undo(partial(bpy.data.batch_remove, [copy]))
            for user in group:
                rollback.set(user, "data", copy)
            reason = (
                f"other objects use its data '{data.name}' differently, so it now has the copy '{copy.name}'"
            )
            notes |= dict.fromkeys(group, Cause("data-copied", reason))
        for group in groups:
            geometry.bake(group[0], changes[group[0]], group, rollback)
    return notes


def _alike(users: list[Object], changes: Mapping[Object, Array]) -> list[list[Object]]:
    """In groups whose changes agree as well as float32 can tell."""
    groups: dict[tuple[float, ...], list[Object]] = defaultdict(list)
    for user in users:
        size = geometry.size_of(changes[user])
        numbers = np.append(changes[user][:3, :3] / size, np.log(size))
        groups[tuple(np.rint(numbers / NOISE).tolist())].append(user)
    return list(groups.values())
