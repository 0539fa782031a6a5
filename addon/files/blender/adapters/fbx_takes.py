"""FBX takes, to and from clips."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import bpy
import numpy as np
from bpy.types import ID, Action, NlaStrip, Object

from ....scene.data.items import present, resolve
from ....scene.fcurves import slots
from ....scene.fcurves.actions import all_strips
from .. import operators
from ..animation.clips import Clip, Part, animated_owners, animation_of, stash
from ..animation.player import Player

_NUMBER = re.compile(r"\.\d{3,}$")
_TRANSFORM = ("location", "rotation_euler", "rotation_quaternion", "scale")
_SAME = 1e-4
_WHOLE = 55  # bytes: Blender cuts no name shorter than this, even to number it


def stash_by_name(takes: dict[str, list[str]]) -> None:
    """After the add-on's import, which names its actions `Owner|Take|Layer` and assigns only the first."""
    expected: dict[bytes, list[tuple[str, str, ID]]] = defaultdict(list)
    owners = animated_owners()
    for take, layers in takes.items():
        for owner in owners:
            name = "|".join((owner.name, take) if take == layers[0] else (owner.name, take, layers[0]))
            expected[name.encode()[:_WHOLE]].append((name, take, owner))
    for action in sorted(bpy.data.actions, key=lambda action: action.session_uid):
        slot = next(iter(slots.identifiers(action)), None)
        for name in (action.name, _NUMBER.sub("", action.name)):
            candidates = expected[name.encode()[:_WHOLE]]
            fitting = [it for it in candidates if it[0].startswith(name) and _fits(Part(it[2], action, slot))]
            if fitting:
                # Names that were cut to the same are in the order of the takes.
                match = min(fitting, key=lambda it: it[0] != name)
                candidates.remove(match)
                stash(match[1], Part(match[2], action, slot))
                break


def stash_by_slot(takes: dict[str, list[str]]) -> None:
    """After the built-in import, which makes an action for each take, with a slot named after each owner."""
    owners: dict[str, list[ID]] = defaultdict(list)
    for owner in (*bpy.data.objects, *bpy.data.shape_keys, *bpy.data.cameras, *bpy.data.materials):
        owners[owner.name].append(owner)
    for action in sorted(bpy.data.actions, key=lambda action: action.session_uid):
        take = action.name if action.name in takes else action.name.rpartition("|")[0] or action.name
        for slot in slots.identifiers(action):
            parts = (Part(owner, action, slot) for owner in owners[slot[2:]])
            if part := next(filter(_fits, parts), None):
                stash(take, part)


def _fits(part: Part) -> bool:
    """A camera and its object may share a name."""
    try:
        return any(resolve(part.owner, it.data_path) is not None for it in slots.fcurves_of(*part[1:]) or ())
    except ValueError:
        return False


@contextmanager
def playing_as_takes(player: Player, disabled: list[Object]) -> Iterator[bool]:
    """Around the export. Yields whether the exporter is to make its takes of NLA strips.

    It makes a take of each strip, by playing that strip alone, so no take could move two objects. Hence an
    empty strip stands for each clip, and the whole clip is switched on while its strip plays. Such takes
    start at frame 0. A single clip keeps its time, since it can go out as the take of the scene.

    The objects that are `disabled` in viewports go out as hidden, but are enabled whenever Blender evaluates.
    """
    scene, clips = present(bpy.context.scene), player.clips
    if len(clips) == 1 and clips[0].start >= 0:
        scene.name, scene.frame_start, scene.frame_end = clips[0].name, clips[0].start, clips[0].end
        strips = []
    else:
        strips = _empty_strips(clips)
    # The exporter comes back to this frame between takes, and for the default pose.
    outside = min((clip.start for clip in clips), default=scene.frame_current + 1) - 1

    def switch() -> None:
        _disable(disabled, False)
        playing = (clip for clip, strip in zip(clips, strips, strict=False) if not strip.mute)
        player.play(None if scene.frame_current == outside else next(playing, clips[0]))

    def hide() -> None:
        _disable(disabled, scene.frame_current == outside)

    with operators.handling("frame_change_pre", switch), operators.handling("frame_change_post", hide):
        scene.frame_set(outside)
        yield bool(strips)


def has_held_values(player: Player) -> bool:
    """Whether a lone clip holds an object's channel at one value, which is not that of the default pose."""
    parts = player.clips[0].parts if len(player.clips) == 1 else []
    for owner, action, slot in (part for part in parts if isinstance(part.owner, Object)):
        for curve in (it for it in slots.fcurves_of(action, slot) or () if it.data_path in _TRANSFORM):
            values = [key.co.y for key in curve.keyframe_points]
            default = getattr(owner, curve.data_path)[curve.array_index]
            if values and np.allclose(values, values[0], atol=_SAME) and abs(values[0] - default) > _SAME:
                return True
    return False


def _disable(objects: list[Object], is_disabled: bool) -> None:
    for obj in objects:
        if obj.hide_viewport != is_disabled:
            obj.hide_viewport = is_disabled


def _empty_strips(clips: list[Clip]) -> list[NlaStrip]:
    data = animation_of(present(bpy.context.view_layer).objects[0])
    for number, strip in enumerate(it for track in data.nla_tracks for it in all_strips(track.strips)):
        strip.name = f"strip {number}"  # The clips' names must be free.
    strips = []
    for clip in clips:
        action: Action = bpy.data.actions.new(clip.name)
        action.use_frame_range = True
        action.frame_range = (clip.start, max(clip.end, clip.start + 1))
        strip = data.nla_tracks.new().strips.new(clip.name, clip.start, action)
        strip.name = clip.name
        strips.append(strip)
    return strips
