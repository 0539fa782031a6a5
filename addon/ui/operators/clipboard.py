# mypy: disable-error-code="valid-type"
"""Paste and Copy As: rotations as other tools write them."""

from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, StringProperty

from ...core import simplest
from ...core.errors import ExactRotateError
from ...formats.poses import (
    READERS,
    WRITERS,
    AmbiguousPose,
    ParsedRotation,
    Pose,
    read_rotation,
    write_pose,
)
from ...formats.steps import StepError, format_steps
from ...scene.data import units
from ...scene.data.bulk import stored
from ...scene.query import picking
from .. import fields, settings
from ..fields import ARGUMENT, HIDDEN
from ..panels.widgets import CLOSED, Subpanel, form
from .base import NO_UNDO, Operator

_reader = fields.choice(
    "From",
    "The tool that the text comes from",
    ("AUTO", "Detect", "Recognize the tool from the text, and ask if it could be several", 0),
    *fields.named_items(READERS, "Read the text as {label}"),
)
_writer = fields.choice(
    "As",
    "The form to write",
    *fields.named_items({"steps": "Steps", **WRITERS}, "Copy as {label}"),
)
_forward = fields.choice(
    "For",
    "Cameras and lights look along another axis in most tools, so their rotations convert differently",
    ("AUTO", "Active", "Go by the type of the active object", 0),
    ("OBJECT", "Object", "An object or a bone", 1),
    ("CAMERA", "Camera", "A camera or a light, which in Blender looks down its own -Z", 2),
)


def _invert(**options: Any) -> Any:
    return fields.invert(
        description="The text holds the opposite pose, such as world-to-camera for camera-to-world", **options
    )


def _with_location(**options: Any) -> Any:
    return BoolProperty(name="With Location", description="Take the location along", default=True, **options)


class ExchangeOptions(bpy.types.PropertyGroup):
    """On the window manager, since they describe the clipboard and not the scene."""

    tool: _reader(options=ARGUMENT)
    forward: _forward(options=ARGUMENT)
    invert: _invert(options=ARGUMENT)
    use_location: _with_location(options=ARGUMENT)


def _options(context: Any) -> Any:
    return context.window_manager.exact_rotate_exchange


def _kind(context: Any, forward: str) -> str:
    return settings.kind_of(picking.active_item(context)) if forward == "AUTO" else forward


class EXACT_ROTATE_OT_paste(Operator):
    """Load a rotation from the clipboard: steps, or the numbers of Unity, Unreal, ROS, COLMAP and others"""

    bl_idname = "exact_rotate.paste"
    bl_label = "Paste Rotation"

    text: StringProperty(name="Text", description="The text to read, if not the clipboard", options=HIDDEN)
    tool: _reader(options=ARGUMENT)
    forward: _forward(options=ARGUMENT)
    invert: _invert(options=ARGUMENT)
    use_location: _with_location(options=ARGUMENT)

    def invoke(self, context: Any, event: Any) -> set[Any]:
        try:
            self.read(context)
        except AmbiguousPose as question:
            self.ask(context, question)
            return {"INTERFACE"}
        except ValueError:
            pass  # `execute` meets it again, and reports it.
        return self.execute(context)

    def read(self, context: Any) -> ParsedRotation:
        if not self.given("text"):
            self.text = context.window_manager.clipboard
            for name in self.missing(("tool", "forward", "invert", "use_location")):
                setattr(self, name, getattr(_options(context), name))
        if not self.text.strip():
            raise ExactRotateError("there is nothing to paste: copy a rotation as text first")
        camera = _kind(context, self.forward) == "CAMERA"
        axes = settings.of(context).axes
        return read_rotation(self.text, self.reader, axes=axes, camera=camera, invert=self.invert)

    @property
    def reader(self) -> str | None:
        return None if self.tool == "AUTO" else str(self.tool)

    def ask(self, context: Any, question: AmbiguousPose) -> None:
        """A menu of the readings. Each entry carries the text, since this operator ends now."""
        arguments = {name: getattr(self, name) for name in ("text", "forward", "invert", "use_location")}

        def draw(menu: Any, context: Any) -> None:
            menu.layout.operator_context = "INVOKE_DEFAULT"
            for tool, description in question.readings:
                entry = menu.layout.operator("exact_rotate.paste", text=description, translate=False)
                for name, value in (arguments | {"tool": tool}).items():
                    setattr(entry, name, value)

        context.window_manager.popup_menu(draw, title="Where is this from?", icon="QUESTION")

    def run(self, context: Any) -> None:
        try:
            parsed = self.read(context)
        except AmbiguousPose as question:
            names = ", ".join(name for name, _ in question.readings)
            raise ExactRotateError(
                f"the text can be read in several ways: set the tool to one of {names}"
            ) from None
        except StepError as error:
            raise ExactRotateError(f"cannot paste: {error.summary}") from None
        panel, pose = settings.of(context), parsed.pose
        if pose is None:
            panel.load(parsed.steps)
            self.report({"INFO"}, "Pasted steps")
            return
        location, note = None, f"Read as {pose.read_as}"
        if pose.location is not None:
            location = stored(np.array(units.from_metres(pose.location, context.scene)))
            note = "; ".join(filter(None, (note, units.note(context.scene))))
        panel.load(parsed.steps, note)
        panel.read_for = parsed.read_for
        if location is not None:
            panel.location, panel.use_location = location, self.use_location
        self.report({"INFO"}, note)

    def draw(self, context: Any) -> None:
        _draw_options(self.layout, context, self)


