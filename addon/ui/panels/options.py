"""The Options subpanel: how much of an item rotates, and Set Orientation."""

from bpy.types import Context, UILayout

from .. import settings
from ..forms import draw_affect_and_scope, form
from .base import CLOSED, Subpanel


class EXACT_ROTATE_PT_options(Subpanel):
    bl_label = "Options"
    bl_options = CLOSED

    def draw_header_preset(self, context: Context) -> None:
        """What changes the work of Apply stays in sight while the subpanel is closed."""
        panel, mode = settings.of(context), context.mode
        unusual = (("affect", panel.affect_in(mode) != "OBJECT"), ("scope", panel.scope_in(mode) != "POSE"))
        names = [UILayout.enum_item_name(panel, name, getattr(panel, name)) for name, it in unusual if it]
        if names:
            self.layout.label(text=", ".join(names) + "  ")

    def draw(self, context: Context) -> None:
        layout, panel = self.layout, settings.of(context)
        column = form(layout)
        draw_affect_and_scope(column, panel, context.mode)
        if panel.scope_in(context.mode) == "ANIMATION":
            column.prop(panel, "actions")
        if panel.can_move(context.mode):
            column.prop(panel, "move")
        row = layout.row(align=True)
        row.operator("exact_rotate.set_orientation", text="Set Orientation")
        row.prop(panel, "use_location", text="", icon="CON_LOCLIKE")
        if panel.use_location:
            form(layout).prop(panel, "location")


CLASSES = (EXACT_ROTATE_PT_options,)
