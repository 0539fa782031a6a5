"""The Paste and Copy subpanel."""

from bpy.types import Context

from .. import settings
from ..forms import draw_paste_options
from ..settings import clipboard
from .base import CLOSED, Subpanel


class EXACT_ROTATE_PT_exchange(Subpanel):
    bl_label = "Paste and Copy"
    bl_options = CLOSED

    def draw(self, context: Context) -> None:
        layout = self.layout
        options, space = clipboard.of(context), settings.of(context).absolute_space
        draw_paste_options(layout, context, options)
        layout.operator("exact_rotate.paste", text="Paste", icon="PASTEDOWN")
        column = layout.column(align=True)
        for source, label in (("RESULT", "Copy Result As"), ("ACTIVE", "Copy Active As")):
            entry = column.operator_menu_enum("exact_rotate.copy", "tool", text=label, icon="COPYDOWN")
            entry.source, entry.space = source, space
            for name in ("forward", "invert", "use_location"):
                setattr(entry, name, getattr(options, name))


CLASSES = (EXACT_ROTATE_PT_exchange,)
