# mypy: disable-error-code="valid-type"
"""The operators that change the scene: Apply, Set Orientation, Animate and Repair Flips."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

from ...formats.steps import parse_steps
from ...scene.report import Progress, Remark, Report
from ...scene.settings import Request, Timing
from ...scene.targets import selection
from ...scene.targets.base import Targets
from .. import fields, outcome, settings
from ..fields import ARGUMENT, HIDDEN
from ..panels.widgets import form
from .base import Operator

POSABLE = ("OBJECT", "POSE")
_NOT_POSABLE = "switch to Object Mode or Pose Mode"
_TURN_OPTIONS = ("space", "pivot", "point", "affect", "scope")


@contextmanager
def _progress(context: Any) -> Iterator[Progress]:
    """Shows a percentage in the mouse pointer, the one thing that Blender redraws during an operator."""
    manager = context.window_manager
    manager.progress_begin(0, 1)
    try:
        yield manager.progress_update
    finally:
        manager.progress_end()


class _Turning:
    """With `steps`, a missing argument takes its default. Without, it comes from the panel."""

    from_panel: ClassVar[tuple[str, ...]]
    verb: ClassVar[str]

    steps: fields.steps(options=ARGUMENT)
    axes: fields.axes(options=ARGUMENT)
    space: fields.space(options=ARGUMENT)
    invert: fields.invert(options=ARGUMENT)

    def run(self: Any, context: Any) -> None:
        outcome.remarks.clear()
        self.complete(context)
        steps = parse_steps(self.steps, self.axes)
        options = {name: getattr(self, name) for name in self.from_panel if name in _TURN_OPTIONS}
        if "point" in options:
            options["point"] = options["point"][:]
        turn = Request(steps.inverse() if self.invert else steps, **options)
        with _progress(context) as progress:
            report = self.work(context, selection.from_context(context), turn, progress)
        if not report.turned:
            raise outcome.refusal(report, f"nothing was {self.verb.lower()}")
        part = "the selected vertices of " if context.mode == "EDIT_MESH" else ""
        outcome.tell(self, report, f"{self.verb} {part}{outcome.named(report.turned)}")

    def complete(self: Any, context: Any) -> None:
        """Write the panel's values into the arguments, where Adjust Last Operation finds them again."""
        if not self.given("steps"):
            for name in self.missing(self.from_panel):
                setattr(self, name, settings.of(context).argument(name, context.mode))

    def draw_steps(self: Any) -> Any:
        column = form(self.layout)
        column.prop(self, "steps")
        column.prop(self, "invert")
        column.row().prop(self, "axes", expand=True)
        column.prop(self, "space")
        return column


def draw_pivot(column: Any, owner: Any) -> None:
    column.prop(owner, "pivot")
    if owner.pivot == "POINT":
        column.prop(owner, "point")


def draw_reach(column: Any, owner: Any, mode: str) -> None:
    """How much of an item turns, in the modes where there is a choice."""
    if mode == "OBJECT":
        column.prop(owner, "affect")
    if mode in POSABLE:
        column.prop(owner, "scope")


class EXACT_ROTATE_OT_apply(_Turning, Operator):
    """Turn the selection by the steps"""

    bl_idname = "exact_rotate.apply"
    bl_label = "Apply Exact Rotation"
    modes = tuple(selection.SELECTABLE)
    wrong_mode = selection.WRONG_MODE
    from_panel = ("steps", "axes", "space", "pivot", "point", "affect", "scope")
    verb = "Turned"

    pivot: fields.pivot(options=ARGUMENT)
    point: fields.point(options=ARGUMENT)
    affect: fields.affect(options=ARGUMENT)
    scope: fields.scope(options=ARGUMENT)

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return "Turn the selection back: the opposite steps, last one first" if properties.invert else ""

    def work(self, context: Any, targets: Targets, turn: Request, progress: Progress) -> Report:
        return targets.turn(turn, progress)

    def draw(self, context: Any) -> None:
        column = self.draw_steps()
        draw_pivot(column, self)
        draw_reach(column, self, context.mode)


