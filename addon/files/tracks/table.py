"""A text file's rows of numbers, as people save them: with any separator, decimal mark, title and header."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, zip_longest
from pathlib import Path
from statistics import mode

import numpy as np

from ...core.arrays import Array, Indices, Mask
from ...core.errors import ExactRotateError
from ...core.look_alikes import IN_STEPS
from ...core.report import counted
from ..damage import damaged_file
from ..text import WINDOWS, Decoded, decoded
from .columns import Columns, are_units

MAX_POSES, MAX_COLUMNS, MAX_BYTES = 2_000_000, 5_000, 500_000_000
# The product of three numbers below this, as in a determinant, still fits a float64.
MAX_NUMBER = 1e100

_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"#ROSBAG": "a ROS bag; export the topic as CSV",
    b"\x89MCAP": "a ROS bag; export the topic as CSV",
    b"ULog": "a PX4 log; convert it with ulog2csv",
}
_PLAIN = re.compile(r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d{1,4})?|nan|inf|infinity)", re.I | re.A)
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<sign>[,. '’])\d{3}(?:(?P=sign)\d{3})*+(?:(?!(?P=sign))[.,]\d*+)?"
)
_DECIMAL_OR_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-"}
_NUMBER_STARTS = frozenset("-0123456789")

# From the least likely to stand inside a cell. None is any run of white space.
_SEPARATORS = (";", "|", "\t", ",", None)
_BLANK = ' \t,;|"\xa0'
# How many lines are looked at to find the layout, and how much of each.
_SAMPLE, _LONGEST_LINE, _MOST_CELLS = 50, 100_000, 200
# A spreadsheet's #N/A or #REF! is a bad cell, and no comment.
_COMMENT = re.compile(r'"?(?:#(?!N/A|[A-Z/0]++[!?]|###++[,;\t])|//|```)')
# What may stand before a header's first name, as in "# format: t x y z".
_HEADER_PREFIX = re.compile(r'^ *+("?)(?:[#%]++|//) *+(?:[A-Za-z ]++: |(?i:fields|columns) )?')
_THREE_NUMBERS = re.compile(r"(?:\D*+\d[\d.]*+){3}")
# Only plain spaces count, since a no-break space parts the thousands of one number.
_SEVERAL_NUMBERS = re.compile(r"\s*+(?:[-+]?[\d.,][-+\d.,eE]*+[;|\s]++)++[-+]?[\d.,][-+\d.,eE]*+\s*+", re.A)
_TOTALS = re.compile(r"\W*+(?:total|sum|average|mean)\W", re.IGNORECASE)


def read_text(path: Path, any_size: bool = False) -> Decoded:
    """The file's text, with all line ends turned into \\n."""
    size = path.stat().st_size
    if size > MAX_BYTES and not any_size:
        raise ExactRotateError(
            f"it is {size / 1e6:,.0f} MB, and the limit is {MAX_BYTES / 1e6:.0f} MB; split it"
        )
    data = path.read_bytes()
    for signature, advice in _OTHER_FILES.items():
        if data.startswith(signature):
            raise ExactRotateError(f"it is {advice}")
    text, encoding = decoded(data)
    if "\r" in text:  # Looking for one character is much quicker than for two.
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ExactRotateError(f"line {line} is not text; if the file is a track, save it again as UTF-8")
    return Decoded(text, encoding)


def check_names(names: Sequence[str], encoding: str) -> list[str]:
    """Notes on image names from a file that is not Unicode, and so does not say what its letters are."""
    doubtful = [name for name in names if not name.isascii()] if encoding == WINDOWS else []
    for name in doubtful:
        if re.search(r"[^\0-\x7f]{3}", name):  # No Western word has three accents in a row.
            raise ExactRotateError(
                f"its image names, such as {name!r:.60}, are neither Unicode nor Western; save it as UTF-8"
            )
    if not doubtful:
        return []
    return [f"The file is not Unicode, so names were read as Windows-1252: {doubtful[0]!r:.60}."]


def check_count(count: int, what: str = "poses") -> None:
    if count > MAX_POSES:
        raise ExactRotateError(f"it holds more than {MAX_POSES:,} {what}, which is the limit; split it")


