"""Convert Rotation Mode beside Blender's own command and Rigify's, and on the files of EXACT_ROTATE_SAMPLES.

Each contestant runs in a process of its own, since Rigify keeps Blender from exiting.
"""
# mypy: disable-error-code="import-not-found, import-untyped"

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import cast

import bpy
import numpy as np
from bpy.types import Action, Object
from numpy.typing import NDArray

from exact_rotate import api
from exact_rotate.scene.data.items import pose_bones_of, present
from exact_rotate.scene.keys import slots
from exact_rotate.scene.settings import RotationMode

from . import samples
from .report import Table, duration, figure
from .samples import scene
from .timing import Timer

MOCAP, MOST_TIMES_THE_IMPORT = "01_01.bvh", 5
MODES: tuple[RotationMode, ...] = ("QUATERNION", "ZXY", "AXIS_ANGLE")


def three_keys() -> None:
    """One bone with Bézier keys on all three angles."""
    samples.empty_scene()
    bpy.ops.object.armature_add()
    bone = pose_bones_of(rig())[0]
    bone.rotation_mode = "XYZ"
    for frame, degrees in ((1, (0, 0, 0)), (25, (80, 40, 120)), (49, (-30, 70, 200))):
        bone.rotation_euler = np.radians(degrees).tolist()
        bone.keyframe_insert("rotation_euler", frame=frame)


def rig() -> Object:
    return next(obj for obj in scene().objects if obj.pose)


def ours(mode: RotationMode) -> None:
    api.convert_rotation_mode(pose_bones_of(rig()), mode)


def blenders(mode: RotationMode, bake: bool = False) -> None:
    bpy.ops.anim.rotation_mode_convert(mode=mode, bake=bake)  # type: ignore[attr-defined]


def rigifys(mode: RotationMode) -> None:
    bpy.ops.pose.convert_rotation(  # type: ignore[attr-defined]
        target_rotation_mode=mode, affected_bones="ALL", affected_actions="ALL"
    )


CONTESTANTS: dict[str, Callable[[RotationMode], None]] = {
    "Exact Rotate": ours,
    "Blender": blenders,
    "Blender, baking": lambda mode: blenders(mode, bake=True),
    "Rigify": rigifys,
}


def in_every_clip(read: Callable[[], NDArray[np.float64]], count: int) -> list[NDArray[np.float64]]:
    """Readings at seeded times between frames: of the scene as it plays, and of each clip alone."""

    def readings(start: float, end: float) -> Iterator[NDArray[np.float64]]:
        for frame in np.round(np.random.default_rng(0).uniform(start, end, count) * 256) / 256:
            samples.go_to(frame)
            yield read()

    animated = {obj: obj.animation_data for obj in scene().objects if obj.animation_data}
    ranges = [it.action.frame_range[:] for it in animated.values() if it.action]
    ranges = ranges or [(scene().frame_start, scene().frame_end)]
    found = list(readings(np.min(ranges), np.max(ranges)))
    for obj, animation in animated.items():
        old_action, old_slot, use_nla = animation.action, slots.slot_of(animation), animation.use_nla
        for action, slot in clips(obj):
            samples.play(animation, action, slot)
            found += readings(*action.frame_range[:])
        samples.play(animation, old_action, old_slot, use_nla=use_nla)
    return found


def clips(obj: Object) -> Iterator[tuple[Action, str | None]]:
    """Each strip's action, and each action with a slot of the object's name or that is a rig's alone."""
    yield from ((present(strip.action), slots.slot_of(strip)) for strip in samples.action_strips(obj))
    only_rig = [it for it in scene().objects if it.pose] == [obj]
    for action in bpy.data.actions:
        if action.users == action.use_fake_user:
            yield from ((action, it) for it in slots.identifiers(action) if it == f"OB{obj.name}" or only_rig)


def bone_axes() -> NDArray[np.float64]:
    axes = np.array([bone.matrix.to_3x3() for bone in pose_bones_of(rig())], dtype=np.float64)
    return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True))


def points() -> NDArray[np.float64]:
    """Every evaluated vertex, the tail of every bone and the origin of every object, in the world."""
    found = []
    for instance in bpy.context.evaluated_depsgraph_get().object_instances:
        obj = present(instance.object)
        vertices = samples.vertices_of(obj) if obj.type == "MESH" else np.empty((0, 3))
        tails = [bone.tail[:] for bone in pose_bones_of(obj)]
        found.append(samples.in_world(np.vstack([vertices, np.zeros(3), *tails]), instance.matrix_world))
    return np.concatenate(found)


