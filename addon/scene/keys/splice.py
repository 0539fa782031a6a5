"""Puts fitted keys into an item's active action, in place of those in their range of frames."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from bpy.types import ID, FCurve

from ...core.arrays import Array, Mask
from ...core.fit import CLOSEST, FittedKeys, Signal, as_stored, closest, fit
from ...core.report import Cause, Progress, no_progress
from ..data.items import Item, owner_of, present
from ..data.rollback import Rollback
from ..data.tolerances import FOUR_STEPS, KEY_DEGREES, KEY_UNITS, NOISE, SAME_VALUE
from . import nla
from .actions import (
    Actions,
    Channel,
    UnsupportedAnimation,
    describe,
    describe_property,
    group_of,
    property_name,
)
from .keyframes import BEZIER, CONSTANT, FREE, LINEAR, SEGMENT_SETTINGS, Cycle, Keys, KeyTable

# The tolerance for one channel. A rotation has up to four, and an error in a quaternion's counts double.
_TOLERANCE = np.radians(KEY_DEGREES) / 4
# Blender keeps a handle this far from its key, in frames.
_SHORTEST_HANDLE = 0.001
_BISECTIONS = 50


class _Curve(NamedTuple):
    """One channel, before and after."""

    channel: Channel
    fcurve: FCurve | None
    old: Keys | None
    resting: float  # its value where it has no curve
    new: Keys

    @property
    def old_or_resting(self) -> Keys:
        return self.old or Keys.at(self.new.times[:1], self.resting)

    def old_value(self, frame: float) -> float:
        return self.fcurve.evaluate(frame) if self.fcurve else self.resting

    @property
    def jumps(self) -> bool:
        """Whether the old curve runs into another value than the new keys start with."""
        start = self.new.times[0]
        # The last key's interpolation has no segment to shape.
        shapes = self.old.table["interpolation"][self.old.times < start] if self.old else np.empty(0)
        if self.old and 0 < len(shapes) < len(self.old.table) and shapes[-1] == CONSTANT:
            return False
        return not np.isclose(self.old_value(start), self.new.values[0], rtol=SAME_VALUE, atol=NOISE)


class Splice:
    """The new keys of one item: first planned, which changes nothing, and then written."""

    def __init__(self, item: Item, actions: Actions) -> None:
        self._item, self._owner, self._actions = item, owner_of(item), actions
        self._edits: dict[Channel, tuple[Keys | None, Keys]] = {}
        self._hides_strips = False
        self.remarks: list[Cause] = []
        data = self._owner.animation_data
        if data is not None:
            nla.require_unblended(data)
        self._slot = actions.slot_of(self._owner, data)
        self._playing = nla.playing_slots(self._owner, actions)

    def add(
        self, name: str, fit: FittedKeys, held: Mask, cycle: Cycle | None = None, snaps: bool = False
    ) -> None:
        """As `add_keys`, for a motion that was fitted."""
        self.add_keys(name, [Keys.of_fit(fit, index) for index in range(len(fit.last))], held, cycle, snaps)

    def add_keys(
        self,
        name: str,
        channels: Sequence[Keys],
        held: Mask,
        cycle: Cycle | None = None,
        snaps: bool = False,
        keeps_earlier: bool = True,
    ) -> None:
        """Plan the keys of one property. Raises `UnsupportedAnimation` if they would not play as they are.

        With a `cycle` they repeat for ever after. With `snaps` they start from another pose than the item's.
        Without `keeps_earlier`, only a curve with keys before them keeps its earlier values.
        """
        curves = []
        for index, resting in enumerate(np.atleast_1d(getattr(self._item, name)).tolist()):
            channel, new = (self._item.path_from_id(name), index), channels[index]
            if cycle and not held[index]:
                self._require_unkeyed(channel)
            if not held[index]:
                self._check_other_curves(channel)
                curves.append(self._curve(channel, resting, new))
            elif np.ptp(new.values) > NOISE:
                raise UnsupportedAnimation(
                    f"its {describe(channel)} is locked or driven", "unlock it, or mute its driver"
                )
        # The new keys may give the first pose other values, as in gimbal lock, or start from an unkeyed pose.
        jumping = [it for it in curves if it.jumps] if snaps or any(it.old for it in curves) else []
        start = channels[0].times[0]
        holds = all(it.old_value(_just_before(start)) == it.old_value(start) for it in jumping)
        for curve in curves:
            jumps = any(curve is it for it in jumping)
            has_lead_in = keeps_earlier or _outside(curve.old_or_resting, curve.new)[0].any()
            keys = _spliced(curve, _with_lead_in(curve, jumps, holds) if has_lead_in else curve.new)
            if cycle and keys.varies:
                keys = replace(keys, cycles=("NONE", cycle, 0, 0))
            self._edits[curve.channel] = curve.old, keys

    def _require_unkeyed(self, channel: Channel) -> None:
        for slot in self._playing:
            if slot.playing(channel):
                raise UnsupportedAnimation(
                    f"{slot.describe(channel)} has keys, which Repeat would replace",
                    "delete them, or switch Repeat off",
                )

    def _check_other_curves(self, channel: Channel) -> None:
        deltas = (slot.read((f"delta_{channel[0]}", channel[1])) for slot in self._playing)
        if any(keys and keys.varies for keys in deltas):
            raise UnsupportedAnimation(
                f"its delta {describe_property(channel)} is animated", "delete those keys and try again"
            )
        if any(slot.playing(channel) for slot in self._playing if slot is not self._slot):
            self._hides_strips = True
            reason = f"the new keys hide the {describe_property(channel)} of its NLA strips"
            self.remarks.append(Cause("nla-hidden", reason, "to get that back, delete the new F-Curves"))

    def _curve(self, channel: Channel, resting: float, new: Keys) -> _Curve:
        if self._slot is None:
            return _Curve(channel, None, None, resting, new)
        self._slot.require_writable(channel)
        old, name = self._slot.read(channel), describe(channel)
        if old and old.modifiers:
            raise self._slot.modifier_error(channel, old)
        if old and old.cycles and old.varies and _widens(old, new):
            span = f"frames {old.times[0]:g} to {old.times[-1]:g}"
            raise UnsupportedAnimation(
                f"its {name} is cyclic, and keys beyond {span} would change the cycle",
                "stay within those frames, or remove its Cycles modifier",
            )
        if old and old.cycles and old.varies:
            reason = (
                f"its {describe_property(channel)} is cyclic, so the new keys repeat outside their range too"
            )
            self.remarks.append(
                Cause("cycle-changed", reason, "to play them once, remove the Cycles modifiers")
            )
        return _Curve(channel, self._slot.playing(channel), old, resting, new)

    def properties(self) -> set[tuple[ID, str]]:
        """The properties that get keys, each as its object and its data path."""
        return {(self._owner, path) for path, _ in self._edits}

    def write(self, rollback: Rollback, progress: Progress = no_progress) -> None:
        if not self._edits:
            return
        # Record the present values: playing the new keys overwrites them, and removing keys restores nothing.
        for name in set(map(property_name, self._edits)):
            rollback.set(self._item, name, getattr(self._item, name))
        slot = self._actions.ensure_active(self._owner, rollback)
        if self._hides_strips and not slot.curves:  # Before the range, the strips must play on.
            rollback.set(present(self._owner.animation_data), "action_extrapolation", "HOLD_FORWARD")
        self.remarks += self._actions.make_single_user(slot, rollback)
        for done, (channel, (old, new)) in enumerate(self._edits.items()):
            progress(done / len(self._edits))
            slot.write(channel, old, new, group_of(self._item), rollback)


def _just_before(frame: float) -> float:
    """The last time before the frame that can have a key of its own."""
    return float(as_stored(frame - closest(frame)))


def _outside(keys: Keys, other: Keys) -> tuple[Mask, Mask]:
    """The keys before the other curve's first, and those after its last."""
    return keys.times < other.times[0] - CLOSEST / 2, keys.times > other.times[-1] + CLOSEST / 2


