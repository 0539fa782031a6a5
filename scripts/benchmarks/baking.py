"""Bake Transform beside Blender's Apply on real files: how many look the same afterwards, in every clip."""
# mypy: disable-error-code="import-not-found, import-untyped"

import io
import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from exact_rotate import api

from .report import Table, duration
from .timing import Timer

ops: Any = bpy.ops
context: Any = bpy.context
data: Any = bpy.data

# A file is whole if nothing moves by more than this part of its size.
WHOLE = 5e-4
PARTS_OF_A_CLIP = (0.0, 0.137, 0.391, 0.618, 0.853, 1.0)
IMPORTERS = {
    ".glb": "import_scene.gltf",
    ".gltf": "import_scene.gltf",
    ".fbx": "import_scene.fbx",
    ".obj": "wm.obj_import",
    ".stl": "wm.stl_import",
    ".bvh": "import_anim.bvh",
}


def load(path: Path) -> list[Any]:
    """Returns the visible objects, selected."""
    if path.suffix == ".blend":
        ops.wm.open_mainfile(filepath=str(path), load_ui=False)
    else:
        ops.wm.read_homefile(use_empty=True)
        group, name = IMPORTERS[path.suffix].split(".")
        with redirect_stdout(io.StringIO()):
            getattr(getattr(ops, group), name)(filepath=str(path))
    if context.mode != "OBJECT":
        ops.object.mode_set(mode="OBJECT")
    if context.scene.rigidbody_world:  # A simulation depends on the order in which frames are visited.
        context.scene.rigidbody_world.enabled = False
    ops.object.select_all(action="SELECT")
    return list(context.selected_objects)


def opens(path: Path) -> bool:
    """Some wheels lack the library for Draco compression."""
    with suppress(RuntimeError):
        load(path)
        return True
    return False


def tilt(objects: list[Any]) -> None:
    """Make it an import from another tool: under a root with 90° and 0.01."""
    root = data.objects.new("Import", None)
    context.scene.collection.objects.link(root)
    root.rotation_euler.x, root.scale = math.pi / 2, (0.01,) * 3
    for obj in objects:
        if obj.parent is None:
            obj.parent = root
            obj.matrix_parent_inverse.identity()
    root.select_set(True)
    objects.append(root)
    for _ in range(2):  # A rigid body under another follows one update late.
        context.scene.frame_set(context.scene.frame_current)


def points(objects: list[Any]) -> Any:
    """Every evaluated vertex, both ends of every bone, every origin, and where cameras and lights face."""
    depsgraph, found = context.evaluated_depsgraph_get(), []
    for obj in (it.evaluated_get(depsgraph) for it in objects):
        local: Any = np.eye(4, 3) if obj.type in ("CAMERA", "LIGHT") else np.zeros((1, 3))
        if obj.type == "MESH":
            local = np.empty((len(obj.data.vertices), 3), np.float32)
            obj.data.vertices.foreach_get("co", local.ravel())
        elif obj.pose:
            local = np.array([end[:] for bone in obj.pose.bones for end in (bone.head, bone.tail)])
        world = np.array(obj.matrix_world)
        found.append(local @ world[:3, :3].T + world[:3, 3])
    return np.concatenate(found)


def played(objects: list[Any], start: float, end: float) -> Iterator[Any]:
    for part in PARTS_OF_A_CLIP:
        whole, rest = divmod(start + part * (end - start), 1)
        context.scene.frame_set(int(whole), subframe=rest)
        yield points(objects)


def clips(objects: list[Any]) -> list[tuple[Any, Any]]:
    """Each object with the actions of its strips, and each armature with all actions that key bones."""
    found = []
    for obj in objects:
        tracks = obj.animation_data.nla_tracks if obj.animation_data else ()
        found += [(obj, strip.action) for track in tracks for strip in track.strips if strip.action]
        for action in data.actions if obj.pose else ():
            bags = action.layers[0].strips[0].channelbags if getattr(action, "layers", None) else [action]
            if any(curve.data_path.startswith("pose.") for bag in bags for curve in bag.fcurves):
                found.append((obj, action))
    return list(dict.fromkeys(found))


def look(objects: list[Any], others: list[tuple[Any, Any]]) -> list[Any]:
    """The scene as it plays, and then each clip alone. It leaves the last clips assigned."""
    seen = [points(objects), *played(objects, context.scene.frame_start, context.scene.frame_end)]
    for obj, action in others:
        animation = obj.animation_data_create()
        animation.action, animation.use_nla = action, False
        if hasattr(action, "slots"):
            animation.action_slot = action.slots.get(f"OB{obj.name}") or action.slots[0]
        seen += played(objects, *action.frame_range)
    return seen


def ours(objects: list[Any]) -> bool:
    """Returns whether it did all of the job."""
    report = api.bake_transform(objects, scale=True)
    return not (report.skipped or report.warnings)


def blenders(objects: list[Any]) -> bool:
    context.view_layer.objects.active = objects[0]
    with suppress(RuntimeError), redirect_stdout(io.StringIO()):
        ops.object.transform_apply(location=False, rotation=True, scale=True, isolate_users=True)
        return True
    return False


def outcomes(path: Path, tilted: bool) -> Iterator[tuple[float, bool, float]]:
    """For ours and Blender's: the largest shift as a part of the size, whether all was done, and the time."""

    def after(bake: Callable[[list[Any]], bool]) -> tuple[list[Any], bool, float]:
        objects = load(path)
        if tilted:
            tilt(objects)
        others, start = clips(objects), time.perf_counter()
        done = bake(objects)
        seconds = time.perf_counter() - start
        return look(objects, others), done, seconds

    before, _, _ = after(lambda objects: True)
    size = max(np.ptp(seen, axis=0).max() for seen in before)
    for bake in (ours, blenders):
        now, done, seconds = after(bake)
        pairs = zip(before, now, strict=True)
        shift = max(np.abs(old - new).max() if old.shape == new.shape else np.inf for old, new in pairs)
        yield shift / size, done, seconds


def run(timer: Timer) -> Iterator[Table]:
    folder = os.environ.get("EXACT_ROTATE_SAMPLES")
    method = (
        "The largest shift of any point in any clip, as a part of the file's size, and the time of one run."
    )
    header = ("file", "ours", "time", "Blender's", "time")
    if not folder:
        yield Table(
            "Bake Transform", header, "Set EXACT_ROTATE_SAMPLES to a folder of scenes to measure this."
        )
        return
    files = sorted(path for path in Path(folder).rglob("*") if path.suffix in (".blend", *IMPORTERS))
    if unreadable := [path for path in files if not opens(path)]:
        method += f" This Blender cannot open {', '.join(path.name for path in unreadable)}."
        files = [path for path in files if path not in unreadable]
    for tilted, title in ((False, "as the files come"), (True, "under a root with 90° and 0.01")):
        table, whole = Table(f"Bake Transform beside Blender's Apply, {title}", header, method), []
        for path in files:
            found = list(outcomes(path, tilted))
            whole.append([shift <= WHOLE for shift, _, _ in found])
            cells = [
                (f"{shift:.0e}" + ", in part" * (not done), duration(took)) for shift, done, took in found
            ]
            table.add(path.name, *cells[0], *cells[1], met=whole[-1][0])
        our_count, their_count = np.sum(whole, axis=0)
        table.add(f"whole, of {len(files)}", str(our_count), "", str(their_count), "")
        yield table
