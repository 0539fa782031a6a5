# mypy: disable-error-code="valid-type"
"""The preview's subpanel and its settings, which live on the window manager and so outside of undo."""

import math
from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.props import BoolProperty, FloatProperty, IntProperty

from .. import fields, outcome, settings
from ..fields import ARGUMENT, HIDDEN
from ..operators.base import NO_UNDO, Operator, sentence
from ..viewport import cache
from ..viewport.dials import step_at
from .widgets import Subpanel, form, paragraph


class PreviewOptions(bpy.types.PropertyGroup):
    show: BoolProperty(
        name="Preview",
        description="Draw the axes, the angles and a ghost of the selection where it will land",
        options=ARGUMENT,
    )
    progress: FloatProperty(
        name="Progress",
        description="How far through the steps the ghost is",
        subtype="PERCENTAGE",
        min=0,
        max=100,
        default=100,
        precision=0,
        options=ARGUMENT,
    )
    operation: fields.choice(
        "Show",
        "The button whose result the ghost shows",
        ("APPLY", "Apply", "Where Apply puts the selection", 0),
        ("INVERSE", "Apply Inverse", "Where Apply Inverse puts the selection", 1),
        ("SET", "Set Orientation", "Where Set Orientation puts the selection", 2),
    )(options=ARGUMENT)


class EXACT_ROTATE_OT_scrub(Operator):
    """Move the ghost by one whole step"""

    bl_idname = "exact_rotate.scrub"
    bl_label = "Scrub Preview"
    bl_options = NO_UNDO

    by: IntProperty(name="By", description="How many steps onward", default=1, options=HIDDEN)

    def run(self, context: Any) -> None:
        steps = settings.of(context).required()
        now = cache.progress(context, steps)
        goal = (math.floor(now) if self.by > 0 else math.ceil(now)) + self.by
        cache.options(context).progress = 100 * goal / len(steps.items)


class EXACT_ROTATE_PT_preview(Subpanel):
    bl_label = "Preview"

    def draw_header(self, context: Any) -> None:
        layout: Any = self.layout
        layout.prop(cache.options(context), "show", text="")

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        options, label = cache.options(context), "No Steps"
        try:
            steps = settings.of(context).required()
            count, done = len(steps.items), cache.progress(context, steps)
            label = f"Step {step_at(done, count) + 1} of {count}" if done else "Start"
        except ValueError:
            steps = None  # The main panel says why.
        layout.active = options.show
        row = layout.row(align=True)
        row.operator("exact_rotate.scrub", text="", icon="TRIA_LEFT").by = -1
        row.prop(options, "progress", text=label, slider=True)
        row.operator("exact_rotate.scrub", text="", icon="TRIA_RIGHT").by = 1
        form(layout).prop(options, "operation")
        if not (options.show and steps):
            return
        state = cache.watch(context)
        if not context.space_data.overlay.show_overlays:
            paragraph(layout, context, "The overlays of this view are hidden", "INFO")
        elif state.fault:
            paragraph(layout, context, sentence(state.fault), "INFO")
        elif state.forecast is not None and not state.forecast.complete:
            paragraph(layout, context, "The ghost is a sample of the selection", "INFO")


def _forget_remarks(*_: Any) -> None:
    outcome.remarks.clear()


CLASSES = (PreviewOptions, EXACT_ROTATE_OT_scrub, EXACT_ROTATE_PT_preview)
_HANDLERS = (
    ("depsgraph_update_post", cache.scene_changed),
    ("frame_change_post", cache.outdate),
    ("undo_post", cache.outdate),
    ("redo_post", cache.outdate),
    ("load_pre", cache.forget),
    ("undo_post", _forget_remarks),
    ("load_pre", _forget_remarks),
)


def register() -> None:
    fields.attach(bpy.types.WindowManager, "exact_rotate_preview", PreviewOptions)
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).append(persistent(handler))


def unregister() -> None:
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).remove(handler)
    cache.forget()
    _forget_remarks()
    delattr(bpy.types.WindowManager, "exact_rotate_preview")
