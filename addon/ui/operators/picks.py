"""The operators that load an axis, a pivot, an angle or a rotation from the scene into the panel."""

from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, EditBone, Object, OperatorProperties

from ...core import simplest
from ...core.errors import ExactRotateError
from ...core.quaternion import Quaternion
from ...core.simplest import FLOAT32_NOISE
from ...core.steps import AXES, Step, Steps
from ...scene.data.bulk import stored
from ...scene.data.items import Item, present
from ...scene.settings import Direction, Space, unit_vector
from ...scene.targets import selection
from .. import fields, hinges, settings
from ..fields import HIDDEN, OBJECT_AND_POSE
from ..forms import form
from ..settings import hinge as kept_hinge
from ..text import angle
from .base import INTERNAL, OnSteps, Operator

_DIRECTIONS = [
    (name.lstrip("+"), name.lstrip("+"), f"The world's {name} direction", number)
    for number, name in enumerate(("+X", "+Y", "+Z", "-X", "-Y", "-Z"), start=1)
]
_NO_HEADING = ("NONE", "None", "Use the smallest rotation, whichever way the selection then points", 0)

# The heading comes from two float32 locations, so further decimals of a degree would be noise.
_HEADING_DECIMALS = 5


def _only_item(context: Context) -> Item | None:
    """The object or bone that the selection belongs to, if there is only one."""
    items: list[Item]
    if context.mode == "POSE":
        items = list(context.selected_pose_bones or ())
    elif context.mode == "OBJECT":
        items = list(present(context.view_layer).objects.selected)
    else:
        items = list(selection.from_context(context).items)
    return items[0] if len(items) == 1 else None


def _deselect(item: Item | EditBone) -> None:
    if isinstance(item, Object):
        item.select_set(False)
    elif isinstance(item, EditBone):
        # A joint that it shares with the other bone stays selected.
        item.select = False
        item.select_head = bool(item.use_connect and item.parent and item.parent.select)
        item.select_tail = any(child.use_connect and child.select for child in item.children)
    else:
        holder = item if hasattr(item, "select") else present(item.bone)  # Blender 5 moved it to the pose.
        holder.select = False


class _Pick(Operator):
    modes: ClassVar[tuple[str, ...]] = (*OBJECT_AND_POSE, "EDIT_MESH", "EDIT_ARMATURE", "EDIT_POINTCLOUD")

    def load(self, context: Context, rotation: Quaternion, note: str, space: Space = "WORLD") -> None:
        panel = settings.of(context)
        panel.load(simplest.steps(rotation, FLOAT32_NOISE), note)
        panel.space = space
        self.report({"INFO"}, note)


class EXACT_ROTATE_OT_pick_axis(_Pick):
    """Take the active step's axis and the pivot from the scene"""

    bl_idname = "exact_rotate.pick_axis"
    bl_label = "Pick Axis and Pivot"

    source: Annotated[
        Literal["SELECTION", "CURSOR"],
        fields.choice(
            "From",
            "What gives the axis and the pivot",
            ("SELECTION", "Selection", "An edge, two vertices, a face's normal, a bone, or two objects", 0),
            ("CURSOR", "3D Cursor", "The 3D cursor's Z axis and location", 1),
        )(),
    ]
    take: Annotated[
        hinges.Take,
        fields.choice(
            "Take",
            "What to load into the panel",
            ("BOTH", "Both", "The axis and the pivot", 0),
            ("AXIS", "Axis", "The axis alone", 1),
            ("PIVOT", "Pivot", "The pivot alone", 2),
        )(),
    ]

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        if properties.take == "PIVOT":
            return (
                "Set the pivot to the center of the current selection. "
                "It stays there when you select something else"
            )
        taken = (
            "the active step's axis and the pivot" if properties.take == "BOTH" else "the active step's axis"
        )
        if properties.source == "CURSOR":
            return f"Take {taken} from the 3D cursor's Z axis"
        return f"Take {taken} from an edge, two vertices, a face's normal, a bone, or two objects"

    def run(self, context: Context) -> None:
        from ...pick import picking

        panel = settings.of(context)
        switched = "" if panel.value_in("space", context.mode) == "WORLD" else ". Space is now World"
        if self.source == "CURSOR":
            axis, item = picking.cursor_axis(context), None
        elif self.take == "PIVOT":
            axis = picking.Axis(np.array(AXES["z"]), picking.centre(context), "the selection")
            item = _only_item(context)
        else:
            axis, item = picking.axis(context), _only_item(context)
        hinges.load(context, axis, item, self.take)
        told = f"Step {panel.active_index + 1} rotates about {axis.source}{switched}"
        self.report({"INFO"}, "Picked the pivot" if self.take == "PIVOT" else told)

    def draw(self, context: Context) -> None:
        column = form(self.layout)
        column.row().prop(self, "source", expand=True)
        column.row().prop(self, "take", expand=True)


