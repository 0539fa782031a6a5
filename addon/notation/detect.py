"""The pose in a text, for each tool that fits it. If the tools disagree, the user is asked to choose."""

import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..core.errors import ExactRotateError
from . import descriptions, fields, formats, grammar, keys
from .errors import AmbiguousPose, several
from .frames import Frame, Placement
from .literals import SIGNED
from .parts import (
    DecodedPart,
    PosePart,
    Underspecified,
    decode,
    format_numbers,
    in_stated_order,
    require_finite,
)
from .tolerances import MAX_METRES, MIN_METRES, PRINTED_NOISE, SAME_PLACE, SAME_ROTATION
from .tools import IN_STATED_ORDER, OTHER_TOOLS, TOOLS, TOOLS_AND_VARIANTS, Tool, variants

_NEXT_OBJECT = re.compile(r'\}\s*+,\s*+\{\s*+"|\[node |<origin\b|\bdef [A-Z"]|!u!|\bBegin Actor\b')
_METRES_PER_UNIT = re.compile(rf"\bmetersPerUnit\s*+=\s*+({SIGNED})")
_CAMERA = re.compile(r'"camera"\s*+:\s*+\d|\bdef Camera\b|"Camera3D"')


@dataclass(frozen=True)
class Interpretation:
    placement: Placement  # in Blender's frame
    camera: bool
    summary: str
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Parsed:
    parts: list[PosePart]
    notes: list[str]
    source: str
    descriptions: descriptions.Descriptions
    alternatives: list[tuple[PosePart, PosePart]]  # a rotation, and what a comment would make of it

    @property
    def rotations(self) -> list[PosePart]:
        return [part for part in self.parts if part.is_rotation]


def read(text: str, chosen: Tool | None, camera: bool, invert: bool) -> Interpretation:
    text = formats.plain(text)
    named = _named_tools(text, chosen)
    parsed = _parse(text, tuple(named))
    tools = named or _writers_of(parsed.rotations)
    if chosen is None:
        conventions = parsed.descriptions.keyed["convention"]
        if conventions:
            raise ExactRotateError(f"the text says {min(conventions)!r:.60}; choose the tool with those axes")
        tools = _with_stated_axes(tools, parsed.descriptions.described["world"], widen=not named)
    found: dict[str, tuple[str, Interpretation]] = {}
    errors: list[ExactRotateError] = []
    candidates = []
    for tool in tools:
        candidates += _with_variants(tool, parsed.rotations, bool(named))
    for tool in candidates:
        try:
            result = _read_as(parsed, tool, camera or tool.always_camera, invert)
            found.setdefault(result.summary, (tool.name, result))
        except ExactRotateError as error:
            errors.append(error)
    if not found:
        raise next((error for error in errors if not isinstance(error, Underspecified)), errors[0])
    if len(found) > 1 and not (len(named) == 1 and _all_agree([result for _, result in found.values()])):
        raise AmbiguousPose((name, summary) for summary, (name, _) in found.items())
    return next(iter(found.values()))[1]


def _all_agree(results: list[Interpretation]) -> bool:
    """For example, all Euler orders agree on a rotation about one axis."""
    poses = set()
    for result in results:
        rotation, location = result.placement.rotation, result.placement.location
        poses.add((*rotation.wxyz, *(() if location is None else location)))
    return len(poses) == 1


def _named_tools(text: str, chosen: Tool | None) -> list[Tool]:
    """The tools that the caller or the text points to."""
    marked = [tool for tool in TOOLS.values() if tool.is_marked_in(text)]
    hinted = [tool for tool in marked or TOOLS.values() if tool.is_hinted_in(text)]
    if chosen is None:
        other = re.search(OTHER_TOOLS, text)
        if other:
            raise ExactRotateError(
                f"the text comes from a tool whose axes are not known ({other[0]}); "
                "choose a tool with the same axes"
            )
        return hinted if hinted and len({tool.root for tool in marked}) < 2 else marked
    if marked and chosen.root not in {tool.root for tool in marked}:
        raise ExactRotateError(
            f"the text is in {marked[0].title}'s notation, so it cannot be read as {chosen.name}; "
            f"choose {marked[0].name} or no tool"
        )
    # A USD stage knows its own up axis.
    return [tool for tool in hinted if tool.root == chosen.root and tool.axes != chosen.axes] or [chosen]


