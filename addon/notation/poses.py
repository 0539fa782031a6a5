"""Poses read from, and written for, other tools. docs/notations.md is the manual."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Literal

import numpy as np

from ..core import simplest
from ..core.arrays import checked
from ..core.errors import ExactRotateError
from ..core.look_alikes import IN_NOTATIONS
from ..core.quaternion import Quaternion
from ..core.rigid import RigidTransform
from ..core.steps import Steps, Vector
from . import writers
from .errors import AmbiguousPose, NoRotation
from .steps import MAX_LENGTH, StepError, format_steps, parse_steps
from .tools import TOOLS_AND_VARIANTS, Tool, ToolPose

__all__ = [
    "READERS",
    "STEPS",
    "WRITERS",
    "AmbiguousPose",
    "NoRotation",
    "ParsedRotation",
    "Pose",
    "ReadFor",
    "pose_of_steps",
    "read_pose",
    "read_rotation",
    "write_pose",
]

STEPS = "steps"
_STEPS_SUMMARY = "Steps: rotations about Blender's axes, one after the other"

READERS: Mapping[str, str] = MappingProxyType(
    {name: tool.label for name, tool in TOOLS_AND_VARIANTS.items()} | {STEPS: "Steps"}
)
WRITERS: Mapping[str, str] = MappingProxyType(
    {name: form.label for name, form in writers.FORMS.items()} | {STEPS: "Steps"}
)

# Whose forward axis a text was read with. "ANY" means that it makes no difference.
ReadFor = Literal["ANY", "OBJECT", "CAMERA"]

# In radians. A camera's pose and an object's differ by rounding alone, or else by a quarter turn or more.
_SAME_POSE = 1e-9
# A location below this stays small enough to be read back, in any tool's unit.
_MAX_LOCATION = 1e90


def _xyz(between: str, number: str) -> re.Pattern[str]:
    """A pattern for x, y and z in that order, each followed by `between` and a number."""
    return re.compile(r"\s*+" + "".join(rf"{axis}{between}{number}[\s,;]*+" for axis in "xyz"), re.IGNORECASE)


# Text that is valid as steps, but is also how tools print three angles.
_NUMBER = r"[-+]?[\d.]++(?:,\d++)?(?:e[-+]?\d++)?"
_THREE_ANGLES = _xyz(r"[ \t]*+[:=]?[ \t]*+", rf"{_NUMBER}(?: ?(?:°|deg|rad))?")
# `x: 10, y: 20, z: 30` and `x=10.0 y=20.0 z=30.0`.
_PRINTED = (_xyz(r" *+:[ \t]*+", _NUMBER), _xyz(" ?= ?", r"-?\d++\.\d++"))
# The start of a step, such as `x 4`, `-z=(` or `(1, 1, 0) 9`.
_STEP_START = re.compile(
    r"\s*+[-+]?(?:[xyz] *+[:=]? *+[-+(.\d]|[xyz] ++[^\w\s:=]|[(\[][-+.,;\d ]*+[)\]] *+-?\d)", re.IGNORECASE
)

_NOTATION_WORD = re.compile(r"\bq?w\b|yaw|rot|quat|\bP=|\bup\b|---", re.IGNORECASE)
# Unreadable text also gets the step parser's error if it has a piece of a step, or at most two numbers.
_LIKE_STEPS = re.compile(
    r"(?<![\w.])[xyz] *+[-+]?[\d(]|\A\s*+[-+]?[(\[] *+[-+.\d]|\A\D*+(?:[\d.]++\D*+){0,2}\Z", re.IGNORECASE
)


@dataclass(frozen=True)
class Pose:
    """A rotation, and perhaps a location, in Blender's axes, as `read_pose` returns it.

    Parameters:
        rotation: a quaternion of length 1.
        location: x, y and z in metres, or None if the text had no location.
        read_as: how the text was read, and what was left out or corrected.
        camera: whether it is the pose of a camera or a light, which look down their own −Z.

    Example:
        >>> from exact_rotate import Pose, compose, write_pose
        >>> write_pose(Pose(compose("z 90"), (1, 2, 3)), "unreal-code")
        'FTransform(FRotator(0, -90, 0), FVector(100, -200, 300))'
    """

    rotation: Quaternion
    location: Vector | None = None
    read_as: str = ""
    camera: bool = False

    @property
    def transform(self) -> RigidTransform:
        """The rotation and the location, which is the origin if the text has none."""
        return RigidTransform(self.rotation, (0, 0, 0) if self.location is None else self.location)


@dataclass(frozen=True)
class ParsedRotation:
    """What a text means, whether it is steps or another tool's notation."""

    steps: Steps  # as written; for a notation the simplest ones, in which quarter turns are exact
    pose: Pose | None = None  # if the text is a notation
    read_for: ReadFor = "ANY"

    @property
    def steps_to_animate(self) -> Steps:
        """A notation gives only the end of a rotation, so it is animated along the shortest arc."""
        return self.steps if self.pose is None else Steps.of(self.pose.rotation)

    def quaternion(self) -> Quaternion:
        """The rotation of `steps`, with the sign that `steps_to_animate` arrives at."""
        wxyz = self.steps.quaternion().wxyz
        opposite = wxyz @ self.steps_to_animate.quaternion().wxyz < 0
        return Quaternion(0.0 - wxyz if opposite else wxyz)


