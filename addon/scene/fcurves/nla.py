"""Whether an NLA stack only ever plays one action outright, so that its actions can be turned one by one."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .actions import Actions, ActionSlot, Channel, UnsupportedAnimation, all_strips


class _Layer(NamedTuple):
    start: float
    end: float
    keyed: frozenset[Channel]


def playing_tracks(data: Any) -> list[Any]:
    tracks = [track for track in data.nla_tracks if track.strips] if data.use_nla else []
    return [track for track in tracks if track.is_solo] or [track for track in tracks if not track.mute]


def playing_takes(owner: Any, actions: Actions) -> list[ActionSlot]:
    """Those that have an effect: neither stashed nor muted."""
    data = owner.animation_data
    if data is None:
        return []
    strips = [strip for track in playing_tracks(data) for strip in all_strips(track.strips) if not strip.mute]
    holders = strips if _has_solo(data) else [*strips, data]
    return [take for take in actions.takes(owner) if any(holder in holders for holder in take.holders)]


def _has_solo(data: Any) -> bool:
    return any(track.is_solo for track in playing_tracks(data))


def require_outright(data: Any) -> None:
    """The active action must set its channels with nothing mixed in."""
    if data.use_tweak_mode:
        raise UnsupportedAnimation("an NLA strip of it is in tweak mode")
    if _has_solo(data):
        raise UnsupportedAnimation("a solo NLA track hides its active action")
    if playing_tracks(data) and (data.action_blend_type != "REPLACE" or data.action_influence < 1):
        raise UnsupportedAnimation("its active action is blended with the NLA strips below it")


def inspect(
    owner: Any, channels: list[Channel], actions: Actions, frames: tuple[int, int]
) -> tuple[set[Channel], bool]:
    """Those of the channels that the stack resets to their defaults where no strip keys them, and
    whether there are frames at which that befalls them all.

    Raises `UnsupportedAnimation` if actions are mixed.
    """
    data = owner.animation_data
    if data.use_tweak_mode:
        raise UnsupportedAnimation("an NLA strip of it is in tweak mode")
    if not playing_tracks(data):
        return set(), False

    def keyed(holder: Any) -> frozenset[Channel]:
        take = actions.take_of(owner, holder)
        return frozenset(channel for channel in channels if take and take.playing(channel))

    layers = [layer for track in playing_tracks(data) for layer in _layers(track, keyed)]
    if not _has_solo(data) and keyed(data):
        require_outright(data)
        start, end = data.action.frame_range
        start = -math.inf if data.action_extrapolation == "HOLD" else start
        layers.append(_Layer(start, end if data.action_extrapolation == "NOTHING" else math.inf, keyed(data)))
    edges = np.unique([*frames, *(edge for layer in layers for edge in layer[:2] if math.isfinite(edge))])
    has_gap = False
    for moment in (edges[:-1] + edges[1:]) / 2:
        sets = [layer.keyed for layer in layers if layer.start < moment < layer.end]
        has_gap |= not sets
        if any(below - sets[-1] for below in sets):
            raise UnsupportedAnimation(
                f"its NLA strips key different parts of one property at frame {moment:.0f}"
            )
    return set().union(*(layer.keyed for layer in layers)), has_gap and bool(layers)


def _layers(track: Any, keyed: Any) -> Iterator[_Layer]:
    strips = list(track.strips)
    if any(strip.type != "CLIP" for strip in strips) and any(map(keyed, all_strips(strips))):
        raise UnsupportedAnimation(f"its NLA track '{track.name}' has a transition or a meta strip")
    for index, strip in enumerate(strips):
        if strip.mute or not keyed(strip):
            continue
        influence = strip.fcurves.find("influence")
        levels = [key.co[1] for key in influence.keyframe_points] if influence else [strip.influence]
        partial = (
            min(levels, default=strip.influence) < 1
            if strip.use_animated_influence
            else strip.blend_in or strip.blend_out
        )
        if strip.blend_type != "REPLACE" or partial or strip.modifiers:
            raise UnsupportedAnimation(
                f"its NLA strip '{strip.name}' does not simply replace at full influence"
            )
        next_start = strips[index + 1].frame_start if index + 1 < len(strips) else math.inf
        yield _Layer(
            -math.inf if index == 0 and strip.extrapolation == "HOLD" else strip.frame_start,
            strip.frame_end if strip.extrapolation == "NOTHING" else next_start,
            keyed(strip),
        )
