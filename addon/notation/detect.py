"""The pose in a text, for each tool that fits it. If the tools disagree, the user is asked to choose."""

import math
import re
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core.errors import ExactRotateError
from . import descriptions, formats, grammar, keys, parts
from .errors import AmbiguousPose, several
from .literals import SIGNED
from .parts import PosePart, Underspecified, decode
from .tools import IN_STATED_ORDER, OTHER_TOOLS, TOOLS, TOOLS_AND_VARIANTS, VARIANTS, Tool, ToolPose

# Two spellings of one pose, each to three decimals, are much closer than this.
_SAME_ROTATION, _SAME_PLACE = math.radians(0.5), 0.002
# With a unit between these, any location still fits a float64 in metres.
_MIN_METRES, _MAX_METRES = 1e-30, 1e30

_METRES_PER_UNIT = re.compile(rf"\bmetersPerUnit\s*+=\s*+({SIGNED})")
_CAMERA = re.compile(r'"camera"\s*+:\s*+\d|\bdef Camera\b|"Camera3D"')


class _Parsed(NamedTuple):
    source: str
    rotations: list[PosePart]  # one rotation, perhaps in several notations
    location: tuple[float, ...] | None
    metres: float | None  # in the unit of length that the text states
    notes: list[str]
    says: descriptions.Descriptions
    alternatives: list[tuple[PosePart, PosePart]]  # a rotation, and what a comment would make of it


def read(text: str, chosen: Tool | None, camera: bool, invert: bool) -> ToolPose:
    """The pose in Blender's frame."""
    text = formats.plain(text)
    named = _named_tools(text, chosen)
    parsed = _parse(text, tuple(named))
    tools = named or _writers_of(parsed.rotations)
    if chosen is None:
        tools = _with_stated_axes(tools, parsed.says, widen=not named)
    found: dict[str, tuple[str, ToolPose]] = {}
    errors: list[ExactRotateError] = []

    def attempt(tool: Tool) -> bool:
        """Record the result or the refusal, and say whether the tool leaves the order or the unit open."""
        try:
            result = _read_as(parsed, tool, camera or tool.always_camera, invert)
            found.setdefault(result.form, (tool.name, result))
        except ExactRotateError as error:
            errors.append(error)
            return isinstance(error, Underspecified)
        return False

    angles = [part for part in parsed.rotations if part.kind == "angles"]
    for tool in tools:
        if attempt(tool) or (angles and not named):
            for variant in VARIANTS:
                if variant.root == tool.root and all(_agrees(variant, part) for part in angles):
                    attempt(variant)
    if not found:
        raise next((error for error in errors if not isinstance(error, Underspecified)), errors[0])
    # The variants of one tool may all agree, as Euler orders do on a rotation about one axis.
    poses = {_numbers_of(pose) for _, pose in found.values()}
    if len(found) > 1 and (len(named) != 1 or len(poses) > 1):
        raise AmbiguousPose((name, form) for form, (name, _) in found.items())
    return next(iter(found.values()))[1]


def _numbers_of(pose: ToolPose) -> tuple[float, ...]:
    location = () if pose.location is None else pose.location
    return (*pose.rotation.wxyz, *location)


def _named_tools(text: str, chosen: Tool | None) -> list[Tool]:
    """The tools that the caller or the text points to."""
    marked = [tool for tool in TOOLS.values() if tool.mark and re.search(tool.mark, text)]
    hinted = [tool for tool in marked or TOOLS.values() if tool.hint and re.search(tool.hint, text)]
    if chosen is None:
        other = re.search(OTHER_TOOLS, text)
        if other:
            raise ExactRotateError(
                f"the text comes from a tool whose axes are not known ({other[0]}); "
                "choose a tool with the same axes"
            )
        marks_disagree = len({tool.root for tool in marked}) > 1
        return hinted if hinted and not marks_disagree else marked
    if marked and chosen.root not in {tool.root for tool in marked}:
        raise ExactRotateError(
            f"the text is in {marked[0].title}'s notation, so it cannot be read as {chosen.name}; "
            f"choose {marked[0].name} or no tool"
        )
    # A USD stage knows its own up axis.
    return [tool for tool in hinted if tool.root == chosen.root and tool.axes != chosen.axes] or [chosen]


@lru_cache(maxsize=1)  # A text is read once for an object, and once for a camera.
def _parse(text: str, tools: tuple[Tool, ...]) -> _Parsed:
    marked = any(tool.mark and re.search(tool.mark, text) for tool in tools)
    statements, comments = formats.statements(text)
    data, from_calls = grammar.read(statements)
    data, says = descriptions.extract(data, comments)
    given, left_out = keys.read(data, from_calls, marked=marked)
    descriptions.require_known_words(data, given)
    found = [says.applied(part, marked=marked) for part in given]
    commented = [says.applied(part, marked=marked, trust_comments=True) for part in given]
    alternatives = [pair for pair in zip(found, commented, strict=True) if pair[0] != pair[1]]

    found, notes = parts.in_stated_order(found, text)
    if tools and all(tool.streams for tool in tools):
        found = list(dict.fromkeys(found))
    # One pose may be written in several ways, as tf2_echo does, but in each way only once.
    rotations = [part for part in found if part.is_rotation]
    if len({(part.kind, part.degrees) for part in rotations}) < len(rotations):
        raise several(len(rotations))
    locations = {part.values for part in found if part.kind == "location"}
    if len(locations) > 1:
        raise several(len(locations), "locations")
    for part in found:
        parts.require_finite(part)
    notes += _scale_notes({part.values for part in found if part.kind == "scale"})
    metres = next((part.metres for part in found if part.metres), None)
    return _Parsed(
        text, rotations, min(locations, default=None), metres, notes + left_out, says, alternatives
    )


