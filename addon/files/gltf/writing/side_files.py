"""Names for the buffers and images that lie beside an output.

Each is inside the output's folder, whatever address the input gave it. The only file that is ever replaced is
a buffer of the output's own earlier version, and only if no other glTF is known to use it.
"""

import filecmp
import itertools
import os
import unicodedata
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from .. import uris
from ..glb import Bytes
from .embedding import image_type
from .sharing import Sharing


class SideFiles:
    def __init__(self, source: Path, output: Path, sharing: Sharing) -> None:
        self.contents: dict[Path, Bytes | Path] = {}  # what is to be written, or copied from where
        self.missing: list[str] = []  # addresses that led nowhere in the input either
        self._source, self._output, self._folder = source, output, output.parent
        self._in_place = source.resolve() == output.resolve()
        self._sharing = sharing
        sharing.add(source)
        self._taken = {_folded(output)}
        self._replaced: set[str] = set()
        self._copied: dict[Path, Path] = {}

    def for_buffer(self, data: Bytes, uri: str | None) -> str:
        """Its address in the output. An output with a new name gets buffers of that name."""
        if uri and self._in_place and self._keeps(uri, data):
            return uri
        own_name = self._name_inside(uri) if uri and self._source.stem == self._output.stem else None
        names = itertools.chain([own_name] if own_name else [], _numbered(Path(f"{self._output.stem}.bin")))
        name = self._place(data, names, may_replace=True)
        return _address(name, uri)

    def for_file(self, uri: str) -> str:
        """The address in the output of an image, or of another file that is never changed."""
        path = uris.file_of(uri, self._source.parent)
        if path is None:
            return uri
        if not os.path.isfile(path):
            self.missing.append(uri)
            return uri
        if self._keeps(uri, path):
            return uri
        real = path.resolve()
        if not real.is_relative_to(self._source.parent.resolve()) and not image_type(path):
            # An address could name any file on this machine, which must not end up in a build.
            return uris.of_path(Path(os.path.relpath(real, self._folder.resolve())))
        if real not in self._copied:
            own_name = self._name_inside(uri)
            names = itertools.chain([own_name] if own_name else [], _numbered(Path(path.name)))
            self._copied[real] = self._place(path, names, may_replace=False)
        return _address(self._copied[real], uri)

    def _keeps(self, uri: str, content: Bytes | Path) -> bool:
        """Whether the address leads to this content from the output too. If so, that file is to stay."""
        path = uris.file_of(uri, self._folder)
        if path is None or not _holds(path, content) or _folded(path) in self._replaced:
            return False
        self._taken.add(_folded(path))
        return True

    def _name_inside(self, uri: str) -> Path | None:
        """The path that an address gives, if it stays within the folder."""
        path = uris.file_of(uri, self._source.parent)
        if path is None or not path.is_relative_to(self._source.parent):
            return None
        name = path.relative_to(self._source.parent)
        return None if ".." in name.parts else name

    def _place(self, content: Bytes | Path, names: Iterator[Path], may_replace: bool) -> Path:
        """Take the first name that is free, or has this content already."""
        while True:
            path = self._folder / (name := next(names))
            if _folded(path) in self._taken or not self._is_reachable(path):
                continue
            if not _holds(path, content):
                if os.path.lexists(path) and not (may_replace and self._is_replaceable(path)):
                    continue
                self.contents[path] = content
                self._replaced.add(_folded(path))
            self._taken.add(_folded(path))
            return name

    def _is_reachable(self, path: Path) -> bool:
        """No link leads out of the folder on the way, and no file stands where a folder is needed."""
        between = [folder for folder in path.parents if self._folder in folder.parents]
        if any(os.path.lexists(it) and not os.path.isdir(it) for it in between):
            return False
        return path.parent.resolve().is_relative_to(self._folder.resolve())

    def _is_replaceable(self, path: Path) -> bool:
        return os.path.isfile(path) and self._sharing.is_sole_user(self._output, path)


def _address(name: Path, old: str | None) -> str:
    """The old one as it was spelled, if it says just that."""
    return old if old and PurePosixPath(unquote(old)).parts == name.parts else uris.of_path(name)


def _numbered(name: Path) -> Iterator[Path]:
    yield name
    for number in itertools.count(1):
        yield name.with_name(f"{name.stem}-{number}{name.suffix}")


def _folded(path: Path) -> str:
    """Windows and macOS take names that differ in case or in Unicode form for one."""
    return unicodedata.normalize("NFC", os.path.realpath(path)).casefold()


def _holds(path: Path, content: Bytes | Path) -> bool:
    if not os.path.isfile(path):
        return False
    if isinstance(content, Path):
        return path.samefile(content) or filecmp.cmp(path, content, shallow=False)
    return path.stat().st_size == len(content) and path.read_bytes() == content
