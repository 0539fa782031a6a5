"""Between a file's numbers and a track's poses: checks, camera axes and order. The world's axes stay."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.arrays import Array, Indices, Mask
from ...core.errors import ExactRotateError
from ...core.quaternion import Quaternion
from ...core.report import counted
from ...core.rigid import RigidTransform
from ...core.track import CameraAxes, Track, subset
from .choices import Choices
from .stamps import Stamps
from .table import MAX_NUMBER

Where = Callable[[int], str]  # from a pose's index to such words as "line 7"

SOLVES = ("colmap", "nerf")  # Their poses are always a camera's.
# A quaternion that is printed with two decimals is off unit length by a third of this at most.
LENGTH_NOISE = 0.03
# What rounding explains: in a scale, in a matrix's last row, and in the cosine between two of its axes.
_SCALE_NOISE, _LAST_ROW_NOISE, _SKEW_NOISE = 1e-3, 1e-4, 0.05
# How Blender's camera lies in each kind of camera, and how that kind is described.
_CAMERAS: dict[CameraAxes, tuple[Quaternion, str]] = {
    "opencv": (Quaternion([0, 1, 0, 0]), "looking down +Z with -Y up"),
    "opengl": (Quaternion([1, 0, 0, 0]), "looking down -Z with +Y up"),
    "aircraft": (Quaternion([0.5, -0.5, -0.5, 0.5]), "looking down +X with -Z up"),
}
_DIGITS = re.compile(r"([0-9]{1,100})")


def check_numbers(values: Array, where: Where) -> None:
    unusable = ~(np.abs(values) < MAX_NUMBER).reshape(len(values), -1).all(axis=1)
    _refuse_any(unusable, where, "a number is NaN, infinite or beyond 1e100; correct or delete the pose")


def has_unit_length(components: Array) -> Mask:
    return np.asarray(np.abs(np.linalg.norm(components, axis=1) - 1) < LENGTH_NOISE)


def from_quaternions(wxyz: Array, where: Where) -> Quaternion:
    if not wxyz.any():
        raise ExactRotateError(
            f"from {where(0)} on, every quaternion is all zeros: no orientation was recorded; "
            "choose another file"
        )
    _refuse_any(
        ~wxyz.any(axis=1), where, "the quaternion is all zeros, which is no rotation; delete the pose"
    )
    wrong = ~has_unit_length(wxyz)
    length = np.linalg.norm(wxyz[wrong.argmax()])
    _refuse_any(wrong, where, f"the quaternion's length is {length:.4g}, not 1; correct or delete the pose")
    return Quaternion(wxyz)


def from_matrices(matrices: Array, where: Where, notes: list[str]) -> Quaternion:
    """Of shape (n, 3, 3), (n, 3, 4) or (n, 4, 4). A scale is dropped, with a note."""
    if matrices.shape[1] == 4:
        off = (np.abs(matrices[:, 3] - (0, 0, 0, 1)) > _LAST_ROW_NOISE).any(axis=1)
        _refuse_any(off, where, "the matrix's last row is not 0, 0, 0, 1; write it row by row")
    scales = np.linalg.norm(matrices[:, :3, :3], axis=1)
    flat = (scales < 1 / MAX_NUMBER).any(axis=1)
    _refuse_any(flat, where, "the matrix has an axis of no length; correct or delete the pose")
    axes = matrices[:, :3, :3] / scales[:, None]
    x, y, z = axes.transpose(2, 0, 1)
    cosines = np.abs([np.einsum("ij,ij->i", a, b) for a, b in ((x, y), (y, z), (z, x))])
    skewed = cosines.max(axis=0) > _SKEW_NOISE
    _refuse_any(skewed, where, "the matrix's axes are not at right angles; check the order of its numbers")
    mirrored = np.einsum("ij,ij->i", np.cross(x, y), z) < 0
    _refuse_any(mirrored, where, "the matrix is a reflection, not a rotation; negate one of its axes")
    if np.abs(scales - 1).max() > _SCALE_NOISE:
        sizes = dict.fromkeys(f"{size:.3g}" for size in (scales.min(), scales.max()))
        notes.append(f"The matrices have a scale of {' to '.join(sizes)}, which was left out.")
    return Quaternion.from_matrix(axes)


def _refuse_any(bad: Mask | np.bool_, where: Where, problem: str) -> None:
    if bad.any():
        more = f" (and {bad.sum() - 1:,} more)" if bad.sum() > 1 else ""
        raise ExactRotateError(f"{where(int(bad.argmax()))}{more}: {problem}")


def converted(track: Track, choices: Choices, stamps: Stamps | None = None) -> Track:
    """Convert a track from the file's axes, direction and order to those that `read_track` returns."""
    source, camera = track.source, track.camera
    assert source is not None
    if source.format not in SOLVES:
        source = replace(source, axes=choices.axes or source.axes)
        camera = camera if choices.camera is None else choices.camera
    is_view = source.format == "colmap" or choices.given("direction") == "w2c"
    poses = track.poses.inverse() if is_view else track.poses
    item, axes = "body", "with its axes unchanged"
    if camera:
        item, (to_blender, axes) = "camera", _CAMERAS[source.axes]
        poses = RigidTransform(poses.rotation @ to_blender, poses.location)
    direction = f"world to {item}" if is_view else f"{item} to world"

    notes = list(track.notes)
    if stamps and len(track) > 1 and not stamps.offsets.any():
        notes.append("All poses have the same time, so the times were left out.")
        stamps = None
    order, ordered_by = _order_of_stamps(stamps, notes) if stamps else _order_of_names(track, notes)
    timed_by = stamps.description if stamps else "no times"
    read_as = f"{track.read_as}; {direction}, {axes}; {timed_by}; {ordered_by}"
    track = replace(track, poses=poses, camera=camera, read_as=read_as, notes=notes, source=source)
    track = subset(track, order)
    if stamps is None:
        return track
    if stamps.unit == "frames":
        return replace(track, frame_numbers=stamps.frames[order])
    start, times = stamps.in_seconds()
    return replace(track, times=times[order], start_time=start)


