"""After a rotation of the current pose: key it if auto-keying is on, or warn that keys will overrule it."""

from typing import Literal, TypeAlias

import bpy
from bpy.types import Scene

from ..data.items import Item, owner_of, present
from ..data.rollback import Rollback
from ..data.tolerances import SAME_VALUE
from ..fcurves import nla
from ..fcurves.actions import Actions, Channel, group_of
from ..report import Cause
from .solution import Solution

_Option: TypeAlias = Literal[
    "INSERTKEY_NEEDED",
    "INSERTKEY_VISUAL",
    "INSERTKEY_REPLACE",
    "INSERTKEY_AVAILABLE",
    "INSERTKEY_CYCLE_AWARE",
]

_OVERRULED = Cause(
    "keys-overrule",
    "its keys will overrule the rotation at the next frame change; key it, or rotate the whole animation",
)
_NOT_KEYED = Cause("not-keyed", "it was not keyed, since auto-keying is set to add no new curves")


def key_or_warn(solution: Solution, rollback: Rollback) -> None:
    targets, actions = solution.targets, Actions()
    options = _auto_key_options(targets.scene)
    if options is None and not bpy.data.actions:
        return
    for row in solution.changed_rows():
        item, mode = targets.items[row], targets.channels.mode(row)
        if options is None and owner_of(item).animation_data is None:
            continue
        before = {mode.attribute: targets.channels.rotation[row, : mode.width]}
        if solution.motion(row).shift.any():
            before["location"] = targets.channels.location[row]
        unkeyed: list[Channel] = []
        for name, old in before.items():
            for index, value in enumerate(getattr(item, name)):
                channel = item.path_from_id(name), index
                keyed = options is not None and _insert(
                    item, channel, targets.scene, options, actions, rollback
                )
                if not keyed and abs(value - old[index]) > SAME_VALUE:
                    unkeyed.append(channel)
        playing = nla.playing_slots(owner_of(item), actions)
        if any(slot.playing(channel) for slot in playing for channel in unkeyed):
            solution.findings.remarks.append((row, _OVERRULED))
        elif options is not None and unkeyed:
            solution.findings.remarks.append((row, _NOT_KEYED))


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


def _insert(
    item: Item, channel: Channel, scene: Scene, options: set[_Option], actions: Actions, rollback: Rollback
) -> bool:
    """Blender's own keying, which knows the preferences and the NLA's time and blending."""
    owner = owner_of(item)
    slot = actions.slot_of(owner, owner.animation_data)
    if options & {"INSERTKEY_REPLACE", "INSERTKEY_AVAILABLE"} and not (slot and slot.playing(channel)):
        return False
    slot = actions.ensure_active(owner, rollback)
    if slot.action.library or slot.is_locked(channel):
        return False
    slot.remember(channel, rollback)
    path, index = channel
    return owner.keyframe_insert(
        path, index=index, frame=scene.frame_float, group=group_of(item), options=options
    )