def read_rotation(
    text: str,
    tool: str | None = None,
    *,
    axes: str = "fixed",
    camera: bool = False,
    invert: bool = False,
    prefer_steps: bool = False,
) -> ParsedRotation:
    """Steps or a notation, whichever the text is. Paste and the commands all read through this.

    `x: 10, y: 20, z: 30` is valid as steps, but is also how tools print angles. With no `tool`, it raises
    `AmbiguousPose`, unless `prefer_steps` settles it.
    """
    try:
        found = _read(text, tool, axes, camera, invert, prefer_steps)
    except NoRotation as error:
        if tool is None:
            _raise_if_mistyped_steps(text, error)
        raise
    if isinstance(found, Steps):
        return ParsedRotation(found)
    steps = simplest.steps(found.rotation, simplest.FLOAT64_NOISE)
    return ParsedRotation(steps, found, _read_for(found, text, tool, invert))


def read_pose(text: str, tool: str | None = None, *, camera: bool = False, invert: bool = False) -> Pose:
    """The rotation in another tool's text, with its location if the text has one, in Blender's frame.

    `tool` is needed where the text does not show it; `AmbiguousPose` then lists the names that fit.
    `camera` reads the pose of a camera or light, and `invert` reads world-to-camera as camera-to-world.
    """
    found = _read(text, tool, "fixed", camera, invert)
    if isinstance(found, Pose):
        return found
    if tool is None:
        raise NoRotation("the text is a list of steps, not another tool's notation; read it with compose")
    return pose_of_steps(found, camera=camera, inverted=invert)


def pose_of_steps(steps: Steps, *, camera: bool, inverted: bool) -> Pose:
    """`inverted` only goes into `read_as`: the steps are taken as they are."""
    return Pose(steps.quaternion(), None, _STEPS_SUMMARY + (", inverted" if inverted else ""), camera)


def write_pose(
    pose: Pose | Quaternion | RigidTransform, tool: str, *, camera: bool = False, invert: bool = False
) -> str:
    """The text that a tool accepts for a pose in Blender's frame. A pose read as a camera stays one."""
    name = _known(tool, WRITERS, "write")
    if isinstance(pose, Pose) and isinstance(pose.rotation, Quaternion):
        rotation, camera = pose.rotation, camera or pose.camera
        location = None if pose.location is None else checked(pose.location, "the location", 3)
    elif isinstance(pose, RigidTransform):
        rotation, location = pose.rotation, pose.location
    elif isinstance(pose, Quaternion):
        rotation, location = pose, None
    else:
        raise ExactRotateError(
            f"the pose must be a Quaternion, a Pose that holds one, or a RigidTransform, not {pose!r:.60}"
        )
    if rotation.wxyz.ndim > 1 or (location is not None and location.ndim > 1):
        raise ExactRotateError("the pose is a batch; write one rotation and one location at a time")
    if location is not None and np.abs(location).max() > _MAX_LOCATION:
        raise ExactRotateError("the location is beyond 1e90, too large to write; give a smaller one")
    if name == STEPS:
        steps = simplest.steps(rotation.normalized(), simplest.FLOAT64_NOISE)
        return format_steps(steps.inverse() if invert else steps)
    return writers.write(ToolPose(rotation.normalized(), location, camera), writers.FORMS[name], invert)


