"""An FBX file, binary or text, as a tree of nodes. Arrays stay packed until they are asked for."""

import re
import struct
import zlib
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from ....core.arrays import Array
from ....core.errors import ExactRotateError
from .contents import damaged, plain_text

MAGIC = b"Kaydara FBX Binary"
MAX_UNPACKED = 2**32  # bytes in all arrays
_MAX_DEPTH = 64
_FIRST_NODE = 27
_NUMBERS = {b"Y": "<h", b"C": "<b", b"B": "<b", b"Z": "<b", b"I": "<i", b"L": "<q", b"F": "<f", b"D": "<d"}
_ARRAYS = {b"b": "u1", b"c": "u1", b"i": "<i4", b"l": "<i8", b"f": "<f4", b"d": "<f8"}
_TOKEN = re.compile(
    rb';[^\n]*|"(?P<string>[^"]*)"|\*\d+\s*\{\s*a:(?P<array>[^{}]*)\}|(?P<name>[\w|]+):|(?P<word>[{}]|[^\s,{}";]+)'
)


class Packed(NamedTuple):
    data: memoryview
    type: str  # NumPy's, or "" for text
    size: int = 0  # in bytes, where it is compressed

    def unpacked(self) -> Array:
        try:
            if not self.type:
                return np.array(bytes(self.data).replace(b",", b" ").split(), np.float64)
            data = zlib.decompressobj().decompress(self.data, self.size) if self.size else self.data
            return np.frombuffer(data, self.type)
        except (ValueError, zlib.error):
            raise damaged("one of its arrays cannot be read") from None


Value: TypeAlias = str | int | float | Packed | None


@dataclass
class Node:
    name: str
    values: list[Value] = field(default_factory=list)
    children: list["Node"] = field(default_factory=list)

    def child(self, name: str) -> "Node":
        """An empty one if there is none."""
        return next((it for it in self.children if it.name == name), Node(""))

    def array(self, name: str) -> Array:
        values = self.child(name).values
        return values[0].unpacked() if values and isinstance(values[0], Packed) else np.empty(0)


def parse(data: bytes) -> Node:
    if not data.startswith(MAGIC):
        return _parse_text(plain_text(data))
    try:
        return _BinaryReader(data).root()
    except (struct.error, KeyError):
        raise damaged("a record in it is not whole") from None


class _BinaryReader:
    def __init__(self, data: bytes) -> None:
        self._data, self._at, self._unpacked = memoryview(data), _FIRST_NODE, 0
        (version,) = struct.unpack_from("<I", data, _FIRST_NODE - 4)
        self._record = "<QQQB" if version >= 7500 else "<IIIB"

    def root(self) -> Node:
        root = Node("")
        while node := self._node(depth=1):
            root.children.append(node)
        return root

    def _take(self, size: int) -> memoryview:
        if self._at + size > len(self._data):
            raise damaged("it ends in the middle of a record")
        self._at += size
        return self._data[self._at - size : self._at]

    def _numbers(self, layout: str) -> tuple[int, ...]:
        return struct.unpack(layout, self._take(struct.calcsize(layout)))

    def _node(self, depth: int) -> Node | None:
        end, count, _, name_length = self._numbers(self._record)
        if end == 0:  # That closes a list of nodes.
            return None
        node = Node(bytes(self._take(name_length)).decode(errors="replace"))
        node.values = [self._value() for _ in range(count)]
        while self._at < end and depth < _MAX_DEPTH and (child := self._node(depth + 1)):
            node.children.append(child)
        if self._at != end:
            raise damaged("a record in it has the wrong length")
        return node

    def _value(self) -> Value:
        code = bytes(self._take(1))
        if code in _NUMBERS:
            return self._numbers(_NUMBERS[code])[0]
        if code in (b"S", b"R"):
            data = self._take(*self._numbers("<I"))
            return bytes(data).decode(errors="replace") if code == b"S" else None
        kind = _ARRAYS[code]
        length, is_compressed, stored = self._numbers("<III")
        size = length * int(kind[-1])
        self._unpacked += size
        if self._unpacked > MAX_UNPACKED:
            raise ExactRotateError(
                f"its arrays unpack to more than the limit of {MAX_UNPACKED:,} bytes; split the model"
            )
        data = self._take(stored)
        return Packed(data, kind, size if is_compressed else 0) if size else None


def _parse_text(text: bytes) -> Node:
    if b"FBXHeaderExtension" not in text[:4096]:
        raise damaged("it does not start as an FBX file does")
    open_nodes, node = [Node("")], Node("")
    for token in _TOKEN.finditer(text):
        if token.lastgroup == "name":
            node = Node(token["name"].decode())
            open_nodes[-1].children.append(node)
        elif token.lastgroup == "string":
            node.values.append(token["string"].decode(errors="replace"))
        elif token.lastgroup == "array":
            node.values.append(Packed(memoryview(text)[slice(*token.span("array"))], ""))
        elif token["word"] == b"{":
            open_nodes.append(node)
        elif token["word"] == b"}":
            open_nodes.pop()
        elif token["word"]:
            node.values.append(_number(token["word"]))
        if not 0 < len(open_nodes) <= _MAX_DEPTH:
            break
    if len(open_nodes) != 1:
        raise damaged("its braces do not match")
    return open_nodes[0]


def _number(word: bytes) -> Value:
    for kind in (int, float):
        try:
            return kind(word)
        except ValueError:
            continue
    return None
