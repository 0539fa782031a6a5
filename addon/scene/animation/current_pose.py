"""After a turn of the current pose alone: key it if auto-keying is on, or warn that keys will overrule it."""

from typing import Any

import bpy
import numpy as np

from ..journal import Journal
from ..landing import Landing
from . import nla
from .actions import Actions, Channel, group_of


def key_or_warn(landing: Landing, journal: Journal) -> None:
    if not (bpy.data.actions or landing.targets.scene.tool_settings.use_keyframe_insert_auto):
        return
    actions = Actions()
    options = _auto_key_options(landing.targets.scene.tool_settings)
    for row in np.flatnonzero(landing.own).tolist():
        thing, mode = landing.targets.things[row], landing.channels.mode(row)
        owner = thing.id_data
        if options is None and owner.animation_data is None:
            continue
        changed = {mode.attribute: mode.width} | ({"location": 3} if landing.motion(row).shift.any() else {})
        unkeyed: list[Channel] = []
        for name, width in changed.items():
            channels = [(thing.path_from_id(name), index) for index in range(width)]
            if options is None or not _insert(thing, channels, options, actions, journal):
                unkeyed += channels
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
    thing: Any, channels: list[Channel], options: set[str], actions: Actions, journal: Journal
) -> bool:
    """Blender's own keying, which knows the preferences and the NLA's time and blending."""
    owner = thing.id_data
    take = actions.take_of(owner, owner.animation_data)
    if options & {"INSERTKEY_REPLACE", "INSERTKEY_AVAILABLE"} and not (
        take and any(map(take.playing, channels))
    ):
        return False
    take = actions.active(owner, journal)
    if take.action.library:
        return False
    take.remember(channels, journal)
    return bool(owner.keyframe_insert(channels[0][0], group=group_of(thing), options=options))
