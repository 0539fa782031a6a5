"""Rewrites the curves of one property in one action: key by key where that is exact, or else by fitting.

Cyclic curves are fitted over the period after which they all repeat.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from bpy.types import FCurve

from ...core import linear
from ...core.arrays import Array, Mask
from ...core.fit import CLOSEST, fit, require_few_keys
from ...core.report import Cause
from ..data.rotation_modes import AXIS_ANGLE, QUATERNION, Mode
from ..data.tolerances import (
    KEY_DEGREES,
    KEY_UNITS,
    ONE_STEP,
    RESIDUE,
    SAME_VALUE,
    TWO_STEPS,
    without_residue,
)
from .actions import BAKE_CURVE, ActionSlot, Channel, UnsupportedAnimation, describe_property, property_name
from .fit_error import Locations, Rotations
from .keyframes import ELASTIC, CurveSampler, Keys
from .timing import MOST_LAPS, laps_to_close

# How far float32 angles that add up to whole turns may miss them.
_ROUNDING_DEGREES = 2e-4

# These modifiers add to a curve or change its timing, so they work the same after it is offset.
_INDEPENDENT_OF_VALUE = {"NOISE", "STEPPED"}
# Fixed random fractions, since round numbers could make a function look affine by coincidence.
_PROBES = np.random.default_rng(0).random((8, 16))
_STEP_RADIANS = 0.1

# The weights and the offset in: outputs = weights · inputs + offset.
_Affine: TypeAlias = tuple[Array, Array]


@dataclass(frozen=True)
class Remap:
    """A property's new values as a function of old channels.

    Attributes:
        inputs: The old channels. Those of the property itself come first.
        outputs: The new channels.
        resting: The inputs' present values, which they keep where they have no curve.
        kind: What the outputs stand for, and how closely keys must follow it.
        poses: The new quaternions or locations for rows of inputs.
        start: The new values for one row of inputs, with their whole turns.
        converts: Whether the outputs are in another rotation mode, so that no old curve can stay.
    """

    inputs: list[Channel]
    outputs: list[Channel]
    resting: Array
    kind: Rotations | Locations
    poses: Callable[[Array], Array]
    start: Callable[[Array], Array]
    converts: bool = False

    def affine(self, low: Array, high: Array) -> _Affine | None:
        """The function as weights and an offset, if it is affine for inputs between these bounds."""
        if isinstance(self.kind, Locations):
            guess = self._guess_for_locations(low, high)
        elif property_name(self.inputs[0]).endswith("quaternion") != (self.kind.mode is QUATERNION):
            return None  # Quaternions are never affine in angles, nor angles in quaternions.
        elif self.kind.mode is QUATERNION:
            guess = self._guess_for_quaternions(low)
        else:
            guess = self._guess_for_angles(self.kind.mode, low, high)
        weights, offset = guess
        probes = low + (high - low) * _PROBES[:, : len(low)]
        return guess if self.kind.agree(probes @ weights.T + offset, self.poses(probes)) else None

    def for_blends(self, low: Array, high: Array) -> "Remap | None":
        """The same function of the channels' plain numbers, which is what the NLA mixes.

        Only an affine function gives the same before and after a mix. For any other, this is None.
        """
        affine = None if self.converts else self.affine(low, high)
        if affine is None:
            return None
        weights, offset = affine

        def values(old: Array) -> Array:
            return np.asarray(old @ weights.T + offset)

        kind = self.kind
        if isinstance(kind, Rotations):  # An error in a quaternion's numbers is twice as large an angle.
            kind = Locations(2 * KEY_UNITS / math.radians(KEY_DEGREES * kind.share), lever=1.0)
        return replace(self, kind=kind, poses=values, start=values)

    def _guess_for_locations(self, low: Array, high: Array) -> _Affine:
        origin = np.where(low != high, 0.0, low)
        places = self.poses(np.vstack([origin, origin + np.diag(low != high)]))
        return without_residue(places[1:] - places[0]).T, places[0]

    def _guess_for_quaternions(self, low: Array) -> _Affine:
        """Multiplying by constant quaternions is linear in the four channels."""
        basis, weights = np.tile(low, (4, 1)), np.zeros((4, len(low)))
        basis[:, :4] = np.eye(4)
        weights[:, :4] = self.poses(basis).T
        return without_residue(weights), np.zeros(4)

    def _guess_for_angles(self, mode: Mode, low: Array, high: Array) -> _Affine:
        """Angles are affine only if each old one carries on as one new one, as in a spin about one axis."""
        varying = low != high
        # Count whole turns from the present values, but step aside from them: they may be in gimbal lock.
        point = np.clip(self.resting, low, high) + varying * (1 + _PROBES[0, : len(low)]) / 10
        values, weights = self.start(point), np.eye(mode.width, len(point))
        axis_varies = mode is AXIS_ANGLE and not self.converts and varying[1:4].any()
        if axis_varies:  # The angle stays, and the axis is rotated.
            half_turns = np.tile(point, (3, 1))
            half_turns[:, 0], half_turns[:, 1:4] = np.pi, np.eye(3)
            weights[1:, 1:4] = linear.without_residue(self.poses(half_turns)[:, 1:].T)
        else:
            # For a step of each old angle, find the new angle and the sign whose step gives the same pose.
            old_steps = np.eye(len(point))[varying]
            new_steps = np.vstack([np.eye(mode.width), -np.eye(mode.width)])
            wanted = self.poses(point + _STEP_RADIANS * old_steps)
            likeness = np.abs(wanted @ mode.quaternion(values + _STEP_RADIANS * new_steps).T)
            # In gimbal lock two angles do equally well, and then the keys should stay in their channel.
            likeness += RESIDUE * (old_steps @ weights.T @ new_steps.T)
            weights[:, varying] = new_steps[likeness.argmax(axis=1)].T
        offset = values - weights @ point
        offset[np.abs(offset) < SAME_VALUE + TWO_STEPS * np.abs(values)] = 0
        if axis_varies:
            offset[1:] = 0
        return weights, offset


class Rewrite(NamedTuple):
    old: dict[Channel, Keys]  # the inputs that have a curve
    new: dict[Channel, Keys]  # every output
    remarks: list[Cause]


def rewrite(remap: Remap, slot: ActionSlot, resting: Array, frames: tuple[float, float]) -> Rewrite:
    """`resting` is what the inputs hold where this action has no curve for them."""
    inputs = [slot.read(channel) for channel in remap.inputs]
    old = {channel: keys for channel, keys in zip(remap.inputs, inputs, strict=True) if keys}
    for channel, keys in old.items():
        if remap.converts and keys.modifiers:
            raise slot.modifier_error(channel, keys)
    curves, remarks = _new_curves(remap, slot, inputs, resting, frames)

    first = min(keys.times[0] for keys in old.values())
    last = max(keys.times[-1] for keys in old.values())
    fullest = max(old.values(), key=lambda keys: len(keys.table))
    new = {}
    for channel, curve in zip(remap.outputs, curves, strict=True):
        if remap.converts:
            keys = curve if isinstance(curve, Keys) else fullest.flattened(curve)
            # The old curves all go, so the new ones take over their key types and the action's range.
            new[channel] = keys.with_key_types_of(fullest).spanning(first, last)
        elif isinstance(curve, Keys):
            new[channel] = curve
        else:  # A constant keeps the keys that it has, or gets one that does not widen the action's range.
            new[channel] = (old.get(channel) or Keys.at(np.array([first]), 0.0)).flattened(curve)
    return Rewrite(old, new, remarks)


def _new_curves(
    remap: Remap, slot: ActionSlot, old: list[Keys | None], resting: Array, frames: tuple[float, float]
) -> tuple[list[Keys | float], list[Cause]]:
    """Each output's keys, or its value if that is constant; and what to report."""
    varying = {index: keys for index, keys in enumerate(old) if keys and keys.varies}
    levels = np.array(
        [rest if keys is None else keys.values[0] for keys, rest in zip(old, resting, strict=True)]
    )
    numbers = [levels, *(keys.key_values for keys in varying.values())]
    if not all(np.isfinite(part).all() for part in numbers):
        raise UnsupportedAnimation(
            f"its action '{slot.action.name}' holds NaN or infinity", "correct or delete those keys"
        )
    if not varying:
        return remap.start(levels).tolist(), []
    low, high = levels.copy(), levels.copy()
    for index, keys in varying.items():
        # Handles, cycles and modifiers can carry a curve beyond its keys.
        low[index], high[index] = keys.values.min() - 1, keys.values.max() + 1
    affine = remap.affine(low, high)
    if affine is not None:
        new = [
            _combined(row, weights, offset, varying, levels)
            for row, (weights, offset) in enumerate(zip(*affine, strict=True))
        ]
        if None not in new:
            return [keys for keys in new if keys is not None], []
    return _resampled(remap, slot, varying, levels, frames)


