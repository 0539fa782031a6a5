"""The values of an F-curve at many times."""

import numpy as np
from bpy.types import FCurve

from ...core.arrays import Array, Mask
from ..data.bulk import Stored
from .keyframes import BEZIER, CONSTANT, LINEAR, Keys

# This close to a key, in frames, Blender gives the key's value.
_SNAP = 1e-4
# Between these parts of a segment's length, handles keep time nearly even, and three Newton steps solve it.
_SHORTEST, _LONGEST, _NEWTON_STEPS = 0.25, 0.4, 3


class CurveSampler:
    """Blender evaluates one time a call. So the plain segments, which fill dense curves, are done in bulk."""

    def __init__(self, curve: FCurve, keys: Keys) -> None:
        self._curve, self._times, self._values = curve, keys.times, keys.values
        self._jumps = self._times[keys.jumps]
        self._spans, shapes = np.diff(self._times), keys.table["interpolation"][:-1]
        self._plain = np.zeros(len(self._spans), dtype=bool)
        if keys.cycles or keys.modifiers or not (self._spans > 0).all():
            return
        curved = shapes == BEZIER
        leaving = (keys.table["handle_right"][:-1] - keys.table["co"][:-1]).T.astype(np.float64)
        arriving = (keys.table["co"][1:] - keys.table["handle_left"][1:]).T.astype(np.float64)
        reaches = np.where(curved, np.array([leaving[0], arriving[0]]) / self._spans, 1 / 3)
        even = ((reaches >= _SHORTEST) & (reaches <= _LONGEST)).all(axis=0)
        rise = np.where(shapes == CONSTANT, 0.0, np.diff(self._values))
        lifts = np.where(curved, np.array([leaving[1], arriving[1]]), rise / 3)
        self._pace, self._shape = _cubic(np.where(even, reaches, 1 / 3), 1.0), _cubic(lifts, rise)
        self._plain = even & np.isin(shapes, (CONSTANT, LINEAR, BEZIER))

    def __call__(self, times: Array, before: Mask | bool = False) -> Array:
        """The values at these times or, where `before` says so, just before them."""
        values, plain = np.empty(len(times)), np.zeros(len(times), dtype=bool)
        if self._plain.any():
            values, plain = self._in_bulk(times.astype(np.float32))
        distinct, places = np.unique(times[~plain], return_inverse=True)
        values[~plain] = np.fromiter(map(self._curve.evaluate, distinct.tolist()), np.float64)[places]
        if len(self._jumps):
            held = before & np.isin(times, self._jumps)
            values[held] = self._values[np.searchsorted(self._times, times[held]) - 1]
        return values

    def _in_bulk(self, times: Stored) -> tuple[Array, Mask]:
        """The values, and where they hold."""
        segments = np.searchsorted(self._times[1:-1], times, side="right")
        since, spans = times - self._times[segments], self._spans[segments]
        plain = self._plain[segments] & ((since == 0) | ((since > _SNAP) & (since < spans - _SNAP)))
        u = part = np.where(plain, since / spans, 0.0)
        a, b, c = self._pace.take(segments, axis=1)
        for _ in range(_NEWTON_STEPS):
            u = u - (u * (a + u * (b + u * c)) - part) / (a + u * (2 * b + 3 * u * c))
        a, b, c = self._shape.take(segments, axis=1)
        return self._values[segments] + u * (a + u * (b + u * c)), plain


def _cubic(handles: Array, rise: Array | float) -> Array:
    """The factors of u, u² and u³ in a Bézier segment that starts at zero, given its two handles."""
    leaving, arriving = handles
    return np.array([3 * leaving, 3 * (rise - arriving) - 6 * leaving, 3 * (leaving + arriving) - 2 * rise])
