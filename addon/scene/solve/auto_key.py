"""After a rotation of the current pose: key it if auto-keying is on."""

from typing import Literal, TypeAlias

import bpy
from bpy.types import Scene

from ...core.report import Cause
from ..data.items import Item, owner_of, present
from ..data.rollback import Rollback
from ..data.tolerances import SAME_VALUE
from ..fcurves.actions import Actions, Channel, group_of
from ..fcurves.unkeyed import keeping_unkeyed_poses
from .solution import Solution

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
    """Blender's own keying, which knows the preferences and the NLA's time and blending."""
    owner, (path, index) = owner_of(item), channel
    slot = actions.ensure_active(owner, rollback)
    if not (slot.action.library or slot.is_locked(channel)):
        slot.remember(channel, rollback)
        owner.keyframe_insert(
            path, index=index, frame=scene.frame_float, group=group_of(item), options=options
        )
