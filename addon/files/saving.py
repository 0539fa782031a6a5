"""The one way to save: files are written under hidden names, and then appear together or not at all."""

import contextlib
import filecmp
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Self

from ..core.errors import ExactRotateError
from .paths import hidden_name, require_replaceable
from .sharing import Sharing


class NameTaken(ExactRotateError):
    """Another run took the name of a new file while this one worked. A second try finds a free name."""


class Drafts:
    """The files of one output. Whatever was not published is gone after the `with` block.

    A dry run drafts in a temporary folder. `sharing` knows which models of the run use which side files.
    """

    def __init__(self, output: Path, dry_run: bool = False, sharing: Sharing | None = None) -> None:
        self.output, self.dry_run = output, dry_run
        self.sharing = sharing or Sharing()
        self._drafts: dict[Path, Path] = {}  # by the name that each is to get
        self._new: set[Path] = set()
        self._removed: list[Path] = []
        self._cleanup = contextlib.ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._cleanup.close()

    def beside(self, path: Path, is_new: bool = False) -> Path:
        """A name for the draft of `path`. Relative paths mean the same from there.

        The draft replaces a file of that name, unless it `is_new`. Side files are for `SideFiles` to place.
        """
        if not self.can_hold(path):
            raise ExactRotateError(
                f"{path} would lie outside the output's folder, or a file is in the way of its folder; "
                "choose another output"
            )
        if is_new:
            self._new.add(path)
        else:
            require_replaceable(path, path.name)
        if self.dry_run:
            self._drafts[path] = hidden_name(Path(self._cleanup.enter_context(tempfile.TemporaryDirectory())))
        else:
            self._make_folder(path.parent)
            self._drafts[path] = self._disposable(path.parent)
        return self._drafts[path]

    def remove(self, path: Path) -> None:
        """Delete a file when the drafts are published."""
        require_replaceable(path, path.name)
        self._removed.append(path)

    def can_hold(self, path: Path) -> bool:
        """Whether no link leads out of the output's folder, and no file stands where a folder is needed."""
        if any(os.path.lexists(folder) and not os.path.isdir(folder) for folder in path.parents):
            return False
        homes = self.output.parent, self.output  # A COLMAP model is itself a folder.
        return any(path.parent.resolve().is_relative_to(home.resolve()) for home in homes)

    def publish(self, last_chance: Callable[[], None] = lambda: None) -> None:
        """Give each draft its name. `last_chance` may raise, just before the first file changes."""
        if self.dry_run:
            return
        # The output comes last, so that its side files are there before it.
        names = sorted(self._drafts, key=lambda path: (path not in self._new, path == self.output))
        moves = [self._ready(path) for path in names]
        last_chance()
        old_files: list[Path] = []
        with contextlib.ExitStack() as undo:
            for path in self._removed:
                old_files += _set_aside(path, undo)
            for draft, path in moves:
                if path in self._new:
                    _add(draft, path, undo)
                    continue
                if path != moves[-1][1]:  # The last rename is never undone, so it can be atomic.
                    old_files += _set_aside(path, undo)
                draft.replace(path)
                undo.callback(_remove, path)
            undo.pop_all()
        for old in old_files:
            _remove(old)
        self.sharing.add(self.output)

    def _ready(self, path: Path) -> tuple[Path, Path]:
        """The draft and its final name, once a single rename is all that is left to do."""
        draft = self._drafts[path]
        if path not in self._new and path.is_symlink():
            path = path.resolve()  # Writing through a link keeps the link. Its file may be on another disk.
            draft = Path(shutil.move(draft, self._disposable(path.parent)))
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        return draft, path

    def _disposable(self, folder: Path) -> Path:
        name = hidden_name(folder)
        self._cleanup.callback(_remove, name)
        self._cleanup.callback(_remove, Path(f"{name}@"))  # Blender's own draft, which it leaves if it fails
        return name

    def _make_folder(self, folder: Path) -> None:
        if not folder.is_dir():
            self._make_folder(folder.parent)
            folder.mkdir(exist_ok=True)
            self._cleanup.callback(_remove_if_empty, folder)


def _set_aside(path: Path, undo: contextlib.ExitStack) -> list[Path]:
    """Give the file a hidden name. Returns a list of that name, or an empty one if there is no file."""
    if not os.path.lexists(path):
        return []
    old = path.replace(hidden_name(path.parent))
    undo.callback(old.replace, path)
    return [old]


def _add(draft: Path, path: Path, undo: contextlib.ExitStack) -> None:
    """A rename would replace what another run has put there meanwhile, so the name is reserved first."""
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        if os.path.isfile(path) and filecmp.cmp(path, draft, shallow=False):
            return
        raise NameTaken(f"another run has just written a different {path.name} there; try again") from None
    undo.callback(_remove, path)
    draft.replace(path)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
