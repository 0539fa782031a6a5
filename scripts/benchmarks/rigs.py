"""New bone axes and a new rest pose beside Blender's own tools, on real rigs: what moves in any clip."""
# mypy: disable-error-code="import-not-found, import-untyped"

import io
import math
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import NamedTuple, cast

import bpy
import numpy as np
from bpy.types import Action, Armature, Object, PoseBone
from mathutils import Matrix
from numpy.typing import NDArray

from exact_rotate import api
from exact_rotate.scene.data.items import armatures_of, owner_of, pose_bones_of, present
from exact_rotate.scene.keys import slots

from . import samples
from .baking import PARTS_OF_A_CLIP, points
from .report import Table, duration
from .samples import scene
from .timing import Timer

ROLL, BEND = 37, 15  # in degrees
# The targets: for joints in degrees, and for a skin under new axes as a part of its size.
JOINTS, SKIN = 0.01, 1e-4

# Changes a rig, and returns how many of its bones it left out.
Tool = Callable[[Object], int]


class Seen(NamedTuple):
    """With a row for each moment."""

    joints: NDArray[np.float64]
    skin: NDArray[np.float64]
    rests: NDArray[np.float64]


def load(path: Path) -> Object | None:
    """The file's largest rig."""
    samples.load_in_object_mode(path)
    return max(
        (obj for obj in scene().objects if obj.pose), key=lambda it: len(pose_bones_of(it)), default=None
    )


def look(rig: Object) -> Seen:
    """Plays each clip alone, from the rest pose. A rig with no clips is played as its scene has it."""
    objects, joints, skin = [obj for obj in scene().objects if obj.type == "MESH"], [], []
    clips = [
        it for it in bpy.data.actions if any("pose." in curve.data_path for curve in samples.all_fcurves(it))
    ]
    for action in list[Action | None](clips) or [None]:
        start, end = action.frame_range[:] if action else (scene().frame_start, scene().frame_end)
        if action:
            for bone in pose_bones_of(rig):
                bone.matrix_basis = Matrix()
            identifiers, own = slots.identifiers(action), f"OB{rig.name}"
            slot = own if own in identifiers else next(iter(identifiers), None)
            samples.play(present(rig.animation_data_create()), action, slot)
        for part in PARTS_OF_A_CLIP:
            samples.go_to(start + part * (end - start))
            joints.append([np.array(bone.matrix) for bone in pose_bones_of(rig)])
            skin.append(points(objects or [rig]))
    rests = [present(bone.bone).matrix_local for bone in pose_bones_of(rig)]
    return Seen(*(np.array(it, dtype=np.float64) for it in (joints, skin, rests)))


def enter(rig: Object, mode: str) -> None:
    present(bpy.context.view_layer).objects.active = rig
    bpy.ops.object.mode_set(mode=mode)  # type: ignore[arg-type]


def our_roll(rig: Object) -> int:
    return len(api.apply(pose_bones_of(rig), f"y {ROLL}", space="LOCAL", affect="ORIGIN").skipped)


def blenders_roll(rig: Object) -> int:
    enter(rig, "EDIT")
    cast(Armature, rig.data).use_mirror_x = False
    for bone in cast(Armature, rig.data).edit_bones:
        bone.roll += math.radians(ROLL)
    enter(rig, "OBJECT")
    return 0


def bend(rig: Object) -> list[PoseBone]:
    """Pose every third bone, and the others not at all."""
    for index, bone in enumerate(pose_bones_of(rig)):
        bone.matrix_basis = Matrix() if index % 3 else Matrix.Rotation(math.radians(BEND), 4, "X")
    return list(pose_bones_of(rig))


def our_rest_pose(rig: Object) -> int:
    return len(api.bake_transform(bend(rig)).skipped)


def blenders_rest_pose(rig: Object) -> int:
    """As riggers do it: apply a copy of each Armature modifier, and then the pose."""
    bend(rig)
    for skin in [obj for obj in scene().objects if rig in armatures_of(obj)]:
        copy = skin.modifiers.new("Pose", "ARMATURE")
        copy.object = rig  # type: ignore[attr-defined]
        skin.modifiers.move(len(skin.modifiers) - 1, 0)
        enter(skin, "OBJECT")
        with suppress(RuntimeError):  # Blender refuses a mesh with shape keys.
            bpy.ops.object.modifier_apply(modifier="Pose")
        if left := skin.modifiers.get("Pose"):
            skin.modifiers.remove(left)
    enter(rig, "POSE")
    with redirect_stdout(io.StringIO()):  # It warns that the actions will be destroyed.
        bpy.ops.pose.armature_apply()
    enter(rig, "OBJECT")
    return 0


def measure(path: Path, tool: Tool, before: Seen, has_new_axes: bool) -> tuple[float, float, int, float]:
    """The joints' error in degrees, the skin's as a part of its size, the bones left out, and the time."""
    rig, start = present(load(path)), time.process_time()
    left_out = tool(rig)
    seconds, after = time.process_time() - start, look(rig)
    expected = before.joints @ np.linalg.inv(before.rests) @ after.rests if has_new_axes else before.joints
    axes = [
        it[..., :3, :3] / np.linalg.norm(it[..., :3, :3], axis=-2, keepdims=True)
        for it in (expected, after.joints)
    ]
    degrees = np.degrees(2 * np.arcsin(min(np.linalg.norm(axes[0] - axes[1], axis=-2).max() / 2, 1)))
    shift = np.linalg.norm(after.skin - before.skin, axis=-1).max() / np.ptp(before.skin, axis=1).max()
    return degrees, shift, left_out, seconds


def run(timer: Timer) -> Iterator[Table]:
    header = ("file", "bones", "skipped", "joints", "skin", "time", "Blender's joints", "skin", "time")
    method = (
        f"The largest error at {len(PARTS_OF_A_CLIP)} moments of every clip: of any joint in degrees, and of "
        "any vertex as a part of the model's size. The time is the processor time of one run."
    )
    jobs = [
        (Table(f"New bone axes: a roll of {ROLL}° for all bones", header, method), our_roll, blenders_roll),
        (
            Table(f"A new rest pose: {BEND}° on every third bone", header, method),
            our_rest_pose,
            blenders_rest_pose,
        ),
    ]
    files = samples.find((".blend", ".glb", ".fbx", ".bvh"))
    if not files:
        yield Table("Rigs", header, "Set EXACT_ROTATE_SAMPLES to a folder of scenes to measure this.")
        return
    for path in files:
        if (rig := load(path)) is None:
            continue
        count, before = len(pose_bones_of(rig)), look(rig)
        for table, *tools in jobs:
            if our_rest_pose in tools:  # A rig with no clips keeps that pose.
                before = look(owner_of(bend(present(load(path)))[0]))
            is_roll, has_skin = our_roll in tools, any(obj.type == "MESH" for obj in scene().objects)
            ours, theirs = (measure(path, tool, before, is_roll) for tool in tools)
            cells = [
                (f"{it[0]:.{4 if it[0] < 1 else 0}f}°", f"{it[1]:.1e}" if has_skin else "", duration(it[3]))
                for it in (ours, theirs)
            ]
            met = ours[0] <= JOINTS and (ours[1] <= SKIN or not is_roll)
            table.add(path.name, str(count), str(ours[2]), *cells[0], *cells[1], met=met)
    yield from (table for table, *_ in jobs)
