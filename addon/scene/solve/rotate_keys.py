"""Rotates items' whole animations by the motions that they made at the current frame."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, cast

import bpy
import numpy as np
from bpy.types import Action, FloatProperty

from ...core.arrays import Array, Mask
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
from ..fcurves.keyframes import Keys
from ..fcurves.remap import Remap, rewrite
from ..fcurves.unkeyed import keeping_unkeyed_poses
from ..report import Cause, Progress
from ..settings import ActionChoice
from .channel_maps import ChannelMaps, KeySpace
from .solution import Solution


class _Edit(NamedTuple):
    slot: ActionSlot
    channel: Channel
    old: Keys | None
    new: Keys


class _Plan(NamedTuple):
    edits: list[_Edit]
    remarks: list[Cause]


def rotate_keys(
    solution: Solution, space: KeySpace, rollback: Rollback, progress: Progress, choice: ActionChoice
) -> dict[int, Cause]:
    """Returns the rows whose animation cannot be rotated. If there are any, nothing is written."""
    items, actions = solution.targets.items, Actions(choice)
    changed = solution.changed_rows() if bpy.data.actions else []
    rows = [
        row for row in changed if actions.in_use(owner := owner_of(items[row])) or actions.unassigned(owner)
    ]
    plans, unsupported = {}, {}
    for done, row in enumerate(rows):
        progress(done / len(rows))
        try:
            plans[row] = _plan_item(solution, row, space, actions)
        except UnsupportedAnimation as error:
            unsupported[row] = error.cause
    if unsupported:
        return unsupported
    if any(plan.edits for plan in plans.values()):
        with keeping_unkeyed_poses(solution.targets.view_layer, rollback):
            for row, plan in plans.items():
                _write(items[row], plan, actions, rollback)
    solution.findings.remarks += [(row, remark) for row, plan in plans.items() for remark in plan.remarks]
    solution.findings.remarks += [
        (row, note) for row in rows for note in _notes(solution, row, plans[row], actions)
    ]
    return {}


def _write(item: Item, plan: _Plan, actions: Actions, rollback: Rollback) -> None:
    for slot, channel, old, new in plan.edits:
        plan.remarks.extend(actions.make_single_user(slot, rollback))
        slot.write(channel, old, new, group_of(item), rollback)


def _notes(solution: Solution, row: int, plan: _Plan, actions: Actions) -> Iterator[Cause]:
    """Which of the actions that key the item have changed, and which were not chosen."""
    item = solution.targets.items[row]
    owner, chosen = owner_of(item), actions.slots_of(owner_of(item))
    mode = solution.targets.channels.mode(row)
    channels = [
        (item.path_from_id(name), index) for name in ("location", mode.attribute) for index in range(4)
    ]

    def left(slots: list[ActionSlot]) -> str:
        return _quoted(it.action for it in slots if it not in chosen and any(map(it.curves.get, channels)))

    changed, in_strips = _quoted(edit.slot.action for edit in plan.edits), left(actions.in_use(owner))
    if changed or in_strips:
        rest = f", and left in {in_strips}" if in_strips else ""
        yield Cause("actions-changed", f"its keys were rotated in {changed or 'no action'}{rest}")
    if names := left(actions.unassigned(owner)):
        advice = "to rotate them too, choose all actions"
        yield Cause("actions-unassigned", f"its keys in {names} were left, since nothing uses them; {advice}")


def _quoted(actions: Iterable[Action]) -> str:
    return ", ".join(sorted({f"'{action.name}'" for action in actions}))


def _plan_item(solution: Solution, row: int, space: KeySpace, actions: Actions) -> _Plan:
    item, scene, locks = solution.targets.items[row], solution.targets.scene, solution.locks
    maps, plan = ChannelMaps(solution, row, space), _Plan([], [])
    maps.require_steady(actions.slots_of(owner_of(item)))
    for remap, held in ((maps.rotation(), locks.rotation), (maps.location(), locks.location)):
        if remap is not None:
            _plan_property(plan, item, remap, held.mask[row], actions, (scene.frame_start, scene.frame_end))
    return plan


def _plan_property(
    plan: _Plan, item: Item, remap: Remap, held: Mask, actions: Actions, frames: tuple[int, int]
) -> None:
    slots = [slot for slot in actions.slots_of(owner_of(item)) if any(map(slot.playing, remap.inputs))]
    if not slots:
        if any(
            it.playing(channel)
            for it in nla.playing_slots(owner_of(item), actions)
            for channel in remap.outputs
        ):
            raise UnsupportedAnimation(
                "its keys play from NLA strips, not from the active action; choose the actions in use"
            )
        return
    reset, has_gap = nla.coverage(owner_of(item), remap.inputs, actions, frames)
    defaults = _defaults(item, remap.inputs)
    resting = np.where([channel in reset for channel in remap.inputs], defaults, remap.resting)
    solved = np.array(getattr(item, property_name(remap.outputs[0])))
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
                plan.edits.append(_Edit(slot, channel, old[index], new[index]))
            elif not _stays_at(new[index], resting[index]):
                reason = f"its {describe(channel)} is locked or driven, but would change at other frames"
                raise UnsupportedAnimation(reason)
    in_gap = np.where([channel in keyed for channel in remap.outputs], defaults[: remap.width], solved)
    if has_gap and not np.allclose(remap.start(resting), in_gap, atol=SAME_VALUE):
        raise UnsupportedAnimation(
            "at frames that none of its NLA strips covers, it falls back to its defaults"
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
