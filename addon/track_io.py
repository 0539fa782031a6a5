"""Between a track's file, which `formats` knows, and its samples, which `scene` knows. It serves `api`."""

import functools
import os
from collections.abc import Sequence
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Object

from .core.errors import ExactRotateError
from .core.report import Remark
from .files.tracks import Lens, Track
from .files.tracks.common.text import counted
from .scene.data.items import Item
from .scene.data.samples import Samples

# These names are a format's own, so the folder says more about the track.
_FIXED_NAMES = ("images", "cameras", "points3D", "transforms")


def path_of(given: str | os.PathLike[str]) -> Path:
    """As in Blender, a path that starts with // is relative to the open file."""
    if not isinstance(given, str | os.PathLike) or not os.fspath(given):
        raise ExactRotateError("no file was named: give the track's path as filepath")
    return Path(os.path.expanduser(bpy.path.abspath(os.fspath(given)))).absolute()


def object_name(path: Path) -> str:
    name = (path.parent.name if path.stem in _FIXED_NAMES else path.stem) or "Track"
    return name.encode(errors="replace").decode()  # A file's name need not be Unicode.


def suits(track: Track, items: Sequence[Item]) -> bool:
    """A camera solve is not meant for whichever mesh happens to be selected, which cannot take its lenses."""
    return track.lenses is None or all(isinstance(it, Object) and it.type == "CAMERA" for it in items)


def samples_of(track: Track) -> Samples:
    rows = [(it.fx, it.fy, it.cx, it.cy, it.width, it.height) for it in track.lenses or ()]
    return Samples(
        track.poses,
        track.camera,
        track.has_locations,
        track.times,
        track.start_time,
        track.frame_numbers,
        track.names,
        np.array(rows, dtype=np.float64) if rows else None,
    )


def track_of(samples: Samples) -> Track:
    @functools.cache
    def lens(fx: float, fy: float, cx: float, cy: float, width: float, height: float) -> Lens:
        return Lens(fx, fy, cx, cy, int(width), int(height))

    return Track(
        samples.poses,
        samples.times,
        samples.names,
        start_time=samples.start_time,
        frame_numbers=samples.frame_numbers,
        lenses=None if samples.lenses is None else [lens(*row) for row in samples.lenses.tolist()],
        camera=samples.camera,
        has_locations=samples.has_locations,
    )


def reading_notes(track: Track, name: str) -> list[Remark]:
    """How the file was read, as notes on the object with this name."""
    read_as = f"{counted(len(track), 'pose')}, read as {track.read_as}"
    return [Remark(name, "read-as", read_as), *file_notes(track.notes, name)]


def file_notes(sentences: tuple[str, ...], name: str) -> list[Remark]:
    return [Remark(name, "track-file", sentence) for sentence in sentences]