class EXACT_ROTATE_OT_copy(Operator):
    """Copy the panel's rotation, or the active item's orientation, as a tool writes it"""

    bl_idname = "exact_rotate.copy"
    bl_label = "Copy Rotation As"
    bl_options = NO_UNDO

    tool: _writer(options=ARGUMENT)
    source: fields.choice(
        "Source",
        "The rotation to copy",
        ("RESULT", "Result", "The rotation that the panel's steps make", 0),
        ("ACTIVE", "Active", "The orientation of the active object or bone", 1),
    )(options=ARGUMENT)
    space: fields.absolute_space(options=ARGUMENT)
    forward: _forward(options=ARGUMENT)
    invert: _invert(options=ARGUMENT)
    use_location: _with_location(options=ARGUMENT)

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return "Copy the steps as text" if (properties.tool, properties.source) == ("steps", "RESULT") else ""

    def run(self, context: Any) -> None:
        text = copied(context, self)
        context.window_manager.clipboard = text
        moving = (self.tool, self.source, settings.of(context).axes) == ("steps", "RESULT", "MOVING")
        self.report({"INFO"}, f"Copied{', for moving axes' * moving}: {' '.join(text.split())}")


def copied(context: Any, options: Any) -> str:
    panel, location = settings.of(context), None
    if options.source == "ACTIVE":
        picked = picking.orientation(context, options.space)
        assert picked.location is not None
        steps = simplest.steps(picked.rotation, simplest.FLOAT32_NOISE)
        location = settings.as_typed(picked.location)
    else:
        steps = panel.required()
        location = settings.as_typed(panel.location) if panel.use_location else None
    if options.tool == "steps":
        return format_steps(steps.inverse() if options.invert else steps)
    # What was pasted for a camera goes back out as a camera's, whatever is active by then.
    pasted = options.source == "RESULT" and options.forward == "AUTO" and panel.read_for != "ANY"
    camera = (panel.read_for if pasted else _kind(context, options.forward)) == "CAMERA"
    pose = Pose(
        steps.quaternion(),
        units.to_metres(location, context.scene) if location and options.use_location else None,
    )
    return write_pose(pose, options.tool, camera=camera, invert=options.invert)


def _draw_options(layout: Any, context: Any, options: Any) -> None:
    column = form(layout)
    column.prop(options, "tool")
    column.prop(options, "forward")
    if options.forward == "AUTO":
        row = column.split(factor=0.4)
        row.active = False
        row.label()
        if _kind(context, "AUTO") == "CAMERA":
            row.label(text="Camera Axes", icon="CAMERA_DATA")
        else:
            row.label(text="Object Axes", icon="OBJECT_DATA")
    column.prop(options, "invert")
    column.prop(options, "use_location")


class EXACT_ROTATE_PT_exchange(Subpanel):
    bl_label = "Paste and Copy"
    bl_options = CLOSED

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        options, space = _options(context), settings.of(context).space
        _draw_options(layout, context, options)
        layout.operator("exact_rotate.paste", text="Paste", icon="PASTEDOWN")
        column = layout.column(align=True)
        for source, label in (("RESULT", "Copy Result As"), ("ACTIVE", "Copy Active As")):
            entry = column.operator_menu_enum("exact_rotate.copy", "tool", text=label, icon="COPYDOWN")
            entry.source, entry.space = source, "WORLD" if space == "LOCAL" else space
            for name in ("forward", "invert", "use_location"):
                setattr(entry, name, getattr(options, name))


CLASSES = (ExchangeOptions, EXACT_ROTATE_OT_paste, EXACT_ROTATE_OT_copy, EXACT_ROTATE_PT_exchange)


def register() -> None:
    fields.attach(bpy.types.WindowManager, "exact_rotate_exchange", ExchangeOptions)


def unregister() -> None:
    delattr(bpy.types.WindowManager, "exact_rotate_exchange")
