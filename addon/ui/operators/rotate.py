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
from ...core.report import Progress, Report
from ...core.steps import Steps, as_vector
from ...notation.steps import format_steps, parse_steps
from ...scene.data.items import present
from ...scene.settings import ActionChoice, Affect, Easing, Pivot, ReadFor, Scope, Space, Timing
from ...scene.targets import selection
from .. import fields, hinges, outcome, settings
from ..fields import ARGUMENT, HIDDEN, OBJECT_AND_POSE, Axes
from ..forms import draw_affect_and_scope, draw_pivot, draw_timing, form
from ..progress import mouse_progress
from ..settings.step import DEFAULT_STEP, entered_degrees
from .base import OnSteps, Status


class _Rotation(OnSteps):
    """With `steps`, a missing argument takes its default. Without, it comes from the panel."""

    from_panel: ClassVar[tuple[str, ...]]
    verb: ClassVar[str]

    steps: Annotated[str, fields.steps(options=ARGUMENT)]
    axes: Annotated[Axes, fields.axes(options=ARGUMENT)]
    space: Annotated[Space, fields.space(options=ARGUMENT)]
    invert: Annotated[bool, fields.invert(options=ARGUMENT)]
    angle: Annotated[float, fields.angle(description="The angle of the last step", options=HIDDEN)]
    angle_in_steps: Annotated[
        float, FloatProperty(description="What the angle was before it was dragged", options=HIDDEN)
    ]

    def run(self, context: Context) -> None:
        outcome.begin()
        self.complete(context)
        self.check(context)
        with mouse_progress(context) as progress:
            report = self.work(context, progress)
        if not report.turned:
            raise outcome.refusal(report, f"nothing was {self.verb.lower()}")
        part = "the selected vertices of " if context.mode == "EDIT_MESH" else ""
        outcome.tell(self, report, f"{self.verb} {part}{outcome.named(report.turned)}")

    def work(self, context: Context, progress: Progress) -> Report:
        raise NotImplementedError

    def complete(self, context: Context) -> None:
        """Write the panel's values into the arguments, where Adjust Last Operation finds them again."""
        if not self.given("steps"):
            for name in self.missing(self.from_panel):
                setattr(self, name, self.panel_value(name, context))

    def panel_value(self, name: str, context: Context) -> object:
        return settings.of(context).argument(name, context.mode)

    def check(self, context: Context) -> bool:
        """Keep the angle and the text in step. The text has all the digits, so it leads until a drag."""
        with suppress(ExactRotateError):  # The operation refuses such steps, and says why.
            steps = parse_steps(self.steps)
            *earlier, last = steps.items
            if self.given("angle") and not (
                self.given("angle_in_steps") and self.angle == self.angle_in_steps
            ):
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


class EXACT_ROTATE_OT_apply(_Rotation):
    """Rotate the selection by the steps"""

    bl_idname = "exact_rotate.apply"
    bl_label = "Apply Exact Rotation"
    modes = tuple(selection.SELECTABLE)
    from_panel = ("steps", "axes", "space", "pivot", "point", "affect", "scope", "move", "actions")
    verb = "Rotated"

    pivot: Annotated[Pivot, fields.pivot(options=ARGUMENT)]
    point: Annotated[Sequence[float], fields.point(options=ARGUMENT)]
    affect: Annotated[Affect, fields.affect(options=ARGUMENT)]
    scope: Annotated[Scope, fields.scope(options=ARGUMENT)]
    actions: Annotated[ActionChoice, fields.actions(options=ARGUMENT)]
    mirror: Annotated[bool, fields.mirror(options=ARGUMENT)]
    move: Annotated[Sequence[float], fields.move(options=ARGUMENT)]
    dialog: Annotated[bool, BoolProperty(description="Ask for the rotation first", options=HIDDEN)]

    def invoke(self, context: Context, event: Event) -> Status:
        if not self.dialog:
            return super().invoke(context, event)
        panel = settings.of(context)
        if not self.given("steps"):
            for name in self.missing(self.from_panel[1:]):
                setattr(self, name, panel.argument(name, context.mode))
            self.steps = panel.text or format_steps(Steps((DEFAULT_STEP,)))
        self.check(context)
        return present(context.window_manager).invoke_props_dialog(self, confirm_text="Apply")

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        return "Rotate the selection back: the opposite steps, last one first" if properties.invert else ""

    def complete(self, context: Context) -> None:
        if self.given("scope") and self.scope == "POSE" and not self.given("actions"):
            self.actions = "USED"  # The panel's choice belongs to its own scope.
        super().complete(context)

    def panel_value(self, name: str, context: Context) -> object:
        if name == "steps" and settings.of(context).moves_only(context.mode):
            return ""
        return super().panel_value(name, context)

    def work(self, context: Context, progress: Progress) -> Report:
        return api.apply(
            None,
            self.steps,
            axes=self.axes,
            space=self.space,
            invert=self.invert,
            pivot=self.pivot,
            point=self.point[:],
            affect=self.affect,
            scope=self.scope,
            actions=self.actions,
            mirror=self.mirror,
            move=self.move[:],
            progress=progress,
        )

    def draw(self, context: Context) -> None:
        column = self.draw_steps()
        draw_pivot(column, self)
        draw_affect_and_scope(column, self, context.mode)
        if self.scope == "ANIMATION" or self.actions != "USED":
            column.prop(self, "actions")
        if context.mode in OBJECT_AND_POSE and (self.affect == "OBJECT" or any(self.move)):
            column.prop(self, "move")
        if context.mode != "OBJECT":
            column.prop(self, "mirror")


