"""BVH through Blender."""

import math
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Action, Armature, Object

from ....core.errors import ExactRotateError
from ....core.report import listed
from ....scene.data import bulk
from ....scene.data.items import pose_bones_of, present
from ....scene.fcurves import slots
from .. import operators
from ..animation import timing
from ..animation.clips import animation_of
from ..jobs import Export, Import
from ..scan.bvh import BvhContents, write_plain

_FILE_AXES = np.array([[1.0, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])  # Y is up.


def load(job: Import) -> None:
    contents = job.source.contents_as(BvhContents)
    plain = job.scratch / f"{job.path.stem}.bvh"
    write_plain(contents, plain)
    operators.call("import_anim.bvh", "BVH importer", filepath=str(plain))
    rig = present(bpy.context.object)
    bones = [rig.pose.bones[str(number)] for number in range(len(contents.joints()))] if rig.pose else []
    for bone in bones:  # A joint's own name may be a number too.
        bone.name = f"joint {bone.name}"
    for bone, joint in zip(bones, contents.joints(), strict=True):
        bone.name = joint.name
    for action in bpy.data.actions:
        _name_groups(action)
    # A frame time is rounded to a few digits: 0.008333 means 120 frames a second.
    rate = 1 / contents.frame_time
    is_whole = round(rate) and math.isclose(1 / round(rate), contents.frame_time, abs_tol=1e-6)
    timing.set_frame_rate(round(rate) if is_whole else rate)


def _name_groups(action: Action) -> None:
    """Renaming a bone renames the paths of its curves, but not always their group."""
    for curve in slots.fcurves_of(action, slots.slot_of(animation_of(present(bpy.context.object)))) or ():
        if curve.group:
            curve.group.name = bpy.utils.unescape_identifier(
                curve.data_path.partition('["')[2].rpartition('"]')[0]
            )


def write(job: Export) -> Path:
    contents, scene = job.source.contents_as(BvhContents), present(bpy.context.scene)
    stand_in = _stand_in(_only_rig(), is_from_bvh=bool(contents.roots))
    clip = job.player.clips[0] if job.player.clips else None
    job.player.play(clip)
    exported = job.scratch / "exported.bvh"
    operators.call(
        "export_anim.bvh",
        "BVH exporter",
        filepath=str(exported),
        frame_start=clip.start if clip else scene.frame_current,
        frame_end=clip.end if clip else scene.frame_current,
        root_transform_only=bool(contents.roots) and not contents.has_moving_joints(),
    )
    draft = job.drafts.beside(job.output)
    # The exporter's six decimals would make 120.005 of 120 frames a second.
    frame_time = (
        f"Frame Time: {contents.frame_time or scene.render.fps_base / scene.render.fps:.9g}\n".encode()
    )
    with exported.open("rb") as old, draft.open("wb") as new:
        new.writelines(frame_time if line.startswith(b"Frame Time:") else line for line in old)
    bpy.data.objects.remove(stand_in)
    return draft


def _only_rig() -> Object:
    rigs = [obj for obj in present(bpy.context.view_layer).objects if pose_bones_of(obj)]
    if len(rigs) != 1:
        found = f"{len(rigs)}: {listed([rig.name for rig in rigs])}" if rigs else "none"
        raise ExactRotateError(f"BVH holds one armature, and the scene has {found}. Choose another format")
    return rigs[0]


def _stand_in(rig: Object, is_from_bvh: bool) -> Object:
    """The active object from now on: an armature with the file's axes, whose bones follow the rig's.

    The exporter ignores an armature's own transform, and writes in that armature's axes.
    """
    data = present(rig.data).copy()
    assert isinstance(data, Armature)
    data.animation_data_clear()
    data.pose_position = "POSE"
    stand_in = bpy.data.objects.new("Stand-in", data)
    stand_in.matrix_world = bulk.as_matrix(_FILE_AXES)
    present(bpy.context.scene).collection.objects.link(stand_in)
    present(bpy.context.view_layer).objects.active = stand_in
    data.transform(bulk.as_matrix(_FILE_AXES.T @ np.array(rig.matrix_world)))
    present(bpy.context.view_layer).update()
    for bone in pose_bones_of(stand_in):
        own_mode = present(rig.pose).bones[bone.name].rotation_mode
        bone.rotation_mode = own_mode if is_from_bvh else "ZXY"  # the order that most programs expect
        for kind in ("COPY_LOCATION", "COPY_ROTATION"):
            constraint = bone.constraints.new(kind)
            constraint.target, constraint.subtarget = rig, bone.name  # type: ignore[attr-defined]
    return stand_in
