"""The properties that the panel and the operators share.

Files and keymaps store an enum item by its number, so a number is never changed or used again.
"""

import zlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Annotated, Literal, cast

from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ..core.steps import Vector, as_vector
from ..notation.poses import READERS, WRITERS
from ..scene.settings import MOST_COPIES, ActionChoice, Affect, Pivot, Request, Scope, Space

# Makes a property, from the arguments that differ between its uses.
Field = Callable[..., object]
# An identifier, a label, a tooltip, perhaps an icon, and a number.
Item = tuple[str, str, str, int] | tuple[str, str, str, str, int]

Axes = Literal["FIXED", "MOVING"]
ItemKind = Literal["OBJECT", "CAMERA"]

# The values of `context.mode` in which the items have transforms that can be set and keyed.
OBJECT_AND_POSE = ("OBJECT", "POSE")

# The `options` of an operator's argument that is neither shown nor remembered.
HIDDEN = {"SKIP_SAVE", "HIDDEN"}


def choice(name: str, description: str, *items: Item) -> Field:
    """An enum whose first item is the default."""
    return partial(EnumProperty, name=name, description=description, items=items, default=items[0][0])


def named_items(labels: Mapping[str, str], description: str) -> list[Item]:
    """Enum items numbered by a hash of their names, so that a new item changes no other's number.

    The hash has 24 bits, since Blender's buttons keep the number in a float32.
    """
    return [
        (name, label, description.format(label=label, name=name), zlib.crc32(name.encode()) & 0xFFFFFF)
        for name, label in labels.items()
    ]


def attach(owner: type, name: str, group: type) -> None:
    pointer: Field = PointerProperty
    setattr(owner, name, pointer(type=group, name="Exact Rotate", description="Settings of Exact Rotate"))


