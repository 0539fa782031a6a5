"""One text, read in every way that it and the chosen tool allow. More than one way is a question."""

import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..core.errors import ExactRotateError
from .accounting import leftovers
from .decode import Unsettled, Value, listed, require_finite, value
from .errors import AmbiguousPose, several
from .frames import Frame, Placement
from .items import Item
from .parse import classify, functions, options, scanner, xform_ops
from .rewrite import arithmetic, chains, normalize, records, spellings
from .tolerances import MAX_METRES, MIN_METRES, PRINTED_NOISE, SAME_PLACE, SAME_ROTATION
from .tools import IN_STATED_ORDER, OTHER_TOOLS, READINGS, TOOLS, Tool, variants

_NEXT_OBJECT = re.compile(r'\}\s*+,\s*+\{\s*+"|\[node |<origin\b|\bdef [A-Z"]|!u!|\bBegin Actor\b')
_METRES_PER_UNIT = re.compile(rf"\bmetersPerUnit\s*+=\s*+(-?{arithmetic.DIGITS})")
_CAMERA = re.compile(r'"camera"\s*+:\s*+\d|\bdef Camera\b|"Camera3D"')


@dataclass(frozen=True)
class Reading:
    placement: Placement  # in Blender's frame
    camera: bool
    summary: str
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Text:
    items: list[Item]
    notes: list[str]
    source: str
    options: options.Options
    doubts: list[tuple[Item, Item]]  # a rotation, and what a comment would make of it

    @property
    def rotations(self) -> list[Item]:
        return [item for item in self.items if item.is_rotation]


def read(text: str, chosen: Tool | None, camera: bool, invert: bool) -> Reading:
    text = normalize.plain(text)
    named = _named_tools(text, chosen)
    parsed = _parse(text, tuple(named))
    tools = named or _writers_of(parsed.rotations)
    if chosen is None:
        if conventions := parsed.options.keyed["convention"]:
            raise ExactRotateError(f"the text says {min(conventions)!r:.60}; choose the tool with those axes")
        tools = _with_stated_axes(tools, parsed.options.described["world"], widen=not named)
    found: dict[str, tuple[str, Reading]] = {}
    errors: list[ExactRotateError] = []
    for tool in (variant for base in tools for variant in _settled(base, parsed.rotations, bool(named))):
        try:
            reading = _read_as(parsed, tool, camera or tool.always_camera, invert)
            found.setdefault(reading.summary, (tool.name, reading))
        except ExactRotateError as error:
            errors.append(error)
    if not found:
        raise next((error for error in errors if not isinstance(error, Unsettled)), errors[0])
    if len(found) > 1 and not (len(named) == 1 and _all_agree([reading for _, reading in found.values()])):
        raise AmbiguousPose((name, summary) for summary, (name, _) in found.items())
    return next(iter(found.values()))[1]


def _all_agree(readings: list[Reading]) -> bool:
    """As the Euler orders do, for a rotation about one axis."""
    placements = [reading.placement for reading in readings]
    return (
        len({(*each.rotation.wxyz, *(() if each.location is None else each.location)) for each in placements})
        == 1
    )


def _named_tools(text: str, chosen: Tool | None) -> list[Tool]:
    """The tools that the caller or the text points to."""
    marked = [tool for tool in TOOLS.values() if tool.is_marked_in(text)]
    hinted = [tool for tool in marked or TOOLS.values() if tool.is_hinted_in(text)]
    if chosen is None:
        if other := re.search(OTHER_TOOLS, text):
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
def _parse(text: str, tools: tuple[Tool, ...]) -> _Text:
    marked = any(tool.is_marked_in(text) for tool in tools)
    tidy, comments = normalize.without_comments(records.colmap_images(text) or text)
    tidy = records.named(arithmetic.worked_out(spellings.plain_code(tidy)))
    tidy, called = functions.read(chains.as_products(tidy))
    tidy, said = options.taken_from(spellings.plain_names(tidy), spellings.plain_names(comments))
    found = classify.find(scanner.scan(tidy), called, marked=marked)
    leftovers.require_all(tidy, found.used, found.left, found.items)
    items = [item if item.kind == "scale" else said.applied(item, marked=marked) for item in found.items]
    doubts = [
        (item, other)
        for item, given in zip(items, found.items, strict=True)
        if item.is_rotation
        and said.commented
        and (other := said.trusting_comments.applied(given, marked=marked)) != item
    ]
    ends = [field.end for field in found.used] + [taken.end() for taken in re.finditer(normalize.TAKEN, tidy)]
    if _NEXT_OBJECT.search(tidy, min(ends), max(ends)):
        raise ExactRotateError("the text holds several rotations or objects; give one pose at a time")
    items, notes = xform_ops.flattened(items, text)
    if tools and all(tool.streams for tool in tools):
        items = list(dict.fromkeys(items))
    classify.require_one(items)
    for item in items:
        require_finite(item)
    if len(scales := {item.values for item in items if item.kind == "scale"}) > 1:
        notes.append(f"{len(scales)} scales left out")
    elif scales and not np.allclose(scale := scales.pop(), 1, rtol=0, atol=PRINTED_NOISE):
        notes.append(f"scale {listed(scale)} left out" + (", which mirrors" if math.prod(scale) < 0 else ""))
    items = [item for item in dict.fromkeys(items) if item.kind != "scale"]
    if found.left:
        notes.append("other numbers in the text left out")
    return _Text(items, notes, text, said, doubts)