class EXACT_ROTATE_OT_load_hinge(Operator):
    """Take the axis and the pivot from the hinge that was last picked on the object, where it is now"""

    bl_idname = "exact_rotate.load_hinge"
    bl_label = "Load Hinge"

    object: Annotated[
        str,
        StringProperty(
            name="Object",
            description="The object that has the hinge. If empty, the active object",
            options=HIDDEN,
        ),
    ]

    def run(self, context: Context) -> None:
        view_layer = present(context.view_layer)
        view_layer.update()
        obj = present(context.scene).objects.get(self.object) if self.object else view_layer.objects.active
        if obj is None:
            raise ExactRotateError("there is no such object: click the one whose hinge you want")
        panel = settings.of(context)
        bone = None if self.object or context.mode != "POSE" else context.active_pose_bone
        hinges.load_own(context, bone if bone and kept_hinge.of(bone) else obj)
        self.report({"INFO"}, f"Step {panel.active_index + 1} rotates about {panel.axis_source.label}")


class EXACT_ROTATE_OT_unlink_hinge(Operator):
    """Keep the axis and the pivot where they are in the world, so that Animate ignores their object"""

    bl_idname = "exact_rotate.unlink_hinge"
    bl_label = "Unlink Hinge"
    bl_options = INTERNAL

    def run(self, context: Context) -> None:
        hinges.unlink(context)


class EXACT_ROTATE_OT_pick_orientation(_Pick):
    """Load the orientation of the active object or bone, to give it to others with Set Orientation"""

    bl_idname = "exact_rotate.pick_orientation"
    bl_label = "Pick Orientation"
    modes = ()

    space: Annotated[Space, fields.absolute_space()]

    def run(self, context: Context) -> None:
        from ...pick import picking

        picked = picking.orientation(context, self.space)
        assert picked.location is not None
        location = stored(picked.location).tolist()
        self.load(context, picked.rotation, f"The orientation of {picked.source}", self.space)
        settings.of(context).location = location


class EXACT_ROTATE_OT_pick_difference(_Pick):
    """Load the rotation that gives the other of two selected objects or bones the active one's orientation"""

    bl_idname = "exact_rotate.pick_difference"
    bl_label = "Pick Rotation Between Two"

    deselect: Annotated[
        bool,
        BoolProperty(
            name="Deselect Active",
            description="Leave only the other one selected, so that Apply rotates it alone",
        ),
    ]

    def run(self, context: Context) -> None:
        from ...pick import picking

        picked = picking.difference(context)
        self.load(context, picked.rotation, f"The rotation from {picked.source}")
        if self.deselect:
            _deselect(present(picking.active_item(context)))