def _order_of_names(track: Track, notes: list[str]) -> tuple[Indices, str]:
    if track.names is None:
        return np.arange(len(track)), "in the file's order"
    folders = {name.replace("\\", "/").rpartition("/")[0] for name in track.names}
    if len(folders) > 1:
        notes.append(f"The images are in {len(folders):,} folders, perhaps one for each camera.")
    return np.array(natural_order(track.names)), "in natural order of the image names"


def _order_of_stamps(stamps: Stamps, notes: list[str]) -> tuple[Indices, str]:
    what = "frame number" if stamps.unit == "frames" else "time"
    early = int((np.diff(stamps.offsets) < 0).sum())
    if early:
        notes.append(f"The poses were sorted, because the {what} goes back in {counted(early, 'place')}.")
    order = np.argsort(stamps.offsets, kind="stable")
    repeats = int((np.diff(stamps.offsets[order]) == 0).sum())
    if repeats:
        notes.append(f"The {what} of {counted(repeats, 'pose')} is the same as that of the pose before.")
    if repeats >= len(order) / 2:
        notes[-1] += " The file may hold several bodies, or a spreadsheet may have rounded its times."
    return order, f"in order of {what}"


def natural_order(names: Sequence[str]) -> list[int]:
    """The indices that sort names so that 2 comes before 10."""

    def words_and_numbers(index: int) -> list[tuple[str, int]]:
        pieces = [*_DIGITS.split(names[index].replace("\\", "/").casefold()), "-1"]
        return list(zip(pieces[::2], map(int, pieces[1::2]), strict=True))

    return sorted(range(len(names)), key=words_and_numbers)


def in_file_axes(track: Track, axes: CameraAxes | None) -> RigidTransform:
    if axes is None:
        return track.poses
    to_blender, _ = _CAMERAS[axes]
    return RigidTransform(track.poses.rotation @ to_blender.conjugate(), track.poses.location)


def for_a_table(track: Track) -> tuple[RigidTransform, CameraAxes | None]:
    """A camera gets the axes of the table that it came from, or else OpenCV's. A body has None."""
    from_table = track.source.axes if track.source and track.source.format not in SOLVES else None
    axes = (from_table or "opencv") if track.camera else None
    return in_file_axes(track, axes), axes


def printed(values: Array) -> Iterator[list[str]]:
    """Row by row, each number with just the digits that read back as the same float."""
    for row in values + 0.0:  # Adding zero turns −0 into 0.
        yield list(map(repr, row.tolist()))


def write_lines(draft: Path, lines: Iterable[str], encoding: str = "utf-8") -> None:
    with draft.open("w", encoding=encoding, errors="replace", newline="\n") as file:
        file.writelines(f"{line}\n" for line in lines)


def image_names(track: Track, notes: list[str]) -> list[str]:
    if track.names is not None:
        return list(track.names)
    frames = track.frame_numbers
    if frames is None or frames[0] < 0 or (frames[1:] == frames[:-1]).any():
        frames = np.arange(1.0, len(track) + 1)
    names = [f"{frame:04.0f}.png" for frame in frames]
    notes.append(f"The track has no image names, so they are numbered from {names[0]}, like rendered frames.")
    return names
