"""The operator of Animate Roll."""

from typing import Annotated

from bpy.props import FloatProperty
from bpy.types import Context

from ... import api
from ...core.report import Report
from ...scene.data.bulk import as_typed
from ...scene.data.items import present
from ...scene.settings import Axle, Shape
from .. import fields
from ..fields import OBJECT_AND_POSE
from ..forms import form
from .base import Operation


class EXACT_ROTATE_OT_animate_roll(Operation):
    """Key a ball or a wheel so that it rolls without slipping along its animated path"""

    bl_idname = "exact_rotate.animate_roll"
    bl_label = "Animate Roll"
    modes = OBJECT_AND_POSE
    verb = "Rolled"

    shape: Annotated[
        Shape,
        fields.choice(
            "Shape",
            "Whether it rolls as a ball or as a wheel",
            ("BALL", "Ball", "It rolls whichever way it moves", 0),
            ("WHEEL", "Wheel", "It spins about one of its own axes", 1),
        )(),
    ]
    axle: Annotated[
        Axle,
        fields.choice(
            "Axle",
            "The local axis that the wheel spins about",
            *((letter, letter, f"Its own {letter} axis", place) for place, letter in enumerate("XYZ")),
        )(),
    ]
    radius: Annotated[
        float,
        FloatProperty(
            name="Radius",
            description="The distance from the center to the ground. Zero measures it from each item's size",
            min=0,
            subtype="DISTANCE",
            precision=4,
        ),
    ]
    frame_start: Annotated[int, fields.frame_start()]
    frame_end: Annotated[int, fields.frame_end()]

    def work(self, context: Context) -> Report:
        for name in self.missing(("frame_start", "frame_end")):
            setattr(self, name, getattr(present(context.scene), name))
        return self.call(context, api.animate_roll, radius=as_typed(self.radius))

    def has_failed(self, report: Report) -> bool:
        # A cancelled operator has no Adjust Last Operation, the only place to set Axle and Radius.
        return not (report.turned or self.options.is_invoke)

    def summary(self, context: Context, report: Report) -> str:
        return super().summary(context, report) if report.turned else "Nothing was rolled"

    def draw(self, context: Context) -> None:
        column = form(self.layout)
        column.row().prop(self, "shape", expand=True)
        if self.shape == "WHEEL":
            column.row().prop(self, "axle", expand=True)
        for name in ("radius", "frame_start", "frame_end"):
            column.prop(self, name)


CLASSES = (EXACT_ROTATE_OT_animate_roll,)
