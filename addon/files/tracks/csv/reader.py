"""Chooses a table's columns by their names, and reads them."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array
from ....core.errors import ExactRotateError
from ....core.rigid import RigidTransform
from ....notation.tools import Tool
from ..common import axes, stamps
from ..common.choices import Choices
from ..common.samples import Samples
from ..common.text import is_number
from ..tables.columns import TIME_UNITS, Column, Columns, Group
from ..tables.rows import Rows
from ..tables.table import Table
from . import named_rotations

_PER_METRE = {"m": 1, "cm": 100, "mm": 1000, "um": 1e6, "km": 0.001}
_PER_METRE |= {"inch": 1 / 0.0254, "ft": 1 / 0.3048, "yd": 1 / 0.9144}
# In seconds. Poses that are further apart may as well be timed in milliseconds or frames.
_LONGEST_STEP = 4
_MOST_BODIES = 100
_FILE_NAME = re.compile(r".+\.(?:jpe?g|png|tiff?|exr|bmp|webp|dng|heic)", re.IGNORECASE)
_DIRECTIONS = {
    "c2w": "from the camera or body to the world",
    "w2c": "from the world to the camera, as in COLMAP",
}
# Names of poses that often lead from the world to the camera. OpenCV's solvePnP gives `tvec`.
_VIEW = re.compile(
    r"w2c|world.?(?:2|to).?cam|cam(?:era)?.?from.?world|\b[tqr]_?cw|extrinsic|\btvec", re.IGNORECASE
)


@dataclass(frozen=True)
class _Source:
    """A program that is known by its header."""

    title: str
    mark: str  # a pattern for one of its columns' names
    time_unit: str | None = None  # of stamps that are whole numbers
    tool: Tool = axes.OPTICAL


_SENSOR_LOGGER = _Source("Sensor Logger CSV", "seconds_elapsed", "ns", axes.BLENDER)
_PX4 = _Source("PX4 CSV, in which Z points down", r"q(?:_d)?\[0\]", "us", axes.AIRCRAFT)
_SOURCES = (
    _SENSOR_LOGGER,
    _Source("EuRoC CSV", "q_RS_w.*", "ns"),
    _Source("ROS CSV", r"field\..*|rosbagTimestamp", "ns"),
    _PX4,
)


def read(table: Table, choices: Choices) -> Samples:
    assert table.header is not None
    columns = Columns(table.header.names)
    source = _source(columns)
    rotation = _rotation(columns, choices, source)
    location = _location(columns, rotation, choices)
    rotation_columns = named_rotations.columns_of(rotation)
    location_columns = location.in_order() if location else rotation.entries(3, 4)[3::4]
    numbers = [column.index for column in (*rotation_columns, *location_columns)]
    texts = [*columns.times, *columns.clock, columns.frame, columns.image, *columns.labels]

    notes: list[str] = []
    rows = Rows.read(table, numbers, sorted({column.index for column in texts if column}), notes)
    rows = _one_body(rows, columns, choices)
    quaternions, how = named_rotations.read(rotation, rows, choices, notes)
    present = "".join(sorted(location.parts)) if location and len(location_columns) == 2 else "xyz"
    locations = _metres(rows.values[:, len(rotation_columns) :], location_columns, present, notes)
    if not location_columns and (others := columns.geographic):
        notes.append(
            f"The track has only rotations: {', '.join(others)} are not read as a location. "
            "Convert them to lengths along the rotations' world axes, and name them x, y and z."
        )
    if columns.named("image", "id") and columns.named("camera", "id"):
        choices.ask("direction", "the columns are COLMAP's, so the poses may lead either way", _DIRECTIONS)
    elif view := next((it for it in (*rotation_columns, *location_columns) if _VIEW.search(it.name)), None):
        choices.ask("direction", f"poses with a column {view.name!r:.50} may lead either way", _DIRECTIONS)
    return Samples(
        RigidTransform(quaternions, locations),
        source.tool,
        [source.title, how, _location_summary(location_columns)],
        camera=False,
        has_locations=bool(location_columns),
        timing=_timing(rows, columns, choices, source),
        names=_image_names(rows, columns),
        notes=notes,
    )


def _source(columns: Columns) -> _Source:
    for source in _SOURCES:
        marked = any(re.fullmatch(source.mark, column.name, re.IGNORECASE) for column in columns.all)
        if marked and (source is not _PX4 or columns.named("timestamp")):
            return source
    return _Source("CSV", "")


def _rotation(columns: Columns, choices: Choices, source: _Source) -> Group:
    groups = columns.rotations
    if source is _SENSOR_LOGGER and groups[0].kind != "quaternion":
        raise ExactRotateError(
            "Sensor Logger's angles differ between iOS and Android; keep its columns qx, qy, qz and qw"
        )
    labels = _labels(groups)
    return groups[choices.pick("rotation", "the file has several rotations", labels)]


def _location(columns: Columns, rotation: Group, choices: Choices) -> Group | None:
    certain, possible = columns.of_kind("location"), columns.of_kind("location", "vector")
    if choices.given("location") is None:
        owned = [group for group in possible if group.owner == rotation.owner]
        if len(owned) == 1:
            return owned[0]
        if len(certain) == len(columns.rotations) == 1:
            return certain[0]
        if not possible:
            return None
    labels = ["no location", *_labels(possible)]
    chosen = choices.pick("location", "the file does not show which columns are the location", labels, 0)
    return possible[chosen - 1] if chosen else None


def _labels(groups: list[Group]) -> list[str]:
    """Groups with the same names are told apart by their place."""
    counts = Counter(group.label for group in groups)
    places = [min(column.index for column in group.parts.values()) + 1 for group in groups]
    return [
        group.label if counts[group.label] == 1 else f"{group.label}, from column {place} on"
        for group, place in zip(groups, places, strict=True)
    ]


def _metres(values: Array, columns: list[Column], present: str, notes: list[str]) -> Array:
    """`present` has the axis of each column."""
    locations = np.zeros((len(values), 3))
    # A unit may be written only once for all three.
    shared = next((column.unit for column in columns if column.unit), "m")
    for axis, column, numbers in zip(present, columns, values.T, strict=False):
        if (unit := column.unit or shared) not in _PER_METRE:
            raise ExactRotateError(
                f"the unit of the column {column.name!r} is not a length; correct the header"
            )
        locations[:, "xyz".index(axis)] = numbers / _PER_METRE[unit]
    notes += [
        f"The file has no column for {axis}, which stays at 0. To read one, name it {axis}."
        for axis in "xyz"
        if axis not in present
    ]
    return locations


def _location_summary(columns: list[Column]) -> str:
    if not columns:
        return "no location"
    converted = any(column.unit not in (None, "m") for column in columns)
    names = ", ".join(column.name for column in columns)
    return f"location from {names}, converted to metres" if converted else f"location from {names}"


def _one_body(rows: Rows, columns: Columns, choices: Choices) -> Rows:
    """A log of several bodies names one in each row. Together they would be a track that jumps about."""
    for column in columns.labels:
        cells = [cell.strip() for cell in rows.texts[column.index]]
        bodies = list(dict.fromkeys(cells))
        most = len(cells) if "child" in column.words else len(cells) / 2
        if 1 < len(bodies) <= min(most, _MOST_BODIES):
            labels = ["all rows as one track", *(f"the rows of {body!r:.60}" for body in bodies)]
            chosen = choices.pick("body", f"the column {column.name!r} names several bodies", labels, 0)
            return rows.where(np.array([cell == bodies[chosen - 1] for cell in cells])) if chosen else rows
    return rows


def _timing(rows: Rows, columns: Columns, choices: Choices, source: _Source) -> stamps.Timing | None:
    if clock := columns.clock:
        return stamps.Timing.of(_sum(rows, clock), "s", ", ".join(column.name for column in clock))
    fractions = [_fraction(rows, columns, column) for column in columns.times]
    best: tuple[Column, stamps.Stamps] | None = None
    for column, fraction in zip(columns.times, fractions, strict=True):
        if column in fractions or not any(map(str.strip, rows.texts[column.index])):
            continue
        found = _sum(rows, [column, fraction]) if fraction else rows.stamps(column.index)
        # A stamp that was never set, or that a spreadsheet has rounded, gives way to another column.
        if best is None or found.distinct > best[1].distinct:
            best = column, found
        if found.distinct > len(rows.values) / 2:
            break
    if best is None:
        frame = columns.frame
        if frame is None or not any(map(is_number, rows.texts[frame.index])):
            return None
        return stamps.Timing.of(rows.stamps(frame.index), "frames", frame.name)
    column, found = best
    as_from_source = found.are_whole and not 0 < found.step <= _LONGEST_STEP
    stated = column.unit if column.unit in TIME_UNITS else source.time_unit if as_from_source else None
    longest_step = 0 if column.has_unknown_unit else _LONGEST_STEP
    return stamps.Timing.of(found, stamps.unit_of(found, choices, stated, longest_step), column.name)


def _fraction(rows: Rows, columns: Columns, seconds: Column) -> Column | None:
    part = columns.fraction_of(seconds)
    if part is None or not all(any(rows.texts.get(it.index, ())) for it in (seconds, part)):
        return None
    adds = stamps.is_fraction(rows.stamps(part.index), str(part.unit), rows.stamps(seconds.index))
    return part if adds else None


def _sum(rows: Rows, parts: list[Column]) -> stamps.Stamps:
    cells = {str(column.unit): rows.texts[column.index] for column in parts}
    return stamps.parse_split(cells, rows.line, rows.table.decimal_comma)


def _image_names(rows: Rows, columns: Columns) -> list[str] | None:
    for column in filter(None, [columns.image, *columns.labels]):
        names = [cell.strip() for cell in rows.texts[column.index]]
        if all(names) and (column == columns.image or all(map(_FILE_NAME.fullmatch, names))):
            return names
    return None
