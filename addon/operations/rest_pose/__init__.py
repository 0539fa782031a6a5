"""New bone axes and a new rest pose. Both change an armature's rest pose, and keep every clip."""

from dataclasses import replace

import numpy as np
from bpy.types import PoseBone
from bpy.utils import flip_name

from ...core import linear, matrix
from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.report import Cause, Progress, Report, no_progress
from ...scene.data import geometry
from ...scene.data.hierarchy import DependencyReader
from ...scene.data.items import owner_of, present, world_matrix
from ...scene.data.tolerances import CARRIED_NOISE, NOISE
from ...scene.settings import Request
from ...scene.targets.base import Selection
from ...scene.targets.placement import space_axes
from ...scene.targets.transformable import ZERO_SCALE, PoseBones
from . import rests
from .rests import Y_AXIS, Rests
from .rig_change import Job, change_rigs

_MIRROR = np.diag([-1.0, 1.0, 1.0])
_NO_CHILD = Cause("no-direction", "it has no child to point at", "select its parent too, or use Origin Only")


def rotate_axes(selection: Selection, request: Request, progress: Progress) -> Report:
    """Origin Only: each bone's axes rotate about its head, as they are seen in the present pose."""
    given = set(selection.items)
    twins = _mirror_twins(selection) if request.mirror else {}

    def measure(targets: PoseBones) -> Job:
        if request.space == "LOCAL":
            in_own_axes = np.tile(
                matrix.from_quaternion(request.steps.path().quaternion()), (len(given), 1, 1)
            )
        else:
            path = request.steps.path(space_axes(targets, request.space))
            frames, in_world = matrix.from_quaternion(targets.orientations()), path.quaternion()
            in_own_axes = geometry.local_rotation(frames, matrix.from_quaternion(in_world), request.steps)
        wanted = {bone: in_own_axes[row] for row, bone in enumerate(targets.items) if bone in given}
        wanted |= {twin: _MIRROR @ wanted[bone] @ _MIRROR for twin, bone in twins.items() if bone in wanted}
        return Job({bone: it for bone, it in wanted.items() if linear.gap(it, np.eye(3)) > NOISE})

    return change_rigs(replace(selection, items=[*selection.items, *twins]), measure, progress)


def _mirror_twins(selection: Selection) -> dict[PoseBone, PoseBone]:
    """The unselected bones that X-Mirror takes along, each with its selected opposite."""
    twins, given = dict[PoseBone, PoseBone](), set(selection.items)
    for bone in selection.items:
        pose = present(owner_of(bone).pose)
        twin = pose.bones.get(flip_name(bone.name)) if pose.use_mirror_x else None
        if twin and twin not in given and isinstance(bone, PoseBone):
            twins[twin] = bone
    return twins


def point_at_children(selection: Selection, request: Request) -> Report:
    """Square Up: each bone's tail goes to its child's head, or to the middle of several."""
    if request.affect != "ORIGIN":
        raise ExactRotateError("on bones, Square Up rotates only their axes: set Affect to Origin Only")
    return change_rigs(selection, _toward_children, no_progress)


def _toward_children(targets: PoseBones) -> Job:
    (rig,) = targets.selection.objects()
    old, given = rests.read(rig), set(targets.items)
    shortest = CARRIED_NOISE * rests.reach_of(old)
    wanted: dict[PoseBone, Array] = {}
    tips = []
    for bone in (it for it in rests.in_hierarchy_order(rig) if it in given):
        rest = old[bone.name]
        heads = _next_joints(bone, old, shortest)
        if any(_points_at(rest, head) for head in heads):
            continue
        if heads and np.linalg.norm(np.mean(heads, axis=0) - rest.head) > shortest:
            if not _points_at(rest, np.mean(heads, axis=0)):
                wanted[bone] = rests.toward(rest, np.mean(heads, axis=0))
        elif bone.parent in wanted and len(bone.parent.children) == 1:
            # The tip of a chain was made with the same axes as its parent, so it needs the same rotation.
            wanted[bone] = linear.unit_columns(wanted[bone.parent])
        else:
            tips.append(bone)
    return Job(wanted, dict.fromkeys(tips, _NO_CHILD) if len(tips) == len(given) else {})


def _next_joints(bone: PoseBone, old: Rests, shortest: float) -> list[Array]:
    """The heads of a bone's children. A child that sits on the bone's own head stands for its children."""
    heads, children = [], list(bone.children)
    for child in children:
        if np.linalg.norm(old[child.name].head - old[bone.name].head) > shortest:
            heads.append(old[child.name].head)
        else:
            children += child.children
    return heads


def _points_at(rest: rests.Rest, point: Array) -> bool:
    return bool(np.abs(linear.unit_columns(rests.toward(rest, point))[:, 1] - Y_AXIS).max() < 10 * NOISE)


def bake_pose(selection: Selection, scale: bool, progress: Progress) -> Report:
    """Bake Transform: the pose that each bone shows becomes its rest pose. `scale` adds a uniform scale."""

    def measure(targets: PoseBones) -> Job:
        (rig,), reader = targets.selection.objects(), DependencyReader()
        skipped = {targets.items[row]: cause for row, cause in targets.read_only().items()}
        noise, wanted = NOISE * np.array([1, 1, 1, rests.reach_of(rests.read(rig)) / 2]), {}
        for bone in (it for it in targets.items if it not in skipped):
            basis = _shown_basis(bone, reader)
            if linear.is_flat(basis[:3, :3]) or linear.is_flat(world_matrix(rig)[:3, :3]):
                skipped[bone] = ZERO_SCALE
                continue
            sizes = linear.column_lengths(basis[:3, :3]) * np.where(np.array(bone.scale[:]) < 0, -1, 1)
            size = sizes.mean() if scale and np.ptp(sizes) < 10 * NOISE * sizes.min() else 1.0
            basis[:3, :3] = size * matrix.from_quaternion(linear.rotation_of(basis[:3, :3] / sizes))
            if (np.abs(basis - np.eye(4)) > noise).any():
                wanted[bone] = basis
        return Job(wanted, skipped, is_baking=True)

    return change_rigs(selection, measure, progress)


def _shown_basis(bone: PoseBone, reader: DependencyReader) -> Array:
    """The basis that would give the bone its present pose with no constraint."""
    basis = np.array(bone.matrix_basis, float)
    if reader.read(bone).influences:
        parent_pose = np.array(bone.parent.matrix) if bone.parent else None
        basis = rests.basis_for(bone, np.array(bone.matrix), parent_pose)
    if present(bone.bone).use_connect:
        basis[:3, 3] = 0
    return basis
