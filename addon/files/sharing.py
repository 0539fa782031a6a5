"""Which models use a side file. One that another model still needs must not be replaced."""

import contextlib
import json
import mmap
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from urllib.parse import unquote

_JSON_TEXT = rb'\s*:\s*"(?!data:)((?:[^"\\]|\\.){1,4096})"'
# For each kind of model: the kind of side file that is rewritten with it, and how it names one.
_REFERENCES = {
    **dict.fromkeys((".gltf", ".glb", ".vrm"), (".bin", re.compile(rb'"uri"' + _JSON_TEXT))),
    ".obj": (".mtl", re.compile(rb"mtllib[ \t]+([^\r\n]{1,4096})")),
    ".json": (".ply", re.compile(rb'"ply_file_path"' + _JSON_TEXT)),
}
_SIDE_FILES = {kind for kind, _ in _REFERENCES.values()}


class Sharing:
    """Finds the users of a side file among a run's files and the models near each output, on demand."""

    def __init__(self, inputs: Iterable[Path] = (), outputs: Iterable[Path] = ()) -> None:
        self.outputs = frozenset(path.resolve() for path in outputs)
        self._unsearched: dict[str, set[Path]] = defaultdict(set)  # by the kind of their side files
        self._listed: set[Path] = set()
        self._listed_with_subfolders: set[Path] = set()
        self._side_files: dict[Path, set[str]] = {}
        self._users: dict[str, set[Path]] = defaultdict(set)
        for path in inputs:
            self.add(path)
            self._users[os.path.realpath(path)].add(path)  # A point cloud may be an input in its own right.

    def add(self, model: Path) -> None:
        """Have a model searched, or searched again, before the next answer."""
        if model.suffix.lower() in _REFERENCES:
            kind, _ = _REFERENCES[model.suffix.lower()]
            self._unsearched[kind].add(_place_of(model))

    def is_sole_user(self, model: Path, side_file: Path) -> bool:
        """Always false for a texture, since files that we cannot search may use it."""
        kind = side_file.suffix.lower()
        if kind not in _SIDE_FILES:
            return False
        folder = model.parent.resolve()
        self._add_folder_and_subfolders(folder)
        self._add_folder_and_subfolders(folder.parent)
        self.add(model)
        for path in self._unsearched.pop(kind, ()):
            self._search(path)
        return self._users[os.path.realpath(side_file)] == {_place_of(model)}

    def _add_folder_and_subfolders(self, top: Path) -> None:
        if top in self._listed_with_subfolders:
            return
        self._listed_with_subfolders.add(top)
        for folder in {top, *filter(os.path.isdir, _contents(top))} - self._listed:
            self._listed.add(folder)
            for path in _contents(folder):
                self.add(path)

    def _search(self, model: Path) -> None:
        for old in self._side_files.get(model, ()):
            self._users[old].remove(model)
        self._side_files[model] = {os.path.realpath(model.parent / name) for name in _names_in(model)}
        for new in self._side_files[model]:
            self._users[new].add(model)


def _contents(folder: Path) -> list[Path]:
    with contextlib.suppress(OSError):
        return list(folder.iterdir())
    return []


def _place_of(model: Path) -> Path:
    """A link to a file is not followed, since its addresses count from the folder that it is in."""
    return model.parent.resolve() / model.name


def _names_in(model: Path) -> Iterator[str]:
    """Every name that an address in it may stand for. A pattern finds them, even in a damaged file."""
    if not os.path.isfile(model):
        return
    _, pattern = _REFERENCES[model.suffix.lower()]
    addresses = []
    with (
        contextlib.suppress(OSError, ValueError),
        model.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
    ):
        addresses = pattern.findall(content)
    for address in {it.decode(errors="surrogateescape").strip() for it in addresses}:
        spellings = [address, *address.split()]
        with contextlib.suppress(ValueError):
            text = json.loads(f'"{address}"')
            spellings += [text, unquote(text, errors="surrogateescape").removeprefix("file://")]
        yield from (name.replace("\\", "/").strip('"') for name in spellings if "\0" not in name)
