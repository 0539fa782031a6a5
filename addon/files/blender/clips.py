"""Clips: the animations of a file, each of which plays alone and may move several objects.

In a scene, a clip is a muted NLA track of its name on each of its owners, as the glTF importer leaves it.
The operations look for animation in the NLA, so they rotate it too.
"""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import bpy
from bpy.types import ID, Action, AnimData, NlaTrack, Object, Scene

from ...scene.data.items import present
from ...scene.keys import slots
from ...scene.keys.actions import UnassignedClips, action_users, all_strips, playing_tracks
from ...scene.keys.unkeyed import AnimatedValues, animated_blocks
from . import operators

_UNNAMED_TRACK = re.compile(r"(NlaTrack|\[Action Stash\])(\.\d+)?")
_ROUNDING = 0.01  # of a frame
_DEFAULT_POSE = ".Default Pose"  # The dot keeps it out of reports.
_MARK = "exact_rotate_default_pose"  # a custom property of its actions


class ClipPart(NamedTuple):
    owner: ID
    action: Action
    slot: str | None


@dataclass
class Clip:
    name: str
    parts: list[ClipPart]
    start: int
    end: int
    tracks: list[NlaTrack] = field(default_factory=list)  # that play with it, in a .blend's own timeline


def animated_owners() -> list[ID]:
    """Without repeats: Blender 5 lists each data-block both under its kind and in a collection of all."""
    return list(dict.fromkeys(animated_blocks()))


def animation_of(owner: ID) -> AnimData:
    data: AnimData = getattr(owner, "animation_data", None) or owner.animation_data_create()
    return data


def active_parts(owners: Iterable[ID]) -> list[ClipPart]:
    found = ((owner, animation_of(owner)) for owner in owners)
    parts = (ClipPart(owner, data.action, slots.slot_of(data)) for owner, data in found if data.action)
    return [part for part in parts if slots.fcurves_of(part.action, part.slot)]


def stash(name: str, part: ClipPart) -> None:
    track = animation_of(part.owner).nla_tracks.new()
    track.name, track.mute = name, True
    strip = track.strips.new(name, int(part.action.frame_range[0]), part.action)
    slots.assign(strip, part.action, part.slot)


def whole_frames(actions: Iterable[Action], others: Iterable[float] = ()) -> tuple[int, int]:
    """The first and the last whole frame of a range that covers the actions and the `others`."""
    frames = [*(frame for action in actions for frame in action.frame_range[:]), *others]
    return math.floor(min(frames) + _ROUNDING), math.ceil(max(frames) - _ROUNDING)


def _find(scene: Scene) -> list[Clip]:
    """The scene's clips, with what is playing first. Afterwards all their actions are in the NLA."""
    unassigned = UnassignedClips()
    for obj in scene.objects if unassigned else ():
        for action, slot in unassigned.fitting(obj):
            stash(action.name, ClipPart(obj, action, slot))
    objects = set(scene.objects)
    owners = [it for it in animated_owners() if it in objects or not isinstance(it, Object)]
    by_name: dict[str, dict[ID, ClipPart]] = {}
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
    if timeline is None:
        return clips
    for part in timeline.parts:
        stash(part.action.name, part)
    return [timeline, *clips]


def _stashed_parts(owners: list[ID]) -> Iterator[tuple[str, ClipPart]]:
    """Each action in the NLA, once, with the name of its clip."""
    seen = set()
    for owner in owners:
        for track in animation_of(owner).nla_tracks:
            is_named = len(track.strips) == 1 and not _UNNAMED_TRACK.fullmatch(track.name)
            for strip in all_strips(track.strips):
                part = strip.action and ClipPart(owner, strip.action, slots.slot_of(strip))
                if part and part not in seen and slots.fcurves_of(part.action, part.slot):
                    seen.add(part)
                    yield track.name if is_named else part.action.name, part


def _timeline(scene: Scene, active: list[ClipPart], tracks: list[NlaTrack], clips: list[Clip]) -> Clip | None:
    """What the scene plays as it is, unless that is nothing or one of the clips."""
    strips = [strip for track in tracks for strip in track.strips]
    frames: list[float] = [end for strip in strips for end in (strip.frame_start, strip.frame_end)]
    playing = {*active, *(ClipPart(it.id_data, it.action, slots.slot_of(it)) for it in strips if it.action)}
    if scene.rigidbody_world and scene.rigidbody_world.enabled:
        frames += (scene.frame_start, scene.frame_end)
    elif not playing or any(playing <= set(clip.parts) for clip in clips):
        return None
    names = {part.action.name for part in playing}
    name = names.pop() if len(names) == 1 else scene.name
    if any(clip.name == name for clip in clips):
        name = f"{name} Timeline"
    return Clip(name, active, *whole_frames((part.action for part in active), frames), tracks)


