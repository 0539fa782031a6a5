"""The operators that use the steps on the selection: Apply, Set Orientation and Animate."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, ClassVar

from bpy.props import BoolProperty, FloatProperty
from bpy.types import Context, Event, OperatorProperties, UILayout

from ... import api
from ...core.errors import ExactRotateError
from ...core.report import Report
from ...core.steps import Steps, as_vector
from ...notation.steps import format_steps, parse_steps
from ...scene.data.items import present
from ...scene.settings import Easing, Pivot, ReadFor, Scope, Space, Timing
from ...scene.targets import header, selection
from .. import fields, hinges, outcome, settings
from ..fields import APPLY_OPTIONS, HIDDEN, OBJECT_AND_POSE, ApplyOptions, Axes
from ..forms import draw_pivot, draw_timing, form
from ..settings.step import DEFAULT_STEP, entered_degrees
from .base import OnSteps, Operation, Status
from .on_hinge import OnHinge


class StepsOperation(OnSteps, Operation):
    """With `steps`, a missing argument takes its default. Without, it comes from the panel."""

    from_panel: ClassVar[tuple[str, ...]]  # the arguments that the panel stores, apart from the steps

    steps: Annotated[str, fields.steps()]
    axes: Annotated[Axes, fields.axes()]
    space: Annotated[Space, fields.space()]

    def complete(self, context: Context) -> None:
        """Write the panel's values into the arguments, where Adjust Last Operation finds them again."""
        if not self.given("steps"):
            self.steps = format_steps(settings.of(context).required())
            self.take_options(context)

    def take_options(self, context: Context) -> None:
        for name in self.missing(self.from_panel):
            setattr(self, name, settings.of(context).value_in(name, context.mode))


class _StepsWithAngle(StepsOperation):
    """Adjust Last Operation also shows the last step's angle, as a number that can be dragged."""

    invert: Annotated[bool, fields.invert()]
    angle: Annotated[float, fields.angle(description="The angle of the last step", options=HIDDEN)]
    angle_in_steps: Annotated[
        float, FloatProperty(description="What the angle was before it was dragged", options=HIDDEN)
    ]

    def check(self, context: Context) -> bool:
        """Copy a dragged angle into the text, and otherwise the text's angle into the number field."""
        with suppress(ExactRotateError):  # The operation refuses such steps, and says why.
            *earlier, last = parse_steps(self.steps).items
            is_unchanged = self.given("angle_in_steps") and self.angle == self.angle_in_steps
            if self.given("angle") and not is_unchanged:
                last = replace(last, degrees=entered_degrees(self.angle))
                self.steps = format_steps(Steps((*earlier, last)))
            self.angle = self.angle_in_steps = math.radians(last.degrees)
        return True

    def draw_steps(self) -> UILayout:
        column = form(self.layout)
        column.prop(self, "steps")
        several = False
        with suppress(ExactRotateError):
            several = len(parse_steps(self.steps).items) > 1
        column.prop(self, "angle", text="Last Angle" if several else "Angle")
        column.prop(self, "invert")
        if several:
            column.row().prop(self, "axes", expand=True)
        column.prop(self, "space")
        return column


def _require_affect_object(context: Context, operation: str) -> None:
    """The panel's Affect is for Apply. Ignoring it silently would rotate more than the panel says."""
    if settings.of(context).affect_in(context.mode) != "OBJECT":
        raise ExactRotateError(
            f"{operation} changes the object's transform, not its data or origin alone: set Affect to Object"
        )