steps: Field = partial(
    StringProperty,
    name="Steps",
    description="Rotations in the order in which they happen, in degrees, such as: x 45, y -30, (1,1,1) 120",
)
axis = choice(
    "Axis",
    "The axis to rotate about, counterclockwise as seen from its tip",
    ("X", "X", "The X axis", 0),
    ("Y", "Y", "The Y axis", 1),
    ("Z", "Z", "The Z axis", 2),
    ("CUSTOM", "Custom", "An axis that is typed in or picked from the scene", 3),
)
vector: Field = partial(
    FloatVectorProperty,
    name="Axis",
    description="The direction of the axis, of any length but zero",
    precision=2,
)
angle: Field = partial(
    FloatProperty,
    name="Angle",
    description="How far to rotate. Angles past 360° are kept as whole turns",
    subtype="ANGLE",
    step=100,
    precision=5,
)
axes = choice(
    "Axes",
    "Whether the axes of later steps stay where they are, or rotate with the earlier steps",
    ("FIXED", "Fixed", "Every step rotates about axes that stay where they are (extrinsic)", 0),
    (
        "MOVING",
        "Moving",
        "Every step rotates about axes that the steps before it have rotated (intrinsic)",
        1,
    ),
)
_SPACES = (
    ("WORLD", "World", "The axes of the world", "ORIENTATION_GLOBAL", 0),
    ("LOCAL", "Local", "Each item's own axes", "ORIENTATION_LOCAL", 1),
    ("PARENT", "Parent", "The axes of each item's parent", "ORIENTATION_PARENT", 2),
    ("CURSOR", "3D Cursor", "The axes of the 3D cursor", "ORIENTATION_CURSOR", 3),
)
space = choice(
    "Space",
    "The axes that the steps rotate about",
    *_SPACES,
    ("HEADER", "Header", "The Transform Orientation in the 3D Viewport's header", "VIEW3D", 4),
)
# There is no Local: in its own axes, an item's orientation is always zero.
absolute_space = choice(
    "Space", "The axes that the orientation is measured in", *(i for i in _SPACES if i[0] != "LOCAL")
)
pivot = choice(
    "Pivot",
    "The point to rotate about",
    ("MEDIAN_POINT", "Median Point", "The average position of the selected items", "PIVOT_MEDIAN", 0),
    ("INDIVIDUAL_ORIGINS", "Individual Origins", "Each item's own origin", "PIVOT_INDIVIDUAL", 1),
    (
        "BOUNDING_BOX_CENTER",
        "Bounding Box Center",
        "The center of the box around the selected items",
        "PIVOT_BOUNDBOX",
        2,
    ),
    ("ACTIVE_ELEMENT", "Active Element", "The origin of the active item", "PIVOT_ACTIVE", 3),
    ("CURSOR", "3D Cursor", "The location of the 3D cursor", "PIVOT_CURSOR", 4),
    ("WORLD", "World Origin", "The point (0, 0, 0)", "WORLD", 5),
    ("POINT", "Point", "A point that is typed in or picked from the scene", "EMPTY_AXIS", 6),
    ("HEADER", "Header", "The Transform Pivot Point in the 3D Viewport's header", "VIEW3D", 7),
)
_AFFECTS = (
    ("OBJECT", "Object", "Rotate the object or the bone by its transform", "OBJECT_DATA", 0),
    ("DATA", "Data Only", "Rotate an object's geometry, and leave its transform as it is", "MESH_DATA", 1),
    (
        "ORIGIN",
        "Origin Only",
        "Rotate the axes of the object or the bone, and leave the geometry in place",
        "OBJECT_ORIGIN",
        2,
    ),
)
affect = choice("Affect", "Which part of an object or a bone rotates", *_AFFECTS)
affect_or_header: Field = partial(
    affect,
    items=(
        *_AFFECTS,
        ("HEADER", "Header", "Follow Affect Only Origins in the header's Options", "VIEW3D", 3),
    ),
)
point: Field = partial(
    FloatVectorProperty,
    name="Point",
    description="The pivot, in world space",
    subtype="TRANSLATION",
    precision=4,
)
scope = choice(
    "Scope",
    "Whether to rotate the current frame or the whole animation",
    ("POSE", "Current Pose", "Rotate the pose at this frame, and key it if Auto Keying is on", "KEYFRAME", 0),
    ("ANIMATION", "Whole Animation", "Rotate the pose at every frame, by changing the keys", "ACTION", 1),
)
invert: Field = partial(
    BoolProperty, name="Invert", description="Rotate the opposite way, with the last step first"
)
mirror: Field = partial(
    BoolProperty,
    name="Mirror Editing",
    description="Rotate the other side too, if the armature or the mesh has its mirror option on",
)
use_location: Field = partial(
    BoolProperty, name="Set Location", description="Let Set Orientation set the location too"
)
location: Field = partial(
    FloatVectorProperty,
    name="Location",
    description="Where Set Orientation puts the selection, in the chosen space",
    subtype="TRANSLATION",
    precision=4,
)
count: Field = partial(
    IntProperty,
    name="Count",
    description="The number of copies, counting the original",
    default=6,
    soft_min=2,
    soft_max=MOST_COPIES // 10,
)
fill: Field = partial(
    BoolProperty,
    name="Fill Circle",
    description="Space the copies evenly around the step's axis, and ignore its angle",
)
frame_start: Field = partial(IntProperty, name="Start", description="The frame of the first key", default=1)
frame_end: Field = partial(IntProperty, name="End", description="The frame of the last key", default=97)
easing = choice(
    "Easing",
    "How the speed changes",
    ("LINEAR", "Linear", "Rotate at a steady speed", "IPO_LINEAR", 0),
    ("EASE_IN_OUT", "Ease In and Out", "Start and stop gently", "IPO_EASE_IN_OUT", 1),
)
repeat: Field = partial(
    BoolProperty, name="Repeat", description="Keep rotating after the end frame, with a Cycles modifier"
)
read_for = choice(
    "Read For",
    "The kind of item that a pasted rotation was converted for",
    ("ANY", "Any", "The rotation suits any item", 0),
    ("OBJECT", "Object", "The rotation was converted for an object or a bone", 1),
    ("CAMERA", "Camera", "The rotation was converted for a camera or a light", 2),
)
reader = choice(
    "From",
    "The tool that the text comes from",
    ("AUTO", "Detect", "Recognize the tool from the text, and ask if it could be several", 0),
    *named_items(READERS, "Read the text as {label}"),
)
writer = choice(
    "As",
    "The tool or the notation to copy the rotation for",
    *named_items({"steps": "Steps", **WRITERS}, "Copy as {label}"),
)
forward = choice(
    "For",
    "Cameras and lights look along another axis in most tools, so their rotations convert differently",
    ("AUTO", "Active", "Go by the type of the active object", 0),
    ("OBJECT", "Object", "An object or a bone", 1),
    ("CAMERA", "Camera", "A camera or a light, which in Blender looks down its own -Z", 2),
)
invert_pose: Field = partial(
    invert,
    description="The text holds the inverse transform, such as world-to-camera in place of camera-to-world",
)
with_location: Field = partial(
    BoolProperty,
    name="With Location",
    description="Paste or copy the location too, if there is one",
    default=True,
)


