"""Objects as targets."""

from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np
from bpy.types import ChildOfConstraint, Curve, Object, PoseBone

from ...core import linear
from ...core.arrays import Array, Indices, Mask
from ..data.bulk import ObjectTable
from ..data.items import active_constraints, bone_or_object, present
from .base import Selection
from .transformable import Frames, ParentInverse, Transformable


class Objects(Transformable):
    items: Sequence[Object]
    has_deltas = True

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self.items = cast(Sequence[Object], selection.items)
        self.table, self.names = ObjectTable(self.items), [obj.name for obj in self.items]

    def evaluate(self) -> None:
        """A rigid body under another is in a dependency cycle, and follows its parent one update late."""
        super().evaluate()
        for obj in self._nested_rigid_bodies:
            obj.update_tag(refresh={"OBJECT"})
        if self._nested_rigid_bodies:
            super().evaluate()

    @cached_property
    def _nested_rigid_bodies(self) -> list[Object]:
        children = (self.items[row] for row in np.flatnonzero(self.hierarchy.level > 0).tolist())
        return [obj for obj in children if obj.rigid_body]

    def world_matrices(self, rows: Indices) -> Array:
        return self.table.read("matrix_world", rows)

    def parent_matrices(self, rows: Indices) -> Array:
        return self._parent_matrices(rows)[0]

    @cached_property
    def _has_parent(self) -> Mask:
        return np.isin(self.rows, self.hierarchy.children)

    def _parent_matrices(self, rows: Indices) -> tuple[Array, Indices]:
        """Also the places in `rows` that have a parent."""
        places = np.flatnonzero(self._has_parent[rows])
        matrices = linear.identities(len(rows), 4)
        if len(places):
            table = ObjectTable([present(self.items[row].parent) for row in rows[places].tolist()])
            matrices[places] = table.read("matrix_world", np.arange(len(places)))
        return matrices, places

    def parent_frames(self, rows: Indices) -> Frames:
        matrices, places = self._parent_matrices(rows)
        frames, known = matrices[:, :3, :3], np.ones(len(rows), dtype=bool)
        for place, row in zip(places.tolist(), rows[places].tolist(), strict=True):
            obj = self.items[row]
            parent = present(obj.parent)
            bone = bone_or_object(parent, obj.parent_bone) if obj.parent_type == "BONE" else None
            if obj.parent_type == "VERTEX":
                frames[place] = np.eye(3)
            elif isinstance(bone, PoseBone):
                pose = bone.matrix_channel if present(bone.bone).use_relative_parent else bone.matrix
                frames[place] = frames[place] @ np.array(pose)[:3, :3]
            elif obj.parent_type == "VERTEX_3" or _is_path(parent):
                known[place] = False
        if len(places):
            inverses = self.table.read("matrix_parent_inverse", rows[places])
            frames[places] = frames[places] @ inverses[:, :3, :3]
        return Frames(frames, frames, known)

    def parent_inverse(self, row: int) -> ParentInverse | None:
        obj = self.items[row]
        if obj.parent is not None:
            return ParentInverse(obj)
        first = next(iter(active_constraints(obj)), None)
        return ParentInverse(first) if isinstance(first, ChildOfConstraint) else None


def _is_path(obj: Object) -> bool:
    return obj.type == "CURVE" and cast(Curve, obj.data).use_path
