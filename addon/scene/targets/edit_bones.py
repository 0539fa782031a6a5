"""The selected bones and joints of armatures in edit mode as targets."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core import axis_angle, linear, matrix
from ...core.arrays import Array
from ..data import bulk
from ..data.rollback import Rollback
from ..query.wireframe import LINES_EACH, Wireframe, bone_lines, sample
from ..report import Remark, Report
from .edit_mode import EditTargets, Part

HEAD, TAIL = 0, 1


class ArmaturePart(Part):
    """The points are the selected ends of bones. As in Blender, a joint counts once for each bone at it."""

    def __init__(self, obj: Any, visible: set[Any]) -> None:
        super().__init__(obj)
        self.bones = obj.data.edit_bones
        bones = list(self.bones)
        index = {bone: row for row, bone in enumerate(bones)}
        self.ends = np.stack([bulk.get(self.bones, name, 3) for name in ("head", "tail")], axis=1).astype(
            float
        )
        # Ends that are one joint share a number: a connected bone's head has that of its parent's tail.
        self.joints = np.arange(2 * len(bones)).reshape(-1, 2)
        for row, bone in enumerate(bones):
            if bone.use_connect and bone.parent:
                self.joints[row, HEAD] = 2 * index[bone.parent] + TAIL
        flags = [
            [bone in visible and (bone.select or end) for end in (bone.select_head, bone.select_tail)]
            for bone in bones
        ]
        self.selected = np.isin(self.joints, self.joints[np.array(flags, dtype=bool).reshape(-1, 2)])
        self.points = self.ends[self.selected]

    def centres(self) -> Array:
        """A bone turns about its head. Connected bones stay connected, so they share the first one's."""
        centres = self.ends.reshape(-1, 3).copy()
        for row in np.flatnonzero(self.selected.all(axis=1)):
            first = row
            while self.joints[first, HEAD] % 2 == TAIL and self.selected[self.joints[first, HEAD] // 2].all():
                first = self.joints[first, HEAD] // 2
            centres[self.joints[row, TAIL]] = self.ends[first, HEAD]
        return np.asarray(centres[self.joints][self.selected])

    def active_point(self) -> Array | None:
        return None if self.bones.active is None else np.array(self.bones.active.head, dtype=np.float64)

    def move(self, rotation: Array, pivots: Array, rollback: Rollback, report: Report) -> None:
        whole = self.selected.all(axis=1)
        named = whole if whole.any() else self.selected.any(axis=1)
        locked = bulk.get(self.bones, "lock", dtype=np.bool_)
        stuck = np.logical_and(named, np.isin(self.joints, self.joints[locked]).any(axis=1))
        moving = self.selected & ~np.isin(self.joints, self.joints[stuck | locked])
        ends = self.ends.copy()
        ends[self.selected] = linear.swing(rotation, pivots, self.points)
        self._write(np.where(moving[..., None], ends, self.ends), rotation, moving, rollback)
        for row in np.flatnonzero(named).tolist():
            name = f"{self.obj.name}/{self.bones[row].name}"
            if stuck[row]:
                report.skipped.append(
                    Remark(name, "it is locked" if locked[row] else "it joins a locked bone")
                )
                continue
            report.turned.append(name)
            if (moving[row] != self.selected[row]).any():
                report.warnings.append(Remark(name, "one of its ends is held by a bone that was left"))

    def _write(self, ends: Array, rotation: Array, moving: Any, rollback: Rollback) -> None:
        """In bulk, since setting one bone's end would also move its X-mirror twin."""
        old_axes = self._axes()
        rollback.on_undo(self.obj.data.update_tag)
        for end, name in ((HEAD, "head"), (TAIL, "tail")):
            bulk.replace(
                self.bones, name, bulk.stored(self.ends[:, end]), bulk.stored(ends[:, end]), rollback
            )
        # Roll counts from axes that depend on the bone's direction, so ask Blender where they are now.
        axes = self._axes()
        swing = axis_angle.between(old_axes[:, :, 1], axes[:, :, 1])
        z = np.where(
            moving.all(axis=1)[:, None],
            old_axes[:, :, 2] @ rotation.T,
            matrix.rotate(swing, old_axes[:, :, 2]),
        )
        twist = np.arctan2((z * axes[:, :, 0]).sum(axis=1), (z * axes[:, :, 2]).sum(axis=1))
        twist[~moving.any(axis=1) | (np.abs(twist) < 5e-7)] = 0
        roll = bulk.get(self.bones, "roll")
        bulk.replace(self.bones, "roll", roll, bulk.stored(roll + twist), rollback)
        self.obj.data.update_tag()

    def matrices(self) -> Array:
        return np.asarray(
            bulk.get(self.bones, "matrix", 16).reshape(-1, 4, 4).swapaxes(1, 2), dtype=np.float64
        )

    def _axes(self) -> Array:
        return linear.unflattened(np.nan_to_num(self.matrices()[:, :3, :3]))


class EditBones(EditTargets):
    kind = "edit bones"
    parts: Sequence[ArmaturePart]

    def __init__(self, context: Any, objects: Sequence[Any]) -> None:
        visible = set(context.visible_bones or ())
        parts = (ArmaturePart(obj, visible) for obj in objects)
        super().__init__(context, [part for part in parts if len(part.points)])

    def wireframe(self, most_lines: int) -> Wireframe:
        lines, items = [], []
        for part, start in zip(self.parts, self.starts, strict=False):
            numbers = np.where(part.selected, start + np.cumsum(part.selected).reshape(-1, 2) - 1, -1)
            matrices = part.world @ part.matrices()
            for row in np.flatnonzero(part.selected.any(axis=1)).tolist():
                if part.selected[row].all():
                    lines.append(bone_lines(matrices[row], part.bones[row].length))
                    items.append(np.full((LINES_EACH, 2), numbers[row, TAIL]))
                else:
                    lines.append(linear.carry(part.world, part.ends[row])[None])
                    items.append(numbers[row][None])
        kept = sample(len(lines), most_lines // LINES_EACH)
        return Wireframe(
            np.concatenate([lines[index] for index in kept]),
            np.concatenate([items[index] for index in kept]),
            len(kept) == len(lines),
        )
