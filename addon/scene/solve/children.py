"""Keeps the children of objects in place while the objects' data or origins rotate."""

from collections import defaultdict
from collections.abc import Iterable

import bpy
import numpy as np
from bpy.types import ChildOfConstraint, Object, ViewLayer

from ...core import linear
from ...core.arrays import Array
from ..data.dependencies import is_full_child_of
from ..data.hierarchy import Hierarchy
from ..data.items import Item, active_constraints, pose_bones_of, world_matrix
from ..data.rollback import Rollback
from ..data.tolerances import NOISE, position_tolerance, same_axes
from ..report import Cause
from ..targets.transformable import ParentInverse

_ON_DATA = ("BONE", "VERTEX", "VERTEX_3")


class Children:
    """The objects that hang on some parents, by parenting or by a Child Of."""

    def __init__(self, parents: Iterable[Object]) -> None:
        self.objects: dict[Object, None] = {}
        # For each parent, the matrices that stand between its origin and a child.
        self._inverses: dict[Object, list[ParentInverse]] = defaultdict(list)
        self._linked: dict[Object, Object] = {}
        parents = set(parents)
        for obj in bpy.data.objects:
            if obj.parent and obj.parent in parents:
                self._add(obj, obj.parent, ParentInverse(obj), on_origin=obj.parent_type not in _ON_DATA)
            items: list[Item] = [obj, *pose_bones_of(obj)]
            for constraint in (it for item in items for it in active_constraints(item)):
                if (
                    isinstance(constraint, ChildOfConstraint)
                    and constraint.target
                    and constraint.target in parents
                ):
                    on_origin = is_full_child_of(constraint) and not constraint.subtarget
                    self._add(obj, constraint.target, ParentInverse(constraint), on_origin)

    def _add(self, child: Object, parent: Object, parent_inverse: ParentInverse, on_origin: bool) -> None:
        self.objects[child] = None
        if on_origin:
            self._inverses[parent].append(parent_inverse)
        if child.is_property_readonly("matrix_parent_inverse"):
            self._linked[parent] = child

    def obstacle(self, parent: Object) -> Cause | None:
        if child := self._linked.get(parent):
            return Cause(
                "linked", f"its child '{child.name}' comes from a library, and cannot be kept in place"
            )
        return None

    def world_matrices(self) -> dict[Object, Array]:
        return {child: world_matrix(child) for child in self.objects}

    def compensate(self, parent: Object, change: Array, rollback: Rollback) -> None:
        """For a parent whose origin has rotated: give its children the change that its data took."""
        for parent_inverse in self._inverses.get(parent, ()):
            parent_inverse.write(change @ parent_inverse.read(), rollback)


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
