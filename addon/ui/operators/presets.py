"""Saves and loads presets, by Blender's own mechanism. A preset is a script that calls `load_steps`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import bpy
from bl_operators.presets import AddPresetBase
from bpy.props import StringProperty
from bpy.types import Context

from ...core.errors import ExactRotateError
from ...notation.steps import format_steps
from .. import settings
from ..fields import HIDDEN
from ..text import sentence
from .base import INTERNAL, Operator, Status

FOLDER = "exact_rotate"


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
    preset_subdir = FOLDER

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


CLASSES = (EXACT_ROTATE_OT_load_preset, EXACT_ROTATE_OT_add_preset)
