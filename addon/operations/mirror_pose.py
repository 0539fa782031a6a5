"""Apply with X-Mirror in Pose Mode: the bone on the other side follows each bone that rotates."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from bpy.types import PoseBone
from bpy.utils import flip_name

from ..core import algebra, axis_angle, linear, matrix
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.quaternion import Quaternion
from ..core.report import Progress, Remark, Report, merge, no_progress
from ..core.steps import Step, Steps, Vector, as_vector
from ..scene.data.items import active_constraints, name_of, owner_of, present
from ..scene.data.tolerances import NOISE, SAME_ROTATION, SAME_VALUE, position_tolerance
from ..scene.run import transaction
from ..scene.settings import Request
from ..scene.targets.base import Selection, axes_of
from ..scene.targets.placement import pivots
from ..scene.targets.transformable import PoseBones
from .set_orientation import set_orientation
from .transforms import rotate_transforms

# What mirroring along X does to a point, and to a quaternion.
_FLIP_POINT, _FLIP_QUATERNION = np.array([-1.0, 1, 1]), np.array([1.0, 1, -1, -1])

# Blender's Rotate gives the other side the negatives of these.
_B_BONE_SETTINGS = ("bbone_curveinx", "bbone_curveoutx", "bbone_rollin", "bbone_rollout")


def rotate_mirrored_pose(selection: Selection, request: Request, progress: Progress) -> Report:
    if not any(present(obj.pose).use_mirror_x for obj in selection.objects()):
        return rotate_transforms(selection, request, progress).report()
    if any(request.move):
        raise ExactRotateError("a move cannot be mirrored: switch X-Axis Mirror off, or set Move to zero")
    with transaction(selection) as runner:
        sources, mark = PoseBones(selection), runner.rollback.mark()
        old = _bases(sources)
        _ = sources.start  # This property is cached on first use, so read it before anything changes.
        request = _with_fixed_pivot(sources, request)
        report = rotate_transforms(selection, request, progress).report()
        changes = _changes(selection, old)

        # If both sides of a pair have rotated, undo it all and rotate only the leading sides.
        if followers := _followers(changes):
            runner.rollback.undo(mark)
            carried = {child for bone in followers for child in bone.children_recursive} - changes.keys()
            left_out = followers | carried
            leaders = replace(selection, items=[bone for bone in sources.items if bone not in left_out])
            of_carried = _report_about(report, {name_of(bone) for bone in carried})
            report = rotate_transforms(leaders, request, progress).report()
            merge(report, of_carried)
            changes = _changes(leaders, old)

        for row, bone in enumerate(sources.items):
            opposite = _opposite(bone)
            if bone not in changes or opposite is None:
                continue
            other_side = replace(selection, items=[opposite], active=None)
            if request.scope == "POSE":
                merge(report, _mirror_pose(other_side, changes[bone], bone))
            else:
                merge(report, _mirror_animation(other_side, changes[bone], request, sources, row))
    return report


class _Basis(NamedTuple):
    """A bone's channels. Blender mirrors these, and not the bone's place in the world."""

    rotation: Array
    location: Array
    scale: Array

    def flipped(self) -> "_Basis":
        return _Basis(self.rotation * _FLIP_QUATERNION, self.location * _FLIP_POINT, self.scale)

    def axes(self) -> Array:
        return np.asarray(matrix.from_quaternion(self.rotation) * self.scale)


class _Change(NamedTuple):
    old: _Basis
    new: _Basis

    def flipped(self) -> "_Change":
        return _Change(self.old.flipped(), self.new.flipped())

    def rotates(self) -> bool:
        return bool(algebra.angle_between(self.old.rotation, self.new.rotation) > SAME_ROTATION)

    def moves(self) -> bool:
        return not np.allclose(self.old.location, self.new.location, rtol=SAME_VALUE, atol=SAME_VALUE)

    def about_own_axes(self) -> Array:
        return algebra.multiply(algebra.conjugate(self.old.rotation), self.new.rotation)

    def in_parent_frame(self) -> Array:
        return algebra.multiply(self.new.rotation, algebra.conjugate(self.old.rotation))


def _bases(targets: PoseBones) -> dict[PoseBone, _Basis]:
    channels = targets.channels
    rows = zip(channels.quaternions, channels.location, channels.scale, strict=True)
    return {bone: _Basis(*row) for bone, row in zip(targets.items, rows, strict=True)}


def _with_fixed_pivot(targets: PoseBones, request: Request) -> Request:
    """The pivot stays that of all the targets, even if only some of them are then rotated."""
    if request.pivot == "INDIVIDUAL_ORIGINS":
        return request
    return replace(request, pivot="POINT", point=as_vector(pivots(targets, request)[0]))


def _opposite(bone: PoseBone) -> PoseBone | None:
    pose, name = present(owner_of(bone).pose), flip_name(bone.name)
    return pose.bones.get(name) if pose.use_mirror_x and name != bone.name else None


def _changes(selection: Selection, old: dict[PoseBone, _Basis]) -> dict[PoseBone, _Change]:
    """The bones whose own channels have changed. A bone that only follows its parent is not mirrored."""
    changes = {bone: _Change(old[bone], new) for bone, new in _bases(PoseBones(selection)).items()}
    return {bone: change for bone, change in changes.items() if change.rotates() or change.moves()}


def _followers(changes: dict[PoseBone, _Change]) -> set[PoseBone]:
    """Where both sides would rotate, the one that comes later in the armature follows, as in Blender."""
    armatures = dict.fromkeys(map(owner_of, changes))
    place = {bone: index for obj in armatures for index, bone in enumerate(present(obj.pose).bones)}
    pairs = ((bone, _opposite(bone)) for bone in changes)
    return {bone for bone, other in pairs if other in changes and place[present(other)] < place[bone]}


def _report_about(report: Report, names: set[str]) -> Report:
    turned = [name for name in report.turned if name in names]
    return Report(turned, skipped=[remark for remark in report.skipped if remark.name in names])


def _mirror_pose(other_side: Selection, change: _Change, source: PoseBone) -> Report:
    target, relative = PoseBones(other_side), present(owner_of(source).pose).use_mirror_relative
    request, location = _pose_request(target, change, relative)
    report = set_orientation(other_side, request, location, "ANY", no_progress)
    if not report.turned:
        return report
    # Blender's Rotate also copies the scale and Bendy Bone settings. We do not, so report any difference.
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


def _pose_request(opposite: PoseBones, change: _Change, relative: bool) -> tuple[Request, Vector | None]:
    """The request and the location with which Set Orientation gives the opposite bone its pose.

    That is the mirrored pose or, with Relative Mirror, its own pose plus the mirrored change.
    """
    [now] = _bases(opposite).values()
    mirrored = change.flipped()
    old, goal = mirrored
    if relative:
        own_shift = np.linalg.pinv(old.axes()) @ (goal.location - old.location)
        rotation = algebra.multiply(now.rotation, mirrored.about_own_axes())
        goal = _Basis(rotation, now.location + now.axes() @ own_shift, now.scale)

    # In parent space, the orientation is that of the channels and constraints, whatever the parent's scale.
    parent = np.nan_to_num(opposite.parent_matrices(opposite.rows))
    shown = algebra.multiply(goal.rotation, _added_by_constraints(opposite))
    in_world = algebra.multiply(linear.rotation_of(opposite.start.rotation_frame)[0], shown)
    in_parent = algebra.multiply(algebra.conjugate(linear.rotation_of(axes_of(parent))[0]), in_world)
    request = Request(Steps.of(Quaternion(in_parent)), "PARENT")
    if opposite.connected()[0] or not _Change(now, goal).moves():
        return request, None
    return request, as_vector(linear.carry(np.linalg.pinv(parent[0]), _head_at(opposite, goal.location)))


def _mirror_animation(
    other_side: Selection, change: _Change, request: Request, sources: PoseBones, row: int
) -> Report:
    """The two sides of a walk never share a pose, so the other side's own animation is rotated."""
    target = PoseBones(other_side)
    if mirrored := _animation_request(target, change, request, sources, row):
        return rotate_transforms(other_side, mirrored, no_progress).report()
    reason = (
        f"'{sources.items[row].name}' moved to make up for its parent, and keys cannot mirror that; "
        "rotate this side separately"
    )
    return Report(warnings=[Remark(target.names[0], "not-mirrored", reason)])