def _widens(old: Keys, new: Keys) -> bool:
    """Whether old keys would stay, in a longer range than they had."""
    return bool(np.any(_outside(old, new)) and np.any(_outside(new, old)))


def _with_lead_in(curve: _Curve, jumps: bool, holds: bool) -> Keys:
    """The new keys, after those that keep the motion before them as it was."""
    old, new, start = curve.old_or_resting, curve.new, curve.new.times[0]
    if jumps:
        before = _keys_until(old, curve.fcurve, _just_before(start))
        return _join_with_jump(before, curve.old_value(start), new, holds)
    return _join(_keys_until(old, curve.fcurve, start), new)


def _spliced(curve: _Curve, joined: Keys) -> Keys:
    """Append the old keys that come after the new ones. `joined` is the lead-in and the new keys."""
    old = curve.old_or_resting
    _, later = _outside(old, curve.new)
    keys, last = replace(old, table=np.concatenate([joined.table, old.table[later]])), len(joined.table) - 1
    if not old.varies:  # Cycles did nothing to a constant, but would repeat the new keys.
        keys = replace(keys, cycles=None)
    if later.any():
        keys.table["interpolation"][last] = LINEAR
        if not later.all():
            for name in SEGMENT_SETTINGS:
                keys.table[name][last] = old.table[name][later.argmax() - 1]
        if keys.table["interpolation"][last] == BEZIER:  # The rotation's speed must not spill over.
            keys.aim("handle_right", last, (keys.times[last + 1] - keys.times[last]) / 3, 0.0)
    return keys


