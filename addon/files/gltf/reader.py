"""Reading a .glb or a .gltf with its buffers. The content decides which it is, not the name."""

import codecs
import json
import os
import re
from pathlib import Path
from typing import NoReturn

from ...core.errors import ExactRotateError
from ..damage import damaged_file
from . import consistency, glb, properties, uris
from .document import Document
from .limits import MAX_BYTES, MAX_JSON_BYTES, MAX_NODES, require_within
from .schema import Buffer, Gltf
from .spans import compressed_ranges

_FIRST_INDENT = re.compile(rb"\{\r?\n([ \t]*)")


def read_gltf(path: Path) -> Document:
    """The document, checked. A refusal speaks of the file as "it", and leaves naming it to the caller."""
    text, chunks = _read_file(path)
    tree = _parse(text)
    require_within(MAX_NODES, len(tree.get("nodes", [])), "its number of nodes")
    stored = None
    if chunks and chunks[0].type == glb.BIN and tree.get("buffers") and not tree["buffers"][0].get("uri"):
        stored = chunks.pop(0).data
    indent = _FIRST_INDENT.search(text[:64])
    document = Document(
        path,
        tree,
        _read_buffers(tree, path, stored),
        is_binary=chunks is not None,
        other_chunks=[glb.Chunk(kind, bytes(data)) for kind, data in chunks or []],
        indent=indent[1].decode() if indent else None,
    )
    consistency.check(document)
    return document


def _read_file(path: Path) -> tuple[bytes, list[glb.Chunk] | None]:
    """The JSON's text and, of a .glb, the other chunks."""
    with path.open("rb") as file:
        is_binary = file.read(len(glb.MAGIC)) == glb.MAGIC
        size = file.seek(0, os.SEEK_END)
        require_within(MAX_BYTES if is_binary else MAX_JSON_BYTES, size, "its size in bytes")
        file.seek(0)
        content = file.read(size)
    if not is_binary:
        return content, None
    first, *others = glb.unpack(memoryview(content))
    require_within(MAX_JSON_BYTES, len(first.data), "the size of its JSON in bytes")
    return bytes(first.data).rstrip(b"\0"), others


def _parse(content: bytes) -> Gltf:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        tree = json.loads(content.decode("utf-16" if wide else "utf-8-sig"), parse_constant=_refuse_constant)
    except RecursionError:
        raise damaged_file("its JSON is nested too deeply") from None
    except UnicodeDecodeError as error:
        raise damaged_file(
            f"it is damaged, or not glTF: its JSON is not UTF-8 text (see byte {error.start + 1:,})"
        ) from None
    except ValueError as error:
        raise damaged_file(f"it is cut off, damaged or not glTF: its JSON is not valid ({error})") from None
    asset = tree.get("asset") if isinstance(tree, dict) else None
    if not isinstance(asset, dict) or "version" not in asset:
        raise ExactRotateError("it is not glTF: its JSON has no asset.version; choose another file")
    needed = str(asset.get("minVersion") or str(asset["version"]).partition(".")[0])
    if not re.fullmatch(r"2(\.0)*", needed):
        raise ExactRotateError(
            f"it needs glTF version {needed:.20}, and only version 2.0 can be read; convert it to glTF 2.0"
        )
    return properties.checked(tree)


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"it holds {name}")


def _read_buffers(tree: Gltf, path: Path, stored: glb.Bytes | None) -> list[bytearray | None]:
    """`stored` is the first buffer, where a .glb holds it."""
    views = tree.get("bufferViews", [])
    needed = {place["buffer"] for view in views for place in compressed_ranges(view) or [view]}
    found: list[bytearray | None] = []
    total = 0
    for index, buffer in enumerate(tree.get("buffers", [])):
        try:
            if index == 0 and stored is not None:
                data: bytearray | None = bytearray(stored)
            else:
                data = _read_buffer(buffer, path.parent, index in needed, total)
            if data is not None and len(data) < buffer["byteLength"]:
                sizes = f"it has {len(data):,} bytes, and should have {buffer['byteLength']:,}"
                raise damaged_file(f"it is shorter than it claims: {sizes}")
        except (ExactRotateError, OSError) as error:
            uri = buffer.get("uri", "")
            name = f"buffer '{uri:.200}'" if uri and not uris.is_data(uri) else f"buffers[{index}]"
            cause = error.strerror if isinstance(error, OSError) else error
            raise ExactRotateError(f"its {name} cannot be read: {cause}") from None
        found.append(data)
        total += len(data or b"")
    return found


def _read_buffer(buffer: Buffer, folder: Path, needed: bool, read_so_far: int) -> bytearray | None:
    uri = buffer.get("uri")
    if not uri:
        return None
    if uris.is_data(uri):
        return bytearray(uris.decoded(uri))
    path = uris.file_of(uri, folder)
    if path is None:
        raise ExactRotateError(
            "that is a network address, and nothing is fetched. Download it, and give its file name"
        )
    if not os.path.isfile(path):
        if not needed:
            return None
        problem = "it is not a regular file" if os.path.exists(path) else "there is no such file"
        raise ExactRotateError(f"{problem}; put it where the glTF expects it")
    size = path.stat().st_size
    require_within(MAX_BYTES, read_so_far + size, "the buffers' size in bytes")
    data = bytearray(size)
    with path.open("rb") as file:
        del data[file.readinto(data) :]
    return data
