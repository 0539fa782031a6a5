"""Rotates items' whole animations by the motions that they made at the current frame."""

from collections.abc import Iterator

import bpy
import numpy as np

from ...core.report import Cause, Progress
from ..data.items import owner_of
from ..data.rollback import Rollback
from ..data.rotation_modes import MODES
from ..fcurves.actions import Actions, ActionSlot, channels_of, property_name
from ..fcurves.unkeyed import keeping_unkeyed_poses
from .channel_maps import ChannelMaps, KeySpace
from .key_plans import KeyPlan, quoted
from .solution import Solution


def rotate_keys(solution: Solution, space: KeySpace, rollback: Rollback, progress: Progress) -> None:
    """The rows whose animation cannot be rotated are left out, before any key is written."""
    items, actions = solution.targets.items, Actions(solution.request.actions)
    changed = solution.outcome.changed_rows() if bpy.data.actions else []
    owners = {row: owner_of(items[row]) for row in changed if row not in solution.outcome.skipped}
    rows = [row for row, owner in owners.items() if actions.in_use(owner) or actions.unassigned(owner)]
    plans = solution.outcome.plan_each(rows, lambda row: _plan_item(solution, row, space, actions), progress)
    # These rows' channels are already written, so the attempt must start over without them.
    unsupported = {row: solution.outcome.skipped[row] for row in rows if row not in plans}
    if unsupported:
        solution.outcome.leave_out(unsupported)
        return
    if any(plan.edits for plan in plans.values()):
        with keeping_unkeyed_poses(solution.targets.view_layer, rollback):
            for plan in plans.values():
                plan.write(rollback)
    for row, plan in plans.items():
        solution.outcome.remarks += [(row, remark) for remark in (*plan.remarks, *_notes(plan))]


def _notes(plan: KeyPlan) -> Iterator[Cause]:
    """Which of the actions that key the item have changed, and which were not chosen."""
    item, actions, owner = plan.item, plan.actions, owner_of(plan.item)
    chosen = actions.slots_of(owner)
    channels = channels_of(item, "location", MODES[item.rotation_mode].attribute)

    def left(slots: list[ActionSlot]) -> str:
        return quoted(it.action for it in slots if it not in chosen and any(map(it.curves.get, channels)))

    changed, in_strips = quoted(edit.slot.action for edit in plan.edits), left(actions.in_use(owner))
    if changed or in_strips:
        rest = f", and left in {in_strips}" if in_strips else ""
        yield Cause("actions-changed", f"its keys were rotated in {changed or 'no action'}{rest}")
    names = left(actions.unassigned(owner))
    if names:
        advice = "to rotate them too, set Actions to All That Fit"
        yield Cause("actions-unassigned", f"its keys in {names} were left, since nothing uses them", advice)


def _plan_item(solution: Solution, row: int, space: KeySpace, actions: Actions) -> KeyPlan:
    item, scene, locks = solution.targets.items[row], solution.targets.scene, solution.locks
    maps, plan = ChannelMaps(solution, row, space), KeyPlan(item, actions, scene)
    maps.require_steady(actions.slots_of(owner_of(item)))
    for remap, held in ((maps.rotation(), locks.rotation), (maps.location(), locks.location)):
        if remap is not None:
            solved = np.array(getattr(item, property_name(remap.outputs[0])))
            plan.add(remap, solved, held.mask[row])
    return plan
