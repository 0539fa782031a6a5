"""The main panel in the sidebar: the steps, how they apply, and the buttons that apply them."""

from bpy.types import Context, UILayout

from ...core.errors import ExactRotateError
from ...scene.data.items import forward_axis_of
from ...scene.query.picking import active_item
from ...scene.settings import MISREAD
from .. import missing_halves, outcome, settings
from ..forms import draw_affect_and_scope, draw_pivot, form
from ..settings import Settings
from ..text import sentence
from .base import Panel
from .presets import EXACT_ROTATE_PT_presets
from .step_list import draw_step_list
from .widgets import apply_button, paragraph


class EXACT_ROTATE_PT_main(Panel):
    bl_label = "Exact Rotate"

    def draw_header_preset(self, context: Context) -> None:
        EXACT_ROTATE_PT_presets.draw_panel_header(self.layout)

    def draw(self, context: Context) -> None:
        layout = self.layout
        panel = settings.of(context)
        try:
            ready, fault = bool(panel.read().items), ""
        except ExactRotateError as error:
            ready, fault = False, str(error)

        row = layout.row(align=True)
        row.menu("EXACT_ROTATE_MT_pick", text="Pick", icon="EYEDROPPER")
        row.operator("exact_rotate.paste", text="Paste", icon="PASTEDOWN")
        row = layout.row(align=True)
        field = row.row(align=True)
        field.alert = bool(panel.draft)
        field.prop(panel, "text", text="", placeholder="Type steps: x 45, y 30")
        row.operator("exact_rotate.copy", text="", icon="COPYDOWN").tool = "steps"
        if fault:
            paragraph(layout, context, sentence(fault), "ERROR", alert=True)
        draw_step_list(layout, panel)
        if panel.note:
            paragraph(layout, context, panel.note, "INFO")
        item = active_item(context)
        if item is not None and panel.read_for not in ("ANY", forward_axis_of(item)):
            paragraph(layout, context, sentence(MISREAD[panel.read_for]), "ERROR")

        _draw_options(form(layout), panel, context.mode)
        if panel.affect_in(context.mode) == "DATA" and (hint := missing_halves.hint(context)):
            box = layout.box()
            paragraph(box, context, hint, "ERROR", margin=10)
            box.operator("exact_rotate.select_character", icon="ARMATURE_DATA")
        _draw_buttons(layout, panel, ready)
        if outcome.remarks or outcome.notes:
            box = layout.box()
            for remark in outcome.remarks:
                paragraph(box, context, remark, "ERROR", margin=10)
            for note in outcome.notes:
                paragraph(box, context, note, "INFO", margin=10)


def _draw_options(column: UILayout, panel: Settings, mode: str) -> None:
    column.row().prop(panel, "axes", expand=True)
    column.prop(panel, "space")
    draw_pivot(column, panel)
    draw_affect_and_scope(column, panel, mode)
    if panel.scope_in(mode) == "ANIMATION":
        column.prop(panel, "actions")


def _draw_buttons(layout: UILayout, panel: Settings, ready: bool) -> None:
    column = layout.column(align=True)
    column.active = ready  # Dimmed, but a click still says what is missing.
    row = column.row(align=True)
    row.scale_y = 1.4
    apply_button(row, "Apply")
    apply_button(row, "Apply Inverse", invert=True)
    row = column.row(align=True)
    row.operator("exact_rotate.set_orientation", text="Set Orientation")
    row.prop(panel, "use_location", text="", icon="CON_LOCLIKE")
    if panel.use_location:
        form(layout).prop(panel, "location")


CLASSES = (EXACT_ROTATE_PT_main,)