def _combined(
    row: int, weights: Array, offset: float, varying: dict[int, Keys], levels: Array
) -> Keys | float | None:
    """One output as a weighted sum of the inputs' keys and handles, or None if that would not be exact."""
    sources = {index: keys for index, keys in varying.items() if weights[index]}
    offset += sum(weights[index] * level for index, level in enumerate(levels) if index not in sources)
    modifiers = {kind for index in {row, *sources} if index in varying for kind in varying[index].modifiers}
    only_offset = list(sources) == [row] and abs(weights[row] - 1) < SAME_VALUE
    modifiers_survive = only_offset and (modifiers <= _INDEPENDENT_OF_VALUE or abs(offset) < ONE_STEP)
    if modifiers and not modifiers_survive:
        return None
    if not sources:
        return float(offset)
    first, *others = sources.values()
    # Elastic easing has an amplitude of its own, so such a curve cannot be scaled, or even negated.
    rescaled = not np.isclose(weights[list(sources)], 1).all()
    rescales_elastic = rescaled and ELASTIC in first.table["interpolation"][:-1]
    if rescales_elastic or not all(map(first.has_timing_of, others)):
        return None
    key_values = offset + sum(weights[index] * keys.key_values for index, keys in sources.items())
    return sources.get(row, first).with_key_values(np.asarray(key_values))


