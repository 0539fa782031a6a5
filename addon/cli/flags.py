"""What a command consists of, the flags that several share, and values as people type them."""

import contextlib
import math
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ..core.errors import ExactRotateError
from ..core.steps import NO_ROTATION, Vector
from ..notation.poses import READERS, AmbiguousPose, ParsedRotation, read_rotation
from . import terminal
from .result import Result, numbers

STEPS = (
    "rotations in the order in which they happen, such as 'x 45, y -30, (1,1,1) 120'. Angles are in "
    "degrees, unless they have 'rad', 'turn' or 'pi' in them. '-' reads standard input"
)
MODEL_FILE = "a .blend, glTF, VRM, FBX, OBJ, STL, PLY, BVH or USD file"
PIVOTS = {
    "median": "MEDIAN_POINT",
    "individual": "INDIVIDUAL_ORIGINS",
    "bounds": "BOUNDING_BOX_CENTER",
    "active": "ACTIVE_ELEMENT",
    "cursor": "CURSOR",
    "world": "WORLD",
}


class Command(NamedTuple):
    summary: str
    add_flags: Callable[[ArgumentParser], None]
    run: Callable[[Namespace], Result]
    examples: list[str]
    # It refuses flags that are each valid, but make no sense together.
    check_usage: Callable[[Namespace], None] = lambda options: None


def add_files(parser: ArgumentParser, inputs: str = MODEL_FILE) -> None:
    parser.add_argument(
        "inputs",
        metavar="IN",
        nargs="*",
        default=[],
        help=f"{inputs} (default: Blender's default scene). With --output-dir, several files or folders",
    )
    output = parser.add_mutually_exclusive_group()
    output.add_argument(
        "--output",
        metavar="OUT",
        help="the file to write, in the format of its name. It may be IN, unless the job goes through "
        "Blender's importer",
    )
    output.add_argument(
        "--output-dir", metavar="DIR", help="write each IN into this folder, under its own name"
    )
    add_checks(parser)


def check_files(options: Namespace) -> None:
    if options.output is None and options.output_dir is None:
        raise ExactRotateError(
            "the following arguments are required: --output, or --output-dir for several files"
        )
    if options.output_dir is None and len(options.inputs) > 1:
        raise ExactRotateError(
            f"'{options.inputs[1]}' is a second input, and several need --output-dir in place of --output; "
            "if it is part of a value with spaces, put that value in quotes"
        )
    if options.output_dir is not None and not options.inputs:
        raise ExactRotateError("--output-dir needs at least one input")
    if options.output_dir == "":
        raise ExactRotateError("--output-dir is empty; name a folder, or . for this one")


def add_checks(parser: ArgumentParser) -> None:
    """Add the flags that every command that writes has."""
    parser.add_argument(
        "--strict", action="store_true", help="fail and write nothing if anything is skipped or warned of"
    )
    parser.add_argument(
        "--dry-run", action="store_true", help="do the work and report it, but write no output"
    )
    parser.add_argument("--report", metavar="FILE", help="write the result as JSON, after a failure too")


def add_rotation(parser: ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        "--rotate",
        metavar="STEPS",
        action="append",
        required=required,
        help=f"{STEPS}. Another tool's notation works too",
    )
    add_axes(parser)
    add_reading(parser)
    add_choice(parser, "--space", ("world", "local", "parent", "cursor"), "whose axes are meant")
    parser.add_argument(
        "--pivot",
        type=pivot,
        help=f"{', '.join(PIVOTS)}, or a point X,Y,Z in the world (default: median)",
    )


def add_axes(parser: ArgumentParser) -> None:
    add_choice(
        parser, "--axes", ("fixed", "moving"), "whether each step's axes move with the steps before it"
    )


def add_reading(parser: ArgumentParser) -> None:
    tools = ", ".join(name for name in READERS if "-" not in name)
    parser.add_argument(
        "--from",
        dest="tool",
        metavar="TOOL",
        help=f"the tool that wrote the text, if it does not show: {tools}, or a variant that an error offers",
    )
    parser.add_argument(
        "--camera", action="store_true", help="the text is for a camera or light, with its own forward axis"
    )
    parser.add_argument(
        "--invert", action="store_true", help="undo the rotation and the move, or read a world-to-camera pose"
    )


def add_targets(parser: ArgumentParser) -> None:
    objects = parser.add_mutually_exclusive_group()
    objects.add_argument(
        "--select",
        metavar="GLOB",
        action="append",
        default=[],
        help="the objects with such a name; may be repeated "
        "(default: a .blend's saved selection, or all of another file)",
    )
    objects.add_argument("--all", action="store_true", help="every object of the scene")
    parser.add_argument(
        "--exclude",
        metavar="GLOB",
        action="append",
        default=[],
        help="leave out the objects with such a name; may be repeated",
    )
    parser.add_argument(
        "--bone",
        metavar="GLOB",
        action="append",
        default=[],
        help="those objects' pose bones with such a name; may be repeated",
    )


def add_choice(parser: ArgumentParser, flag: str, choices: Sequence[str], meaning: str) -> None:
    """An option whose default is its first choice. It also takes the operators' spelling, EASE_IN_OUT."""
    parser.add_argument(
        flag,
        type=lambda text: text.lower().replace("_", "-"),
        choices=choices,
        default=choices[0],
        help=f"{meaning} (default: {choices[0]})",
    )


def rotation_of(options: Namespace) -> ParsedRotation:
    """The rotation of `--rotate`, already inverted if `--invert` asks for it."""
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


@contextlib.contextmanager
def offering_readings() -> Iterator[None]:
    """Turn an `AmbiguousPose` into an error that lists the `--from` flags to choose from."""
    try:
        yield
    except AmbiguousPose as error:
        width = max(len(name) for name, _ in error.readings)
        choices = "".join(f"\n  --from {name:{width}}  {meaning}" for name, meaning in error.readings)
        raise ExactRotateError(f"the text can be read in more than one way. Choose one:{choices}") from None


def point(text: str) -> Vector:
    inner = text.replace("\u2212", "-").strip().strip("()[]")
    if ";" in inner:  # Semicolons leave commas free to be decimal marks.
        parts = inner.replace(",", ".").split(";")
    else:
        parts = inner.split(",") if "," in inner else inner.split()
    try:
        x, y, z = map(float, parts)
    except ValueError:
        raise ArgumentTypeError(f"{text!r:.60} is not three numbers, such as 1,2,-0.5") from None
    if not all(map(math.isfinite, (x, y, z))):
        raise ArgumentTypeError(f"{text!r:.60} holds NaN or infinity; give three finite numbers")
    return x, y, z


def pivot(text: str) -> str | Vector:
    """The pivot as the operators spell it, or a point."""
    if not re.fullmatch(r"[a-z_ ]*", text, re.IGNORECASE):
        return point(text)
    name = PIVOTS.get(text.lower(), text.upper())
    if name not in PIVOTS.values():
        raise ArgumentTypeError(f"{text!r:.60} is not one of {', '.join(PIVOTS)}, or a point X,Y,Z")
    return name


def frames(text: str) -> tuple[int, int]:
    try:
        start, end = map(int, text.replace("\u2212", "-").split(":"))
    except ValueError:
        raise ArgumentTypeError(f"{text!r:.60} is not two whole frame numbers, such as 1:97") from None
    return start, end
