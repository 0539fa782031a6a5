"""The few frames at which a promise is checked."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from bpy.types import ID, AnimData, Object, Scene

from ..data import units
from ..keys import nla
from ..keys.actions import Actions, ActionSlot, Channel, playing_tracks
from ..settings import ActionChoice

MOST_FRAMES = 9
_FRAMES_OF_OTHER_CLIPS = 3
_GOLDEN = (5**0.5 - 1) / 2
# Frames are multiples of this, which float32 holds exactly up to frame 65,536.
_GRID = 1 / 256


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
    """The moments to check: of the animation that plays now, and of the owners' other chosen clips."""
    moments, actions = [], Actions(choice)
    if animated:
        start, end = keyed_range(animated, scene)
        first, last = units.key_range(scene)
        ends = dict.fromkeys([start, end, min(start, first), max(end, last)])
        moments += [Moment(frame) for frame in (*ends, *between(start, end, MOST_FRAMES - len(ends)))]
    elif choice != "ALL":
        return []
    clips_by_owner = (_other_clips(owner, actions) for owner in owners)
    others = [clips for clips in clips_by_owner if clips]
    for number in range(max(map(len, others), default=0)):
        clips_at_once = tuple(clips[number] for clips in others if number < len(clips))
        edges = [edge for clip in clips_at_once for edge in clip.action.frame_range[:]]
        frames = between(min(edges), max(edges), _FRAMES_OF_OTHER_CLIPS)
        moments += [Moment(frame, clips_at_once) for frame in frames]
    return moments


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
