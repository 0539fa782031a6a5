"""Clips: the animations of a file, each of which plays alone and may move several objects.

In a scene, a clip is a muted NLA track of its name on each of its owners, as the glTF importer leaves it.
There the operations find and rotate it.
"""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from bpy.types import ID, Action, AnimData, NlaTrack, Object, Scene

from ....scene.fcurves import slots
from ....scene.fcurves.actions import all_strips, playing_tracks
from ....scene.fcurves.unassigned import UnassignedClips
from ....scene.fcurves.unkeyed import animated_blocks

_UNNAMED_TRACK = re.compile(r"(NlaTrack|\[Action Stash\])(\.\d+)?")
_ROUNDING = 0.01  # of a frame


class Part(NamedTuple):
    owner: ID
    action: Action
    slot: str | None


@dataclass
class Clip:
    name: str
    parts: list[Part]
    start: int
    end: int
    tracks: list[NlaTrack] = field(default_factory=list)  # that play with it, in a .blend's own timeline


def animated_owners() -> list[ID]:
    """Each once: Blender 5 has a collection of all data-blocks besides those of each kind."""
    return list(dict.fromkeys(animated_blocks()))


def animation_of(owner: ID) -> AnimData:
    data: AnimData = getattr(owner, "animation_data", None) or owner.animation_data_create()
    return data


def active_parts(owners: Iterable[ID]) -> list[Part]:
    found = ((owner, animation_of(owner)) for owner in owners)
    parts = (Part(owner, data.action, slots.slot_of(data)) for owner, data in found if data.action)
    return [part for part in parts if slots.fcurves_of(part.action, part.slot)]


def stash(name: str, part: Part) -> None:
    track = animation_of(part.owner).nla_tracks.new()
    track.name, track.mute = name, True
    strip = track.strips.new(name, int(part.action.frame_range[0]), part.action)
    slots.assign(strip, part.action, part.slot)


def whole_frames(actions: Iterable[Action], others: Iterable[float] = ()) -> tuple[int, int]:
    """The first and the last of a range that holds the actions, and the other frames."""
    frames = [*(frame for action in actions for frame in action.frame_range[:]), *others]
    return math.floor(min(frames) + _ROUNDING), math.ceil(max(frames) - _ROUNDING)


def find(scene: Scene) -> list[Clip]:
    """The scene's clips, with what is playing first. Afterwards all their actions are in the NLA."""
    unassigned = UnassignedClips()
    for obj in scene.objects if unassigned else ():
        for action, slot in unassigned.fitting(obj):
            stash(action.name, Part(obj, action, slot))
    objects = set(scene.objects)
    owners = [it for it in animated_owners() if it in objects or not isinstance(it, Object)]
    by_name: dict[str, dict[ID, Part]] = {}
    for name, part in _stashed_parts(owners):
        is_taken = part.owner in by_name.get(name, {})
        by_name.setdefault(part.action.name if is_taken else name, {})[part.owner] = part
    clips = [
        Clip(name, list(parts.values()), *whole_frames(part.action for part in parts.values()))
        for name, parts in by_name.items()
    ]
    active = active_parts(owners)
    clips.sort(key=lambda clip: set(active).isdisjoint(clip.parts))
    tracks = [track for owner in owners for track in playing_tracks(animation_of(owner))]
    timeline = _timeline(scene, active, tracks, clips)
    for part in timeline.parts if timeline else ():
        stash(part.action.name, part)
    return [timeline, *clips] if timeline else clips


def _stashed_parts(owners: list[ID]) -> Iterator[tuple[str, Part]]:
    """Each action in the NLA, once, with the name of its clip."""
    seen = set()
    for owner in owners:
        for track in animation_of(owner).nla_tracks:
            is_named = len(track.strips) == 1 and not _UNNAMED_TRACK.fullmatch(track.name)
            for strip in all_strips(track.strips):
                part = strip.action and Part(owner, strip.action, slots.slot_of(strip))
                if part and part not in seen and slots.fcurves_of(part.action, part.slot):
                    seen.add(part)
                    yield track.name if is_named else part.action.name, part


def _timeline(scene: Scene, active: list[Part], tracks: list[NlaTrack], clips: list[Clip]) -> Clip | None:
    """What the scene plays as it is, unless that is nothing or one of the clips."""
    strips = [strip for track in tracks for strip in track.strips]
    frames: list[float] = [end for strip in strips for end in (strip.frame_start, strip.frame_end)]
    playing = {*active, *(Part(it.id_data, it.action, slots.slot_of(it)) for it in strips if it.action)}
    if scene.rigidbody_world and scene.rigidbody_world.enabled:
        frames += (scene.frame_start, scene.frame_end)
    elif not playing or any(playing <= set(clip.parts) for clip in clips):
        return None
    names = {part.action.name for part in playing}
    name = names.pop() if len(names) == 1 else scene.name
    if any(clip.name == name for clip in clips):
        name = f"{name} Timeline"
    return Clip(name, active, *whole_frames((part.action for part in active), frames), tracks)
