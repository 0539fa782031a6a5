"""CSV: any table whose header names its columns. What the names leave open is asked."""

import csv
import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import get_args

import numpy as np

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.euler import ORDERS
from ...core.quaternion import Quaternion
from ...core.rigid import RigidTransform
from ...core.track import CameraAxes, Track, TrackSource
from ..saving import Drafts
from . import poses, stamps
from .choices import Choices
from .columns import ANGLE_UNITS, TIME_UNITS, Column, Columns, Group
from .stamps import Stamps
from .table import Rows, TextTable, is_number

_ANGLE_NAMES = {"deg": "degrees", "rad": "radians"}
_RARE_UNITS_IN_DEGREES = {"mrad": math.degrees(0.001), "cdeg": 0.01, "gon": 0.9}
_FULL_TURN = 2 * math.pi + 0.01  # It may have been rounded up, to 6.29.
_PLACES_OF_W = {"wxyz": "w first", "xyzw": "w last"}
_ORDERS = {order.lower(): f"{order} Euler" for order in ORDERS[:6]} | {"rotvec": "rotation vector"}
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
# A spreadsheet would run such a name as a formula. An apostrophe before it keeps it text.
_FORMULA = re.compile(r"['\s]*+[-+=@]")
# In this column, our own files say that the poses are a camera's.
_AXES_COLUMN = "camera_axes"


@dataclass(frozen=True)
class _Program:
    """A program that is known by its header."""

    title: str
    mark: str  # a pattern for one of its columns' names
    time_unit: str | None = None  # of stamps that are whole numbers
    axes: CameraAxes = "opencv"


_SENSOR_LOGGER = _Program("Sensor Logger CSV", "seconds_elapsed", "ns", "opengl")
_PX4 = _Program("PX4 CSV, in which Z points down", r"q(?:_d)?\[0\]", "us", "aircraft")
_PROGRAMS = (
    _SENSOR_LOGGER,
    _Program("EuRoC CSV", "q_RS_w.*", "ns"),
    _Program("ROS CSV", r"field\..*|rosbagTimestamp", "ns"),
    _PX4,
)


def read(table: TextTable, choices: Choices, path: Path) -> Track:
    columns = table.columns
    program = _program(columns)
    rotation = _rotation(columns, choices, program)
    location = _location(columns, rotation, choices)
    rotation_columns = _columns_of(rotation)
    location_columns = location.in_order() if location else rotation.entries(3, 4)[3::4]
    numbers = [*rotation_columns, *location_columns]
    axes_column = columns.named(*_AXES_COLUMN.split("_"))
    texts = {*columns.times, *columns.clock, columns.frame, columns.image, *columns.labels, axes_column}

    notes: list[str] = []
    rows = table.read([it.index for it in numbers], [it.index for it in texts if it], notes)
    rows = _one_body(rows, columns, choices)
    quaternions, how = _rotations(rotation, rows, choices, notes)
    present = "".join(sorted(location.parts)) if location and len(location_columns) == 2 else "xyz"
    locations, where = _metres(rows.values[:, len(rotation_columns) :], location_columns, present, notes)
    if len(columns.geographic) > 1 and not location_columns:
        notes.append(
            f"The track has only rotations: {', '.join(columns.geographic)} are not read as a location. "
            "Convert them to lengths along the rotations' world axes, and name them x, y and z."
        )
    _ask_for_direction(columns, numbers, choices)
    camera_axes = _camera_axes(rows, axes_column) if axes_column else None
    as_in_file = Track(
        RigidTransform(quaternions, locations),
        names=_image_names(rows, columns),
        camera=camera_axes is not None,
        has_locations=bool(location_columns),
        read_as=f"{program.title}; {how}; {where}",
        notes=notes,
        source=TrackSource("csv", path, camera_axes or program.axes),
    )
    return poses.converted(as_in_file, choices, _timing(rows, columns, choices, program))


def write(track: Track, drafts: Drafts, notes: list[str]) -> None:
    written, axes = poses.for_a_table(track)
    cells: dict[str, list[str]] = {}
    if track.times is not None:
        cells["time_s"] = stamps.written(track.start_time, track.times)
    if track.frame_numbers is not None:
        cells["frame"] = [f"{frame:.0f}" for frame in track.frame_numbers]
    if track.has_locations:
        cells.update(zip("xyz", poses.printed(written.location.T), strict=True))
    cells.update(zip(("qx", "qy", "qz", "qw"), poses.printed(written.rotation.xyzw.T), strict=True))
    if track.names is not None:
        cells["image"] = [f"'{name}" if _FORMULA.match(name) else name for name in track.names]
    if axes:
        cells[_AXES_COLUMN] = [axes] * len(track)
    with drafts.beside(drafts.output).open("w", encoding="utf-8", errors="replace", newline="") as file:
        # A spreadsheet that cuts at semicolons or tabs would start a new cell inside a bare name.
        is_plain = not any(re.search(r"[;\t]", name) for name in track.names or ())
        writer = csv.writer(
            file, lineterminator="\n", quoting=csv.QUOTE_MINIMAL if is_plain else csv.QUOTE_ALL
        )
        writer.writerow(cells)
        writer.writerows(zip(*cells.values(), strict=True))