def _resampled(
    remap: Remap, slot: ActionSlot, varying: dict[int, Keys], levels: Array, frames: tuple[float, float]
) -> tuple[list[Keys | float], list[Cause]]:
    for index, keys in varying.items():
        if keys.modifiers:
            raise slot.modifier_error(remap.inputs[index], keys)

    period = _common_period(slot, {remap.inputs[index]: keys for index, keys in varying.items()})
    samplers = {
        index: period.sampler(slot.curves[remap.inputs[index]], keys) for index, keys in varying.items()
    }

    def inputs_at(times: Array, before: Mask | bool = False) -> Array:
        values = np.tile(levels[:, None], len(times))
        for index, sampler in samplers.items():
            values[index] = sampler(times, before)
        return values.T

    corners = period.in_every_lap(np.concatenate([keys.times for keys in varying.values()]))
    ends = corners[[0, -1]]
    extrapolates = not period.cycles and (inputs_at(ends) != inputs_at(ends + np.array([-1, 1]))).any()
    if extrapolates:
        corners = np.union1d(corners, [min(frames[0], corners[0]), max(frames[1], corners[-1])])
    key_count = len(corners)
    corners = _spaced(corners, inputs_at if isinstance(remap.kind, Rotations) else None)
    if len(corners) < 2:
        corners = np.append(corners, corners[0] + 1)
    jumps = np.concatenate([period.jumps(keys) for keys in varying.values()])
    start = remap.start(inputs_at(corners[:1])[0])
    signal = remap.kind.signal(lambda times, before: remap.poses(inputs_at(times, before)), start)
    result = fit(signal, corners, jumps)

    remarks = remap.kind.warnings(result)
    what = f"its {describe_property(remap.inputs[0])} in '{slot.action.name}'"
    added = len(result.times) - key_count
    if added > 0:
        remarks.append(Cause("keys-added", f"{what} needed {added:,} more keys to stay on its path"))
    if extrapolates:
        reach = f"from frame {corners[0]:g} to {corners[-1]:g}"
        advice = "if you need more, widen the scene's frame range beforehand"
        remarks.append(Cause("extrapolation", f"{what} is extrapolated, and exact only {reach}", advice))
    new = [Keys.of_fit(result, row) for row in range(len(remap.outputs))]
    if extrapolates:
        new = [replace(keys, extrapolation="LINEAR") for keys in new]
    new = [replace(keys, cycles=period.cycles) for keys in new]
    return [keys if keys.varies else float(keys.values[0]) for keys in new], remarks


