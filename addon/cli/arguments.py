"""The commands' arguments and their help."""

import math
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from typing import NoReturn

from .. import __version__
from ..core.steps import Vector
from ..formats.poses import READERS, WRITERS
from .terminal import escaped

PIVOTS = {
    "median": "MEDIAN_POINT",
    "individual": "INDIVIDUAL_ORIGINS",
    "bounds": "BOUNDING_BOX_CENTER",
    "active": "ACTIVE_ELEMENT",
    "cursor": "CURSOR",
    "world": "WORLD",
}

_STEPS = (
    "rotations in the order in which they happen, such as 'x 45, y -30, (1,1,1) 120'. Angles are in "
    "degrees, unless they have 'rad', 'turn' or 'pi' in them. '-' reads standard input"
)
_EXAMPLES = {
    "compute": ['"z 45, y 45, x 45" --test-point 1,2,3', '"(1,1,1) 120" --json'],
    "convert": ['"(Pitch=10,Yaw=20,Roll=30)" --to unity', '"0, 0.6, 0, 0.8" --from gltf --camera'],
    "apply": [
        'scene.blend --rotate "x 90" --all --pivot world --output upright.blend',
        'walk.blend --select Rig --bone "arm.*" --rotate "z 20" --space local --output out.blend',
        'scene.blend --select Camera --set --rotate "Vector3(50,-30,0)" --from unity --camera '
        "--output out.blend",
    ],
    "animate": ['scene.blend --rotate "z 720" --frames 1:97 --pivot world --output spin.blend'],
    "square-up": ['scan.glb --select "Part*" --output square.blend'],
    "bake-transform": ["character.blend --all --scale --output clean.blend"],
    "convert-rotation-mode": ['walk.blend --select Rig --bone "*" --to xyz --output euler.blend'],
    "repair-flips": ["mocap.blend --all --output repaired.blend"],
}


class _Parser(ArgumentParser):
    def __init__(self, *, prog: str, description: str, epilog: str, **of_python: object) -> None:
        """From Python 3.14 on, argparse passes a command's parser further settings, such as `color`."""
        super().__init__(
            prog,
            description=description,
            epilog=epilog,
            allow_abbrev=False,
            formatter_class=RawDescriptionHelpFormatter,
        )
        # No public setting makes argparse take `-1,2,3` and `-z90` for values. Only `--name` is an option.
        self._negative_number_matcher = re.compile(r"-(?!-[a-z])", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        if re.match(r"unrecognized arguments: (?!--)", message):
            message += " (a value with spaces needs quotes)"
        self.exit(2, f"error: {escaped(message)}\nSee `{self.prog} --help`.\n")


def parse(argv: Sequence[str], program: str) -> Namespace:
    """The options. Like argparse, this ends in `SystemExit` after help or wrong usage."""
    parser = _Parser(
        prog=program,
        description="Rotate anything in Blender by exactly the rotation that you mean.",
        epilog=f"`{program} COMMAND --help` shows a command's options, with examples.\n"
        "The exit status is 0, 1 if the command was refused or failed, and 2 for wrong usage.",
    )
    parser.add_argument("--version", action="version", version=f"Exact Rotate {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary, describe in (
        ("compute", "show steps as a quaternion, a matrix, an axis and Euler angles", _compute),
        ("convert", "read a rotation in one tool's notation and write it in another's", _convert),
        ("apply", "rotate objects or bones in a file", _apply),
        ("animate", "key a rotation over a range of frames", _animate),
        ("square-up", "line up parts by the axes of their shapes", _square_up),
        (
            "bake-transform",
            "move objects' rotation into their data, with nothing visible moved",
            _bake_transform,
        ),
        ("convert-rotation-mode", "change the rotation mode, and keep the motion", _convert_rotation_mode),
        ("repair-flips", "remove sign flips from quaternion keys", _repair_flips),
    ):
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog="examples:" + "".join(f"\n  {program} {name} {line}" for line in _EXAMPLES[name]),
        )
        describe(command)
        command.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    if not argv:
        parser.exit(2, parser.format_help())
    options, extra = parser.parse_known_args(argv)
    problem = f"unrecognized arguments: {' '.join(extra)}" if extra else _conflict(options)
    if problem:
        commands.choices[options.command].error(problem)
    return options


