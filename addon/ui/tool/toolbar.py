"""The three tools, with their keys and their settings in the header."""

from typing import Literal

import bpy
from bpy.types import Context, UILayout, WorkSpaceTool

from ...scene.data.items import present
from .. import settings
from ..panels.jobs import draw_radial_copies
from . import names

_CLICK = {"type": "LEFTMOUSE", "value": "PRESS"}
_SHARED_KEYS = (
    ("exact_rotate.hover", {"type": "MOUSEMOVE", "value": "ANY", "any": True}, None),
    ("view3d.select", {**_CLICK, "ctrl": True}, {"properties": [("deselect_all", True)]}),
)


class _Tool(WorkSpaceTool):
    bl_space_type: Literal["VIEW_3D"] = "VIEW_3D"
    bl_context_mode = "OBJECT"


class HingeTool(_Tool):
    bl_idname = names.HINGE
    bl_label = "Exact Rotate"
    bl_description = "Click an edge, a face or a round hole to make it the axis, and drag the dial about it"
    bl_icon = "ops.mesh.spin"
    # Each passes on a click that is meant for the other.
    bl_keymap = (
        ("exact_rotate.drag_dial", _CLICK, None),
        ("exact_rotate.click_hinge", _CLICK, None),
        *_SHARED_KEYS,
    )

    @staticmethod
    def draw_settings(context: Context, layout: UILayout, tool: WorkSpaceTool) -> None:
        draw_radial_copies(layout, settings.of(context))


class MateTool(_Tool):
    bl_idname = names.MATE
    bl_label = "Mate"
    bl_description = "Click a face, an edge or a hole of the part that moves, and then the one to seat it on"
    bl_icon = "ops.transform.push_pull"
    bl_keymap = (("exact_rotate.click_mate", _CLICK, None), *_SHARED_KEYS)


class LayFlatTool(_Tool):
    bl_idname = names.LAY_FLAT
    bl_label = "Lay Flat"
    bl_description = "Click the face that an object should lie on"
    bl_icon = "ops.sculpt.line_project"
    bl_keymap = (("exact_rotate.click_lay_flat", _CLICK, None), *_SHARED_KEYS)


_TOOLS = (HingeTool, MateTool, LayFlatTool)


def register() -> None:
    for tool in _TOOLS:
        bpy.utils.register_tool(tool, separator=tool is HingeTool)


def unregister() -> None:
    # A tool that is taken out while it is active stays dead after the next registration.
    for window in present(bpy.context.window_manager).windows if not bpy.app.background else ():
        with bpy.context.temp_override(window=window):
            if names.active(bpy.context):
                bpy.ops.wm.tool_set_by_id(name="builtin.select_box", space_type="VIEW_3D")
    for tool in reversed(_TOOLS):
        bpy.utils.unregister_tool(tool)