def other_columns(columns: Columns) -> list[str]:
    """The names of the columns that a track does not hold."""
    groups = [*columns.rotations[:1], *columns.of_kind("location")[:1]]
    held = {*columns.times[:1], columns.frame, columns.image, columns.named(*_AXES_COLUMN.split("_"))}
    held.update(*(group.parts.values() for group in groups))
    return [column.name for column in columns.all if column.name and column not in held]


def _ask_for_direction(columns: Columns, pose_columns: list[Column], choices: Choices) -> None:
    if columns.named("image", "id") and columns.named("camera", "id"):
        choices.ask("direction", "the columns are COLMAP's, so the poses may lead either way", _DIRECTIONS)
    for column in pose_columns:
        if _VIEW.search(column.name):
            question = f"poses with a column {column.name!r:.50} may lead either way"
            choices.ask("direction", question, _DIRECTIONS)


def _camera_axes(rows: Rows, column: Column) -> CameraAxes:
    stated = {cell.strip().lower() for cell in rows.texts[column.index]}
    known: tuple[CameraAxes, ...] = get_args(CameraAxes)
    for axes in known:
        if stated == {axes}:
            return axes
    raise ExactRotateError(f"the column {column.name!r} must have one of {', '.join(known)} in all rows")


def _program(columns: Columns) -> _Program:
    for program in _PROGRAMS:
        marked = any(re.fullmatch(program.mark, column.name, re.IGNORECASE) for column in columns.all)
        if marked and (program is not _PX4 or columns.named("timestamp")):
            return program
    return _Program("CSV", "")


def _rotation(columns: Columns, choices: Choices, program: _Program) -> Group:
    groups = columns.rotations
    if program is _SENSOR_LOGGER and groups[0].kind != "quaternion":
        raise ExactRotateError(
            "Sensor Logger's angles differ between iOS and Android; keep its columns qx, qy, qz and qw"
        )
    return groups[choices.pick("rotation", "the file has several rotations", _labels(groups))]


def _columns_of(group: Group) -> list[Column]:
    if group.kind == "matrix":
        return group.entries(4, 4) or group.entries(3, 3)
    if group.kind == "roll pitch yaw" and len(group.parts) < 3 and set(group.parts) != {"z"}:
        names = {"x": "roll", "y": "pitch", "z": "yaw"}
        missing = [name for part, name in names.items() if part not in group.parts]
        raise ExactRotateError(
            f"the header has {group.label}, but no {' or '.join(missing)}; add it, with zeros if need be"
        )
    return group.in_order()


def _rotations(group: Group, rows: Rows, choices: Choices, notes: list[str]) -> tuple[Quaternion, str]:
    """The rotations and how they were read. The values of `rows` start with those of `_columns_of`."""
    values = rows.values[:, : len(_columns_of(group))]
    if group.kind == "matrix":
        size = math.isqrt(values.shape[1])
        return poses.from_matrices(values.reshape(-1, size, size), rows.line, notes), "matrix by rows"
    if group.kind == "quaternion":
        order = _quaternion_order(group, choices)
        wxyz = values[:, [order.index(part) for part in "wxyz"]]
        place = "" if "w" in group.parts else f", with {_PLACES_OF_W[order]}"
        return poses.from_quaternions(wxyz, rows.line), f"quaternion from {group.label}{place}"
    angles = np.zeros((len(values), 3))
    angles[:, 3 - values.shape[1] :] = values
    unit, order = _angle_unit(group, angles, rows, choices), _angle_order(group, angles, choices)
    if any("heading" in column.words for column in group.parts.values()):
        notes.append(
            "The heading was read as a right-handed yaw about Z. A compass runs that way only if Z is "
            "down, so check which way the object rotates."
        )
    how = f"{_ORDERS[order]} in {_ANGLE_NAMES.get(unit, unit)} from {group.label}"
    if unit in _RARE_UNITS_IN_DEGREES:
        angles, unit = angles * _RARE_UNITS_IN_DEGREES[unit], "deg"
    if order == "rotvec":
        return Quaternion.from_rotvec(angles, degrees=unit == "deg"), how
    return Quaternion.from_euler(angles, order.upper(), degrees=unit == "deg"), how


def _quaternion_order(group: Group, choices: Choices) -> str:
    # In mathematics and in flight control, q0 is the scalar. A quat_0 may be any library's first number.
    if "w" in group.parts or ("0" in group.parts and "q" in group.words and not choices.given("quaternion")):
        return "wxyz"
    return choices.ask("quaternion", f"the file does not show which of {group.label} is w", _PLACES_OF_W)


