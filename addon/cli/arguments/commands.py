"""Each command's summary, options and examples."""

from argparse import ArgumentParser
from collections.abc import Callable
from typing import NamedTuple

from ...notation.poses import WRITERS
from . import tracks, values
from .common import MODEL_FILE, STEPS, add_axes, add_choice, add_files, add_reading, add_rotation, add_targets


class Command(NamedTuple):
    summary: str
    add_options: Callable[[ArgumentParser], None]
    examples: list[str]


def _compute(parser: ArgumentParser) -> None:
    parser.add_argument("steps", metavar="STEPS", nargs="+", help=STEPS)
    add_axes(parser)
    parser.add_argument(
        "--test-point", metavar="X,Y,Z", type=values.point, help="also show where this point goes"
    )


def _convert(parser: ArgumentParser) -> None:
    parser.add_argument(
        "text", metavar="TEXT", nargs="+", help="the rotation as it was copied. '-' reads standard input"
    )
    add_reading(parser)
    parser.add_argument(
        "--to",
        metavar="TOOL",
        default="blender",
        help=f"the tool to write for: {', '.join(WRITERS)} (default: blender)",
    )


def _inspect(parser: ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help=MODEL_FILE)


def _apply(parser: ArgumentParser) -> None:
    add_files(parser, f"{MODEL_FILE}, or a camera solve: a COLMAP folder or a transforms.json")
    add_rotation(parser, required=False)
    parser.add_argument(
        "--move",
        metavar="X,Y,Z",
        type=values.point,
        help="a move in the world after the rotation, in Blender units. With it, --rotate may be left out",
    )
    add_choice(
        parser,
        "--affect",
        ("object", "data", "origin"),
        "rotate the object, its geometry alone, or its axes alone",
    )
    add_choice(
        parser, "--scope", ("animation", "pose"), "rotate the whole animation, or only the current pose"
    )
    parser.add_argument(
        "--actions",
        type=str.lower,
        choices=("used", "active", "all"),
        help="rotate the actions in use, the active one alone, or all that fit, unassigned ones too "
        "(default: all with --all, and else used)",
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
    add_targets(parser)


def _animate(parser: ArgumentParser) -> None:
    add_files(parser)
    parser.add_argument(
        "--frames",
        metavar="START:END",
        type=values.frames,
        required=True,
        help="the first and the last frame",
    )
    add_rotation(parser)
    add_choice(parser, "--easing", ("linear", "ease-in-out"), "rotate steadily, or start and stop gently")
    parser.add_argument("--repeat", action="store_true", help="go on for ever after the last frame")
    # So that one set of options serves both commands.
    add_choice(parser, "--affect", ("object",), "only an object's or a bone's transform can be keyed")
    add_choice(parser, "--scope", ("animation",), "keys always change the animation")
    add_targets(parser)


def _square_up(parser: ArgumentParser) -> None:
    add_files(parser)
    add_choice(parser, "--affect", ("object", "origin"), "rotate the object, or give it its shape's axes")
    add_choice(
        parser, "--scope", ("animation", "pose"), "rotate the whole animation, or only the current pose"
    )
    add_targets(parser, bones=False)


def _bake_transform(parser: ArgumentParser) -> None:
    add_files(parser)
    parser.add_argument("--scale", action="store_true", help="bake a uniform scale too")
    add_targets(parser)


def _convert_rotation_mode(parser: ArgumentParser) -> None:
    add_files(parser)
    modes = ("xyz", "xzy", "yxz", "yzx", "zxy", "zyx", "quaternion", "axis-angle")
    add_choice(parser, "--to", modes, "the new rotation mode")
    add_targets(parser)


def _repair_flips(parser: ArgumentParser) -> None:
    add_files(parser)
    parser.add_argument("--euler", action="store_true", help="also remove wraps and flips from Euler keys")
    add_targets(parser)


COMMANDS = {
    "compute": Command(
        "show steps as a quaternion, a matrix, an axis and Euler angles",
        _compute,
        ['"z 45, y 45, x 45" --test-point 1,2,3', '"(1,1,1) 120" --json'],
    ),
    "convert": Command(
        "read a rotation in one tool's notation and write it in another's",
        _convert,
        ['"(Pitch=10,Yaw=20,Roll=30)" --to unity', '"0, 0.6, 0, 0.8" --from gltf --camera'],
    ),
    "inspect": Command(
        "list a file's objects, rotations, scales, rigs and clips",
        _inspect,
        ["character.fbx", "scene.blend --json"],
    ),
    "apply": Command(
        "rotate objects or bones in a file",
        _apply,
        [
            'scan.ply --rotate "x 90" --output upright.ply',
            'scene.blend --rotate "x 90" --all --pivot world --output upright.blend',
            'walk.blend --select Rig --bone "arm.*" --rotate "z 20" --space local --output out.blend',
            'scene.blend --select Camera --set --rotate "Vector3(50,-30,0)" --from unity --camera '
            "--output out.blend",
            'assets --rotate "x 90" --all --pivot world --output-dir upright --report report.json',
        ],
    ),
    "animate": Command(
        "key a rotation over a range of frames",
        _animate,
        ['scene.blend --rotate "z 720" --frames 1:97 --pivot world --output spin.blend'],
    ),
    "square-up": Command(
        "line up parts by the axes of their shapes",
        _square_up,
        ['scan.glb --select "Part*" --output square.blend'],
    ),
    "bake-transform": Command(
        "move objects' rotation into their data, with nothing visible moved",
        _bake_transform,
        ["character.blend --all --scale --output clean.blend"],
    ),
    "convert-rotation-mode": Command(
        "change the rotation mode, and keep the motion",
        _convert_rotation_mode,
        ['walk.blend --select Rig --bone "*" --to xyz --output euler.blend'],
    ),
    "repair-flips": Command(
        "remove sign flips from quaternion keys", _repair_flips, ["mocap.blend --all --output repaired.blend"]
    ),
    "import-track": Command(
        "key a camera or an object from a file of poses",
        tracks.import_track,
        [
            "sparse/0 --up -y --output solve.blend",
            "log.csv --into scene.blend --select Drone --output out.blend",
        ],
    ),
    "export-track": Command(
        "write the motion of a camera or an object as a file of poses",
        tracks.export_track,
        ["scene.blend --select Camera --format tum --output camera.txt"],
    ),
}
