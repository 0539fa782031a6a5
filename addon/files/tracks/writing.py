"""Hands a track to a format's writer, and stores the files."""

import os
import re
from pathlib import Path

import numpy as np

from ...core.errors import ExactRotateError
from ...notation.tolerances import MAX_NUMBER
from . import colmap, csv, kitti, nerf, tum
from .common import saving
from .common.choices import Choices
from .common.paths import checked_path, explained
from .track import Track


def write_track(track: Track, path: str | os.PathLike[str], format: str) -> tuple[str, ...]:
    """Write a track as `tum`, `kitti`, `csv`, `colmap` or `nerf`, whole or not at all.

    For `colmap`, `path` is the model's folder, which is made if need be, or the `images.txt` in it. For
    `kitti`, the times go into `times.txt` beside the file, or `NAME_times.txt` if that is another track's.
    A camera's poses (`track.camera`) get the format's camera axes, and a body's stay as they are. In `colmap`
    and `nerf`, every track counts as a camera's.

    The result is whole sentences on what the format needed and the track lacked, and on other files changed.
    """
    if not isinstance(track, Track):
        raise ExactRotateError(f"the track must be a Track, not {track!r:.60}")
    choices = Choices.parse(format)
    if choices.answers:
        raise ExactRotateError(f"the format {format!r} is only for reading; write {choices.format}")
    target = checked_path(path)
    notes: list[str] = []
    with explained(f"cannot write {target}"):
        _check_contents(track)
        if choices.format == "colmap":
            target = colmap.folder_for(target)
        elif choices.format == "nerf" and target.is_dir():
            target /= "transforms.json"
        if not target.parent.is_dir():
            raise ExactRotateError(f"there is no folder {target.parent}; make it first")
        saving.save(_files(track, target.absolute(), choices.format, notes))
    return tuple(notes)


def _check_contents(track: Track) -> None:
    """Refuse what could not be read back."""
    if np.abs(track.poses.location).max() > MAX_NUMBER / 2:
        raise ExactRotateError("a location is too large to write; move the track closer to the origin")
    for name in track.names or ():
        if not name.strip() or re.search(r"[\0\n\r]", name):
            raise ExactRotateError(
                f"the image name {name!r:.60} is empty, or not one line of text; change it"
            )


def _files(track: Track, path: Path, format: str, notes: list[str]) -> saving.Files:
    if not track.has_locations and format != "csv":
        notes.append("The track has no locations, so every pose is at the origin.")
    if format == "colmap":
        return colmap.files(track, path, notes)
    if format == "kitti":
        return kitti.files(track, path, notes)
    if format == "csv":
        return {path: csv.lines(track)}
    return {path: tum.lines(track, notes) if format == "tum" else nerf.lines(track, notes)}
