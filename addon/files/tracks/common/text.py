"""A text file's characters, and its numbers as people write them."""

import codecs
import json
import re
from pathlib import Path
from typing import TextIO

from ....core.errors import ExactRotateError
from ....core.look_alikes import IN_STEPS
from ...damage import damaged_file
from .limits import MAX_BYTES

_WINDOWS = "exact_rotate.windows"
_PLAIN = re.compile(
    r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d{1,4})?|nan|inf|infinity)", re.IGNORECASE | re.ASCII
)
# With a decimal point, and with a decimal comma. One sign parts all groups, so 1 400,125 has decimals.
_GROUPED = tuple(
    re.compile(rf"[-+]?[1-9]\d{{0,2}}([{group} '’])\d{{3}}(?:\1\d{{3}})*+(?:[{mark}]\d*+)?")
    for group, mark in (",.", ".,")
)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"#ROSBAG": "a ROS bag; export the topic as CSV",
    b"\x89MCAP": "a ROS bag; export the topic as CSV",
    b"ULog": "a PX4 log; convert it with ulog2csv",
}


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are what Excel saves on Windows, such as a degree sign."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS, _as_windows)


def decoded(raw: bytes) -> str:
    return raw.decode("utf-8", _WINDOWS)


def open_text(path: Path) -> TextIO:
    """UTF-8, -16 or -32, with any line endings."""
    with path.open("rb") as file:
        start = file.read(8)
    for signature, advice in _OTHER_FILES.items():
        if start.startswith(signature):
            raise ExactRotateError(f"it is {advice}")
    return path.open(encoding=json.detect_encoding(start), errors=_WINDOWS)


def read_text(path: Path) -> str:
    if (size := path.stat().st_size) > MAX_BYTES:
        raise ExactRotateError(
            f"it is {size / 1e6:,.0f} MB, and the limit is {MAX_BYTES / 1e6:.0f} MB; split it"
        )
    with open_text(path) as file:
        text = file.read().replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise damaged_file(f"line {line} is not text: the file is damaged, or not a track")
    return text


def _tidy(cell: str) -> str:
    cell = cell if cell.isascii() else cell.translate(IN_STEPS)
    # A spreadsheet keeps a long number as text by writing '123 or ="123".
    return cell.strip().lstrip("='").strip("\"'").rstrip("°")


def plain_number(cell: str, decimal_comma: bool = False) -> str | None:
    """The number as Python writes it, or None if the cell holds none.

    `decimal_comma` only settles the likes of 1,234 and 1.234, which could be a thousand or so.
    """
    cell = _tidy(cell)
    if _EITHER_WAY.fullmatch(cell) and ("," in cell) != decimal_comma:
        return None
    if _PLAIN.fullmatch(plain := cell.replace(",", ".")) and not cell.endswith(","):
        return plain
    if _GROUPED[0].fullmatch(cell):
        return re.sub("[, '’]", "", cell)
    if _GROUPED[1].fullmatch(cell):
        return re.sub("[. '’]", "", cell).replace(",", ".")
    return None


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell)) or plain_number(cell, "," in cell) is not None


def has_decimal_commas(cells: list[str], separator: str | None = None) -> bool:
    """By the majority of the numbers that show it. Failing those, semicolons go with decimal commas."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    if not any("," in cell for cell in marked):
        return False
    clear = [cell for cell in marked if is_number(cell) and not _EITHER_WAY.fullmatch(_tidy(cell))]
    commas = sum(cell.count(",") == 1 and cell.rfind(",") > cell.rfind(".") for cell in clear)
    return commas > len(clear) / 2 if clear else separator == ";"


def not_a_number(cell: str) -> str:
    if is_number(cell):
        return f"{cell.strip()!r} could be a decimal or thousands; write it like the other numbers"
    return f"{cell.strip()!r:.40} is not a number; correct it"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
