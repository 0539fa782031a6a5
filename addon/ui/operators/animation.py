"""The operators of Repair Flips, Animate Roll and Convert Rotation Mode."""

from typing import Annotated

from bpy.props import BoolProperty, FloatProperty
from bpy.types import Context

from ... import api
from ...core.report import Report, counted
from ...scene.data.bulk import as_typed
from ...scene.data.items import present
from ...scene.settings import Axle, RotationMode, Shape
from .. import fields, outcome
from ..fields import OBJECT_AND_POSE
from ..forms import form
from .base import Operation

_EULER_ORDERS = ("XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX")
_ROTATION_MODES = [
    *(
        (order, f"{order} Euler", f"Euler angles in the order {order}", 1 + place)
        for place, order in enumerate(_EULER_ORDERS)
    ),
    ("QUATERNION", "Quaternion", "Four numbers, with no gimbal lock", 0),
    ("AXIS_ANGLE", "Axis Angle", "An angle about an axis", 7),
]


class EXACT_ROTATE_OT_repair_flips(Operation):
    """Remove unwanted spins between quaternion keys, caused by sign flips. The pose at each key stays"""

    bl_idname = "exact_rotate.repair_flips"
    bl_label = "Repair Flips"
    modes = OBJECT_AND_POSE
    verb = "Repaired"

    euler: Annotated[
        bool,
        BoolProperty(
            name="Euler Wraps and Flips",
            description="Also remove jumps of a whole turn, and flips, between Euler keys. "
            "This removes deliberate spins too",
        ),
    ]

    def work(self, context: Context) -> Report:
        return self.call(context, api.repair_flips)

    def has_failed(self, report: Report) -> bool:
        return bool(report.skipped) and not report.flips

    def summary(self, context: Context, report: Report) -> str:
        if report.flips:
            return f"Removed {counted(report.flips, 'flip')} from {outcome.named(report.turned)}"
        if any(note.code == "euler-jumps" for note in report.notes):
            return "Found no quaternion flips, but Euler keys that jump"
        return "Found no flips"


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


class EXACT_ROTATE_OT_convert_rotation_mode(Operation):
    """Give the selection another rotation mode, and keep its motion in every action, between keys too"""

    bl_idname = "exact_rotate.convert_rotation_mode"
    bl_label = "Convert Rotation Mode"
    modes = OBJECT_AND_POSE
    verb = "Converted"

    mode: Annotated[RotationMode, fields.choice("Mode", "The new rotation mode", *_ROTATION_MODES)()]

    def work(self, context: Context) -> Report:
        return self.call(context, api.convert_rotation_mode)

    def has_failed(self, report: Report) -> bool:
        return bool(report.skipped) and not report.turned

    def summary(self, context: Context, report: Report) -> str:
        return super().summary(context, report) if report.turned else "The selection has that mode already"


CLASSES = (
    EXACT_ROTATE_OT_repair_flips,
    EXACT_ROTATE_OT_animate_roll,
    EXACT_ROTATE_OT_convert_rotation_mode,
)
