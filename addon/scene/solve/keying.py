"""What becomes of the items' keys once their channels are solved: auto-keying, or rotating every key."""

from collections.abc import Iterator
from typing import Literal, TypeAlias

import bpy
import numpy as np
from bpy.types import Scene

from ...core.report import Cause, Progress
from ..data.items import Item, owner_of, present
from ..data.rollback import Rollback
from ..data.rotation_modes import MODES
from ..data.tolerances import SAME_VALUE
from ..keys.actions import Actions, ActionSlot, Channel, channels_of, group_of, property_name
from ..keys.unkeyed import keeping_unkeyed_poses
from .channel_maps import ChannelMaps, KeySpace
from .key_plans import KeyPlan, quoted
from .solver import Solution

_Option: TypeAlias = Literal[
    "INSERTKEY_NEEDED",
    "INSERTKEY_VISUAL",
    "INSERTKEY_REPLACE",
    "INSERTKEY_AVAILABLE",
    "INSERTKEY_CYCLE_AWARE",
]

_ONLY_OLD_CURVES = {"INSERTKEY_REPLACE", "INSERTKEY_AVAILABLE"}
_NOT_KEYED = Cause(
    "not-keyed",
    "it was not keyed, since Auto Keying is set to add no new F-Curves",
    "insert a keyframe yourself",
)


def update_keys(solution: Solution, space: KeySpace, rollback: Rollback, progress: Progress) -> None:
    """Key the current pose, or rotate the whole animation."""
    if solution.request.scope == "ANIMATION":
        _rotate_keys(solution, space, rollback, progress)
    else:
        auto_key(solution, rollback)


def auto_key(solution: Solution, rollback: Rollback) -> None:
    targets, actions = solution.targets, Actions()
    options = _auto_key_options(targets.scene)
    if options is None:
        return
    with keeping_unkeyed_poses(targets.view_layer, rollback):
        for row in solution.outcome.changed_rows():
            item, mode = targets.items[row], targets.channels.mode(row)
            before = {mode.attribute: targets.channels.rotation[row, : mode.width]}
            if solution.motion(row).shift.any():
                before["location"] = targets.channels.location[row]
            for name, old in before.items():
                for index, value in enumerate(getattr(item, name)):
                    channel = item.path_from_id(name), index
                    if not options & _ONLY_OLD_CURVES or _has_curve(item, channel, actions):
                        _insert(item, channel, targets.scene, options, actions, rollback)
                    elif abs(value - old[index]) > SAME_VALUE:
                        solution.outcome.remarks.append((row, _NOT_KEYED))


def _auto_key_options(scene: Scene) -> set[_Option] | None:
    tools, preferences = present(scene.tool_settings), present(present(bpy.context.preferences).edit)
    if not tools.use_keyframe_insert_auto:
        return None
    wanted: dict[_Option, bool] = {
        "INSERTKEY_REPLACE": tools.auto_keying_mode == "REPLACE_KEYS",
        "INSERTKEY_CYCLE_AWARE": tools.use_keyframe_cycle_aware,
        "INSERTKEY_AVAILABLE": preferences.use_keyframe_insert_available,
    }
    return {option for option, is_on in wanted.items() if is_on}


def _has_curve(item: Item, channel: Channel, actions: Actions) -> bool:
    slot = actions.slot_of(owner_of(item), owner_of(item).animation_data)
    return bool(slot and slot.playing(channel))


def _insert(
    item: Item, channel: Channel, scene: Scene, options: set[_Option], actions: Actions, rollback: Rollback
) -> None:
    """Insert a key with Blender's own keying, which allows for preferences and NLA time and blending."""
    owner, (path, index) = owner_of(item), channel
    slot = actions.ensure_active(owner, rollback)
    if not (slot.action.library or slot.is_locked(channel)):
        slot.remember(channel, rollback)
        owner.keyframe_insert(
            path, index=index, frame=scene.frame_current_final, group=group_of(item), options=options
        )


def _rotate_keys(solution: Solution, space: KeySpace, rollback: Rollback, progress: Progress) -> None:
    """Rotate every key of the changed rows. Rows that cannot be are left out before any key is written."""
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
    if names := left(actions.unassigned(owner)):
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
