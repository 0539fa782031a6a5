"""The commands that only print: `compute`, `convert` and `inspect`."""

from argparse import ArgumentParser, Namespace

from ..notation.poses import STEPS, WRITERS, pose_of_steps, read_rotation, write_pose
from ..notation.steps import compose, format_steps
from . import flags, terminal
from .flags import Command
from .result import Result, numbers


def _compute_flags(parser: ArgumentParser) -> None:
    parser.add_argument("steps", metavar="STEPS", nargs="+", help=flags.STEPS)
    flags.add_axes(parser)
    parser.add_argument(
        "--test-point", metavar="X,Y,Z", type=flags.point, help="also show where this point goes"
    )


def _compute(options: Namespace) -> Result:
    rotation = compose(terminal.text_or_input(" ".join(options.steps)), options.axes)
    result = Result()
    result.add_rotation(rotation)
    if options.test_point is None:
        result.add("test_point", None)
        return result
    rotated = rotation.rotate(options.test_point) + 0.0
    result.add("test_point", rotated.tolist(), "test point goes to", numbers(rotated))
    return result


def _convert_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "text", metavar="TEXT", nargs="+", help="the rotation as it was copied. '-' reads standard input"
    )
    flags.add_reading(parser)
    parser.add_argument(
        "--to",
        metavar="TOOL",
        default="blender",
        help=f"the tool to write for: {', '.join(WRITERS)} (default: blender)",
    )


def _convert(options: Namespace) -> Result:
    text = terminal.text_or_input(" ".join(options.text))
    with flags.offering_readings():
        parsed = read_rotation(text, options.tool, camera=options.camera, invert=options.invert)
    pose = parsed.pose or pose_of_steps(parsed.steps, camera=options.camera, inverted=options.invert)
    location = None if pose.location is None else [float(value) for value in pose.location]
    if options.to.strip().lower() == STEPS:  # Steps keep their whole turns, which a pose has lost.
        written = format_steps(parsed.steps)
    else:
        written = write_pose(pose, options.to, camera=options.camera)
    result = Result()
    result.add("read_as", pose.read_as, "read as", terminal.escaped(pose.read_as))
    result.add_rotation(pose.rotation)
    result.add("location", location, "location", numbers(location or ()))
    result.add("text", written, f"for {terminal.escaped(options.to)}", written)
    return result


def _inspect_flags(parser: ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help=flags.MODEL_FILE)


def _inspect(options: Namespace) -> Result:
    from .job import using_blender

    with using_blender("`inspect` needs Blender"):
        from .inspection import describe

        return describe(options.input)


COMMANDS = {
    "compute": Command(
        "show steps as a quaternion, a matrix, an axis and Euler angles",
        _compute_flags,
        _compute,
        ['"z 45, y 45, x 45" --test-point 1,2,3', '"(1,1,1) 120" --json'],
    ),
    "convert": Command(
        "read a rotation in one tool's notation and write it in another's",
        _convert_flags,
        _convert,
        ['"(Pitch=10,Yaw=20,Roll=30)" --to unity', '"0, 0.6, 0, 0.8" --from gltf --camera'],
    ),
    "inspect": Command(
        "list a file's objects, rotations, scales, rigs and clips",
        _inspect_flags,
        _inspect,
        ["character.fbx", "scene.blend --json"],
    ),
}
