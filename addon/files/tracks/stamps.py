"""Time stamps, to seconds and back.

A float cannot hold a date to the nanosecond, so the first stamp is subtracted before there is one.
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from decimal import Context, Decimal
from functools import cached_property
from typing import Self

import numpy as np

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from .choices import Choices
from .table import Rows, not_a_number, plain_number

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9, "min": 1 / 60, "h": 1 / 3600, "days": 1 / 86400}
_NAMES = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_LONGER_NAMES = {"min": "minutes", "h": "hours", "days": "days"}
# Below this, a float holds a stamp to a tenth of a nanosecond.
_SMALL = 1e6
_LARGEST = 1e30
# The seconds since 1970 of the years 1998 to 2039, and the longest usual step on such a clock.
_UNIX_TIME, _LONGEST_UNIX_STEP = (9e8, 2.2e9), 120
# A spreadsheet's numbers for the days from 2000 to 2039. A step of a minute is less than a thousandth.
_SERIAL_DATES, _LONGEST_SERIAL_STEP = (36_526, 51_135), 9e-4
_DAY = 86_400
_NO_TIME = "the time is missing; add it, or delete the line"
_EXACT = Context(prec=50)  # The caller's own context may round.
_LAYOUT = re.compile(r" *+(\d{1,19})(?:\.(\d{0,30}))?(?:[eE]\+?(\d\d?))?", re.A)
_ISO_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d[ T/_-]\d\d:[^AP]*$")
_CLOCK = re.compile(
    r"(?:(?P<date>\S+)[ T])?(?:(?P<h>\d{1,4}):)?(?P<m>\d\d?):(?P<s>\d\d(?:[.,]\d{1,20})?) ?(?P<half>[AP]M)?",
    re.I | re.A,
)


@dataclass(frozen=True)
class Stamps:
    """A column of times or frame numbers, in the file's order and unit."""

    first: float  # the smallest
    offsets: Array  # from `first`
    source: str  # such as "column 1"
    unit: str = ""  # of time, or "frames", once it is known

    @property
    def are_whole(self) -> bool:
        return not (self.first % 1 or (self.offsets % 1).any())

    @cached_property
    def distinct(self) -> Array:
        return np.unique(self.offsets)

    @property
    def step(self) -> float:
        return float(np.median(np.diff(self.distinct))) if len(self.distinct) > 1 else 0.0

    @property
    def description(self) -> str:
        what = "frame numbers" if self.unit == "frames" else f"times in {(_NAMES | _LONGER_NAMES)[self.unit]}"
        return f"{what} from {self.source}"

    @property
    def frames(self) -> Array:
        if not self.are_whole:
            raise ExactRotateError(f"the frame numbers in {self.source} must be whole numbers; correct them")
        return self.first + self.offsets

    def in_seconds(self) -> tuple[float, Array]:
        return self.first / _PER_SECOND[self.unit], self.offsets / _PER_SECOND[self.unit]

    def is_fraction_of(self, seconds: "Stamps") -> bool:
        """Whether it adds to `seconds`, and is not the same time again in another unit."""
        return seconds.are_whole and bool(self.first + self.offsets.max() < _PER_SECOND[self.unit])

    def with_unit(self, choices: Choices, longest_step: float, stated: str | None = None) -> Self:
        """The user, the file or the stamps' size gives the unit. Steps up to `longest_step` are seconds."""
        unit = self.unit or choices.given("time") or stated or self._unit_by_size(choices, longest_step)
        return replace(self, unit=unit)

    def _unit_by_size(self, choices: Choices, longest_step: float) -> str:
        step, options = self.step, {}
        for unit, name in _NAMES.items():
            scale = _PER_SECOND[unit]
            if _UNIX_TIME[0] < self.first / scale < _UNIX_TIME[1] and step / scale <= _LONGEST_UNIX_STEP:
                return unit
            options[unit] = f"{name}: the track lasts {self.offsets.max() / scale:.6g} s"
        if _SERIAL_DATES[0] < self.first < _SERIAL_DATES[1] and step < _LONGEST_SERIAL_STEP:
            options = {"s": "seconds", "days": "days, as in a spreadsheet's dates"}
            return choices.ask("time", "the times may be dates that a spreadsheet saved as numbers", options)
        if step <= longest_step:
            return "s"
        if self.are_whole:
            options["frames"] = "frame numbers"
        return choices.ask("time", "the file does not show the unit of its times", options)


def parse(cells: list[str], source: str, where: Callable[[int], str], decimal_comma: bool) -> Stamps:
    """Numbers, dates or times of day. `where` names a cell's place in the file."""
    if ":" in cells[0]:
        return Stamps(*_of_clock(cells, where), source, "s")
    quickly_read = None if decimal_comma else _aligned(cells) or _small(cells)
    first, offsets = quickly_read or _of_decimals(cells, where, decimal_comma)
    return Stamps(first, offsets, source)


def of_column(rows: Rows, column: int, source: str) -> Stamps:
    title = rows.table.title(column)
    return parse(
        rows.texts[column], source, lambda row: f"{rows.line(row)}, {title}", rows.table.decimal_comma
    )


