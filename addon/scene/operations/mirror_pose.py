"""Apply with X-Mirror in Pose Mode: the bone on the other side follows each bone that rotates."""

from dataclasses import replace

import numpy as np
from bpy.types import PoseBone
from bpy.utils import flip_name

from ...core.errors import ExactRotateError
from ...core.report import Progress, Remark, Report, merge, no_progress
from ..data.items import name_of, owner_of, present
from ..data.tolerances import NOISE
from ..run import transaction
from ..settings import Request
from ..solve import mirrored_requests
from ..solve.mirrored_requests import Basis, Change, bases
from ..targets.base import Selection
from ..targets.pose_bones import PoseBones
from .set_orientation import set_orientation
from .transforms import rotate_transforms

# Blender's Rotate gives the other side the negatives of these.
_B_BONE_SETTINGS = ("bbone_curveinx", "bbone_curveoutx", "bbone_rollin", "bbone_rollout")


def rotate_mirrored_pose(selection: Selection, request: Request, progress: Progress) -> Report:
    if not any(present(obj.pose).use_mirror_x for obj in selection.objects()):
        return rotate_transforms(selection, request, progress).report()
    if any(request.move):
        raise ExactRotateError("a move cannot be mirrored: switch X-Axis Mirror off, or set Move to zero")
    with transaction(selection) as runner:
        sources, mark = PoseBones(selection), runner.rollback.mark()
        old, _ = bases(sources), sources.start  # Read now, before anything changes.
        request = mirrored_requests.with_fixed_pivot(sources, request)
        report = rotate_transforms(selection, request, progress).report()
        changes = _changes(selection, old)

        if followers := _followers(changes):
            runner.rollback.undo(mark)
            carried = {child for bone in followers for child in bone.children_recursive} - changes.keys()
            left_out = followers | carried
            leaders = replace(selection, items=[bone for bone in sources.items if bone not in left_out])
            of_carried = _part(report, {name_of(bone) for bone in carried})
            report = rotate_transforms(leaders, request, progress).report()
            merge(report, of_carried)
            changes = _changes(leaders, old)

        for row, bone in enumerate(sources.items):
            if bone not in changes or (opposite := _opposite(bone)) is None:
                continue
            other_side = replace(selection, items=[opposite], active=None)
            if request.scope == "POSE":
                merge(report, _mirror_pose(other_side, changes[bone], bone))
            else:
                merge(report, _mirror_animation(other_side, changes[bone], request, sources, row))
    return report


def _opposite(bone: PoseBone) -> PoseBone | None:
    pose, name = present(owner_of(bone).pose), flip_name(bone.name)
    return pose.bones.get(name) if pose.use_mirror_x and name != bone.name else None


def _changes(selection: Selection, old: dict[PoseBone, Basis]) -> dict[PoseBone, Change]:
    """Of the bones whose own channels have changed. One that is only carried along is not mirrored."""
    changes = {bone: Change(old[bone], new) for bone, new in bases(PoseBones(selection)).items()}
    return {bone: change for bone, change in changes.items() if change.rotates() or change.moves()}


def _followers(changes: dict[PoseBone, Change]) -> set[PoseBone]:
    """Where both sides would rotate, the one that comes later in the armature follows, as in Blender."""
    armatures = dict.fromkeys(map(owner_of, changes))
    place = {bone: index for obj in armatures for index, bone in enumerate(present(obj.pose).bones)}
    pairs = ((bone, _opposite(bone)) for bone in changes)
    return {bone for bone, other in pairs if other in changes and place[present(other)] < place[bone]}


def _mirror_pose(other_side: Selection, change: Change, source: PoseBone) -> Report:
    target, relative = PoseBones(other_side), present(owner_of(source).pose).use_mirror_relative
    request, location = mirrored_requests.for_pose(target, change, relative)
    report = set_orientation(other_side, request, location, "ANY", no_progress)
    if not report.turned:
        return report
    # Blender's Rotate also copies what has nothing to do with the rotation.
    [bone], [name] = target.items, target.names
    if not relative and not np.allclose(bone.scale[:], source.scale[:], rtol=NOISE):
        reason = (
            f"it keeps its own scale, so it is not the mirror image of '{source.name}'; "
            "give both the same scale"
        )
        report.warnings.append(Remark(name, "not-mirrored", reason))
    if any(abs(getattr(bone, setting) + getattr(source, setting)) > NOISE for setting in _B_BONE_SETTINGS):
        report.notes.append(Remark(name, "mirror", "it keeps its own Bendy Bone settings"))
    return report


def _mirror_animation(
    other_side: Selection, change: Change, request: Request, sources: PoseBones, row: int
) -> Report:
    """The two sides of a walk never share a pose, so the other side's own animation is rotated."""
    target = PoseBones(other_side)
    if mirrored := mirrored_requests.for_animation(target, change, request, sources, row):
        return rotate_transforms(other_side, mirrored, no_progress).report()
    reason = (
        f"'{sources.items[row].name}' moved to make up for its parent, and keys cannot mirror that; "
        "rotate this side separately"
    )
    return Report(warnings=[Remark(target.names[0], "not-mirrored", reason)])


def _part(report: Report, names: set[str]) -> Report:
    turned = [name for name in report.turned if name in names]
    return Report(turned, skipped=[remark for remark in report.skipped if remark.name in names])
