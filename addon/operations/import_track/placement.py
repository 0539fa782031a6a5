"""Where a track's world goes in the scene, and on which frame each of its samples falls."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from bpy.types import Scene

from ...core.arrays import Array, Indices
from ...core.errors import ExactRotateError
from ...core.fit import CLOSEST
from ...core.report import Cause
from ...core.track import Track, subset
from ...scene.data import units
from ...scene.data.tracks import FileWorld, Imported
from ...scene.settings import LAST_FRAME, Up

# In metres. From here on, float32 has steps of a millimetre.
_FAR = 8192
# Moving the origin is worth it if it makes the typical coordinate this many times smaller.
_GAIN = 4

# Stamps are rounded to a few decimals. This close to a whole frame, they mean that frame.
_WHOLE = 1e-4
# Keying takes about 2 kB of memory for each sample.
_MOST_SAMPLES = 1_000_000
_LAST_NUMBER = re.compile(r"(.*?)(\d{1,20})(\D*|\.[A-Za-z]\w*)")
# A still camera's name for a photo, such as IMG_4711.JPG. Its number counts photos, and is no frame.
_PHOTO = re.compile(r"(?:.*[/\\])?[0-9A-Z_]{4}\d{4}\.JPE?G")
# Numbers that are usually further apart than this are time stamps or serial numbers.
_LONGEST_STEP = 100


def file_world(track: Track, up: Up, scene: Scene) -> tuple[FileWorld, list[Cause]]:
    """Where the file's world goes in the scene, and what to report.

    If the track is too far out for float32, the origin is moved to it.
    """
    locations, notes = track.poses.location, list[Cause]()
    helpful_origins = (it for it in _origins(locations, scene) if _helps(it, locations))
    origin = next(helpful_origins, np.zeros(3))
    if origin.any():
        point = ", ".join(f"{value:.0f}" for value in origin + 0.0)
        reason = (
            f"its coordinates are too large for Blender to store exactly, so the file's point ({point}) is "
            "at the world's origin; Export Track adds that back"
        )
        notes.append(Cause("recentred", reason))
    if track.has_locations and units.note(scene):
        notes.append(Cause("read-as", f"its lengths count as metres, and {units.note(scene)}"))
    is_aircraft = track.source is not None and track.source.axes == "aircraft"
    if up == "FILE":
        up = "-Z" if is_aircraft else "Z"
    if is_aircraft and up == "-Z":
        notes.append(Cause("read-as", "its Z points down, so it was rotated the right way up"))
    return FileWorld(up, origin, body_z_down=is_aircraft and up == "-Z" and not track.camera), notes


def _origins(locations: Array, scene: Scene) -> Iterator[Array]:
    """Candidates for a new origin. Those of other tracks come first, so that one site's tracks line up."""
    middle = np.median(locations, axis=0)
    if np.abs(middle).max() < _FAR:
        return
    for obj in scene.objects:
        other = Imported.of(obj)
        if other and np.abs(other.world.origin - middle).max() < _FAR:
            yield other.world.origin
    yield np.rint(middle)


def _helps(origin: Array, locations: Array) -> bool:
    before, after = (np.median(np.abs(it).max(axis=1)) for it in (locations, locations - origin))
    return bool(_GAIN * after < before)


def on_frames(track: Track, start: int, rate: float, stretch: float) -> tuple[Array, Track, list[Cause]]:
    """The frames as Blender stores them, the samples that get a key, and what to report.

    `start` and `rate` count the scene's frames, which differ from those of keys by the time `stretch`.
    """
    notes: list[Cause] = []
    if track.times is not None:
        offsets = (track.times - track.times[0]) * rate
    elif track.frame_numbers is not None:
        offsets = track.frame_numbers - track.frame_numbers[0]
    else:
        offsets, start = _by_images(track, start, notes)
    if start < -LAST_FRAME or start + offsets[-1] > LAST_FRAME:
        raise ExactRotateError(
            f"the track would run from frame {start:,} to {start + offsets[-1]:,.0f}, and Blender's frames "
            f"go no further than ±{LAST_FRAME:,}; check its time stamps, the frame rate and the start frame"
        )
    offsets = np.where(np.abs(offsets - np.rint(offsets)) < _WHOLE, np.rint(offsets), offsets)
    frames = ((start + offsets) / stretch).astype(np.float32).astype(np.float64)
    rows = _spaced(frames)
    if len(rows) > _MOST_SAMPLES:
        raise ExactRotateError(
            f"the track needs {len(rows):,} keys per F-Curve, and the limit is {_MOST_SAMPLES:,}; split it"
        )
    if len(rows) == 1 and len(frames) > 1:
        raise ExactRotateError(
            f"all {len(frames):,} samples fall on one frame, so there is no motion; check the time stamps"
        )
    if len(rows) < len(frames):
        reason = (
            f"{len(frames) - len(rows):,} of its {len(frames):,} samples were left out, since Blender "
            "keeps no keys that are less than 1/64 frame apart"
        )
        repeats = np.count_nonzero(np.diff(offsets) == 0)
        advice = "a higher frame rate keeps more" if len(frames) - len(rows) > repeats else ""
        notes.append(Cause("samples-thinned", reason, advice))
    return frames[rows], subset(track, rows), notes


def _spaced(frames: Array) -> Indices:
    """The rows that are far enough from the one before. The track keeps both of its ends."""
    if (np.diff(frames) >= CLOSEST).all():
        return np.arange(len(frames))
    rows, latest = [0], frames[0]
    for row, frame in enumerate(frames.tolist()):
        if frame - latest >= CLOSEST:
            rows.append(row)
            latest = frame
    if len(rows) > 1 and frames[-1] > latest:
        rows[-1] = len(frames) - 1
    return np.array(rows)


def _by_images(track: Track, start: int, notes: list[Cause]) -> tuple[Array, int]:
    """Each sample's offset in frames, and the start frame.

    Numbered images are keyed at their numbers, unless the user has chosen a `start` other than 1.
    """
    names = track.names or ()
    numbers = _sequence_numbers(names)
    if numbers is None:
        return np.arange(len(track), dtype=np.float64), start
    gaps = np.diff(numbers) - 1
    if gaps.any():
        reason = (
            f"the image numbers skip {gaps.sum():,.0f}, first after {names[int((gaps > 0).argmax())]!r}; "
            "those frames have no key, and are interpolated"
        )
        notes.append(Cause("images-missing", reason))
    if start == 1 and numbers[0] != 1 and not _PHOTO.fullmatch(names[0]):
        start = int(numbers[0])
        notes.append(Cause("track-file", f"its images are keyed at their numbers, from frame {start} on"))
    return numbers - numbers[0], start


def _sequence_numbers(names: Sequence[str]) -> Array | None:
    """The images' numbers, if the names differ only in their last number and those can be frames."""
    parts = list(filter(None, (_LAST_NUMBER.fullmatch(name[-200:]) for name in names)))
    if len(parts) < max(len(names), 2) or len({(it[1], it[3]) for it in parts}) > 1:
        return None
    numbers = np.array([int(it[2]) for it in parts], dtype=np.float64)
    steps = np.diff(numbers)
    can_be_frames = steps.min() > 0 and np.median(steps) <= _LONGEST_STEP and numbers[-1] <= LAST_FRAME
    return numbers if can_be_frames else None
