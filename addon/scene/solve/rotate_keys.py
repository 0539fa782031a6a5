"""Rotates items' whole animations by the motions that they made at the current frame."""

from collections.abc import Iterator

import bpy
import numpy as np

from ...core.report import Cause, Progress
from ..data.items import owner_of
from ..data.rollback import Rollback
from ..fcurves.actions import (
    Actions,
    ActionSlot,
    UnsupportedAnimation,
    property_name,
)
from ..fcurves.unkeyed import keeping_unkeyed_poses
from .channel_maps import ChannelMaps, KeySpace
from .key_plans import KeyPlan, plan_property, quoted, write_keys
from .solution import Solution


def rotate_keys(solution: Solution, space: KeySpace, rollback: Rollback, progress: Progress) -> None:
    """The rows whose animation cannot be rotated are left out, before any key is written."""
    items, actions = solution.targets.items, Actions(solution.request.actions)
    changed = solution.outcome.changed_rows() if bpy.data.actions else []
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
        solution.outcome.leave_out(unsupported)
        return
    if any(plan.edits for plan in plans.values()):
        with keeping_unkeyed_poses(solution.targets.view_layer, rollback):
            for row, plan in plans.items():
                write_keys(items[row], plan, actions, rollback)
    solution.outcome.remarks += [(row, remark) for row, plan in plans.items() for remark in plan.remarks]
    solution.outcome.remarks += [
        (row, note) for row in rows for note in _notes(solution, row, plans[row], actions)
    ]


def _notes(solution: Solution, row: int, plan: KeyPlan, actions: Actions) -> Iterator[Cause]:
    """Which of the actions that key the item have changed, and which were not chosen."""
    item = solution.targets.items[row]
    owner, chosen = owner_of(item), actions.slots_of(owner_of(item))
    mode = solution.targets.channels.mode(row)
    channels = [
        (item.path_from_id(name), index) for name in ("location", mode.attribute) for index in range(4)
    ]

    def left(slots: list[ActionSlot]) -> str:
        return quoted(it.action for it in slots if it not in chosen and any(map(it.curves.get, channels)))

    changed, in_strips = quoted(edit.slot.action for edit in plan.edits), left(actions.in_use(owner))
    if changed or in_strips:
        rest = f", and left in {in_strips}" if in_strips else ""
        yield Cause("actions-changed", f"its keys were rotated in {changed or 'no action'}{rest}")
    if names := left(actions.unassigned(owner)):
        advice = "to rotate them too, set Actions to All That Fit"
        yield Cause("actions-unassigned", f"its keys in {names} were left, since nothing uses them", advice)


def _plan_item(solution: Solution, row: int, space: KeySpace, actions: Actions) -> KeyPlan:
    item, scene, locks = solution.targets.items[row], solution.targets.scene, solution.locks
    maps, plan = ChannelMaps(solution, row, space), KeyPlan([], [])
    maps.require_steady(actions.slots_of(owner_of(item)))
    for remap, held in ((maps.rotation(), locks.rotation), (maps.location(), locks.location)):
        if remap is not None:
            solved = np.array(getattr(item, property_name(remap.outputs[0])))
            plan_property(
                plan, item, remap, solved, held.mask[row], actions, (scene.frame_start, scene.frame_end)
            )
    return plan
