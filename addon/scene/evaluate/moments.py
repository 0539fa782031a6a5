"""The few frames at which a promise is checked."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from bpy.types import ID, AnimData, FCurve, NlaStrip, Object, Scene

from ..data import bulk, units
from ..keys import nla, slots
from ..keys.actions import Actions, ActionSlot, Channel, all_strips, playing_tracks
from ..settings import ActionChoice

MOST_FRAMES = 9
_FRAMES_OF_OTHER_CLIPS = 3
_GOLDEN = (5**0.5 - 1) / 2
# Frames are multiples of this, which float32 holds exactly up to frame 65,536.
_GRID = 1 / 256
# The curves that may switch an effect on: those of constraints, modifiers, nodes and custom properties.
_SWITCH = re.compile(r'(constraints|modifiers|nodes)\[|"\]$')
_MOST_OTHER_CURVES = 4


class Moment(NamedTuple):
    frame: float
    clips: tuple[ActionSlot, ...] = ()  # stashed, muted or unassigned ones, which are to play instead

    def __str__(self) -> str:
        names = {clip.action.name for clip in self.clips}
        if not names:
            clip = ""
        elif len(names) == 1:
            clip = f" of '{names.pop()}'"
        else:
            clip = " of another action"
        return f"frame {round(self.frame, 2):.10g}{clip}"


def between(start: float, end: float, count: int) -> list[float]:
    """Irregularly spaced frames, which are unlikely to fall on keys. Errors show between keys."""
    fractions = np.sort(np.arange(1, count + 1) * _GOLDEN % 1)
    frames = np.rint((start + (end - start) * fractions) / _GRID) * _GRID
    return list(frames.astype(np.float32).tolist())


def animation_data(blocks: Iterable[ID]) -> list[AnimData]:
    found = (getattr(block, "animation_data", None) for block in blocks)
    return [data for data in found if data and (data.action or data.nla_tracks or data.drivers)]


def keyed_range(animated: Sequence[AnimData], scene: Scene) -> tuple[float, float]:
    """From the first key or strip that plays to the last. With only drivers, it is the scene's range."""
    edges: list[float] = []
    for data in animated:
        edges += data.action.frame_range[:] if data.action else ()
        for track in playing_tracks(data):
            edges += track.strips[0].frame_start, track.strips[-1].frame_end
    return (min(edges), max(edges)) if edges else units.key_range(scene)


def whole_animation(
    animated: Sequence[AnimData], owners: Iterable[Object], scene: Scene, choice: ActionChoice = "USED"
) -> list[Moment]:
    """The moments to check: of the animation that plays now, and of the owners' other chosen clips.

    They include the lowest and highest key of each curve that may switch an effect on, however briefly.
    """
    moments, actions = [], Actions(choice)
    if animated:
        start, end = keyed_range(animated, scene)
        first, last = units.key_range(scene)
        ends = dict.fromkeys([start, end, min(start, first), max(end, last)])
        moments += [Moment(frame) for frame in (*ends, *between(start, end, MOST_FRAMES - len(ends)))]
        switches = (it for data in animated for it in _playing_curves(data) if _is_switch(it[0]))
        moments += (Moment(frame) for it in switches for frame in _extremes(*it))
    elif choice != "ALL":
        return []
    clips_by_owner = (_other_clips(owner, actions) for owner in owners)
    others = [clips for clips in clips_by_owner if clips]
    for number in range(max(map(len, others), default=0)):
        clips_at_once = tuple(clips[number] for clips in others if number < len(clips))
        edges = [edge for clip in clips_at_once for edge in clip.action.frame_range[:]]
        frames = between(min(edges), max(edges), _FRAMES_OF_OTHER_CLIPS)
        curves = (it for clip in clips_at_once for it in clip.curves.values() if _is_switch(it))
        frames += (frame for curve in curves for frame in _extremes(curve, None))
        moments += [Moment(frame, clips_at_once) for frame in frames]
    return list(dict.fromkeys(moments))


def at_extreme_keys(animated: Sequence[AnimData]) -> list[Moment]:
    """The moments at which a few more curves are lowest and highest, and all that may reach a limit."""
    limited: list[tuple[FCurve, NlaStrip | None]] = []
    others: list[tuple[FCurve, NlaStrip | None]] = []
    for data in animated:
        for curve, strip in (it for it in _playing_curves(data) if not _is_switch(it[0])):
            (limited if _may_reach_a_limit(curve, data) else others).append((curve, strip))
    chosen = (others[index] for index in bulk.sample(len(others), _MOST_OTHER_CURVES))
    return [Moment(frame) for it in (*chosen, *limited) for frame in _extremes(*it)]


def _is_switch(curve: FCurve) -> bool:
    return bool(_SWITCH.search(curve.data_path))


def _may_reach_a_limit(curve: FCurve, data: AnimData) -> bool:
    """An object's own motion may set off one of its constraints."""
    return "." not in curve.data_path and bool(getattr(data.id_data, "constraints", None))


def _playing_curves(data: AnimData) -> Iterator[tuple[FCurve, NlaStrip | None]]:
    strips = [strip for track in playing_tracks(data) for strip in all_strips(track.strips)]
    users: list[AnimData | NlaStrip] = [data, *strips]
    for user in users:
        curves = slots.fcurves_of(user.action, slots.slot_of(user)) if user.action else None
        yield from ((curve, user if isinstance(user, NlaStrip) else None) for curve in curves or ())


def _extremes(curve: FCurve, strip: NlaStrip | None) -> list[float]:
    """In the time of the scene's keys, if a strip plays the curve."""
    times, values = bulk.get(curve.keyframe_points, "co", np.float32, 2).T
    if not (len(values) and np.ptp(values)):
        return []
    frames = times[[values.argmin(), values.argmax()]]
    if strip:
        played = strip.action_frame_end - frames if strip.use_reverse else frames - strip.action_frame_start
        frames = strip.frame_start + played * strip.scale
    return list(frames.tolist())


def _other_clips(owner: Object, actions: Actions) -> list[ActionSlot]:
    """The owner's clips that do not play now, but can be played alone."""
    data, chosen = owner.animation_data, actions.slots_of(owner)
    if not chosen or (data.is_property_readonly("action") if data else owner.library):
        return []
    playing = nla.playing_slots(owner, actions)
    idle = [slot for slot in chosen if slot not in playing]
    if not (idle and data and playing_tracks(data)):
        return idle
    # The NLA resets its channels where a clip has no curve for them. Playing the clip alone would not, so
    # leave out a clip that lacks such a channel of an item that it keys.
    reset = {channel for slot in playing for channel in slot.curves}
    return [slot for slot in idle if _items_of(slot.curves).isdisjoint(_items_of(reset - set(slot.curves)))]


def _items_of(channels: Iterable[Channel]) -> set[str]:
    """The data paths of the bones that the channels belong to. The object's own path is empty."""
    return {path.rpartition(".")[0] for path, _ in channels}