def _conflict(options: Namespace) -> str:
    if options.command == "apply" and not options.rotate and options.move is None:
        return "the following arguments are required: --rotate"
    if (
        options.command == "apply"
        and options.move is not None
        and (options.set or options.affect != "object")
    ):
        return "--move moves whole objects or bones from where they are, so it takes no --set or --affect"
    rotate = getattr(options, "rotate", None) or [""]
    if len(rotate) > 1:
        return "--rotate is given more than once: list the steps in one, as in 'x 45, y 30'"
    if re.fullmatch(r"[-+]?[xyzXYZ]", rotate[0]) and options.input:
        return f'a value with spaces needs quotes: --rotate "{rotate[0]} 90"'
    if options.command == "apply" and options.set and (options.pivot or options.affect != "object"):
        return "--set gives each target an orientation where it stands, so it takes no --pivot or --affect"
    if options.command == "apply" and options.set and options.mirror:
        return "--set gives each target the same orientation, so it takes no --mirror"
    if options.command == "apply" and options.actions != "used" and (options.set or options.scope == "pose"):
        return "--actions chooses the animation that is rotated, so it takes no --set or --scope pose"
    if getattr(options, "bone", None) and (
        options.command == "bake-transform" or getattr(options, "bake", False)
    ):
        return "baking works on whole objects, so it takes no --bone"
    if options.command == "apply" and options.keep_location and not options.set:
        return "--keep-location goes with --set"
    return ""


def _compute(parser: ArgumentParser) -> None:
    parser.add_argument("steps", metavar="STEPS", nargs="+", help=_STEPS)
    _axes(parser)
    parser.add_argument("--test-point", metavar="X,Y,Z", type=_point, help="also show where this point goes")


def _convert(parser: ArgumentParser) -> None:
    parser.add_argument(
        "text", metavar="TEXT", nargs="+", help="the rotation as it was copied. '-' reads standard input"
    )
    _reading(parser)
    parser.add_argument(
        "--to",
        metavar="TOOL",
        default="blender",
        help=f"the tool to write for: {', '.join(WRITERS)} (default: blender)",
    )


def _apply(parser: ArgumentParser) -> None:
    _files(parser)
    _rotation(parser, required=False)
    parser.add_argument(
        "--move",
        metavar="X,Y,Z",
        type=_point,
        help="a move in the world after the rotation, in Blender units. With it, --rotate may be left out",
    )
    _choice(
        parser,
        "--affect",
        ("object", "data", "origin"),
        "rotate the object, its geometry alone, or its axes alone",
    )
    _choice(parser, "--scope", ("animation", "pose"), "rotate the whole animation, or only the current pose")
    _choice(
        parser,
        "--actions",
        ("used", "active", "all"),
        "rotate the actions in use, the active one alone, or all that fit, unassigned ones too",
    )
    parser.add_argument(
        "--set",
        action="store_true",
        help="set the orientation outright, in world or parent space, and the location if the text has one",
    )
    parser.add_argument("--keep-location", action="store_true", help="with --set, leave out that location")
    parser.add_argument(
        "--mirror",
        action="store_true",
        help="if an armature's pose has X-Mirror on, rotate the other side too",
    )
    parser.add_argument(
        "--bake", action="store_true", help="afterwards, bake the objects' rotation into their data"
    )
    _targets(parser)


def _animate(parser: ArgumentParser) -> None:
    _files(parser)
    parser.add_argument(
        "--frames", metavar="START:END", type=_frames, required=True, help="the first and the last frame"
    )
    _rotation(parser)
    _choice(parser, "--easing", ("linear", "ease-in-out"), "rotate steadily, or start and stop gently")
    parser.add_argument("--repeat", action="store_true", help="go on for ever after the last frame")
    # So that one set of options serves both commands.
    _choice(parser, "--affect", ("object",), "only an object's or a bone's transform can be keyed")
    _choice(parser, "--scope", ("animation",), "keys always change the animation")
    _targets(parser)


