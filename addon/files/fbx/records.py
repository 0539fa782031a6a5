"""An FBX file, binary or ASCII, as a tree of records. What was not changed is written as it was read."""

import contextlib
import re
import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Array
from ..damage import damaged_file, require_within

MAX_UNPACKED = 2**32  # bytes in all arrays
MAX_RECORDS = 20_000_000
MAX_DEPTH = 64

_MAGIC = b"Kaydara FBX Binary"
_HEADER_SIZE, _FOOTER_ID_SIZE, _FOOTER_END_SIZE = 27, 16, 140
# A letter gives the type of each value. Text has S, L, D and d, and W for a word with no quotes.
_NUMBERS = {"Y": "h", "C": "b", "B": "b", "Z": "b", "I": "i", "L": "q", "F": "f", "D": "d"}
_ARRAYS = {"b": "u1", "c": "u1", "i": "i4", "l": "i8", "f": "f4", "d": "f8"}
_TOKEN = re.compile(
    rb'\A\xef\xbb\xbf|;[^\r\n]*|"(?P<string>[^"]*)"|\*\d+\s*\{(?P<array>[^{}]*)\}'
    rb'|(?P<name>[^\s,{}";:]+)[ \t]*:|(?P<brace>[{}])|(?P<word>[^\s,{}";]+)'
)
_NOT_NUMBERS = re.compile(rb";[^\r\n]*|a\s*:")  # in the text of an array: comments, and its label
_VERSION_COMMENT = re.compile(rb"; FBX (\d)\.(\d)\.(\d)")
_TEXT_BLOCK = re.compile(rb"(?s).{1,1000000}[^,]*")
_NUMBERS_IN_A_LINE = 60

Numbers: TypeAlias = NDArray[np.float64] | NDArray[np.float32] | NDArray[np.int64] | NDArray[np.int32]
Bytes: TypeAlias = bytes | memoryview


class Packed(NamedTuple):
    """An array as the file holds it."""

    data: Bytes
    dtype: str = ""  # Text has none.
    length: int = 0
    is_compressed: bool = False

    def unpacked(self, dtype: type[np.number]) -> NDArray[np.number]:
        try:
            if not self.dtype:
                text = _NOT_NUMBERS.sub(b"", self.data)
                blocks = [_parse_numbers(block[0], dtype) for block in _TEXT_BLOCK.finditer(text)]
                return np.concatenate([np.empty(0, dtype), *blocks])
            size, data = self.length * np.dtype(self.dtype).itemsize, self.data
            if self.is_compressed and size:
                data = zlib.decompressobj().decompress(data, size + 1)
            with np.errstate(invalid="ignore"):
                return np.frombuffer(data, self.dtype).reshape(self.length).astype(dtype)
        except (ValueError, OverflowError, zlib.error):
            raise damaged_file("one of its arrays cannot be read") from None

    def check(self) -> None:
        """Refuse compressed data that has the wrong length or checksum."""
        if not (self.is_compressed and self.length):
            return
        stream, missing = zlib.decompressobj(), self.length * np.dtype(self.dtype).itemsize
        with contextlib.suppress(zlib.error):
            for start in range(0, len(self.data), 2**14):
                missing -= len(stream.decompress(self.data[start : start + 2**14]))
                if missing < 0 or stream.eof:
                    break
        if missing or not stream.eof:
            raise damaged_file("one of its arrays cannot be read")

    def holding(self, numbers: Numbers) -> "Packed":
        """Other numbers, stored in the same way."""
        if not self.dtype:
            lines = (
                numbers[at : at + _NUMBERS_IN_A_LINE] for at in range(0, len(numbers), _NUMBERS_IN_A_LINE)
            )
            text = ",\n".join(",".join(map(_number_text, line.tolist())) for line in lines)
            return Packed(text.encode(), length=len(numbers))
        with np.errstate(over="ignore", invalid="ignore"):
            data = numbers.astype(self.dtype).tobytes()
        data = zlib.compress(data, 1) if self.is_compressed else data
        return Packed(data, self.dtype, len(numbers), self.is_compressed)


Value: TypeAlias = str | int | float | memoryview | Packed


