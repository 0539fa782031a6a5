"""Objects as targets."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ...core import linear
from ...core.arrays import Array, Indices
from ..data.bulk import ObjectTable
from ..data.dependencies import constraints_of
from ..data.rollback import Rollback
from ..operations import affect
from ..query.wireframe import LINES_EACH, Wireframe, object_lines, sample
from ..report import Progress, Remark, Report, no_progress
from ..settings import Request, Timing
from .posable import Posable
from .transformable import Frames


class Objects(Posable):
    kind = "objects"
    has_deltas = True

    def __init__(self, context: Any, objects: Sequence[Any]) -> None:
        super().__init__(context, ObjectTable(objects), [obj.name for obj in objects])

    def _turn(self, turn: Request, rollback: Rollback, progress: Progress) -> Report:
        if turn.affect == "DATA":
            return affect.turn_data(self, turn, rollback)
        if turn.affect == "ORIGIN":
            return affect.turn_origins(self, turn, rollback, progress)
        return self._minding_instances(super()._turn(turn, rollback, progress))

    def animate(self, turn: Request, timing: Timing, progress: Progress = no_progress) -> Report:
        return self._minding_instances(super().animate(turn, timing, progress))

    def _minding_instances(self, report: Report) -> Report:
        """An instance shows its collection's objects as they stand in the world, times its own matrix."""
        if not bpy.data.collections:
            return report
        turned, doubled = set(report.turned), dict[Any, bool]()
        for name, obj in zip(self.names, self.things, strict=True):
            if (shown := obj.instance_collection) and obj.instance_type == "COLLECTION" and name in turned:
                if shown not in doubled:
                    doubled[shown] = any(it.name in turned and not it.library for it in shown.all_objects)
                if doubled[shown]:
                    cause = f"objects of the collection '{shown.name}', which it instances, turned too"
                    report.warnings.append(
                        Remark(name, f"{cause}, so they show turned twice; leave them out")
                    )
        return report

    def owners(self) -> Sequence[Any]:
        return self.things

    def world_matrices(self, rows: Indices) -> Array:
        return self.table.read("matrix_world", rows)

    def parent_matrices(self) -> Array:
        return self._parent_matrices(self.rows)[0]

    def _parent_matrices(self, rows: Indices) -> tuple[Array, Indices]:
        """Also the places in `rows` that have a parent."""
        parents = [self.things[row].parent for row in rows.tolist()]
        places = np.flatnonzero([parent is not None for parent in parents])
        matrices = linear.identities(len(rows), 4)
        if len(places):
            table = ObjectTable([parents[place] for place in places])
            matrices[places] = table.read("matrix_world", np.arange(len(places)))
        return matrices, places

    def parent_frames(self, rows: Indices) -> Frames:
        matrices, places = self._parent_matrices(rows)
        frames, known = matrices[:, :3, :3], np.ones(len(rows), dtype=bool)
        for place, row in zip(places.tolist(), rows[places].tolist(), strict=True):
            obj = self.things[row]
            if obj.parent_type == "VERTEX":
                frames[place] = np.eye(3)
            elif obj.parent_type == "BONE" and (
                bone := obj.parent.pose and obj.parent.pose.bones.get(obj.parent_bone)
            ):
                relative = bone.bone.use_relative_parent
                frames[place] = (
                    frames[place] @ np.array(bone.matrix_channel if relative else bone.matrix)[:3, :3]
                )
            elif obj.parent_type == "VERTEX_3" or (obj.parent.type == "CURVE" and obj.parent.data.use_path):
                known[place] = False
        if len(places):
            frames[places] = (
                frames[places] @ self.table.read("matrix_parent_inverse", rows[places])[:, :3, :3]
            )
        return Frames(frames, frames, known)

    def shear_holder(self, row: int) -> tuple[Any, str] | None:
        obj = self.things[row]
        if obj.parent is not None:
            return obj, "matrix_parent_inverse"
        return next(((c, "inverse_matrix") for c in constraints_of(obj)[:1] if c.type == "CHILD_OF"), None)

    def active_origin(self) -> Array | None:
        active = self.view_layer.objects.active
        return None if active is None else np.array(active.matrix_world.translation)

    def wireframe(self, most_lines: int) -> Wireframe:
        rows = sample(len(self.rows), most_lines // LINES_EACH)
        shapes, complete = [], len(rows) == len(self.rows)
        for row in rows:
            evaluated = self.things[row].evaluated_get(self.view_layer.depsgraph)
            lines, whole = object_lines(evaluated, most_lines // len(rows))
            shapes.append(linear.carry(self.world[row], lines))
            complete &= whole
        return Wireframe.of_items(rows, shapes, complete)
