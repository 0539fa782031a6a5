"""The list of steps, with the buttons beside it."""

import bpy
from bpy.types import Context, UILayout

from ..settings import Settings, StepSettings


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
        split = row.split(factor=0.47, align=True)
        split.active = step.enabled
        split.alert = step.enabled and bool(step.fault())
        split.prop(step, "axis", text="")
        split.prop(step, "angle", text="")
        row.prop(
            step, "enabled", text="", icon="CHECKBOX_HLT" if step.enabled else "CHECKBOX_DEHLT", emboss=False
        )

    def draw_filter(self, context: Context, layout: UILayout) -> None:
        """Sorting or filtering would hide the order, which is what the list is about."""


def draw_step_list(layout: UILayout, panel: Settings) -> None:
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


CLASSES = (EXACT_ROTATE_UL_steps,)
