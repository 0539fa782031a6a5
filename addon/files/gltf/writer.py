"""A document as the contents of its files."""

import contextlib
import filecmp
import itertools
import json
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from ...core.errors import ExactRotateError
from ..damage import damaged_file, require_within
from . import glb, uris
from .accessors import compressed_ranges
from .document import Document
from .glb import Bytes
from .schema import MAX_BYTES, MESHOPT

_ADDRESS = re.compile(rb'"uri"\s*:\s*("(?!data:)(?:[^"\\]|\\.){1,4096}")')
# The properties under which glTF and its extensions keep the address of a file.
_ADDRESSES = ("uri", "schemaUri")
_SIGNATURES = {
    "image/png": rb"\x89PNG",
    "image/jpeg": rb"\xff\xd8\xff",
    "image/webp": rb"RIFF....WEBP",
    "image/ktx2": rb"\xabKTX 20",
    "image/avif": rb"....ftypavi",
    "image/vnd-ms.dds": rb"DDS ",
}
_SIGNATURE_BYTES = 12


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


@dataclass
class Files:
    pieces: list[glb.Bytes]  # of the output itself
    beside: dict[Path, glb.Bytes | Path]  # each side file's content, or the file that it is a copy of
    missing: list[str]  # addresses that led nowhere in the input either
    lost_chunks: int  # A .gltf has no place for the unknown chunks of a .glb.


def serialize(document: Document, output: Path, sharing: Sharing) -> Files:
    """The output's suffix chooses the container. The document's addresses become those of the output."""
    as_binary = output.suffix.lower() == ".glb"
    side_files = SideFiles(document.path, output, sharing)
    if as_binary and not document.is_binary:
        embed_images(document)
        merge_buffers(document)
    for holder, key, uri in list(_addresses(document)):
        holder[key] = side_files.for_file(uri)
    chunks = []
    for index, (buffer, data) in enumerate(
        zip(document.json.get("buffers", []), document.buffers, strict=True)
    ):
        old = buffer.get("uri")
        if data is None:
            continue
        if as_binary and index == 0 and not old:
            chunks.append(glb.Chunk(glb.BIN, data))
        elif old and uris.is_data(old):
            buffer["uri"] = uris.encoded(data, like=old)
        else:
            buffer["uri"] = side_files.for_buffer(data, old)
    sharing.add(output)
    if not as_binary:
        text = _text(document, "  " if document.is_binary else document.indent)
        return Files([text, b"\n"], side_files.contents, side_files.missing, len(document.other_chunks))
    pieces = glb.pack([glb.Chunk(glb.JSON, _text(document, None)), *chunks, *document.other_chunks])
    return Files(pieces, side_files.contents, side_files.missing, 0)


def _addresses(document: Document) -> Iterator[tuple[dict[str, object], str, str]]:
    """Those of images, and of whatever files extensions have, such as sounds. Extras are the user's own."""
    pending: list[object] = [
        value for key, value in document.json.items() if key not in ("buffers", "extras")
    ]
    for value in pending:
        if isinstance(value, dict):
            for key, item in value.items():
                if isinstance(item, dict | list) and key != "extras":
                    pending.append(item)
                elif key in _ADDRESSES and isinstance(item, str) and item and not uris.is_data(item):
                    yield value, key, item
        elif isinstance(value, list):
            pending += [item for item in value if isinstance(item, dict)]


def _text(document: Document, indent: str | None) -> bytes:
    separators = (",", ":") if indent is None else (",", ": ")
    try:
        text = json.dumps(
            document.json, ensure_ascii=False, allow_nan=False, indent=indent, separators=separators
        )
    except RecursionError:
        raise damaged_file("the input's JSON is nested too deeply") from None
    except ValueError:
        raise damaged_file("the input's JSON holds a number that is too large") from None
    return text.encode(errors="backslashreplace")  # Half a surrogate pair goes back to its JSON escape.


def image_type(content: bytes | Path) -> str | None:
    """The media type, if it is one that glTF or an extension of it has."""
    if isinstance(content, Path):
        with content.open("rb") as file:
            content = file.read(_SIGNATURE_BYTES)
    return next((name for name, start in _SIGNATURES.items() if re.match(start, content, re.DOTALL)), None)


def merge_buffers(document: Document) -> None:
    """All that have data become the first, with no address. That is the one which a .glb holds."""
    json = document.json
    filled = [index for index, data in enumerate(document.buffers) if data is not None]
    if not filled:
        return
    # A buffer that is marked as the fallback for meshopt must not hold the compressed data.
    first = min(
        filled, key=lambda index: any(it in MESHOPT for it in json["buffers"][index].get("extensions", {}))
    )
    order = [first, *(index for index, data in enumerate(document.buffers) if data is None)]
    others = [index for index in filled if index != first]
    starts = {index: document.append(document.buffer(index), first)["byteOffset"] for index in others}
    numbers = {index: number for number, index in enumerate(order)}
    for view in json.get("bufferViews", []):
        for stored in (view, *compressed_ranges(view)):
            if stored["buffer"] in starts:
                stored["byteOffset"] = stored.get("byteOffset", 0) + starts[stored["buffer"]]
            stored["buffer"] = numbers.get(stored["buffer"], 0)
    json["buffers"] = [json["buffers"][index] for index in order]
    document.buffers = [document.buffers[index] for index in order]
    json["buffers"][0].pop("uri", None)
    json["buffers"][0]["byteLength"] = len(document.buffer(0))


def embed_images(document: Document) -> None:
    """One that cannot be found, or is of another type, keeps its address."""
    embedded: dict[bytes | Path, int] = {}
    for image in document.json.get("images", []):
        source = _source(image.get("uri", ""), document.path.parent)
        media_type = source and image_type(source)
        if not source or not media_type:
            continue
        if source not in embedded:
            size = source.stat().st_size if isinstance(source, Path) else len(source)
            so_far = sum(len(data or b"") for data in document.buffers)
            require_within(MAX_BYTES, so_far + size, "the result's size in bytes")
            views = document.json.setdefault("bufferViews", [])
            embedded[source] = len(views)
            views.append(document.append(source.read_bytes() if isinstance(source, Path) else source))
        del image["uri"]
        image["bufferView"] = embedded[source]
        image["mimeType"] = media_type


def _source(uri: str, folder: Path) -> bytes | Path | None:
    if not uris.is_data(uri):
        path = uris.file_of(uri, folder)
        return path.resolve() if path and os.path.isfile(path) else None
    try:
        return uris.decoded(uri)
    except ExactRotateError as error:
        raise ExactRotateError(f"an image is damaged: {error}") from None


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
