"""The keys of one F-curve as arrays, read and written in bulk, and its values at many times."""

from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

import numpy as np
from bpy.types import FCurve, FModifierCycles
from numpy.typing import NDArray

from ...core.arrays import Array, Mask
from ...core.fit import CLOSEST, FittedKeys
from ..data import bulk
from ..data.bulk import Stored
from ..data.tolerances import NOISE, ONE_STEP, RESIDUE, SAME_VALUE

# Blender's numbers for its enum items, which is how `foreach_get` gives them.
CONSTANT, LINEAR, BEZIER, ELASTIC = 0, 1, 2, 7
FREE, ALIGNED, AUTO_CLAMPED = 0, 3, 4

POINTS = ("handle_left", "co", "handle_right")
# What shapes the segment after a key, besides the handles.
SEGMENT_SETTINGS = ("interpolation", "easing", "back", "amplitude", "period")
_HANDLE_TYPES = ("handle_left_type", "handle_right_type")
_KEY = np.dtype(
    [(name, np.float32, 2) for name in POINTS]
    + [(name, np.int32) for name in ("interpolation", "easing", "type", *_HANDLE_TYPES)]
    + [(name, np.float32) for name in ("back", "amplitude", "period")]
    + [(name, np.bool_) for name in ("select_control_point", "select_left_handle", "select_right_handle")]
)
_FIELDS: tuple[str, ...] = _KEY.names or ()
_CYCLE_SETTINGS = ("mode_before", "mode_after", "cycles_before", "cycles_after")

Cycle = Literal["REPEAT", "REPEAT_OFFSET"]
KeyTable: TypeAlias = NDArray[np.void]  # a record for each key, as Blender stores it

# This close to a key, in frames, Blender gives the key's value.
_SNAP = 1e-4
# In frames. At late frames, even one float32 step of a handle's time bends the curve.
_MOST_HANDLE_SHIFT = 2e-4
# If handles reach between these fractions of a segment, time is nearly linear and three Newton steps do.
_SHORTEST, _LONGEST, _NEWTON_STEPS = 0.25, 0.4, 3


