"""A track and its lenses, whatever the file's format."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Array, checked, read_only
from ...core.errors import ExactRotateError
from ...core.rigid import RigidTransform

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Lens:
    """A pinhole camera, in pixels. The image's top left corner is (0, 0), and y runs down.

    A file that gives only a field of view is held as an image of one pixel, with `fx = fy` and the principal
    point (0.5, 0.5). Ratios such as `fx / width` then hold as for any other lens, and `has_size` is false.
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


class Track:
    """The poses of one camera or body, in order. `len(track)` counts them.

    - `poses`: a `RigidTransform` batch from the item to the world, in the file's own world axes. Lengths are
      in metres if the file names a unit, and otherwise as they stand.
    - `times`: seconds from `start_time`, or None. They never decrease, but two may be equal.
    - `start_time`: seconds on the file's clock. In a track that was read, it is the first pose's time.
    - `frame_numbers`: whole numbers that never decrease and may have gaps, where a file counts frames in
      place of times (a spreadsheet's `frame` column, or a KITTI file with 13 columns). Otherwise None.
    - `names`: the image of each pose, or None.
    - `lenses`: the `Lens` of each pose, or None.
    - `camera`: whether the poses are those of a Blender camera, which looks down −Z with Y up. A body's
      poses have the file's own axes.
    - `has_locations`: false if the file holds only rotations. The locations of `poses` are then zero.
    - `read_as`: one line that says how the file was read.
    - `notes`: whole sentences on what was sorted, left out or assumed.
    """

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

    def __len__(self) -> int:
        return len(self.poses)

    def __repr__(self) -> str:
        length = "" if self.times is None else f" over {self.times[-1] - self.times[0]:g} s"
        poses = "1 pose" if len(self) == 1 else f"{len(self):,} poses"
        return f"<Track of a {'camera' if self.camera else 'body'}: {poses}{length}>"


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
