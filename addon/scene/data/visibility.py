"""Blender does not evaluate objects that are disabled or excluded, so their world matrices are stale."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import bpy
from bpy.types import Object, Scene, ViewLayer

from .items import present
from .rollback import Rollback


@contextmanager
def revealed(objects: Iterable[Object], scene: Scene, view_layer: ViewLayer) -> Iterator[None]:
    """Have Blender evaluate the objects inside the block."""
    selected = set(view_layer.objects.selected)
    unseen = [obj for obj in objects if obj not in selected and not obj.visible_get(view_layer=view_layer)]
    if not unseen:
        yield
        return
    rollback = Rollback()
    try:
        collection = bpy.data.collections.new("Exact Rotate")
        rollback.on_undo(lambda: bpy.data.collections.remove(collection))
        for obj in dict.fromkeys(unseen):
            collection.objects.link(obj)
            if obj.hide_viewport:
                rollback.set(obj, "hide_viewport", False)
        present(scene.collection).children.link(collection)
        view_layer.update()
        yield
    finally:
        rollback.undo()
        view_layer.update()
