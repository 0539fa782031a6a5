"""The three tools, with their keys and their settings in the header."""

from typing import Annotated, Literal, cast

import bpy
from bpy.props import StringProperty
from bpy.types import Context, EnumProperty, OperatorProperties, UILayout, WorkSpaceTool

from ...core.errors import ExactRotateError
from ...scene.data.items import present
from ...scene.targets.selection import SELECTABLE, switch_to
from .. import settings
from ..fields import HIDDEN
from ..operators.base import NO_UNDO, Operator
from ..panels.subpanels import draw_radial_copies
from . import state

_SELECT_BOX = "builtin.select_box"
_MODES = cast(EnumProperty, Context.bl_rna.properties["mode"]).enum_items
_CLICK = {"type": "LEFTMOUSE", "value": "PRESS"}
_SHARED_KEYS = (
    ("exact_rotate.hover", {"type": "MOUSEMOVE", "value": "ANY", "any": True}, None),
    ("view3d.select", {**_CLICK, "ctrl": True}, {"properties": [("deselect_all", True)]}),
)


class _Tool(WorkSpaceTool):
    bl_space_type: Literal["VIEW_3D"] = "VIEW_3D"
    bl_context_mode = "OBJECT"


class HingeTool(_Tool):
    bl_idname = state.HINGE
    bl_label = "Exact Rotate"
    bl_description = (
        "Click an edge, a face, a hole or a shaft to make it the axis, and drag the dial about it"
    )
    bl_icon = "ops.mesh.spin"
    # A click on the dial drags it. Any other click is passed on, and picks a hinge.
    bl_keymap = (
        ("exact_rotate.drag_dial", _CLICK, None),
        ("exact_rotate.click_hinge", _CLICK, None),
        *_SHARED_KEYS,
    )

    @staticmethod
    def draw_settings(context: Context, layout: UILayout, tool: WorkSpaceTool) -> None:
        if context.mode == "OBJECT":
            layout.operator("exact_rotate.make_hinge")
            draw_radial_copies(layout, settings.of(context))


class MateTool(_Tool):
    bl_idname = state.MATE
    bl_label = "Mate"
    bl_description = (
        "Click a face, an edge or a hole of the part that moves, and then the one that it should meet"
    )
    bl_icon = "ops.transform.push_pull"
    bl_keymap = (("exact_rotate.click_mate", _CLICK, None), *_SHARED_KEYS)

    @staticmethod
    def draw_settings(context: Context, layout: UILayout, tool: WorkSpaceTool) -> None:
        options = tool.operator_properties("exact_rotate.click_mate")
        for name in ("align", "at"):
            layout.prop(options, name)


class LayFlatTool(_Tool):
    bl_idname = state.LAY_FLAT
    bl_label = "Lay Flat"
    bl_description = "Click the face that an object should lie on"
    bl_icon = "ops.sculpt.line_project"
    bl_keymap = (("exact_rotate.click_lay_flat", _CLICK, None), *_SHARED_KEYS)


_TOOLS = (HingeTool, MateTool, LayFlatTool)
# Each mode has a toolbar of its own, and a class can be in only one. The versions of Blender differ in modes.
_HINGE_TOOLS = [
    type(HingeTool.__name__, (HingeTool,), {"bl_context_mode": mode})
    for mode in SELECTABLE
    if mode != "OBJECT" and mode in _MODES
]


class EXACT_ROTATE_OT_toggle_tool(Operator):
    """Switch to one of the tools of Exact Rotate, or from it back to Select Box"""

    # Blender's own operator cannot switch a tool off, or say why its button is disabled.
    bl_idname = "exact_rotate.toggle_tool"
    bl_label = "Pick in 3D Viewport"
    bl_options = NO_UNDO
    modes = tuple(SELECTABLE)

    tool: Annotated[
        str,
        StringProperty(name="Tool", description="The tool's identifier", default=state.HINGE, options=HIDDEN),
    ]

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        return next((tool.bl_description for tool in _TOOLS if tool.bl_idname == properties.tool), "")

    def run(self, context: Context) -> None:
        if self.tool != state.HINGE and context.mode != "OBJECT":
            raise ExactRotateError(switch_to(["OBJECT"]))
        name = _SELECT_BOX if state.active(context) == self.tool else self.tool
        bpy.ops.wm.tool_set_by_id(name=name, space_type="VIEW_3D")


CLASSES = (EXACT_ROTATE_OT_toggle_tool,)


def register() -> None:
    bpy.utils.register_tool(HingeTool, separator=True, group=True)
    for tool in (MateTool, LayFlatTool):
        bpy.utils.register_tool(tool, after={state.HINGE})
    for other in _HINGE_TOOLS:
        bpy.utils.register_tool(other, separator=True)


def unregister() -> None:
    # A tool that is taken out while it is active stays dead after the next registration.
    windows = [] if bpy.app.background else list(present(bpy.context.window_manager).windows)
    for window in windows:
        with bpy.context.temp_override(window=window):
            if state.active(bpy.context):
                bpy.ops.wm.tool_set_by_id(name=_SELECT_BOX, space_type="VIEW_3D")
    for tool in reversed([*_TOOLS, *_HINGE_TOOLS]):
        bpy.utils.unregister_tool(tool)
