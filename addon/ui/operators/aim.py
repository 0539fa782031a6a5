"""Aim: points the other selected items at the active one."""

from typing import Annotated

from bpy.types import Context

from ... import api
from ...core.errors import ExactRotateError
from ...core.report import Report
from ...scene.settings import Direction, Scope
from ...scene.targets import selection
from .. import fields
from ..fields import OBJECT_AND_POSE
from ..forms import form
from .base import Operation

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


CLASSES = (EXACT_ROTATE_OT_aim,)