def _square_up(parser: ArgumentParser) -> None:
    _files(parser)
    _choice(parser, "--affect", ("object", "origin"), "rotate the object, or give it its shape's axes")
    _choice(parser, "--scope", ("animation", "pose"), "rotate the whole animation, or only the current pose")
    _targets(parser, bones=False)


def _bake_transform(parser: ArgumentParser) -> None:
    _files(parser)
    parser.add_argument("--scale", action="store_true", help="bake a uniform scale too")
    _targets(parser)


def _convert_rotation_mode(parser: ArgumentParser) -> None:
    _files(parser)
    modes = ("xyz", "xzy", "yxz", "yzx", "zxy", "zyx", "quaternion", "axis-angle")
    _choice(parser, "--to", modes, "the new rotation mode")
    _targets(parser)


def _repair_flips(parser: ArgumentParser) -> None:
    _files(parser)
    parser.add_argument("--euler", action="store_true", help="also remove wraps and flips from Euler keys")
    _targets(parser)


def _files(parser: ArgumentParser) -> None:
    parser.add_argument(
        "input", metavar="IN", nargs="?", help="a .blend, .glb or .gltf (default: Blender's default scene)"
    )
    parser.add_argument("--output", metavar="OUT", required=True, help="the .blend to write; it may be IN")


def _rotation(parser: ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        "--rotate",
        metavar="STEPS",
        action="append",
        required=required,
        help=f"{_STEPS}. Another tool's notation works too",
    )
    _axes(parser)
    _reading(parser)
    _choice(parser, "--space", ("world", "local", "parent", "cursor"), "whose axes are meant")
    parser.add_argument(
        "--pivot", type=_pivot, help=f"{', '.join(PIVOTS)}, or a point X,Y,Z in the world (default: median)"
    )


def _axes(parser: ArgumentParser) -> None:
    _choice(parser, "--axes", ("fixed", "moving"), "whether each step's axes move with the steps before it")


def _reading(parser: ArgumentParser) -> None:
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
        "--invert", action="store_true", help="use the inverse, as from world-to-camera to camera-to-world"
    )


def _targets(parser: ArgumentParser, bones: bool = True) -> None:
    objects = parser.add_mutually_exclusive_group()
    objects.add_argument(
        "--select",
        metavar="GLOB",
        action="append",
        default=[],
        help="the objects with such a name; may be repeated (default: the saved selection)",
    )
    objects.add_argument("--all", action="store_true", help="every object of the scene")
    parser.set_defaults(bone=[])
    if bones:
        parser.add_argument(
            "--bone",
            metavar="GLOB",
            action="append",
            help="those objects' pose bones with such a name; may be repeated",
        )
    parser.add_argument(
        "--strict", action="store_true", help="fail and write nothing if anything is skipped or warned of"
    )


def _choice(parser: ArgumentParser, flag: str, choices: Sequence[str], meaning: str) -> None:
    """An option whose default is its first choice. It also takes the operators' spelling, EASE_IN_OUT."""
    parser.add_argument(
        flag,
        type=lambda text: text.lower().replace("_", "-"),
        choices=choices,
        default=choices[0],
        help=f"{meaning} (default: {choices[0]})",
    )


def _point(text: str) -> Vector:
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
        raise ArgumentTypeError(f"{text!r:.60} holds NaN or infinity")
    return x, y, z


def _pivot(text: str) -> str | Vector:
    """The pivot as the operators spell it, or a point."""
    if not re.fullmatch(r"[a-z_ ]*", text, re.IGNORECASE):
        return _point(text)
    name = PIVOTS.get(text.lower(), text.upper())
    if name not in PIVOTS.values():
        raise ArgumentTypeError(f"{text!r:.60} is not one of {', '.join(PIVOTS)}, or a point X,Y,Z")
    return name


def _frames(text: str) -> tuple[int, int]:
    try:
        start, end = map(int, text.replace("\u2212", "-").split(":"))
    except ValueError:
        raise ArgumentTypeError(f"{text!r:.60} is not two whole frame numbers, such as 1:97") from None
    return start, end
