"""Actions that nothing plays, but that are clips of an object all the same."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import bpy
from bpy.types import Action, Object

from . import slots

_BONE = re.compile(r'pose\.bones\["((?:[^"\\]|\\.)*)"\]')


class Clip(NamedTuple):
    action: Action
    paths: frozenset[str]
    bones: frozenset[str]


class UnassignedClips:
    def __init__(self) -> None:
        self._by_slot: dict[str | None, list[Clip]] = defaultdict(list)
        for action in bpy.data.actions:
            for slot in slots.unused_slots(action):
                paths = frozenset(curve.data_path for curve in slots.fcurves_of(action, slot) or ())
                bones = (found[1] for path in paths if (found := _BONE.match(path)))
                self._by_slot[slot].append(
                    Clip(action, paths, frozenset(map(bpy.utils.unescape_identifier, bones)))
                )

    def __bool__(self) -> bool:
        return bool(self._by_slot)

    def fitting(self, owner: Object) -> Iterator[Clip]:
        """Those whose slot has the object's name, or whose bones the object all has."""
        own_slot = f"OB{owner.name}"
        yield from self._by_slot.get(own_slot, ())
        if owner.pose is not None:
            bones = set(owner.pose.bones.keys())
            others = (clip for slot, clips in self._by_slot.items() if slot != own_slot for clip in clips)
            yield from (clip for clip in others if clip.bones and clip.bones <= bones)
