"""The operators that edit the list of steps."""

from typing import Annotated

from bpy.props import IntProperty
from bpy.types import Context

from ...notation.steps import parse_steps
from .. import fields, outcome, settings
from ..fields import HIDDEN, Axes
from ..settings import clipboard, preview
from .base import INTERNAL, OnSteps, Operator


class EXACT_ROTATE_OT_add_step(OnSteps):
    """Add a step at the end"""

    bl_idname = "exact_rotate.add_step"
    bl_label = "Add Step"
    bl_options = INTERNAL

    def run(self, context: Context) -> None:
        settings.of(context).add_step()


class _OnActiveStep(Operator):
    bl_options = INTERNAL

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("There is no step: add one first")
        return settings.of(context).active is not None


class EXACT_ROTATE_OT_remove_step(_OnActiveStep):
    """Remove the active step"""

    bl_idname = "exact_rotate.remove_step"
    bl_label = "Remove Step"

    def run(self, context: Context) -> None:
        panel = settings.of(context)
        panel.steps.remove(panel.active_index)
        panel.active_index = max(0, min(panel.active_index, len(panel.steps) - 1))
        panel.forget_source()


class EXACT_ROTATE_OT_move_step(_OnActiveStep):
    """Make the active step happen earlier or later"""

    bl_idname = "exact_rotate.move_step"
    bl_label = "Move Step"

    by: Annotated[
        int,
        IntProperty(
            name="By",
            description="The number of places to move it down, or up if negative",
            default=1,
            options=HIDDEN,
        ),
    ]

    def run(self, context: Context) -> None:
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

    steps: Annotated[str, fields.steps()]
    axes: Annotated[Axes, fields.axes()]
    version: Annotated[
        int, IntProperty(name="Version", description="The format of a preset", default=1, options=HIDDEN)
    ]

    def run(self, context: Context) -> None:
        settings.check_format(self.version)
        settings.of(context).load(parse_steps(self.steps, self.axes))


class EXACT_ROTATE_OT_reset(Operator):
    """Put the steps and all other settings of the panel back as they are in a new scene"""

    bl_idname = "exact_rotate.reset"
    bl_label = "Reset Exact Rotate"
    bl_options = INTERNAL

    def run(self, context: Context) -> None:
        settings.of(context).reset()
        for name in ("progress", "operation"):
            preview.of(context).property_unset(name)
        for name in clipboard.OPTIONS:
            clipboard.of(context).property_unset(name)
        outcome.forget()


CLASSES = (
    EXACT_ROTATE_OT_reset,
    EXACT_ROTATE_OT_add_step,
    EXACT_ROTATE_OT_remove_step,
    EXACT_ROTATE_OT_move_step,
    EXACT_ROTATE_OT_load_steps,
)
