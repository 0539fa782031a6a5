"""Tracks: many poses in one file. docs/notations.md is the manual.

- `formats` tells which of `tum`, `kitti`, `csv`, `colmap` and `nerf` reads or writes a file.
- `solves` moves a whole COLMAP model or transforms.json, and writes a track back into one.
- `table` cuts text into rows, `columns` tells what a header's names mean, and `stamps` reads times.
- `poses` checks rotations and converts camera axes. `choices` asks what a file leaves open.

These are loaded on first use, since the panel and the command's parser need only `choices`.

The formats follow evo's `file_interface.py` (TUM, KITTI, EuRoC), COLMAP's manual, nerfstudio's
`data_conventions.md` and `nerfstudio_dataparser.py`, instant-ngp's `nerf_loader.cu`, Sensor Logger's
`UNITS.md`, and PX4's `VehicleAttitude` message. The tests exchange files with evo and pycolmap.
"""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import ExactRotateError
from ...core.track import CameraAxes, Track
from ..paths import explained, require_replaceable
from ..saving import Drafts
from .choices import FORMATS, AmbiguousTrack, Choices, named_format, output_format

__all__ = [
    "FORMATS",
    "AmbiguousTrack",
    "draft_track",
    "named_format",
    "output_format",
    "output_path",
    "read",
    "read_track",
    "write_track",
]


def read_track(
    path: str | os.PathLike[str], format: str | None = None, *, camera: bool | None = None
) -> Track:
    """The poses in a file, or in the folder of a COLMAP model or a `transforms.json`.

    `format` is None to detect it, one of `tum`, `kitti`, `csv`, `colmap` and `nerf`, or a name that an
    `AmbiguousTrack` offered, such as `csv-deg-ms`. That error is raised where the file leaves something open.

    `camera` says whose poses they are. COLMAP and NeRF poses are always a camera's.

    - True: a camera's or a light's. They are converted to look down −Z with Y up.
    - False: a body's. The rotations stay as the file has them.
    - None: what the file says, or else a body's in a CSV, and a camera's in the other formats.
    """
    if camera is not None and not isinstance(camera, bool | np.bool_):
        raise ExactRotateError(f"camera must be True, False or None, not {camera!r:.40}")
    return read(_checked_path(path), format, camera)


def read(path: Path, format: str | None, camera: bool | None, axes: CameraAxes | None = None) -> Track:
    """`axes` are those of the file's camera, where the user knows better than the format."""
    from . import formats

    choices = replace(Choices("") if format is None else Choices.parse(format), camera=camera, axes=axes)
    with explained(f"cannot read {path}"):
        return formats.read(path.absolute(), choices)


def write_track(track: Track, path: str | os.PathLike[str], format: str) -> tuple[str, ...]:
    """Write a track as `tum`, `kitti`, `csv`, `colmap` or `nerf`, whole or not at all.

    For `colmap`, `path` is the model's folder, which is made if need be, or the `images.txt` in it. For
    `kitti`, the times go into `times.txt` beside the file, or `NAME_times.txt` if that is another track's.
    A file is not replaced if it is no track, or if it holds something that the new one would lack.

    The result is whole sentences on what the format needed and the track lacked, and on other files changed.
    """
    if not isinstance(track, Track):
        raise ExactRotateError(f"the track must be a Track, not {track!r:.60}")
    target = output_path(_checked_path(path), format)
    with explained(f"cannot write {target}"), Drafts(target) as drafts:
        notes = draft_track(track, format, drafts)
        drafts.publish()
    return notes


def output_path(path: Path, format: str) -> Path:
    """The file that `path` means, or the folder of a COLMAP model."""
    from . import colmap

    choices = Choices.parse(format)
    if choices.answers:
        raise ExactRotateError(f"the format {format!r} is only for reading; write {choices.format}")
    with explained(f"cannot write {path}"):
        if choices.format == "nerf" and path.is_dir():
            path /= "transforms.json"
        if choices.format != "colmap":
            require_replaceable(path, "it")
        elif path.name in colmap.MODEL_FILES:
            path = path.parent
        elif not path.is_dir() and (path.exists() or path.suffix.lower() in colmap.SUFFIXES):
            raise ExactRotateError(
                "a COLMAP model is a folder of files; name a folder, or the images.txt in it"
            )
        if not path.parent.is_dir():
            raise ExactRotateError(f"there is no folder {path.parent}; make it first")
    return path.absolute()


def draft_track(track: Track, format: str, drafts: Drafts) -> tuple[str, ...]:
    """`drafts.output` comes from `output_path`. Returns the notes."""
    from . import formats

    return formats.write(track, Choices.parse(format).format, drafts)


def _checked_path(path: str | os.PathLike[str]) -> Path:
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise ExactRotateError(f"the path must name a file or a folder, not {path!r:.60}")
    return Path(os.path.expanduser(name))
