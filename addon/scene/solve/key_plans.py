"""The new curves of an item in all its chosen actions: planned first, and written if all can be."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import numpy as np
from bpy.types import Action, FloatProperty, Scene

from ...core import algebra, linear
from ...core.arrays import Array
from ...core.report import Cause
from ..data.items import Item, owner_of
from ..data.rollback import Rollback
from ..data.rotation_modes import MODES, QUATERNION
from ..data.tolerances import ONE_STEP, RESIDUE, SAME_VALUE
from ..data.units import key_range
from ..keys import nla
from ..keys.actions import (
    Actions,
    ActionSlot,
    Channel,
    UnsupportedAnimation,
    channels_of,
    describe,
    group_of,
    property_name,
)
from ..keys.fit_error import Locations, Rotations
from ..keys.keyframes import Keys
from ..keys.remap import Remap, Rewrite, rewrite


def linear_remap(item: Item, name: str, weights: Array, unit: float) -> Remap:
    """For a location or a scale that a 3x3 matrix maps. `unit` is the new values', in world units."""
    channels, weights = channels_of(item, name), linear.without_residue(weights)

    def poses(old: Array) -> Array:
        return linear.apply(weights, old)

    return Remap(channels, channels, np.array(getattr(item, name)[:]), Locations(unit), poses, poses)


def product_remap(item: Item, before: Array, after: Array, solved: Array) -> Remap:
    """For the new rotation before · old · after. Angles count their whole turns from the values `solved`."""
    mode = MODES[item.rotation_mode]
    channels, resting = channels_of(item, mode.attribute), np.array(getattr(item, mode.attribute)[:])
    product = algebra.multiply(algebra.multiply(before, np.eye(4)), after)
    product[np.abs(product) < SAME_VALUE / 10] = 0

    def poses(old: Array) -> Array:
        return np.asarray(mode.quaternion(old) @ product)

    def start(old: Array) -> Array:
        new = old @ product if mode is QUATERNION else mode.follow(poses(old[None]), solved)[0]
        return np.where(np.abs(new) < SAME_VALUE, 0.0, new)

    return Remap(channels, channels, resting, Rotations(mode), poses, start)


class CurveEdit(NamedTuple):
    slot: ActionSlot
    channel: Channel
    old: Keys | None
    new: Keys | None  # None removes the curve
    group: str | None = None  # for a new curve, if not the item's usual group


