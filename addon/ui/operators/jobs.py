"""The operators of Aim, Square Up, Radial Copies and Bake Transform."""

from collections.abc import Sequence
from typing import Annotated

from bpy.props import BoolProperty
from bpy.types import Context, OperatorProperties

from ... import api
from ...core.errors import ExactRotateError
from ...core.report import Report, counted
from ...notation.steps import parse_steps
from ...scene.data.items import present
from ...scene.settings import Direction, Pivot, Scope, SquareAffect
from ...scene.targets import selection
from .. import fields
from ..fields import HIDDEN, OBJECT_AND_POSE
from ..forms import draw_pivot, form
from ..settings.step import filling_circle
from .base import Operation
from .rotate import StepsOperation

_AXES = [
    (name, name, f"The item's own {name} axis", number)
    for number, name in enumerate(("X", "Y", "Z", "-X", "-Y", "-Z"))
]


class EXACT_ROTATE_OT_aim(Operation):
    """Point the other selected objects or bones at the active one"""

    bl_idname = "exact_rotate.aim"
    bl_label = "Aim at Active"
    modes = OBJECT_AND_POSE
    verb = "Aimed"

    scope: Annotated[Scope, fields.scope()]
    forward: Annotated[
        Direction,
        fields.choice("Forward", "The axis that points at the target", *_AXES)(default="-Z"),
    ]
    up: Annotated[
        Direction,
        fields.choice("Up", "The axis that points up, as nearly as it can", *_AXES)(default="Y"),
    ]

    def check(self, context: Context) -> bool:
        """In Adjust Last Operation, choose another up axis if the new forward axis is in line with it."""
        if self.up[-1] != self.forward[-1]:
            return False
        self.up = "Y" if self.forward[-1] == "Z" else "Z"
        return True

    def work(self, context: Context) -> Report:
        selected = selection.from_context(context)
        if selected.active is None or selected.active not in selected.items:
            raise ExactRotateError("there is no target: select the items to aim, and their target last")
        return self.call(context, api.aim, items=selected.items, target=selected.active)

    def draw(self, context: Context) -> None:
        column = form(self.layout)
        column.prop(self, "forward")
        column.prop(self, "up")
        column.prop(self, "scope")


class EXACT_ROTATE_OT_square_up(Operation):
    """Line up the flat sides of each selected object with the world axes, by the smallest rotation"""

    bl_idname = "exact_rotate.square_up"
    bl_label = "Square Up"
    modes = OBJECT_AND_POSE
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

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        on_bones = "Point each selected bone's Y axis at its child. Nothing moves in any action"
        return on_bones if context.mode == "POSE" else ""

    def work(self, context: Context) -> Report:
        if context.mode == "POSE" and not self.given("affect"):
            self.affect = "ORIGIN"  # A bone has no shape to rotate.
        return self.call(context, api.square_up)

    def summary(self, context: Context, report: Report) -> str:
        fits = [note.reason for note in report.notes if note.code == "fit"]
        done = super().summary(context, report)
        return f"{done}: {fits[0]}" if len(fits) == len(report.turned) == 1 else done

    def draw(self, context: Context) -> None:
        column = form(self.layout)
        if context.mode != "POSE":
            column.prop(self, "affect")
            column.prop(self, "scope")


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
            steps = filling_circle(steps, self.count)
        report = self.call(context, api.radial_copies, steps=steps)
        created = set(report.created)
        copies = [obj for obj in present(context.view_layer).objects if obj.name in created]
        for obj in copies:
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


class EXACT_ROTATE_OT_bake_transform(Operation):
    """Apply the selected objects' rotation to their data, and adjust all actions so that nothing moves"""

    bl_idname = "exact_rotate.bake_transform"
    bl_label = "Bake Transform"
    modes = OBJECT_AND_POSE
    verb = "Baked"

    scale: Annotated[
        bool,
        BoolProperty(name="Scale", description="Also apply the scale, if it is uniform"),
    ]

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        on_bones = "Make the selected bones' pose their rest pose, and adjust skins and all actions"
        return on_bones if context.mode == "POSE" else ""

    def work(self, context: Context) -> Report:
        return self.call(context, api.bake_transform)


CLASSES = (
    EXACT_ROTATE_OT_aim,
    EXACT_ROTATE_OT_square_up,
    EXACT_ROTATE_OT_radial_copies,
    EXACT_ROTATE_OT_bake_transform,
)