class ApplyOptions:
    """The options that the panel stores and that Apply takes. A new one is declared here and nowhere else.

    Each has the name and the default of a field of `Request`, and of a parameter of `api.apply`. The panel
    alone has HEADER as the default of three.
    """

    space: Annotated[Space, space()]
    pivot: Annotated[Pivot, pivot()]
    point: Annotated[Sequence[float], point()]
    affect: Annotated[Affect, affect()]
    scope: Annotated[Scope, scope()]
    actions: Annotated[
        ActionChoice,
        choice(
            "Actions",
            "Which of an item's actions rotate",
            ("USED", "In Use", "Rotate the active action, and those of NLA strips, stashed ones too", 0),
            ("ACTIVE", "Active Only", "Rotate the active action alone", 1),
            (
                "ALL",
                "All That Fit",
                "Also rotate unassigned actions that were made for this object or its bones",
                2,
            ),
        )(),
    ]
    move: Annotated[
        Sequence[float],
        FloatVectorProperty(
            name="Move",
            description="A move in world space, after the rotation",
            subtype="TRANSLATION",
            precision=4,
        ),
    ]

    def chosen(self, name: str, mode: str) -> object:
        """An option's value in a value of `context.mode`, whether or not it is offered there."""
        return getattr(self, name)

    def availability(self, mode: str) -> dict[str, bool]:
        """The rows of the Options subpanel, and whether each is offered in a value of `context.mode`."""
        has_transforms = mode in OBJECT_AND_POSE
        has_scope = has_transforms and not self.changes_bone_axes(mode)
        return {
            "affect": has_transforms,
            "scope": has_scope or mode == "EDIT_ARMATURE",  # There, it refuses what would break a clip.
            "actions": has_scope and self.scope == "ANIMATION",
            "move": has_transforms and self.chosen("affect", mode) == "OBJECT",
        }

    def changes_bone_axes(self, mode: str) -> bool:
        """Origin Only on pose bones always rotates about each head, and in every clip."""
        return mode == "POSE" and self.chosen("affect", mode) == "ORIGIN"

    def value_in(self, name: str, mode: str) -> object:
        """An option that is not offered has its default, so that nothing hidden changes the result."""
        is_offered = self.availability(mode).get(name, True)
        return self.chosen(name, mode) if is_offered else getattr(Request, name)

    def is_default(self, name: str, mode: str) -> bool:
        value, default = self.chosen(name, mode), getattr(Request, name)
        return bool(default == (as_vector(cast(Vector, value)) if isinstance(default, tuple) else value))


APPLY_OPTIONS = tuple(ApplyOptions.__annotations__)