@lru_cache(maxsize=1)  # A text is read once for an object, and once for a camera.
def _parse(text: str, tools: tuple[Tool, ...]) -> _Parsed:
    marked = any(tool.is_marked_in(text) for tool in tools)
    statements, comments = formats.statements(text)
    data, from_calls = grammar.read(statements)
    data, described = descriptions.extract(data, comments)
    found = keys.classify(fields.scan(data), from_calls, marked=marked)
    descriptions.require_known_words(data, found.parts)
    ends = [field.end for field in found.used] + [call.end() for call in re.finditer(fields.CALL_MARK, data)]
    if _NEXT_OBJECT.search(data, min(ends), max(ends)):
        raise ExactRotateError("the text holds several rotations or objects; give one pose at a time")

    parts, alternatives = [], []
    trusting_comments = described.trusting_comments
    for given in found.parts:
        part = given if given.kind == "scale" else described.applied(given, marked=marked)
        parts.append(part)
        if part.is_rotation and described.commented:
            alternatives.append((part, trusting_comments.applied(given, marked=marked)))

    parts, notes = in_stated_order(parts, text)
    if tools and all(tool.streams for tool in tools):
        parts = list(dict.fromkeys(parts))
    _require_one_pose(parts)
    notes += _scale_notes({part.values for part in parts if part.kind == "scale"})
    if found.left_out:
        notes.append("other numbers in the text left out")
    parts = [part for part in dict.fromkeys(parts) if part.kind != "scale"]
    return _Parsed(parts, notes, text, described, [pair for pair in alternatives if pair[0] != pair[1]])


def _require_one_pose(parts: list[PosePart]) -> None:
    """One pose may be written in several ways, as tf2_echo does, but in each way only once."""
    rotations = [part for part in parts if part.is_rotation]
    if len({(part.kind, part.degrees) for part in rotations}) < len(rotations):
        raise several(len(rotations))
    locations = {part.values for part in parts if part.kind == "location"}
    if len(locations) > 1:
        raise several(len(locations), "locations")
    for part in parts:
        require_finite(part)


def _scale_notes(scales: set[tuple[float, ...]]) -> list[str]:
    if len(scales) > 1:
        return [f"{len(scales)} scales left out"]
    scale = min(scales, default=(1.0,))
    if np.allclose(scale, 1, rtol=0, atol=PRINTED_NOISE):
        return []
    return [f"scale {format_numbers(scale)} left out" + (", which mirrors" if math.prod(scale) < 0 else "")]


def _writers_of(rotations: list[PosePart]) -> list[Tool]:
    """The tools that write such text, going by the rotation that the most tools could have written."""
    part = max(rotations, key=lambda part: len(part.tools))
    tools = [TOOLS_AND_VARIANTS[name] for name in part.tools]
    if part.kind == "angles" and part.order and not part.layout and not part.from_call:
        tools += [tool for tool in IN_STATED_ORDER if _agrees(tool, part)]
    return tools


def _with_stated_axes(tools: list[Tool], stated: set[str], *, widen: bool) -> list[Tool]:
    """The tools whose axes are as the text states, such as left-handed or Y up."""
    for candidates in (tools, TOOLS.values() if widen else ()):
        fitting = [tool for tool in candidates if all(words in tool.world for words in stated)]
        if fitting:
            return fitting
    raise ExactRotateError(
        f"the text says {' and '.join(sorted(stated))}, which does not fit the rest of it; choose its tool"
    )


def _with_variants(tool: Tool, rotations: list[PosePart], named: bool) -> list[Tool]:
    """The tool, followed by its variants if it leaves the order or the unit open."""
    angles = [part for part in rotations if part.kind == "angles"]
    try:
        for part in rotations:
            decode(part, tool)
        if named or not angles:
            return [tool]
    except Underspecified:
        pass
    except ExactRotateError:
        return [tool]
    fitting = variants(tool)
    for part in angles:
        fitting = [variant for variant in fitting if _agrees(variant, part)]
    return [tool, *fitting]


