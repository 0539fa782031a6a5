"""Pose bones as targets."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from bpy.types import Armature, PoseBone
from mathutils import Matrix

from ...core import linear
from ...core.arrays import Array, Indices, Mask
from ...core.report import Cause
from ..data.bulk import Table
from ..data.items import name_of, owner_of, present, world_matrix
from .base import Selection
from .transformable import Frames, Transformable

# Far enough that float32 loses nothing of the step to the bone's own position.
_PROBE = 2.0**50

_REST_POSITION = Cause("rest-position", "its armature is in Rest Position", "switch it to Pose Position")


class PoseBones(Transformable):
    items: Sequence[PoseBone]
    has_deltas = False

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self.items = cast(Sequence[PoseBone], selection.items)
        self.table, self.names = Table(self.items), [name_of(bone) for bone in self.items]

    def world_matrices(self, rows: Indices) -> Array:
        return np.array([world_matrix(self.items[row]) for row in rows])

    def parent_matrices(self, rows: Indices) -> Array:
        bones = (self.items[row] for row in rows.tolist())
        return np.array([world_matrix(bone.parent or owner_of(bone)) for bone in bones])

    def parent_frames(self, rows: Indices) -> Frames:
        frames = np.array([_frames(self.items[row]) for row in rows])
        return Frames(frames[:, 0], frames[:, 1], np.ones(len(rows), dtype=bool))

    def read_only(self) -> dict[int, Cause]:
        armatures = (cast(Armature, owner_of(bone).data) for bone in self.items)
        resting = (row for row, armature in enumerate(armatures) if armature.pose_position == "REST")
        return dict.fromkeys(resting, _REST_POSITION) | super().read_only()

    def connected(self) -> Mask:
        return np.array([present(bone.bone).use_connect for bone in self.items], dtype=bool)


def _frames(pose_bone: PoseBone) -> tuple[Array, Array]:
    """The frames of a bone's rotation and location, as Blender's own inheritance rules give them."""
    bone, parent = present(pose_bone.bone), pose_bone.parent

    def posed(basis: Matrix) -> Matrix:
        if not parent:
            return bone.convert_local_to_pose(basis, bone.matrix_local)
        parent_rest = present(parent.bone).matrix_local
        return bone.convert_local_to_pose(
            basis, bone.matrix_local, parent_matrix=parent.matrix, parent_matrix_local=parent_rest
        )

    steps = (np.eye(3) * _PROBE).tolist()
    probes = np.array([posed(Matrix.Translation(step)) for step in steps], dtype=np.float64)
    rotation, location = probes[0, :3, :3], probes[:, :3, 3].T / _PROBE
    if parent and bone.inherit_scale == "ALIGNED":  # The parent's scale comes after the bone's rotation.
        rotation = linear.unit_columns(rotation)
    armature = world_matrix(owner_of(pose_bone))[:3, :3]
    return armature @ rotation, armature @ location