class EXACT_ROTATE_OT_set_orientation(_Turning, Operator):
    """Give the selection the rotation outright, however it is turned now. Its scale stays"""

    bl_idname = "exact_rotate.set_orientation"
    bl_label = "Set Exact Orientation"
    modes = POSABLE
    wrong_mode = _NOT_POSABLE
    from_panel = ("steps", "axes", "space", "affect", "scope", "use_location", "location")
    verb = "Oriented"

    affect: fields.affect(options=HIDDEN)
    scope: fields.scope(options=ARGUMENT)
    use_location: fields.use_location(options=ARGUMENT)
    location: fields.location(options=ARGUMENT)
    read_for: fields.read_for(options=HIDDEN)

    def complete(self, context: Any) -> None:
        if self.given("location") and not self.given("use_location"):
            self.use_location = True
        if not self.given("steps"):
            self.read_for = settings.of(context).read_for
        super().complete(context)

    def work(self, context: Any, targets: Any, turn: Request, progress: Progress) -> Report:
        report: Report = targets.orient(turn, self.location[:] if self.use_location else None, progress)
        if self.read_for != "ANY":
            turned = set(report.turned)
            report.warnings += [
                Remark(name, settings.MISREAD[self.read_for])
                for name, thing in zip(targets.names, targets.things, strict=True)
                if name in turned and settings.kind_of(thing) != self.read_for
            ]
        return report

    def draw(self, context: Any) -> None:
        column = self.draw_steps()
        column.prop(self, "scope")
        column.prop(self, "use_location")
        if self.use_location:
            column.prop(self, "location")


class EXACT_ROTATE_OT_animate(_Turning, Operator):
    """Key the steps one after another over a range of frames, with whole turns kept"""

    bl_idname = "exact_rotate.animate"
    bl_label = "Animate Exact Rotation"
    modes = POSABLE
    wrong_mode = _NOT_POSABLE
    from_panel = ("steps", "axes", "space", "pivot", "point", "affect", "frame_start", "frame_end", "easing")
    verb = "Animated"

    pivot: fields.pivot(options=ARGUMENT)
    point: fields.point(options=ARGUMENT)
    affect: fields.affect(options=HIDDEN)
    frame_start: fields.frame_start(options=ARGUMENT)
    frame_end: fields.frame_end(options=ARGUMENT)
    easing: fields.easing(options=ARGUMENT)

    def work(self, context: Any, targets: Targets, turn: Request, progress: Progress) -> Report:
        return targets.animate(turn, Timing(self.frame_start, self.frame_end, self.easing), progress)

    def draw(self, context: Any) -> None:
        column = self.draw_steps()
        draw_pivot(column, self)
        draw_timing(column, self)


def draw_timing(column: Any, owner: Any) -> None:
    frames = column.column(align=True)
    frames.alert = owner.frame_end <= owner.frame_start
    frames.prop(owner, "frame_start")
    frames.prop(owner, "frame_end")
    column.prop(owner, "easing")


class EXACT_ROTATE_OT_repair_flips(Operator):
    """Remove the sign flips that send quaternion keys the long way round. The pose at each key stays"""

    bl_idname = "exact_rotate.repair_flips"
    bl_label = "Repair Quaternion Flips"
    modes = POSABLE
    wrong_mode = _NOT_POSABLE

    def run(self, context: Any) -> None:
        outcome.remarks.clear()
        report, flips = selection.from_context(context).repair_flips()
        if report.skipped and not flips:
            raise outcome.refusal(report, "nothing was repaired")
        repaired = f"Removed {outcome.counted(flips, 'flip')} from {outcome.named(report.turned)}"
        outcome.tell(self, report, repaired if flips else "Found no flips")


CLASSES = (
    EXACT_ROTATE_OT_apply,
    EXACT_ROTATE_OT_set_orientation,
    EXACT_ROTATE_OT_animate,
    EXACT_ROTATE_OT_repair_flips,
)
