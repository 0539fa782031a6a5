"""Whether an NLA stack plays one action at a time, so that its actions can be rotated one by one."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from bpy.types import AnimData, NlaStrip, NlaTrack, Object

from ..data.items import present
from .actions import (
    Actions,
    ActionSlot,
    Channel,
    UnsupportedAnimation,
    action_users,
    all_strips,
    has_solo,
    playing_tracks,
)
from .slots import ActionUser

_TWEAK_MODE = "one of its NLA strips is in Tweak Mode", "exit Tweak Mode and try again"
_BAKE_STRIPS = "bake its animation into one action, and mute the NLA tracks"


class Coverage(NamedTuple):
    """How an NLA stack treats some channels."""

    reset: set[Channel]  # those that return to their defaults wherever no strip keys them
    has_gap: bool  # whether there are frames at which no strip keys any of them


class _Layer(NamedTuple):
    start: float
    end: float
    keyed: frozenset[Channel]


def playing_slots(owner: Object, actions: Actions) -> list[ActionSlot]:
    """The owner's slots that have an effect: neither stashed nor muted."""
    data = owner.animation_data
    if data is None:
        return []
    strips = [strip for track in playing_tracks(data) for strip in all_strips(track.strips) if not strip.mute]
    users: list[ActionUser] = [*strips] if has_solo(data) else [*strips, data]
    return [slot for slot in actions.in_use(owner) if any(user in users for user in slot.users)]


def require_unblended(data: AnimData) -> None:
    """Raise `UnsupportedAnimation` unless the active action sets its channels with nothing mixed in."""
    if data.use_tweak_mode:
        raise UnsupportedAnimation(*_TWEAK_MODE)
    if has_solo(data):
        raise UnsupportedAnimation(
            "a solo NLA track hides its active action", "switch Solo off and try again"
        )
    if playing_tracks(data) and (data.action_blend_type != "REPLACE" or data.action_influence < 1):
        raise UnsupportedAnimation(
            "its active action is blended with the NLA strips below it",
            "set its Blending to Replace and its Influence to 1",
        )


def coverage(
    owner: Object, channels: list[Channel], actions: Actions, frames: tuple[float, float]
) -> Coverage:
    """Raises `UnsupportedAnimation` if the channels are ever a mix of several actions."""
    data = owner.animation_data
    if data and data.use_tweak_mode:
        raise UnsupportedAnimation(*_TWEAK_MODE)
    if not (data and playing_tracks(data)):
        return Coverage(set(), has_gap=False)
    keyed: dict[ActionUser, frozenset[Channel]] = {}
    for user in action_users(data):
        slot = present(actions.slot_of(owner, user))
        keyed[user] = frozenset(channel for channel in channels if slot.playing(channel))

    layers = [layer for track in playing_tracks(data) for layer in _strip_layers(track, keyed)]
    if not has_solo(data) and keyed.get(data):
        require_unblended(data)
        layers.append(_action_layer(data, keyed[data]))
    edges = np.unique([*frames, *(edge for layer in layers for edge in layer[:2] if math.isfinite(edge))])
    has_gap = False
    for moment in (edges[:-1] + edges[1:]) / 2:
        stack = [layer.keyed for layer in layers if layer.start < moment < layer.end]
        has_gap |= not stack
        if any(below - stack[-1] for below in stack):
            reason = f"its NLA strips key different channels of one property at frame {moment:.0f}"
            raise UnsupportedAnimation(reason, _BAKE_STRIPS)
    # A muted strip plays nothing, but its channels are reset with the others.
    strips = [strip for track in playing_tracks(data) for strip in track.strips]
    reset = {channel for layer in layers for channel in layer.keyed}
    reset.update(channel for strip in strips for channel in keyed.get(strip, ()))
    return Coverage(reset, has_gap and bool(layers))


def _action_layer(data: AnimData, keyed: frozenset[Channel]) -> _Layer:
    start, end = present(data.action).frame_range[:]
    return _Layer(
        -math.inf if data.action_extrapolation == "HOLD" else start,
        end if data.action_extrapolation == "NOTHING" else math.inf,
        keyed,
    )


def _strip_layers(track: NlaTrack, keyed: dict[ActionUser, frozenset[Channel]]) -> Iterator[_Layer]:
    strips = list(track.strips)
    if any(strip.type != "CLIP" for strip in strips) and any(map(keyed.get, all_strips(strips))):
        raise UnsupportedAnimation(
            f"its NLA track '{track.name}' has a transition or a meta strip", _BAKE_STRIPS
        )
    for index, strip in enumerate(strips):
        if strip.mute or not keyed.get(strip):
            continue
        if strip.blend_type != "REPLACE" or _is_faded(strip) or strip.modifiers:
            reason = f"its NLA strip '{strip.name}' blends, fades or has a modifier"
            raise UnsupportedAnimation(reason, _BAKE_STRIPS)
        next_start = strips[index + 1].frame_start if index + 1 < len(strips) else math.inf
        yield _Layer(
            -math.inf if index == 0 and strip.extrapolation == "HOLD" else strip.frame_start,
            strip.frame_end if strip.extrapolation == "NOTHING" else next_start,
            keyed[strip],
        )


def _is_faded(strip: NlaStrip) -> bool:
    if not strip.use_animated_influence:
        return bool(strip.blend_in or strip.blend_out)
    curve = strip.fcurves.find("influence")
    levels = [key.co[1] for key in curve.keyframe_points] if curve else []
    return min(levels, default=strip.influence) < 1
