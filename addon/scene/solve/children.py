"""Keeps the children of objects in place while the objects' data or origins rotate."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import ChildOfConstraint, Object, PoseBone, ViewLayer

from ...core import linear
from ...core.arrays import Array
from ...core.report import Cause
from ..data import geometry
from ..data.dependencies import is_full_child_of, uses_all_channels
from ..data.hierarchy import Hierarchy
from ..data.items import Item, active_constraints, bone_or_object, pose_bones_of, present, world_matrix
from ..data.rollback import Rollback
from ..data.tolerances import NOISE, position_tolerance, same_axes
from ..targets.transformable import ParentInverse


class Link(NamedTuple):
    """The matrix between a parent and a child."""

    parent_inverse: ParentInverse
    on_origin: bool  # or else on a bone or on three vertices, which rotate with the data

    def compensated(self, change: Array) -> Array:
        """What keeps the child in place once the parent's data has taken a change, and its origin not."""
        handed_on = change if self.on_origin else np.diag([*[geometry.size_of(change)] * 3, 1.0])
        return handed_on @ self.parent_inverse.read()


def link_to_parent(obj: Object) -> Link | None:
    """A single vertex hands on neither rotation nor scale."""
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
            # One that is off now may be on at other frames.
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
        # A bone's Child Of stands in for the bone's own armature, whose change it must undo.
        for constraint in _child_ofs(pose_bones_of(parent)):
            if constraint.target and constraint.owner_space == "POSE":
                inverse = ParentInverse(constraint)
                inverse.write(inverse.read() @ np.linalg.inv(change), rollback)


def _child_ofs(items: Iterable[Item]) -> list[ChildOfConstraint]:
    return [it for item in items for it in item.constraints if isinstance(it, ChildOfConstraint)]


def _link_to_target(constraint: ChildOfConstraint) -> Link | None:
    """No matrix makes up for a Child Of that leaves channels out, or that follows a vertex group."""
    if not uses_all_channels(constraint) or (
        constraint.subtarget and present(constraint.target).pose is None
    ):
        return None
    return Link(ParentInverse(constraint), on_origin=not constraint.subtarget)


def put_back(goals: dict[Object, Array], view_layer: ViewLayer, rollback: Rollback) -> None:
    """Return the children that hang on bones or vertices, from the top down."""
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
