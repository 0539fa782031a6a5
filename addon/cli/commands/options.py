"""From the command's options to the values that the engine takes."""

from argparse import Namespace
from typing import TypeVar

from ...core.steps import NO_ROTATION, Vector
from ...notation.poses import ParsedRotation, read_rotation
from ...scene.settings import Pivot
from .. import terminal
from ..output import numbers
from .calculate import offering_readings

_Choice = TypeVar("_Choice", bound=str)


def rotation_of(options: Namespace) -> ParsedRotation:
    """That of `--rotate`, already inverted if `--invert` asks for it."""
    if not getattr(options, "rotate", None):
        return ParsedRotation(NO_ROTATION)
    with offering_readings():
        parsed = read_rotation(
            terminal.text_or_input(options.rotate[0]),
            options.tool,
            axes=options.axes,
            camera=options.camera,
            invert=options.invert,
            prefer_steps=True,  # `x: 10, y: 20, z: 30` means here what it means to `compute`.
        )
    pose = parsed.pose
    if pose:
        terminal.say("note", f"read as {pose.read_as}")
    if pose and pose.location is not None:
        fate = "set too" if sets_location(options) else "left out"
        terminal.say("note", f"its location ({numbers(pose.location)}) is {fate}")
    return parsed


def sets_location(options: Namespace) -> bool:
    return bool(options.command == "apply" and options.set and not options.keep_location)


def pivot_of(options: Namespace) -> tuple[Pivot, Vector]:
    if isinstance(options.pivot, tuple):
        return "POINT", options.pivot
    return options.pivot or "MEDIAN_POINT", (0.0, 0.0, 0.0)


def spelled(choice: str, values: tuple[_Choice, ...]) -> _Choice:
    """A choice that argparse has checked, as the settings spell it."""
    return next(value for value in values if value == choice.upper().replace("-", "_"))
