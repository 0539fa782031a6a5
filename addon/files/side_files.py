"""Where textures, material libraries and buffers go, so that the output finds them and nothing is harmed."""

import filecmp
import glob
import itertools
import os
import re
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..core.report import Remark, listed
from .paths import folded, is_read_only
from .saving import Drafts

Content = bytes | bytearray | memoryview | Path  # a path stands for what that file holds

# A tiled texture is one file for each tile. Its address has a token where their names differ.
_TILE_TOKEN = re.compile("<UDIM>|<UVTILE>")
_TILE_NAMES = {"<UDIM>": r"[12]\d{3}", "<UVTILE>": r"u\d+_v\d+"}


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
        name, files = self.name_of(path), files_at(path)
        if not files:
            self.missing.append(path.name)
            return self._folder / name if name else path
        if name and path not in self._carried and all(map(self.name_of, files.values())):
            self._carried[path] = self._place_together(name, files)
        return self._carried.get(path, path)

    def carry_address(self, address: bytes, old_folder: Path, new_folder: Path) -> bytes:
        """Carry the file that an OBJ's library or a PLY names, and return its address from the new folder."""
        target = self.carry(old_folder / path_of(address, old_folder))
        return self.redirected(address, old_folder, new_folder, target)

    def redirected(self, address: bytes, old_folder: Path, new_folder: Path, target: Path) -> bytes:
        """The address of `target` from the new folder. The old one stays if it leads there or nowhere."""
        path = path_of(address, old_folder)
        if _real(new_folder / path) == _real(target) or not files_at(old_folder / path):
            return address
        new = self.address(target, new_folder).encode(errors="surrogateescape")
        return b'"%b"' % new if address.startswith(b'"') else new

    def place(self, name: Path, content: Content) -> Path:
        """Draft a file under `name` in the output's folder or, if that is taken, under a numbered name.

        A file is replaced only if the output's own earlier version is its sole user.
        """
        return self._place_together(name, {"": content})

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

    def _place_together(self, name: Path, tiles: Mapping[str, Content]) -> Path:
        """All tiles of a texture share one address, so if the name of one is taken, all get a number."""
        if ".." in name.parts or not self._drafts.can_hold(self._folder / name):
            name = Path(name.name)
        for place in _numbered(self._folder / name):
            files = {_tile_path(place, tile): content for tile, content in tiles.items()}
            if all(
                self._will_hold(path, content) or self._is_available(path) for path, content in files.items()
            ):
                break
        for path, content in files.items():
            if not self._will_hold(path, content):
                self._draft(path, content)
            self._taken.add(folded(path))
        return place

    def _draft(self, path: Path, content: Content) -> None:
        draft = self._drafted[path] = self._drafts.beside(path, is_new=not os.path.lexists(path))
        if isinstance(content, Path):
            shutil.copyfile(content, draft)
        else:
            draft.write_bytes(content)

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


def files_at(path: Path) -> dict[str, Path]:
    """The files of a tiled texture by tile, such as "1001". Any other file that exists is under ""."""
    if os.path.isfile(path):
        return {"": path}
    token = _TILE_TOKEN.search(path.name)
    if token is None or "\0" in str(path):
        return {}
    start, end = path.name[: token.start()], path.name[token.end() :]
    tiles = {}
    for name in sorted(glob.glob(f"{glob.escape(start)}*{glob.escape(end)}", root_dir=path.parent)):
        tile = name.removeprefix(start).removesuffix(end)
        if re.fullmatch(_TILE_NAMES[token[0]], tile) and os.path.isfile(path.parent / name):
            tiles[tile] = path.parent / name
    return tiles


def path_of(address: bytes, folder: Path) -> Path:
    """The path from `folder` that an OBJ or a PLY means: the first reading that exists, or the plain one."""
    address = address.strip().strip(b'"').replace(b"\\", b"/")
    # Older programs on Windows write the code page, and a path may be of another computer.
    paths = [Path(address.decode(encoding, "surrogateescape")) for encoding in ("utf-8", "cp1252")]
    candidates = [*paths, *(Path(path.name) for path in paths)]
    found = (path for path in candidates if files_at(folder / path))
    return next(found, Path(address.decode(errors="replace")))


def _tile_path(path: Path, tile: str) -> Path:
    return path.with_name(_TILE_TOKEN.sub(tile, path.name, count=1)) if tile else path


def _numbered(path: Path) -> Iterator[Path]:
    yield path
    for number in itertools.count(1):
        yield path.with_name(f"{path.stem}-{number}{path.suffix}")


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))
