"""The operator of Repair Flips."""

from typing import Annotated

from bpy.props import BoolProperty
from bpy.types import Context

from ... import api
from ...core.report import Report
from .. import outcome
from ..fields import OBJECT_AND_POSE
from ..text import counted
from .base import Operation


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


CLASSES = (EXACT_ROTATE_OT_repair_flips,)
