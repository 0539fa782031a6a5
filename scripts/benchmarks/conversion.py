"""Convert Rotation Mode beside Blender's own command and Rigify's, and on the files of EXACT_ROTATE_SAMPLES.

Each contestant runs in a process of its own, since Rigify keeps Blender from exiting.
"""
# mypy: disable-error-code="import-not-found, import-untyped"

import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

from exact_rotate import api

from .report import Table, duration, figure
from .timing import Timer

ops: Any = bpy.ops
context: Any = bpy.context
data: Any = bpy.data

MOCAP, MOST_TIMES_THE_IMPORT = "01_01.bvh", 5
IMPORTERS = {
    ".glb": "import_scene.gltf",
    ".gltf": "import_scene.gltf",
    ".fbx": "import_scene.fbx",
    ".obj": "wm.obj_import",
    ".stl": "wm.stl_import",
    ".bvh": "import_anim.bvh",
}


def load(path: Path) -> None:
    if path.suffix == ".blend":
        ops.wm.open_mainfile(filepath=str(path), load_ui=False)
        return
    ops.wm.read_homefile(use_empty=True)
    module, name = IMPORTERS[path.suffix].split(".")
    getattr(getattr(ops, module), name)(filepath=str(path))


def three_keys() -> None:
    """One bone with Bézier keys on all three angles."""
    ops.wm.read_homefile(use_empty=True)
    ops.object.armature_add()
    bone = context.object.pose.bones[0]
    bone.rotation_mode = "XYZ"
    for frame, degrees in ((1, (0, 0, 0)), (25, (80, 40, 120)), (49, (-30, 70, 200))):
        bone.rotation_euler = np.radians(degrees)
        bone.keyframe_insert("rotation_euler", frame=frame)


def rig() -> Any:
    return next(obj for obj in context.scene.objects if obj.pose)


def ours(mode: Any) -> None:
    api.convert_rotation_mode(rig().pose.bones, mode)


def blenders(mode: str, bake: bool = False) -> None:
    ops.anim.rotation_mode_convert(mode=mode, bake=bake)


def rigifys(mode: str) -> None:
    ops.pose.convert_rotation(target_rotation_mode=mode, affected_bones="ALL", affected_actions="ALL")


CONTESTANTS: dict[str, Callable[[str], None]] = {
    "Exact Rotate": ours,
    "Blender": blenders,
    "Blender, baking": lambda mode: blenders(mode, bake=True),
    "Rigify": rigifys,
}


def in_every_clip(read: Callable[[], NDArray[np.float64]], count: int) -> list[NDArray[np.float64]]:
    """Readings at seeded times between frames: of the scene as it plays, and of each clip alone."""

    def readings(start: float, end: float) -> Iterator[NDArray[np.float64]]:
        for frame in np.round(np.random.default_rng(0).uniform(start, end, count) * 256) / 256:
            context.scene.frame_set(math.floor(frame), subframe=frame % 1)
            yield read()

    objects = [obj for obj in context.scene.objects if obj.animation_data]
    ranges = [obj.animation_data.action.frame_range[:] for obj in objects if obj.animation_data.action]
    ranges = ranges or [(context.scene.frame_start, context.scene.frame_end)]
    found = list(readings(np.min(ranges), np.max(ranges)))
    for obj in objects:
        played = obj.animation_data
        old, slot, use_nla = played.action, played.action_slot, played.use_nla
        for action, own_slot in clips(obj):
            played.action, played.use_nla = action, False
            played.action_slot = own_slot
            found += readings(*action.frame_range)
        played.action, played.use_nla = old, use_nla
        if old:
            played.action_slot = slot
    return found


def clips(obj: Any) -> Iterator[tuple[Any, Any]]:
    """Each strip's action, and each action with a slot of the object's name or that is a rig's alone."""
    strips = [strip for track in obj.animation_data.nla_tracks for strip in track.strips if strip.action]
    yield from ((strip.action, strip.action_slot) for strip in strips)
    only_rig = [it for it in context.scene.objects if it.pose] == [obj]
    for action in data.actions:
        if action.users == action.use_fake_user:
            yield from ((action, it) for it in action.slots if it.identifier == f"OB{obj.name}" or only_rig)


def bone_axes() -> NDArray[np.float64]:
    axes = np.array([bone.matrix.to_3x3() for bone in rig().pose.bones], dtype=np.float64)
    return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True))


def points() -> NDArray[np.float64]:
    """Every evaluated vertex, the tail of every bone and the origin of every object, in the world."""
    found = []
    for instance in context.evaluated_depsgraph_get().object_instances:
        obj, world = instance.object, np.array(instance.matrix_world, dtype=np.float64)
        vertices = obj.data.vertices if obj.type == "MESH" else ()
        own = np.empty((len(vertices), 3), dtype=np.float32)
        if vertices:
            vertices.foreach_get("co", own.ravel())
        tails = [bone.tail[:] for bone in obj.pose.bones] if obj.pose else []
        found.append(np.vstack([own, np.zeros(3), *tails]) @ world[:3, :3].T + world[:3, 3])
    return np.concatenate(found)


def rotation_keys() -> int:
    bags = (bag for action in data.actions for layer in action.layers for bag in layer.strips[0].channelbags)
    return sum(
        len(curve.keyframe_points) for bag in bags for curve in bag.fcurves if "rotation" in curve.data_path
    )


def contest(contestant: str, source: str, mode: str) -> dict[str, float]:
    if contestant == "Rigify":
        ops.preferences.addon_enable(module="rigify")
    started = time.process_time()
    load(Path(source)) if source else three_keys()
    loading = time.process_time() - started
    context.view_layer.objects.active = rig()
    ops.object.mode_set(mode="POSE")
    ops.pose.select_all(action="SELECT")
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
        try:
            load(path)
        except RuntimeError:
            table.add(path.name, "", "", "", "this Blender cannot import it")
            continue
        worst, codes = 0.0, set()
        for mode in ("QUATERNION", "ZXY", "AXIS_ANGLE"):
            load(path)
            objects = list(context.scene.objects)
            bones = [bone for obj in objects if obj.pose for bone in obj.pose.bones]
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
    if "rotation_mode_convert" not in dir(ops.anim):
        yield Table("Convert Rotation Mode", ("rig",), "This needs Blender 5.3, whose own command is a peer.")
        return
    folder = os.environ.get("EXACT_ROTATE_SAMPLES")
    found = sorted(Path(folder).resolve().rglob("*")) if folder else []
    files = [path for path in found if path.suffix in (".blend", *IMPORTERS)]
    yield peers(files)
    if files:
        yield every_sample(files)


if __name__ == "__main__":
    print(json.dumps(contest(*sys.argv[1:])), file=sys.stderr, flush=True)
    os._exit(0)
