"""Finds the code that does a job. Blender is loaded only for a job that needs it."""

import contextlib
import importlib.util
import sys
from collections.abc import Iterator

from ...core.errors import ExactRotateError
from ...files import paths
from .. import terminal
from ..job import Job
from . import lossless

NO_BLENDER = (
    "this command needs Blender. Install Exact Rotate with its extra `blender` (Python 3.11 or 3.13), "
    "or install the extension and run `blender --command exact_rotate`"
)


def run(job: Job) -> None:
    writes_scene = job.options.command != "export-track"
    has_folder = job.options.output_dir is None or job.output.parent.is_dir()  # --output-dir makes its own.
    if writes_scene and has_folder:
        paths.check_output(job.output, paths.WRITABLE)
    if lossless.qualifies(job):
        lossless.run(job)
        return
    with blender():
        from . import edit, tracks

        (edit.COMMANDS | tracks.COMMANDS)[job.options.command](job)


@contextlib.contextmanager
def blender() -> Iterator[None]:
    """Inside the block, modules that need Blender can be imported and used."""
    if "bpy" not in sys.modules and importlib.util.find_spec("bpy") is None:
        raise ExactRotateError(NO_BLENDER)
    with terminal.quiet_blender():
        import bpy  # noqa: F401  With the wheel, `bmesh` and `mathutils` exist only after this.

        yield
