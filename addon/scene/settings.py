"""What a caller asks for. The values are spelled as the operators spell them."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from ..core.errors import ExactRotateError
from ..core.steps import AXES, Steps, Vector

# HEADER stands for the scene's Transform Orientation, or its Transform Pivot Point.
Space = Literal["WORLD", "LOCAL", "PARENT", "CURSOR", "HEADER"]
Pivot = Literal[
    "MEDIAN_POINT",
    "INDIVIDUAL_ORIGINS",
    "BOUNDING_BOX_CENTER",
    "ACTIVE_ELEMENT",
    "CURSOR",
    "WORLD",
    "POINT",
    "HEADER",
]
Affect = Literal["OBJECT", "DATA", "ORIGIN"]
Scope = Literal["POSE", "ANIMATION"]
# The actions in use, which are the active one and the NLA's; the active one alone; or all that fit.
ActionChoice = Literal["USED", "ACTIVE", "ALL"]
SquareAffect = Literal["OBJECT", "ORIGIN"]
Direction = Literal["X", "Y", "Z", "-X", "-Y", "-Z"]
# Whether Mate also lines up edges, and where on the target it seats the part.
Align = Literal["NONE", "EDGES"]
SeatAt = Literal["CENTER", "POINT"]
Onto = Literal["ACTIVE", "NEW", "AUTO"]
# The axis of a track's world that points up. FILE keeps the axes, unless the file says that Z is down.
Up = Literal["FILE", Direction]
# Whose forward axis to read another tool's rotations with. AUTO goes by the item.
Forward = Literal["AUTO", "OBJECT", "CAMERA"]
# Whose poses a track holds. CAMERA has the axes that the format gives a camera, which are mostly OpenCV's.
PosesOf = Literal[Forward, "OPENGL_CAMERA"]
Easing = Literal["LINEAR", "EASE_IN_OUT"]
RotationMode = Literal["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX", "QUATERNION", "AXIS_ANGLE"]
Shape = Literal["BALL", "WHEEL"]
Axle = Literal["X", "Y", "Z"]
# Whose forward axis another tool's rotation was read with.
ReadFor = Literal["ANY", "OBJECT", "CAMERA"]

# Blender's own limit on frame numbers.
LAST_FRAME = 1_048_574
# The limits of Radial Copies, so that a mistyped count does not stall Blender.
MOST_COPIES = 1_000
MOST_NEW_OBJECTS = 10_000


# The warning for a rotation that was pasted for one kind of item and is used on the other kind.
MISREAD = {
    "OBJECT": "the rotation was read for an object, but a camera or a light has another forward axis; "
    "paste it again with this one active, or add --camera to the command",
    "CAMERA": "the rotation was read for a camera or a light, but this has another forward axis; "
    "paste it again with this one active, or remove --camera from the command",
}


def unit_vector(direction: Direction) -> Vector:
    x, y, z = AXES[direction[-1].lower()]
    return (-x + 0.0, -y + 0.0, -z + 0.0) if direction[0] == "-" else (x, y, z)


def require_choice(name: str, value: object, choices: object) -> None:
    """`choices` is one of the Literal types above."""
    if not isinstance(value, str) or value not in get_args(choices):
        raise ExactRotateError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r:.40}")


@dataclass(frozen=True)
class Request:
    """A rotation, as steps because a quaternion forgets whole turns, and how to apply it."""

    steps: Steps
    space: Space = "WORLD"
    pivot: Pivot = "MEDIAN_POINT"
    point: Vector = (0.0, 0.0, 0.0)  # in world space, for the pivot POINT
    affect: Affect = "OBJECT"
    scope: Scope = "POSE"
    move: Vector = (0.0, 0.0, 0.0)  # in world space, after the rotation
    move_first: bool = False  # move before the rotation, as the inverse of a request with a move does
    actions: ActionChoice = "USED"
    mirror: bool = False  # whether an armature's or a mesh's own X-Mirror option counts
    proportional_size: float = 0.0  # the reach of proportional editing in Edit Mode; zero is off

    def __post_init__(self) -> None:
        if not self.steps.items:
            raise ExactRotateError("there are no steps: add one, or switch one on")
        require_choice("space", self.space, Space)
        require_choice("pivot", self.pivot, Pivot)
        require_choice("affect", self.affect, Affect)
        require_choice("scope", self.scope, Scope)
        require_choice("actions", self.actions, ActionChoice)
        if self.actions != "USED" and self.scope == "POSE":
            raise ExactRotateError(
                "a choice of actions needs the whole animation: "
                "set Scope to Whole Animation, or Actions to In Use"
            )
        if self.pivot == "POINT" and not all(map(math.isfinite, self.point)):
            raise ExactRotateError("the pivot point must be finite, but holds NaN or infinity")
        if self.proportional_size < 0:
            raise ExactRotateError("the proportional size must be positive, or 0 to switch it off")
        if any(self.move) and self.affect != "OBJECT":
            raise ExactRotateError(
                "a move changes the object's transform, not its data or origin alone: "
                "set Affect to Object, or Move to zero"
            )


@dataclass(frozen=True)
class Timing:
    start: float
    end: float
    easing: Easing = "LINEAR"
    repeat: bool = False  # whether the steps go on for ever after the range

    def __post_init__(self) -> None:
        require_choice("easing", self.easing, Easing)
        if self.end <= self.start:
            fault = "empty" if self.end == self.start else "reversed"
            raise ExactRotateError(
                f"the frame range {self.start:.10g}:{self.end:.10g} is {fault}: it must end after it starts"
            )
        if max(abs(self.start), abs(self.end)) > LAST_FRAME:
            raise ExactRotateError(
                f"Blender's frames go no further than ±{LAST_FRAME:,}: choose a range within that"
            )


@dataclass(frozen=True)
class Roll:
    shape: Shape = "BALL"
    axle: Axle = "X"  # a wheel's own axis
    radius: float = 0.0  # in the world; zero takes it from each item's size

    def __post_init__(self) -> None:
        require_choice("shape", self.shape, Shape)
        require_choice("axle", self.axle, Axle)
        if self.radius < 0:
            raise ExactRotateError(f"the radius must be positive, or 0 to measure it, not {self.radius:g}")

    @property
    def axle_index(self) -> int | None:
        """0, 1 or 2 for a wheel, and None for a ball."""
        return "XYZ".index(self.axle) if self.shape == "WHEEL" else None
