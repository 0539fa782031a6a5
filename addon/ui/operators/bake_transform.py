"""Bake Transform: Apply Rotation and Scale with every clip, child and skin kept."""

from typing import Annotated

from bpy.props import BoolProperty
from bpy.types import Context

from ... import api
from ...core.report import Report
from .base import Operation


class EXACT_ROTATE_OT_bake_transform(Operation):
    """Apply the selected objects' rotation to their data, and adjust all actions so that nothing moves"""

    bl_idname = "exact_rotate.bake_transform"
    bl_label = "Bake Transform"
    modes = ("OBJECT",)
    verb = "Baked"

    scale: Annotated[
        bool,
        BoolProperty(name="Scale", description="Also apply the scale, if it is uniform"),
    ]

    def work(self, context: Context) -> Report:
        return self.call(context, api.bake_transform)


CLASSES = (EXACT_ROTATE_OT_bake_transform,)