def _writers_of(rotations: list[Item]) -> list[Tool]:
    """With no tool named: those that write such text. Its least settled rotation decides."""
    item = max(rotations, key=lambda item: len(item.tools))
    tools = [READINGS[name] for name in item.tools]
    if item.kind == "angles" and item.order and not item.layout and not item.called:
        tools += [tool for tool in IN_STATED_ORDER if _agrees(tool, item)]
    return tools


def _with_stated_axes(tools: list[Tool], stated: set[str], *, widen: bool) -> list[Tool]:
    """Those that are, say, left-handed or Y up, if the text says so."""
    for candidates in (tools, TOOLS.values() if widen else ()):
        if fitting := [tool for tool in candidates if all(words in tool.world for words in stated)]:
            return fitting
    raise ExactRotateError(
        f"the text says {' and '.join(sorted(stated))}, which does not fit the rest of it; choose its tool"
    )


def _settled(tool: Tool, rotations: list[Item], named: bool) -> list[Tool]:
    """The tool, or its variants where its name alone leaves the reading open."""
    angles = [item for item in rotations if item.kind == "angles"]
    try:
        for item in rotations:
            value(item, tool)
        if named or not angles:
            return [tool]
    except Unsettled:
        pass
    except ExactRotateError:
        return [tool]
    return [tool, *(variant for variant in variants(tool) if all(_agrees(variant, item) for item in angles))]


def _agrees(variant: Tool, item: Item) -> bool:
    """A name that says degrees is not offered for text that says radians."""
    usual = variant.angles
    return (
        usual is not None
        and item.degrees in (None, usual.degrees)
        and (usual.in_order or item.order in (None, usual.order))
    )


def _read_as(text: _Text, tool: Tool, camera: bool, invert: bool) -> Reading:
    frame = Frame.of(tool, camera, invert)
    says = text.options.described["direction"]
    if camera and not invert and says == {"camera-to-world" if frame.inverted else "world-to-camera"}:
        raise ExactRotateError(
            f"the text says that the pose is {min(says)}; switch on Invert (--invert), or remove that name"
        )
    for item, other in text.doubts:
        one, two = value(item, tool), value(other, tool)
        if one.placement.rotation.angle_to(two.placement.rotation) > SAME_ROTATION:
            raise ExactRotateError(
                f"a comment suggests another reading ({two.form}); choose that, or remove the comment"
            )
    rotations = sorted(
        text.rotations, key=lambda item: 10.0**-item.decimals * (math.pi / 180 if item.degrees else 1)
    )
    values = [value(item, tool, frame.inverted) for item in rotations]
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
    return Reading(frame.to_blender(placement, metres), camera, summary, tuple(notes))


def _located(text: _Text, values: list[Value]) -> Placement:
    places = [np.array(item.values) for item in text.items if item.kind == "location"][:1]
    places += [value.placement.location for value in values if value.placement.location is not None]
    if any(np.abs(place - places[0]).max() > SAME_PLACE for place in places):
        raise several(len(places), "locations")
    return replace(values[0].placement, location=places[0] if places else None)


def _unit(text: _Text, tool: Tool) -> tuple[float, str]:
    """The metres in one unit of the location, and what to say about that."""
    metres = next((item.metres for item in text.items if item.metres), tool.metres)
    if stated := _METRES_PER_UNIT.search(text.source):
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


def _summary(value: Value, tool: Tool, camera: bool, inverted: bool) -> str:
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
