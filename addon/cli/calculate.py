"""The commands that need no Blender."""

import contextlib
import functools
from argparse import Namespace
from collections.abc import Iterator

from ..core.errors import ExactRotateError
from ..formats.poses import AmbiguousPose, NoRotation, Pose, read_pose, starts_like_steps, write_pose
from ..formats.steps import StepError, compose
from . import terminal
from .output import Result, numbers


def compute(options: Namespace) -> Result:
    rotation = compose(terminal.text_or_input(" ".join(options.steps)), options.axes)
    result = Result()
    result.add_rotation(rotation)
    if options.test_point is None:
        result.add("test_point", None)
        return result
    turned = rotation.rotate(options.test_point) + 0.0
    result.add("test_point", turned.tolist(), "test point goes to", numbers(turned))
    return result


def convert(options: Namespace) -> Result:
    text = terminal.text_or_input(" ".join(options.text))
    with offering_readings():
        pose = _pose(text, options)
    location = None if pose.location is None else [float(value) for value in pose.location]
    written = write_pose(pose, options.to, camera=options.camera)
    result = Result()
    result.add("read_as", pose.read_as, "read as", pose.read_as)
    result.add_rotation(pose.rotation)
    result.add("location", location, "location", numbers(location or ()))
    result.add("text", written, f"for {options.to}", written)
    return result


def _pose(text: str, options: Namespace) -> Pose:
    """The pose in another tool's notation, or in steps."""
    read = functools.partial(read_pose, text, camera=options.camera, invert=options.invert)
    try:
        return read(options.tool)
    except NoRotation:
        if options.tool is None:
            try:
                return read("steps")
            except StepError:
                if starts_like_steps(text):
                    raise
        raise


@contextlib.contextmanager
def offering_readings() -> Iterator[None]:
    """Say how to settle ambiguous text in the words of the command line."""
    try:
        yield
    except AmbiguousPose as error:
        width = max(len(name) for name, _ in error.readings)
        choices = "".join(f"\n  --from {name:{width}}  {meaning}" for name, meaning in error.readings)
        raise ExactRotateError(f"the text can be read in more than one way. Choose one:{choices}") from None
