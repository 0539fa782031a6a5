"""The getters and setters behind the panel's step field, axis and angle.

Drawing must not write data, so these show a new scene's default step, which joins the list at the first edit.
"""

import functools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import bpy
import numpy as np

from ...core.errors import ExactRotateError
from ...core.steps import Vector
from ...notation.errors import AmbiguousPose
from ...notation.poses import ParsedRotation, read_rotation
from ...notation.steps import format_steps, parse_steps
from ...scene.data.bulk import as_typed
from .. import short_text
from ..text import summary
from . import clipboard
from .step import DEFAULT_STEP, check_fit, entered_degrees

if TYPE_CHECKING:
    from .panel import Settings

_AXIS_NUMBERS = ("X", "Y", "Z", "CUSTOM")


class TextFault(NamedTuple):
    cause: str
    ambiguous: bool = False


@functools.lru_cache(maxsize=4)
def fault_of(text: str) -> TextFault:
    """Why the panel has not taken this text."""
    try:
        check_fit(read_rotation(text).steps)
    except AmbiguousPose:
        return TextFault("this text could come from several tools: choose one", ambiguous=True)
    except ExactRotateError as error:
        return TextFault(summary(error))
    return TextFault("the typed text was not loaded: click the field and press Enter")


def get_text(panel: "Settings") -> str:
    """For scripts: the steps of the list, with all their digits."""
    try:
        return panel.draft or format_steps(panel.read())
    except ExactRotateError:
        return ""


def set_text(panel: "Settings", text: str) -> None:
    if text != get_text(panel) or panel.untouched:
        _enter(panel, text, prefer_steps=True)


def get_field(panel: "Settings") -> str:
    if panel.untouched:
        return format_steps(panel.shown())
    return panel.draft or _as_shown(get_text(panel), panel.typed)


@functools.lru_cache(maxsize=4)
def _as_shown(text: str, typed: str) -> str:
    still_holds = typed and format_steps(parse_steps(typed)) == text
    return typed if still_holds else short_text.shortened(text)


def set_field(panel: "Settings", text: str) -> None:
    if text == get_field(panel) and not panel.draft:
        return
    whole = short_text.restored(text, get_text(panel))
    if _enter(panel, whole, prefer_steps=False) and whole == text:
        panel.typed = text.strip()


def _enter(panel: "Settings", text: str, prefer_steps: bool) -> bool:
    """Load typed text. Returns whether it was step text, which replaces only the enabled steps."""
    if not text.strip():
        panel.replace_enabled(())
        return False
    options = clipboard.of(bpy.context)
    try:
        parsed = _read(panel, text, prefer_steps)
        check_fit(parsed.steps)
        if parsed.pose is not None:
            panel.load_parsed(parsed, options.use_location)
            return False
    except ExactRotateError:
        panel.draft = text
        return False
    panel.replace_enabled(parsed.steps.items)
    return True


def _read(panel: "Settings", text: str, prefer_steps: bool) -> ParsedRotation:
    """The options of Paste count for another tool's text, and never for steps."""
    try:
        parsed = read_rotation(text, prefer_steps=prefer_steps)
        if parsed.pose is None:
            return parsed
    except ExactRotateError:
        pass  # Try again with the options of Paste.
    options = clipboard.of(bpy.context)
    tool = None if options.tool == "AUTO" else options.tool
    camera = clipboard.item_kind(bpy.context, options.forward) == "CAMERA"
    return read_rotation(text, tool, axes=panel.axes, camera=camera, invert=options.invert)


def get_axis(panel: "Settings") -> int:
    return _AXIS_NUMBERS.index(panel.active.axis if panel.active else "Z")


def set_axis(panel: "Settings", number: int) -> None:
    panel.step_to_edit().axis = _AXIS_NUMBERS[number]


def get_vector(panel: "Settings") -> Vector:
    return panel.active.read_axis() if panel.active else DEFAULT_STEP.axis


def set_vector(panel: "Settings", values: Sequence[float]) -> None:
    """The numbers that were not edited keep all their digits."""
    old, step = get_vector(panel), panel.step_to_edit()
    x, y, z = (
        kept if np.float32(kept) == np.float32(new) else as_typed(new)
        for kept, new in zip(old, values, strict=True)
    )
    step.write_axis((x, y, z))


def get_angle(panel: "Settings") -> float:
    if panel.active:
        return panel.active.angle
    return math.radians(DEFAULT_STEP.degrees) if panel.untouched else 0.0


def set_angle(panel: "Settings", radians: float) -> None:
    panel.step_to_edit().write_angle(entered_degrees(radians))
