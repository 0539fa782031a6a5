"""Radial Copies: copies of the selected objects around the panel's axis, or a given one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

from bpy.props import BoolProperty
from bpy.types import Context

from ... import api
from ...core.errors import ExactRotateError
from ...core.report import Report
from ...core.steps import Steps
from ...notation.steps import parse_steps
from ...scene.data.items import present
from ...scene.settings import Pivot
from .. import fields
from ..fields import HIDDEN
from ..forms import draw_pivot, form
from ..text import counted
from .rotate import StepsOperation


class EXACT_ROTATE_OT_radial_copies(StepsOperation):
    """Copy the selected objects and their children, each copy rotated once more by the steps"""

    bl_idname = "exact_rotate.radial_copies"
    bl_label = "Radial Copies"
    modes = ("OBJECT",)
    from_panel = ("axes", "space", "pivot", "point")
    verb = "Copied"

    pivot: Annotated[Pivot, fields.pivot()]
    point: Annotated[Sequence[float], fields.point()]
    count: Annotated[int, fields.count()]
    linked: Annotated[
        bool,
        BoolProperty(
            name="Linked",
            description="Let the copies share the original's mesh or other data",
            default=True,
        ),
    ]
    fill: Annotated[bool, fields.fill(options=HIDDEN)]

    def work(self, context: Context) -> Report:
        self.complete(context)
        steps = parse_steps(self.steps, self.axes)
        if self.fill:
            steps = _filling(steps, self.count)
        report = self.call(context, api.radial_copies, steps=steps)
        created = set(report.created)
        for obj in [obj for obj in present(context.view_layer).objects if obj.name in created]:
            obj.select_set(True)
        return report

    def has_failed(self, report: Report) -> bool:
        return not report.created

    def summary(self, context: Context, report: Report) -> str:
        return f"Added {counted(len(report.created), 'object')}"

    def draw(self, context: Context) -> None:
        column = form(self.layout)
        column.prop(self, "count")
        column.prop(self, "fill")
        column.prop(self, "steps")
        column.prop(self, "space")
        draw_pivot(column, self)
        column.prop(self, "linked")


def _filling(steps: Steps, count: int) -> Steps:
    if len(steps.items) != 1:
        raise ExactRotateError(
            "Fill Circle needs exactly one step: switch the others off, or switch Fill Circle off"
        )
    return Steps((replace(steps.items[0], degrees=360 / max(count, 1)),))


CLASSES = (EXACT_ROTATE_OT_radial_copies,)
