"""Tells a file's format, and hands the work to that format's module."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import ExactRotateError
from ...core.report import listed
from ...core.track import Track
from ..paths import explained
from ..saving import Drafts
from . import colmap, csv, kitti, nerf, poses, solves, tum
from .choices import AmbiguousTrack, Choices
from .columns import Columns
from .table import MAX_NUMBER, TextTable, check_names, header_candidates, is_comment, read_text

# So many characters show whether a file is JSON or COLMAP's.
_START = 20_000
_JSON = re.compile(r"(?:\s|//.*+|```.*+|/\*(?s:.*?)\*/)*+(?:\{|\[\s*+[\[{])")
_COLUMNS = "qx, qy, qz, qw or roll, pitch, yaw (and time, x, y, z)"
_WRITERS = {"tum": tum.write, "kitti": kitti.write, "csv": csv.write}
_WRITERS |= {"colmap": solves.write_colmap, "nerf": solves.write_nerf}


def read(path: Path, choices: Choices) -> Track:
    if path.is_dir():
        return _in_folder(path, choices)
    if not path.is_file():
        problem = "it is not a regular file" if path.exists() else "there is no such file"
        raise ExactRotateError(f"{problem}; check the path")
    return _in_file(path, choices)


def write(track: Track, format: str, drafts: Drafts) -> tuple[str, ...]:
    _require_readable(track)
    if format not in poses.SOLVES:
        _require_plain_track(drafts.output, track)
    notes = []
    if not track.has_locations and format != "csv":
        notes.append("The track has no locations, so every pose is at the origin.")
    _WRITERS[format](track, drafts, notes)
    return tuple(notes)


def _in_folder(folder: Path, choices: Choices) -> Track:
    is_model = colmap.models_in(folder) and not (folder / "transforms.json").is_file()
    format = choices.format or ("colmap" if is_model else "nerf")
    choices = replace(choices, format=format)
    if format == "colmap":
        return colmap.read(folder, choices)
    if format != "nerf":
        raise ExactRotateError("it is a folder; choose the file in it")
    files = nerf.files_in(folder)
    if not files:
        raise ExactRotateError("the folder has no COLMAP model and no transforms.json; choose a file")
    file = files[choices.pick("model", "the folder has several tracks", [it.name for it in files], 0)]
    with explained(file.name):
        return _in_file(file, choices)


def _in_file(path: Path, choices: Choices) -> Track:
    if choices.format == "colmap" or (not choices.format and colmap.is_part(path)):
        return colmap.read(path, choices)
    content, encoding = read_text(path)
    solve = _solve_format(content)
    format = choices.format or solve
    if format == "colmap":
        return colmap.read(path, choices)
    if format == "nerf":
        track = nerf.read(content, path)
    elif solve and (solve, format) != ("colmap", "csv"):  # A table with a header may have COLMAP's columns.
        raise ExactRotateError(f"it is not in the format {format}; try {solve}")
    else:
        table = TextTable(content)
        track = _in_table(table, path, replace(choices, format=format or _table_format(table)))
    track.notes = (*track.notes, *check_names(track.names or (), encoding))
    return track


def _solve_format(content: str) -> str | None:
    if _JSON.match(content[:_START]):
        return "nerf"
    return "colmap" if colmap.looks_like_images(content[:_START]) else None


def _in_table(table: TextTable, path: Path, choices: Choices) -> Track:
    if choices.format == "kitti":
        return kitti.read(table, choices, path)
    if choices.format == "tum":
        return tum.read(table, choices, path)
    if not table.header:
        raise _no_header(table)
    return csv.read(table, choices, path)


def _table_format(table: TextTable) -> str:
    if table.header and tum.has_its_header(table):
        return "tum"
    if table.header:
        return "kitti" if kitti.has_its_header(table) else "csv"
    is_spreadsheet = table.separator and table.unknown_header and not is_comment(table.unknown_header)
    if table.width < tum.WIDTH or is_spreadsheet:
        return "csv"
    if table.width == tum.WIDTH or tum.has_its_quaternion(table):
        return "tum"
    return "kitti" if table.width in kitti.WIDTHS else "csv"


def _no_header(table: TextTable) -> ExactRotateError:
    for line in reversed(table.above):
        for names in header_candidates(line):
            if Columns(names).rotations and len(names) != table.width:
                problem = f"the header has {len(names)} names, but {table.line(0)} has {table.width} values"
                if table.separator == "," and len(names) < table.width:
                    problem += "; with decimal commas, separate the values by semicolons"
                return ExactRotateError(problem)
    if table.unknown_header:
        advice = f"Name the columns {_COLUMNS}"
        if table.width in (tum.WIDTH, *kitti.WIDTHS):
            advice += f", or choose the format {'tum' if table.width == tum.WIDTH else 'kitti'}"
        return ExactRotateError(
            f"its header names no whole rotation: {table.unknown_header!r:.100}. {advice}"
        )
    return ExactRotateError(
        f"{table.line(0)} has {table.width} values, and no header names them. TUM has 8 and KITTI 12; "
        f"for any other table, add a first line that names the columns: {_COLUMNS}"
    )


def _require_readable(track: Track) -> None:
    if np.abs(track.poses.location).max() > MAX_NUMBER / 2:
        raise ExactRotateError("a location is too large to write; move the track closer to the origin")
    for name in track.names or ():
        if not name.strip() or re.search(r"[\0\n\r]", name):
            raise ExactRotateError(
                f"the image name {name!r:.60} is empty, or not one line of text; change it"
            )


def _require_plain_track(path: Path, track: Track) -> None:
    """Refuse to overwrite a file that is no table of poses, or that holds more than the track does."""
    if not (path.exists() and path.stat().st_size):
        return
    table = _track_table(path)
    if table is None:
        raise ExactRotateError("the file that is there is no TUM, KITTI or CSV track; choose another name")
    format = _table_format(table)
    others = csv.other_columns(table.columns) if format == "csv" else []
    if format == "tum":
        others = list(map(str, range(tum.WIDTH + 1, table.width + 1)))
    if others:
        raise ExactRotateError(
            f"the file that is there would lose the columns {listed(others)}; choose another name"
        )
    is_source = track.source and track.source.path.exists() and path.samefile(track.source.path)
    if is_source and len(track) < len(table.rows):
        raise ExactRotateError(
            f"the track came from it, but has only {len(track):,} of its {len(table.rows):,} rows; "
            "choose another name"
        )


def _track_table(path: Path) -> TextTable | None:
    with suppress(ExactRotateError):
        content = read_text(path).text
        if _solve_format(content) is None:
            table = TextTable(content)
            with suppress(AmbiguousTrack):
                _in_table(table, path, Choices(_table_format(table)))
            return table
    return None
