"""The few frames at which a promise is checked."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from bpy.types import ID, AnimData, NlaStrip, Object, Scene

from ..data.items import present
from ..fcurves import nla
from ..fcurves.actions import Actions, action_users, playing_tracks

MOST_FRAMES = 9
_FRAMES_OF_OTHER_CLIPS = 3
_GOLDEN = (5**0.5 - 1) / 2
# Frames are multiples of this, which float32 holds exactly up to frame 65,536.
_GRID = 1 / 256


class Moment(NamedTuple):
    frame: float
    clips: tuple[NlaStrip, ...] = ()  # stashed or muted strips, whose actions are to play instead

    def __str__(self) -> str:
        names = {present(strip.action).name for strip in self.clips}
        clip = f" of '{names.pop()}'" if len(names) == 1 else " of a stashed action" * bool(names)
        return f"frame {round(self.frame, 2):.10g}{clip}"


def between(start: float, end: float, count: int) -> list[float]:
    """Frames that no pattern of keys lines up with, since faults hide between keys."""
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
    return (min(edges), max(edges)) if edges else (scene.frame_start, scene.frame_end)


def whole_animation(animated: Sequence[AnimData], owners: Iterable[Object], scene: Scene) -> list[Moment]:
    """Of what plays now, and of the owners' other clips."""
    if not animated:
        return []
    start, end = keyed_range(animated, scene)
    ends = dict.fromkeys([start, end, min(start, scene.frame_start), max(end, scene.frame_end)])
    moments = [Moment(frame) for frame in (*ends, *between(start, end, MOST_FRAMES - len(ends)))]
    others = [strips for strips in map(_other_clips, owners) if strips]
    for number in range(max(map(len, others), default=0)):
        clips = tuple(strips[number] for strips in others if number < len(strips))
        edges = [edge for strip in clips for edge in present(strip.action).frame_range[:]]
        moments += [Moment(frame, clips) for frame in between(min(edges), max(edges), _FRAMES_OF_OTHER_CLIPS)]
    return moments


def _other_clips(owner: Object) -> list[NlaStrip]:
    """A strip for each action that does not play, if it can be played alone."""
    data = owner.animation_data
    if data is None or data.is_property_readonly("action") or len(action_users(data)) == bool(data.action):
        return []
    actions = Actions()
    playing = nla.playing_slots(owner, actions)
    # The NLA resets these wherever a clip has no curve for them, which playing it alone would not.
    reset = {channel for slot in playing for channel in slot.curves} if playing_tracks(data) else set()
    idle = (slot for slot in actions.slots_of(owner) if slot not in playing and reset <= set(slot.curves))
    return [user for slot in idle for user in slot.users[:1] if isinstance(user, NlaStrip)]
