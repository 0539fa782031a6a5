"""The menu of presets in the main panel's header."""

from pathlib import Path

import bpy
from bl_ui.utils import PresetPanel

from ..operators.presets import FOLDER

# Blender looks for presets/FOLDER in here.
_SHIPPED = str(Path(__file__).parent.parent)


class EXACT_ROTATE_PT_presets(PresetPanel, bpy.types.Panel):
    bl_label = "Rotation Presets"
    preset_subdir = FOLDER
    preset_operator = "exact_rotate.load_preset"
    preset_add_operator = "exact_rotate.add_preset"


CLASSES = (EXACT_ROTATE_PT_presets,)


def register() -> None:
    bpy.utils.register_preset_path(_SHIPPED)  # type: ignore[attr-defined]


def unregister() -> None:
    bpy.utils.unregister_preset_path(_SHIPPED)  # type: ignore[attr-defined]
