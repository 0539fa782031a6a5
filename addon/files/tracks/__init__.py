"""Tracks: many poses in one file. docs/track-formats.md is the manual.

- `formats` is the way in and out. `tum`, `kitti`, `csv`, `colmap` and `nerf` each read and write one format.
- `solves` moves a whole COLMAP model or transforms.json, and writes a track back into one.
- `table` cuts text into rows, `columns` tells what a header's names mean, and `stamps` reads times.
- `poses` checks rotations and converts camera axes. `choices` asks what a file leaves open.
"""

from .choices import FORMATS, AmbiguousTrack, named_format, output_format
from .formats import draft_track, output_path, read, read_track, write_track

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
