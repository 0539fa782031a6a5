"""Fits keys to a motion: cubic or straight segments, halved until they stay close enough to it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Array, Mask
from .errors import ExactRotateError

# Blender merges keys that are much closer than this, in frames.
CLOSEST = 1 / 64
# Fitting takes about 10 kB of memory for each key.
MOST_NEW_KEYS = 100_000

# Aim this far within the tolerance: the error is only sampled, and errors add up along a hierarchy.
_MARGIN = 0.4
# Where a segment is sampled. Binary fractions, which float32 mostly holds exactly.
_QUARTERS = np.arange(5) / 4
_FEW = np.array([0, 1, 2, 4, 6, 7, 8]) / 8
_MANY = np.arange(33) / 32
# A segment is the cubic through these four samples, the Chebyshev-Lobatto points.
_NODES = np.array([0, 0.25, 0.75, 1])
# A handle that float32 moves by less than this part of its segment leaves the curve as it is.
_SLIGHT_SHIFT = 1e-5
_ITERATIONS = 4


class Signal(NamedTuple):
    """A motion. Its poses are quaternions or points; its values are what the curves hold."""

    poses: Callable[[Array, Mask], Array]  # at some times, or just before them where the mask says so
    values: Callable[[Array], Array]  # of a series of poses, without jumps
    error: Callable[[Array, Array], Array]  # of values against poses, as a multiple of the tolerance


class FittedKeys(NamedTuple):
    times: Array  # (segments + 1,)
    controls: Array  # (segments, 4, channels): Bézier values at the start, the thirds and the end
    last: Array  # the values at the last time
    holds: Mask  # segments that keep their first value and then jump
    errors: Array  # of each segment, as a multiple of the tolerance

    @classmethod
    def joined(cls, pieces: Sequence["FittedKeys"]) -> "FittedKeys":
        """Each piece starts where the one before it ends."""
        return cls(
            np.concatenate([*(piece.times[:-1] for piece in pieces), pieces[-1].times[-1:]]),
            np.concatenate([piece.controls for piece in pieces]),
            pieces[-1].last,
            np.concatenate([piece.holds for piece in pieces]),
            np.concatenate([piece.errors for piece in pieces]),
        )


def require_few_keys(count: float, advice: str = "use fewer turns, or a shorter range of frames") -> None:
    """`count` is how many keys a curve would gain, or an estimate of that."""
    if count > MOST_NEW_KEYS:
        raise ExactRotateError(
            f"this would add more than {MOST_NEW_KEYS:,} keys to an F-Curve, which is the limit: {advice}"
        )


def as_stored(times: ArrayLike) -> Array:
    """Blender stores and plays times as float32."""
    return np.asarray(times, dtype=np.float32).astype(np.float64)


def closest(times: ArrayLike) -> Array:
    """How close keys can be at these times. Beyond frame 262,144, float32 is coarser than `CLOSEST`."""
    return np.maximum(np.spacing(np.abs(times).astype(np.float32)).astype(np.float64), CLOSEST)


def _bernstein(u: Array) -> Array:
    v = 1 - u
    return np.stack([v * v * v, 3 * u * v * v, 3 * u * u * v, u * u * u], axis=-1)


_TO_CONTROLS = np.linalg.inv(_bernstein(_NODES))


def fit(
    signal: Signal,
    corners: Array,
    jumps: Array | None = None,
    first: Array | None = None,
    straight: bool = False,
) -> FittedKeys:
    """Keys at the `corners`, and more between them where needed.

    `jumps` are the corners at which the motion is discontinuous, and `first` fixes the first key's values.
    With `straight` the segments are straight lines, which suits noisy samples: curves would overshoot.
    Lines aim for the tolerance itself, with no margin.
    """
    jumps = np.empty(0) if jumps is None else jumps
    corners = np.unique(as_stored(corners))
    if straight:
        fractions, margin = _QUARTERS, 1.0
    elif np.diff(corners).max() <= 2:
        fractions, margin = _FEW, _MARGIN
    else:
        fractions, margin = _MANY, _MARGIN

    def sample_times(starts: Array, ends: Array) -> Array:
        return as_stored(starts[:, None] + (ends - starts)[:, None] * fractions)

    def sampled(starts: Array, ends: Array) -> Array:
        times = sample_times(starts, ends)
        before = times == ends[:, None]
        return signal.poses(times.ravel(), before.ravel()).reshape(*times.shape, -1)

    times, poses = corners, sampled(corners[:-1], corners[1:])
    final = signal.poses(corners[-1:], np.array([False]))
    while True:
        holds = np.isin(times[1:], jumps)
        elapsed = (sample_times(times[:-1], times[1:]) - times[:-1, None]) / np.diff(times)[:, None]
        if straight:
            controls, last = _lines(signal, poses, final, first)
        else:
            nodes = np.searchsorted(fractions, _NODES)
            controls, last = _cubics(signal, poses, final, first, nodes, holds)
            _allow_for_rounding(controls, elapsed[:, nodes])
            _smooth(controls, times, ~np.isin(times[1:-1], corners) & ~holds[1:])
        controls[holds] = controls[holds, :1]
        errors = signal.error(_as_played(controls, times, elapsed), poses).max(axis=-1)
        errors[(elapsed % 1 == 0).all(axis=1)] = 0  # Blender can play no time between such keys.

        cuts = as_stored(np.where(holds, times[1:] - closest(times[1:]), _middles(times)))
        has_room = (cuts - times[:-1] >= CLOSEST) & (times[1:] - cuts >= CLOSEST)
        split = np.flatnonzero((errors > margin) & has_room)
        if not len(split):
            return FittedKeys(times, controls, last, holds, errors)
        if not straight:  # Lines take far less memory, and a long track may need many.
            require_few_keys(len(times) + len(split) - len(corners))
        poses[split] = sampled(times[split], cuts[split])
        second_halves = sampled(cuts[split], times[split + 1])
        poses = np.insert(poses, split + 1, second_halves, axis=0)
        times = np.insert(times, split + 1, cuts[split])


def _as_played(controls: Array, times: Array, elapsed: Array) -> Array:
    """Each segment's values after these parts of its time, once its handles' times are rounded to float32."""
    starts, spans = times[:-1, None], np.diff(times)[:, None]
    u, thirds = elapsed, np.arange(4) / 3
    pace = (as_stored(starts + spans * thirds) - starts) / spans
    if np.abs(pace - thirds).max() > _SLIGHT_SHIFT:
        controls = controls.copy()  # A handle keeps its slope.
        controls[:, 1] += (controls[:, 1] - controls[:, 0]) * (3 * pace[:, 1:2] - 1)
        controls[:, 2] += (controls[:, 2] - controls[:, 3]) * (2 - 3 * pace[:, 2:3])
        for _ in range(_ITERATIONS):  # Time is still nearly linear in u, so this converges quickly.
            time = 3 * u * (1 - u) * ((1 - u) * pace[:, 1:2] + u * pace[:, 2:3]) + u * u * u
            u = u - (time - elapsed)
    return _bernstein(u) @ controls


def _values(signal: Signal, poses: Array, final: Array, first: Array | None) -> Array:
    series = signal.values(np.concatenate([poses.reshape(-1, poses.shape[-1]), final]))
    if first is not None:
        series[0] = first
    return series


def _lines(signal: Signal, poses: Array, final: Array, first: Array | None) -> tuple[Array, Array]:
    """The Bézier values of a straight line from each key to the next, and the values of the last key."""
    keys = _values(signal, poses[:, 0], final, first)
    thirds = np.arange(4)[:, None] / 3
    return keys[:-1, None] + thirds * np.diff(keys, axis=0)[:, None], keys[-1]


def _cubics(
    signal: Signal, poses: Array, final: Array, first: Array | None, nodes: NDArray[np.intp], holds: Mask
) -> tuple[Array, Array]:
    """The Bézier values of a cubic through each segment's samples `nodes`, and the values of the last key."""
    series = _values(signal, poses, final, first)
    values = series[:-1].reshape(*poses.shape[:2], -1)
    # A segment must end on the next key's values. In gimbal lock, its own last sample may have other angles.
    values[~holds, -1] = np.concatenate([values[1:, 0], series[-1:]])[~holds]
    controls = _TO_CONTROLS @ values[:, nodes]
    controls[:, 0], controls[:, 3] = values[:, 0], values[:, -1]
    return controls, series[-1]