@dataclass(slots=True, eq=False)
class Record:
    """Use `set` to change the values, since the writer prefers the bytes that they were read from."""

    name: str
    types: str = ""
    values: list[Value] = field(default_factory=list)
    children: list["Record"] = field(default_factory=list)
    stored: Bytes | None = None  # the values as they were read
    has_list: bool = False  # Even an empty list of children has its braces, or its closing record.
    # In text: what stands before the values, between them and the children, and after the children.
    spacing: tuple[bytes, bytes, bytes] | None = None

    def child(self, name: str) -> "Record":
        """The first child of this name, or an empty record with no name if there is none."""
        return next((it for it in self.children if it.name == name), None) or Record("")

    def named(self, name: str) -> list["Record"]:
        return [it for it in self.children if it.name == name]

    def walk(self) -> Iterator["Record"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def copy(self) -> "Record":
        return replace(self, values=list(self.values), children=[it.copy() for it in self.children])

    def set(self, start: int, types: str, values: Sequence[Value]) -> None:
        """Replace as many values as are given."""
        self.types = self.types[:start] + types + self.types[start + len(types) :]
        self.values[start : start + len(types)] = values
        self.stored = None

    @property
    def value(self) -> Value | None:
        return self.values[0] if self.values else None

    def floats(self) -> Array:
        return np.asarray(self._array(np.float64), np.float64)

    def singles(self) -> NDArray[np.float32]:
        return np.asarray(self._array(np.float32), np.float32)

    def integers(self) -> NDArray[np.int64]:
        return np.asarray(self._array(np.int64), np.int64)

    def _array(self, dtype: type[np.number]) -> NDArray[np.number]:
        if isinstance(self.value, Packed):
            return self.value.unpacked(dtype)
        try:  # Version 6 lists the numbers one by one.
            return np.array(self.values, dtype)
        except (ValueError, OverflowError):
            raise damaged_file(f"its record {self.name:.40} holds something other than numbers") from None

    def set_array(self, numbers: Numbers) -> None:
        if isinstance(self.value, Packed):
            self.set(0, self.types[0], [self.value.holding(numbers.ravel())])
        else:
            self.types, self.values = "", []
            self.set(0, ("D" if numbers.dtype.kind == "f" else "L") * numbers.size, numbers.ravel().tolist())


@dataclass
class RecordFile:
    root: Record
    version: int  # such as 7400
    header: bytes = b""  # Text has none.
    footer: bytes = b""

    @property
    def is_text(self) -> bool:
        return not self.header

    def pieces(self) -> list[Bytes]:
        """The bytes of the file."""
        if self.is_text:
            newline = b"\r\n" if self.footer.endswith(b"\r\n") else b"\n"
            return [*(it for top in self.root.children for it in _text_of(top, newline)), self.footer]
        return _BinaryWriter(self).pieces


def parse(data: bytes) -> RecordFile:
    """Any version is read. A file that is cut off, damaged or past a limit is refused."""
    return _BinaryReader(data).file() if data.startswith(_MAGIC) else _parse_text(data)


def _decoded(text: Bytes) -> str:
    return str(text, "utf-8", "surrogateescape")


def _encoded(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def _require_few(records: int, depth: int) -> None:
    require_within(MAX_RECORDS, records, "the number of its records")
    require_within(MAX_DEPTH, depth, "the nesting of its records")


class _Layout:
    """The byte order and the size of offsets, which the header of a binary file gives."""

    def __init__(self, header: bytes) -> None:
        self.order = ">" if header[22] else "<"
        (self.version,) = struct.unpack_from(f"{self.order}I", header, 23)
        # A record starts with its end, the number and the size of its values, and the length of its name.
        self.start = struct.Struct(self.order + ("QQQB" if self.version >= 7500 else "IIIB"))
        self.array = struct.Struct(f"{self.order}III")
        self.length = struct.Struct(f"{self.order}I")
        self.numbers = {letter: struct.Struct(self.order + code) for letter, code in _NUMBERS.items()}


class _BinaryReader:
    def __init__(self, data: bytes) -> None:
        self._data, self._at, self._unpacked, self._count = memoryview(data), 0, 0, 0
        self._header = bytes(self._take(_HEADER_SIZE))
        self._layout = _Layout(self._header)

    def file(self) -> RecordFile:
        root = Record("")
        while record := self._record(depth=1):
            root.children.append(record)
        return RecordFile(root, self._layout.version, self._header, bytes(self._data[self._at :]))

    def _take(self, size: int) -> memoryview:
        start, self._at = self._at, self._at + size
        if self._at > len(self._data):
            raise damaged_file("it ends in the middle of a record")
        return self._data[start : self._at]

    def _unpack(self, layout: struct.Struct) -> tuple[int, ...]:
        return layout.unpack(self._take(layout.size))

    def _record(self, depth: int) -> Record | None:
        end, count, _, name_length = self._unpack(self._layout.start)
        if not (end or count or name_length):  # That closes a list of records.
            return None
        self._count += 1
        _require_few(self._count, depth)
        record = Record(_decoded(self._take(name_length)))
        start = self._at
        letters = []
        for _ in range(count):
            letters.append(chr(self._take(1)[0]))
            record.values.append(self._value(letters[-1]))
        record.types, record.stored = "".join(letters), self._data[start : self._at]
        end = end or self._at  # Some exporters write zero for a record with no children.
        record.has_list = self._at < end
        while self._at < end and (child := self._record(depth + 1)):
            record.children.append(child)
        if self._at != end:
            raise damaged_file("a record in it has the wrong length")
        return record

    def _value(self, letter: str) -> Value:
        if letter in "SR":
            data = self._take(*self._unpack(self._layout.length))
            return _decoded(data) if letter == "S" else data
        if letter in _NUMBERS:
            return self._unpack(self._layout.numbers[letter])[0]
        if letter not in _ARRAYS:
            raise damaged_file("a record in it is not whole")
        count, encoding, stored = self._unpack(self._layout.array)
        size = count * int(_ARRAYS[letter][1])
        if encoding > 1 or (not encoding and stored != size):
            raise damaged_file("one of its arrays cannot be read")
        self._unpacked += size
        require_within(MAX_UNPACKED, self._unpacked, "the size of its unpacked arrays in bytes")
        return Packed(self._take(stored), self._layout.order + _ARRAYS[letter], count, bool(encoding))


class _BinaryWriter:
    def __init__(self, file: RecordFile) -> None:
        self._layout = _Layout(file.header)
        self.pieces: list[Bytes] = []
        self._size = 0
        self._add(file.header)
        self._add_list(file.root.children)
        padding = file.footer[_FOOTER_ID_SIZE:-_FOOTER_END_SIZE]
        if not padding or any(padding):  # It is not the usual footer.
            self._add(file.footer)
            return
        self._add(file.footer[:_FOOTER_ID_SIZE])
        self._add(bytes(16 - self._size % 16 + 4))  # Autodesk's reader expects the rest to be aligned.
        self._add(file.footer[-_FOOTER_END_SIZE:])

    def _add(self, piece: Bytes) -> None:
        self.pieces.append(piece)
        self._size += len(piece)

    def _add_list(self, records: list[Record]) -> None:
        closing = bytes(self._layout.start.size)
        for record in records:
            name, values, place = _encoded(record.name), record.stored, len(self.pieces)
            if values is None:
                values = b"".join(map(self._packed, record.types, record.values))
            self._add(closing)  # A placeholder for the record's start, which holds the offset of its end.
            self._add(name)
            self._add(values)
            if record.children or record.has_list:
                self._add_list(record.children)
            require_within(2**32 - 1, self._size, "the size of the output in bytes")
            self.pieces[place] = self._layout.start.pack(
                self._size, len(record.values), len(values), len(name)
            )
        self._add(closing)

    def _packed(self, letter: str, value: Value) -> bytes:
        if isinstance(value, Packed):
            start = self._layout.array.pack(value.length, value.is_compressed, len(value.data))
            return letter.encode() + start + value.data
        if isinstance(value, int | float):
            return letter.encode() + self._layout.numbers[letter].pack(value)
        data = _encoded(value) if isinstance(value, str) else value
        return letter.encode() + self._layout.length.pack(len(data)) + data


def _parse_text(text: bytes) -> RecordFile:
    comment = _VERSION_COMMENT.search(text[:64])
    if not comment and b"FBXHeaderExtension" not in text[:65536]:
        raise damaged_file("it does not start as an FBX file does")
    view, root = memoryview(text), Record("")
    open_records: list[Record] = [root]
    record: Record | None = None  # the one whose values are being read
    letters: list[str] = []
    done = start = count = 0  # The text before `done` belongs to a record, whose values begin at `start`.
    for token in _TOKEN.finditer(text):
        kind = token.lastgroup
        if kind in ("string", "array", "word") and record:
            letter, value = _text_value(kind, view[slice(*token.span(kind))])
            letters.append(letter)
            record.values.append(value)
            done = token.end()
        if kind not in ("name", "brace"):
            continue
        if record:
            record.types, record.stored = "".join(letters), view[start:done]
        passed = text[done : token.end()]
        done = start = token.end()
        if kind == "name":
            record = Record(_decoded(token[kind]), spacing=(passed, b"", b""))
            letters = []
            count += 1
            open_records[-1].children.append(record)
            _require_few(count, len(open_records))
        elif token[kind] == b"{" and record and record.spacing:
            record.has_list, record.spacing = True, (record.spacing[0], passed, b"")
            open_records.append(record)
            record = None
        elif token[kind] == b"}" and open_records[-1].spacing:
            open_records[-1].spacing = (*open_records[-1].spacing[:2], passed)
            open_records.pop()
            record = None
        else:
            raise damaged_file("its braces do not match")
    if len(open_records) > 1:
        raise damaged_file("it ends in the middle of a record")
    if record:
        record.types, record.stored = "".join(letters), view[start:done]
    version = root.child("FBXHeaderExtension").child("FBXVersion").value
    if not isinstance(version, int):
        version = 10 * int(b"".join(comment.groups())) if comment else 7400
    return RecordFile(root, version, footer=text[done:])


def _text_value(kind: str | None, text: memoryview) -> tuple[str, Value]:
    if kind == "array":
        return "d", Packed(text)
    word = _decoded(text)
    if kind == "string":
        return "S", word
    try:
        is_integer = len(word) <= 20 and word.lstrip("-").isdecimal()
        return ("L", int(word)) if is_integer else ("D", float(word))
    except ValueError:
        return "W", word


def _parse_numbers(text: bytes, dtype: type[np.number]) -> NDArray[np.number]:
    if b"#" in text or b"(" in text:  # Microsoft's C library prints 1.#INF, -1.#IND and nan(ind).
        text = re.sub(rb"1\.#\w+|nan\(\w{0,8}\)", b"nan", text.replace(b"1.#INF", b"inf"))
    if np.issubdtype(dtype, np.integer) and b"." in text:  # Some exporters print a whole number as 1.0.
        text = re.sub(rb"\.0*(?!\d)", b"", text)
    return np.array(text.replace(b",", b" ").split(), dtype)


def _number_text(number: float) -> str:
    return repr(number).removesuffix(".0")


def _text_of(record: Record, newline: bytes, depth: int = 0) -> Iterator[Bytes]:
    line = newline + b"\t" * depth
    before, opening, closing = record.spacing or (line + _encoded(record.name) + b":", b"", b"")
    if (record.children or record.has_list) and not opening:
        opening, closing = b" {", line + b"}"
    yield before
    if record.stored is not None:
        yield record.stored
    else:
        for index, (letter, value) in enumerate(zip(record.types, record.values, strict=True)):
            separator = b", " if letter == "S" else b","
            yield separator if index else b" "
            if isinstance(value, Packed):
                numbers = bytes(value.data).replace(b"\n", newline)
                yield b"*%d {%b\ta: %b%b}" % (value.length, line, numbers, line)
            elif isinstance(value, int | float):
                yield _number_text(value).encode()
            elif isinstance(value, str):
                yield _encoded(f'"{value}"' if letter == "S" else value)
    yield opening
    for child in record.children:
        yield from _text_of(child, newline, depth + 1)
    yield closing