def summed(parts: list[Stamps], source: str) -> Stamps:
    """The sum of columns whose units are known: `secs` and `nsecs`, or the parts of a clock."""
    starts, offsets = zip(*(part.in_seconds() for part in parts), strict=True)
    seconds = np.sum(offsets, axis=0)
    if parts[0].unit == "h":
        seconds = np.unwrap(seconds, period=_DAY)  # They keep counting past midnight.
    return Stamps(math.fsum([*starts, seconds.min()]), np.round(seconds - seconds.min(), 9), source, "s")


def written(start: float, times: Array) -> list[str]:
    """Seconds as text, to the nanosecond or better."""
    if abs(start) < _SMALL:
        # The digits after the fifteenth are the rounding error of the sum.
        return [repr(float(f"{stamp:.15g}")) for stamp in (start + times).tolist()]
    first = Decimal(repr(start))
    return [f"{_EXACT.add(first, Decimal(f'{time:.9f}')):f}" for time in times.tolist()]


def _aligned(cells: list[str]) -> tuple[float, Array] | None:
    """Reads the digits of all stamps at once, as integers. None unless all are laid out like the first."""
    layout = _LAYOUT.fullmatch(cells[0])
    text = np.frombuffer("\n".join([*cells, ""]).encode(), np.uint8)
    if layout is None or float(cells[0]) < _SMALL or len(text) != len(cells) * (len(cells[0]) + 1):
        return None
    characters = text.reshape(len(cells), -1)
    places = [*range(*layout.span(1)), *range(*layout.span(2))]
    others = np.delete(characters, places, axis=1)
    digits = characters[:, places] - np.uint8(ord("0"))
    # Nineteen digits fit 64 bits, and reach to the nanosecond of a date.
    decimals = min(len(places), 19) - len(layout[1]) - int(layout[3] or 0)
    if decimals < 0 or (others != others[0]).any() or (digits > 9).any():
        return None
    ticks = np.zeros(len(cells), np.uint64)
    for digit in digits.T[:19]:
        ticks = ticks * np.uint64(10) + digit
    return int(ticks.min()) / 10**decimals, (ticks - ticks.min()) / 10.0**decimals


def _small(cells: list[str]) -> tuple[float, Array] | None:
    """None unless floats hold the stamps well enough."""
    with suppress(ValueError):
        values, text = np.array(list(map(float, cells))), "".join(cells)
        if np.abs(values).max() < (_SMALL if "." in text else 2**53) and "_" not in text:
            return float(values.min()), values - values.min()
    return None


def _of_decimals(cells: list[str], where: Callable[[int], str], decimal_comma: bool) -> tuple[float, Array]:
    values = []
    for row, cell in enumerate(cells):
        plain = plain_number(cell, decimal_comma)
        if plain is None:
            raise ExactRotateError(f"{where(row)}: {not_a_number(cell) if cell.strip() else _NO_TIME}")
        if not abs(float(plain)) < _LARGEST:
            raise ExactRotateError(f"{where(row)}: {cell.strip()!r:.40} is not a time; correct it")
        values.append(Decimal(plain))
    first = min(values)
    return float(first), np.array([float(_EXACT.subtract(value, first)) for value in values])


def _of_clock(cells: list[str], where: Callable[[int], str]) -> tuple[float, Array]:
    cells = [cell.strip() for cell in cells]
    has_dates, first = _ISO_DATE.match(cells[0]), _CLOCK.fullmatch(cells[0])
    seconds = np.array(
        [_date(it) if has_dates else _time_of_day(it, first and first["date"]) for it in cells]
    )
    if np.isnan(seconds).any():
        row = int(np.isnan(seconds).argmax())
        advice = "write seconds, 13:05:59.25, or 2024-01-31 13:05:59.25"
        raise ExactRotateError(f"{where(row)}: the time {cells[row]!r:.40} is not understood; {advice}")
    if not has_dates:
        seconds = np.unwrap(seconds, period=_DAY)  # They keep counting past midnight.
    # A date has microseconds, so its further digits are only the float's rounding.
    return float(seconds.min()), np.round(seconds - seconds.min(), 6 if has_dates else 9)


def _date(cell: str) -> float:
    """Seconds since 1970, or NaN if the cell is no date. A date with no time zone counts as UTC."""
    with suppress(ValueError):
        moment = datetime.fromisoformat(cell.replace("/", "-"))
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return math.nan


def _time_of_day(cell: str, date: str | None) -> float:
    """Day and month could be either way round, so a date such as 01/02/2024 must be the same in all rows."""
    found = _CLOCK.fullmatch(cell)
    # Without hours or decimals, 10:30 could be minutes and seconds or hours and minutes.
    if found is None or found["date"] != date or (found["h"] is None and len(found["s"]) == 2):
        return math.nan
    hours = int(found["h"] or 0)
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].upper() == "PM")
    return 3600 * hours + 60 * int(found["m"]) + float(found["s"].replace(",", "."))
