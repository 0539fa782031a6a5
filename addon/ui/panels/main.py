"""The main panel in the sidebar: the steps, Apply, the space and the pivot, and the last report."""

import math
from pathlib import Path

import bpy
from bl_ui.utils import PresetPanel
from bpy.types import Context, UILayout

from ...core.errors import ExactRotateError
from ...scene.data.items import forward_axis_of, present
from ...scene.settings import MISREAD
from ...scene.targets import header
from .. import characters, hinges, outcome, settings
from ..fields import OBJECT_AND_POSE
from ..forms import labelled
from ..operators.sidebar import PRESET_FOLDER
from ..settings import Settings, StepSettings
from ..settings.hinge import HingeSettings
from ..settings.panel import fault_of
from ..text import angle, sentence
from ..tool import state
from .widgets import Panel, apply_button, following_menu, is_available, is_narrow, paragraph, vector_row

# Blender looks for the folder presets/exact_rotate in here.
_SHIPPED_PRESETS = str(Path(__file__).parent.parent)


class EXACT_ROTATE_PT_presets(PresetPanel, bpy.types.Panel):
    bl_label = "Rotation Presets"
    preset_subdir = PRESET_FOLDER
    preset_operator = "exact_rotate.load_preset"
    preset_add_operator = "exact_rotate.add_preset"


class EXACT_ROTATE_UL_steps(bpy.types.UIList):
    def draw_item(  # type: ignore[override]
        self,
        context: Context,
        layout: UILayout,
        panel: Settings,
        step: StepSettings,
        icon: int,
        owner: Settings,
        name: str,
        index: int,
    ) -> None:
        row = layout.row(align=True)
        number = row.row()
        number.ui_units_x = 0.55 + 0.35 * len(str(len(panel.steps)))
        number.label(text=str(index + 1))  # Also the place to click, to make the step the active one.
        split = row.row() if is_narrow(context) else row.split(factor=0.47, align=True)
        split.active = step.enabled
        split.alert = step.enabled and not step.is_valid()
        if is_narrow(context):  # The fields above the list edit the step.
            letter = "…" if step.axis == "CUSTOM" else step.axis
            split.label(text=f"{letter} {angle(context, math.degrees(step.angle), 1)}")
        else:
            split.prop(step, "axis", text="")
            split.prop(step, "angle", text="")
        row.prop(
            step, "enabled", text="", icon="CHECKBOX_HLT" if step.enabled else "CHECKBOX_DEHLT", emboss=False
        )

    def draw_filter(self, context: Context, layout: UILayout) -> None:
        """Draw no filter options: sorting or filtering would hide the order of the steps."""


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
        _draw_entry(layout, context, panel)
        _draw_step(layout, context, panel)
        row = layout.row(align=True)
        row.scale_y, row.active = 1.4, not fault  # Dimmed, but a click still says what is missing.
        apply_button(row, "Apply")
        apply_button(row, "Inverse" if is_narrow(context) else "Apply Inverse", invert=True)

        if fault:
            _draw_fault(layout, context, panel, fault)
        if len(panel.steps) > 1 or not all(step.enabled for step in panel.steps):
            _draw_step_list(layout, panel)
        _draw_placement(layout.column(), context, panel)
        _draw_hinge(layout, context, panel)
        _draw_remarks(layout, context, panel)


def _draw_entry(layout: UILayout, context: Context, panel: Settings) -> None:
    row = layout.row(align=True)
    row.menu("EXACT_ROTATE_MT_pick", text="Pick")
    if context.mode in OBJECT_AND_POSE:
        row.menu("EXACT_ROTATE_MT_jobs", text="More")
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
    if is_available("toggle_tool"):
        in_use = state.active(context) == state.HINGE
        row.operator(
            "exact_rotate.toggle_tool", text="", icon="EYEDROPPER", depress=in_use
        ).tool = state.HINGE
    row = vector_row(column, context)
    row.alert = bool(step and step.enabled and not step.is_valid())
    row.prop(panel, "vector", text="")
    labelled(column, f"Angle{number}").prop(panel, "angle", text="")


