"""Detects a file's format, and hands the file to that format's reader."""

import os
import re
from pathlib import Path

import numpy as np

from ...core.errors import ExactRotateError
from . import colmap, csv, kitti, nerf, tum
from .common import text
from .common.choices import Choices
from .common.paths import checked_path, explained, naming
from .common.samples import Samples
from .tables.columns import Columns
from .tables.layout import header_candidates, is_comment
from .tables.table import Table
from .track import Track

# So many characters show whether a file is JSON or COLMAP's.
_START = 20_000
_COLUMNS = "qx, qy, qz, qw or roll, pitch, yaw (and time, x, y, z)"


def read_track(
    path: str | os.PathLike[str], format: str | None = None, *, camera: bool | None = None
) -> Track:
    """The poses in a file, or in the folder of a COLMAP model or a `transforms.json`.

    `format` is None to detect it, one of `tum`, `kitti`, `csv`, `colmap` and `nerf`, or a name that an
    `AmbiguousTrack` offered, such as `csv-deg-ms`. That error is raised where the file leaves something open.

    `camera` says whose poses they are, like Paste's `forward`:

    - True (`CAMERA`): a camera's or a light's. They are converted to look down −Z with Y up.
    - False (`OBJECT`): a body's. The rotations stay as the file has them.
    - None (`AUTO`, with no item to go by): a body's in a CSV, and a camera's in the other formats.

    COLMAP and NeRF poses are always a camera's, as in Paste. `track.camera` says which it was.
    """
    if camera is not None and not isinstance(camera, bool | np.bool_):
        raise ExactRotateError(f"camera must be True, False or None, not {camera!r:.40}")
    stated = None if format is None else Choices.parse(format)
    source = checked_path(path)
    with explained(f"cannot read {source}"):
        return _samples(source, stated).track(stated, camera)


def _samples(path: Path, stated: Choices | None) -> Samples:
    if not (path.is_file() or path.is_dir()):
        problem = "it is not a regular file" if path.exists() else "there is no such file"
        raise ExactRotateError(f"{problem}; check the path")
    if path.is_dir():
        return _in_folder(path, stated)
    if stated.format == "colmap" if stated else _is_colmap(path):
        return colmap.read(path, stated or Choices("colmap"))
    content = text.read_text(path)
    if stated.format == "nerf" if stated else _is_json(content):
        return nerf.read(content)
    if stated and (
        _is_json(content) or (stated.format != "csv" and colmap.looks_like_images(content[:_START]))
    ):
        other = "nerf" if _is_json(content) else "colmap"
        raise ExactRotateError(f"it is not in the format {stated.format}; try {other}")
    return _in_table(Table(content), path, stated)


def _is_json(content: str) -> bool:
    return bool(re.match(r"(?:\s|//.*+|```.*+)*+(?:\{|\[\s*+[\[{])", content[:_START]))


def _is_colmap(path: Path) -> bool:
    if colmap.is_part(path):
        return True
    with text.open_text(path) as file:
        start = file.read(_START)
    return colmap.looks_like_images(start) or (
        path.suffix.lower() == ".bin" and "\0" in start and "images" in path.stem
    )


def _in_folder(folder: Path, stated: Choices | None) -> Samples:
    if (
        stated.format == "colmap"
        if stated
        else colmap.models_in(folder) and not (folder / "transforms.json").is_file()
    ):
        return colmap.read(folder, stated or Choices("colmap"))
    if stated and stated.format != "nerf":
        raise ExactRotateError("it is a folder; choose the file in it")
    if not (files := nerf.files_in(folder)):
        raise ExactRotateError("the folder has no COLMAP model and no transforms.json; choose a file")
    chosen = (stated or Choices("nerf")).pick(
        "model", "the folder has several tracks", [file.name for file in files], 0
    )
    with naming(files[chosen]):
        samples = nerf.read(text.read_text(files[chosen]))
    samples.details[0] = f"NeRF {files[chosen].name}"
    return samples


def _in_table(table: Table, path: Path, stated: Choices | None) -> Samples:
    choices = stated or Choices(_table_format(table))
    if choices.format == "kitti":
        return kitti.read(table, choices, path)
    if choices.format == "tum" and tum.has_its_columns(table):
        return tum.read(table, choices)
    if choices.format == "tum":
        raise ExactRotateError("its header names other columns than TUM's; read it in the format csv")
    if table.header is None:
        raise _no_header(table)
    return csv.read(table, choices)


def _table_format(table: Table) -> str:
    if table.header is not None:
        return "tum" if tum.has_its_header(table) else "kitti" if kitti.has_its_header(table) else "csv"
    is_spreadsheet = table.separator and table.unknown_header and not is_comment(table.unknown_header)
    if table.width < tum.WIDTH or is_spreadsheet:
        return "csv"
    if table.width in kitti.WIDTHS and not tum.has_its_quaternion(table):
        return "kitti"
    return "tum" if table.width == tum.WIDTH or tum.has_its_quaternion(table) else "csv"


def _no_header(table: Table) -> ExactRotateError:
    for line in reversed(table.above):
        for names in header_candidates(line):
            if Columns(names).rotations and len(names) != table.width:
                problem = f"the header has {len(names)} names, but {table.line(0)} has {table.width} values"
                commas = "; with decimal commas, separate the values by semicolons"
                return ExactRotateError(
                    problem + commas * (table.separator == "," and len(names) < table.width)
                )
    if header := table.unknown_header:
        other = "tum" if table.width == tum.WIDTH else "kitti" if table.width in kitti.WIDTHS else None
        advice = f"Name the columns {_COLUMNS}" + f", or choose the format {other}" * bool(other)
        return ExactRotateError(f"its header names no whole rotation: {header!r:.100}. {advice}")
    return ExactRotateError(
        f"{table.line(0)} has {table.width} values, and no header names them. TUM has 8 and KITTI 12; "
        f"for any other table, add a first line that names the columns: {_COLUMNS}"
    )