@dataclass(frozen=True)
class Keys:
    table: KeyTable
    extrapolation: Literal["CONSTANT", "LINEAR"] = "CONSTANT"
    cycles: tuple[str | int, ...] | None = None  # the settings of a plain Cycles modifier
    modifiers: tuple[str, ...] = ()  # the types of any others, which are never written

    @classmethod
    def read(cls, curve: FCurve) -> Self:
        points = curve.keyframe_points
        table = np.empty(len(points), _KEY)
        for name in _FIELDS:
            table[name] = bulk.get(points, name, _KEY[name].base.type, 2 if name in POINTS else 1)
        cycles = _plain_cycles(curve)
        return cls(
            table,
            curve.extrapolation,
            None if cycles is None else tuple(getattr(cycles, name) for name in _CYCLE_SETTINGS),
            tuple(other.type for other in curve.modifiers if not other.mute and other != cycles),
        )

    @classmethod
    def at(cls, times: Array, values: Array | float) -> Self:
        """Keys as Blender inserts them."""
        table = np.zeros(len(times), _KEY)
        for name, reach in zip(POINTS, (-1, 0, 1), strict=True):
            table[name][:, 0], table[name][:, 1] = times + reach, bulk.stored(np.asarray(values))
        table["interpolation"] = BEZIER
        table["handle_left_type"] = table["handle_right_type"] = AUTO_CLAMPED
        table["back"], table["amplitude"], table["period"] = 1.70158, 0.8, 4.1
        return cls(table)

    @classmethod
    def of_fit(cls, fit: FittedKeys, channel: int) -> Self:
        controls, spans = fit.controls[:, :, channel], np.diff(fit.times)
        values = np.append(controls[:, 0], fit.last[channel])
        if np.ptp(np.append(controls, values)) < RESIDUE:
            return cls.at(fit.times[[0, -1]], values[0])
        leaving = 3 * (controls[:, 1] - controls[:, 0]) / spans
        arriving = 3 * (controls[:, 3] - controls[:, 2]) / spans
        keys, every = cls.at(fit.times, values), slice(None)
        keys.aim("handle_left", every, -np.append(spans[0], spans) / 3, np.append(leaving[0], arriving))
        keys.aim("handle_right", every, np.append(spans, spans[-1]) / 3, np.append(leaving, arriving[-1]))
        chord = np.diff(values) / spans
        bend = (np.abs(leaving - chord) + np.abs(arriving - chord)) * spans
        straight = bend < RESIDUE * (1 + np.abs(values[1:]))
        shapes = np.where(straight, LINEAR, BEZIER)
        keys.table["interpolation"][:-1] = np.where(fit.holds, CONSTANT, shapes)
        keys.table["handle_left_type"] = keys.table["handle_right_type"] = ALIGNED
        return keys

    def aim(self, handle: str, rows: int | slice, reach: Array | float, slope: Array | float) -> None:
        """Point handles along a slope, allowing for the rounding of their times."""
        key = self.table["co"][rows].astype(np.float64)
        times = (key[..., 0] + reach).astype(np.float32)
        values = key[..., 1] + slope * (times - key[..., 0])
        self.table[handle][rows] = bulk.stored(np.stack([times, values], axis=-1))

    @property
    def times(self) -> Array:
        return np.asarray(self.table["co"][:, 0], dtype=np.float64)

    @property
    def values(self) -> Array:
        return np.asarray(self.table["co"][:, 1], dtype=np.float64)

    @property
    def key_values(self) -> Array:
        """The values of the left handles, the keys and the right handles: (3, n)."""
        return np.array([self.table[name][:, 1] for name in POINTS], dtype=np.float64)

    def with_key_values(self, key_values: Array) -> Self:
        table = self.table.copy()
        for name, values in zip(POINTS, bulk.stored(key_values), strict=True):
            table[name][:, 1] = values
        return replace(self, table=table)

    def flattened(self, value: float) -> Self:
        keys = self.with_key_values(np.full((3, len(self.table)), value))
        keys.table["interpolation"][self.table["interpolation"] == ELASTIC] = BEZIER
        return keys

    def with_key_types_of(self, other: "Keys") -> Self:
        """A copy whose keys take their type, such as Breakdown, from the other's keys at the same times."""
        _, places, other_places = np.intersect1d(self.times, other.times, return_indices=True)
        table = self.table.copy()
        table["type"][places] = other.table["type"][other_places]
        return replace(self, table=table)

    def spanning(self, start: float, end: float) -> Self:
        """With keys at these frames too, if they lie beyond its ends and it holds still there."""
        if self.cycles or self.extrapolation == "LINEAR":
            return self
        parts = [self.table.copy()]
        if end - self.times[-1] >= CLOSEST:
            parts[0]["interpolation"][-1] = LINEAR
            parts.append(Keys.at(np.array([end]), self.values[-1]).table)
        if self.times[0] - start >= CLOSEST:
            parts.insert(0, Keys.at(np.array([start]), self.values[0]).table)
            parts[0]["interpolation"] = LINEAR
        return replace(self, table=np.concatenate(parts))

    @property
    def varies(self) -> bool:
        curved = (self.table["interpolation"] >= BEZIER).any()
        # Elastic easing swings even between two equal keys.
        swings = ((self.table["interpolation"] == ELASTIC) & (self.table["amplitude"] != 0))[:-1].any()
        return bool(self.modifiers or swings or np.ptp(self.key_values if curved else self.values))

    @property
    def jumps(self) -> Mask:
        """The keys at which a held value gives way to another."""
        return np.append(False, (self.table["interpolation"][:-1] == CONSTANT) & (np.diff(self.values) != 0))

    def has_timing_of(self, other: "Keys") -> bool:
        """Whether any weighted sum of the two curves is the curve of the same sum of keys and handles."""
        a, b = self.table, other.table
        if (len(a), self.extrapolation, self.cycles) != (len(b), other.extrapolation, other.cycles):
            return False
        shapes = a["interpolation"][:-1]
        names = ("interpolation", "easing", "back") if (shapes > BEZIER).any() else ("interpolation",)
        points = POINTS if (a["interpolation"] == BEZIER).any() else ("co",)
        return (
            ELASTIC not in shapes  # Its amplitude does not scale with the keys.
            and all(np.array_equal(a[name][:-1], b[name][:-1]) for name in names)
            and all(_same_times(a[name][:, 0], b[name][:, 0]) for name in points)
        )

    def write(self, curve: FCurve) -> None:
        """Replace the curve's keys. Blender then recalculates the automatic handles."""
        # Settings first: they update the curve, which would merge new keys that have no times yet.
        curve.extrapolation = self.extrapolation
        self._write_cycles(curve)
        if len(curve.keyframe_points) != len(self.table):
            curve.keyframe_points.clear()
            curve.keyframe_points.add(len(self.table))
        _write_fields(curve, self.table, _FIELDS)

    def pin_handles(self, curve: FCurve) -> None:
        """After `write`: put back the handles that Blender moved, with a type that it leaves alone.

        Automatic handles depend on each other, so pinning some may move others. To change as few types as
        possible, it takes up to four rounds: two that pin the moved handles, one that pins all, and one
        that makes Free any that still move.
        """
        table = self.table.copy()
        for pin_all, make_free in ((False, False), (False, False), (True, False), (False, True)):
            moved = _moved_handles(curve, table)
            if not moved.any():
                return
            aligned_failed = table["handle_left_type"] == ALIGNED
            pinned_type = np.where(aligned_failed | make_free, FREE, ALIGNED)
            for name in _HANDLE_TYPES:
                table[name] = np.where(moved | pin_all, pinned_type, table[name])
            _write_fields(curve, table, (*_HANDLE_TYPES, "handle_left", "handle_right"))

    def _write_cycles(self, curve: FCurve) -> None:
        cycles = _plain_cycles(curve)
        if self.cycles is not None:
            modifier = cycles or curve.modifiers.new("CYCLES")
            for name, value in zip(_CYCLE_SETTINGS, self.cycles, strict=True):
                setattr(modifier, name, value)
        elif cycles is not None:
            curve.modifiers.remove(cycles)


