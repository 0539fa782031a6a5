"""The change that objects' data must take for a rotation, and how their children and hooks stay in place."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from functools import partial
from typing import NamedTuple, cast

import bpy
import numpy as np
from bpy.types import ChildOfConstraint, HookModifier, Object, PoseBone, ViewLayer

from ...core import linear
from ...core.arrays import Array
from ...core.report import Cause, Skip
from ..data import geometry
from ..data.bulk import as_matrix, stored
from ..data.geometry import size_of
from ..data.hierarchy import Hierarchy, is_full_child_of, uses_all_channels
from ..data.items import Item, active_constraints, bone_or_object, pose_bones_of, present, world_matrix
from ..data.rollback import Rollback
from ..data.tolerances import NOISE, position_tolerance, same_axes
from ..keys.unkeyed import keeping_unkeyed_poses
from ..readers.change import Adjustment, Aspect, Change
from ..readers.rule import AxisReaders, adjust
from ..settings import Request
from ..targets.transformable import NOT_FINITE, ZERO_SCALE, Objects, ParentInverse

_HOOKS = ("HOOK", "GREASE_PENCIL_HOOK")


def in_own_space(targets: Objects, request: Request, rotations: Array, pivots: Array) -> Array:
    """Rotations about pivots in the world, as 4x4 matrices in each object's own space."""
    frames = linear.unflattened(linear.without_residue(targets.world[:, :3, :3]))
    local_pivots = linear.apply(linear.inverse(frames), pivots - targets.origins())
    return linear.affine(
        geometry.local_rotation(frames, rotations, request.steps), local_pivots, local_pivots
    )


class DataPlan(NamedTuple):
    obstacles: dict[int, Cause]  # the rows whose data cannot take its change
    adjustments: dict[int, list[Adjustment]]  # of the settings that follow each row


def plan(
    targets: Objects,
    request: Request,
    changes: Array,
    children: "Children",
    readers: AxisReaders,
    skipped: Container[int],
) -> DataPlan:
    """For all rows but those that are skipped already."""
    found: dict[int, Cause] = {}
    adjustments: dict[int, list[Adjustment]] = {}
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
        else:
            try:
                adjustments[row] = readers.adjustments(obj, _as_change(changes[row], request))
                wanted[obj] = changes[row]
            except Skip as skip:
                found[row] = skip.cause

    users = {data: [it for it in objects if it.users] for data, objects in geometry.users_by_data().items()}
    conflicts = {
        data: _shared_data_conflict(users[data], wanted) for data in {obj.data for obj in wanted} if data
    }
    for row, obj in enumerate(targets.items):
        if obj.data and obj in wanted and (reason := conflicts[obj.data]):
            found[row] = Cause("shared-data", f"its data '{obj.data.name}' {reason}")
    return DataPlan(found, adjustments)


def _as_change(matrix: Array, request: Request) -> Change:
    if request.affect == "DATA":
        return Change(matrix, keeps_axes=True)
    values: dict[Aspect, Aspect] = {"rotation": "rotation values", "origin": "location values"}
    return Change(matrix, [values[it] for it in Change(matrix).aspects if it in values])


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


def bake(targets: Objects, rows: list[int], changes: Array, planned: DataPlan, rollback: Rollback) -> None:
    """Bake each row's change into its data. Data that several of the rows share is changed once."""
    one_user = {targets.items[row].data: row for row in rows if targets.items[row].data}
    users = geometry.users_by_data()
    adjust((it for row in rows for it in planned.adjustments[row]), rollback)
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
    """Group the users whose changes agree as well as float32 can tell."""
    groups: dict[tuple[float, ...], list[Object]] = defaultdict(list)
    for user in users:
        size = geometry.size_of(changes[user])
        numbers = np.append(changes[user][:3, :3] / size, np.log(size))
        groups[tuple(np.rint(numbers / NOISE).tolist())].append(user)
    return list(groups.values())


class Link(NamedTuple):
    """The matrix between a parent and a child."""

    parent_inverse: ParentInverse
    on_origin: bool  # or else on a bone or on three vertices, which rotate with the data

    def compensated(self, change: Array) -> Array:
        """The parent inverse that keeps the child in place after the parent's data has taken a change."""
        handed_on = change if self.on_origin else np.diag([*[geometry.size_of(change)] * 3, 1.0])
        return handed_on @ self.parent_inverse.read()


def link_to_parent(obj: Object) -> Link | None:
    """None without a parent, or on a single vertex, which passes on neither rotation nor scale."""
    if obj.parent is None or obj.parent_type == "VERTEX":
        return None
    bone = bone_or_object(obj.parent, obj.parent_bone) if obj.parent_type == "BONE" else None
    on_bone = isinstance(bone, PoseBone) and not present(bone.bone).use_relative_parent
    return Link(ParentInverse(obj), on_origin=not (on_bone or obj.parent_type == "VERTEX_3"))


