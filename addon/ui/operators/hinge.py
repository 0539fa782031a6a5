"""The operator of Make Hinge."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from bpy.props import FloatVectorProperty
from bpy.types import Context

from ... import api
from ...core.errors import ExactRotateError
from ...core.report import Report
from ...core.steps import Steps, Vector, as_vector
from ...scene.data.bulk import typed_vector
from ...scene.data.items import present
from ...scene.settings import Request
from ...scene.targets import header, placement, selection
from .. import hinges, settings
from ..forms import form
from ..selecting import select_only
from .base import Operation


class EXACT_ROTATE_OT_make_hinge(Operation):
    """Put the selection under an Empty on the panel's axis and pivot. Its Z rotation is the hinge's angle"""

    bl_idname = "exact_rotate.make_hinge"
    bl_label = "Make Hinge"
    modes = ("OBJECT",)
    verb = "Hinged"

    axis: Annotated[
        Sequence[float],
        FloatVectorProperty(
            name="Axis",
            description="The direction of the hinge, in world space",
            default=(0, 0, 1),
            subtype="XYZ",
            precision=4,
        ),
    ]
    point: Annotated[
        Sequence[float],
        FloatVectorProperty(
            name="Point",
            description="A point on the hinge, in world space",
            subtype="TRANSLATION",
            precision=4,
        ),
    ]

    def work(self, context: Context) -> Report:
        """With `axis`, a missing point takes its default. Without, both come from the panel."""
        from_panel = not self.given("axis")
        if from_panel:
            self.axis, pivot = _axis_and_pivot(context)
            self.point = self.point if self.given("point") else pivot
        report = api.make_hinge(None, typed_vector(self.axis), typed_vector(self.point))
        hinge = present(context.scene).objects[report.created[0]]
        select_only(context, [hinge])
        if from_panel:
            hinges.load_own(context, hinge)
        return report

    def has_failed(self, report: Report) -> bool:
        return not report.created

    def summary(self, context: Context, report: Report) -> str:
        return f"Made {report.created[0]}: its Z rotation is the angle"

    def draw(self, context: Context) -> None:
        column = form(self.layout)
        column.prop(self, "axis")
        column.prop(self, "point")


def _axis_and_pivot(context: Context) -> tuple[Vector, Vector]:
    """Those that the panel's active step would rotate the selection about, in the world."""
    panel = settings.of(context)
    request = Request(Steps((hinges.active_step(panel),)), panel.space, panel.pivot, as_vector(panel.point))
    targets = selection.transformable(selection.from_context(context), "Make Hinge")
    request = header.resolved(request, targets.selection)
    path, pivots, _ = placement.place(targets, request).for_each(len(targets.rows))
    lines = np.column_stack([path.axes[:, 0], pivots])[~targets.hierarchy.nested]
    if not np.allclose(lines, lines[0]):
        raise ExactRotateError("each object has an axis or a pivot of its own: pick one hinge for all")
    return as_vector(lines[0, :3]), as_vector(lines[0, 3:])


CLASSES = (EXACT_ROTATE_OT_make_hinge,)
