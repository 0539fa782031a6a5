"""How an NLA stack combines its actions, which decides whether they can be rewritten one by one."""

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
_BLENDED_ACTION = (
    "its active action is blended with the NLA strips below it",
    "set its Blending to Replace and its Influence to 1",
)
_BAKE_STRIPS = "bake its animation into one action, and mute the NLA tracks"


class Coverage(NamedTuple):
    """How an NLA stack treats some channels."""

    reset: set[Channel]  # those that return to their defaults wherever no strip keys them
    has_gap: bool = False  # whether there are frames at which no strip keys any of them
    blend: UnsupportedAnimation | None = (
        None  # if they are ever a mix: the refusal of a change that needs none
    )
    blends_defaults: bool = False  # whether their defaults are part of such a mix


class _Layer(NamedTuple):
    start: float
    end: float
    keyed: frozenset[Channel]
    blend: UnsupportedAnimation | None = None  # if it lets the layers below it show
    adds: bool = False  # whether its values count as differences from the defaults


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
    if playing_tracks(data) and _is_blended(data):
        raise UnsupportedAnimation(*_BLENDED_ACTION)


def _is_blended(data: AnimData) -> bool:
    return data.action_blend_type != "REPLACE" or data.action_influence < 1


def coverage(
    owner: Object, channels: list[Channel], actions: Actions, frames: tuple[float, float]
) -> Coverage:
    """Raises `UnsupportedAnimation` if the channels are ever mixed in a way that no change survives."""
    data = owner.animation_data
    if data and data.use_tweak_mode:
        raise UnsupportedAnimation(*_TWEAK_MODE)
    if not (data and playing_tracks(data)):
        return Coverage(set())
    keyed: dict[ActionUser, frozenset[Channel]] = {}
    for user in action_users(data):
        slot = present(actions.slot_of(owner, user))
        keyed[user] = frozenset(channel for channel in channels if slot.playing(channel))

    layers = [layer for track in playing_tracks(data) for layer in _strip_layers(track, keyed)]
    if not has_solo(data) and keyed.get(data):
        layers.append(_action_layer(data, keyed[data]))
    edges = np.unique([*frames, *(edge for layer in layers for edge in layer[:2] if math.isfinite(edge))])
    has_gap, blends_defaults = False, any(layer.adds for layer in layers)
    for moment in (edges[:-1] + edges[1:]) / 2:
        stack = [layer for layer in layers if layer.start < moment < layer.end]
        has_gap |= not stack
        blends_defaults |= bool(stack) and all(layer.blend for layer in stack)
        if any(below.keyed - stack[-1].keyed for below in stack) and not stack[-1].adds:
            reason = f"its NLA strips key different channels of one property at frame {moment:.0f}"
            raise UnsupportedAnimation(reason, _BAKE_STRIPS)
    # A muted strip plays nothing, but its channels are reset with the others.
    strips = [strip for track in playing_tracks(data) for strip in track.strips]
    reset = {channel for layer in layers for channel in layer.keyed}
    reset.update(channel for strip in strips for channel in keyed.get(strip, ()))
    blend = next((layer.blend for layer in layers if layer.blend), None)
    return Coverage(reset, has_gap and bool(layers), blend, blends_defaults)


def overlaid_slots(owner: Object, channels: list[Channel], actions: Actions) -> set[ActionSlot]:
    """The slots that must not get keys for the channels, since those would hide or add to a slot below."""
    data = owner.animation_data
    if not (data and playing_tracks(data)):
        return set()
    spans: list[tuple[ActionUser, float, float]] = [
        span
        for track in playing_tracks(data)
        for span in _spans(track)
        if span[0].action and not span[0].mute
    ]
    if data.action and not has_solo(data):
        spans.append((data, *_action_span(data)))
    overlaid, keyed_below = set(), list[tuple[float, float]]()
    for user, start, end in spans:
        slot = present(actions.slot_of(owner, user))
        if any(map(slot.playing, channels)):
            keyed_below.append((start, end))
        elif _adds(user) or any(max(start, first) < min(end, last) for first, last in keyed_below):
            overlaid.add(slot)
    return overlaid


