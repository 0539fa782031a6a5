"""After a turn of the current pose alone: key it if auto-keying is on, or warn that keys will overrule it."""

from typing import Any

import bpy
import numpy as np

from ..data.rollback import Rollback
from ..fcurves import nla
from ..fcurves.actions import Actions, Channel, group_of
from .solver import Landing


def key_or_warn(landing: Landing, rollback: Rollback) -> None:
    if not (bpy.data.actions or landing.targets.scene.tool_settings.use_keyframe_insert_auto):
        return
    actions = Actions()
    frame = landing.targets.scene.frame_float
    options = _auto_key_options(landing.targets.scene.tool_settings)
    for row in np.flatnonzero(landing.own).tolist():
        thing, mode = landing.targets.things[row], landing.channels.mode(row)
        owner = thing.id_data
        if options is None and owner.animation_data is None:
            continue
        before = {mode.attribute: landing.channels.rotation[row, : mode.width]}
        if landing.motion(row).shift.any():
            before["location"] = landing.channels.location[row]
        unkeyed: list[Channel] = []
        for name, old in before.items():
            for index, value in enumerate(getattr(thing, name)):
                channel = thing.path_from_id(name), index
                keyed = options is not None and _insert(thing, channel, frame, options, actions, rollback)
                if not keyed and abs(value - old[index]) > 1e-6:
                    unkeyed.append(channel)
        if any(take.playing(channel) for take in nla.playing_takes(owner, actions) for channel in unkeyed):
            advice = "key it, or turn the whole animation"
            landing.warnings.append(
                (row, f"its keys will overrule the turn at the next frame change; {advice}")
            )
        elif options is not None and unkeyed:
            landing.warnings.append((row, "it was not keyed, since auto-keying is set to add no new curves"))


def _auto_key_options(tools: Any) -> set[str] | None:
    if not tools.use_keyframe_insert_auto:
        return None
    preferences: Any = bpy.context.preferences
    wanted = {
        "INSERTKEY_REPLACE": tools.auto_keying_mode == "REPLACE_KEYS",
        "INSERTKEY_CYCLE_AWARE": tools.use_keyframe_cycle_aware,
        "INSERTKEY_AVAILABLE": preferences.edit.use_keyframe_insert_available,
    }
    return {option for option, is_on in wanted.items() if is_on}


def _insert(
    thing: Any, channel: Channel, frame: float, options: set[str], actions: Actions, rollback: Rollback
) -> bool:
    """Blender's own keying, which knows the preferences and the NLA's time and blending."""
    owner = thing.id_data
    take = actions.take_of(owner, owner.animation_data)
    if options & {"INSERTKEY_REPLACE", "INSERTKEY_AVAILABLE"} and not (take and take.playing(channel)):
        return False
    take = actions.active(owner, rollback)
    if take.action.library or take.is_locked(channel):
        return False
    take.remember(channel, rollback)
    path, index = channel
    return bool(owner.keyframe_insert(path, index=index, frame=frame, group=group_of(thing), options=options))
