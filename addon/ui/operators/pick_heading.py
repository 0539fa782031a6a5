"""Pick Heading: loads the rotation and the move that start an animation at the origin, along +X."""

from bpy.types import Context

from ...core.errors import ExactRotateError
from ...core.steps import AXES, Step, Steps
from ...scene.data.bulk import stored
from ...scene.data.items import Item, present
from .. import settings
from ..fields import OBJECT_AND_POSE
from .base import Operator

# A direction between two float32 locations is no more precise than this, in degrees.
_DECIMALS = 5


class EXACT_ROTATE_OT_pick_heading(Operator):
    """Load the rotation and the move that start the active item's animation at the origin, along +X"""

    bl_idname = "exact_rotate.pick_heading"
    bl_label = "Pick Heading"
    modes = OBJECT_AND_POSE

    def run(self, context: Context) -> None:
        from ...scene.query.heading import heading

        item: Item | None = context.active_pose_bone if context.mode == "POSE" else context.active_object
        if item is None:
            raise ExactRotateError("nothing is active: click the object or the bone that travels")
        found = heading(item, present(context.view_layer))
        steps = Steps((Step(AXES["z"], round(-found.degrees, _DECIMALS) + 0.0),))
        move = stored(0.0 - steps.quaternion().rotate(found.start * [1, 1, 0])).tolist()
        note = f"Starts at the origin and heads along +X, going by {found.source}"
        panel = settings.of(context)
        panel.load(steps, note)
        panel.move, panel.space, panel.pivot = move, "WORLD", "WORLD"
        panel.affect, panel.scope = "OBJECT", "ANIMATION"
        self.report({"INFO"}, note)


CLASSES = (EXACT_ROTATE_OT_pick_heading,)
