"""Time stamps, to seconds and back.

A float cannot hold a date to the nanosecond, so the first stamp is subtracted before there is one.
"""

import operator
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Context, Decimal, localcontext

import numpy as np

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from .choices import Choices
from .table import Rows, not_a_number, plain_number

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9, "min": 1 / 60, "h": 1 / 3600, "days": 1 / 86400}
_SECONDS_IN = {unit: Decimal(f"{1 / count:.12g}") for unit, count in _PER_SECOND.items()}
_NAMES = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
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
_LAYOUT = re.compile(rb" *+(\d++)(?:\.(\d*+))?(?:[eE]\+?(\d\d?))?")
_CLOCK = re.compile(
    r"(?:(?P<date>\S+)[ T])?(?:(?P<h>\d{1,4}):)?(?P<m>\d\d?):(?P<s>\d\d(?:[.,]\d{1,20})?) ?(?P<half>[AP]M)?",
    re.I | re.A,
)


@dataclass(frozen=True)
class Stamps:
    """A column of times in the file's order and unit."""

    first: float  # the smallest
    offsets: Array  # from `first`
    unit: str | None = None  # if the cells themselves show it

    @property
    def are_whole(self) -> bool:
        return not (self.first % 1 or (self.offsets % 1).any())

    @property
    def distinct(self) -> int:
        return len(np.unique(self.offsets))

    @property
    def step(self) -> float:
        steps = np.diff(np.unique(self.offsets))
        return float(np.median(steps)) if len(steps) else 0.0


@dataclass(frozen=True)
class Timing:
    """When each sample is, in the file's order: in seconds from `start`, or as frame numbers."""

    values: Array
    start: float | None  # None for frame numbers
    description: str

    @classmethod
    def of(cls, stamps: Stamps, unit: str, source: str) -> "Timing":
        if unit == "frames":
            if not stamps.are_whole:
                raise ExactRotateError(f"the frame numbers in {source} must be whole numbers; correct them")
            return cls(stamps.first + stamps.offsets, None, f"frame numbers from {source}")
        name = (_NAMES | {"min": "minutes", "h": "hours", "days": "days"})[unit]
        per_second = _PER_SECOND[unit]
        return cls(stamps.offsets / per_second, stamps.first / per_second, f"times in {name} from {source}")


def unit_of(stamps: Stamps, choices: Choices, stated: str | None, longest_step: float) -> str:
    """The user's answer, the file's word, or what the size shows. Steps up to `longest_step` are seconds."""
    known = stamps.unit or choices.given("time") or stated
    if known:
        return known
    step = stamps.step
    for unit in _NAMES:
        scale = _PER_SECOND[unit]
        if _UNIX_TIME[0] < stamps.first / scale < _UNIX_TIME[1] and step / scale <= _LONGEST_UNIX_STEP:
            return unit
    if _SERIAL_DATES[0] < stamps.first < _SERIAL_DATES[1] and step < _LONGEST_SERIAL_STEP:
        question = "the times may be dates that a spreadsheet saved as numbers"
        return choices.ask("time", question, {"s": "seconds", "days": "days, as in a spreadsheet's dates"})
    if step <= longest_step:
        return "s"
    length = stamps.offsets.max()
    options = {
        unit: f"{name}: the track lasts {length / _PER_SECOND[unit]:.6g} s" for unit, name in _NAMES.items()
    }
    if stamps.are_whole:
        options["frames"] = "frame numbers"
    return choices.ask("time", "the file does not show the unit of its times", options)


def parse(cells: list[str], where: Callable[[int], str], decimal_comma: bool = False) -> Stamps:
    """Numbers, dates or times of day. `where` names a cell's place in the file."""
    if ":" in cells[0]:
        return _from_decimals(_clock_seconds(cells, where), "s")
    quickly_read = None if decimal_comma else _plain(cells)
    return quickly_read or _from_decimals(_decimals(cells, where, decimal_comma))


def of_column(rows: Rows, column: int) -> Stamps:
    title = rows.table.title(column)
    return parse(rows.texts[column], lambda row: f"{rows.line(row)}, {title}", rows.table.decimal_comma)


def of_columns(rows: Rows, units: dict[int, str]) -> Stamps:
    """Stamps that are the sum of columns with these units: `secs` and `nsecs`, or the parts of a clock."""
    columns = [_decimals(rows.texts[column], rows.line, rows.table.decimal_comma) for column in units]
    lengths = [_SECONDS_IN[unit] for unit in units.values()]
    with localcontext(_EXACT):
        sums = [sum(map(operator.mul, row, lengths), Decimal()) for row in zip(*columns, strict=True)]
    return _from_decimals(_past_midnight(sums) if "h" in units.values() else sums, "s")


def is_fraction(part: Stamps, unit: str, seconds: Stamps) -> bool:
    """Whether `part` adds to `seconds`, and is not the same time again in another unit."""
    return seconds.are_whole and bool(part.first + part.offsets.max() < _PER_SECOND[unit])