def _keys_until(old: Keys, curve: FCurve | None, frame: float) -> KeyTable:
    """The old keys before the frame, and one on it. With no `curve`, the old value is constant."""
    value = curve.evaluate(frame) if curve else old.values[0]
    count = int(np.count_nonzero(old.times < frame - CLOSEST / 2))
    table = np.concatenate([old.table[:count], Keys.at(np.array([frame]), value).table])
    if not count:
        earlier = curve.evaluate(frame - 1) if curve else value
        if earlier != value:  # Linear extrapolation takes its slope from the first two keys.
            table = np.concatenate([Keys.at(np.array([frame - 1]), earlier).table, table])
            table["interpolation"][0] = LINEAR
    elif count == len(old.table):
        table["interpolation"][count - 1] = LINEAR  # as the curve was extrapolated
    elif old.times[count] == frame:
        table["handle_left"][count] = old.table["handle_left"][count]
    elif (shape := old.table["interpolation"][count - 1]) not in (CONSTANT, LINEAR) and curve:
        segment, tolerance = old.table[count - 1 : count + 1], _tolerance(old)
        if shape != BEZIER or _cut_bezier(table, segment) > tolerance:
            table = np.concatenate([old.table[: count - 1], _fit_start(segment[:1], curve, frame, tolerance)])
    return table


def _tolerance(keys: Keys) -> float:
    """It shrinks with a small motion, as far as float32 allows."""
    wanted = min(_TOLERANCE, KEY_UNITS * np.ptp(keys.key_values) / 2)
    return float(max(wanted, FOUR_STEPS * np.abs(keys.values).max()) or _TOLERANCE)


def _cut_bezier(table: KeyTable, segment: KeyTable) -> float:
    """Set the handles of the table's last segment to those of a part of the old one (de Casteljau).

    Returns about how far the curve moves as their times are rounded, which matters at late frames.
    """
    points = segment["co"][0], segment["handle_right"][0], segment["handle_left"][1], segment["co"][1]
    a, b, c, d = np.array(points, dtype=np.float64)
    # As Blender does, shorten a handle that reaches past the other key.
    span = (d - a)[0]
    b, c = (key + (handle - key) * span / max(abs(handle - key)[0], span) for key, handle in ((a, b), (d, c)))
    low, high, frame = 0.0, 1.0, table["co"][-1, 0]
    for _ in range(_BISECTIONS):
        u = (low + high) / 2
        time = (1 - u) ** 3 * a[0] + 3 * u * (1 - u) * ((1 - u) * b[0] + u * c[0]) + u**3 * d[0]
        low, high = (u, high) if time < frame else (low, u)
    ab, bc = a + u * (b - a), b + u * (c - b)
    keys, handles = table["co"][-2:].astype(np.float64), np.array([ab, ab + u * (bc - ab)])
    (reaches, rises), shifts = (handles - keys).T, as_stored(handles[:, 0]) - handles[:, 0]
    slopes = rises / np.where(reaches == 0, np.inf, reaches)
    table["handle_right"][-2], table["handle_left"][-1] = handles + np.column_stack([shifts, shifts * slopes])
    duration, rise = keys[1] - keys[0]
    return float(np.abs(shifts).max() * np.abs(slopes - rise / duration).max())


def _fit_start(first: KeyTable, curve: FCurve, frame: float, tolerance: float) -> KeyTable:
    """Bézier keys for the start of a segment that cannot be cut short, such as Bounce or Sine."""

    def values(times: Array, before: object) -> Array:
        return np.array([curve.evaluate(time) for time in times.tolist()])[:, None]

    signal = Signal(values, np.copy, lambda fitted, true: np.abs(fitted - true)[..., 0] / tolerance)
    start = float(first["co"][0, 0])
    corners = np.union1d(
        [start, frame], np.arange(np.ceil(start + 0.5), frame - 0.5, max(1, (frame - start) // 16))
    )
    table = Keys.of_fit(fit(signal, corners), 0).table
    for name in ("handle_left", "type"):
        table[name][0] = first[name][0]
    table["handle_left_type"][0] = table["handle_right_type"][0] = FREE
    return table


def _join(lead_in: KeyTable, new: Keys) -> Keys:
    """Put the lead-in before the new keys. Its last key is replaced by the first new one."""
    table = np.concatenate([lead_in[:-1], new.table])
    if len(lead_in) > 1 and lead_in["interpolation"][-2] == BEZIER:
        table["handle_left"][len(lead_in) - 1] = lead_in["handle_left"][-1]
    return replace(new, table=table)


def _join_with_jump(lead_in: KeyTable, arrival: float, new: Keys, holds: bool) -> Keys:
    """Join a lead-in that ends just too early, and heads for `arrival` instead of the first new value.

    Unless it `holds`, it runs on and then jumps as late and as steeply as handles allow. In gimbal lock,
    two angles that jump together this way leave the pose as it is.
    """
    table, last, start = np.concatenate([lead_in, new.table]), len(lead_in) - 1, new.times[0]
    table["interpolation"][last] = CONSTANT if holds else BEZIER
    if not holds:
        table["handle_right"][last] = start, arrival
        table["handle_left"][last + 1] = start - _SHORTEST_HANDLE, arrival
        for name in ("handle_left_type", "handle_right_type"):
            table[name][last : last + 2] = FREE
    return replace(new, table=table)
