"""The main panel in the sidebar: the steps, how they apply, and the buttons that apply them."""

from typing import Any

from ...scene.query.picking import active_item
from .. import outcome, settings
from ..operators.base import sentence
from ..operators.rotate import draw_pivot, draw_reach
from ..preset_menu import EXACT_ROTATE_PT_presets
from .widgets import Panel, form, paragraph


class EXACT_ROTATE_PT_main(Panel):
    bl_label = "Exact Rotate"

    def draw_header_preset(self, context: Any) -> None:
        EXACT_ROTATE_PT_presets.draw_panel_header(self.layout)

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        panel = settings.of(context)
        try:
            ready, fault = bool(panel.read().items), ""
        except ValueError as error:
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
        _draw_list(layout, panel)
        if panel.note:
            paragraph(layout, context, panel.note, "INFO")
        item = active_item(context)
        if item is not None and panel.read_for not in ("ANY", settings.kind_of(item)):
            paragraph(layout, context, sentence(settings.MISREAD[panel.read_for]), "ERROR")

        _draw_options(form(layout), panel, context.mode)
        _draw_buttons(layout, context, panel, ready)
        if outcome.remarks:
            box = layout.box()
            for remark in outcome.remarks:
                paragraph(box, context, remark, "ERROR", margin=10)


def _draw_list(layout: Any, panel: Any) -> None:
    row = layout.row()
    several = len(panel.steps) > 1
    row.template_list(
        "EXACT_ROTATE_UL_steps", "", panel, "steps", panel, "active_index", rows=4 if several else 2
    )
    side = row.column(align=True)
    side.operator("exact_rotate.add_step", text="", icon="ADD")
    side.operator("exact_rotate.remove_step", text="", icon="REMOVE")
    if several:
        side.separator()
        side.operator("exact_rotate.move_step", text="", icon="TRIA_UP").by = -1
        side.operator("exact_rotate.move_step", text="", icon="TRIA_DOWN").by = 1
    step = panel.active
    if step is not None and step.axis == "CUSTOM":
        row = layout.row(align=True)
        row.active, row.alert = step.enabled, step.enabled and bool(step.fault())
        row.prop(step, "vector", text="")


def _draw_options(column: Any, panel: Any, mode: str) -> None:
    column.row().prop(panel, "axes", expand=True)
    column.prop(panel, "space")
    draw_pivot(column, panel)
    draw_reach(column, panel, mode)


def _draw_buttons(layout: Any, context: Any, panel: Any, ready: bool) -> None:
    column = layout.column(align=True)
    column.active = ready  # Dimmed, but a click still says what is missing.
    row = column.row(align=True)
    row.scale_y = 1.4
    row.operator("exact_rotate.apply", text="Apply")
    row.operator("exact_rotate.apply", text="Apply Inverse").invert = True
    row = column.row(align=True)
    row.operator("exact_rotate.set_orientation", text="Set Orientation")
    row.prop(panel, "use_location", text="", icon="CON_LOCLIKE")
    if panel.use_location:
        form(layout).prop(panel, "location")


CLASSES = (EXACT_ROTATE_PT_main,)
