"""The commands that need no Blender."""

import contextlib
from argparse import Namespace
from collections.abc import Iterator

from ...core.errors import ExactRotateError
from ...notation.errors import AmbiguousPose
from ...notation.poses import STEPS, pose_of_steps, read_rotation, write_pose
from ...notation.steps import compose, format_steps
from .. import terminal
from ..output import Result, numbers


def compute(options: Namespace) -> Result:
    rotation = compose(terminal.text_or_input(" ".join(options.steps)), options.axes)
    result = Result()
    result.add_rotation(rotation)
    if options.test_point is None:
        result.add("test_point", None)
        return result
    rotated = rotation.rotate(options.test_point) + 0.0
    result.add("test_point", rotated.tolist(), "test point goes to", numbers(rotated))
    return result


def convert(options: Namespace) -> Result:
    text = terminal.text_or_input(" ".join(options.text))
    with offering_readings():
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


@contextlib.contextmanager
def offering_readings() -> Iterator[None]:
    """Say how to settle ambiguous text in the words of the command line."""
    try:
        yield
    except AmbiguousPose as error:
        width = max(len(name) for name, _ in error.readings)
        choices = "".join(f"\n  --from {name:{width}}  {meaning}" for name, meaning in error.readings)
        raise ExactRotateError(f"the text can be read in more than one way. Choose one:{choices}") from None