class EXACT_ROTATE_OT_apply(ApplyOptions, OnHinge, _StepsWithAngle):
    """Rotate the selection by the steps"""

    bl_idname = "exact_rotate.apply"
    bl_label = "Apply Exact Rotation"
    modes = tuple(selection.SELECTABLE)
    from_panel = ("axes", *APPLY_OPTIONS)
    verb = "Rotated"

    mirror: Annotated[bool, fields.mirror()]
    proportional_size: Annotated[
        float,
        FloatProperty(
            name="Proportional Size",
            description="How far proportional editing reaches, with the header's falloff. Zero is off",
            min=0,
            subtype="DISTANCE",
        ),
    ]
    dialog: Annotated[bool, BoolProperty(description="Ask for the rotation first", options=HIDDEN)]

    def invoke(self, context: Context, event: Event) -> Status:
        if not self.dialog:
            return super().invoke(context, event)
        if not self.given("steps"):
            self.steps = settings.of(context).text or format_steps(Steps((DEFAULT_STEP,)))
            self.take_options(context)
        self.check(context)
        return present(context.window_manager).invoke_props_dialog(self, confirm_text="Apply")

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        return "Rotate the selection back: the opposite steps, last one first" if properties.invert else ""

    def take_options(self, context: Context) -> None:
        taken = self.missing(APPLY_OPTIONS)
        self.notice_hinge(context)
        super().take_options(context)
        for name in taken:  # A given argument can rule out a choice in the panel.
            setattr(self, name, self.value_in(name, context.mode))
        if not self.given("proportional_size"):
            self.proportional_size = header.proportional_size(present(context.scene), context.mode)

    def work(self, context: Context) -> Report:
        if not self.given("steps") and settings.of(context).moves_only(context.mode):
            self.steps = ""
            self.take_options(context)
        self.complete(context)
        self.check(context)
        only_rotates = (self.affect, self.scope, any(self.move)) == ("OBJECT", "POSE", False)
        if only_rotates and self.is_on_hinge(self.space, self.pivot):
            steps = parse_steps(self.steps, self.axes)
            return self.call_on_hinge(context, api.apply, steps, as_vector(self.point))
        return self.call(context, api.apply)

    def summary(self, context: Context, report: Report) -> str:
        kind = selection.SELECTABLE[context.mode]
        part = f"the selected {kind} of " if kind in ("vertices", "points") else ""
        return f"Rotated {part}{outcome.named(report.turned)}"

    def draw(self, context: Context) -> None:
        column = self.draw_steps()
        draw_pivot(column, self)
        for name, is_offered in self.availability(context.mode).items():
            # A value that causes a refusal stays in sight, so that it can be corrected.
            if is_offered or not self.is_default(name, context.mode):
                column.prop(self, name)
        if context.mode in ("POSE", "EDIT_MESH", "EDIT_ARMATURE"):
            column.prop(self, "mirror")
        if selection.SELECTABLE.get(context.mode) in ("vertices", "points"):
            column.prop(self, "proportional_size")


class EXACT_ROTATE_OT_set_orientation(_StepsWithAngle):
    """Set the selection's orientation to the rotation, whatever it is now. Its scale stays"""

    bl_idname = "exact_rotate.set_orientation"
    bl_label = "Set Exact Orientation"
    modes = OBJECT_AND_POSE
    from_panel = ("axes", "space", "scope", "use_location", "location")
    verb = "Oriented"

    scope: Annotated[Scope, fields.scope()]
    use_location: Annotated[bool, fields.use_location()]
    location: Annotated[Sequence[float], fields.location()]
    read_for: Annotated[ReadFor, fields.read_for(options=HIDDEN)]

    def work(self, context: Context) -> Report:
        if self.given("location") and not self.given("use_location"):
            self.use_location = True
        if not self.given("steps"):
            _require_affect_object(context, "Set Orientation")
            self.read_for = settings.of(context).read_for
            if not self.given("space"):
                self.space = header.absolute_space(present(context.scene), settings.of(context).space)
        self.complete(context)
        self.check(context)
        return self.call(context, api.set_orientation)

    def draw(self, context: Context) -> None:
        column = self.draw_steps()
        column.prop(self, "scope")
        column.prop(self, "use_location")
        if self.use_location:
            column.prop(self, "location")


class EXACT_ROTATE_OT_animate(OnHinge, _StepsWithAngle):
    """Insert keyframes that play the steps one after another over the frame range, whole turns included"""

    bl_idname = "exact_rotate.animate"
    bl_label = "Animate Exact Rotation"
    modes = OBJECT_AND_POSE
    from_panel = ("axes", "space", "pivot", "point", "frame_start", "frame_end", "easing", "repeat")
    verb = "Animated"

    pivot: Annotated[Pivot, fields.pivot()]
    point: Annotated[Sequence[float], fields.point()]
    frame_start: Annotated[int, fields.frame_start()]
    frame_end: Annotated[int, fields.frame_end()]
    easing: Annotated[Easing, fields.easing()]
    repeat: Annotated[bool, fields.repeat()]
    follow_hinge: Annotated[
        bool, BoolProperty(description="Use the picked hinge where it is at the start frame", options=HIDDEN)
    ]

    def work(self, context: Context) -> Report:
        if not self.given("steps"):
            _require_affect_object(context, "Animate")
            self.follow_hinge = True
            self.notice_hinge(context)
        self.complete(context)
        self.check(context)
        steps, point = parse_steps(self.steps, self.axes), as_vector(self.point)
        if self.follow_hinge:
            start = int(Timing(self.frame_start, self.frame_end).start)
            if self.space == "WORLD":
                steps = hinges.steps_at(context, steps, start)
            if self.pivot == "POINT":
                point = hinges.point_at(context, point, start)
        if self.is_on_hinge(self.space, self.pivot):
            return self.call_on_hinge(context, api.animate, steps, point, (self.frame_start, self.frame_end))
        return self.call(context, api.animate, steps=steps, point=point)

    def draw(self, context: Context) -> None:
        column = self.draw_steps()
        draw_pivot(column, self)
        draw_timing(column, self)


CLASSES = (EXACT_ROTATE_OT_apply, EXACT_ROTATE_OT_set_orientation, EXACT_ROTATE_OT_animate)
