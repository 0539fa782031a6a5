"""Poses read from, and written for, other tools. docs/notations.md is the manual."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from ..core.arrays import checked
from ..core.errors import ExactRotateError
from ..core.quaternion import Quaternion
from ..core.steps import Steps, Vector
from .notation import reading, writers
from .notation.errors import AmbiguousPose, NoRotation
from .notation.frames import Frame, Placement
from .notation.spelling import plain
from .notation.tools import READINGS, Tool
from .steps import MAX_LENGTH, StepError, parse_steps

__all__ = [
    "READERS",
    "WRITERS",
    "AmbiguousPose",
    "NoRotation",
    "Pose",
    "differs_for_cameras",
    "read_pose",
    "read_rotation",
    "starts_like_steps",
    "write_pose",
]

_STEPS = "steps"
_STEPS_SUMMARY = "Steps: turns about Blender's axes, one after the other"

READERS: Mapping[str, str] = MappingProxyType(
    {name: tool.label for name, tool in READINGS.items()} | {_STEPS: "Steps"}
)
WRITERS: Mapping[str, str] = MappingProxyType({name: form.label for name, form in writers.FORMS.items()})


def _xyz(between: str, number: str) -> re.Pattern[str]:
    return re.compile(r"\s*+" + "".join(rf"{axis}{between}{number}[\s,;]*+" for axis in "xyz"), re.IGNORECASE)


# Text that is valid as steps, but is also how tools print three angles.
_NUMBER = r"[-+]?[\d.]++(?:,\d++)?(?:e[-+]?\d++)?"
_THREE_ANGLES = _xyz(r"[ \t]*+[:=]?[ \t]*+", rf"{_NUMBER}(?: ?(?:°|deg|rad))?")
_PRINTED = (_xyz(r" *+:[ \t]*+", _NUMBER), _xyz(" ?= ?", r"-?\d++\.\d++"))
_STEP_START = re.compile(
    r"\s*+[-+]?(?:[xyz] *+[:=]? *+[-+(.\d]|[(\[][-+.,;\d ]*+[)\]] *+-?\d)", re.IGNORECASE
)

_NOTATION_WORD = re.compile(r"\bq?w\b|yaw|rot|quat|\bP=|---", re.IGNORECASE)
# Text that is neither gets the step parser's error if it has a piece of a step, or hardly any numbers.
_LIKE_STEPS = re.compile(
    r"(?<![\w.])[xyz] *+[-+]?[\d(]|\A\s*+[-+]?[(\[] *+[-+.\d]|\A\D*+(?:[\d.]++\D*+){0,2}\Z", re.IGNORECASE
)


@dataclass(frozen=True)
class Pose:
    rotation: Quaternion  # of unit length, in Blender's frame
    location: Vector | None = None  # in Blender's frame, in metres
    read_as: str = ""  # how the text was read, and what was left out or corrected
    camera: bool = False  # whether it is a camera's or a light's, which look down their own −Z


def read_pose(text: str, tool: str | None = None, *, camera: bool = False, invert: bool = False) -> Pose:
    """The rotation in another tool's text, with its location if the text has one, in Blender's frame.

    `tool` is needed where the text does not show it; `AmbiguousPose` then lists the names that fit.
    `camera` reads the pose of a camera or light, and `invert` reads world-to-camera as camera-to-world.
    """
    steps, pose = _read(text, tool, "fixed", camera, invert)
    if pose is not None:
        return pose
    if tool is None:
        raise NoRotation("the text is a list of steps, not another tool's notation; read it with compose")
    return Pose(steps.quaternion(), None, _STEPS_SUMMARY + (", inverted" if invert else ""), camera)


def read_rotation(
    text: str, tool: str | None = None, *, axes: str = "fixed", camera: bool = False, invert: bool = False
) -> tuple[Steps, Pose | None]:
    """Step text as its steps and no pose, or a notation as a single step and its pose."""
    try:
        return _read(text, tool, axes, camera, invert)
    except NoRotation:
        if tool is None and (starts_like_steps(text) or _LIKE_STEPS.search(plain(text))):
            parse_steps(text, axes)
        raise


def starts_like_steps(text: str) -> bool:
    return _STEP_START.match(text) is not None


def differs_for_cameras(text: str, tool: str | None, pose: Pose, *, invert: bool = False) -> bool:
    """Whether the text that gave `pose` means one rotation for a camera, and another for an object."""
    try:
        other = read_pose(text, tool, camera=not pose.camera, invert=invert)
    except ExactRotateError:
        return True
    return bool(other.rotation.angle_to(pose.rotation) > 1e-9)


def write_pose(pose: Pose | Quaternion, tool: str, *, camera: bool = False, invert: bool = False) -> str:
    """The text that a tool accepts for a pose in Blender's frame. A pose read as a camera stays one."""
    form = writers.FORMS[_known(tool, WRITERS, "write")]
    if isinstance(pose, Quaternion):
        pose = Pose(pose)
    if not isinstance(pose, Pose) or not isinstance(pose.rotation, Quaternion):
        raise ExactRotateError(f"the pose must be a Quaternion or a Pose that holds one, not {pose!r:.60}")
    location = None if pose.location is None else checked(pose.location, "the location", 3)
    if pose.rotation.wxyz.ndim > 1 or (location is not None and location.ndim > 1):
        raise ExactRotateError("the pose is a batch; write one rotation and one location at a time")
    if location is not None and np.abs(location).max() > 1e90:
        raise ExactRotateError("the location is beyond 1e90, too large to write")
    target = READINGS[form.tool]
    frame = Frame.of(target, camera or pose.camera or target.always_camera, invert)
    placement = frame.from_blender(Placement(pose.rotation.normalized(), location), target.metres)
    return writers.write(placement, form)