def written(start: float, times: Array) -> list[str]:
    """Seconds as text, to the nanosecond or better."""
    if abs(start) < _SMALL:
        # The digits after the fifteenth are the rounding error of the sum.
        return [repr(float(f"{stamp:.15g}")) for stamp in (start + times).tolist()]
    first = Decimal(repr(start))
    return [f"{_EXACT.add(first, Decimal(f'{time:.9f}')):f}" for time in times.tolist()]


def _plain(cells: list[str]) -> Stamps | None:
    """The quick way, for stamps that are small or that all have their digits in the same places."""
    with suppress(ValueError):
        aligned = _aligned(np.array(cells, dtype="S40")) if abs(float(cells[0])) > _SMALL else None
        if aligned:
            return aligned
        values = np.array(list(map(float, cells)))
        largest = np.abs(values).max()
        exact = largest < _SMALL or (largest < 2**53 and "." not in "".join(cells))
        if exact and "_" not in "".join(cells):
            return Stamps(float(values.min()), values - values.min())
    return None


def _aligned(cells: np.ndarray[tuple[int, ...], np.dtype[np.bytes_]]) -> Stamps | None:
    """Reads the digits of all stamps at once, as integers. None unless all are laid out like the first."""
    layout = _LAYOUT.fullmatch(cells[0])
    if layout is None or len(cells[0]) == cells.itemsize or len(layout[1]) > 19:
        return None
    characters = cells.view(np.uint8).reshape(len(cells), -1)
    # Nineteen digits fit 64 bits, and reach to the nanosecond of a date.
    places = [*range(*layout.span(1)), *range(*layout.span(2))]
    others = np.delete(characters, places, axis=1)
    digits = characters[:, places] - np.uint8(ord("0"))
    if (others != others[0]).any() or (digits > 9).any():
        return None
    ticks = np.zeros(len(cells), np.uint64)
    for digit in digits.T[:19]:
        ticks = ticks * np.uint64(10) + digit
    decimals = min(len(places), 19) - len(layout[1]) - int(layout[3] or 0)
    if decimals < 0:
        return None
    first = ticks.min()
    return Stamps(int(first) / 10**decimals, (ticks - first) / 10.0**decimals)


def _decimals(cells: list[str], where: Callable[[int], str], decimal_comma: bool) -> list[Decimal]:
    values = []
    for row, cell in enumerate(cells):
        plain = plain_number(cell, decimal_comma)
        if plain is None:
            raise ExactRotateError(f"{where(row)}: {not_a_number(cell) if cell.strip() else _NO_TIME}")
        if not abs(float(plain)) < _LARGEST:
            raise ExactRotateError(f"{where(row)}: {cell.strip()!r:.40} is not a time; correct it")
        values.append(Decimal(plain))
    return values


def _from_decimals(values: list[Decimal], unit: str | None = None) -> Stamps:
    first = min(values)
    return Stamps(float(first), np.array([float(_EXACT.subtract(value, first)) for value in values]), unit)


def _clock_seconds(cells: list[str], where: Callable[[int], str]) -> list[Decimal]:
    cells = [cell.strip() for cell in cells]
    is_iso = re.match(r"\d{4}[-/]\d\d[-/]\d\d[ T/_-]\d\d:[^AP]*$", cells[0])
    first = _CLOCK.fullmatch(cells[0])
    values: list[Decimal] = []
    for row, cell in enumerate(cells):
        value = _date(cell) if is_iso else _time_of_day(cell, first and first["date"])
        if value is None:
            advice = "write seconds, 13:05:59.25, or 2024-01-31 13:05:59.25"
            raise ExactRotateError(f"{where(row)}: the time {cell!r:.40} is not understood; {advice}")
        values.append(value)
    return values if is_iso else _past_midnight(values)


def _past_midnight(times_of_day: list[Decimal]) -> list[Decimal]:
    """Seconds that keep counting where the clock starts again."""
    values = times_of_day[:1]
    for value in times_of_day[1:]:
        values.append(_EXACT.add(value, _DAY * round(float(values[-1] - value) / _DAY)))
    return values


def _date(cell: str) -> Decimal | None:
    """A date with no time zone counts as UTC."""
    try:
        moment = datetime.fromisoformat(cell.replace("/", "-"))
    except ValueError:
        return None
    since = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.fromtimestamp(0, UTC)
    return _EXACT.scaleb(since // timedelta(microseconds=1), -6)


def _time_of_day(cell: str, date: str | None) -> Decimal | None:
    """Day and month could be either way round, so a date such as 01/02/2024 must be the same in all rows."""
    found = _CLOCK.fullmatch(cell)
    # Without hours or decimals, 10:30 could be minutes and seconds or hours and minutes.
    if found is None or found["date"] != date or (found["h"] is None and len(found["s"]) == 2):
        return None
    hours = int(found["h"] or 0)
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].upper() == "PM")
    return _EXACT.add(3600 * hours + 60 * int(found["m"]), Decimal(found["s"].replace(",", ".")))
