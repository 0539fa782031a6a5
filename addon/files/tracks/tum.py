"""TUM: `t tx ty tz qx qy qz qw` on each line, from the camera or body to the world."""

import re
from itertools import chain
from pathlib import Path

import numpy as np

from ...core.errors import ExactRotateError
from ...core.rigid import RigidTransform
from ...core.track import CameraAxes, Track, TrackSource
from ..saving import Drafts
from . import poses, stamps
from .choices import Choices
from .columns import Columns
from .table import MAX_NUMBER, TextTable, header_candidates, plain_number, split

WIDTH = 8
# EuRoC's ground truth has the same start, but with w first, and then velocity and biases.
_EUROC_WIDTH = 17
_HEADER = "# timestamp tx ty tz qx qy qz qw"
# The format does not say whose poses they are, so our own files do, unless they are an OpenCV camera's.
_COMMENTS: dict[CameraAxes | None, str] = {
    None: "# poses of a body, not of a camera",
    "opengl": "# poses of an OpenGL camera, which looks down -Z",
    "aircraft": "# poses of a camera that looks down +X, with Z down",
}
# In seconds. The format's unit is only doubted beyond this.
_LONGEST_STEP = 1000
_ORDERS = {
    "xyzw": "quaternion with w last, as in TUM",
    "wxyz": "quaternion with w first, as from phones and EuRoC",
}


def _has_its_columns(table: TextTable) -> bool:
    """Whether the header, if there is one, lists TUM's columns."""
    if not table.header:
        return True
    columns = table.columns
    groups = columns.of_kind("location") + columns.of_kind("quaternion")
    places = [column.index for group in groups for column in group.in_order() if "x" in group.parts]
    plain_units = all(column.unit in (None, "s", "m") for column in columns.all)
    timed = [column.index for column in columns.times] == [0]
    return table.width == WIDTH and places == [1, 2, 3, 7, 4, 5, 6] and plain_units and timed


def has_its_header(table: TextTable) -> bool:
    """Whether the header is written as in a TUM file, and not as in a CSV with the same columns."""
    as_comment = table.header_is_comment and (table.separator != "," or table.header[1] == "tx")
    return (as_comment or table.separator is None) and _has_its_columns(table)


def has_its_quaternion(table: TextTable) -> bool:
    """Whether columns 5 to 8 have a length of 1, and are no part of a matrix."""
    sample = []
    for row in table.rows[:20]:
        plain = [plain_number(cell, table.decimal_comma) for cell in split(row, table.separator)[:WIDTH]]
        if len(plain) == WIDTH and all(plain):
            sample.append(plain)
    values = np.array(sample, dtype=float).reshape(-1, WIDTH)
    values = values[(np.abs(values) < MAX_NUMBER).all(axis=1)]
    # Near the origin, a row of a KITTI matrix has that length too. But the matrix starts with a cosine.
    is_matrix = table.width in (12, 16) and (np.abs(values[:, 0]) <= 1 + poses.LENGTH_NOISE).all()
    damaged_matrix = table.width > WIDTH and poses.has_unit_length(values[:, :3]).all()
    stamped_matrix = table.width == 13 and poses.has_unit_length(values[:, 1:4]).all()
    if is_matrix or damaged_matrix or stamped_matrix:
        return False
    return bool(len(values) and poses.has_unit_length(values[:, 4:]).all())


def read(table: TextTable, choices: Choices, path: Path) -> Track:
    if not _has_its_columns(table):
        raise ExactRotateError("its header names other columns than TUM's; read it in the format csv")
    if table.width < WIDTH:
        raise ExactRotateError(
            f"{table.line(0)} has {table.width} values, but TUM has 8: {_HEADER[2:]}; choose another format"
        )
    notes: list[str] = []
    rows = table.read(range(1, WIDTH), [0], notes)
    if not poses.has_unit_length(rows.values[:, 3:]).any() and rows.values[:, 3:].any():
        raise ExactRotateError(
            f"from {rows.line(0)} on, columns 5 to 8 are not a quaternion of length 1, as they are in TUM. "
            "If they hold angles, as in a .chan file, add a first line that names the columns, such as: "
            "frame x y z rx ry rz fov"
        )
    times = stamps.of_column(rows, 0, "column 1")
    order = choices.given("quaternion") or _quaternion_order(table, choices, rows.texts[0][0])
    wxyz = rows.values[:, [3 + order.index(part) for part in "wxyz"]]
    if table.width > WIDTH:
        notes.append(f"Only the first 8 of the {table.width} columns were read.")
    axes: CameraAxes | None = "opencv" if order == "xyzw" else None
    for stated, comment in _COMMENTS.items():
        if any(comment in line for line in table.above):
            axes = stated
    read_as = "TUM; quaternion with w last" if order == "xyzw" else "TUM's columns; quaternion with w first"
    as_in_file = Track(
        RigidTransform(poses.from_quaternions(wxyz, rows.line), rows.values[:, :3]),
        camera=axes is not None,
        read_as=read_as,
        notes=notes,
        source=TrackSource("tum", path, axes or "opencv"),
    )
    return poses.converted(as_in_file, choices, times.with_unit(choices, _LONGEST_STEP))


def _quaternion_order(table: TextTable, choices: Choices, first_stamp: str) -> str:
    if table.header:
        return "xyzw"
    like_euroc = bool(re.fullmatch(r"\d{18,19}", first_stamp.strip()))
    if like_euroc and table.width == _EUROC_WIDTH and not choices.stated:
        return "wxyz"
    # TUM has spaces. Phones write the same eight columns with commas, and with w first.
    is_doubtful = not choices.stated and (like_euroc or table.separator not in (None, "\t"))
    # A comment that names a quaternion, but not column by column, may put w first.
    for names in chain.from_iterable(map(header_candidates, table.above)):
        is_doubtful |= any(
            list(group.parts) != list("xyzw") for group in Columns(names).of_kind("quaternion")
        )
    if is_doubtful or table.width > WIDTH:
        return choices.ask("quaternion", "the file does not show where its quaternion has w", _ORDERS)
    return "xyzw"


def write(track: Track, drafts: Drafts, notes: list[str]) -> None:
    times = track.times
    if times is None:
        times = np.arange(len(track), dtype=float) if track.frame_numbers is None else track.frame_numbers
        notes.append("The track has no times, so each frame counts as one second.")
    written, axes = poses.for_a_table(track)
    numbers = poses.printed(np.column_stack([written.location, written.rotation.xyzw]))
    rows = zip(stamps.written(track.start_time, times), numbers, strict=True)
    comments = [_COMMENTS[axes], _HEADER] if axes in _COMMENTS else [_HEADER]
    lines = (" ".join([stamp, *row]) for stamp, row in rows)
    poses.write_lines(drafts.beside(drafts.output), chain(comments, lines))
