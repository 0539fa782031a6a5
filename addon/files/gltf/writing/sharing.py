"""Which glTF files use a side file. One that another still needs must not be replaced."""

import contextlib
import json
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from .. import uris

_ADDRESS = re.compile(rb'"uri"\s*:\s*("(?!data:)(?:[^"\\]|\\.){1,4096}")')


class Sharing:
    """It knows the inputs of a run, and the files beside each output. They are searched once, if need be."""

    def __init__(self, inputs: Iterable[Path] = ()) -> None:
        self._unsearched = [path for path in inputs if _is_text(path)]
        self._folders: set[Path] = set()
        self._side_files: dict[Path, set[str]] = {}
        self._users: dict[str, set[Path]] = defaultdict(set)

    def add(self, gltf: Path) -> None:
        """It is searched before the next answer, so it may be one that is about to be written."""
        self._unsearched.append(gltf)

    def is_sole_user(self, gltf: Path, side_file: Path) -> bool:
        if gltf.parent not in self._folders:
            self._folders.add(gltf.parent)
            self._unsearched += filter(_is_text, gltf.parent.iterdir())
        for path in {_place_of(path) for path in (gltf, *self._unsearched)}:
            self._search(path)
        self._unsearched.clear()
        return self._users[os.path.realpath(side_file)] == {_place_of(gltf)}

    def _search(self, gltf: Path) -> None:
        for old in self._side_files.get(gltf, ()):
            self._users[old].remove(gltf)
        self._side_files[gltf] = _files_named_by(gltf)
        for new in self._side_files[gltf]:
            self._users[new].add(gltf)


def _is_text(path: Path) -> bool:
    return path.suffix.lower() == ".gltf"


def _place_of(gltf: Path) -> Path:
    """A link to a file is not followed, since its addresses count from the folder that it is in."""
    return gltf.parent.resolve() / gltf.name


def _files_named_by(gltf: Path) -> set[str]:
    """It is not parsed, which is quicker, and works on a damaged file too."""
    found = set()
    with contextlib.suppress(OSError):
        for quoted in _ADDRESS.findall(gltf.read_bytes() if os.path.isfile(gltf) else b""):
            with contextlib.suppress(ValueError):
                if path := uris.file_of(json.loads(quoted), gltf.parent):
                    found.add(os.path.realpath(path))
    return found
