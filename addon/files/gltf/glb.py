"""The binary container: a header, a chunk of JSON, a chunk for the first buffer, and any others."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from ...core.errors import ExactRotateError
from ..damage import damaged_file, require_within
from .schema import MAX_BYTES

MAGIC, JSON, BIN = b"glTF", b"JSON", b"BIN\0"
_HEADER, _CHUNK_HEADER = struct.Struct("<4sII"), struct.Struct("<I4s")

Bytes = bytes | bytearray | memoryview


class Chunk(NamedTuple):
    type: bytes
    data: Bytes


def unpack(content: memoryview) -> list[Chunk]:
    """The chunks, of which the first is the JSON."""
    if len(content) < _HEADER.size + _CHUNK_HEADER.size:
        raise damaged_file("it is cut off within its header")
    _, version, length = _HEADER.unpack_from(content)
    if version != 2:
        raise ExactRotateError(
            f"it is of glTF version {version}, and only version 2 can be read; convert it to glTF 2.0"
        )
    sizes = f"it has {len(content):,} bytes, and its header says {length:,}"
    if length > len(content):
        raise damaged_file(f"it is cut off: {sizes}")
    if bytes(content[length:]).strip(b"\0 \r\n"):
        raise damaged_file(f"it is damaged: {sizes}")
    chunks, start = [], _HEADER.size
    while start + _CHUNK_HEADER.size <= length:
        size, kind = _CHUNK_HEADER.unpack_from(content, start)
        if not size and not any(kind):  # The rest is padding.
            break
        start += _CHUNK_HEADER.size
        if start + size > length:
            raise damaged_file("it is cut off or damaged: a chunk reaches past the end of the file")
        chunks.append(Chunk(kind, content[start : start + size]))
        start += size
    if not chunks or chunks[0].type != JSON:
        raise damaged_file("it is damaged: its first chunk is not JSON")
    return chunks


def pack(chunks: Sequence[Chunk]) -> list[Bytes]:
    """The file in pieces, so that no buffer is copied."""
    pieces: list[Bytes] = []
    for kind, data in chunks:
        padding = (b" " if kind == JSON else b"\0") * (-len(data) % 4)
        require_within(MAX_BYTES, len(data) + len(padding), "the result's size in bytes")
        pieces += [_CHUNK_HEADER.pack(len(data) + len(padding), kind), data, padding]
    length = _HEADER.size + sum(map(len, pieces))
    require_within(MAX_BYTES, length, "the result's size in bytes")
    return [_HEADER.pack(MAGIC, 2, length), *pieces]
