"""Rows of numbers under an optional title and header, with any usual separator."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from ....core.arrays import Array
from ....core.errors import ExactRotateError
from ..common import text
from ..common.limits import MAX_POSES, check_count
from .layout import Layout, filled, is_row, lines_of, split

_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-"}
_NUMBER_STARTS = frozenset("-0123456789")


class Table(Layout):
    def __init__(self, content: str) -> None:
        # Blank lines cost memory too, but a file may well have one or two after each row.
        if (count := content.count("\n")) > 4 * MAX_POSES:
            check_count(count, "lines")
        lines = lines_of(content)
        super().__init__(lines)
        self._lines = lines[self.start : self.end]
        self.rows = [line for line in self._lines if line[:1] in _NUMBER_STARTS or is_row(line)]
        check_count(len(self.rows))

    def cells(self, line: str) -> list[str]:
        cells = split(line, self.separator)
        # People mix tabs and spaces.
        return split(line, None) if self.separator == "\t" and len(cells) < 3 else cells

    def line(self, row: int) -> str:
        return f"line {self._line_numbers[row]}"

    @cached_property
    def _line_numbers(self) -> list[int]:
        return [number for number, line in enumerate(self._lines, self.start + 1) if is_row(line)]

    def title(self, column: int) -> str:
        return f"column {self.header.names[column]!r:.50}" if self.header else f"column {column + 1}"

    def read(self, numbers: Sequence[int], texts: Sequence[int] = ()) -> tuple[Array, list[list[str]]]:
        """Some columns as an array by rows, with NaN for an empty cell, and others as lists of text."""
        needed = max(self.width, max([*numbers, *texts]) + 1)
        count = len(self._checked_cells(0, needed))
        with suppress(ValueError):
            return self._read_at_once(numbers, texts, count)
        values = np.empty((len(self.rows), len(numbers)))
        strings: list[list[str]] = [[] for _ in texts]
        for row in range(len(self.rows)):
            cells = self._checked_cells(row, needed)
            values[row] = [self._number(cells[column], row, column) for column in numbers]
            for found, column in zip(strings, texts, strict=True):
                found.append(cells[column])
        return values, strings

    def _read_at_once(
        self, numbers: Sequence[int], texts: Sequence[int], count: int
    ) -> tuple[Array, list[list[str]]]:
        """NumPy's reader takes only plain numbers in rows of one length, and cannot say much about others."""
        rows = self.rows
        if self.decimal_comma:
            if self.separator == "," or any("." in row for row in rows):
                raise ValueError
            rows = [row.replace(",", ".") for row in rows]
        kinds = dict.fromkeys(numbers, "f8") | dict.fromkeys(texts, "O")
        dtype = np.dtype([(str(column), kinds.get(column, "U1")) for column in range(count)])
        found = np.loadtxt(rows, dtype, comments=None, delimiter=self.separator, quotechar='"', ndmin=1)
        if len(found) != len(rows):
            raise ValueError
        values = np.array([found[str(column)] for column in numbers]).T
        return values, [found[str(column)].tolist() for column in texts]

    def _checked_cells(self, row: int, needed: int) -> list[str]:
        cells = self.cells(self.rows[row])
        most = len(self.header.names) if self.header else self.width
        if len(cells) >= needed and len(filled(cells)) <= most:
            return cells
        if self.separator == "\t" and len(words := split(self.rows[row], None)) == needed:
            return words
        cut_off = len(cells) < needed and row == len(self.rows) - 1
        advice = "the file seems cut off, so delete that line" if cut_off else "correct or delete that line"
        found = text.counted(len(filled(cells)), "value")
        raise ExactRotateError(f"{self.line(row)} has {found} in place of {needed}; {advice}")

    def _number(self, cell: str, row: int, column: int) -> float:
        if (plain := text.plain_number(cell, self.decimal_comma)) is not None:
            return float(plain)
        if cell.strip().lower() in _MISSING:
            return np.nan
        raise ExactRotateError(f"{self.line(row)}, {self.title(column)}: {text.not_a_number(cell)}")
