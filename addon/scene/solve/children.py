"""Keeps the children of objects in place while the objects' data or origins turn."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np

from ...core import linear
from ...core.arrays import Array
from ..data.bulk import as_matrix
from ..data.dependencies import constraints_of, is_whole_child_of
from ..data.hierarchy import Hierarchy
from ..data.rollback import Rollback
from ..report import Remark
from ..targets.transformable import Transformable, revealed
from .motion import NOISE, position_tolerance, same_axes

_ON_DATA = ("BONE", "VERTEX", "VERTEX_3")


class Children:
    def __init__(self, targets: Transformable) -> None:
        self._targets, parents = targets, set(targets.things)
        # For each parent: the owner and name of each matrix that stands between it and a child.
        self._holders: dict[Any, list[tuple[Any, str]]] = {}
        self._linked: dict[Any, Any] = {}
        self._goals: dict[Any, Array] = {}
        for obj in bpy.data.objects:
            if obj.parent in parents:
                self._add(obj, obj.parent, (obj, "matrix_parent_inverse"), obj.parent_type not in _ON_DATA)
            for node in (obj, *(obj.pose.bones if obj.pose else ())):
                for constraint in constraints_of(node):
                    if constraint.type == "CHILD_OF" and constraint.target in parents:
                        plain = is_whole_child_of(constraint) and not constraint.subtarget
                        self._add(obj, constraint.target, (constraint, "inverse_matrix"), plain)

    def _add(self, child: Any, parent: Any, holder: tuple[Any, str], follows_origin: bool) -> None:
        self._goals[child] = np.eye(4)
        if follows_origin:
            self._holders.setdefault(parent, []).append(holder)
        if child.is_property_readonly("matrix_parent_inverse"):
            self._linked[parent] = child

    def obstacle(self, parent: Any) -> str | None:
        child = self._linked.get(parent)
        return (
            None
            if child is None
            else f"its child '{child.name}' comes from a library, and cannot be kept in place"
        )

    @contextmanager
    def watched(self) -> Iterator[None]:
        with revealed(list(self._goals), self._targets.scene, self._targets.view_layer):
            self._goals = {child: _world(child) for child in self._goals}
            yield

    def undo_turns(self, turned: dict[Any, tuple[Array, Array]], rollback: Rollback) -> None:
        """For each object whose origin turned: its turn in the world, and the change that its data took."""
        for obj, (turn, change) in turned.items():
            if obj in self._goals:
                self._goals[obj] = turn @ self._goals[obj]
            for owner, name in self._holders.get(obj, ()):
                rollback.set(owner, name, as_matrix(change @ np.array(getattr(owner, name))))

    def put_back(self, rollback: Rollback) -> list[Remark]:
        """Return the children that hang on bones or vertices, from the top down. Names those that moved."""
        children = list(self._goals)
        if not children:
            return []
        self._targets.view_layer.update()
        for rows in Hierarchy(children).levels():
            moved = [children[row] for row in rows if self._has_moved(children[row])]
            for child in moved:
                self._return(child, rollback)
            if moved:
                self._targets.view_layer.update()
        reason = "it follows a turned object, and could not be kept in place"
        return [Remark(child.name, reason) for child in children if self._has_moved(child)]

    def _has_moved(self, child: Any) -> bool:
        world, goal = _world(child), self._goals[child]
        in_place = np.abs(world[:3, 3] - goal[:3, 3]).max() <= 2 * position_tolerance(np.abs(goal).max())
        return not (in_place and same_axes(world[:3, :3], goal[:3, :3], 2 * NOISE))

    def _return(self, child: Any, rollback: Rollback) -> None:
        world, basis = _world(child), np.array(child.matrix_basis, dtype=np.float64)
        constraints = constraints_of(child)
        if linear.is_flat(world[:3, :3]) or not all(map(is_whole_child_of, constraints)):
            return
        owner, name = (child, "matrix_parent_inverse") if child.parent else (constraints[0], "inverse_matrix")
        correction = basis @ np.linalg.inv(world) @ self._goals[child] @ np.linalg.inv(basis)
        rollback.set(owner, name, as_matrix(np.array(getattr(owner, name)) @ correction))


def _world(obj: Any) -> Array:
    return np.array(obj.matrix_world, dtype=np.float64)
