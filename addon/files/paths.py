"""The names of inputs and outputs, and what can be refused before any work is done."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from ..core.errors import ExactRotateError
from . import saving as drafts
from .damage import damaged_file

GLTF = (".glb", ".gltf")
WRITABLE = (".blend", *GLTF, ".fbx", ".obj", ".stl", ".ply", ".bvh")
READABLE = (*WRITABLE, ".usd", ".usda", ".usdc", ".usdz")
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


def check_output(path: Path, suffixes: tuple[str, ...] = ()) -> None:
    """Refuse before the work what would fail after it. With no `suffixes`, any name will do."""
    with explained(f"cannot write {path}"):
        if path.is_dir():
            raise ExactRotateError("it is a folder; add a file name")
        if suffixes and path.suffix.lower() not in suffixes:
            raise ExactRotateError(
                f"its name gives the format, so it must end in one of {', '.join(suffixes)}"
            )
        if not path.parent.is_dir():
            raise ExactRotateError(f"there is no folder {path.parent}; make it first")
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            problem = "it is read-only" if path.is_file() else "it is not a regular file"
            raise ExactRotateError(f"{problem}; choose another name")
        # On Windows, `tempfile` would try name after name for hours in a folder that denies writing.
        probe = drafts.hidden_name(path.parent)
        probe.touch(exist_ok=False)
        probe.unlink()


@contextlib.contextmanager
def explained(action: str) -> Iterator[None]:
    """Give the system's refusals and our own one form."""
    try:
        yield
    except OSError as error:
        raise ExactRotateError(f"{action}: {error.strerror or error}") from None
    except ExactRotateError as error:
        raise ExactRotateError(f"{action}: {error}") from None
