"""Apply with X-Axis Mirror in Edit Mode on armatures: the other side takes the mirrored ends and roll."""

from typing import NamedTuple, cast

import numpy as np
from bpy.types import Armature, EditBone
from bpy.utils import flip_name

from ...core.arrays import Array
from ...core.report import Remark, Report, add_remarks
from ..data import bulk
from ..data.rollback import Rollback
from ..data.tolerances import NOISE
from ..run import transaction
from ..settings import Request
from ..targets.base import Selection
from ..targets.edit_bones import HEAD, TAIL, EditBones, EditedArmature
from .rotate_edit_bones import lock_reason, rotate_edit_bones

_FLIP = np.array([-1.0, 1, 1])
# What Blender's Rotate copies to the other side along with the ends, and with which sign.
_SETTINGS = {
    **dict.fromkeys(("head_radius", "tail_radius", "envelope_distance", "envelope_weight"), 1),
    **dict.fromkeys(("bbone_segments", "bbone_x", "bbone_z", "bbone_easein", "bbone_easeout"), 1),
    **dict.fromkeys(("bbone_curveinz", "bbone_curveoutz", "bbone_scalein", "bbone_scaleout"), 1),
    **dict.fromkeys(("bbone_curveinx", "bbone_curveoutx", "bbone_rollin", "bbone_rollout"), -1),
}


class _Bones(NamedTuple):
    ends: Array
    roll: Array

    @classmethod
    def read(cls, armature: EditedArmature) -> "_Bones":
        return cls(armature.read_ends(), bulk.get(armature.bones, "roll", np.float32).astype(np.float64))


def rotate_mirrored_edit_bones(selection: Selection, request: Request) -> Report:
    if not any(cast(Armature, obj.data).use_mirror_x for obj in selection.objects()):
        return rotate_edit_bones(selection, request)
    with transaction(selection) as runner:
        mirrored = [(it, _Bones.read(it)) for it in EditBones(selection).edited if it.data.use_mirror_x]
        report = rotate_edit_bones(selection, request)
        for armature, old in mirrored:
            _mirror(armature, old, report, runner.rollback)
    return report


def _mirror(armature: EditedArmature, old: _Bones, report: Report, rollback: Rollback) -> None:
    """Bone by bone as in Blender, so where both sides are selected, the one that comes first leads."""
    bones, joints, rotated = list(armature.bones), armature.joints, _Bones.read(armature)
    rows = {bone.name: row for row, bone in enumerate(bones)}
    locked = set(joints[bulk.get(armature.bones, "lock", np.bool_)].ravel().tolist())
    changed = (rotated.ends != old.ends).any(axis=(1, 2)) | (rotated.roll != old.roll)
    places, roll = rotated.ends.reshape(-1, 3).copy(), rotated.roll.copy()  # `places` go by joint
    moved = np.zeros(len(places), dtype=bool)
    turned, remarks = [], []
    for row in np.flatnonzero(changed).tolist():
        other = rows.get(flip_name(bones[row].name), row)
        if other == row:
            continue
        name, selected = f"{armature.obj.name}/{bones[other].name}", armature.selected[row]
        shared = selected & (joints[row] == joints[other])
        sources, targets = joints[row, selected & ~shared], joints[other, selected & ~shared]
        goals = places[sources] * _FLIP
        shifted = targets[np.abs(goals - places[targets]).max(axis=-1) > 0]
        if bones[other].lock or locked.intersection(shifted.tolist()):
            reason = lock_reason(bones[other].lock)
            remarks.append(Remark(name, "not-mirrored" if changed[other] else "locked", reason))
            continue
        places[targets], moved[targets], roll[other] = goals, True, -roll[row]
        turned.append(name)
        if (np.abs(places[joints[row, shared], 0]) > NOISE).any():
            reason = (
                f"it shares a joint with '{bones[row].name}', which is off the mirror plane; "
                "move that joint to X = 0"
            )
            remarks.append(Remark(name, "not-mirrored", reason))
        if not _have_mirrored_settings(bones[row], bones[other]):
            remarks.append(Remark(name, "mirror", "it keeps its own envelope and Bendy Bone settings"))

    ends = np.where(moved[joints][..., None], places[joints], rotated.ends)
    rollback.on_undo(armature.data.update_tag)
    for end, name in ((HEAD, "head"), (TAIL, "tail")):
        bulk.replace(armature.bones, name, rotated.ends[:, end], ends[:, end], rollback)
    bulk.replace(armature.bones, "roll", rotated.roll, roll, rollback)
    armature.data.update_tag()
    report.turned = list(dict.fromkeys(report.turned + turned))
    add_remarks(report, [remark for remark in remarks if remark not in report.skipped])


def _have_mirrored_settings(bone: EditBone, other: EditBone) -> bool:
    return all(
        np.allclose(np.array(getattr(bone, name)) * sign, getattr(other, name), rtol=NOISE)
        for name, sign in _SETTINGS.items()
    )