def _scale_notes(scales: set[tuple[float, ...]]) -> list[str]:
    if len(scales) > 1:
        return [f"{len(scales)} scales left out"]
    scale = min(scales, default=(1.0,))
    if np.allclose(scale, 1, rtol=0, atol=parts.PRINTED_NOISE):
        return []
    mirrors = ", which mirrors" if math.prod(scale) < 0 else ""
    return [f"scale {parts.format_numbers(scale)} left out{mirrors}"]


def _writers_of(rotations: list[PosePart]) -> list[Tool]:
    """The tools that write such text, going by the rotation that the most tools could have written."""
    part = max(rotations, key=lambda part: len(part.tools.split()))
    tools = [TOOLS_AND_VARIANTS[name] for name in part.tools.split()]
    if part.kind == "angles" and part.order and not part.layout and not part.from_call:
        tools += [tool for tool in IN_STATED_ORDER if _agrees(tool, part)]
    return tools


def _with_stated_axes(tools: list[Tool], says: descriptions.Descriptions, *, widen: bool) -> list[Tool]:
    """The tools whose axes are as the text states, such as left-handed or Y up."""
    conventions, stated = says.described["convention"], says.described["world"]
    if conventions:
        raise ExactRotateError(f"the text says {min(conventions)!r:.60}; choose the tool with those axes")
    for candidates in (tools, TOOLS.values() if widen else ()):
        fitting = [tool for tool in candidates if all(words in tool.world for words in stated)]
        if fitting:
            return fitting
    raise ExactRotateError(
        f"the text says {' and '.join(sorted(stated))}, which does not fit the rest of it; choose its tool"
    )


def _agrees(variant: Tool, part: PosePart) -> bool:
    """Whether the variant fits the text. One in degrees does not fit a text that says radians."""
    usual = variant.angles
    return (
        usual is not None
        and part.degrees in (None, usual.degrees)
        and (usual.in_order or part.order in (None, usual.order))
    )


def _read_as(text: _Parsed, tool: Tool, camera: bool, invert: bool) -> ToolPose:
    inverted = tool.inverts(camera, invert)
    direction = "camera-to-world" if inverted else "world-to-camera"
    if camera and not invert and text.says.described["direction"] == {direction}:
        raise ExactRotateError(
            f"the text says that the pose is {direction}; switch on Invert (--invert), or remove that name"
        )
    for part, commented in text.alternatives:
        other = decode(commented, tool)
        if decode(part, tool).rotation.angle_to(other.rotation) > _SAME_ROTATION:
            raise ExactRotateError(
                f"a comment suggests another reading ({other.form}); choose that, or remove the comment"
            )
    most_precise_first = sorted(text.rotations, key=_last_digit)
    pose = _agreed([decode(part, tool, inverted) for part in most_precise_first], text)
    if tool.centre and pose.location is not None:
        pose = replace(pose, location=-pose.rotation.rotate(pose.location))
    notes = [*pose.notes, *text.notes]
    if len(text.rotations) > 1:
        notes.append(f"the most precise of {len(text.rotations)} notations that agree")
    metres, unit_note = _unit(text, tool)
    if pose.location is not None and unit_note:
        notes.append(unit_note)
    if not camera and _CAMERA.search(text.source):
        notes.append("read as an object, though the text names a camera")
    pose = replace(pose, camera=camera, form=_summary(pose.form, tool, camera, inverted), notes=tuple(notes))
    return tool.to_blender(pose.inverse() if inverted else pose, metres)


def _last_digit(part: PosePart) -> float:
    """Roughly how many radians the last printed digit is worth."""
    return 10.0**-part.decimals * (math.pi / 180 if part.degrees else 1)


def _agreed(notations: list[ToolPose], text: _Parsed) -> ToolPose:
    """The first notation, with the text's location. All the others must give the same pose."""
    first = notations[0]
    if any(first.rotation.angle_to(other.rotation) > _SAME_ROTATION for other in notations):
        raise several(len(notations))
    places = [np.array(text.location)] if text.location else []
    places += [other.location for other in notations if other.location is not None]
    if any(np.abs(place - places[0]).max() > _SAME_PLACE for place in places):
        raise several(len(places), "locations")
    return replace(first, location=places[0] if places else None)


def _unit(text: _Parsed, tool: Tool) -> tuple[float, str]:
    """The metres in one unit of the location, and what to say about that."""
    metres = text.metres or tool.metres
    stated = _METRES_PER_UNIT.search(text.source)
    if stated:
        metres = float(stated[1])
        if not _MIN_METRES < metres < _MAX_METRES:
            raise ExactRotateError(
                f"metersPerUnit must be a positive length, not {stated[1]:.20}; correct it"
            )
    elif "#usda" in text.source:
        return 0.01, "location converted from centimetres, the unit of a stage with no metersPerUnit"
    elif tool.root == "usd":
        return metres, "location taken as metres, since the text has no metersPerUnit"
    unit = {0.01: "centimetres", 0.001: "millimetres"}.get(metres, f"units of {metres:g} m")
    return metres, "" if metres == 1 else f"location converted from {unit}"


def _summary(form: str, tool: Tool, camera: bool, inverted: bool) -> str:
    if tool.title:
        words = [f"{tool.title} {form}", tool.world]
    else:
        words = [form[0].upper() + form[1:], "in Blender's axes"]
    if camera:
        words.append(f"a camera that looks down {tool.camera.split()[0].upper()}")
    elif tool.view:
        words.append("an object seen from an unrotated camera")
    if inverted:
        words.append("inverted from world-to-camera" if camera else "inverted")
    return ", ".join(words)
