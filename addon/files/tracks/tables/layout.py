"""Where a table starts in a text, what separates its cells, and which line is its header."""

import csv
import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, zip_longest
from statistics import mode

from ....core.errors import ExactRotateError
from ..common import text
from ..common.limits import MAX_COLUMNS
from .columns import Columns, are_units

# From the least likely to stand inside a cell. None is any run of white space.
_SEPARATORS = (";", "|", "\t", ",", None)
_BLANK = ' \t,;|"\xa0'
# How many lines are looked at to find the layout, and how much of each.
_SAMPLE, _LONGEST_LINE, _MOST_CELLS = 50, 200_000, 200
# A spreadsheet's #N/A or #REF! is a bad cell, and no comment.
_COMMENT = re.compile(r'"?(?:#(?!N/A|[A-Z/0]++[!?]|###++[,;\t])|//|```)')
_THREE_NUMBERS = re.compile(r"(?:\D*+\d[\d.]*+){3}")
# Only plain spaces count, since a no-break space parts the thousands of one number.
_SEVERAL_NUMBERS = re.compile(r"\s*+(?:[-+]?[\d.,][-+\d.,eE]*+[;|\s]++)++[-+]?[\d.,][-+\d.,eE]*+\s*+", re.A)
_SUMMARY = re.compile(r"\W*+(?:total|sum|average|mean)\W", re.IGNORECASE)
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*+$')
_WORD = re.compile(r'"([^"]*+)"|(\S++)')


@dataclass(frozen=True)
class Header:
    names: list[str]
    commented: bool


class Layout:
    """`lines[start:end]` holds the rows, among blank lines and comments."""

    def __init__(self, lines: list[str]) -> None:
        candidates = (line for line in lines if is_row(line) and _THREE_NUMBERS.match(line))
        sample = [line[:_LONGEST_LINE] for line in islice(candidates, _SAMPLE)]
        self.separator = _separator(sample[-10:])
        # From the last, since `mode` takes the first of a tie, and a title comes before the rows.
        rows = [
            cells for line in reversed(sample) if _count_numbers(cells := split(line, self.separator)) > 2
        ]
        if not rows:
            raise ExactRotateError(
                "it holds no poses: there are no rows of numbers; give each number a column of its own"
            )
        self.width = mode(len(filled(cells)) for cells in rows)
        if self.width > MAX_COLUMNS:
            raise ExactRotateError(
                f"it has more than {MAX_COLUMNS:,} columns, which is the limit; delete some"
            )
        cells = [cell for row in rows for cell in row[:_MOST_CELLS]]
        self.decimal_comma = text.has_decimal_commas(cells, self.separator)
        numbers = mode(map(_count_numbers, rows))
        self.start = next(index for index, line in enumerate(lines) if self._starts_the_rows(line, numbers))
        self.end = _end(lines, self.start)
        self.above = [line[:_LONGEST_LINE] for line in lines[: self.start] if line.strip(_BLANK)][-_SAMPLE:]
        self.header = self._header(max(map(len, rows)))

    @property
    def unknown_header(self) -> str | None:
        """The line above the rows, if it has a name for each column, though they name no rotation."""
        for line in self.above[-1:]:
            found = (filled(names) for names in header_candidates(line))
            if any(len(names) == self.width and not _count_numbers(names) for names in found):
                return line
        return None

    def _starts_the_rows(self, line: str, usual_numbers: int) -> bool:
        """A damaged first row must be reported, and not pass for a title."""
        if not is_row(line):
            return False
        cells = split(line[:_LONGEST_LINE], self.separator)
        if _are_column_numbers(cells):
            return False
        fits = self.width <= len(cells) and len(filled(cells)) <= self.width
        if len(cells) == 1:
            cells = re.split(r"[\s,;]++", cells[0].strip(_BLANK))
        numbers, leads = _count_numbers(cells), text.is_number(cells[0])
        mostly_numbers = numbers > max(1, len(filled(cells)[:_MOST_CELLS]) / 2)
        has_no_pose = leads and fits and self.separator is not None and numbers == len(filled(cells))
        return numbers >= max(3, usual_numbers - 1) or (mostly_numbers and (leads or fits)) or has_no_pose

    def _header(self, most_cells: int) -> Header | None:
        """The nearest line above the rows that names a rotation and has a name for each column."""
        units: list[str] = []
        for line in reversed(self.above):
            commented = is_comment(line) or line.startswith("% ")
            # Rows may lack their last, empty cells. But between spaces, a further word shifts all names.
            may_be_longer = not commented and self.separator is not None and self.separator in line
            for names in header_candidates(line):
                if are_units(names):
                    units = names
                    break
                if self.width <= len(names) and (may_be_longer or len(filled(names)) <= most_cells):
                    pairs = zip_longest(names, units[: len(names)])
                    with_units = [f"{name} [{unit}]" if unit else name for name, unit in pairs]
                    if Columns(with_units).rotations:
                        return Header(with_units, commented)
        return None