def _adds(user: ActionUser) -> bool:
    return (user.blend_type if isinstance(user, NlaStrip) else user.action_blend_type) != "REPLACE"


def _action_span(data: AnimData) -> tuple[float, float]:
    start, end = present(data.action).frame_range[:]
    return (
        -math.inf if data.action_extrapolation == "HOLD" else start,
        end if data.action_extrapolation == "NOTHING" else math.inf,
    )


def _action_layer(data: AnimData, keyed: frozenset[Channel]) -> _Layer:
    blend = UnsupportedAnimation(*_BLENDED_ACTION)
    if data.action_blend_type == "MULTIPLY":
        raise blend
    return _Layer(*_action_span(data), keyed, blend if _is_blended(data) else None, _adds(data))


def _spans(track: NlaTrack) -> Iterator[tuple[NlaStrip, float, float]]:
    """Each strip, with the frames between which it plays or holds."""
    strips = list(track.strips)
    for index, strip in enumerate(strips):
        next_start = strips[index + 1].frame_start if index + 1 < len(strips) else math.inf
        start = -math.inf if index == 0 and strip.extrapolation == "HOLD" else strip.frame_start
        yield strip, start, strip.frame_end if strip.extrapolation == "NOTHING" else next_start


def _strip_layers(track: NlaTrack, keyed: dict[ActionUser, frozenset[Channel]]) -> Iterator[_Layer]:
    strips = list(track.strips)
    if any(strip.type == "META" for strip in strips) and any(map(keyed.get, all_strips(strips))):
        raise UnsupportedAnimation(f"its NLA track '{track.name}' has a meta strip", _BAKE_STRIPS)
    for index, (strip, start, end) in enumerate(_spans(track)):
        if strip.type == "TRANSITION":
            sides = [
                keyed.get(it, frozenset()) for it in strips[max(index - 1, 0) : index + 2] if it != strip
            ]
            blend = UnsupportedAnimation(f"its NLA track '{track.name}' has a transition", _BAKE_STRIPS)
            if all(sides) and sides:  # It sets the channels throughout, and mixes its two sides.
                yield _Layer(start, end, frozenset[Channel]().union(*sides))
                yield _Layer(start, end, frozenset[Channel]().union(*sides), blend)
            elif any(sides):
                yield _Layer(start, end, max(sides, key=len), blend)
        elif keyed.get(strip) and not strip.mute:
            yield from _clip_layers(strip, start, end, keyed[strip])


def _clip_layers(strip: NlaStrip, start: float, end: float, keyed: frozenset[Channel]) -> Iterator[_Layer]:
    """A strip that fades is a blended layer throughout, and a plain one between its fades."""
    blend = UnsupportedAnimation(
        f"its NLA strip '{strip.name}' blends, fades or has a modifier", _BAKE_STRIPS
    )
    if strip.modifiers or strip.blend_type == "MULTIPLY":
        raise blend
    adds, is_faded = _adds(strip), _is_faded(strip)
    yield _Layer(start, end, keyed, blend if adds or is_faded else None, adds)
    if is_faded and not (adds or strip.use_animated_influence):
        faded_in = strip.frame_start + strip.blend_in if strip.blend_in else start
        yield _Layer(faded_in, strip.frame_end - strip.blend_out if strip.blend_out else end, keyed)


def _is_faded(strip: NlaStrip) -> bool:
    if not strip.use_animated_influence:
        return bool(strip.blend_in or strip.blend_out)
    curve = strip.fcurves.find("influence")
    levels = [key.co[1] for key in curve.keyframe_points] if curve else []
    return min(levels, default=strip.influence) < 1
