# mypy: disable-error-code="valid-type, misc, attr-defined"
"""Presets, by Blender's own mechanism. A preset is one call of `load_steps`, with the steps as text."""

from pathlib import Path
from typing import Any

import bpy
from bl_operators.presets import AddPresetBase
from bl_ui.utils import PresetPanel
from bpy.props import StringProperty

from ..core.errors import ExactRotateError
from . import settings
from .fields import HIDDEN
from .operators.base import INTERNAL, Operator, sentence

_FOLDER = "exact_rotate"


class EXACT_ROTATE_PT_presets(PresetPanel, bpy.types.Panel):
    bl_label = "Rotation Presets"
    preset_subdir = _FOLDER
    preset_operator = "exact_rotate.load_preset"
    preset_add_operator = "exact_rotate.add_preset"


class EXACT_ROTATE_OT_load_preset(Operator):
    """Load these steps into the panel"""

    # Blender's own operator adds no undo step, so Adjust Last Operation would bring the old steps back.
    bl_idname = "exact_rotate.load_preset"
    bl_label = "Load Rotation Preset"
    bl_options = INTERNAL

    filepath: StringProperty(name="Path", description="The preset's file", options=HIDDEN)

    def run(self, context: Any) -> None:
        try:
            bpy.utils.execfile(self.filepath)
        except Exception as error:  # A preset is a script, which its owner may have edited.
            cause = str(error).strip().removeprefix("Error: ")
            raise ExactRotateError(f"cannot load the preset {Path(self.filepath).name}: {cause}") from error
        settings.of(context).note = f"Preset: {bpy.path.display_name(self.filepath, title_case=False)}"


class EXACT_ROTATE_OT_add_preset(AddPresetBase, bpy.types.Operator):
    """Save the steps as a preset, or remove one"""

    bl_idname = "exact_rotate.add_preset"
    bl_label = "Add Rotation Preset"
    preset_menu = "EXACT_ROTATE_PT_presets"
    preset_subdir = _FOLDER

    def execute(self, context: Any) -> Any:
        try:
            if not (self.remove_name or self.remove_active or self.as_filename(self.name)):
                raise ExactRotateError("the preset needs a name with a letter or a digit in it")
            return super().execute(context)
        except (ValueError, OSError) as error:
            self.report({"ERROR"}, sentence(str(error)))
            return {"CANCELLED"}

    def add(self, context: Any, filepath: str) -> None:
        """The file is run as Python, so it holds the steps as we format them, never text as it was typed."""
        panel = settings.of(context)
        steps = panel.argument("steps", context.mode)
        arguments = f"steps={steps!r}, axes={panel.axes!r}, version={settings.FORMAT}"
        script = f"import bpy\n\nbpy.ops.exact_rotate.load_steps({arguments})\n"
        Path(filepath).write_text(script, encoding="utf-8")


CLASSES = (EXACT_ROTATE_PT_presets, EXACT_ROTATE_OT_load_preset, EXACT_ROTATE_OT_add_preset)


def register() -> None:
    bpy.utils.register_preset_path(str(Path(__file__).parent))


def unregister() -> None:
    bpy.utils.unregister_preset_path(str(Path(__file__).parent))
