"""The keys of one F-curve as arrays, read and written in bulk."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...core.arrays import Array, Mask
from ...core.fit import Fit
from ..data import bulk

# Blender's numbers for its enum items, which is how `foreach_get` gives them.
CONSTANT, LINEAR, BEZIER, ELASTIC = 0, 1, 2, 7
FREE, ALIGNED, AUTO_CLAMPED = 0, 3, 4

POINTS = ("handle_left", "co", "handle_right")
_KEY = np.dtype(
    [(name, np.float32, 2) for name in POINTS]
    + [
        (name, np.int32)
        for name in ("interpolation", "easing", "type", "handle_left_type", "handle_right_type")
    ]
    + [(name, np.float32) for name in ("back", "amplitude", "period")]
    + [(name, np.bool_) for name in ("select_control_point", "select_left_handle", "select_right_handle")]
)
_FIELDS: tuple[str, ...] = _KEY.names or ()
_CYCLE_SETTINGS = ("mode_before", "mode_after", "cycles_before", "cycles_after")


@dataclass(frozen=True)
class Keys:
    table: Any  # a record for each key, as Blender stores it
    extrapolation: str = "CONSTANT"
    cycles: tuple[Any, ...] | None = None  # the settings of a plain Cycles modifier
    modifiers: tuple[str, ...] = ()  # the types of any others, which are never written

    @classmethod
    def read(cls, curve: Any) -> Self:
        table = np.empty(len(curve.keyframe_points), _KEY)
        for name in _FIELDS:
            table[name] = bulk.get(
                curve.keyframe_points, name, 2 if name in POINTS else 1, _KEY[name].base.type
            )
        cycles = _cycles(curve)
        return cls(
            table,
            curve.extrapolation,
            cycles and tuple(getattr(cycles, name) for name in _CYCLE_SETTINGS),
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
    def of_fit(cls, fit: Fit, channel: int) -> Self:
        controls, spans = fit.controls[:, :, channel], np.diff(fit.times)
        values = np.append(controls[:, 0], fit.last[channel])
        if np.ptp(np.append(controls, values)) < 1e-9:
            return cls.at(fit.times[[0, -1]], values[0])
        leaving, arriving = (
            3 * (controls[:, 1] - controls[:, 0]) / spans,
            3 * (controls[:, 3] - controls[:, 2]) / spans,
        )
        keys = cls.at(fit.times, values)
        keys.aim("handle_left", slice(None), -np.append(spans[0], spans) / 3, np.append(leaving[0], arriving))
        keys.aim(
            "handle_right", slice(None), np.append(spans, spans[-1]) / 3, np.append(leaving, arriving[-1])
        )
        chord = np.diff(values) / spans
        straight = (np.abs(leaving - chord) + np.abs(arriving - chord)) * spans < 1e-9 * (
            1 + np.abs(values[1:])
        )
        keys.table["interpolation"][:-1] = np.where(fit.holds, CONSTANT, np.where(straight, LINEAR, BEZIER))
        keys.table["handle_left_type"] = keys.table["handle_right_type"] = ALIGNED
        return keys

    def aim(self, handle: str, rows: Any, reach: Array | float, slope: Array | float) -> None:
        """Point handles along a slope, allowing for the rounding of their times."""
        key = self.table["co"][rows].astype(np.float64)
        times = (key[..., 0] + reach).astype(np.float32)
        self.table[handle][rows] = bulk.stored(
            np.stack([times, key[..., 1] + slope * (times - key[..., 0])], axis=-1)
        )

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
        return self.with_key_values(np.full((3, len(self.table)), value))

    @property
    def varies(self) -> bool:
        curved = (self.table["interpolation"] >= BEZIER).any()
        return bool(self.modifiers or np.ptp(self.key_values if curved else self.values))

    @property
    def jumps(self) -> Mask:
        """The keys at which a held value gives way to another."""
        return np.append(False, (self.table["interpolation"][:-1] == CONSTANT) & (np.diff(self.values) != 0))

    def in_step_with(self, other: "Keys") -> bool:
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
            and all(np.allclose(a[name][:, 0], b[name][:, 0], rtol=1.2e-7, atol=1e-5) for name in points)
        )

    def write(self, curve: Any, keep_shape: bool = True) -> None:
        """With `keep_shape`, a handle that Blender would move gets a type that it leaves alone."""
        points, table = curve.keyframe_points, self.table.copy()
        # Settings first: they update the curve, which would merge new keys that have no times yet.
        curve.extrapolation = self.extrapolation
        self._write_cycles(curve)
        if len(points) != len(table):
            points.clear()
            points.add(len(table))
        _put(points, table, _FIELDS)
        curve.update()
        for attempt in range(4 if keep_shape else 0):
            moved = _moved_handles(points, table)
            if not moved.any():
                break
            # Automatic handles depend on each other, so if the trouble spreads, all are frozen.
            moved |= attempt == 2
            kinds = np.where((table["handle_left_type"] == ALIGNED) | (attempt == 3), FREE, ALIGNED)
            table["handle_left_type"][moved] = table["handle_right_type"][moved] = kinds[moved]
            _put(points, table, ("handle_left_type", "handle_right_type", "handle_left", "handle_right"))
            curve.update()

    def _write_cycles(self, curve: Any) -> None:
        cycles = _cycles(curve)
        if self.cycles is not None:
            cycles = cycles or curve.modifiers.new("CYCLES")
            for name, value in zip(_CYCLE_SETTINGS, self.cycles, strict=True):
                setattr(cycles, name, value)
        elif cycles is not None:
            curve.modifiers.remove(cycles)


def _cycles(curve: Any) -> Any:
    for modifier in curve.modifiers:
        if modifier.type == "CYCLES" and not (
            modifier.mute or modifier.use_restricted_range or modifier.use_influence
        ):
            return modifier
    return None


def _put(points: Any, table: Any, names: tuple[str, ...]) -> None:
    for name in names:
        points.foreach_set(name, np.ascontiguousarray(table[name]).ravel())


def _moved_handles(points: Any, table: Any) -> Mask:
    """The keys whose handles Blender has moved, where they shape the curve."""
    curved = table["interpolation"] == BEZIER
    moved = np.zeros(len(table), dtype=bool)
    for name, matters in (("handle_left", np.append(curved[0], curved[:-1])), ("handle_right", curved)):
        wanted = table[name]
        slack = 1e-6 + 4 * np.spacing(np.abs(wanted))
        moved |= matters & (np.abs(bulk.get(points, name, 2) - wanted) > slack).any(axis=1)
    return moved
