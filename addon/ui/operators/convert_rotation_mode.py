"""The operator of Convert Rotation Mode."""

from typing import Annotated

from bpy.types import Context

from ... import api
from ...core.report import Report
from ...scene.settings import RotationMode
from .. import fields
from ..fields import OBJECT_AND_POSE
from .base import Operation

_ORDERS = ("XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX")
_MODES = [
    *(
        (order, f"{order} Euler", f"Euler angles in the order {order}", 1 + place)
        for place, order in enumerate(_ORDERS)
    ),
    ("QUATERNION", "Quaternion", "Four numbers, with no gimbal lock", 0),
    ("AXIS_ANGLE", "Axis Angle", "An angle about an axis", 7),
]


class EXACT_ROTATE_OT_convert_rotation_mode(Operation):
    """Give the selection another rotation mode, and keep its motion in every action, between keys too"""

    bl_idname = "exact_rotate.convert_rotation_mode"
    bl_label = "Convert Rotation Mode"
    modes = OBJECT_AND_POSE
    verb = "Converted"

    mode: Annotated[RotationMode, fields.choice("Mode", "The new rotation mode", *_MODES)()]

    def work(self, context: Context) -> Report:
        return self.call(context, api.convert_rotation_mode)

    def has_failed(self, report: Report) -> bool:
        return bool(report.skipped) and not report.turned

    def summary(self, context: Context, report: Report) -> str:
        return super().summary(context, report) if report.turned else "The selection has that mode already"


CLASSES = (EXACT_ROTATE_OT_convert_rotation_mode,)