def rotation_keys() -> int:
    curves = (curve for action in bpy.data.actions for curve in samples.all_fcurves(action))
    return sum(len(curve.keyframe_points) for curve in curves if "rotation" in curve.data_path)


def contest(contestant: str, source: str, mode: RotationMode) -> dict[str, float]:
    if contestant == "Rigify":
        bpy.ops.preferences.addon_enable(module="rigify")
    started = time.process_time()
    samples.load(Path(source)) if source else three_keys()
    loading = time.process_time() - started
    present(bpy.context.view_layer).objects.active = rig()
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.pose.select_all(action="SELECT")
    before, keys = np.array(in_every_clip(bone_axes, 200)), rotation_keys()
    started = time.process_time()
    CONTESTANTS[contestant](mode)
    seconds = time.process_time() - started
    chords = np.linalg.norm(np.array(in_every_clip(bone_axes, 200)) - before, axis=(2, 3)) / 8**0.5
    degrees = np.degrees(2 * np.arcsin(min(chords.max(), 1)))
    return {
        "degrees": degrees,
        "before": keys,
        "keys": rotation_keys(),
        "seconds": seconds,
        "loading": loading,
    }


def apart(contestant: str, source: str, mode: str) -> dict[str, float]:
    command = [sys.executable, "-m", __name__, contestant, source, mode]
    done = subprocess.run(
        command, cwd=Path(__file__).parent.parent, capture_output=True, text=True, check=True
    )
    result: dict[str, float] = json.loads(done.stderr.splitlines()[-1])
    return result


def peers(files: list[Path]) -> Table:
    table = Table(
        "Convert Rotation Mode", ("rig", "by", "worst error", "rotation keys", "time", "times the import")
    )
    named = {path.name: str(path) for path in files}
    cases = [("three keys", "", "QUATERNION")]
    cases += [
        (name, named[name], mode)
        for name, mode in (("Fox.glb", "XYZ"), (MOCAP, "QUATERNION"))
        if name in named
    ]
    for name, source, mode in cases:
        for contestant in CONTESTANTS:
            it = apart(contestant, source, mode)
            ratio = it["seconds"] / it["loading"]
            met = it["degrees"] <= 0.01 and (name != MOCAP or ratio < MOST_TIMES_THE_IMPORT)
            cells = (
                f"{it['degrees']:.2g}°" if it["degrees"] < 10 else f"{it['degrees']:.0f}°",
                f"{it['keys']:,}",
            )
            table.add(
                f"{name} to {mode.lower()}, {it['before']:,} keys",
                contestant,
                *cells,
                duration(it["seconds"]),
                figure(ratio) if source else "",
                met=met or contestant != "Exact Rotate",
            )
    return table


def every_sample(files: list[Path]) -> Table:
    table = Table("Converting every sample", ("file", "items", "worst shift", "size", "skipped or warned of"))
    for path in files:
        if not samples.opens(path):
            table.add(path.name, "", "", "", "this Blender cannot import it")
            continue
        worst, codes = 0.0, set()
        for mode in MODES:
            samples.load(path)
            objects = list(scene().objects)
            bones = [bone for obj in objects for bone in pose_bones_of(obj)]
            in_every_clip(points, 7)  # A clip leaves its last values in channels that the next does not key.
            before = in_every_clip(points, 7)
            for report in (api.convert_rotation_mode(items, mode) for items in (objects, bones) if items):
                codes |= {remark.code for remark in (*report.skipped, *report.warnings)}
            pairs = zip(in_every_clip(points, 7), before, strict=True)
            worst = max(worst, *(np.linalg.norm(new - old, axis=1).max() for new, old in pairs))
        size = np.ptp(before[0], axis=0).max()
        cells = str(len(objects) + len(bones)), f"{worst:.1e}", figure(size), ", ".join(sorted(codes))
        table.add(path.name, *cells, met=worst <= 0.001)
    return table


def run(timer: Timer) -> Iterator[Table]:
    if "rotation_mode_convert" not in dir(bpy.ops.anim):
        yield Table("Convert Rotation Mode", ("rig",), "This needs Blender 5.3, whose own command is a peer.")
        return
    files = samples.find()
    yield peers(files)
    if files:
        yield every_sample(files)


if __name__ == "__main__":
    contestant, source, mode = sys.argv[1:]
    print(json.dumps(contest(contestant, source, cast(RotationMode, mode))), file=sys.stderr, flush=True)
    os._exit(0)
