"""The files that an FBX refers to, which the output must find from its own folder."""

import contextlib
import functools
import os
import posixpath
from pathlib import Path

from ..side_files import SideFiles, files_at
from .document import FbxDocument, FbxObject
from .records import Packed, Record

_RELATIVE = ("RelativeFilename", "RelativeFileName", "RelPath")
_ABSOLUTE = ("FileName", "Filename", "Path")


def carry_textures(document: FbxDocument, source: Path, side_files: SideFiles) -> None:
    """Carry the textures and sounds. An address is rewritten only if it would no longer lead to its file."""
    users = [it for it in document.objects.values() if it.kind in ("Texture", "Video", "Audio")]
    embedded = {address for it in users if _has_content(it) for address in _addresses(it)} - {""}
    folder = _InputFolder(source.parent)
    for user in users:
        relative, absolute = _addresses(user)
        if (relative or absolute) and embedded.isdisjoint((relative, absolute)):
            _carry(user, folder, side_files)
    for cache in document.of_kind("Cache"):  # A vertex cache is several files, so they stay where they are.
        old = _address(cache, ("CacheFileName",))
        if _exists(source.parent, old) and side_files.address(source.parent / old) != posixpath.normpath(old):
            _set_address(cache, ("CacheFileName",), side_files.address(source.parent / old))


class _InputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def find(self, relative: str, absolute: str) -> str | None:
        """The address that leads to a file. Importers try these in turn, and then search for its name."""
        name = posixpath.basename(relative or absolute)
        for address in (relative, absolute, name):
            if _exists(self.path, address):
                return address
        found = self._by_name.get(name.casefold(), [])
        same_path = [it for it in found if it.casefold() == posixpath.normpath(relative).casefold()]
        found = same_path or found
        return found[0] if len(found) == 1 else None

    @functools.cached_property
    def _by_name(self) -> dict[str, list[str]]:
        """The files in it and one level down. A deeper search could take in a whole disk."""
        addresses: dict[str, list[str]] = {}
        with contextlib.suppress(OSError):
            for path in (*self.path.glob("*"), *self.path.glob("*/*")):
                addresses.setdefault(path.name.casefold(), []).append(path.relative_to(self.path).as_posix())
        return addresses


def _carry(user: FbxObject, folder: _InputFolder, side_files: SideFiles) -> None:
    relative, absolute = _addresses(user)
    old = folder.find(relative, absolute)
    if old is None:
        name = posixpath.basename(relative or absolute)
        side_files.missing.append(name.encode(errors="surrogateescape").decode(errors="replace")[:200])
        return
    place = side_files.carry(folder.path / old)
    new = side_files.address(place)
    stays = os.path.isabs(old) and os.path.realpath(place) == os.path.realpath(old)
    if stays or new == posixpath.normpath(old):
        return
    _set_address(user, _RELATIVE, new)
    if not (os.path.isabs(absolute) and _exists(folder.path, absolute)):
        _set_address(user, _ABSOLUTE, new)


def _exists(folder: Path, address: str) -> bool:
    """A path on a network share is never looked up, since a file could name any host."""
    return bool(address) and not address.startswith("//") and bool(files_at(folder / address))


def _has_content(user: FbxObject) -> bool:
    values = user.record.child("Content").values
    contents = (it.data if isinstance(it, Packed) else it for it in values)
    return any(isinstance(it, str | bytes | memoryview) and len(it) for it in contents)


def _addresses(user: FbxObject) -> tuple[str, str]:
    return _address(user, _RELATIVE), _address(user, _ABSOLUTE)


def _holders(user: FbxObject, names: tuple[str, ...]) -> list[Record]:
    """The records and properties of these names that end in an address."""
    records = [user.record.child(name) for name in names]
    rows = [user.properties.rows[name] for name in names if name in user.properties.rows]
    holders = records + [row for row in rows if len(row.values) > 4]
    return [it for it in holders if it.types.endswith("S")]


def _address(user: FbxObject, names: tuple[str, ...]) -> str:
    address = next((str(it.values[-1]) for it in _holders(user, names) if it.values[-1]), "")
    return address.replace("\\", "/").replace("&quot;", '"')


def _set_address(user: FbxObject, names: tuple[str, ...], address: str) -> None:
    for record in _holders(user, names):
        text = address.replace('"', "&quot;") if record.spacing else address
        record.set(len(record.values) - 1, "S", [text])
