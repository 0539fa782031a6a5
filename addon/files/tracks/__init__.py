"""Tracks: many poses in one file. docs/track-formats.md is the manual.

- `reading` and `writing` are the ways in. They pass a `Track` from and to one of the formats.
- `tum`, `kitti`, `csv`, `colmap` and `nerf` are the formats. A reader gathers `Samples`, which are sorted and
  given Blender's camera axes to make a `Track`. A writer makes lines of text.
- `tables` cuts the first three formats into rows and columns.
- `common` holds what all formats share.
"""

from .common.choices import FORMATS, AmbiguousTrack, named_format, output_format
from .reading import read_track
from .track import Lens, Track
from .writing import write_track

__all__ = [
    "FORMATS",
    "AmbiguousTrack",
    "Lens",
    "Track",
    "named_format",
    "output_format",
    "read_track",
    "write_track",
]