def _same_times(a: Stored, b: Stored) -> bool:
    """They are mostly equal, which is many times as quick to find."""
    return np.array_equal(a, b) or np.allclose(a, b, rtol=ONE_STEP, atol=NOISE)


def _plain_cycles(curve: FCurve) -> FModifierCycles | None:
    for modifier in curve.modifiers:
        restricted = modifier.mute or modifier.use_restricted_range or modifier.use_influence
        if isinstance(modifier, FModifierCycles) and not restricted:
            return modifier
    return None


def _write_fields(curve: FCurve, table: KeyTable, names: tuple[str, ...]) -> None:
    for name in names:
        curve.keyframe_points.foreach_set(name, np.ascontiguousarray(table[name]).ravel())
    curve.update()


def _moved_handles(curve: FCurve, table: KeyTable) -> Mask:
    """The keys whose handles Blender has moved, where they shape the curve."""
    curved = table["interpolation"] == BEZIER
    moved = np.zeros(len(table), dtype=bool)
    for name, matters in (("handle_left", np.append(curved[0], curved[:-1])), ("handle_right", curved)):
        wanted, actual = table[name], bulk.get(curve.keyframe_points, name, np.float32, 2)
        rounding = SAME_VALUE + 4 * np.spacing(np.abs(wanted))
        rounding[:, 0] = np.minimum(rounding[:, 0], _MOST_HANDLE_SHIFT)
        moved |= matters & (np.abs(actual - wanted) > rounding).any(axis=1)
    return moved


class CurveSampler:
    """Evaluates a curve at many times: plain segments in bulk, and the rest by Blender, one call a time."""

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
        """The values, and a mask of the times at which they are valid."""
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