def _agrees(variant: Tool, part: PosePart) -> bool:
    """Whether the variant fits the text. One in degrees does not fit a text that says radians."""
    usual = variant.angles
    return (
        usual is not None
        and part.degrees in (None, usual.degrees)
        and (usual.in_order or part.order in (None, usual.order))
    )


def _read_as(text: _Parsed, tool: Tool, camera: bool, invert: bool) -> Interpretation:
    frame = Frame.of(tool, camera, invert)
    says = text.descriptions.described["direction"]
    if camera and not invert and says == {"camera-to-world" if frame.inverted else "world-to-camera"}:
        raise ExactRotateError(
            f"the text says that the pose is {min(says)}; switch on Invert (--invert), or remove that name"
        )
    for part, other in text.alternatives:
        one, two = decode(part, tool), decode(other, tool)
        if one.placement.rotation.angle_to(two.placement.rotation) > SAME_ROTATION:
            raise ExactRotateError(
                f"a comment suggests another reading ({two.form}); choose that, or remove the comment"
            )
    rotations = sorted(text.rotations, key=_last_digit)
    values = [decode(part, tool, frame.inverted) for part in rotations]
    best = values[0]
    if any(best.placement.rotation.angle_to(other.placement.rotation) > SAME_ROTATION for other in values):
        raise several(len(values))
    notes = [*best.notes, *text.notes]
    if len(values) > 1:
        notes.append(f"the most precise of {len(values)} notations that agree")
    placement = _located(text, values)
    if tool.centre and placement.location is not None:
        placement = replace(placement, location=-placement.rotation.rotate(placement.location))
    metres, unit_note = _unit(text, tool)
    if placement.location is not None and unit_note:
        notes.append(unit_note)
    if not camera and _CAMERA.search(text.source):
        notes.append("read as an object, though the text names a camera")
    summary = _summary(best, tool, camera, frame.inverted)
    return Interpretation(frame.to_blender(placement, metres), camera, summary, tuple(notes))


def _last_digit(part: PosePart) -> float:
    """Roughly how many radians the last printed digit is worth."""
    return 10.0**-part.decimals * (math.pi / 180 if part.degrees else 1)


def _located(text: _Parsed, values: list[DecodedPart]) -> Placement:
    places = [np.array(part.values) for part in text.parts if part.kind == "location"][:1]
    places += [value.placement.location for value in values if value.placement.location is not None]
    if any(np.abs(place - places[0]).max() > SAME_PLACE for place in places):
        raise several(len(places), "locations")
    return replace(values[0].placement, location=places[0] if places else None)


def _unit(text: _Parsed, tool: Tool) -> tuple[float, str]:
    """The metres in one unit of the location, and what to say about that."""
    metres = next((part.metres for part in text.parts if part.metres), tool.metres)
    stated = _METRES_PER_UNIT.search(text.source)
    if stated:
        metres = float(stated[1])
        if not MIN_METRES < metres < MAX_METRES:
            raise ExactRotateError(
                f"metersPerUnit must be a positive length, not {stated[1]:.20}; correct it"
            )
    elif "#usda" in text.source:
        return 0.01, "location converted from centimetres, the unit of a stage with no metersPerUnit"
    elif tool.root == "usd":
        return metres, "location taken as metres, since the text has no metersPerUnit"
    unit = {0.01: "centimetres", 0.001: "millimetres"}.get(metres, f"units of {metres:g} m")
    return metres, "" if metres == 1 else f"location converted from {unit}"


def _summary(value: DecodedPart, tool: Tool, camera: bool, inverted: bool) -> str:
    if tool.title:
        parts = [f"{tool.title} {value.form}", tool.world]
    else:
        parts = [value.form[0].upper() + value.form[1:], "in Blender's axes"]
    if camera:
        parts.append(f"a camera that looks down {tool.camera.split()[0].upper()}")
    elif tool.view:
        parts.append("an object seen from an unrotated camera")
    if inverted:
        parts.append("inverted from world-to-camera" if camera else "inverted")
    return ", ".join(parts)
