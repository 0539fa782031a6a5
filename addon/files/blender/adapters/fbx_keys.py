"""Two faults in how Blender's FBX add-on reads keys, and the way around them.

It takes every mesh below an armature for a skin, and drops its keys. And it counts 30 frames in a second
where the rate is 29.97, which makes a clip longer.
"""

import importlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import bpy
from bpy.types import Object

from ....scene.data.items import present
from .. import operators
from ..animation import timing
from ..scan.fbx import FbxContents

_READ_KEYS = "blen_read_animations"  # a function of the add-on


def rigid_parts(contents: FbxContents) -> list[Object]:
    """Meshes below an armature that are no skins, and have keys of their own, such as a sword in a hand."""
    children = (obj for obj in bpy.data.objects if obj.parent and obj.parent.type == "ARMATURE")
    return [obj for obj in children if obj.name in contents.moving_meshes and not obj.find_armature()]


@contextmanager
def mended(contents: FbxContents) -> Iterator[None]:
    """Around an import. While keys are read, those meshes have no parent and the frame rate is whole."""
    has_add_on = operators.exists("import_scene.fbx")
    importer = vars(importlib.import_module("io_scene_fbx.import_fbx")) if has_add_on else {}
    if not (read_keys := importer.get(_READ_KEYS)):
        yield
        return

    def read_rightly(*arguments: object, **keywords: object) -> None:
        render = present(bpy.context.scene).render
        base, render.fps_base = render.fps_base, 1
        with ExitStack() as undo:
            for obj in rigid_parts(contents):
                undo.callback(setattr, obj, "matrix_parent_inverse", obj.matrix_parent_inverse.copy())
                for name in ("parent_bone", "parent_type", "parent"):
                    undo.callback(setattr, obj, name, getattr(obj, name))
                obj.parent = None
            read_keys(*arguments, **keywords)
        render.fps_base = base
        if base != 1:
            timing.scale_keys(1 / base)

    importer[_READ_KEYS] = read_rightly
    try:
        yield
    finally:
        importer[_READ_KEYS] = read_keys