class EXACT_ROTATE_OT_pick_flat(_Pick):
    """Load the rotation that lays the selection flat, by the plane that fits all its vertices best"""

    bl_idname = "exact_rotate.pick_flat"
    bl_label = "Pick Rotation to Lay Flat"

    facing: Annotated[
        Direction,
        fields.choice("Facing", "Where the outside of the selection will face", *_DIRECTIONS)(default="-Z"),
    ]
    heading: Annotated[
        Literal["NONE", Direction],
        fields.choice(
            "Heading",
            "Where the active edge, or else the length of the selection, will point",
            _NO_HEADING,
            *_DIRECTIONS,
        )(),
    ]

    def run(self, context: Context) -> None:
        from ...pick import picking

        heading = None if self.heading == "NONE" else unit_vector(self.heading)
        picked = picking.flat(context, unit_vector(self.facing), heading)
        self.load(context, picked.rotation, f"Lays {picked.source} flat, facing {self.facing}")


class EXACT_ROTATE_OT_pick_along(_Pick):
    """Load the rotation that lays an edge, a bone, a row of vertices or a long object along an axis"""

    bl_idname = "exact_rotate.pick_along"
    bl_label = "Pick Rotation to Lay Along"

    axis: Annotated[Direction, fields.choice("Axis", "Where the selection will point", *_DIRECTIONS)()]
    heading: Annotated[
        Literal["NONE", Direction],
        fields.choice(
            "Heading",
            "Where the faces along the selection, or a bone's Z axis, will face",
            _NO_HEADING,
            *_DIRECTIONS,
        )(),
    ]

    def run(self, context: Context) -> None:
        from ...pick import picking

        heading = None if self.heading == "NONE" else unit_vector(self.heading)
        picked = picking.along(context, unit_vector(self.axis), heading)
        self.load(context, picked.rotation, f"Lays {picked.source} along {self.axis}")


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
        from ...pick import selected_features

        panel = settings.of(context)
        step, *others = panel.required().items
        if others:
            raise ExactRotateError("the angle is for one step about the hinge: switch the other steps off")
        found = selected_features.pick(context, step.axis, panel.space, self.flip)
        panel.replace_enabled((replace(step, degrees=found.degrees),))
        result = f"within {angle(context, found.miss)} of parallel" if found.miss else "parallel"
        facing = "opposite ways" if found.opposed else "the same way"
        rotation = f"Rotating {found.obj.name} by {angle(context, found.degrees)}"
        panel.note = f"{rotation} leaves the faces {result}, facing {facing}"
        self.report({"WARNING" if found.miss else "INFO"}, panel.note)


class EXACT_ROTATE_OT_pick_heading(Operator):
    """Load the rotation and the move that start the active item's animation at the origin, along +X"""

    bl_idname = "exact_rotate.pick_heading"
    bl_label = "Pick Heading"
    modes = OBJECT_AND_POSE

    def run(self, context: Context) -> None:
        from ...pick.heading import heading

        item: Item | None = context.active_pose_bone if context.mode == "POSE" else context.active_object
        if item is None:
            raise ExactRotateError("nothing is active: click the object or the bone that travels")
        found = heading(item, present(context.view_layer))
        steps = Steps((Step(AXES["z"], round(-found.degrees, _HEADING_DECIMALS) + 0.0),))
        move = stored(0.0 - steps.quaternion().rotate(found.start * [1, 1, 0])).tolist()
        note = f"Starts at the origin and heads along +X, going by {found.source}"
        panel = settings.of(context)
        panel.load(steps, note)
        panel.move, panel.space, panel.pivot = move, "WORLD", "WORLD"
        panel.affect, panel.scope = "OBJECT", "ANIMATION"
        self.report({"INFO"}, note)


CLASSES = (
    EXACT_ROTATE_OT_pick_axis,
    EXACT_ROTATE_OT_load_hinge,
    EXACT_ROTATE_OT_unlink_hinge,
    EXACT_ROTATE_OT_pick_orientation,
    EXACT_ROTATE_OT_pick_difference,
    EXACT_ROTATE_OT_pick_flat,
    EXACT_ROTATE_OT_pick_along,
    EXACT_ROTATE_OT_pick_angle,
    EXACT_ROTATE_OT_pick_heading,
)
