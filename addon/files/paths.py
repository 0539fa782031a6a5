"""The names of inputs and outputs, and what can be refused before any work is done."""

import contextlib
import os
import secrets
import stat
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from ..core.errors import ExactRotateError
from .damage import damaged_file

GLTF = (".glb", ".gltf")
WRITABLE = (".blend", *GLTF, ".fbx", ".obj", ".stl", ".ply", ".bvh")  # from a scene in Blender
READABLE = (*WRITABLE, ".vrm", ".usd", ".usda", ".usdc", ".usdz")
_LFS_POINTER = b"version https://git-lfs"


def absolute(name: str) -> Path:
    """The path with its links kept, because Blender reckons relative paths from a file's name as given."""
    if "\0" in name:
        raise ExactRotateError(f"the file name {name!r} holds a null character; remove it")
    path = Path(os.path.expanduser(name))
    # Blender would read these two differently from the operating system.
    if ".." in path.parts or path.anchor == "//":
        with explained(f"cannot find {path}"):
            return path.parent.resolve() / path.name
    return path.absolute()


def folded(path: Path) -> str:
    """A key to compare paths by, since Windows and macOS ignore case and Unicode form."""
    return unicodedata.normalize("NFC", os.path.realpath(path)).casefold()


def hidden_name(folder: Path) -> Path:
    return folder / f".exact-rotate-{secrets.token_hex(8)}.tmp"


def check_input(path: Path) -> None:
    if path.is_dir():
        raise ExactRotateError("it is a folder; use --output-dir to work on all of its files")
    if path.exists() and not path.is_file():
        raise ExactRotateError("it is not a regular file; check the path")
    with path.open("rb") as file:
        start = file.read(len(_LFS_POINTER))
    if not start:
        raise damaged_file("it is empty")
    if start == _LFS_POINTER:
        raise ExactRotateError("it is a Git LFS pointer and not the file itself; run `git lfs pull`")


def check_output(path: Path, needs_folder: bool = True) -> None:
    """Refuse before the work what would fail after it."""
    with explained(f"cannot write {path}"):
        require_replaceable(path, "it")
        if not path.parent.is_dir():
            if not needs_folder:
                return
            raise ExactRotateError(f"there is no folder {path.parent}; make it first")
        # On Windows, `tempfile` would try name after name for hours in a folder that denies writing.
        probe = hidden_name(path.parent)
        probe.touch(exist_ok=False)
        probe.unlink()


def unknown_format(output: Path) -> ExactRotateError:
    return ExactRotateError(
        f"cannot write {output}: its name gives the format, so it must end in one of {', '.join(WRITABLE)}"
    )


def require_replaceable(path: Path, subject: str) -> None:
    """`subject` is what the message calls the file."""
    if path.is_dir():
        raise ExactRotateError(f"{subject} is a folder; choose a file's name")
    if path.exists() and not path.is_file():
        raise ExactRotateError(f"{subject} is not a regular file; choose another name")
    if path.exists() and is_read_only(path):
        raise ExactRotateError(f"{subject} is read-only; choose another name")


def is_read_only(path: Path) -> bool:
    """The flag counts for an administrator too, since builds often run as one."""
    write_flags = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
    return not (path.stat().st_mode & write_flags and os.access(path, os.W_OK))


@contextlib.contextmanager
def explained(action: str) -> Iterator[None]:
    """Put `action` before the message of an OSError or a refusal. A refusal keeps its class."""
    try:
        yield
    except OSError as error:
        raise ExactRotateError(f"{action}: {error.strerror or error}") from None
    except ExactRotateError as error:
        error.args = (f"{action}: {error}",)
        raise