def _animation_request(
    opposite: PoseBones, change: _Change, request: Request, sources: PoseBones, row: int
) -> Request | None:
    """The mirrored request for Apply, or None if the change was not a rotation about a known pivot.

    `sources` were read before the change, and `request` has a fixed pivot.
    """
    if not change.rotates():
        return None
    mirrored = Request(
        _mirrored_step(opposite, change.flipped(), own_axes=request.space == "LOCAL"),
        space="LOCAL" if request.space == "LOCAL" else "WORLD",
        pivot="INDIVIDUAL_ORIGINS",
        scope="ANIMATION",
        actions=request.actions,
    )
    if request.pivot == "INDIVIDUAL_ORIGINS":
        return mirrored

    frame, location_frame = sources.start.rotation_frame[row], sources.start.location_frame[row]
    arm = sources.start.origins[row] - request.point
    swung = frame @ matrix.rotate(change.in_parent_frame(), np.linalg.solve(frame, arm))
    shift = location_frame @ (change.new.location - change.old.location)
    tolerance = position_tolerance(algebra.norm(arm) + np.abs(request.point).max())
    if algebra.norm(arm + shift - swung) > tolerance:
        return None if change.moves() else mirrored
    pivot = change.old.location - np.linalg.solve(location_frame, arm)
    return replace(mirrored, pivot="POINT", point=as_vector(_head_at(opposite, pivot * _FLIP_POINT)))


def _mirrored_step(opposite: PoseBones, mirrored: _Change, own_axes: bool) -> Steps:
    rotation = mirrored.about_own_axes() if own_axes else mirrored.in_parent_frame()
    axis, degrees = axis_angle.from_quaternion(rotation, degrees=True)
    if own_axes:
        axis = matrix.rotate(algebra.conjugate(_added_by_constraints(opposite)), axis)
        # A negative scale reverses one of the bone's axes, and a mirrored frame the sense of the rotation.
        handedness = np.sign(linear.determinant(opposite.start.rotation_frame[0]))
        axis = axis * opposite.channels.signs[0, 0] * handedness
    else:
        axis = matrix.rotate(linear.rotation_of(opposite.start.rotation_frame)[0], axis)
    return Steps((Step(as_vector(axis), float(degrees)),))


def _added_by_constraints(bone: PoseBones) -> Array:
    """The rotation from the axes of the one bone's channels to those that it shows.

    A request is about what a bone shows, while it is the channels that must be mirrored.
    """
    if not any(active_constraints(bone.items[0])):
        return np.array([1.0, 0, 0, 0])
    axes = linear.unit_columns(linear.inverse(bone.start.rotation_frame) @ bone.start.axes)
    shown = linear.rotation_of(linear.unflattened(axes * bone.channels.signs))
    return algebra.multiply(algebra.conjugate(bone.channels.quaternions[0]), shown[0])


def _head_at(bone: PoseBones, location: Array) -> Array:
    """Where in the world a location would put the head of the one bone."""
    shift = location - bone.channels.location[0]
    return np.asarray(bone.start.origins[0] + bone.start.location_frame[0] @ shift)