def plain_number(cell: str, decimal_comma: bool = False) -> str | None:
    """The number as Python writes it, or None. `decimal_comma` only settles the likes of 1,234 and 1.234."""
    if not decimal_comma and _PLAIN.fullmatch(cell):
        return cell
    cell = _tidy(cell)
    if _DECIMAL_OR_THOUSANDS.fullmatch(cell) and ("," in cell) != decimal_comma:
        return None
    plain = cell.replace(",", ".")
    if _PLAIN.fullmatch(plain) and not cell.endswith(","):
        return plain
    grouped = _GROUPED.fullmatch(cell)
    return cell.replace(grouped["sign"], "").replace(",", ".") if grouped else None


def is_number(cell: str) -> bool:
    return plain_number(cell, "," in cell) is not None


def not_a_number(cell: str) -> str:
    if is_number(cell):
        return f"{cell.strip()!r} could be a decimal or thousands; write it like the other numbers"
    return f"{cell.strip()!r:.40} is not a number; correct it"


def has_decimal_commas(cells: list[str], separator: str | None = None) -> bool:
    """The majority of the unambiguous numbers decides. With none, a semicolon separator means yes."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    if not any("," in cell for cell in marked):
        return False
    clear = [cell for cell in marked if is_number(cell) and not _DECIMAL_OR_THOUSANDS.fullmatch(_tidy(cell))]
    commas = sum(cell.count(",") == 1 and cell.rfind(",") > cell.rfind(".") for cell in clear)
    return commas > len(clear) / 2 if clear else separator == ";"


def _tidy(cell: str) -> str:
    cell = cell if cell.isascii() else cell.translate(IN_STEPS)
    # A spreadsheet keeps a long number as text by writing '123 or ="123".
    return cell.strip().lstrip("='").strip("\"'").rstrip("°")


@dataclass(frozen=True)
class Rows:
    """Some columns of the rows that hold a pose."""

    table: "TextTable"
    indices: Indices  # in the table
    values: Array  # the pose's numbers, a row each
    texts: dict[int, list[str]]  # by column

    def where(self, kept: Mask) -> "Rows":
        places = np.flatnonzero(kept).tolist()
        texts = {column: [cells[place] for place in places] for column, cells in self.texts.items()}
        return replace(self, indices=self.indices[kept], values=self.values[kept], texts=texts)

    def line(self, row: int) -> str:
        return self.table.line(int(self.indices[row]))


class TextTable:
    """`rows` are the lines of numbers, and `above` the lines before them. `header` may be empty."""

    def __init__(self, content: str) -> None:
        # Blank lines cost memory too, but a file may well have one or two after each row.
        lines = content.split("\n", 4 * (MAX_POSES + 1))
        check_count(len(lines) // 4)
        candidates = (line for line in lines if _is_row(line) and _THREE_NUMBERS.match(line))
        sample = [line[:_LONGEST_LINE] for line in islice(candidates, _SAMPLE)]
        self.separator = _separator(sample[-10:])
        if '"' in content and self.separator:
            lines = _joined_records(lines, self.separator)
        # From the last, since `mode` takes the first of a tie, and a title comes before the rows.
        cut = [split(line, self.separator) for line in reversed(sample)]
        rows = [cells for cells in cut if _count_numbers(cells) > 2]
        if not rows:
            raise ExactRotateError(
                "it holds no poses: there are no rows of numbers; give each number a column of its own"
            )
        self.width = mode(len(_filled(cells)) for cells in rows)
        if self.width > MAX_COLUMNS:
            raise ExactRotateError(
                f"it has more than {MAX_COLUMNS:,} columns, which is the limit; delete some"
            )
        cells = [cell for row in rows for cell in row[:_MOST_CELLS]]
        self.decimal_comma = has_decimal_commas(cells, self.separator)

        usual_numbers = mode(map(_count_numbers, rows))
        starts = (index for index, line in enumerate(lines) if self._starts_the_rows(line, usual_numbers))
        self._start = next(starts, 0)
        self._lines = lines[self._start :]
        while len(self._lines) > 1 and (not _is_row(self._lines[-1]) or _TOTALS.match(self._lines[-1])):
            self._lines.pop()
        self.rows = [line for line in self._lines if line[:1] in _NUMBER_STARTS or _is_row(line)]
        if not self.rows:
            raise damaged_file("a quotation mark hides its rows")
        check_count(len(self.rows))
        self.above = [line[:_LONGEST_LINE] for line in lines[: self._start] if line.strip(_BLANK)][-_SAMPLE:]
        self.header, self.header_is_comment = self._header(max(map(len, rows)))
        self.columns = Columns(self.header)

    @property
    def unknown_header(self) -> str | None:
        """The line above the rows, if it has a name for each column, though they name no rotation."""
        for line in self.above[-1:]:
            for names in map(_filled, header_candidates(line)):
                if len(names) == self.width and not _count_numbers(names):
                    return line
        return None

    def line(self, row: int) -> str:
        return f"line {self._line_numbers[row]}"

    def title(self, column: int) -> str:
        return f"column {self.header[column]!r:.50}" if self.header else f"column {column + 1}"

    def read(self, numbers: Sequence[int], texts: Sequence[int], notes: list[str]) -> Rows:
        """A row with none of the pose's `numbers` is a moment at which tracking was lost, and is left out."""
        needed = max(self.width, max([*numbers, *texts]) + 1)
        try:
            rows = self._read_at_once(numbers, texts, len(self._cells(0, needed)))
        except ValueError:
            rows = self._read_by_cell(numbers, texts, needed)
        empty = np.asarray(np.isnan(rows.values).all(axis=1))
        if empty.all():
            raise ExactRotateError(
                f"from {self.line(0)} on, the columns of the pose are empty; choose another file"
            )
        if empty.any():
            count, first = counted(int(empty.sum()), "row"), self.line(int(empty.argmax()))
            notes.append(f"The track leaves out {count} with no pose, first at {first}.")
            rows = rows.where(~empty)
        unusable = np.argwhere(~(np.abs(rows.values) < MAX_NUMBER))
        if len(unusable):
            row, place = unusable[0].tolist()
            raise ExactRotateError(
                f"{rows.line(row)}: the number in {self.title(numbers[place])} is missing, NaN, infinite or "
                "beyond 1e100; correct or delete the pose"
            )
        return rows

    def _read_at_once(self, numbers: Sequence[int], texts: Sequence[int], count: int) -> Rows:
        """NumPy takes only plain numbers in rows of one length. For anything else, this raises ValueError."""
        lines = self.rows
        if self.decimal_comma:
            if self.separator == "," or any("." in line for line in lines):
                raise ValueError
            lines = [line.replace(",", ".") for line in lines]
        kinds = dict.fromkeys(numbers, "f8") | dict.fromkeys(texts, "O")
        dtype = np.dtype([(str(column), kinds.get(column, "U1")) for column in range(count)])
        found = np.loadtxt(lines, dtype, comments=None, delimiter=self.separator, quotechar='"', ndmin=1)
        if len(found) != len(lines):
            raise ValueError
        values = np.array([found[str(column)] for column in numbers], dtype=np.float64).T
        return Rows(self, np.arange(len(lines)), values, {it: found[str(it)].tolist() for it in texts})

    def _read_by_cell(self, numbers: Sequence[int], texts: Sequence[int], needed: int) -> Rows:
        count = len(self.rows)
        rows = Rows(self, np.arange(count), np.empty((count, len(numbers))), {it: [] for it in texts})
        for row in range(count):
            cells = self._cells(row, needed)
            rows.values[row] = [self._number(cells[column], row, column) for column in numbers]
            for column, found in rows.texts.items():
                found.append(cells[column])
        return rows

    def _cells(self, row: int, needed: int) -> list[str]:
        cells = split(self.rows[row], self.separator)
        if len(cells) >= needed and len(_filled(cells)) <= (len(self.header) or self.width):
            return cells
        words = split(self.rows[row], None)
        if self.separator == "\t" and len(words) == needed:  # People mix tabs and spaces.
            return words
        cut_off = len(cells) < needed and row == len(self.rows) - 1
        advice = "the file seems cut off, so delete that line" if cut_off else "correct or delete that line"
        found = counted(len(_filled(cells)), "value")
        raise ExactRotateError(f"{self.line(row)} has {found} in place of {needed}; {advice}")

    def _number(self, cell: str, row: int, column: int) -> float:
        plain = plain_number(cell, self.decimal_comma)
        if plain is None and cell.strip().lower() not in _MISSING:
            raise ExactRotateError(f"{self.line(row)}, {self.title(column)}: {not_a_number(cell)}")
        return float(plain or "nan")

    @cached_property
    def _line_numbers(self) -> list[int]:
        return [number for number, line in enumerate(self._lines, self._start + 1) if _is_row(line)]

    def _starts_the_rows(self, line: str, usual_numbers: int) -> bool:
        """A damaged first row must be reported, and not pass for a title."""
        cells = split(line[:_LONGEST_LINE], self.separator)
        # pandas writes 0, 1, 2 and so on above columns that have no names. No pose has such values.
        is_pandas_header = len(cells) > 7 and cells == list(map(str, range(len(cells))))
        if is_pandas_header or not cells or not _is_row(line):
            return False
        fits = len(_filled(cells)) <= self.width <= len(cells)
        if len(cells) == 1:
            cells = re.split(r"[\s,;]++", cells[0].strip(_BLANK))
        numbers, starts_with_number = _count_numbers(cells), is_number(cells[0])
        mostly_numbers = numbers > max(1, len(_filled(cells)[:_MOST_CELLS]) / 2)
        if numbers >= max(3, usual_numbers - 1) or (mostly_numbers and (starts_with_number or fits)):
            return True
        # While tracking is lost, a row has only its time.
        return starts_with_number and fits and self.separator is not None and numbers == len(_filled(cells))

    def _header(self, most_cells: int) -> tuple[list[str], bool]:
        """The nearest line above the rows that names a rotation and each column, and if it is a comment."""
        units: list[str] = []
        for line in reversed(self.above):
            commented = is_comment(line) or line.startswith("% ")
            # Rows may lack their last, empty cells. But between spaces, a further word shifts all names.
            may_be_longer = not commented and self.separator is not None and self.separator in line
            for names in header_candidates(line):
                if are_units(names):
                    units = names
                    break
                if self.width <= len(names) and (may_be_longer or len(_filled(names)) <= most_cells):
                    pairs = zip_longest(names, units[: len(names)])
                    with_units = [f"{name} [{unit}]" if unit else name for name, unit in pairs]
                    if Columns(with_units).rotations:
                        return with_units, commented
        return [], False


