"""The menus Pick and More, and the entries in Blender's Transform menus, which search finds."""

import bpy
from bpy.types import Context, UILayout

from ...scene.targets.selection import SELECTABLE
from .. import settings
from ..fields import OBJECT_AND_POSE
from ..stubs import HasLayout
from .widgets import apply_button, is_available, placing_buttons

_TRANSFORM_MENUS = ("VIEW3D_MT_transform_object", "VIEW3D_MT_transform_armature", "VIEW3D_MT_transform")


class EXACT_ROTATE_MT_pick(HasLayout, bpy.types.Menu):
    """Load an axis, a pivot or a rotation from the scene or from the clipboard"""

    bl_label = "Pick for Exact Rotate"

    def draw(self, context: Context) -> None:
        layout, reads_selection = self.layout, is_available("pick_axis")
        layout.operator_context = "INVOKE_DEFAULT"
        if reads_selection:
            pick = "exact_rotate.pick_axis"
            layout.operator(pick, text="Axis and Pivot from Selection", icon="EDGESEL")
            layout.operator(pick, text="Axis from Selection").take = "AXIS"
            layout.operator(pick, text="Pivot from Selection").take = "PIVOT"
            layout.operator(pick, text="Axis and Pivot from 3D Cursor", icon="PIVOT_CURSOR").source = "CURSOR"
        layout.operator("exact_rotate.load_hinge", text="Hinge of Active Object")
        layout.separator()
        entry = layout.operator(
            "exact_rotate.pick_orientation", text="Orientation of Active", icon="EMPTY_AXIS"
        )
        entry.space = settings.of(context).absolute_space
        if context.mode in (*OBJECT_AND_POSE, "EDIT_ARMATURE"):
            entry = layout.operator("exact_rotate.pick_difference", text="Rotation from Selected to Active")
            entry.deselect = True
        if is_available("pick_angle"):
            layout.operator("exact_rotate.pick_angle", text="Angle Between Faces")
        if is_available("pick_heading"):
            layout.operator("exact_rotate.pick_heading", text="Heading: From the Origin Along +X")
        if reads_selection:
            layout.separator()
            layout.operator("exact_rotate.pick_flat", text="Lay Flat, Facing Down", icon="FACESEL")
            layout.operator("exact_rotate.pick_flat", text="Lay Flat, Facing Up").facing = "Z"
            layout.operator_menu_enum("exact_rotate.pick_along", "axis", text="Lay Along")
        layout.separator()
        layout.operator("exact_rotate.paste", text="Paste", icon="PASTEDOWN")


def _draw_jobs(layout: UILayout, context: Context) -> None:
    """For Object Mode and Pose Mode."""
    layout.operator("exact_rotate.square_up")
    layout.operator("exact_rotate.aim")
    layout.separator()
    if context.mode == "POSE":
        layout.operator("exact_rotate.bake_transform", text="Make Pose the Rest Pose")
    else:
        layout.operator("exact_rotate.bake_transform", text="Bake Rotation")
        layout.operator("exact_rotate.bake_transform", text="Bake Rotation and Scale").scale = True
    layout.separator()
    layout.operator("exact_rotate.repair_flips")
    layout.operator("exact_rotate.repair_flips", text="Repair Euler Flips Too").euler = True
    layout.operator_menu_enum("exact_rotate.convert_rotation_mode", "mode")


class EXACT_ROTATE_MT_jobs(HasLayout, bpy.types.Menu):
    """Square up, aim, bake a transform, or repair and convert rotation keys"""

    bl_label = "More of Exact Rotate"

    def draw(self, context: Context) -> None:
        _draw_jobs(self.layout, context)


class EXACT_ROTATE_MT_more(HasLayout, bpy.types.Menu):
    """The other operators of the Exact Rotate panel"""

    bl_label = "Exact Rotate"

    def draw(self, context: Context) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        apply_button(layout, "Apply Inverse Exact Rotation...", invert=True, dialog=True)
        for name in filter(is_available, ("set_orientation", "animate", "animate_roll", "make_hinge")):
            layout.operator(f"exact_rotate.{name}")
        placing_buttons(layout, context)
        if is_available("radial_copies"):
            panel, copies = settings.of(context), layout.operator("exact_rotate.radial_copies")
            copies.count, copies.fill = panel.count, panel.fill
        if context.mode in OBJECT_AND_POSE:
            layout.separator()
            _draw_jobs(layout, context)
        layout.separator()
        layout.menu("EXACT_ROTATE_MT_pick", text="Pick")


def _entries(menu: HasLayout, context: Context) -> None:
    if context.mode in SELECTABLE:
        menu.layout.separator()
        menu.layout.operator_context = "INVOKE_DEFAULT"
        apply_button(menu.layout, "Apply Exact Rotation...", dialog=True)
        menu.layout.menu("EXACT_ROTATE_MT_more")


def register() -> None:
    for name in _TRANSFORM_MENUS:
        getattr(bpy.types, name).append(_entries)


def unregister() -> None:
    for name in _TRANSFORM_MENUS:
        getattr(bpy.types, name).remove(_entries)


CLASSES = (EXACT_ROTATE_MT_pick, EXACT_ROTATE_MT_jobs, EXACT_ROTATE_MT_more)
