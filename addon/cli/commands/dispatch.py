"""Finds the code that does a job. Blender is loaded only for a job that needs it."""

import contextlib
import importlib.util
import sys
from collections.abc import Iterator

from ...core.errors import ExactRotateError
from ...core.report import Report
from ...files.editing import NeedsBlender
from ...files.saving import NameTaken
from .. import terminal
from ..job import Job
from ..output import Result
from . import direct

NO_BLENDER = (
    "this command needs Blender. Install Exact Rotate with its extra `blender` (Python 3.11 or 3.13), "
    "or install the extension and run `blender --command exact_rotate`"
)
_TRIES = 5  # of a job whose side files other runs keep taking the names of


def run(job: Job) -> None:
    for _ in range(_TRIES - 1):
        with contextlib.suppress(NameTaken):
            return _run(job)
        job.result, job.report = Result(), Report()
    return _run(job)


def _run(job: Job) -> None:
    if editor := direct.editor_of(job):
        try:
            return direct.run(job, editor)
        except NeedsBlender:
            if not _has_blender():
                raise
    if job.options.command != "export-track":
        job.check_output()
    with blender():
        from . import edit, tracks

        return (edit.COMMANDS | tracks.COMMANDS)[job.options.command](job)


def _has_blender() -> bool:
    return sys.modules.get("bpy") is not None or importlib.util.find_spec("bpy") is not None


@contextlib.contextmanager
def blender() -> Iterator[None]:
    """Inside the block, modules that need Blender can be imported and used."""
    if not _has_blender():
        raise ExactRotateError(NO_BLENDER)
    with terminal.quiet_blender():
        import bpy  # noqa: F401  With the wheel, `bmesh` and `mathutils` exist only after this.

        yield
