"""A track and its lenses, whatever the file's format."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Indices, checked, read_only
from .errors import ExactRotateError
from .rigid import RigidTransform

_Item = TypeVar("_Item")
# A camera looks down +Z with -Y up, down -Z with +Y up, or down +X with -Z up.
CameraAxes = Literal["opencv", "opengl", "aircraft"]


@dataclass(frozen=True)
class Lens:
    """A pinhole camera, in pixels. The image's top left corner is (0, 0), and y runs down.

    Parameters:
        fx, fy: The focal length, in pixel widths and in pixel heights.
        cx, cy: The principal point.
        width, height: The size of the image. Where a file gives only a field of view, the image has one
            pixel, so that ratios such as `fx / width` still hold, and `has_size` is false.

    Example:
        >>> lens = Lens(800, 800, 320, 240, 640, 480)
        >>> 36 * lens.fx / lens.width  # in millimetres, on a 36 mm sensor
        45.0
    """

    fx: float
    fy: float
    cx: float
    cy: float
    width: int
    height: int

    def __post_init__(self) -> None:
        sizes = (self.fx, self.fy, self.width, self.height)
        if not all(isinstance(value, Real) and math.isfinite(value) for value in (*sizes, self.cx, self.cy)):
            raise ExactRotateError("a lens must be given by finite numbers")
        if min(sizes) <= 0:
            raise ExactRotateError("the focal length and the image size must be greater than zero")
        if self.width % 1 or self.height % 1:
            raise ExactRotateError("the image size must be a whole number of pixels")

    @property
    def has_size(self) -> bool:
        return (self.width, self.height) != (1, 1)


@dataclass(frozen=True)
class TrackSource:
    """The file that a track was read from, so that writing the track can keep what poses do not hold."""

    format: str
    path: Path
    axes: CameraAxes
    content: str = ""  # JSON: a whole transforms.json, or the ids and cameras of a COLMAP model


@dataclass(init=False, repr=False, eq=False)
class Track:
    """The poses of one camera or body, in order. `len(track)` counts them.

    Parameters, which are also its attributes:
        poses: A `RigidTransform` batch from the item to the world, in the file's own world axes. Lengths
            are in metres if the file names a unit, and otherwise as they stand.
        times: Seconds from `start_time`, or None. They never decrease, but two may be equal.
        names: The image of each pose, or None.
        start_time: Seconds on the file's clock. In a track that was read, it is the first pose's time.
        frame_numbers: Whole numbers that never decrease, where a file counts frames in place of times.
        lenses: The `Lens` of each pose, or None.
        camera: Whether the poses are those of a Blender camera, which looks down −Z with Y up. A body's
            poses have the file's own axes.
        has_locations: False if the file holds only rotations. The locations of `poses` are then zero.
        read_as: One line that says how the file was read.
        notes: Whole sentences on what was sorted, left out or assumed.
        source: Set by `read_track` for `write_track`. Its contents are private.

    Example:
        >>> poses = RigidTransform([1, 0, 0, 0], [[0, 0, 1], [2, 0, 1]])
        >>> Track(poses, times=[0, 0.5], camera=True)
        <Track of a camera: 2 poses over 0.5 s>
    """

    poses: RigidTransform
    times: Array | None
    names: Sequence[str] | None
    start_time: float
    frame_numbers: Array | None
    lenses: Sequence[Lens] | None
    camera: bool
    has_locations: bool
    read_as: str
    notes: Sequence[str]
    source: TrackSource | None

    def __init__(
        self,
        poses: RigidTransform,
        times: ArrayLike | None = None,
        names: Sequence[str] | None = None,
        *,
        start_time: float = 0.0,
        frame_numbers: ArrayLike | None = None,
        lenses: Sequence[Lens] | None = None,
        camera: bool = False,
        has_locations: bool = True,
        read_as: str = "",
        notes: Sequence[str] = (),
        source: TrackSource | None = None,
    ) -> None:
        if not (isinstance(poses, RigidTransform) and poses.location.ndim == 2 and len(poses)):
            raise ExactRotateError("the poses must be a RigidTransform batch with one axis, and not empty")
        if checked(start_time, "the start time").ndim:
            raise ExactRotateError("the start time must be one number")
        self.poses = poses
        self.times = _in_order(times, "times", len(poses))
        self.start_time = float(start_time)
        self.frame_numbers = _in_order(frame_numbers, "frame numbers", len(poses))
        if self.frame_numbers is not None and (self.frame_numbers % 1).any():
            raise ExactRotateError("the frame numbers must be whole numbers")
        self.names = _one_each(names, str, "names", len(poses))
        self.lenses = _one_each(lenses, Lens, "lenses", len(poses))
        self.camera = bool(camera)
        self.has_locations = bool(has_locations)
        self.read_as = read_as
        self.notes = tuple(notes)
        self.source = source

    def __len__(self) -> int:
        return len(self.poses)

    def __repr__(self) -> str:
        length = "" if self.times is None else f" over {self.times[-1] - self.times[0]:g} s"
        poses = "1 pose" if len(self) == 1 else f"{len(self):,} poses"
        return f"<Track of a {'camera' if self.camera else 'body'}: {poses}{length}>"


def subset(track: Track, rows: Indices) -> Track:
    return replace(
        track,
        poses=track.poses[rows],
        times=None if track.times is None else track.times[rows],
        frame_numbers=None if track.frame_numbers is None else track.frame_numbers[rows],
        names=track.names and [track.names[row] for row in rows.tolist()],
        lenses=track.lenses and [track.lenses[row] for row in rows.tolist()],
    )


def lens_rows(lenses: Sequence[Lens]) -> Array:
    """A row for each: fx, fy, cx, cy, width and height."""
    return np.array([(it.fx, it.fy, it.cx, it.cy, it.width, it.height) for it in lenses], dtype=np.float64)


def _in_order(values: ArrayLike | None, what: str, count: int) -> Array | None:
    if values is None:
        return None
    array = checked(values, f"the {what}")
    if array.shape != (count,):
        raise ExactRotateError(f"the {what} must have shape ({count},), one for each pose, not {array.shape}")
    if (array[1:] < array[:-1]).any():
        raise ExactRotateError(f"the {what} must not decrease; sort the poses by them first")
    return read_only(array.copy())


def _one_each(
    items: Sequence[_Item] | None, kind: type[_Item], what: str, count: int
) -> tuple[_Item, ...] | None:
    if items is None:
        return None
    listed = tuple(items) if np.iterable(items) and not isinstance(items, str) else ()
    if len(listed) != count or not all(isinstance(item, kind) for item in listed):
        raise ExactRotateError(f"the {what} must be a sequence of {count} {kind.__name__}, one for each pose")
    return listed
