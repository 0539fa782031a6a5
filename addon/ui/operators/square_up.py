"""Square Up: lines up a part, or its own axes, by the axes of its shape."""

from typing import Annotated

from bpy.types import Context

from ... import api
from ...core.report import Report
from ...scene.settings import Scope, SquareAffect
from .. import fields
from ..forms import form
from .base import Operation


class EXACT_ROTATE_OT_square_up(Operation):
    """Line up the flat sides of each selected object with the world axes, by the smallest rotation"""

    bl_idname = "exact_rotate.square_up"
    bl_label = "Square Up"
    modes = ("OBJECT",)
    verb = "Squared up"

    scope: Annotated[Scope, fields.scope()]
    affect: Annotated[
        SquareAffect,
        fields.choice(
            "Affect",
            "Whether the object rotates, or only its local axes",
            (
                "OBJECT",
                "Object",
                "Rotate the object until its shape is square to the world",
                "OBJECT_DATA",
                0,
            ),
            (
                "ORIGIN",
                "Origin Only",
                "Line up the object's local axes with its shape, and leave the geometry in place",
                "OBJECT_ORIGIN",
                2,
            ),
        )(),
    ]

    def work(self, context: Context) -> Report:
        return self.call(context, api.square_up)

    def summary(self, context: Context, report: Report) -> str:
        fits = [note.reason for note in report.notes if note.code == "fit"]
        done = super().summary(context, report)
        return f"{done}: {fits[0]}" if len(fits) == len(report.turned) == 1 else done

    def draw(self, context: Context) -> None:
        column = form(self.layout)
        column.prop(self, "affect")
        column.prop(self, "scope")


CLASSES = (EXACT_ROTATE_OT_square_up,)
