# mypy: disable-error-code="valid-type"
"""The list of steps, and the operators that edit it."""

from typing import Any

import bpy
from bpy.props import IntProperty

from ...core.errors import ExactRotateError
from ...core.steps import AXES, Step
from ...formats.steps import parse_steps
from .. import fields, settings
from ..fields import ARGUMENT, HIDDEN
from .base import INTERNAL, Operator


class EXACT_ROTATE_UL_steps(bpy.types.UIList):
    def draw_item(  # type: ignore[override]
        self, context: Any, layout: Any, data: Any, step: Any, icon: int, owner: Any, name: str, index: int
    ) -> None:
        row = layout.row(align=True)
        number = row.row()
        number.ui_units_x = 0.55 + 0.35 * len(str(len(data.steps)))
        number.label(text=str(index + 1))  # Also the place to click, to make the step the active one.
        split = row.split(factor=0.47, align=True)
        split.active = step.enabled
        split.alert = step.enabled and bool(step.fault())
        split.prop(step, "axis", text="")
        split.prop(step, "angle", text="")
        mark = "CHECKBOX_HLT" if step.enabled else "CHECKBOX_DEHLT"
        row.prop(step, "enabled", text="", icon=mark, emboss=False)

    def draw_filter(self, context: Any, layout: Any) -> None:
        """Sorting or filtering would hide the order, which is what the list is about."""


def append(panel: Any) -> Any:
    """Add a quarter turn about the axis after the last step's, and make it the active step."""
    settings.check_format(panel.version)
    if len(panel.steps) >= settings.MAX_STEPS:
        raise ExactRotateError(f"the panel holds at most {settings.MAX_STEPS} steps")
    letter = {"Z": "x", "X": "y"}.get(panel.steps[-1].axis if panel.steps else "", "z")
    step = panel.steps.add()
    step.write(Step(AXES[letter], 90.0))
    panel.active_index = len(panel.steps) - 1
    return step


class EXACT_ROTATE_OT_add_step(Operator):
    """Add a step at the end"""

    bl_idname = "exact_rotate.add_step"
    bl_label = "Add Step"
    bl_options = INTERNAL

    def run(self, context: Any) -> None:
        append(settings.of(context))


class _OnActiveStep(Operator):
    bl_options = INTERNAL

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("There is no step")
        return settings.of(context).active is not None


class EXACT_ROTATE_OT_remove_step(_OnActiveStep):
    """Remove the active step"""

    bl_idname = "exact_rotate.remove_step"
    bl_label = "Remove Step"

    def run(self, context: Any) -> None:
        panel = settings.of(context)
        panel.steps.remove(panel.active_index)
        panel.active_index = max(0, min(panel.active_index, len(panel.steps) - 1))
        panel.forget_source()


class EXACT_ROTATE_OT_move_step(_OnActiveStep):
    """Make the active step happen earlier or later"""

    bl_idname = "exact_rotate.move_step"
    bl_label = "Move Step"

    by: IntProperty(name="By", description="How many places later", default=1, options=HIDDEN)

    def run(self, context: Any) -> None:
        panel = settings.of(context)
        place = max(0, min(panel.active_index + self.by, len(panel.steps) - 1))
        panel.steps.move(panel.active_index, place)
        panel.active_index = place
        panel.forget_source()


class EXACT_ROTATE_OT_load_steps(Operator):
    """Replace the panel's steps"""

    bl_idname = "exact_rotate.load_steps"
    bl_label = "Load Steps"
    bl_options = INTERNAL

    steps: fields.steps(options=ARGUMENT)
    axes: fields.axes(options=ARGUMENT)
    version: IntProperty(name="Version", description="The format of a preset", default=1, options=HIDDEN)

    def run(self, context: Any) -> None:
        settings.check_format(self.version)
        settings.of(context).load(parse_steps(self.steps, self.axes))


CLASSES = (
    EXACT_ROTATE_UL_steps,
    EXACT_ROTATE_OT_add_step,
    EXACT_ROTATE_OT_remove_step,
    EXACT_ROTATE_OT_move_step,
    EXACT_ROTATE_OT_load_steps,
)
