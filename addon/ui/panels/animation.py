"""The Animation subpanel."""

from bpy.types import Context

from .. import settings
from ..forms import draw_timing, form
from .base import CLOSED, Subpanel


class EXACT_ROTATE_PT_animate(Subpanel):
    bl_label = "Animation"
    bl_options = CLOSED

    def draw(self, context: Context) -> None:
        layout = self.layout
        draw_timing(form(layout), settings.of(context))
        layout.operator("exact_rotate.animate", text="Animate", icon="ANIM")
        layout.operator("exact_rotate.repair_flips", text="Repair Flips")


CLASSES = (EXACT_ROTATE_PT_animate,)
