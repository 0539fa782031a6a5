"""The frame of each sample of a track."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ....core.arrays import Array, Indices
from ....core.errors import ExactRotateError
from ....core.fit import CLOSEST
from ....core.report import Cause
from ...data.samples import Samples
from ...settings import LAST_FRAME

# Stamps are rounded to a few decimals. This close to a whole frame, they mean that frame.
_WHOLE = 1e-4
# Keying takes about 2 kB for each.
MOST_SAMPLES = 1_000_000
_LAST_NUMBER = re.compile(r"(.*\D)?(\d{1,9})(\D*)")


def on_frames(samples: Samples, start: int, rate: float) -> tuple[Array, Samples, list[Cause]]:
    """The frames as Blender stores them, the samples that get a key, and what to report."""
    if samples.times is not None:
        offsets = (samples.times - samples.times[0]) * rate
    elif samples.frame_numbers is not None:
        offsets = samples.frame_numbers - samples.frame_numbers[0]
    else:
        offsets = np.arange(len(samples.poses), dtype=np.float64)
    if start < -LAST_FRAME or start + offsets[-1] > LAST_FRAME:
        raise ExactRotateError(
            f"the track would run from frame {start:,} to {start + offsets[-1]:,.0f}, and Blender's frames "
            f"go no further than ±{LAST_FRAME:,}; check its time stamps, the frame rate and the start frame"
        )
    offsets = np.where(np.abs(offsets - np.rint(offsets)) < _WHOLE, np.rint(offsets), offsets)
    frames = (start + offsets).astype(np.float32).astype(np.float64)
    rows, notes = _spaced(frames), list[Cause]()
    if len(rows) > MOST_SAMPLES:
        raise ExactRotateError(
            f"the track needs {len(rows):,} keys per F-Curve, and the limit is {MOST_SAMPLES:,}; split it"
        )
    if len(rows) == 1 < len(frames):
        raise ExactRotateError(
            f"all {len(frames):,} samples fall on one frame, so there is no motion; check the time stamps"
        )
    if len(rows) < len(frames):
        reason = (
            f"{len(frames) - len(rows):,} of its {len(frames):,} samples were left out, since Blender "
            "keeps no keys that are less than 1/64 frame apart"
        )
        repeats = np.count_nonzero(np.diff(offsets) == 0)
        advice = "; a higher frame rate keeps more" if len(frames) - len(rows) > repeats else ""
        notes.append(Cause("samples-thinned", reason + advice))
    if samples.times is None and samples.frame_numbers is None:
        notes += _missing_images(samples.names or ())
    return frames[rows], samples.at(rows), notes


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


def _missing_images(names: Sequence[str]) -> Iterator[Cause]:
    """Gaps in numbered images, such as those that were not solved, put the keys out of step with footage."""
    parts = [found for name in names if (found := _LAST_NUMBER.fullmatch(name[-100:]))]
    if len(parts) < max(len(names), 2) or len({(it[1], it[3]) for it in parts}) > 1:
        return
    steps = np.diff([int(it[2]) for it in parts])
    if (steps > 1).any():
        yield Cause(
            "images-missing",
            f"the image numbers skip after '{names[int((steps > 1).argmax())]}'; each image has one frame, "
            "so from there on the frames are out of step with the full image sequence",
        )