def _read(text: str, name: str | None, axes: str, camera: bool, invert: bool) -> tuple[Steps, Pose | None]:
    if not isinstance(text, str):
        raise ExactRotateError(f"the rotation must be text, not {type(text).__name__}")
    if len(text) > MAX_LENGTH:
        raise ExactRotateError(f"the text is {len(text):,} characters long; the limit is {MAX_LENGTH:,}")
    name = None if name is None else _known(name, READERS, "read", also=WRITERS)
    tool = None if name in (None, _STEPS) else READINGS.get(name) or READINGS[writers.FORMS[name].tool]
    try:
        steps = parse_steps(text, axes)
    except StepError:
        if name == _STEPS:
            raise
        steps = None
    if steps is not None and tool is None:
        if name is None and any(pattern.fullmatch(plain(text)) for pattern in _PRINTED):
            raise _steps_or_angles(text, camera, invert)
        return steps.inverse() if invert else steps, None
    if steps is not None and not _THREE_ANGLES.fullmatch(plain(text)):
        raise NoRotation(
            f"the text is a list of steps, which are in Blender's axes; it cannot be read as {name}"
        )
    pose = _notation(text, tool, camera, invert)
    return Steps.of(pose.rotation), pose


def _notation(text: str, tool: Tool | None, camera: bool, invert: bool) -> Pose:
    try:
        result = reading.read(text, tool, camera, invert)
    except ExactRotateError as error:
        # What starts like a step and has none of a notation's words is a mistyped step.
        if tool is None and starts_like_steps(text) and not _NOTATION_WORD.search(text):
            raise NoRotation("the text holds no rotation: it starts like steps, but is not valid") from error
        raise
    location = result.placement.location
    place = None if location is None else (float(location[0]), float(location[1]), float(location[2]))
    return Pose(result.placement.rotation, place, "; ".join([result.summary, *result.notes]), result.camera)


def _steps_or_angles(text: str, camera: bool, invert: bool) -> AmbiguousPose:
    readings = [(_STEPS, _STEPS_SUMMARY)]
    try:
        reading.read(text, None, camera, invert)
    except AmbiguousPose as question:
        readings += question.readings
    return AmbiguousPose(readings)


def _known(name: str, names: Mapping[str, str], verb: str, also: Mapping[str, str] | None = None) -> str:
    key = name.strip().lower() if isinstance(name, str) else ""
    if key not in names and key not in (also or {}):
        raise ExactRotateError(f"cannot {verb} {name!r:.40}; choose one of {', '.join(names)}")
    return key
