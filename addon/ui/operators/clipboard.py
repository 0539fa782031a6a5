"""Paste and Copy As: rotations as other tools write them."""

from typing import Annotated, Literal

from bpy.props import StringProperty
from bpy.types import Context, Event, OperatorProperties

from ...core import simplest
from ...core.errors import ExactRotateError
from ...notation.errors import AmbiguousPose
from ...notation.poses import ParsedRotation, Pose, read_rotation, write_pose
from ...notation.steps import StepError, format_steps
from ...scene.data import units
from ...scene.data.bulk import typed_vector
from ...scene.data.items import present
from ...scene.settings import Forward, Space
from .. import fields, settings
from ..fields import HIDDEN
from ..forms import draw_paste_options
from ..settings import clipboard
from ..settings.clipboard import item_kind
from .base import NO_UNDO, OnSteps, Operator, Status


class EXACT_ROTATE_OT_paste(Operator):
    """Load a rotation from the clipboard: steps, or the numbers of Unity, Unreal, ROS, COLMAP and others"""

    bl_idname = "exact_rotate.paste"
    bl_label = "Paste Rotation"

    text: Annotated[
        str, StringProperty(name="Text", description="The text to read, if not the clipboard", options=HIDDEN)
    ]
    tool: Annotated[str, fields.reader()]
    forward: Annotated[Forward, fields.forward()]
    invert: Annotated[bool, fields.invert_pose()]
    use_location: Annotated[bool, fields.with_location()]

    def invoke(self, context: Context, event: Event) -> Status:
        try:
            self.read(context)
        except AmbiguousPose as error:
            arguments = {name: getattr(self, name) for name in ("text", *clipboard.OPTIONS)}
            answers = [(label, arguments | {"tool": tool}) for tool, label in error.readings]
            self.ask(context, "Where is this from?", answers)
            return {"INTERFACE"}
        except ExactRotateError:
            pass  # `execute` meets it again, and reports it.
        return self.execute(context)

    def read(self, context: Context) -> ParsedRotation:
        if not self.given("text"):
            self.text = present(context.window_manager).clipboard
            for name in self.missing(clipboard.OPTIONS):
                setattr(self, name, getattr(clipboard.of(context), name))
        if not self.text.strip():
            raise ExactRotateError("there is nothing to paste: copy a rotation as text first")
        camera = item_kind(context, self.forward) == "CAMERA"
        axes = settings.of(context).axes
        return read_rotation(self.text, self.reader, axes=axes, camera=camera, invert=self.invert)

    @property
    def reader(self) -> str | None:
        return None if self.tool == "AUTO" else self.tool

    def run(self, context: Context) -> None:
        try:
            parsed = self.read(context)
        except AmbiguousPose as question:
            names = ", ".join(name for name, _ in question.readings)
            raise ExactRotateError(
                f"the text can be read in several ways: set the tool to one of {names}"
            ) from None
        except StepError as error:
            raise ExactRotateError(f"cannot paste: {error.summary}") from None
        panel = settings.of(context)
        panel.load_parsed(parsed, self.use_location)
        self.report({"INFO"}, panel.note or "Pasted steps")

    def draw(self, context: Context) -> None:
        draw_paste_options(self.layout, context, self)


class EXACT_ROTATE_OT_copy(OnSteps):
    """Copy the panel's rotation, or the active item's orientation, in the notation of another tool"""

    bl_idname = "exact_rotate.copy"
    bl_label = "Copy Rotation As"
    bl_options = NO_UNDO

    tool: Annotated[str, fields.writer()]
    source: Annotated[
        Literal["RESULT", "ACTIVE"],
        fields.choice(
            "Source",
            "The rotation to copy",
            ("RESULT", "Result", "The rotation that the panel's steps make", 0),
            ("ACTIVE", "Active", "The orientation of the active object or bone", 1),
        )(),
    ]
    space: Annotated[Space, fields.absolute_space()]
    forward: Annotated[Forward, fields.forward()]
    invert: Annotated[bool, fields.invert_pose()]
    use_location: Annotated[bool, fields.with_location()]

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        return "Copy the steps as text" if (properties.tool, properties.source) == ("steps", "RESULT") else ""

    def run(self, context: Context) -> None:
        text = copied(context, self)
        present(context.window_manager).clipboard = text
        is_moving = (self.tool, self.source, settings.of(context).axes) == ("steps", "RESULT", "MOVING")
        done = "Copied, for moving axes" if is_moving else "Copied"
        self.report({"INFO"}, f"{done}: {' '.join(text.split())}")


def copied(context: Context, options: EXACT_ROTATE_OT_copy) -> str:
    panel, location = settings.of(context), None
    if options.source == "ACTIVE":
        from ...pick import picking

        picked = picking.orientation(context, options.space)
        assert picked.location is not None
        steps = simplest.steps(picked.rotation, simplest.FLOAT32_NOISE)
        location = typed_vector(picked.location)
    else:
        steps = panel.required()
        location = typed_vector(panel.location) if panel.use_location else None
    if options.tool == "steps":
        return format_steps(steps.inverse() if options.invert else steps)
    # What was pasted for a camera goes back out as a camera's, whatever is active by then.
    pasted = options.source == "RESULT" and options.forward == "AUTO" and panel.read_for != "ANY"
    camera = (panel.read_for if pasted else item_kind(context, options.forward)) == "CAMERA"
    pose = Pose(
        steps.quaternion(),
        units.to_metres(location, present(context.scene)) if location and options.use_location else None,
    )
    return write_pose(pose, options.tool, camera=camera, invert=options.invert)


CLASSES = (EXACT_ROTATE_OT_paste, EXACT_ROTATE_OT_copy)
