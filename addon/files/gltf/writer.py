"""Saving a document. The output's suffix chooses the container."""

import json
import os
import re
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from ...core.errors import ExactRotateError
from ...core.report import Remark
from ..damage import damaged_file, require_within
from ..saving import Drafts
from ..side_files import SideFiles
from . import glb, uris
from .accessors import compressed_ranges
from .document import Document, objects_in
from .schema import MAX_BYTES, MESHOPT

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


def write(document: Document, drafts: Drafts) -> list[Remark]:
    """Draft the output. This changes the document's addresses to those that the output needs."""
    as_binary = drafts.output.suffix.lower() != ".gltf"
    side_files = SideFiles(document.path, drafts)
    if as_binary and not document.is_binary:
        _embed_images(document)
        _merge_buffers(document)
    _carry_files(document, drafts.output.parent, side_files)
    chunks = []
    buffers = zip(document.json.get("buffers", []), document.buffers, strict=True)
    for index, (buffer, data) in enumerate(buffers):
        uri = buffer.get("uri")
        if data is None:
            continue
        if as_binary and index == 0 and not uri:
            chunks.append(glb.Chunk(glb.BIN, data))
        elif uri and uris.is_data(uri):
            buffer["uri"] = uris.encoded(data, like=uri)
        else:
            buffer["uri"] = _place_buffer(data, uri, document.path, drafts.output, side_files)

    reason = "the input refers to this file, which was not found, so the output lacks it too"
    remarks = [Remark(f"{name:.200}", "file-missing", reason) for name in side_files.missing]
    if as_binary:
        pieces = glb.pack([glb.Chunk(glb.JSON, _text(document, None)), *chunks, *document.other_chunks])
    else:
        pieces = [_text(document, "  " if document.is_binary else document.indent), b"\n"]
        if document.other_chunks:
            reason = "a .gltf has no place for the input's further binary chunks; write a .glb to keep them"
            remarks.append(Remark(drafts.output.name, "chunks-dropped", reason))
    with drafts.beside(drafts.output).open("wb") as file:
        file.writelines(pieces)
    return remarks


def _carry_files(document: Document, folder: Path, side_files: SideFiles) -> None:
    """Carry the images, the files of extensions (such as sounds), and the buffers that were not read."""
    buffers = zip(document.json.get("buffers", []), document.buffers, strict=True)
    unread = [buffer for buffer, data in buffers if data is None]
    for holder in objects_in(document.json | {"buffers": unread}):
        for key in _ADDRESSES:
            uri = holder.get(key)
            if not uri or not isinstance(uri, str) or uris.is_data(uri):
                continue
            path = uris.file_of(uri, document.path.parent)
            if path is None:
                continue
            exists = os.path.isfile(path)
            if exists and _is_same_file(path, uris.file_of(uri, folder)):
                continue  # The output finds it already.
            # An image is safe to copy from any folder, and then the output's folder has all that it needs.
            if exists and not side_files.name_of(path) and _image_type(path):
                placed = side_files.place(Path(path.name), path)
            else:
                placed = side_files.carry(path)
            holder[key] = _spelled(side_files.address(placed), like=uri)


def _is_same_file(path: Path, other: Path | None) -> bool:
    return other is not None and os.path.isfile(other) and path.samefile(other)


def _place_buffer(data: bytearray, uri: str | None, source: Path, output: Path, side_files: SideFiles) -> str:
    """Returns its address. An output with a new name gets buffers of that name."""
    old = uris.file_of(uri, source.parent) if uri else None
    name = side_files.name_of(old) if old and source.stem == output.stem else None
    is_in_place = source.resolve() == output.resolve()
    if uri and old and is_in_place and not name:
        is_unchanged = old.stat().st_size == len(data) and old.read_bytes() == data
        if is_unchanged:  # It lies outside the model's folder, where other models may share it.
            return uri
    placed = side_files.place(name or Path(f"{output.stem}.bin"), data)
    return _spelled(side_files.address(placed), like=uri)


def _spelled(address: str, like: str | None) -> str:
    """The address as a URI. The old URI, `like`, is kept if it names the same path."""
    path = PurePosixPath(address)
    return like if like and PurePosixPath(unquote(like)) == path else uris.of_path(path)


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


def _image_type(content: bytes | Path) -> str | None:
    """The media type, if it is one that glTF or an extension of it has."""
    if isinstance(content, Path):
        with content.open("rb") as file:
            content = file.read(_SIGNATURE_BYTES)
    return next((name for name, start in _SIGNATURES.items() if re.match(start, content, re.DOTALL)), None)


def _merge_buffers(document: Document) -> None:
    """Merge all buffers that have data into the first, and drop its address, so that a .glb can hold it."""
    json = document.json
    filled = [index for index, data in enumerate(document.buffers) if data is not None]
    if not filled:
        return
    # A buffer that is marked as the fallback for meshopt must not hold the compressed data.
    plain = [
        index for index in filled if json["buffers"][index].get("extensions", {}).keys().isdisjoint(MESHOPT)
    ]
    first = (plain or filled)[0]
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


def _embed_images(document: Document) -> None:
    """An image that cannot be found, or is of an unknown type, keeps its address."""
    embedded: dict[bytes | Path, int] = {}
    for image in document.json.get("images", []):
        source = _source(image.get("uri", ""), document.path.parent)
        media_type = source and _image_type(source)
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