def _angle_unit(group: Group, angles: Array, rows: Rows, choices: Choices) -> str:
    stated = {column.unit for column in group.parts.values() if column.unit}
    if len(stated) > 1 or not stated <= set(ANGLE_UNITS):
        raise ExactRotateError(
            f"the columns {group.label} must be all in degrees or all in radians; convert them"
        )
    if choices.given("angle") or stated:
        return choices.given("angle") or stated.pop()
    for column in group.parts.values():
        if column.has_unknown_unit:
            return choices.ask(
                "angle", f"the unit of the column {column.name!r:.50} is not known", _ANGLE_NAMES
            )
    if group.kind == "rotation vector" or not angles.any():
        return "rad"
    if "°" in rows.table.rows[0] or _only_degrees_fit(angles):
        return "deg"
    return choices.ask("angle", "the file does not show the unit of its angles", _ANGLE_NAMES)


def _only_degrees_fit(angles: Array) -> bool:
    """Radians pass a full turn too if they keep counting, but only gradually, and about one axis."""
    beyond = np.abs(angles) > _FULL_TURN
    if beyond[0].any() or beyond.any(axis=0).sum() > 1:
        return True
    if not beyond.any():
        return False
    jumps = np.abs(np.diff(angles, axis=0)).max() > math.pi
    return bool(jumps or np.abs(angles).max() > 4 * _FULL_TURN)


def _angle_order(group: Group, angles: Array, choices: Choices) -> str:
    if "order" in choices.answers:
        return choices.answers["order"]
    if group.kind == "rotation vector":
        return "rotvec"
    # If each row rotates about only one axis, the order makes no difference.
    if group.kind == "roll pitch yaw" or np.count_nonzero(angles, axis=1).max() <= 1:
        return "xyz"
    options = _ORDERS | {
        "xyz": "XYZ Euler, Blender's default",
        "rotvec": "rotation vector: the axis times the angle",
    }
    return choices.ask("order", f"the file does not show in which order {group.label} rotate", options)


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


def _metres(values: Array, columns: list[Column], present: str, notes: list[str]) -> tuple[Array, str]:
    """The locations and how they were read. `present` has the axis of each column."""
    locations = np.zeros((len(values), 3))
    if not columns:
        return locations, "no location"
    units = [column.unit for column in columns if column.unit] or ["m"]
    for axis, column, numbers in zip(present, columns, values.T, strict=True):
        unit = column.unit or units[0]  # It may be written only once for all three.
        if unit not in _PER_METRE:
            raise ExactRotateError(f"the unit of the column {column.name!r} is not a length; correct it")
        locations[:, "xyz".index(axis)] = numbers / _PER_METRE[unit]
    for axis in set("xyz") - set(present):
        notes.append(f"The file has no column for {axis}, which stays at 0. To read one, name it {axis}.")
    converted = "" if set(units) == {"m"} else ", converted to metres"
    return locations, f"location from {', '.join(column.name for column in columns)}{converted}"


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


def _timing(rows: Rows, columns: Columns, choices: Choices, program: _Program) -> Stamps | None:
    @cache
    def parsed(column: Column) -> Stamps:
        return stamps.of_column(rows, column.index, column.name)

    def as_part(column: Column) -> Stamps:
        return replace(parsed(column), unit=str(column.unit))

    if columns.clock:
        return stamps.summed(list(map(as_part, columns.clock)), ", ".join(it.name for it in columns.clock))
    times = [column for column in columns.times if any(map(str.strip, rows.texts[column.index]))]
    fractions = {}
    for column in times:
        part = columns.fraction_of(column)
        if part and part in times and as_part(part).is_fraction_of(parsed(column)):
            fractions[column] = part
    candidates = {}
    for column in (it for it in times if it not in fractions.values()):
        part = fractions.get(column)
        found = stamps.summed([as_part(column), as_part(part)], column.name) if part else parsed(column)
        candidates[column] = found
        # A stamp that was never set, or that a spreadsheet has rounded, gives way to another column.
        if len(found.distinct) > len(rows.values) / 2:
            break
    if not candidates:
        frame = columns.frame
        is_counted = frame and any(map(is_number, rows.texts[frame.index]))
        return replace(parsed(frame), unit="frames") if is_counted else None
    column, found = max(candidates.items(), key=lambda it: len(it[1].distinct))
    assumed = program.time_unit if found.are_whole and not 0 < found.step <= _LONGEST_STEP else None
    stated = column.unit if column.unit in TIME_UNITS else assumed
    return found.with_unit(choices, 0 if column.has_unknown_unit else _LONGEST_STEP, stated)


def _image_names(rows: Rows, columns: Columns) -> list[str] | None:
    for column in filter(None, [columns.image, *columns.labels]):
        names = [cell.strip() for cell in rows.texts[column.index]]
        if all(names) and (column == columns.image or all(map(_FILE_NAME.fullmatch, names))):
            return [name.removeprefix("'") if _FORMULA.match(name) else name for name in names]
    return None
