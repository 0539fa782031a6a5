"""The main panel in the sidebar: the steps, Apply, the space and the pivot, and the last report."""

from bpy.types import Context, UILayout

from ...core.errors import ExactRotateError
from ...scene.data.items import forward_axis_of
from ...scene.settings import MISREAD
from .. import missing_halves, outcome, settings
from ..forms import labelled
from ..settings import Settings, entry
from ..text import sentence
from ..tool import names
from .base import Panel
from .hinge import draw_hinge
from .presets import EXACT_ROTATE_PT_presets
from .step_list import draw_step_list
from .widgets import apply_button, is_narrow, paragraph, tool_button, vector_row


class EXACT_ROTATE_PT_main(Panel):
    bl_label = "Exact Rotate"

    def draw_header_preset(self, context: Context) -> None:
        self.layout.operator("exact_rotate.reset", text="", icon="LOOP_BACK", emboss=False)
        EXACT_ROTATE_PT_presets.draw_panel_header(self.layout)

    def draw(self, context: Context) -> None:
        layout = self.layout
        panel = settings.of(context)
        try:
            panel.previewed(context.mode)
            fault = ""
        except ExactRotateError as error:
            fault = str(error)

        # All rows down to Apply are always there, so that it never shifts under the mouse.
        _draw_entry(layout, panel)
        _draw_step(layout, context, panel)
        row = layout.row(align=True)
        row.scale_y, row.active = 1.4, not fault  # Dimmed, but a click still says what is missing.
        apply_button(row, "Apply")
        apply_button(row, "Inverse" if is_narrow(context) else "Apply Inverse", invert=True)

        if fault:
            _draw_fault(layout, context, panel, fault)
        if len(panel.steps) > 1 or not all(step.enabled for step in panel.steps):
            draw_step_list(layout, panel)
        column = layout.column()
        labelled(column, "Space").prop(panel, "space", text="")
        labelled(column, "Pivot").prop(panel, "pivot", text="")
        if panel.pivot == "POINT":
            vector_row(column, context).prop(panel, "point", text="")
        if any(panel.move_in(context.mode)):  # Apply must not move anything by a value that is out of sight.
            column.label(text="Move")
            vector_row(column, context).prop(panel, "move", text="")
        draw_hinge(layout, context, panel)
        _draw_remarks(layout, context, panel)


def _draw_entry(layout: UILayout, panel: Settings) -> None:
    row = layout.row(align=True)
    row.menu("EXACT_ROTATE_MT_pick", text="Pick")
    row.operator("exact_rotate.paste", text="Paste", icon="PASTEDOWN")
    row.operator("exact_rotate.copy", text="", icon="COPYDOWN").tool = "steps"
    row = layout.row(align=True)
    field = row.row(align=True)
    field.alert = bool(panel.draft)
    field.prop(panel, "field", text="", placeholder="Type steps: x 45, y 30")
    row.operator("exact_rotate.add_step", text="", icon="ADD")


def _draw_step(layout: UILayout, context: Context, panel: Settings) -> None:
    """The active step of the list."""
    step = panel.active
    number = f" {panel.active_index + 1}" if len(panel.steps) > 1 and not is_narrow(context) else ""
    column = layout.column()
    column.active = step is None or step.enabled
    row = labelled(column, f"Axis{number}")
    for letter in "XYZ":
        row.prop_enum(panel, "axis", letter)
    tool_button(row, context, names.HINGE)
    row = vector_row(column, context)
    row.alert = bool(step and step.enabled and not step.is_valid())
    row.prop(panel, "vector", text="")
    labelled(column, f"Angle{number}").prop(panel, "angle", text="")


def _draw_fault(layout: UILayout, context: Context, panel: Settings, fault: str) -> None:
    paragraph(layout, context, sentence(fault), "ERROR", alert=True)
    if panel.draft and entry.fault_of(panel.draft).ambiguous:
        options = settings.clipboard.of(context)
        paste = layout.operator("exact_rotate.paste", text="Choose the Tool...", icon="QUESTION")
        paste.text = panel.draft
        for name in ("forward", "invert", "use_location"):
            setattr(paste, name, getattr(options, name))


def _draw_remarks(layout: UILayout, context: Context, panel: Settings) -> None:
    from ...scene.query.picking import active_item

    if panel.note:
        paragraph(layout, context, panel.note, "INFO")
    item = active_item(context)
    if item is not None and panel.read_for not in ("ANY", forward_axis_of(item)):
        paragraph(layout, context, sentence(MISREAD[panel.read_for]), "ERROR")
    hint = missing_halves.hint(context) if panel.affect_in(context.mode) == "DATA" else ""
    if hint:
        box = layout.box()
        paragraph(box, context, hint, "ERROR", margin=10)
        box.operator("exact_rotate.select_character", icon="ARMATURE_DATA")
    if outcome.remarks or outcome.notes:
        box = layout.box()
        for remark in outcome.remarks:
            paragraph(box, context, remark, "ERROR", margin=10)
        for note in outcome.notes:
            paragraph(box, context, note, "INFO", margin=10)


CLASSES = (EXACT_ROTATE_PT_main,)
