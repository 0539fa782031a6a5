"""Pick Angle: loads the angle about the panel's axis that makes two faces parallel."""

from dataclasses import replace
from typing import Annotated

from bpy.props import BoolProperty
from bpy.types import Context

from ...core.errors import ExactRotateError
from .. import settings
from ..text import angle
from .base import OnSteps


class EXACT_ROTATE_OT_pick_angle(OnSteps):
    """Load the angle about the step's axis that makes the selected face parallel to the active one"""

    bl_idname = "exact_rotate.pick_angle"
    bl_label = "Pick Angle Between Faces"
    modes = ("OBJECT", "EDIT_MESH")

    flip: Annotated[
        bool,
        BoolProperty(
            name="Flip",
            description="Use the other angle that makes the faces parallel, 180° away",
        ),
    ]

    def run(self, context: Context) -> None:
        from ...scene.query import face_angle

        panel = settings.of(context)
        step, *others = panel.required().items
        if others:
            raise ExactRotateError("the angle is for one step about the hinge: switch the other steps off")
        found = face_angle.pick(context, step.axis, panel.space, self.flip)
        panel.replace_enabled((replace(step, degrees=found.degrees),))
        result = f"within {angle(context, found.miss)} of parallel" if found.miss else "parallel"
        facing = "opposite ways" if found.opposed else "the same way"
        rotation = f"Rotating {found.obj.name} by {angle(context, found.degrees)}"
        panel.note = f"{rotation} leaves the faces {result}, facing {facing}"
        self.report({"WARNING" if found.miss else "INFO"}, panel.note)


CLASSES = (EXACT_ROTATE_OT_pick_angle,)
