"""The operators that load an axis, a pivot or a rotation from the scene into the panel."""

from typing import Annotated, Literal

from bpy.types import Context, OperatorProperties

from ...core import simplest
from ...core.simplest import FLOAT32_NOISE
from ...core.steps import AXES, Vector
from ...scene.data.bulk import stored
from ...scene.query import picking, selected_geometry
from ...scene.settings import Space
from ...scene.targets import selection
from .. import fields, settings
from ..fields import ARGUMENT
from ..forms import form
from .base import Operator

_DIRECTIONS = [
    (f"{sign}{letter}", f"{sign}{letter}", f"The world's {sign or '+'}{letter} direction", 1 + place + offset)
    for sign, offset in (("", 0), ("-", 3))
    for place, letter in enumerate("XYZ")
]
_NO_HEADING = ("NONE", "None", "Make the smallest rotation", 0)


def _direction(name: str) -> Vector:
    x, y, z = AXES[name[-1].lower()]
    return (-x + 0.0, -y + 0.0, -z + 0.0) if name[0] == "-" else (x, y, z)


class _Pick(Operator):
    modes = tuple(selected_geometry.READERS)
    wrong_mode = selection.WRONG_MODE

    def load(self, context: Context, picked: picking.Picked, note: str, space: Space = "WORLD") -> None:
        panel = settings.of(context)
        panel.load(simplest.steps(picked.rotation, FLOAT32_NOISE), note)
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
        )(options=ARGUMENT),
    ]
    take: Annotated[
        Literal["BOTH", "AXIS", "PIVOT"],
        fields.choice(
            "Take",
            "What to load into the panel",
            ("BOTH", "Both", "The axis and the pivot", 0),
            ("AXIS", "Axis", "The axis alone", 1),
            ("PIVOT", "Pivot", "The pivot alone", 2),
        )(options=ARGUMENT),
    ]

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        if properties.take == "PIVOT":
            return "Put the pivot in the middle of what is selected now, and keep it there"
        taken = "the active step's axis" + " and the pivot" * (properties.take == "BOTH")
        if properties.source == "CURSOR":
            return f"Take {taken} from the 3D cursor's Z axis"
        return f"Take {taken} from an edge, two vertices, a face's normal, a bone, or two objects"

    def run(self, context: Context) -> None:
        panel = settings.of(context)
        if self.take == "PIVOT":
            point = picking.cursor_axis(context).point if self.source == "CURSOR" else picking.centre(context)
            panel.point, panel.pivot = stored(point).tolist(), "POINT"
            self.report({"INFO"}, "Picked the pivot")
            return
        axis = picking.cursor_axis(context) if self.source == "CURSOR" else picking.axis(context)
        pivot = stored(axis.point).tolist()
        settings.check_format(panel.version)
        step = panel.active or panel.add_step()
        step.write_axis(simplest.direction(axis.direction, FLOAT32_NOISE))
        step.enabled = True
        if self.take == "BOTH":
            panel.point, panel.pivot = pivot, "POINT"
        switched = "" if panel.space == "WORLD" else ". Space is now World"
        panel.space = "WORLD"
        panel.note = f"Step {panel.active_index + 1} rotates about {axis.source}{switched}"
        self.report({"INFO"}, panel.note)

    def draw(self, context: Context) -> None:
        column = form(self.layout)
        column.row().prop(self, "source", expand=True)
        column.row().prop(self, "take", expand=True)


class EXACT_ROTATE_OT_pick_orientation(_Pick):
    """Load the orientation of the active object or bone, to give it to others with Set Orientation"""

    bl_idname = "exact_rotate.pick_orientation"
    bl_label = "Pick Orientation"
    modes = ()

    space: Annotated[Space, fields.absolute_space(options=ARGUMENT)]

    def run(self, context: Context) -> None:
        picked = picking.orientation(context, self.space)
        assert picked.location is not None
        location = stored(picked.location).tolist()
        self.load(context, picked, f"The orientation of {picked.source}", self.space)
        settings.of(context).location = location


class EXACT_ROTATE_OT_pick_difference(_Pick):
    """Load the rotation that gives the other of two selected objects or bones the active one's orientation"""

    bl_idname = "exact_rotate.pick_difference"
    bl_label = "Pick Rotation Between Two"

    def run(self, context: Context) -> None:
        picked = picking.difference(context)
        self.load(context, picked, f"The rotation from {picked.source}")


class EXACT_ROTATE_OT_pick_flat(_Pick):
    """Load the rotation that lays the selection flat, by the plane that fits all its vertices best"""

    bl_idname = "exact_rotate.pick_flat"
    bl_label = "Pick Rotation to Lay Flat"

    facing: Annotated[
        str,
        fields.choice("Facing", "Where the outside of the selection will face", *_DIRECTIONS)(
            default="-Z", options=ARGUMENT
        ),
    ]
    heading: Annotated[
        str,
        fields.choice(
            "Heading",
            "Where the active edge, or else the length of the selection, will point",
            _NO_HEADING,
            *_DIRECTIONS,
        )(options=ARGUMENT),
    ]

    def run(self, context: Context) -> None:
        heading = None if self.heading == "NONE" else _direction(self.heading)
        picked = picking.flat(context, _direction(self.facing), heading)
        self.load(context, picked, f"Lays {picked.source} flat, facing {self.facing}")


class EXACT_ROTATE_OT_pick_along(_Pick):
    """Load the rotation that lays an edge, a bone, a row of vertices or a long object along an axis"""

    bl_idname = "exact_rotate.pick_along"
    bl_label = "Pick Rotation to Lay Along"

    axis: Annotated[
        str, fields.choice("Axis", "Where the selection will point", *_DIRECTIONS)(options=ARGUMENT)
    ]
    heading: Annotated[
        str,
        fields.choice(
            "Heading",
            "Where the faces along the selection, or a bone's Z axis, will face",
            _NO_HEADING,
            *_DIRECTIONS,
        )(options=ARGUMENT),
    ]

    def run(self, context: Context) -> None:
        heading = None if self.heading == "NONE" else _direction(self.heading)
        picked = picking.along(context, _direction(self.axis), heading)
        self.load(context, picked, f"Lays {picked.source} along {self.axis}")


CLASSES = (
    EXACT_ROTATE_OT_pick_axis,
    EXACT_ROTATE_OT_pick_orientation,
    EXACT_ROTATE_OT_pick_difference,
    EXACT_ROTATE_OT_pick_flat,
    EXACT_ROTATE_OT_pick_along,
)