class Children:
    """The objects that hang on some parents, by parenting or by a Child Of."""

    def __init__(self, parents: Iterable[Object]) -> None:
        self.objects: dict[Object, None] = {}
        self._links: dict[Object, list[Link]] = defaultdict(list)
        self._linked: dict[Object, Object] = {}
        parents = set(parents)
        for obj in bpy.data.objects:
            if obj.parent and obj.parent in parents:
                self._add(obj, obj.parent, link_to_parent(obj))
            # Include disabled constraints, which may be enabled at other frames.
            for constraint in _child_ofs([obj, *pose_bones_of(obj)]):
                if constraint.target and constraint.target in parents:
                    self._add(obj, constraint.target, _link_to_target(constraint))

    def _add(self, child: Object, parent: Object, link: Link | None) -> None:
        self.objects[child] = None
        if link:
            self._links[parent].append(link)
        if child.is_property_readonly("matrix_parent_inverse"):
            self._linked[parent] = child

    def obstacle(self, parent: Object) -> Cause | None:
        if child := self._linked.get(parent):
            return Cause(
                "linked",
                f"its child '{child.name}' comes from a library, and cannot be kept in place",
                "make the child local and try again",
            )
        return None

    def world_matrices(self) -> dict[Object, Array]:
        return {child: world_matrix(child) for child in self.objects}

    def compensate(self, parent: Object, change: Array, rollback: Rollback) -> None:
        """For a parent whose origin has rotated: give its children the change that its data took."""
        for link in self._links.get(parent, ()):
            link.parent_inverse.write(link.compensated(change), rollback)
        # A bone's Child Of replaces the bone's own armature as its frame, so it must undo that one's change.
        for constraint in _child_ofs(pose_bones_of(parent)):
            if constraint.target and constraint.owner_space == "POSE":
                inverse = ParentInverse(constraint)
                inverse.write(inverse.read() @ np.linalg.inv(change), rollback)


def _child_ofs(items: Iterable[Item]) -> list[ChildOfConstraint]:
    return [it for item in items for it in item.constraints if isinstance(it, ChildOfConstraint)]


def _link_to_target(constraint: ChildOfConstraint) -> Link | None:
    """None if the Child Of leaves channels out or follows a vertex group: no matrix makes up for that."""
    follows_vertex_group = constraint.subtarget and present(constraint.target).pose is None
    if follows_vertex_group or not uses_all_channels(constraint):
        return None
    return Link(ParentInverse(constraint), on_origin=not constraint.subtarget)


def put_back(goals: dict[Object, Array], view_layer: ViewLayer, rollback: Rollback) -> None:
    """Move children on bones or vertices back to their old world matrices, from the top down."""
    children = list(goals)
    if not children:
        return
    view_layer.update()
    for rows in Hierarchy(children).levels():
        moved = [child for child in (children[row] for row in rows) if _has_moved(child, goals[child])]
        for child in moved:
            _move_to(child, goals[child], rollback)
        if moved:
            view_layer.update()


def _has_moved(child: Object, goal: Array) -> bool:
    """Both matrices carry their own rounding, hence twice the tolerance."""
    world = world_matrix(child)
    in_place = np.abs(world[:3, 3] - goal[:3, 3]).max() <= 2 * position_tolerance(np.abs(goal).max())
    return not (in_place and same_axes(world[:3, :3], goal[:3, :3], 2 * NOISE))


def _move_to(child: Object, goal: Array, rollback: Rollback) -> None:
    world, basis = world_matrix(child), np.array(child.matrix_basis, dtype=np.float64)
    constraints = active_constraints(child)
    if linear.is_flat(world[:3, :3]) or not all(map(is_full_child_of, constraints)):
        return
    holder = child if child.parent else next(iter(constraints), None)
    if isinstance(holder, Object | ChildOfConstraint):
        parent_inverse = ParentInverse(holder)
        correction = basis @ np.linalg.inv(world) @ goal @ np.linalg.inv(basis)
        parent_inverse.write(parent_inverse.read() @ correction, rollback)


def compensate_hooks(objects: Iterable[Object], changes: Mapping[Object, Array], rollback: Rollback) -> None:
    """Keep Hook modifiers working after `changes` went into the data of their objects or their targets."""
    for obj in objects:
        # Grease Pencil's Hook has the same settings.
        for hook in (cast(HookModifier, it) for it in obj.modifiers if it.type in _HOOKS):
            if not hook.object or hook.is_property_readonly("center"):
                continue
            hooked, puller = changes.get(obj), changes.get(hook.object)
            if puller is not None and hook.subtarget:  # A bone stays as it is, but for its armature's scale.
                puller = np.diag([*[size_of(puller)] * 3, 1.0])
            measured_in = puller if hook.use_falloff_uniform else hooked
            if measured_in is not None:
                rollback.set(hook, "falloff_radius", hook.falloff_radius * size_of(measured_in))
            inverse = np.array(hook.matrix_inverse, dtype=np.float64)
            if puller is not None:
                inverse = puller @ inverse
            if hooked is not None:
                inverse = inverse @ np.linalg.inv(hooked)
                rollback.set(hook, "center", stored(linear.carry(hooked, np.array(hook.center))).tolist())
            if hooked is not None or puller is not None:
                rollback.set(hook, "matrix_inverse", as_matrix(inverse))
