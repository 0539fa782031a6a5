"""Writes a CSV with a quaternion, and a column for all else that the track has."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..common import axes, saving, stamps
from ..track import Track


def lines(track: Track) -> Iterator[str]:
    poses = axes.from_blender(track.poses, axes.OPTICAL, track.camera)
    cells: dict[str, Sequence[str]] = {}
    if track.times is not None:
        cells["time_s"] = stamps.written(track.start_time, track.times)
    if track.frame_numbers is not None:
        cells["frame"] = [f"{frame:.0f}" for frame in track.frame_numbers]
    header = [*cells, *"xyz" * track.has_locations, "qx", "qy", "qz", "qw"]
    numbers = np.column_stack([poses.location, poses.rotation.xyzw])[:, 0 if track.has_locations else 3 :]
    yield ",".join(header + ["image"] * (track.names is not None))
    for index, row in enumerate(saving.rows(numbers)):
        name = [] if track.names is None else [_quoted(track.names[index])]
        yield ",".join([*(column[index] for column in cells.values()), *row, *name])


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"' if re.search(r'[,;"\s]', name) else name
