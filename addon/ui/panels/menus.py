"""The Pick menu, and the entries in Blender's Transform menus, which also make them show up in search."""

import bpy
from bpy.types import Context

from ...scene.targets.selection import SELECTABLE
from .. import settings
from ..fields import OBJECT_AND_POSE
from ..stubs import HasLayout
from .widgets import apply_button

_TRANSFORM_MENUS = ("VIEW3D_MT_transform_object", "VIEW3D_MT_transform_armature", "VIEW3D_MT_transform")


class EXACT_ROTATE_MT_pick(HasLayout, bpy.types.Menu):
    """Load an axis, a pivot or a rotation from the scene"""

    bl_label = "Pick for Exact Rotate"

    def draw(self, context: Context) -> None:
        layout = self.layout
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
        entry = layout.operator("exact_rotate.pick_difference", text="Rotation from Selected to Active")
        entry.deselect = True
        layout.operator("exact_rotate.pick_angle", text="Angle Between Faces")
        if context.mode in OBJECT_AND_POSE:
            layout.operator("exact_rotate.pick_heading", text="Heading: From the Origin Along +X")
        layout.separator()
        layout.operator("exact_rotate.pick_flat", text="Lay Flat, Facing Down", icon="FACESEL")
        layout.operator("exact_rotate.pick_flat", text="Lay Flat, Facing Up").facing = "Z"
        layout.operator_menu_enum("exact_rotate.pick_along", "axis", text="Lay Along")


class EXACT_ROTATE_MT_more(HasLayout, bpy.types.Menu):
    """The other operators of the Exact Rotate panel"""

    bl_label = "Exact Rotate"

    def draw(self, context: Context) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        apply_button(layout, "Apply Inverse Exact Rotation...", invert=True, dialog=True)
        if context.mode in OBJECT_AND_POSE:
            layout.operator("exact_rotate.set_orientation")
            layout.operator("exact_rotate.animate")
            layout.operator("exact_rotate.animate_roll")
            layout.operator("exact_rotate.repair_flips")
            layout.operator_menu_enum("exact_rotate.convert_rotation_mode", "mode")
        layout.separator()
        for name in ("mate", "lay_flat", "square_up", "aim", "bake_transform"):
            layout.operator(f"exact_rotate.{name}")
        panel, copies = settings.of(context), layout.operator("exact_rotate.radial_copies")
        copies.count, copies.fill = panel.count, panel.fill
        layout.separator()
        layout.menu("EXACT_ROTATE_MT_pick", text="Pick")
        layout.operator("exact_rotate.paste")


def _entries(menu: HasLayout, context: Context) -> None:
    # Blender uses the mesh's Transform menu for curves and lattices too.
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


CLASSES = (EXACT_ROTATE_MT_pick, EXACT_ROTATE_MT_more)