def _read(
    text: str, name: str | None, axes: str, camera: bool, invert: bool, prefer_steps: bool = False
) -> Steps | Pose:
    if not isinstance(text, str):
        raise ExactRotateError(f"the rotation must be text, not {type(text).__name__}")
    if len(text) > MAX_LENGTH:
        raise ExactRotateError(f"the text is {len(text):,} characters long; the limit is {MAX_LENGTH:,}")
    name = None if name is None else _known(name, READERS, "read", also=WRITERS)
    tool = _tool_named(name)
    try:
        steps = parse_steps(text, axes)
    except StepError:
        if name == STEPS:
            raise
        steps = None
    plain = text.translate(IN_NOTATIONS)
    if steps is not None and tool is None:
        if name is None and not prefer_steps and any(pattern.fullmatch(plain) for pattern in _PRINTED):
            raise _steps_or_angles(text, camera, invert)
        return steps.inverse() if invert else steps
    if steps is not None and not _THREE_ANGLES.fullmatch(plain):
        raise NoRotation(
            f"the text is a list of steps, which are in Blender's axes; it cannot be read as {name}"
        )
    return _notation(text, tool, camera, invert)


def _tool_named(name: str | None) -> Tool | None:
    """The name of a written form, such as `unity-code`, stands for its tool."""
    if name is None or name == STEPS:
        return None
    return TOOLS_AND_VARIANTS.get(name) or TOOLS_AND_VARIANTS[writers.FORMS[name].tool]


def _raise_if_mistyped_steps(text: str, as_notation: NoRotation) -> None:
    """For text that may be meant as steps, the step parser's error shows the place to correct."""
    try:
        parse_steps(text)
    except StepError as error:
        if _STEP_START.match(text):
            raise error from None
        if _LIKE_STEPS.search(text.translate(IN_NOTATIONS)):
            raise StepError(f"{as_notation}. As steps: {error.problem}", error.text, error.position) from None


def _read_for(pose: Pose, text: str, tool: str | None, invert: bool) -> ReadFor:
    """What the pose was read for, or "ANY" if the text gives an object and a camera the same rotation."""
    kind: ReadFor = "CAMERA" if pose.camera else "OBJECT"
    try:
        other = read_pose(text, tool, camera=not pose.camera, invert=invert)
    except ExactRotateError:
        return kind
    return kind if other.rotation.angle_to(pose.rotation) > _SAME_POSE else "ANY"


def _notation(text: str, tool: Tool | None, camera: bool, invert: bool) -> Pose:
    from . import detect  # Its patterns take long to compile, so it is loaded on first use.

    try:
        result = detect.read(text, tool, camera, invert)
    except ExactRotateError as error:
        # What starts like a step and has none of a notation's words is a mistyped step.
        if tool is None and _STEP_START.match(text) and not _NOTATION_WORD.search(text):
            raise NoRotation(
                "the text holds no rotation: it starts like steps, but is not valid; "
                "write them like x 45, y 30"
            ) from error
        raise
    location = result.location
    place = None if location is None else (float(location[0]), float(location[1]), float(location[2]))
    return Pose(result.rotation, place, "; ".join([result.form, *result.notes]), result.camera)


def _steps_or_angles(text: str, camera: bool, invert: bool) -> AmbiguousPose:
    from . import detect

    readings = [(STEPS, _STEPS_SUMMARY)]
    try:
        detect.read(text, None, camera, invert)
    except AmbiguousPose as question:
        readings += question.readings
    return AmbiguousPose(readings)


def _known(name: str, names: Mapping[str, str], verb: str, also: Mapping[str, str] | None = None) -> str:
    key = name.strip().lower() if isinstance(name, str) else ""
    if key not in names and key not in (also or {}):
        raise ExactRotateError(f"cannot {verb} {name!r:.40}; choose one of {', '.join(names)}")
    return key
