"""Rewrites the curves of one property in one action: key by key where that is exact, or else by fitting."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Mask
from ...core.fit import CLOSEST, fit, require_few_keys
from ...core.report import Cause
from ..data.tolerances import ONE_STEP, SAME_VALUE
from .actions import BAKE_CURVE, ActionSlot, Channel, UnsupportedAnimation, describe_property
from .cycles import common_period
from .fit_error import Locations, Rotations
from .keyframes import ELASTIC, Keys

# These add to a curve, or change its timing, whatever its level.
_INDEPENDENT_OF_VALUE = {"NOISE", "STEPPED"}
_PROBES = np.random.default_rng(0).random((8, 8))


@dataclass(frozen=True)
class Remap:
    """A property's new values as a function of old channels, of which its own come first."""

    inputs: list[Channel]
    resting: Array  # the inputs' values where they have no curve
    width: int
    kind: Rotations | Locations
    poses: Callable[[Array], Array]  # from rows of inputs
    start: Callable[[Array], Array]  # the new values for one row of inputs, with their whole turns
    # The matrix and the offset, if the function is affine for inputs between these bounds.
    affine: Callable[[Array, Array], tuple[Array, Array] | None]
    fits_cycles: bool = False  # whether cyclic curves may be fitted over their common period

    @property
    def outputs(self) -> list[Channel]:
        return self.inputs[: self.width]


def probes_between(low: Array, high: Array) -> Array:
    """Rows of inputs within these bounds that have nothing special about them, to try a function on."""
    return np.asarray(low + (high - low) * _PROBES[:, : len(low)])


class Rewrite(NamedTuple):
    old: list[Keys | None]
    new: list[Keys]  # for each output
    remarks: list[Cause]


def rewrite(remap: Remap, slot: ActionSlot, resting: Array, frames: tuple[int, int]) -> Rewrite:
    old = [slot.read(channel) for channel in remap.inputs]
    new, remarks = new_curves(remap, slot, old, resting, frames)
    # A constant keeps the keys that it has, or gets one that does not widen the action's range.
    lone = Keys.at(np.array([min(keys.times[0] for keys in old if keys)]), 0.0)
    return Rewrite(
        old,
        [
            keys if isinstance(keys, Keys) else (was or lone).flattened(keys)
            for keys, was in zip(new, old, strict=False)
        ],
        remarks,
    )


def new_curves(
    remap: Remap, slot: ActionSlot, old: list[Keys | None], resting: Array, frames: tuple[int, int]
) -> tuple[list[Keys | float], list[Cause]]:
    """Each output's keys, or its value if that is constant; and what to report."""
    varying = {index: keys for index, keys in enumerate(old) if keys and keys.varies}
    levels = np.array(
        [rest if keys is None else keys.values[0] for keys, rest in zip(old, resting, strict=True)]
    )
    if not np.isfinite(levels).all() or not all(
        np.isfinite(keys.key_values).all() for keys in varying.values()
    ):
        raise UnsupportedAnimation(
            f"its action '{slot.action.name}' holds NaN or infinity", "correct or delete those keys"
        )
    if not varying:
        return remap.start(levels).tolist(), []
    low, high = levels.copy(), levels.copy()
    for index, keys in varying.items():
        # Handles, cycles and modifiers can carry a curve beyond its keys.
        low[index], high[index] = keys.values.min() - 1, keys.values.max() + 1
    if (affine := remap.affine(low, high)) is not None:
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
    only_lifted = list(sources) == [row] and abs(weights[row] - 1) < SAME_VALUE
    if modifiers and not (only_lifted and (modifiers <= _INDEPENDENT_OF_VALUE or abs(offset) < ONE_STEP)):
        return None
    if not sources:
        return float(offset)
    first, *others = sources.values()
    # Elastic easing swings by its own amplitude, and not even a negated curve is its mirror image.
    rescaled = not np.isclose(weights[list(sources)], 1).all()
    if not all(map(first.has_timing_of, others)) or (
        rescaled and ELASTIC in first.table["interpolation"][:-1]
    ):
        return None
    key_values = offset + sum(weights[index] * keys.key_values for index, keys in sources.items())
    return sources.get(row, first).with_key_values(np.asarray(key_values))


def _resampled(
    remap: Remap, slot: ActionSlot, varying: dict[int, Keys], levels: Array, frames: tuple[int, int]
) -> tuple[list[Keys | float], list[Cause]]:
    for index, keys in varying.items():
        if keys.modifiers:
            raise slot.modifier_error(remap.inputs[index], keys)
        if keys.cycles and not remap.fits_cycles:
            curve = slot.describe(remap.inputs[index])
            raise UnsupportedAnimation(
                f"{curve} is cyclic, and this rotation would need new keys", f"{BAKE_CURVE}"
            )

    period = common_period(slot, {remap.inputs[index]: keys for index, keys in varying.items()})
    samplers = {
        index: period.sampler(slot.curves[remap.inputs[index]], keys) for index, keys in varying.items()
    }

    def inputs_at(times: Array, before: Mask | bool = False) -> Array:
        values = np.tile(levels[:, None], len(times))
        for index, sampler in samplers.items():
            values[index] = sampler(times, before)
        return values.T

    corners = period.in_every_lap(np.concatenate([keys.times for keys in varying.values()]))
    beyond = inputs_at(corners[[0, 0, -1, -1]] + [-1, 0, 0, 1])
    runs_on = not period.cycles and ((beyond[0] != beyond[1]).any() or (beyond[2] != beyond[3]).any())
    if runs_on:
        corners = np.union1d(corners, [min(frames[0], corners[0]), max(frames[1], corners[-1])])
    key_count = len(corners)
    corners = _spaced(corners, inputs_at if isinstance(remap.kind, Rotations) else None)
    if len(corners) < 2:
        corners = np.append(corners, corners[0] + 1)
    jumps = np.concatenate([period.jumps(keys) for keys in varying.values()])
    start = remap.start(inputs_at(corners[:1])[0])
    result = fit(
        remap.kind.signal(lambda times, before: remap.poses(inputs_at(times, before)), start), corners, jumps
    )

    remarks = remap.kind.warnings(result)
    what = f"its {describe_property(remap.inputs[0])} in '{slot.action.name}'"
    if (added := len(result.times) - key_count) > 0:
        remarks.append(Cause("keys-added", f"{what} needed {added:,} more keys to stay on its path"))
    if runs_on:
        reach = f"from frame {corners[0]:g} to {corners[-1]:g}"
        advice = "if you need more, widen the scene's frame range beforehand"
        remarks.append(Cause("extrapolation", f"{what} is extrapolated, and exact only {reach}", advice))
    new = [Keys.of_fit(result, row) for row in range(remap.width)]
    if runs_on:
        new = [replace(keys, extrapolation="LINEAR") for keys in new]
    new = [replace(keys, cycles=period.cycles) for keys in new]
    return [keys if keys.varies else float(keys.values[0]) for keys in new], remarks


def _spaced(corners: Array, angles_at: Callable[[Array, bool], Array] | None) -> Array:
    """No corners that Blender would merge, and no spin so long that its samples could miss a whole turn."""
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
