"""The operators that change only the sidebar: its list of steps, its presets and the preview's slider."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import bpy
from bl_operators.presets import AddPresetBase
from bpy.props import IntProperty, StringProperty
from bpy.types import Context

from ...core.errors import ExactRotateError
from ...notation.steps import format_steps, parse_steps
from .. import fields, outcome, settings
from ..fields import HIDDEN, Axes
from ..settings import clipboard, preview
from ..text import sentence
from ..viewport.pause import pause
from .base import INTERNAL, NO_UNDO, OnSteps, Operator, Status

PRESET_FOLDER = "exact_rotate"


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
        pause(context)


class EXACT_ROTATE_OT_load_preset(Operator):
    """Load these steps into the panel"""

    # Blender's own operator adds no undo step, so Adjust Last Operation would bring the old steps back.
    bl_idname = "exact_rotate.load_preset"
    bl_label = "Load Rotation Preset"
    bl_options = INTERNAL

    filepath: Annotated[str, StringProperty(name="Path", description="The preset's file", options=HIDDEN)]

    def run(self, context: Context) -> None:
        try:
            bpy.utils.execfile(self.filepath)
        except Exception as error:  # A preset is a script, which its owner may have edited.
            cause = str(error).strip().removeprefix("Error: ")
            raise ExactRotateError(
                f"cannot load the preset {Path(self.filepath).name}: {cause}. "
                "Correct its file, or remove the preset"
            ) from error
        settings.of(context).note = f"Preset: {bpy.path.display_name(self.filepath, title_case=False)}"


class EXACT_ROTATE_OT_add_preset(AddPresetBase, bpy.types.Operator):  # type: ignore[misc]
    """Save the steps as a preset, or remove one"""

    bl_idname = "exact_rotate.add_preset"
    bl_label = "Add Rotation Preset"
    preset_menu = "EXACT_ROTATE_PT_presets"
    preset_subdir = PRESET_FOLDER

    if TYPE_CHECKING:  # The stubs lack the properties of the base class, and what its methods return.
        remove_name: bool
        remove_active: bool

    def execute(self, context: Context) -> Status:  # type: ignore[override]
        try:
            if not (self.remove_name or self.remove_active or self.as_filename(self.name)):
                raise ExactRotateError("the preset needs a name with a letter or a digit in it")
            return cast(Status, super().execute(context))
        except (ExactRotateError, OSError) as error:
            self.report({"ERROR"}, sentence(str(error)))
            return {"CANCELLED"}

    def add(self, context: Context, filepath: str) -> None:
        """The file is run as Python, so it holds the steps as we format them, never text as it was typed."""
        panel = settings.of(context)
        steps = format_steps(panel.required(shown=True))
        arguments = f"steps={steps!r}, axes={panel.axes!r}, version={settings.FORMAT}"
        script = f"import bpy\n\nbpy.ops.exact_rotate.load_steps({arguments})\n"
        Path(filepath).write_text(script, encoding="utf-8")


class EXACT_ROTATE_OT_scrub(Operator):
    """Show the preview one step earlier or later"""

    bl_idname = "exact_rotate.scrub"
    bl_label = "Scrub Preview"
    bl_options = NO_UNDO

    by: Annotated[
        int,
        IntProperty(
            name="By",
            description="The number of steps to go forward, or back if negative",
            default=1,
            options=HIDDEN,
        ),
    ]

    def run(self, context: Context) -> None:
        steps = settings.of(context).previewed(context.mode)
        now = preview.of(context).steps_done(steps)
        goal = (math.floor(now) if self.by > 0 else math.ceil(now)) + self.by
        preview.of(context).progress = 100 * goal / len(steps.items)


CLASSES = (
    EXACT_ROTATE_OT_reset,
    EXACT_ROTATE_OT_add_step,
    EXACT_ROTATE_OT_remove_step,
    EXACT_ROTATE_OT_move_step,
    EXACT_ROTATE_OT_load_steps,
    EXACT_ROTATE_OT_load_preset,
    EXACT_ROTATE_OT_add_preset,
    EXACT_ROTATE_OT_scrub,
)