def _draw_fault(layout: UILayout, context: Context, panel: Settings, fault: str) -> None:
    paragraph(layout, context, sentence(fault), "ERROR", alert=True)
    if panel.draft and fault_of(panel.draft).ambiguous:
        options = settings.clipboard.of(context)
        paste = layout.operator("exact_rotate.paste", text="Choose the Tool...", icon="QUESTION")
        paste.text = panel.draft
        for name in ("forward", "invert", "use_location"):
            setattr(paste, name, getattr(options, name))


def _draw_step_list(layout: UILayout, panel: Settings) -> None:
    row = layout.row()
    row.template_list("EXACT_ROTATE_UL_steps", "", panel, "steps", panel, "active_index", rows=2, maxrows=4)
    side = row.column(align=True)
    side.operator("exact_rotate.remove_step", text="", icon="REMOVE")
    side.operator("exact_rotate.move_step", text="", icon="TRIA_UP").by = -1
    side.operator("exact_rotate.move_step", text="", icon="TRIA_DOWN").by = 1
    labelled(layout, "Axes").prop(panel, "axes", expand=True)


def _draw_placement(column: UILayout, context: Context, panel: Settings) -> None:
    following_menu(labelled(column, "Space"), context, panel, "space")
    if not panel.changes_bone_axes(context.mode):
        following_menu(labelled(column, "Pivot"), context, panel, "pivot")
    if panel.pivot_in(context.mode) == "POINT":
        vector_row(column, context).prop(panel, "point", text="")
    # Apply must not move anything by a value that is out of sight.
    scene = present(context.scene)
    if header.proportional_size(scene, context.mode):
        column.prop(scene.tool_settings, "proportional_distance", text="Proportional Size")
    if any(panel.move_in(context.mode)):
        column.label(text="Move")
        vector_row(column, context).prop(panel, "move", text="")


def _draw_hinge(layout: UILayout, context: Context, panel: Settings) -> None:
    axis, pivot = hinges.sources(panel)
    moved = hinges.has_moved(context)
    if axis or pivot:
        row = layout.row()
        text = _sources_text(axis, pivot) + (f". {moved.name} has moved since" if moved else "")
        paragraph(row, context, text, "ERROR" if moved else "LINKED", margin=20)
        row.operator("exact_rotate.unlink_hinge", text="", icon="X", emboss=False)
    for obj in hinges.loadable(context):
        text = f"Load Hinge of {obj.name}"
        layout.operator("exact_rotate.load_hinge", text=text, translate=False).object = obj.name


def _sources_text(axis: HingeSettings | None, pivot: HingeSettings | None) -> str:
    if axis and pivot and axis.label == pivot.label:
        return f"Axis and pivot from {axis.label}"
    return ". ".join(f"{name} from {it.label}" for name, it in (("Axis", axis), ("Pivot", pivot)) if it)


def _draw_remarks(layout: UILayout, context: Context, panel: Settings) -> None:
    from ...pick.picking import active_item

    if panel.note:
        paragraph(layout, context, panel.note, "INFO")
    item = active_item(context)
    if item is not None and panel.read_for not in ("ANY", forward_axis_of(item)):
        paragraph(layout, context, sentence(MISREAD[panel.read_for]), "ERROR")
    hint = characters.hint(context) if panel.affect_in(context.mode) == "DATA" else ""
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


def register() -> None:
    bpy.utils.register_preset_path(_SHIPPED_PRESETS)  # type: ignore[attr-defined]


def unregister() -> None:
    bpy.utils.unregister_preset_path(_SHIPPED_PRESETS)  # type: ignore[attr-defined]


CLASSES = (
    EXACT_ROTATE_PT_presets,
    EXACT_ROTATE_UL_steps,
    EXACT_ROTATE_PT_main,
)
