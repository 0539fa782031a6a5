"""The records in COLMAP's `images` and `cameras` files, as text and in binary."""

import os
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ....core.errors import ExactRotateError
from ...damage import damaged_file
from ..common import text
from ..common.limits import check_count
from .cameras import BY_NAME, MODELS, Camera

_COUNT, _IMAGE, _CAMERA = struct.Struct("<Q"), struct.Struct("<I7dI"), struct.Struct("<IiQQ")
_POINT_SIZE = 24
_LONGEST_NAME = 4096
# Of a line with an image's points, which may be huge, only the start is kept.
_LONGEST_LINE = 8192
_STATED_COUNT = re.compile(r"# Number of images: (\d{1,18})")
_LETTER = re.compile(r"[^-+.,;\deE\s\"]")


class Image(NamedTuple):
    place: str  # in the file
    pose: tuple[float, ...]  # qw, qx, qy, qz, tx, ty, tz
    camera: int
    name: str


def read_images(path: Path, binary: bool, notes: list[str]) -> list[Image]:
    if not binary:
        return _text_images(path, notes)
    with path.open("rb") as file:
        return list(_binary_images(_Binary(file, "image", _IMAGE.size + 1 + _COUNT.size)))


def read_cameras(path: Path) -> dict[int, Camera]:
    if path.suffix.lower() != ".bin":
        return dict(_text_cameras(path))
    with path.open("rb") as file:
        return dict(_binary_cameras(_Binary(file, "camera", _CAMERA.size)))


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    with text.open_text(path) as file:
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
            rest = line
            while rest and not rest.endswith("\n"):
                rest = file.readline(1 << 20)
            yield number, line.strip(" \t\n\x1a\ufeff")


def _cells(line: str, most: int = 0) -> list[str]:
    """Split at what follows the id: spaces as COLMAP writes them, or a spreadsheet's separator."""
    separator = re.match(r'"?\d*+"?\s*+([,;]?)', line)
    assert separator is not None
    cells = re.split(rf"{separator[1]}\s*+" if separator[1] else r"\s++", line.rstrip(",;"), maxsplit=most)
    return [cell.strip().strip('"') for cell in cells]


def _float(cell: str) -> float:
    if (plain := text.plain_number(cell, "," in cell)) is None:
        raise ExactRotateError(text.not_a_number(cell))
    return float(plain)


def _whole(cell: str) -> int:
    if not re.fullmatch(r"[0-9]{1,20}(?:[.,]0*+)?", cell):
        raise ExactRotateError(f"{cell!r:.40} is not a whole number; correct it")
    return int(re.split("[.,]", cell)[0])


def _text_images(path: Path, notes: list[str]) -> list[Image]:
    """An image's second line lists its points. It may be empty or left out, so lines are told by content."""
    images: list[Image] = []
    stated, points_may_follow = None, False
    for number, line in _lines(path):
        if found := _STATED_COUNT.match(line):
            stated = int(found[1])
        if line.startswith("#") or not (images or line.lstrip('"')[:1].isdigit()):
            continue
        if not line.strip(",;") or (points_may_follow and _are_points(line)):
            points_may_follow = False
            continue
        try:
            cells = _cells(line, 9)
            if len(cells) < 10:
                raise damaged_file(
                    f"an image has 10 values (IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME), not {len(cells)}"
                )
            _whole(cells[0])
            images.append(Image(f"line {number}", tuple(map(_float, cells[1:8])), _whole(cells[8]), cells[9]))
        except ExactRotateError as error:
            raise ExactRotateError(f"line {number}: {error}") from None
        check_count(len(images))
        points_may_follow = True
    if stated is not None and len(images) < stated:
        notes.append(f"The file announces {stated:,} images but has {len(images):,}, so it may be cut off.")
    return images


def _are_points(line: str) -> bool:
    """Points are triples of x, y and a whole id, where an image has part of its quaternion."""
    if _LETTER.search(line.replace("nan", "")):
        return False
    cells = line.replace(";", " ").split() if " " in line or "\t" in line else re.split("[,;]", line)
    whole_ids = all(re.fullmatch(r"-?\d++,?", cell) for cell in cells[2:12:3])
    return whole_ids and len(cells) != 10


def _text_cameras(path: Path) -> Iterator[tuple[int, Camera]]:
    count = 0
    for number, line in _lines(path):
        if line.startswith("#") or not line.strip(",;") or not (count or line.lstrip('"')[:1].isdigit()):
            continue
        check_count(count := count + 1, "cameras")
        try:
            if len(cells := _cells(line)) < 5:
                raise damaged_file("a camera needs CAMERA_ID, MODEL, WIDTH, HEIGHT and its parameters")
            name, parameters = cells[1].upper(), list(map(_float, cells[4:]))
            size = _whole(cells[2]), _whole(cells[3])
            yield (
                _whole(cells[0]),
                Camera.of(BY_NAME[name], *size, parameters) if name in BY_NAME else Camera(name, None),
            )
        except ExactRotateError as error:
            raise ExactRotateError(f"line {number}: {error}") from None


class _Binary:
    """A file of records. Each count is held against the bytes that are left before anything relies on it."""

    def __init__(self, file: BinaryIO, record: str, least_size: int) -> None:
        self._file, self._size, self._record = file, os.fstat(file.fileno()).st_size, record
        self.place = "its start"
        [self._count] = self.unpack(_COUNT)
        if self._count * least_size > self._size:
            claim = text.counted(self._count, record)
            raise damaged_file(
                f"it announces {claim} but has only {self._size:,} bytes: it is cut off or damaged"
            )
        check_count(self._count, f"{record}s")

    def records(self) -> Iterator[str]:
        for index in range(self._count):
            self.place = f"{self._record} {index + 1} of {self._count}"
            yield self.place
        if left := self._size - self._file.tell():
            raise damaged_file(
                f"it has {text.counted(left, 'byte')} after its last {self._record}: it is damaged"
            )

    def unpack(self, layout: struct.Struct) -> tuple[int, ...]:
        self._need(layout.size)
        return layout.unpack(self._file.read(layout.size))

    def skip(self, size: int) -> None:
        self._need(size)
        self._file.seek(size, os.SEEK_CUR)

    def name(self) -> str:
        start = self._file.tell()
        name, end, _ = self._file.read(_LONGEST_NAME).partition(b"\0")
        if not end:
            raise self._cut_off()
        self._file.seek(start + len(name) + 1)
        return text.decoded(name)

    def _need(self, size: int) -> None:
        if size > self._size - self._file.tell():
            raise self._cut_off()

    def _cut_off(self) -> ExactRotateError:
        return damaged_file(f"it is cut off or damaged at {self.place}")


def _binary_images(file: _Binary) -> Iterator[Image]:
    for place in file.records():
        _, *pose, camera = file.unpack(_IMAGE)
        name = file.name()
        file.skip(file.unpack(_COUNT)[0] * _POINT_SIZE)
        yield Image(place, tuple(pose), camera, name)


def _binary_cameras(file: _Binary) -> Iterator[tuple[int, Camera]]:
    for place in file.records():
        number, model_id, width, height = file.unpack(_CAMERA)
        if not 0 <= model_id < len(MODELS):
            raise ExactRotateError(
                f"{place} has the unknown model {model_id}: it is damaged, or from a newer COLMAP; "
                "export the model as text"
            )
        parameters = file.unpack(struct.Struct(f"<{MODELS[model_id].parameters}d"))
        try:
            yield number, Camera.of(MODELS[model_id], width, height, parameters)
        except ExactRotateError as error:
            raise ExactRotateError(f"{place}: {error}") from None