def _spaced(corners: Array, angles_at: Callable[[Array, bool], Array] | None) -> Array:
    """Drop corners that Blender would merge, and add some where samples could miss a whole turn."""
    corners = np.delete(corners, np.flatnonzero(np.diff(corners) < CLOSEST) + 1)
    if angles_at is None or len(corners) < 2:
        return corners
    spans = np.diff(corners)
    change = np.abs(angles_at(corners[1:], True) - angles_at(corners[:-1], False))
    pieces = np.ceil(change.max(axis=1) / np.where(spans > 2, 4.01 * np.pi, np.pi / 2))
    pieces = np.minimum(pieces, spans // (2 * CLOSEST)).astype(int)
    require_few_keys(np.maximum(pieces - 1, 0).sum())
    extra = [np.linspace(corners[i], corners[i + 1], pieces[i] + 1)[1:-1] for i in np.flatnonzero(pieces > 1)]
    return np.union1d(corners, np.rint(np.concatenate([[], *extra]) / CLOSEST) * CLOSEST)


class _Period(NamedTuple):
    """A lap is the span of the keys. A period has several laps if each adds less than a whole turn."""

    cycles: tuple[str | int, ...] | None = None  # the settings that repeat the period
    start: float = 0.0
    lap: float = 0.0
    laps: int = 1

    def in_every_lap(self, times: Array) -> Array:
        require_few_keys(len(np.unique(times)) * (self.laps - 1))
        return np.unique((times + self.lap * np.arange(self.laps)[:, None]).astype(np.float32)).astype(float)

    def jumps(self, keys: Keys) -> Array:
        """The times at which a curve is discontinuous."""
        restarts = abs(keys.values[-1] - keys.values[0] - _offset(keys)) > SAME_VALUE
        seams = self.start + self.lap * np.arange(1, self.laps if restarts else 1)
        return np.union1d(self.in_every_lap(keys.times[keys.jumps]), seams)

    def sampler(self, curve: FCurve, keys: Keys) -> Callable[[Array, Mask | bool], Array]:
        first_lap = CurveSampler(curve, replace(keys, cycles=None))

        def sample(times: Array, before: Mask | bool) -> Array:
            elapsed = (times - self.start) / self.lap
            laps = np.clip(np.where(before, np.ceil(elapsed) - 1, np.floor(elapsed)), 0, self.laps - 1)
            return np.asarray(first_lap(times - laps * self.lap, before) + laps * _offset(keys))

        return sample if self.laps > 1 else first_lap


def _common_period(slot: ActionSlot, curves: Mapping[Channel, Keys]) -> _Period:
    """Raises `UnsupportedAnimation` if some of the curves are cyclic, but they never repeat together."""
    cyclic = next((channel for channel, keys in curves.items() if keys.cycles), None)
    if cyclic is None:
        return _Period()
    patterns = {(_without_offset(keys), keys.times[0], keys.times[-1]) for keys in curves.values()}
    cycles, start, end = patterns.pop()
    extrapolates = any(keys.extrapolation == "LINEAR" for keys in curves.values())
    if patterns or not cycles or (extrapolates and cycles != ("REPEAT", "REPEAT", 0, 0)):
        raise UnsupportedAnimation(
            f"{slot.describe(cyclic)} is cyclic, and its other F-Curves do not repeat with it",
            "give them the same first and last frame, and the same extrapolation",
        )
    laps = math.lcm(*(_laps(slot, channel, keys) for channel, keys in curves.items()))
    if laps > MOST_LAPS:
        raise _never_repeats(slot, cyclic)
    return _Period(cycles, start, end - start, laps)


def _without_offset(keys: Keys) -> tuple[str | int, ...] | None:
    return keys.cycles and tuple("REPEAT" if it == "REPEAT_OFFSET" else it for it in keys.cycles)


def _offset(keys: Keys) -> float:
    return float(keys.values[-1] - keys.values[0]) if "REPEAT_OFFSET" in (keys.cycles or ()) else 0.0


def _laps(slot: ActionSlot, channel: Channel, keys: Keys) -> int:
    if abs(_offset(keys)) < SAME_VALUE:
        return 1
    path, index = channel
    is_angle = path.endswith("euler") or (path.endswith("axis_angle") and index == 0)
    laps = laps_to_close(math.degrees(_offset(keys)), _ROUNDING_DEGREES) if is_angle else None
    endless = [(before, "REPEAT_OFFSET", 0, 0) for before in ("NONE", "REPEAT_OFFSET")]
    if laps is None or (laps > 1 and keys.cycles not in endless):
        raise _never_repeats(slot, channel)
    return laps


def _never_repeats(slot: ActionSlot, channel: Channel) -> UnsupportedAnimation:
    fact = f"{slot.describe(channel)} repeats with an offset that new keys cannot reproduce"
    return UnsupportedAnimation(fact, BAKE_CURVE)
