"""The Options subpanel: how much of an item rotates, and Set Orientation."""

from bpy.types import Context, UILayout

from .. import settings
from ..forms import form
from .base import CLOSED, Subpanel


class EXACT_ROTATE_PT_options(Subpanel):
    bl_label = "Options"
    bl_options = CLOSED

    def draw_header_preset(self, context: Context) -> None:
        """Affect and Scope change what Apply does, so they stay in sight while the subpanel is closed."""
        panel = settings.of(context)
        is_offered = panel.availability(context.mode)
        changed = [name for name in ("affect", "scope") if is_offered[name] and not panel.is_default(name)]
        names = [UILayout.enum_item_name(panel, name, getattr(panel, name)) for name in changed]
        if names:
            self.layout.label(text=", ".join(names) + "  ")

    def draw(self, context: Context) -> None:
        layout, panel = self.layout, settings.of(context)
        column = form(layout)
        for name, is_offered in panel.availability(context.mode).items():
            if is_offered:
                column.prop(panel, name)
        row = layout.row(align=True)
        row.operator("exact_rotate.set_orientation", text="Set Orientation")
        row.prop(panel, "use_location", text="", icon="CON_LOCLIKE")
        if panel.use_location:
            form(layout).prop(panel, "location")


CLASSES = (EXACT_ROTATE_PT_options,)
