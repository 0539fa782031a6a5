"""Opening a scene without running its scripts, and saving it whole or not at all."""

import contextlib
import errno
import io
import os
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

import addon_utils
import bpy

from ..core.errors import ExactRotateError
from ..scene.report import Remark, listed
from . import drafts, signals, terminal

_GLTF = (".glb", ".gltf")

# Blender's words for a file that it cannot read, and what lies behind them.
_CAUSES = {
    "Missing DNA block": "it is cut off or damaged",
    "format is not supported": "it is not a .blend, .glb or .gltf file, or it is cut off",
    "not a blend file": "it is in the format of a newer Blender, or damaged",
}

_NO_ROOM = "the disk is full, or a quota or a limit on file size is reached"
# After a write that stops short, Blender gives no cause, or that of some earlier system call.
_SIGNS_OF_NO_ROOM = (
    *map(os.strerror, (errno.ENOSPC, errno.EFBIG, errno.ENOENT)),
    "Failed to write blendfile",
)


def absolute(name: str) -> Path:
    """The path with its links kept, because Blender reckons relative paths from a file's name as given."""
    if "\0" in name:
        raise ExactRotateError(f"the file name {name!r} holds a null character")
    path = Path(os.path.expanduser(name))
    # Blender would read these two differently from the operating system.
    if ".." in path.parts or path.anchor == "//":
        with _explained(f"cannot find {path}"):
            return path.parent.resolve() / path.name
    return path.absolute()


def check_output(path: Path) -> None:
    """Refuse before the work what would fail after it."""
    with _explained(f"cannot write {path}"):
        if path.is_dir():
            raise ExactRotateError("it is a folder")
        if path.suffix.lower() != ".blend":
            raise ExactRotateError("the output is a Blender file, so its name must end in .blend")
        if not path.parent.is_dir():
            raise ExactRotateError(f"there is no folder {path.parent}")
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise ExactRotateError("it is read-only" if path.is_file() else "it is not a regular file")
        # On Windows, `tempfile` would try name after name for hours in a folder that denies writing.
        with drafts.beside(path) as probe:
            probe.touch(exist_ok=False)


def load(source: Path | None, output: Path) -> list[Remark]:
    """Make `source`, or Blender's default scene, the open file. Returns the warnings."""
    if source is None:
        bpy.ops.wm.read_homefile(use_factory_startup=True)
        return []
    with _explained(f"cannot open {source}"), terminal.activity("Opening"):
        _check_input(source)
        if source.suffix.lower() in _GLTF:
            _import_gltf(source)
            return []
        # Without the file's own interface, the output would lose its workspaces and its active scene.
        bpy.ops.wm.open_mainfile(filepath=str(source), load_ui=True, use_scripts=False)
    if bpy.app.autoexec_fail:
        terminal.say("note", "scripts in the file, Python drivers among them, are kept but were not run")
    if missing := [library.filepath for library in bpy.data.libraries if library.is_missing]:
        terminal.say("note", f"linked files were not found, and stay linked: {listed(missing)}")
    return _version_warnings(source, output)


def save(path: Path) -> None:
    signals.defer()
    # Beside its final name, the draft has the same relative paths and can be renamed in one step.
    with _explained(f"cannot write {path}"), terminal.activity("Saving"), drafts.beside(path) as draft:
        _write(draft)
        if path.is_symlink():
            with drafts.beside(path.resolve()) as beside_target:  # which may be on another disk
                shutil.move(draft, beside_target)
                drafts.publish(beside_target, path.resolve())
        else:
            drafts.publish(draft, path)


def _write(draft: Path) -> None:
    try:
        bpy.ops.wm.save_as_mainfile(filepath=str(draft), copy=True, relative_remap=True)
    except RuntimeError as error:
        if _last_words(error).endswith(_SIGNS_OF_NO_ROOM) and draft.parent.is_dir():
            raise ExactRotateError(_NO_ROOM) from None
        raise
    if drafts.is_cut_off(draft):
        raise ExactRotateError(_NO_ROOM)


def _check_input(path: Path) -> None:
    if path.is_dir():
        raise ExactRotateError("it is a folder")
    if path.exists() and not path.is_file():
        raise ExactRotateError("it is not a regular file")
    with path.open("rb") as file:
        if not file.read(1):
            raise ExactRotateError("it is empty")


def _import_gltf(path: Path) -> None:
    bpy.ops.wm.read_homefile(use_factory_startup=True, use_empty=True)
    if "gltf" not in dir(bpy.ops.import_scene):
        # It needs an entry in the preferences, which a run with no window never saves.
        addon_utils.enable("io_scene_gltf2", default_set=True)
    try:
        with contextlib.redirect_stderr(io.StringIO()):  # On a damaged file it prints a traceback.
            # A bone shape would be a hidden object that the file never had, and would shift the median.
            bpy.ops.import_scene.gltf(filepath=str(path), disable_bone_shape=True)
    except RuntimeError as error:
        raise ExactRotateError(f"Blender's glTF importer says: {_last_words(error)}") from None


def _version_warnings(source: Path, output: Path) -> list[Remark]:
    theirs, ours = tuple(bpy.data.version), tuple(bpy.app.version_file)
    if theirs[:2] < ours[:2]:
        terminal.say(
            "note",
            f"{source.name} is from Blender {_release(theirs)}, "
            f"which may not open what Blender {_release(ours)} saves",
        )
    if theirs <= ours:
        return []
    reason = f"it is from a newer Blender ({_release(theirs)}), so {bpy.app.version_string} may lose data"
    if output.exists() and output.samefile(source):
        raise ExactRotateError(f"will not overwrite {source}: {reason}. Choose another --output")
    return [Remark(source.name, "newer-file", reason)]


def _release(version: Sequence[int]) -> str:
    return f"{version[0]}.{version[1]}"


@contextlib.contextmanager
def _explained(action: str) -> Iterator[None]:
    """Give the system's, Blender's and our own refusals one form."""
    try:
        yield
    except OSError as error:
        raise ExactRotateError(f"{action}: {error.strerror or error}") from None
    except ExactRotateError as error:
        raise ExactRotateError(f"{action}: {error}") from None
    except RuntimeError as error:  # from one of Blender's operators
        words = _last_words(error)
        cause = next((cause for sign, cause in _CAUSES.items() if sign in words), words)
        raise ExactRotateError(f"{action}: {cause}") from None


def _last_words(error: Exception) -> str:
    """The cause in an operator's error, which may hold a whole traceback."""
    lines = [line for line in str(error).splitlines() if line and not line.startswith("Location:")]
    return lines[-1].removeprefix("Error: ") if lines else type(error).__name__
