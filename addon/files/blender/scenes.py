"""Opening a scene without running its scripts, and saving it whole or not at all."""

import contextlib
import errno
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import bpy

from ...cli import terminal
from ...core.errors import ExactRotateError
from ...core.report import Remark, Report, add_remarks, listed
from .. import blender as interchange
from .. import paths
from ..saving import Drafts
from . import compressed
from .operators import last_words

# Blender's words for a file that it cannot read, and what lies behind them.
_CAUSES = {
    "Missing DNA block": "it is cut off or damaged; copy the file again, or use its .blend1 backup",
    "format is not supported": f"it is cut off, or it is none of these: {', '.join(paths.READABLE)}; "
    "export it again in one of them",
    "not a blend file": "it is in the format of a newer Blender, or damaged; try a newer Blender",
}

_NO_ROOM = "the disk is full, or a quota or a limit on file size is reached; make room"
# After a write that stops short, Blender gives no cause, or that of some earlier system call.
_SIGNS_OF_NO_ROOM = (
    *map(os.strerror, (errno.ENOSPC, errno.EFBIG, errno.ENOENT)),
    "Failed to write blendfile",
)


@dataclass
class Opened:
    """What is known of the open file, for the report and for writing it back."""

    warnings: list[Remark] = field(default_factory=list)
    notes: list[Remark] = field(default_factory=list)
    source: interchange.Source = field(default_factory=interchange.Source)


def load(source: Path | None, output: Path | None) -> Opened:
    """Make `source`, or Blender's default scene, the open file. `inspect` has no `output`."""
    if source is None:
        bpy.ops.wm.read_homefile(use_factory_startup=True)
        return Opened()
    with paths.explained(f"cannot open {source}"), _blender_explained(), terminal.activity("Opening"):
        paths.check_input(source)
        if row := interchange.format_of(source):
            imported, report = interchange.load(source, row, output), Report()
            add_remarks(report, imported.remarks)
            return Opened(report.warnings, report.notes, imported)
        # Without the file's own interface, the output would lose its workspaces and its active scene.
        bpy.ops.wm.open_mainfile(filepath=str(source), load_ui=True, use_scripts=False)
    if bpy.app.autoexec_fail:
        terminal.say("note", "scripts in the file, Python drivers among them, are kept but were not run")
    if missing := [library.filepath for library in bpy.data.libraries if library.is_missing]:
        terminal.say("note", f"linked files were not found, and stay linked: {listed(missing)}")
    return Opened(_version_warnings(source, output), source=interchange.Source(source))


def write(output: Path, opened: Opened, drafts: Drafts) -> list[Remark]:
    """Draft the open scene as `output`. Returns what the format lost. The scene may be gone afterwards."""
    if row := interchange.format_of(output):
        with _blender_explained():
            return interchange.write(output, row, opened.source, drafts)
    if not drafts.dry_run:
        with _blender_explained():
            _write(drafts.beside(output))
    return []


def _write(draft: Path) -> None:
    try:
        bpy.ops.wm.save_as_mainfile(filepath=str(draft), copy=True, relative_remap=True)
    except RuntimeError as error:
        if last_words(error).endswith(_SIGNS_OF_NO_ROOM) and draft.parent.is_dir():
            raise ExactRotateError(_NO_ROOM) from None
        raise
    if compressed.is_cut_off(draft):
        raise ExactRotateError(_NO_ROOM)


def _version_warnings(source: Path, output: Path | None) -> list[Remark]:
    theirs, ours = tuple(bpy.data.version), tuple(bpy.app.version_file)
    if theirs[:2] < ours[:2] and output and output.suffix.lower() == ".blend":
        terminal.say(
            "note",
            f"{source.name} is from Blender {_release(theirs)}, "
            f"which may not open what Blender {_release(ours)} saves",
        )
    if theirs <= ours:
        return []
    reason = f"it is from a newer Blender ({_release(theirs)}), so {bpy.app.version_string} may lose data"
    if output and output.exists() and output.samefile(source):
        raise ExactRotateError(f"will not overwrite {source}: {reason}. Choose another --output")
    return [Remark(source.name, "newer-file", reason)]


def _release(version: Sequence[int]) -> str:
    return f"{version[0]}.{version[1]}"


@contextlib.contextmanager
def _blender_explained() -> Iterator[None]:
    """Make a refusal of the error of one of Blender's operators."""
    try:
        yield
    except RuntimeError as error:
        words = last_words(error)
        cause = next((cause for sign, cause in _CAUSES.items() if sign in words), words)
        raise ExactRotateError(cause) from None