def lines_of(content: str) -> list[str]:
    """A quoted cell may hold line breaks. Its further lines are left blank, so all keep their numbers."""
    lines = content.split("\n")
    for index, line in enumerate(lines if '"' in content else ()):
        if line.count('"') % 2 and _OPEN_QUOTE.search(line.replace('""', "")):
            following = lines[index + 1 : index + 20]
            length = next((count for count, later in enumerate(following, 1) if later.count('"') % 2), 0)
            lines[index : index + length + 1] = [" ".join([line, *following[:length]]), *[""] * length]
    return lines


def header_candidates(line: str) -> list[list[str]]:
    """A header may have another separator than its rows, a comment sign, and a word such as "format:"."""
    line = re.sub(r'^ *+("?)(?:[#%]++|//) *+(?:[A-Za-z ]++: |(?i:fields|columns) )?', r"\1", line)
    spaced = re.sub(r"(?<=\S) (?=[(\[])", "", " ".join(line.split()))  # A unit belongs to the name before it.
    found = [split(line if separator else spaced, separator) for separator in _SEPARATORS]
    return [[name.strip() for name in names] for names in found if 2 < len(names) <= MAX_COLUMNS]


def split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        line = line.partition(" #")[0]
        return [quoted or word for quoted, word in _WORD.findall(line)] if '"' in line else line.split()
    if '"' in line:
        with suppress(csv.Error):
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def filled(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line.lstrip()))


def is_row(line: str) -> bool:
    return bool(line.strip(_BLANK).strip()) and not is_comment(line)


def _end(lines: list[str], start: int) -> int:
    """A spreadsheet's totals are no poses."""
    end = len(lines)
    while end > start + 1 and (not is_row(lines[end - 1]) or _SUMMARY.match(lines[end - 1])):
        end -= 1
    return end


def _are_column_numbers(cells: list[str]) -> bool:
    """pandas writes 0, 1, 2 and so on above columns that have no names. No pose has such values."""
    return len(cells) > 7 and all(cell == str(number) for number, cell in enumerate(cells))


def _count_numbers(cells: list[str]) -> int:
    return sum(map(text.is_number, cells[:_MOST_CELLS]))


def _separator(lines: list[str]) -> str | None:
    """The first that cuts most lines into numbers, and leaves no cell of several. Or else the best."""
    scores = {}
    for separator in _SEPARATORS:
        rows = [split(line, separator)[:_MOST_CELLS] for line in lines]
        numbers = [_count_numbers(cells) for cells in rows]
        uncut = [sum(bool(_SEVERAL_NUMBERS.fullmatch(cell)) for cell in cells) for cells in rows]
        if sum(good > 2 and not bad for good, bad in zip(numbers, uncut, strict=True)) >= len(lines) / 2:
            return separator
        scores[separator] = sum(numbers) - sum(uncut)
    return max(scores, key=scores.__getitem__)