@contextmanager
def keeping_default_pose() -> Iterator[None]:
    """Keep the default pose through an import: the values that a file gives its nodes outside of any clip.

    Blender overwrites them as soon as it evaluates a clip. So they are kept as one more clip, which is
    rotated with the others.
    """
    seen: list[AnimatedValues] = []

    def look() -> None:
        if not seen and bpy.data.actions and active_parts(animated_owners()):
            seen.append(AnimatedValues())

    with operators.handling("depsgraph_update_pre", look):
        yield
    if not seen:
        return
    active = active_parts(animated_owners())
    for part in active:
        animation_of(part.owner).action = None
    seen[0].restore(present(bpy.context.view_layer))
    for owner in animated_owners():
        _key_default_pose(owner)
    for part in active:
        slots.assign(animation_of(part.owner), part.action, part.slot)


@contextmanager
def editing_default_pose(rig: Object) -> Iterator[None]:
    """Inside the block an imported rig shows its file's default pose. Its pose afterwards replaces that."""
    data = rig.animation_data
    tracks = [it for it in data.nla_tracks if it.name == _DEFAULT_POSE and it.strips] if data else []
    pose = tracks[0].strips[0].action if tracks else None
    if not (data and pose and _MARK in pose):  # type: ignore[operator]
        yield
        return
    active = active_parts([rig])
    for part in active:
        stash(part.action.name, part)
    slots.assign(data, pose, slots.slot_of(tracks[0].strips[0]))
    present(bpy.context.view_layer).update()
    data.action = None
    data.nla_tracks.remove(tracks[0])
    bpy.data.actions.remove(pose)
    stashed = data.nla_tracks[-1] if active else None
    yield
    _key_default_pose(rig)
    if stashed:
        slots.assign(data, stashed.strips[0].action, slots.slot_of(stashed.strips[0]))
        data.nla_tracks.remove(stashed)


def _is_default_pose(clip: Clip) -> bool:
    return all(_MARK in part.action for part in clip.parts) and bool(clip.parts)  # type: ignore[operator]


def _key_default_pose(owner: ID) -> None:
    data = animation_of(owner)
    used = [slots.fcurves_of(present(user.action), slots.slot_of(user)) for user in action_users(data)]
    for path in dict.fromkeys(curve.data_path for curves in used for curve in curves or ()):
        with suppress(TypeError):  # The curve's property does not exist.
            owner.keyframe_insert(path, frame=0)
    if action := data.action:
        action.name, action[_MARK] = _DEFAULT_POSE, True
        stash(_DEFAULT_POSE, ClipPart(owner, action, slots.slot_of(data)))
        data.action = None


class ClipSwitcher:
    """Chooses which clip plays. It switches off all other animation, so the scene must not be saved."""

    def __init__(self, order: list[str]) -> None:
        """`order` holds the names of the clips, as the file had them."""
        self._view_layer = present(bpy.context.view_layer)
        self._view_layer.update()
        self._playing: Clip | None = None
        found = _find(present(bpy.context.scene))
        self.clips = [clip for clip in found if not _is_default_pose(clip)]
        self.clips.sort(key=lambda clip: order.index(clip.name) if clip.name in order else len(order))
        self._default_values = AnimatedValues()
        for data in map(animation_of, animated_owners()):
            data.use_tweak_mode, data.action = False, None
            for track in data.nla_tracks:
                track.is_solo, track.mute = False, True
        self._default_values.restore(self._view_layer)
        for pose in filter(_is_default_pose, found):
            self.play(pose)
            self._view_layer.update()
            self._default_values = AnimatedValues()
            self.play(None)

    def leave_only_clips(self) -> None:
        """Remove all tracks from the NLA but one for each part of a clip."""
        for data in map(animation_of, animated_owners()):
            for track in list(data.nla_tracks):
                data.nla_tracks.remove(track)
        for clip in self.clips:
            if not clip.tracks:
                for part in clip.parts:
                    stash(clip.name, part)

    def play(self, clip: Clip | None) -> None:
        """Play a clip, or with None the default pose. It takes effect at the next change of frame."""
        if clip is self._playing:
            return
        if self._playing:
            for part in self._playing.parts:
                animation_of(part.owner).action = None
            for track in self._playing.tracks:
                track.mute = True
            self._default_values.restore(self._view_layer)
        self._playing = clip
        if clip is None:
            return
        for part in clip.parts:
            slots.assign(animation_of(part.owner), part.action, part.slot)
        for track in clip.tracks:
            track.mute = False
            data = animation_of(track.id_data)
            data.action = data.action  # Only then does Blender 5 notice that there is something to play.


def frame_rate() -> float:
    render = present(bpy.context.scene).render
    return render.fps / render.fps_base


def set_frame_rate(rate: float) -> None:
    render = present(bpy.context.scene).render
    render.fps = max(round(rate), 1)
    render.fps_base = render.fps / rate


def fit_frame_range() -> None:
    scene = present(bpy.context.scene)
    if bpy.data.actions:
        scene.frame_start, scene.frame_end = whole_frames(bpy.data.actions)