def _allow_for_rounding(controls: Array, nodes: Array) -> None:
    """Bend the cubics whose samples were taken at `nodes`, since float32 has no time at `_NODES`."""
    rows = np.flatnonzero((nodes != _NODES).any(axis=1))
    if len(rows):
        samples, ends = _bernstein(_NODES) @ controls[rows], controls[rows][:, [0, 3]]
        chords = ends[:, :1] + np.arange(4)[:, None] / 3 * np.diff(ends, axis=1)
        weights = _bernstein(nodes[rows])
        # Nodes may have been rounded to the same time. Then the cubic that is nearest its chord is taken.
        chords[:, 1:3] += np.linalg.pinv(weights[..., 1:3]) @ (samples - weights @ chords)
        controls[rows] = chords


def _middles(times: Array) -> Array:
    """A time near the middle of each segment: a whole frame, or else a half, a quarter and so on."""
    grid = np.clip(2 ** np.floor(np.log2(np.diff(times) / 2)), CLOSEST, 1)
    return np.asarray(np.rint((times[:-1] + times[1:]) / 2 / grid) * grid)


def _smooth(controls: Array, times: Array, inner: Mask) -> None:
    """Give both handles of some inner keys one slope, leaning to that of the shorter segment."""
    places = np.flatnonzero(inner)
    left, right = np.diff(times)[places, None], np.diff(times)[places + 1, None]
    value = controls[places + 1, 0]
    arriving, leaving = (value - controls[places, 2]) / left, (controls[places + 1, 1] - value) / right
    slope = (arriving * right**3 + leaving * left**3) / (left**3 + right**3)
    controls[places, 2], controls[places + 1, 1] = value - slope * left, value + slope * right
