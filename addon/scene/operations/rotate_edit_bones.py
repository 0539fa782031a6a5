"""Apply in Edit Mode on armatures: rotates the selected bones and joints, and keeps their roll."""

import numpy as np

from ...core import axis_angle, linear, matrix
from ...core.arrays import Array, Mask
from ...core.report import Remark, Report, merge
from ..data import bulk
from ..data.rollback import Rollback
from ..data.tolerances import FOUR_STEPS
from ..run import Outcome, transaction
from ..settings import Request
from ..solve.edit_mode import LocalRotation, local_rotations
from ..targets.base import Selection
from ..targets.edit_bones import HEAD, TAIL, EditBones, EditedArmature
from ..targets.placement import place
from ..targets.transformable import ZERO_SCALE
from ..verify.promises.edit_mode import PointsRotated


def rotate_edit_bones(selection: Selection, request: Request) -> Report:
    with transaction(selection) as runner:
        targets = EditBones(selection)
        placement = place(targets, request)
        rotations = local_rotations(targets, request, placement)
        of_bones = [Report() for _ in targets.edited]
        moving = list(map(_movable_ends, targets.edited, of_bones))
        checked = [np.flatnonzero(ends[it.selected]) for it, ends in zip(targets.edited, moving, strict=True)]

        def attempt(outcome: Outcome) -> None:
            for row, (armature, rotation) in enumerate(zip(targets.edited, rotations, strict=True)):
                if rotation is None or row in outcome.left_out:
                    outcome.skipped[row] = outcome.left_out.get(row, ZERO_SCALE)
                else:
                    _write(armature, rotation, moving[row], runner.rollback)
                    outcome.changed[row] = True

        outcome = runner.run(targets.names, attempt, [PointsRotated(targets, placement, checked)])
    # The rows are armatures, but the report names the bones of those that have changed.
    report = Report(skipped=outcome.report().skipped)
    for row in outcome.changed_rows():
        merge(report, of_bones[row])
    return report


def lock_reason(is_locked_itself: bool) -> str:
    if is_locked_itself:
        return "it is locked; unlock it and try again"
    return "it is connected to a locked bone; unlock that bone and try again"


def _movable_ends(armature: EditedArmature, report: Report) -> Mask:
    """The selected heads and tails that no locked bone holds. Each bone is entered in the report."""
    selected, joints = armature.selected, armature.joints
    both_ends = selected.all(axis=1)
    named = both_ends if both_ends.any() else selected.any(axis=1)
    locked = bulk.get(armature.bones, "lock", np.bool_)
    stuck = np.logical_and(named, np.isin(joints, joints[locked]).any(axis=1))
    moving: Mask = selected & ~np.isin(joints, joints[stuck | locked])
    for row in np.flatnonzero(named).tolist():
        name = f"{armature.obj.name}/{armature.bones[row].name}"
        if stuck[row]:
            report.skipped.append(Remark(name, "locked", lock_reason(locked[row])))
            continue
        report.turned.append(name)
        if (moving[row] != selected[row]).any():
            report.warnings.append(
                Remark(
                    name,
                    "joint-held",
                    "one of its ends is held by a bone that was skipped; "
                    "unlock the locked bones to rotate it whole",
                )
            )
    return moving


def _write(armature: EditedArmature, rotation: LocalRotation, moving: Mask, rollback: Rollback) -> None:
    """In bulk, since setting one bone's end would also move its X-mirror twin."""
    bones, old_axes = armature.bones, _axes(armature)
    ends = armature.ends.copy()
    ends[armature.selected] = rotation.apply(armature.points)
    ends = np.where(moving[..., None], ends, armature.ends)
    rollback.on_undo(armature.data.update_tag)
    for end, name in ((HEAD, "head"), (TAIL, "tail")):
        bulk.replace(bones, name, armature.ends[:, end], ends[:, end], rollback)
    # Roll counts from axes that depend on the bone's direction, so ask Blender where they are now.
    twist = _twist(old_axes, _axes(armature), rotation.matrix, moving)
    roll = bulk.get(bones, "roll", np.float32)
    bulk.replace(bones, "roll", roll, roll + twist, rollback)
    armature.data.update_tag()


def _twist(old_axes: Array, axes: Array, rotation: Array, moving: Mask) -> Array:
    """The roll to add. A whole bone's Z axis rotates with it, and one with a single end moved only swings."""
    swing = axis_angle.between(old_axes[:, :, 1], axes[:, :, 1])
    old_z = old_axes[:, :, 2]
    wanted_z = np.where(moving.all(axis=1, keepdims=True), old_z @ rotation.T, matrix.rotate(swing, old_z))
    twist = np.arctan2((wanted_z * axes[:, :, 0]).sum(axis=1), (wanted_z * axes[:, :, 2]).sum(axis=1))
    return np.where(moving.any(axis=1) & (np.abs(twist) >= FOUR_STEPS), twist, 0.0)


def _axes(armature: EditedArmature) -> Array:
    return linear.unflattened(np.nan_to_num(armature.matrices()[:, :3, :3]))