@dataclass
class KeyPlan:
    """The changes to one item's curves. Nothing changes before `write`."""

    item: Item
    actions: Actions
    scene: Scene
    edits: list[CurveEdit] = field(default_factory=list)
    remarks: list[Cause] = field(default_factory=list)

    def add(self, remap: Remap, solved: Array | None = None, held: Iterable[bool] = ()) -> None:
        """Plan a property's new curves in every chosen action, or raise `UnsupportedAnimation`.

        `solved` is its new value at the current frame, by default what the remap makes of the present one.
        `held` marks the outputs that are locked or driven.
        """
        owner, frames = owner_of(self.item), key_range(self.scene)
        slots = [slot for slot in self.actions.slots_of(owner) if any(map(slot.playing, remap.inputs))]
        if not slots:
            self._require_no_strips(remap)
            return
        coverage = nla.Coverage(set())
        if not all(slot.is_of_constraint for slot in slots):
            coverage = nla.coverage(owner, remap.inputs, self.actions, frames)
        reset, defaults = coverage.reset, _defaults(self.item, remap.inputs)
        resting = np.where([channel in reset for channel in remap.inputs], defaults, remap.resting)
        if coverage.blend:
            blendable = remap.for_blends(*_bounds(remap.inputs, slots, resting))
            if not blendable or (coverage.blends_defaults and not _keeps(blendable, defaults)):
                raise coverage.blend
            remap = blendable
        if solved is None:
            solved = remap.start(remap.resting)
        # Where several actions alternate, each must key every channel, or it would show another's value.
        keyed = {it for it in remap.outputs if len(slots) > 1 or it in reset or remap.converts}
        held_channels = {channel for channel, is_held in zip(remap.outputs, held, strict=False) if is_held}

        for slot in slots:
            # An Action constraint starts from the default values, not from the item's own.
            curves = rewrite(remap, slot, defaults if slot.is_of_constraint else resting, frames)
            self.remarks += curves.remarks
            if remap.converts:
                self._replace_curves(slot, curves)
                continue
            for index, (channel, new) in enumerate(curves.new.items()):
                old = curves.old.get(channel)
                needs_no_curve = old is None and channel not in keyed and _stays_at(new, solved[index])
                if needs_no_curve or _same(old, new):
                    continue
                if channel in held_channels:
                    _require_unchanged(channel, new, resting[index])
                    continue
                slot.require_writable(channel)
                keyed.add(channel)
                self.edits.append(CurveEdit(slot, channel, old, new))

        if coverage.has_gap:
            is_keyed = [channel in keyed for channel in remap.outputs]
            in_gap = np.where(is_keyed, _defaults(self.item, remap.outputs), solved)
            if not remap.kind.agree(in_gap, remap.poses(resting)):
                raise UnsupportedAnimation(
                    "it would be reset at frames that none of its NLA strips covers",
                    "set their Extrapolation to Hold",
                )

    def _require_no_strips(self, remap: Remap) -> None:
        """Refuse if strips that were not chosen key the property, since they would keep its old values."""
        own = [channel for channel in remap.outputs if channel in remap.inputs]
        for slot in nla.playing_slots(owner_of(self.item), self.actions):
            if any(map(slot.playing, own)):
                raise UnsupportedAnimation(
                    "its keys play from NLA strips, not from the active action", "set Actions to In Use"
                )

    def _replace_curves(self, slot: ActionSlot, curves: Rewrite) -> None:
        groups = (slot.curves[channel].group for channel in curves.old)
        # Never make a new group: once a bone has one, an Action constraint ignores its curves outside it.
        group = next((it.name for it in groups if it), "")
        for channel in curves.old | curves.new:
            if channel in slot.curves:
                self.edits.append(CurveEdit(slot, channel, curves.old.get(channel), None))
        self.edits += [CurveEdit(slot, channel, None, keys, group) for channel, keys in curves.new.items()]

    def write(self, rollback: Rollback) -> None:
        for slot, channel, old, new, group in self.edits:
            self.remarks += self.actions.make_single_user(slot, rollback)
            if new is None:
                slot.remove(channel, rollback)
            else:
                slot.write(channel, old, new, group_of(self.item) if group is None else group, rollback)


def quoted(actions: Iterable[Action]) -> str:
    """As in Blender's lists, a name that starts with a dot is left out."""
    return ", ".join(sorted({f"'{action.name}'" for action in actions if not action.name.startswith(".")}))


def _bounds(channels: list[Channel], slots: list[ActionSlot], resting: Array) -> tuple[Array, Array]:
    """The least and the greatest value of each channel in any slot, with room for handles."""
    low, high = resting.copy(), resting.copy()
    for index, channel in enumerate(channels):
        found = [keys.key_values.ravel() for slot in slots if (keys := slot.read(channel))]
        values = np.nan_to_num(np.concatenate([resting[[index]], *found]))
        if np.ptp(values):
            low[index], high[index] = values.min() - 1, values.max() + 1
    return low, high


def _keeps(remap: Remap, values: Array) -> bool:
    return remap.kind.agree(values[: len(remap.outputs)], remap.poses(values))


def _require_unchanged(channel: Channel, new: Keys, value: float) -> None:
    if not _stays_at(new, value):
        raise UnsupportedAnimation(
            f"its {describe(channel)} is locked or driven, but would change at other frames",
            "unlock it, or mute its driver",
        )


def _stays_at(keys: Keys, value: float) -> bool:
    return not keys.varies and bool(np.isclose(keys.values[0], value, rtol=SAME_VALUE, atol=SAME_VALUE))


def _defaults(item: Item, channels: list[Channel]) -> Array:
    properties = [cast(FloatProperty, item.bl_rna.properties[property_name(it)]) for it in channels]
    return np.array(
        [about.default_array[index] for about, (_, index) in zip(properties, channels, strict=True)]
    )


def _same(old: Keys | None, new: Keys) -> bool:
    return (
        old is not None
        and np.array_equal(old.times, new.times)
        and np.allclose(old.key_values, new.key_values, rtol=ONE_STEP, atol=RESIDUE)
        and new.has_timing_of(old)
    )
