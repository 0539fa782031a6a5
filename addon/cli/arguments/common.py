"""Options that several commands share."""

from argparse import ArgumentParser
from collections.abc import Sequence

from ...notation.poses import READERS
from . import values

STEPS = (
    "rotations in the order in which they happen, such as 'x 45, y -30, (1,1,1) 120'. Angles are in "
    "degrees, unless they have 'rad', 'turn' or 'pi' in them. '-' reads standard input"
)
MODEL_FILE = "a .blend, glTF, VRM, FBX, OBJ, STL, PLY, BVH or USD file"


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


def add_checks(parser: ArgumentParser) -> None:
    """For every command that writes."""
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
        type=values.pivot,
        help=f"{', '.join(values.PIVOTS)}, or a point X,Y,Z in the world (default: median)",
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
        "--invert", action="store_true", help="use the inverse, as from world-to-camera to camera-to-world"
    )


def add_targets(parser: ArgumentParser, bones: bool = True) -> None:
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
    parser.set_defaults(bone=[])
    if bones:
        parser.add_argument(
            "--bone",
            metavar="GLOB",
            action="append",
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
