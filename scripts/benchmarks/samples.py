"""The real files in the folder that EXACT_ROTATE_SAMPLES names: finding, opening and playing them."""
# mypy: disable-error-code="import-not-found, import-untyped"

import math
import os
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from operator import attrgetter
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Action, AnimData, FCurve, Mesh, NlaStrip, Object, Scene
from mathutils import Matrix
from numpy.typing import ArrayLike, NDArray

from exact_rotate.cli.terminal import quiet_blender
from exact_rotate.scene.data.bulk import BulkCollection
from exact_rotate.scene.keys import slots

IMPORTERS = {
    ".glb": "import_scene.gltf",
    ".gltf": "import_scene.gltf",
    ".fbx": "import_scene.fbx",
    ".obj": "wm.obj_import",
    ".stl": "wm.stl_import",
    ".bvh": "import_anim.bvh",
}


def find(suffixes: Collection[str] = (".blend", *IMPORTERS)) -> list[Path]:
    """There are none if the variable is not set."""
    folder = os.environ.get("EXACT_ROTATE_SAMPLES")
    found = Path(folder).resolve().rglob("*") if folder else ()
    return sorted(path for path in found if path.suffix in suffixes)


def scene() -> Scene:
    assert bpy.context.scene is not None
    return bpy.context.scene


def empty_scene() -> None:
    bpy.ops.wm.read_homefile(use_empty=True)


def load(path: Path) -> None:
    with quiet_blender():  # The log of reading a file would land among the tables.
        if path.suffix == ".blend":
            bpy.ops.wm.open_mainfile(filepath=str(path), load_ui=False)
        else:
            empty_scene()
            importer: Callable[..., object] = attrgetter(IMPORTERS[path.suffix])(bpy.ops)
            importer(filepath=str(path))


def load_in_object_mode(path: Path) -> None:
    load(path)
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")


def opens(path: Path) -> bool:
    """Some wheels lack the library for Draco compression."""
    with suppress(RuntimeError):
        load(path)
        return True
    return False


def go_to(frame: float) -> None:
    scene().frame_set(math.floor(frame), subframe=frame % 1)


def action_strips(obj: Object) -> list[NlaStrip]:
    tracks = obj.animation_data.nla_tracks if obj.animation_data else ()
    return [strip for track in tracks for strip in track.strips if strip.action]


def all_fcurves(action: Action) -> Iterator[FCurve]:
    for slot in slots.identifiers(action) if slots.HAS_SLOTS else [None]:
        yield from slots.fcurves_of(action, slot) or ()


def play(animation: AnimData, action: Action | None, slot: str | None, *, use_nla: bool = False) -> None:
    animation.action, animation.use_nla = action, use_nla
    if action and slots.HAS_SLOTS:
        animation.action_slot = action.slots[slot] if slot else None  # type: ignore[attr-defined]


def vertices_of(obj: Object) -> NDArray[np.float32]:
    """Of a mesh object, in its own space."""
    assert isinstance(obj.data, Mesh)
    vertices: BulkCollection = obj.data.vertices
    local = np.empty((len(vertices), 3), np.float32)
    vertices.foreach_get("co", local.ravel())
    return local


def in_world(local: ArrayLike, matrix_world: Matrix) -> NDArray[np.float64]:
    world = np.array(matrix_world, dtype=np.float64)
    return np.asarray(local, dtype=np.float64) @ world[:3, :3].T + world[:3, 3]
