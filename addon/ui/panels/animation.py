"""The Animation subpanel."""

from bpy.types import Context

from .. import settings
from ..forms import draw_timing, form
from .base import CLOSED, Subpanel


class EXACT_ROTATE_PT_animate(Subpanel):
    bl_label = "Animation"
    bl_options = CLOSED

    def draw(self, context: Context) -> None:
        layout, panel = self.layout, settings.of(context)
        draw_timing(form(layout), panel)
        layout.operator("exact_rotate.animate", text="Animate", icon="ANIM")
        row = layout.row(align=True)
        for shape in ("BALL", "WHEEL"):
            roll = row.operator("exact_rotate.animate_roll", text=f"Roll {shape.title()}")
            roll.shape, roll.frame_start, roll.frame_end = shape, panel.frame_start, panel.frame_end
        layout.separator()
        row = layout.row(align=True)
        row.operator("exact_rotate.repair_flips", text="Repair Flips")
        row.operator("exact_rotate.repair_flips", text="Euler Too").euler = True
        layout.operator_menu_enum("exact_rotate.convert_rotation_mode", "mode", text="Convert Rotation Mode")


CLASSES = (EXACT_ROTATE_PT_animate,)
