"""The new curves of an item in all its chosen actions: planned first, and written if all can be."""

from collections.abc import Iterable
from typing import NamedTuple, cast

import numpy as np
from bpy.types import Action, FloatProperty

from ...core import linear
from ...core.arrays import Array, Mask
from ...core.report import Cause
from ..data.items import Item, owner_of
from ..data.rollback import Rollback
from ..data.tolerances import ONE_STEP, RESIDUE, SAME_VALUE
from ..fcurves import nla
from ..fcurves.actions import (
    Actions,
    ActionSlot,
    Channel,
    UnsupportedAnimation,
    describe,
    group_of,
    property_name,
)
from ..fcurves.fit_error import Locations
from ..fcurves.keyframes import Keys
from ..fcurves.remap import Remap, rewrite


class Edit(NamedTuple):
    slot: ActionSlot
    channel: Channel
    old: Keys | None
    new: Keys


class KeyPlan(NamedTuple):
    edits: list[Edit]
    remarks: list[Cause]


def write_keys(item: Item, plan: KeyPlan, actions: Actions, rollback: Rollback) -> None:
    for slot, channel, old, new in plan.edits:
        plan.remarks.extend(actions.make_single_user(slot, rollback))
        slot.write(channel, old, new, group_of(item), rollback)


def quoted(actions: Iterable[Action]) -> str:
    return ", ".join(sorted({f"'{action.name}'" for action in actions}))


def linear_remap(item: Item, name: str, weights: Array, unit: float) -> Remap:
    """For a location or a scale that a 3x3 matrix maps. `unit` is the new values', in world units."""

    def poses(old: Array) -> Array:
        return linear.apply(weights, old)

    def affine(low: Array, high: Array) -> tuple[Array, Array]:
        return linear.without_residue(weights), np.zeros(3)

    channels = [(item.path_from_id(name), index) for index in range(3)]
    return Remap(channels, np.array(getattr(item, name)[:]), 3, Locations(unit), poses, poses, affine)


def plan_property(
    plan: KeyPlan,
    item: Item,
    remap: Remap,
    solved: Array,
    held: Mask,
    actions: Actions,
    frames: tuple[int, int],
) -> None:
    """`solved` is the new value at the current frame, and `held` marks the channels that must stay."""
    slots = [slot for slot in actions.slots_of(owner_of(item)) if any(map(slot.playing, remap.inputs))]
    if not slots:
        if any(
            it.playing(channel)
            for it in nla.playing_slots(owner_of(item), actions)
            for channel in remap.outputs
        ):
            raise UnsupportedAnimation(
                "its keys play from NLA strips, not from the active action", "set Actions to In Use"
            )
        return
    reset, has_gap = nla.coverage(owner_of(item), remap.inputs, actions, frames)
    defaults = _defaults(item, remap.inputs)
    resting = np.where([channel in reset for channel in remap.inputs], defaults, remap.resting)
    # Where several actions alternate, none can lean on a value that another one may have left.
    keyed = {channel for channel in remap.outputs if len(slots) > 1 or channel in reset}
    for slot in slots:
        old, new, remarks = rewrite(remap, slot, resting, frames)
        plan.remarks.extend(remarks)
        for index, channel in enumerate(remap.outputs):
            needs_no_curve = (
                old[index] is None and channel not in keyed and _stays_at(new[index], solved[index])
            )
            if needs_no_curve or _same(old[index], new[index]):
                continue
            if not held[index]:
                slot.require_writable(channel)
                keyed.add(channel)
                plan.edits.append(Edit(slot, channel, old[index], new[index]))
            elif not _stays_at(new[index], resting[index]):
                reason = (
                    f"its {describe(channel)} is locked or driven, but would change at other frames; "
                    "unlock it, or mute its driver"
                )
                raise UnsupportedAnimation(reason)
    in_gap = np.where([channel in keyed for channel in remap.outputs], defaults[: remap.width], solved)
    if has_gap and not np.allclose(remap.start(resting), in_gap, atol=SAME_VALUE):
        raise UnsupportedAnimation(nla.GAP)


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
