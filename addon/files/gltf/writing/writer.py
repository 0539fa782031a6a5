"""A document as the contents of its files. Nothing is written here."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ...damage import damaged_file
from .. import glb, uris
from ..document import Document
from . import embedding
from .sharing import Sharing
from .side_files import SideFiles

# The properties under which glTF and its extensions keep the address of a file.
_ADDRESSES = ("uri", "schemaUri")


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
        embedding.embed_images(document)
        embedding.merge_buffers(document)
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