class EXACT_ROTATE_OT_set_orientation(_Rotation):
    """Set the selection's orientation to the rotation, whatever it is now. Its scale stays"""

    bl_idname = "exact_rotate.set_orientation"
    bl_label = "Set Exact Orientation"
    modes = OBJECT_AND_POSE
    from_panel = ("steps", "axes", "space", "affect", "scope", "use_location", "location")
    verb = "Oriented"

    affect: Annotated[Affect, fields.affect(options=HIDDEN)]
    scope: Annotated[Scope, fields.scope(options=ARGUMENT)]
    use_location: Annotated[bool, fields.use_location(options=ARGUMENT)]
    location: Annotated[Sequence[float], fields.location(options=ARGUMENT)]
    read_for: Annotated[ReadFor, fields.read_for(options=HIDDEN)]

    def complete(self, context: Context) -> None:
        if self.given("location") and not self.given("use_location"):
            self.use_location = True
        if not self.given("steps"):
            self.read_for = settings.of(context).read_for
        super().complete(context)

    def work(self, context: Context, progress: Progress) -> Report:
        return api.set_orientation(
            None,
            self.steps,
            axes=self.axes,
            space=self.space,
            invert=self.invert,
            affect=self.affect,
            scope=self.scope,
            location=self.location[:],
            use_location=self.use_location,
            read_for=self.read_for,
            progress=progress,
        )

    def draw(self, context: Context) -> None:
        column = self.draw_steps()
        column.prop(self, "scope")
        column.prop(self, "use_location")
        if self.use_location:
            column.prop(self, "location")


class EXACT_ROTATE_OT_animate(_Rotation):
    """Insert keyframes that play the steps one after another over the frame range, whole turns included"""

    bl_idname = "exact_rotate.animate"
    bl_label = "Animate Exact Rotation"
    modes = OBJECT_AND_POSE
    from_panel = (
        "steps",
        "axes",
        "space",
        "pivot",
        "point",
        "affect",
        "frame_start",
        "frame_end",
        "easing",
        "repeat",
    )
    verb = "Animated"

    pivot: Annotated[Pivot, fields.pivot(options=ARGUMENT)]
    point: Annotated[Sequence[float], fields.point(options=ARGUMENT)]
    affect: Annotated[Affect, fields.affect(options=HIDDEN)]
    frame_start: Annotated[int, fields.frame_start(options=ARGUMENT)]
    frame_end: Annotated[int, fields.frame_end(options=ARGUMENT)]
    easing: Annotated[Easing, fields.easing(options=ARGUMENT)]
    repeat: Annotated[bool, fields.repeat(options=ARGUMENT)]
    follow_hinge: Annotated[
        bool, BoolProperty(description="Use the picked hinge where it is at the start frame", options=HIDDEN)
    ]

    def complete(self, context: Context) -> None:
        if not self.given("steps"):
            self.follow_hinge = True
        super().complete(context)

    def work(self, context: Context, progress: Progress) -> Report:
        steps, point = parse_steps(self.steps, self.axes), as_vector(self.point)
        if self.follow_hinge:
            start = Timing(self.frame_start, self.frame_end).start
            if self.space == "WORLD":
                steps = hinges.steps_at(context, steps, start)
            if self.pivot == "POINT":
                point = hinges.point_at(context, point, start)
        return api.animate(
            None,
            steps,
            space=self.space,
            invert=self.invert,
            pivot=self.pivot,
            point=point,
            affect=self.affect,
            frame_start=self.frame_start,
            frame_end=self.frame_end,
            easing=self.easing,
            repeat=self.repeat,
            progress=progress,
        )

    def draw(self, context: Context) -> None:
        column = self.draw_steps()
        draw_pivot(column, self)
        draw_timing(column, self)


CLASSES = (EXACT_ROTATE_OT_apply, EXACT_ROTATE_OT_set_orientation, EXACT_ROTATE_OT_animate)
