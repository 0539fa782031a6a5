"""Reading a .glb or a .gltf with its buffers. The content decides which it is, not the name."""

import functools
import json
import os
import re
from pathlib import Path
from typing import NoReturn

from ...core.errors import ExactRotateError
from ..damage import damaged_file, require_within
from . import accessors, glb, uris
from .accessors import compressed_ranges, end_of, parts
from .document import Document, objects_in, parents_of
from .nodes import target_of
from .schema import (
    DRACO,
    MAX_BYTES,
    MAX_JSON_BYTES,
    MAX_NODES,
    MAX_UNSTORED_ELEMENTS,
    Buffer,
    BufferView,
    Gltf,
    checked,
)

_BUFFER_SUFFIXES = (".bin", ".glbin", ".glbuf")  # as glTF names them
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
    _check_consistency(document)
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
    try:
        tree = json.loads(content, parse_constant=_refuse_constant)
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
    return checked(tree)


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"it holds {name}")


def _read_buffers(tree: Gltf, path: Path, stored: glb.Bytes | None) -> list[bytearray | None]:
    """`stored` is the first buffer, where a .glb holds it."""
    views = tree.get("bufferViews", [])
    needed = _buffers_of(views)
    used = _buffers_of(_used_views(tree)) if any("uri" in it for it in tree.get("buffers", [])) else needed
    found: list[bytearray | None] = []
    total = 0
    for index, buffer in enumerate(tree.get("buffers", [])):
        try:
            if index == 0 and stored is not None:
                data: bytearray | None = bytearray(stored)
            else:
                data = _read_buffer(buffer, path.parent, index in needed, index in used, total)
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


def _buffers_of(views: list[BufferView]) -> set[int]:
    return {place["buffer"] for view in views for place in compressed_ranges(view) or [view]}


def _used_views(tree: Gltf) -> list[BufferView]:
    named = (holder.get("bufferView") for holder in objects_in(tree))
    indices = {index for index in named if isinstance(index, int)}
    return [view for index, view in enumerate(tree.get("bufferViews", [])) if index in indices]


def _read_buffer(buffer: Buffer, folder: Path, needed: bool, used: bool, so_far: int) -> bytearray | None:
    """It is `needed` if a view lies in it, and `used` if something also refers to that view."""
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
    if not path.resolve().is_relative_to(folder.resolve()):
        # An address could name any file on this machine, which must not end up in a build.
        if not needed:
            return None
        if not used or path.resolve().suffix.lower() not in _BUFFER_SUFFIXES:
            raise ExactRotateError(
                "it lies outside the model's folder, and is not a .bin file that the model uses; "
                "if it does belong to the model, move it into that folder"
            )
        size = min(size, buffer["byteLength"])
    require_within(MAX_BYTES, so_far + size, "the buffers' size in bytes")
    data = bytearray(size)
    with path.open("rb") as file:
        del data[file.readinto(data) :]
    return data


def _check_consistency(document: Document) -> None:
    """The parts must fit each other, so that nothing is read past its end."""
    parents_of(document.json)
    _check_channels(document.json)
    _check_buffer_views(document)
    _check_accessors(document)
    _check_vertex_indices(document)


def _refuse(problem: str) -> NoReturn:
    raise damaged_file(f"it is damaged: {problem}")


def _check_channels(json: Gltf) -> None:
    counts = {"nodes": len(json.get("nodes", [])), "meshes": len(json.get("meshes", []))}
    for index, animation in enumerate(json.get("animations", [])):
        for channel in animation.get("channels", []):
            if channel["sampler"] >= len(animation.get("samplers", [])):
                _refuse(f"animations[{index}] uses the sampler {channel['sampler']}, which is out of range")
            target = target_of(channel)
            if target and target.item >= counts[target.array]:
                _refuse(f"animations[{index}] points to {target.array}[{target.item}], which is out of range")


def _check_buffer_views(document: Document) -> None:
    for index, view in enumerate(document.json.get("bufferViews", [])):
        for stored in compressed_ranges(view) or [view]:
            data = document.buffers[stored["buffer"]]
            if data is None:
                _refuse(f"buffers[{stored['buffer']}] has no data")
            if end_of(stored) > len(data):
                _refuse(f"bufferViews[{index}] reaches past the end of its buffer")


def _check_accessors(document: Document) -> None:
    json = document.json
    for index, accessor in enumerate(json.get("accessors", [])):
        if "bufferView" not in accessor:
            require_within(MAX_UNSTORED_ELEMENTS, accessor["count"], f"the count of accessors[{index}]")
        for place, span in parts(json, accessor):
            if span.stride < span.size:
                _refuse(f"the elements of accessors[{index}] are larger than their byteStride")
            if span.end > end_of(json["bufferViews"][place["bufferView"]]):
                _refuse(f"accessors[{index}] reaches past the end of its buffer view")
        has_indices = "sparse" in accessor and not accessors.is_compressed(json, accessor)
        if has_indices and (accessors.sparse_indices(document, accessor) >= accessor["count"]).any():
            _refuse(f"accessors[{index}] has a sparse index that is out of range")


def _check_vertex_indices(document: Document) -> None:
    json = document.json

    @functools.cache
    def vertices_needed(index: int) -> float:
        accessor = json["accessors"][index]
        if not accessor["count"] or not parts(json, accessor) or accessors.is_compressed(json, accessor):
            return 0
        return float(accessors.elements(document, accessor).max()) + 1

    for index, mesh in enumerate(json.get("meshes", [])):
        for primitive in mesh.get("primitives", []):
            positions = primitive["attributes"].get("POSITION")
            if positions is None or "indices" not in primitive or DRACO in primitive.get("extensions", {}):
                continue
            if vertices_needed(primitive["indices"]) > json["accessors"][positions]["count"]:
                _refuse(f"meshes[{index}] has a vertex index that is out of range")
