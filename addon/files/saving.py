"""An output and its side files are written under hidden names, and then appear together or not at all."""

import contextlib
import filecmp
import os
import secrets
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Self

from ..core.errors import ExactRotateError


def hidden_name(folder: Path) -> Path:
    return folder / f".exact-rotate-{secrets.token_hex(8)}.tmp"


class Drafts:
    """Whatever was not published is gone after the `with` block. A dry run drafts in a temporary folder.

    `written` holds the files that this run has published for other inputs, which must stay as they are.
    """

    def __init__(self, output: Path, dry_run: bool = False, written: set[Path] | None = None) -> None:
        self.output, self.dry_run = output, dry_run
        self._written = set() if written is None else written
        self._files: dict[Path, Path] = {}  # the draft of each final name
        self._folders: dict[Path, Path] = {}  # for each folder of drafts, the folder that they go to
        self._cleanup = contextlib.ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._cleanup.close()

    def beside(self, path: Path) -> Path:
        """A name for the draft of `path`. Relative paths mean the same from there."""
        self._files[path] = self._new_name(path)
        return self._files[path]

    def folder(self, path: Path) -> Path:
        """For a writer that names its own files: an empty folder, whose contents go to that of `path`."""
        folder = self._new_name(path)
        folder.mkdir()
        self._folders[folder] = path.parent
        return folder

    def publish(self, last_chance: Callable[[], None] = lambda: None) -> None:
        """Give each draft its own name. The output comes last, so that its side files are there before it."""
        drafts = self._all()
        for path, draft in drafts.items():
            self._check(path, draft)
        if self.dry_run:
            return
        moves = [self._ready(drafts[path], path) for path in sorted(drafts, key=self.output.__eq__)]
        last_chance()  # The last moment at which nothing has been written.
        with contextlib.ExitStack() as undo:
            for draft, path in moves[:-1]:
                self._replace_reversibly(draft, path, undo)
            for draft, path in moves[-1:]:
                draft.replace(path)
            undo.pop_all()
        self._written.update(path.resolve() for path in drafts)

    def _all(self) -> dict[Path, Path]:
        drafts = dict(self._files)
        for folder, destination in self._folders.items():
            drafts |= {destination / it.relative_to(folder): it for it in folder.rglob("*") if it.is_file()}
        return drafts

    def _check(self, path: Path, draft: Path) -> None:
        self._require_inside(path)
        if path.is_dir():
            raise ExactRotateError(f"a folder is in the way of {path}; move it, or choose another output")
        if path.resolve() in self._written and not filecmp.cmp(path, draft, shallow=False):
            raise ExactRotateError(
                f"another input has just written a different {path.name} there; give the two separate folders"
            )

    def _require_inside(self, path: Path) -> None:
        if not path.parent.resolve().is_relative_to(self.output.parent.resolve()):
            raise ExactRotateError(
                f"its side file {path} would lie outside the output's folder; "
                "choose an output folder with no links in it"
            )

    def _ready(self, draft: Path, path: Path) -> tuple[Path, Path]:
        """The draft and its final name, once a single rename is all that is left to do."""
        self._make_folder(path.parent)
        if path == self.output and path.is_symlink():
            path = path.resolve()  # which may be on another disk
            draft = Path(shutil.move(draft, self._disposable(path.parent)))
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        return draft, path

    def _replace_reversibly(self, draft: Path, path: Path, undo: contextlib.ExitStack) -> None:
        if os.path.lexists(path):
            old = path.replace(self._disposable(path.parent))
            undo.callback(old.replace, path)
        draft.replace(path)
        undo.callback(path.unlink)

    def _new_name(self, path: Path) -> Path:
        self._require_inside(path)
        if self.dry_run:
            return hidden_name(Path(self._cleanup.enter_context(tempfile.TemporaryDirectory())))
        self._make_folder(path.parent)
        return self._disposable(path.parent)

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


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
