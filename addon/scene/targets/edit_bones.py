"""The selected bones and joints of armatures in Edit Mode as targets."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from bpy.types import Armature, EditBone, Object

from ...core.arrays import Array, Indices
from ..data import bulk
from .base import Selection
from .edit_mode import EditedObject, EditTargets

HEAD, TAIL = 0, 1


class EditedArmature(EditedObject):
    """The points are the selected ends of bones. As in Blender, a joint counts once for each bone at it."""

    def __init__(self, obj: Object, visible: set[EditBone]) -> None:
        super().__init__(obj)
        self.data = cast(Armature, obj.data)
        self.bones = self.data.edit_bones
        bones = list(self.bones)
        rows = {bone: row for row, bone in enumerate(bones)}
        self.ends = self.read_ends()
        # Ends that are one joint share a number: a connected bone's head has that of its parent's tail.
        self.joints = np.arange(2 * len(bones)).reshape(-1, 2)
        for row, bone in enumerate(bones):
            if bone.use_connect and bone.parent:
                self.joints[row, HEAD] = 2 * rows[bone.parent] + TAIL
        flags = [
            [bone in visible and (bone.select or end) for end in (bone.select_head, bone.select_tail)]
            for bone in bones
        ]
        self.selected = np.isin(self.joints, self.joints[np.array(flags, dtype=bool).reshape(-1, 2)])
        self.points = self.ends[self.selected]

    def centres(self) -> Array:
        """A bone rotates about its head. Connected bones stay connected, so they share the first one's."""
        centres = self.ends.reshape(-1, 3).copy()
        for row in np.flatnonzero(self.selected.all(axis=1)):
            first = row
            while self.joints[first, HEAD] % 2 == TAIL and self.selected[self.joints[first, HEAD] // 2].all():
                first = self.joints[first, HEAD] // 2
            centres[self.joints[row, TAIL]] = self.ends[first, HEAD]
        return np.asarray(centres[self.joints][self.selected])

    def active_point(self) -> Array | None:
        return None if self.bones.active is None else np.array(self.bones.active.head, dtype=np.float64)

    def read_back(self, rows: Indices) -> Array:
        return np.asarray(self.read_ends()[self.selected][rows])

    def read_ends(self) -> Array:
        """The head and the tail of each bone as they are now, (n, 2, 3)."""
        return np.stack([bulk.points(self.bones, name) for name in ("head", "tail")], axis=1)

    def matrices(self) -> Array:
        """Of all bones as they are now, in the object's own space."""
        return bulk.matrices(self.bones, "matrix")


class EditBones(EditTargets):
    edited: Sequence[EditedArmature]

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        visible = set(selection.visible_bones)
        armatures = (EditedArmature(obj, visible) for obj in selection.objects())
        self.edited = [armature for armature in armatures if len(armature.points)]
