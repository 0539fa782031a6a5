"""Where textures, material libraries and buffers go, so that the output finds them and nothing is harmed."""

import filecmp
import itertools
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from ..core.report import Remark, listed
from .paths import folded, is_read_only
from .saving import Drafts

Content = bytes | bytearray | memoryview | Path  # a path stands for what that file holds


class SideFiles:
    """The side files of one output. None is written outside the output's folder."""

    def __init__(self, source: Path | None, drafts: Drafts) -> None:
        self._source, self._drafts, self._folder = source, drafts, drafts.output.parent
        self._carried: dict[Path, Path] = {}
        self._drafted: dict[Path, Path] = {}  # the draft of each side file that is new or replaced
        self._taken = {folded(drafts.output)}
        self.missing: list[str] = []
        if source:
            drafts.sharing.add(source)

    def carry(self, path: Path) -> Path:
        """Where the output will find a side file of the input, unchanged.

        One in or below the input's folder is copied to the same place beside the output. Any other stays
        where it is: an address could name any file on this machine, which must not end up in a build.
        """
        name = self.name_of(path)
        if not os.path.isfile(path):
            self.missing.append(path.name)
            return self._folder / name if name else path
        if name and path not in self._carried:
            self._carried[path] = self.place(name, path)
        return self._carried.get(path, path)

    def place(self, name: Path, content: Content) -> Path:
        """Draft a file under `name` in the output's folder or, if that is taken, under a numbered name.

        A file is replaced only if the output's own earlier version is its sole user.
        """
        if ".." in name.parts or not self._drafts.can_hold(self._folder / name):
            name = Path(name.name)
        names = _numbered(self._folder / name)
        path = next(it for it in names if self._will_hold(it, content) or self._is_available(it))
        if not self._will_hold(path, content):
            draft = self._drafted[path] = self._drafts.beside(path, is_new=not os.path.lexists(path))
            shutil.copyfile(content, draft) if isinstance(content, Path) else draft.write_bytes(content)
        self._taken.add(folded(path))
        return path

    def name_of(self, path: Path) -> Path | None:
        """Its path from the input's folder, unless it lies outside, or is a link that leads outside."""
        if self._source is None:
            return None
        folder, path = Path(os.path.normpath(self._source.parent)), Path(os.path.normpath(path))
        is_inside = path.is_relative_to(folder) and _real(path).is_relative_to(_real(folder))
        return path.relative_to(folder) if is_inside else None

    def address(self, path: Path, start: Path | None = None) -> str:
        """How the output, or a side file in the folder `start`, refers to `path`."""
        start = start or self._folder
        if not path.is_relative_to(start):  # The system follows a link before it goes up from it.
            path, start = _real(path.parent) / path.name, _real(start)
        try:
            return Path(os.path.relpath(path, start)).as_posix()
        except ValueError:  # It is on another drive.
            return path.as_posix()

    def notes(self) -> list[Remark]:
        reason = f"it names files that the input lacks too: {listed(sorted(set(self.missing)))}"
        return [Remark(self._drafts.output.name, "missing-files", reason)] if self.missing else []

    def _will_hold(self, path: Path, content: Content) -> bool:
        """Whether this content is at `path` once the drafts are published."""
        file = self._drafted.get(path, path)
        if path == self._drafts.output or not os.path.isfile(file):
            return False
        if isinstance(content, Path):
            return file.samefile(content) or filecmp.cmp(file, content, shallow=False)
        return file.stat().st_size == len(content) and file.read_bytes() == content

    def _is_available(self, path: Path) -> bool:
        if folded(path) in self._taken:
            return False
        if not os.path.lexists(path):
            return True
        is_plain = os.path.isfile(path) and not path.is_symlink() and not is_read_only(path)
        return is_plain and self._drafts.sharing.is_sole_user(self._drafts.output, path)


def _numbered(path: Path) -> Iterator[Path]:
    yield path
    for number in itertools.count(1):
        yield path.with_name(f"{path.stem}-{number}{path.suffix}")


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))
