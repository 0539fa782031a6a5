"""Bake Transform beside Blender's Apply on real files: how many look the same afterwards, in every clip."""
# mypy: disable-error-code="import-not-found, import-untyped"

import io
import math
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout, suppress
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Action, Object
from numpy.typing import ArrayLike, NDArray

from exact_rotate import api
from exact_rotate.scene.data.items import present
from exact_rotate.scene.keys import slots

from . import samples
from .report import Table, duration
from .samples import scene
from .timing import Timer

# A file is whole if nothing moves by more than this part of its size.
WHOLE = 5e-4
PARTS_OF_A_CLIP = (0.0, 0.137, 0.391, 0.618, 0.853, 1.0)


def load(path: Path) -> list[Object]:
    """Returns the visible objects, selected."""
    samples.load_in_object_mode(path)
    if simulation := scene().rigidbody_world:  # It depends on the order in which frames are visited.
        simulation.enabled = False
    bpy.ops.object.select_all(action="SELECT")
    return list(bpy.context.selected_objects)


def tilt(objects: list[Object]) -> None:
    """Make it an import from another tool: under a root with 90° and 0.01."""
    root = bpy.data.objects.new("Import", None)
    scene().collection.objects.link(root)
    root.rotation_euler.x, root.scale = math.pi / 2, (0.01,) * 3
    for obj in objects:
        if obj.parent is None:
            obj.parent = root
            obj.matrix_parent_inverse.identity()
    root.select_set(True)
    objects.append(root)
    for _ in range(2):  # A rigid body under another follows one update late.
        scene().frame_set(scene().frame_current)


def points(objects: list[Object]) -> NDArray[np.float64]:
    """Every evaluated vertex, both ends of every bone, every origin, and where cameras and lights face."""
    depsgraph, found = bpy.context.evaluated_depsgraph_get(), []
    for obj in (it.evaluated_get(depsgraph) for it in objects):
        local: ArrayLike = np.eye(4, 3) if obj.type in ("CAMERA", "LIGHT") else np.zeros((1, 3))
        if obj.type == "MESH":
            local = samples.vertices_of(obj)
        elif obj.pose:
            local = np.array([end[:] for bone in obj.pose.bones for end in (bone.head, bone.tail)])
        found.append(samples.in_world(local, obj.matrix_world))
    return np.concatenate(found)


def played(objects: list[Object], start: float, end: float) -> Iterator[NDArray[np.float64]]:
    for part in PARTS_OF_A_CLIP:
        samples.go_to(start + part * (end - start))
        yield points(objects)


def clips(objects: list[Object]) -> list[tuple[Object, Action]]:
    """Each object with the actions of its strips, and each armature with all actions that key bones."""
    found = []
    for obj in objects:
        found += [(obj, present(strip.action)) for strip in samples.action_strips(obj)]
        for action in bpy.data.actions if obj.pose else ():
            if any(curve.data_path.startswith("pose.") for curve in samples.all_fcurves(action)):
                found.append((obj, action))
    return list(dict.fromkeys(found))


def look(objects: list[Object], others: list[tuple[Object, Action]]) -> list[NDArray[np.float64]]:
    """The scene as it plays, and then each clip alone. It leaves the last clips assigned."""
    seen = [points(objects), *played(objects, scene().frame_start, scene().frame_end)]
    for obj, action in others:
        identifiers, own = slots.identifiers(action), f"OB{obj.name}"
        slot = own if own in identifiers else next(iter(identifiers), None)
        samples.play(present(obj.animation_data_create()), action, slot)
        seen += played(objects, *action.frame_range[:])
    return seen


def ours(objects: list[Object]) -> bool:
    """Returns whether it did all of the job."""
    report = api.bake_transform(objects, scale=True)
    return not (report.skipped or report.warnings)


def blenders(objects: list[Object]) -> bool:
    present(bpy.context.view_layer).objects.active = objects[0]
    with suppress(RuntimeError), redirect_stdout(io.StringIO()):
        bpy.ops.object.transform_apply(location=False, rotation=True, scale=True, isolate_users=True)
        return True
    return False


def outcomes(path: Path, tilted: bool) -> Iterator[tuple[float, bool, float]]:
    """For ours and Blender's: the largest shift as a part of the size, whether all was done, and the time."""

    def after(bake: Callable[[list[Object]], bool]) -> tuple[list[NDArray[np.float64]], bool, float]:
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
    files = samples.find()
    method = (
        "The largest shift of any point in any clip, as a part of the file's size, and the time of one run."
    )
    header = ("file", "ours", "time", "Blender's", "time")
    if not files:
        yield Table(
            "Bake Transform", header, "Set EXACT_ROTATE_SAMPLES to a folder of scenes to measure this."
        )
        return
    if unreadable := [path for path in files if not samples.opens(path)]:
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
