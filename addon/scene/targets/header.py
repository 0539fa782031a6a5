"""What the 3D Viewport's header says: the Transform Orientation, the Pivot Point and its other options."""

from dataclasses import replace

import bpy
from bpy.types import Area, Scene

from ..data.items import present
from ..settings import Affect, Pivot, Request, Space
from .base import Selection

_SPACES: dict[str, Space] = {"GLOBAL": "WORLD", "LOCAL": "LOCAL", "PARENT": "PARENT", "CURSOR": "CURSOR"}


def orientation(scene: Scene) -> str:
    """One of Blender's own, such as GLOBAL or NORMAL, or else CUSTOM."""
    slot = scene.transform_orientation_slots[0]
    return "CUSTOM" if slot.custom_orientation else slot.type


def space(scene: Scene, asked: Space) -> Space:
    """HEADER stays only for Normal, Gimbal, View and custom orientations, which no other space equals."""
    return _SPACES.get(orientation(scene), "HEADER") if asked == "HEADER" else asked


def absolute_space(scene: Scene, asked: Space) -> Space:
    """The space to set an orientation in. The header's axes count only if the item does not decide them."""
    if asked == "HEADER" and orientation(scene) in ("LOCAL", "NORMAL", "GIMBAL"):
        return "WORLD"
    return space(scene, asked)


def pivot(scene: Scene, asked: Pivot) -> Pivot:
    return present(scene.tool_settings).transform_pivot_point if asked == "HEADER" else asked


def affect(scene: Scene, mode: str) -> Affect:
    """As in Blender, Affect Only Origins counts in Object Mode alone."""
    only_origins = mode == "OBJECT" and present(scene.tool_settings).use_transform_data_origin
    return "ORIGIN" if only_origins else "OBJECT"


def proportional_size(scene: Scene, mode: str) -> float:
    """Zero if proportional editing is off, or does not apply to this value of `context.mode`."""
    tools = present(scene.tool_settings)
    applies = (
        mode.startswith("EDIT") and mode not in ("EDIT_ARMATURE", "EDIT_TEXT") and tools.use_proportional_edit
    )
    return tools.proportional_distance if applies else 0.0


def resolved(request: Request, selection: Selection) -> Request:
    """The request with the header's space and pivot in place of HEADER, as every operation expects it."""
    scene, found = selection.scene, space(selection.scene, request.space)
    is_one_item = selection.kind in ("objects", "pose bones") and len(selection.items) == 1
    if found == "HEADER" and orientation(scene) == "NORMAL" and is_one_item:
        found = "LOCAL"
    return replace(request, space=found, pivot=pivot(scene, request.pivot))


def viewport() -> Area | None:
    """The 3D Viewport in use, or else the largest of the window. A file has one even with no window."""
    context = bpy.context
    areas = [context.area] if context.area and context.area.type == "VIEW_3D" else []
    if not areas and context.screen:
        areas = [area for area in context.screen.areas if area.type == "VIEW_3D"]
    return max(areas, key=lambda area: area.width * area.height, default=None)
