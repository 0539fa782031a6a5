"""Leaves the objects selected that an operator has moved or made."""

from collections.abc import Sequence

from bpy.types import Context, Object

from ..scene.data.items import present


def select_only(context: Context, objects: Sequence[Object]) -> None:
    """The active object stays active if it is one of them. Otherwise the first one becomes active."""
    in_layer = present(context.view_layer).objects
    for obj in set(in_layer.selected).difference(objects):
        obj.select_set(False)
    for obj in objects:
        obj.select_set(True)
    if in_layer.active not in objects:
        in_layer.active = objects[0]