def split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        line = " ".join(line.partition(" #")[0].split())
    try:
        return next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error:  # A cell is past the module's limit, so it is no number.
        return [line]


def header_candidates(line: str) -> list[list[str]]:
    """A header may have another separator than its rows, so it is cut by each."""
    line = _HEADER_PREFIX.sub(r"\1", line)
    spaced = re.sub(r"(?<=\S) (?=[(\[])", "", " ".join(line.split()))  # A unit belongs to the name before it.
    found = [split(line if separator else spaced, separator) for separator in _SEPARATORS]
    return [list(map(str.strip, names)) for names in found if 2 < len(names) <= MAX_COLUMNS]


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line.lstrip()))


def _is_row(line: str) -> bool:
    return bool(line.strip(_BLANK).strip()) and not is_comment(line)


def _joined_records(lines: list[str], separator: str) -> list[str]:
    """A quoted cell may hold line breaks. Its further lines are left blank, so all keep their numbers."""
    joined: list[str] = []
    reader = csv.reader(lines, delimiter=separator, strict=True)
    with suppress(csv.Error):  # After a stray quotation mark, each line counts by itself.
        for _ in reader:
            record = lines[len(joined) : reader.line_num]
            joined += [" ".join(record), *[""] * (len(record) - 1)]
    return joined + lines[len(joined) :]


def _filled(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def _count_numbers(cells: list[str]) -> int:
    return sum(map(is_number, cells[:_MOST_CELLS]))


def _separator(lines: list[str]) -> str | None:
    """The first separator that cuts most lines into single numbers, or else the one that finds most numbers.

    `csv.Sniffer` takes decimal commas for separators, and is misled by titles.
    """
    scores = {}
    for separator in _SEPARATORS:
        clean_lines = scores[separator] = 0
        for line in lines:
            cells = split(line, separator)[:_MOST_CELLS]
            numbers = _count_numbers(cells)
            uncut = sum(bool(_SEVERAL_NUMBERS.fullmatch(cell)) for cell in cells)
            clean_lines += numbers > 2 and not uncut
            scores[separator] += numbers - uncut
        if clean_lines >= len(lines) / 2:
            return separator
    return max(scores, key=scores.__getitem__)
