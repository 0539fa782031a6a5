"""TUM: `t tx ty tz qx qy qz qw` on each line, from the camera or body to the world."""

import re
from collections.abc import Iterator

import numpy as np

from ...core.errors import ExactRotateError
from ...core.rigid import RigidTransform
from ...notation.tolerances import MAX_NUMBER
from .common import axes, rotations, saving, stamps, text
from .common.choices import Choices
from .common.limits import LENGTH_NOISE
from .common.samples import Samples
from .tables.columns import Columns
from .tables.layout import header_candidates
from .tables.rows import Rows
from .tables.table import Table
from .track import Track

WIDTH = 8
# EuRoC's ground truth has the same start, but with w first, and then velocity and biases.
EUROC_WIDTH = 17
_HEADER = "# timestamp tx ty tz qx qy qz qw"
# The format does not say whose poses they are, so our own files do.
_BODY = "# poses of a body, not of a camera"
# In seconds. The format's unit is only doubted beyond this.
_LONGEST_STEP = 1000
_ORDERS = {"xyzw": "quaternion with w last, as in TUM", "wxyz": "quaternion with w first, as in EuRoC"}


def has_its_columns(table: Table) -> bool:
    """Whether the header, if there is one, lists TUM's columns."""
    if table.header is None:
        return True
    columns = Columns(table.header.names)
    groups = columns.of_kind("location") + columns.of_kind("quaternion")
    places = [column.index for group in groups for column in group.in_order() if "x" in group.parts]
    plain_units = all(column.unit in (None, "s", "m") for column in columns.all)
    timed = [column.index for column in columns.times] == [0]
    return table.width == WIDTH and places == [1, 2, 3, 7, 4, 5, 6] and plain_units and timed


def has_its_header(table: Table) -> bool:
    """Whether the header is written as in a TUM file, and not as in a CSV with the same columns."""
    assert table.header is not None
    as_comment = table.header.commented and (table.separator != "," or table.header.names[1] == "tx")
    return (as_comment or table.separator is None) and has_its_columns(table)


def has_its_quaternion(table: Table) -> bool:
    """Whether columns 5 to 8 have a length of 1, and are no part of a matrix."""
    sample = [table.cells(row)[:WIDTH] for row in table.rows[:20]]
    plain = [[text.plain_number(cell, table.decimal_comma) for cell in cells] for cells in sample]
    values = np.array([row for row in plain if len(row) == WIDTH and all(row)], dtype=float).reshape(
        -1, WIDTH
    )
    values = values[(np.abs(values) < MAX_NUMBER).all(axis=1)]
    # Near the origin, a row of a KITTI matrix has that length too. But the matrix starts with a cosine.
    is_matrix = table.width in (12, 16) and (np.abs(values[:, 0]) <= 1 + LENGTH_NOISE).all()
    damaged_matrix = table.width > WIDTH and rotations.has_unit_length(values[:, :3]).all()
    stamped_matrix = table.width == 13 and rotations.has_unit_length(values[:, 1:4]).all()
    if is_matrix or damaged_matrix or stamped_matrix:
        return False
    return bool(len(values) and rotations.has_unit_length(values[:, 4:]).all())


def read(table: Table, choices: Choices) -> Samples:
    if table.width < WIDTH:
        raise ExactRotateError(
            f"{table.line(0)} has {table.width} values, but TUM has 8: {_HEADER[2:]}; choose another format"
        )
    notes: list[str] = []
    rows = Rows.read(table, range(1, WIDTH), [0], notes)
    if not rotations.has_unit_length(rows.values[:, 3:]).any() and rows.values[:, 3:].any():
        raise ExactRotateError(
            f"from {rows.line(0)} on, columns 5 to 8 are not a quaternion of length 1, as they are in TUM. "
            "If they hold angles, as in a .chan file, add a first line that names the columns, such as: "
            "frame x y z rx ry rz fov"
        )
    times = rows.stamps(0)
    order = choices.given("quaternion") or _quaternion_order(table, choices, rows.texts[0][0])
    unit = stamps.unit_of(times, choices, None, _LONGEST_STEP)
    wxyz = rows.values[:, [3 + order.index(part) for part in "wxyz"]]
    poses = RigidTransform(rotations.from_quaternions(wxyz, rows.line), rows.values[:, :3])
    if table.width > WIDTH:
        notes.append(f"Only the first 8 of the {table.width} columns were read.")
    is_tum = order == "xyzw"
    details = ["TUM", "quaternion with w last"] if is_tum else ["EuRoC", "quaternion with w first"]
    camera = is_tum and not any(_BODY in line for line in table.above)
    timing = stamps.Timing.of(times, unit, "column 1")
    return Samples(poses, axes.OPTICAL, details, camera, timing=timing, notes=notes)


def _quaternion_order(table: Table, choices: Choices, first_stamp: str) -> str:
    if table.header is not None:
        return "xyzw"
    like_euroc = bool(re.fullmatch(r"\d{18,19}", first_stamp.strip()))
    if like_euroc and table.width == EUROC_WIDTH and not choices.stated:
        return "wxyz"
    # A comment that names a quaternion, but not column by column, may put w first.
    quaternions = [
        group
        for line in table.above
        for names in header_candidates(line)
        for group in Columns(names).of_kind("quaternion")
    ]
    doubted = any(list(group.parts) != list("xyzw") for group in quaternions)
    if doubted or table.width > WIDTH or (like_euroc and not choices.stated):
        return choices.ask("quaternion", "the file does not show where its quaternion has w", _ORDERS)
    return "xyzw"


def lines(track: Track, notes: list[str]) -> Iterator[str]:
    times = track.times
    if times is None:
        times = np.arange(len(track), dtype=float) if track.frame_numbers is None else track.frame_numbers
        notes.append("The track has no times, so each frame counts as one second.")
    poses = axes.from_blender(track.poses, axes.OPTICAL, track.camera)
    yield from [_HEADER] if track.camera else [_BODY, _HEADER]
    numbers = saving.rows(np.column_stack([poses.location, poses.rotation.xyzw]))
    for stamp, row in zip(stamps.written(track.start_time, times), numbers, strict=True):
        yield " ".join([stamp, *row])
