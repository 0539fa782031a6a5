"""Radial Copies: copies of the selected objects around the panel's axis, or a given one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

from bpy.props import BoolProperty
from bpy.types import Context

from ... import api
from ...core.errors import ExactRotateError
from ...core.steps import Steps
from ...notation.steps import parse_steps
from ...scene.data.items import present
from ...scene.settings import Pivot, Space
from .. import fields, outcome, settings
from ..fields import ARGUMENT, HIDDEN, Axes
from ..forms import draw_pivot, form
from ..text import counted
from .base import OnSteps


class EXACT_ROTATE_OT_radial_copies(OnSteps):
    """Copy the selected objects and their children, each copy rotated once more by the steps"""

    bl_idname = "exact_rotate.radial_copies"
    bl_label = "Radial Copies"
    modes = ("OBJECT",)

    steps: Annotated[str, fields.steps(options=ARGUMENT)]
    axes: Annotated[Axes, fields.axes(options=ARGUMENT)]
    space: Annotated[Space, fields.space(options=ARGUMENT)]
    pivot: Annotated[Pivot, fields.pivot(options=ARGUMENT)]
    point: Annotated[Sequence[float], fields.point(options=ARGUMENT)]
    count: Annotated[int, fields.count(options=ARGUMENT)]
    linked: Annotated[
        bool,
        BoolProperty(
            name="Linked",
            description="Let the copies share the original's mesh or other data",
            default=True,
            options=ARGUMENT,
        ),
    ]
    fill: Annotated[bool, fields.fill(options=HIDDEN)]

    def run(self, context: Context) -> None:
        outcome.begin()
        if not self.given("steps"):
            for name in self.missing(("steps", "axes", "space", "pivot", "point")):
                setattr(self, name, settings.of(context).argument(name, context.mode))
        steps = parse_steps(self.steps, self.axes)
        report = api.radial_copies(
            None,
            _filling(steps, self.count) if self.fill else steps,
            space=self.space,
            pivot=self.pivot,
            point=self.point[:],
            count=self.count,
            linked=self.linked,
        )
        if not report.created:
            raise outcome.refusal(report, "nothing was copied")
        created = set(report.created)
        for obj in [obj for obj in present(context.view_layer).objects if obj.name in created]:
            obj.select_set(True)
        outcome.tell(self, report, f"Added {counted(len(created), 'object')}")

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
