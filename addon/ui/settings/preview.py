"""The preview's settings, which live on the window manager and so outside of undo."""

from typing import Annotated, Literal

import bpy
from bpy.props import BoolProperty, FloatProperty
from bpy.types import Context

from ...core.steps import Steps
from .. import fields


class PreviewSettings(bpy.types.PropertyGroup):
    show: Annotated[
        bool,
        BoolProperty(
            name="Preview",
            description="Draw the axes, the angles and a ghost of the selection where it will be",
            default=True,
        ),
    ]
    progress: Annotated[
        float,
        FloatProperty(
            name="Progress",
            description="How much of the steps the preview shows",
            subtype="PERCENTAGE",
            min=0,
            max=100,
            default=100,
            precision=0,
        ),
    ]
    operation: Annotated[
        Literal["APPLY", "INVERSE", "SET", "COPIES"],
        fields.choice(
            "Show",
            "The button whose result the ghost shows",
            ("APPLY", "Apply", "Where Apply puts the selection", 0),
            ("INVERSE", "Apply Inverse", "Where Apply Inverse puts the selection", 1),
            ("SET", "Set Orientation", "Where Set Orientation puts the selection", 2),
            ("COPIES", "Radial Copies", "Where Radial Copies puts the copies", 3),
        )(),
    ]
    copies: Annotated[
        bool,
        BoolProperty(
            name="Preview Copies",
            description="Draw a ghost of each copy",
            get=lambda options: options.operation == "COPIES",
            set=lambda options, is_on: setattr(options, "operation", "COPIES" if is_on else "APPLY"),
        ),
    ]

    def steps_done(self, steps: Steps) -> float:
        """The slider is float32, so a third of three steps is only nearly one until it is rounded."""
        return round(self.progress / 100 * len(steps.items), 4)


def of(context: Context) -> PreviewSettings:
    preview: PreviewSettings = context.window_manager.exact_rotate_preview  # type: ignore[union-attr]
    return preview


CLASSES = (PreviewSettings,)


def register() -> None:
    fields.attach(bpy.types.WindowManager, "exact_rotate_preview", PreviewSettings)


def unregister() -> None:
    delattr(bpy.types.WindowManager, "exact_rotate_preview")
