"""Numbers in a text file: found, read and replaced in bulk, while every other byte stays."""

import codecs
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..core.arrays import Array, Mask
from .coordinates import BLOCK_BYTES, AffineMap, are_finite
from .damage import damaged

Integers: TypeAlias = NDArray[np.int64]
Characters: TypeAlias = NDArray[np.uint8]

SPACE = re.compile(rb"[\0- ]")  # Control characters count, since some files end in NUL or Ctrl-Z.
_NAN = re.compile(rb"(?i)[-+]?(?:nan(?:\(\w*\))?|1\.#\w+)")  # Windows writes -nan(ind) or -1.#IND.
_LONGEST_NUMBER = 128  # characters
_LONGEST_INTEGER = 10  # digits
_LEAST_DIGITS = 9  # as many as tell any two float32 apart
_CLEAN_DIGITS, _ALL_DIGITS = 15, 17  # of a float64: those that show no rounding, and those that restore it
_MARKS = {codecs.BOM_UTF8: None, codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_PLUS, _MINUS, _BLANK, _POINT, _ZERO = b"+- .0"


class TextFile:
    """Its `text` has no byte-order mark, and is UTF-8 if the file is UTF-16. Writing restores both."""

    def __init__(self, data: bytes) -> None:
        self._mark = next(filter(data.startswith, _MARKS), b"")
        self._encoding = _MARKS.get(self._mark)
        self.text = data[len(self._mark) :]
        if self._encoding:
            try:
                self.text = self.text.decode(self._encoding).encode()
            except UnicodeDecodeError:
                raise damaged("it is not text") from None

    def encoded(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        yield self._mark
        for block in blocks:
            yield block.decode(errors="replace").encode(self._encoding) if self._encoding else block

    def write(self, path: Path, blocks: Iterable[bytes]) -> None:
        with path.open("wb") as file:
            file.writelines(self.encoded(blocks))


def require_text(text: bytes, start: int = 0) -> None:
    """NUL may fill up the end. Anywhere else it marks a part of the file that was lost."""
    first_null = text.find(b"\0", start)
    if first_null >= 0 and text[first_null:].strip(b"\0\x1a\r\n"):
        raise damaged("it is not text")


def blocks_of(text: bytes, boundary: re.Pattern[bytes], start: int = 0) -> Iterator[bytes]:
    """The text in pieces, each of which ends with a match of `boundary`, except for the last."""
    while start < len(text):
        found = boundary.search(text, start + BLOCK_BYTES)
        end = found.end() if found else len(text)
        yield text[start:end]
        start = end


def joined_ranges(starts: Integers, lengths: Integers, step: int = 1) -> Integers:
    """The ranges of these starts and lengths, end to end."""
    places = np.repeat(starts - step * (np.cumsum(lengths) - lengths), lengths)
    places += np.arange(0, step * len(places), step)
    return places


def blanked(text: bytes, pattern: re.Pattern[bytes]) -> bytes:
    """The text with each match replaced by spaces of the same length."""
    return pattern.sub(lambda found: b" " * len(found[0]), text)


def shown(text: bytes) -> str:
    """A piece of a file, for a message."""
    return text.strip()[:60].decode(errors="replace")


class Words:
    """The words of a text, addressed by index. Changes are collected, and `edited` applies them.

    `visible` is the text with spaces over whatever is not to count, such as comments.
    """

    def __init__(self, text: bytes, visible: bytes | None = None) -> None:
        self.text = text
        # The padding lets a window of fixed width start at any word.
        self.characters = np.frombuffer((visible or text) + b" " * _LONGEST_NUMBER, np.uint8)
        edges = np.flatnonzero(np.diff(self.characters > _BLANK, prepend=False))
        self.starts, self.ends = edges[::2].copy(), edges[1::2].copy()
        # New text is pieced together from this: the old text, three prefixes, and what has been printed.
        self._pool = bytearray(text + b"-+ ")
        self._changes: list[Integers] = []

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, index: int) -> bytes:
        return self.text[self.starts[index] : self.ends[index]]

    def are(self, word: bytes, indices: Integers) -> Mask:
        starts = self.starts[indices]
        found: Mask = self.ends[indices] - starts == len(word)
        for place, character in enumerate(word):
            found &= self.characters[starts + place] == character
        return found

    def numbers(self, indices: Integers) -> Array:
        """A word that is no number gives NaN."""
        table = self._table(indices)
        spellings = table.view(f"S{table.shape[1]}").ravel()
        with np.errstate(over="ignore"):
            try:
                values = spellings.astype(np.float64)
            except ValueError:
                values = np.array([_number(word) for word in spellings.tolist()])
        values[(self.ends[indices] - self.starts[indices]).ravel() > _LONGEST_NUMBER] = np.nan
        if b"_" in self.text:  # Python reads 1_0 as ten, and other programs do not.
            values[(table == ord("_")).any(axis=1)] = np.nan
        return values.reshape(indices.shape)

    def unreadable(self, indices: Integers, numbers: Array) -> Integers:
        """The words that were read as NaN because they are not numbers, and not because they spell NaN."""
        return np.array([it for it in indices[np.isnan(numbers)] if not _NAN.fullmatch(self[it])], np.int64)

    def integers(self, indices: Integers) -> tuple[Integers, Mask]:
        """The values, and which of the words are whole numbers."""
        return self._integers(self.starts[indices], self.ends[indices])

    def decimals(self, indices: Integers) -> Integers:
        """To how many places after the point each number is given: 2 for 0.25, and 5 for 2.5e-4."""
        table, starts, ends = self._table(indices), self.starts[indices].ravel(), self.ends[indices].ravel()
        letter = (table | 0x20 == ord("e")).argmax(axis=1)
        length = np.where(letter > 0, letter, ends - starts)
        point = (table == _POINT).argmax(axis=1)
        places = np.where(self.characters[starts + point] == _POINT, length - point - 1, 0)
        scaled = np.flatnonzero(letter)
        places[scaled] -= self._integers(starts[scaled] + letter[scaled] + 1, ends[scaled])[0]
        return places.reshape(indices.shape)

    def transform(self, indices: Integers, vectors: Array, change: AffineMap) -> None:
        """Replace the vectors that were read at `indices`, both of the shape (components, vectors)."""
        finite = are_finite(vectors)
        if not finite.all():
            indices, vectors = indices[:, finite], vectors[:, finite]
        sources = change.sources[change.is_copy]
        negate = change.is_negated[change.is_copy, None] & (vectors[sources] != 0)
        self.copy(indices[change.is_copy], indices[sources], negate)
        if not change.is_copy.all():
            result = change(vectors)
            decimals = decimals_for(vectors, result, self.decimals(indices))
            self.print(indices[~change.is_copy], result[~change.is_copy], decimals)

    def copy(self, indices: Integers, sources: Integers, negate: Mask) -> None:
        """Replace numbers with others of this text, digit for digit."""
        starts, ends = self.starts[sources], self.ends[sources]
        first = self.characters[starts]
        is_negative, has_sign = first == _MINUS, (first == _MINUS) | (first == _PLUS)
        writes_plus = has_sign.all() and not is_negative.all()
        prefixes = np.where(is_negative, len(self.text) + 1, len(self.text))
        has_prefix = negate & (~is_negative | writes_plus)
        body = starts + (negate & has_sign), ends
        self._change(self.starts[indices], self.ends[indices], prefixes, prefixes + has_prefix, *body)

    def print(self, indices: Integers, values: Array, decimals: Integers) -> None:
        """Replace words with numbers, rounded to `decimals` places, with no zeros at the end."""
        self._change(self.starts[indices], self.ends[indices], 0, 0, *self._printed(values, decimals))

    def print_after(self, indices: Integers, values: Array, decimals: Integers) -> None:
        ends, space = self.ends[indices], len(self.text) + 2
        self._change(ends, ends, space, space + 1, *self._printed(values, decimals))

    def replace(self, index: int, text: bytes) -> None:
        start = len(self._pool)
        self._pool += text
        self._change(self.starts[index], self.ends[index], 0, 0, start, len(self._pool))

    def edited(self) -> bytes:
        changes = np.concatenate([np.empty((6, 0), np.int64), *self._changes], axis=1)
        if not changes.size:
            return self.text
        old_starts, old_ends, *new = changes[:, np.argsort(changes[0], kind="stable")]
        # Each change gives three pieces: the old text before it, a prefix and a body.
        starts = np.column_stack([np.r_[0, old_ends[:-1]], new[0], new[2]]).ravel()
        lengths = np.column_stack([old_starts, new[1], new[3]]).ravel() - starts
        places = joined_ranges(starts, lengths)
        return np.frombuffer(self._pool, np.uint8).take(places).tobytes() + self.text[old_ends[-1] :]

    def _change(self, *edges: Integers | int) -> None:
        """The start and end of what is replaced, and then those of a prefix and of a body in the pool."""
        self._changes.append(np.array(np.broadcast_arrays(*edges)).reshape(6, -1))

    def _table(self, indices: Integers) -> Characters:
        """The characters of each word as a row, padded with zeros."""
        starts = self.starts[indices].ravel()
        lengths = np.minimum(self.ends[indices].ravel() - starts, _LONGEST_NUMBER).astype(np.uint8)
        width = int(lengths.max(initial=1))
        table: Characters = sliding_window_view(self.characters, width)[starts]
        table *= np.arange(width, dtype=np.uint8) < lengths[:, None]
        return table

    def _integers(self, starts: Integers, ends: Integers) -> tuple[Integers, Mask]:
        first = self.characters[starts]
        starts = starts + ((first == _MINUS) | (first == _PLUS))
        lengths = ends - starts
        values, is_whole = np.zeros(len(starts), np.int64), (lengths > 0) & (lengths <= _LONGEST_INTEGER)
        for place in range(min(lengths.max(initial=0), _LONGEST_INTEGER), 0, -1):
            digits = (self.characters.take(ends - place) - np.uint8(_ZERO)) * (lengths >= place)
            is_whole &= digits <= 9
            values *= 10
            values += digits
        return np.where(first == _MINUS, -values, values), is_whole

    def _printed(self, values: Array, decimals: Integers) -> tuple[Integers, Integers]:
        """Where the numbers start and end in the pool."""
        digits = np.minimum(decimals + _whole_digits(values), _ALL_DIGITS)
        arguments: list[float] = [0] * (2 * values.size)
        arguments[::2] = np.maximum(digits, 1).ravel().tolist()
        arguments[1::2] = np.where(digits < 0, 0.0, values + 0.0).ravel().tolist()
        text = b"%.*g " * values.size % tuple(arguments)
        edges = np.r_[-1, np.flatnonzero(np.frombuffer(text, np.uint8) == _BLANK)] + len(self._pool)
        self._pool += text
        return (edges[:-1] + 1).reshape(values.shape), edges[1:].reshape(values.shape)


def decimals_for(old: Array, new: Array, given: Integers) -> Integers:
    """How many decimals each new vector needs, from the `given` decimals of the old one's components.

    That is one more than it had, so that rounding loses nothing. A short number such as 1 may be exact,
    so there are at least nine decimals and nine digits. Only the vector itself counts, so that equal
    vertices stay equal.
    """
    whole = _whole_digits(np.maximum(np.abs(old), np.abs(new)).max(axis=0))
    least = np.minimum(_LEAST_DIGITS - np.minimum(whole, 0), _CLEAN_DIGITS - whole)
    return np.asarray(np.clip(given.max(axis=0) + 1, least, _ALL_DIGITS - whole))


def _whole_digits(values: Array) -> Integers:
    """How many digits stand before the point: 2 for 25, 0 for 0.25, and −1 for 0.025."""
    return np.asarray(np.floor(np.log10(np.where(values == 0, 1.0, np.abs(values)))), np.int64) + 1


def _number(word: bytes) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan
