"""Pose bones as targets."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from mathutils import Matrix

from ...core import linear
from ...core.arrays import Array, Indices
from ..data.bulk import Table
from ..query.wireframe import LINES_EACH, Wireframe, bone_lines, sample
from .posable import Posable
from .transformable import Frames

# Far enough that float32 loses nothing of the step to the bone's own position.
_PROBE = 2.0**50


def world_matrix(bone: Any) -> Array:
    return np.array(bone.id_data.matrix_world, dtype=np.float64) @ np.array(bone.matrix, dtype=np.float64)


class PoseBones(Posable):
    kind = "pose bones"
    has_deltas = False

    def __init__(self, context: Any, bones: Sequence[Any]) -> None:
        super().__init__(context, Table(bones), [f"{bone.id_data.name}/{bone.name}" for bone in bones])

    def owners(self) -> Sequence[Any]:
        return list(dict.fromkeys(bone.id_data for bone in self.things))

    def world_matrices(self, rows: Indices) -> Array:
        return np.array([world_matrix(self.things[row]) for row in rows])

    def parent_matrices(self) -> Array:
        return np.array(
            [world_matrix(bone.parent) if bone.parent else bone.id_data.matrix_world for bone in self.things],
            dtype=np.float64,
        )

    def parent_frames(self, rows: Indices) -> Frames:
        frames = np.array([_frames(self.things[row]) for row in rows])
        return Frames(frames[:, 0], frames[:, 1], np.ones(len(rows), dtype=bool))

    def refusals(self) -> dict[int, str]:
        resting = (row for row, bone in enumerate(self.things) if bone.id_data.data.pose_position == "REST")
        return dict.fromkeys(resting, "its armature is in Rest Position") | super().refusals()

    def pinned(self) -> dict[int, str]:
        connected = (row for row, bone in enumerate(self.things) if bone.bone.use_connect)
        return dict.fromkeys(connected, "it is connected to its parent")

    def active_origin(self) -> Array | None:
        active = self.view_layer.objects.active
        armature = active if active in self.owners() else self.owners()[0]
        bone = armature.data.bones.active
        return None if bone is None else world_matrix(armature.pose.bones[bone.name])[:3, 3]

    def wireframe(self, most_lines: int) -> Wireframe:
        rows = sample(len(self.rows), most_lines // LINES_EACH)
        shapes = [bone_lines(self.world[row], self.things[row].bone.length) for row in rows]
        return Wireframe.of_items(rows, shapes, len(rows) == len(self.rows))


def _frames(pose_bone: Any) -> tuple[Array, Array]:
    """The frames of a bone's rotation and location, as Blender's own inheritance rules give them."""
    bone, parent = pose_bone.bone, pose_bone.parent
    above = (
        {"parent_matrix": parent.matrix, "parent_matrix_local": parent.bone.matrix_local} if parent else {}
    )
    probes = [Matrix.Translation(step) for step in (np.eye(3) * _PROBE).tolist()]
    posed = np.array(
        [bone.convert_local_to_pose(probe, bone.matrix_local, **above) for probe in probes], dtype=float
    )
    rotation, location = posed[0, :3, :3], posed[:, :3, 3].T / _PROBE
    if parent and bone.inherit_scale == "ALIGNED":  # The parent's scale comes after the bone's rotation.
        rotation = linear.unit_columns(rotation)
    armature = np.array(pose_bone.id_data.matrix_world, dtype=np.float64)[:3, :3]
    return armature @ rotation, armature @ location
