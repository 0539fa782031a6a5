"""Actions that nothing plays, but that are clips of an object all the same."""

import re
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import bpy
from bpy.types import Action, Object

from . import slots

_BONE = re.compile(r'pose\.bones\["((?:[^"\\]|\\.)*)"\]')
# An action from before slots names no object, unless it still has the name that Blender gave it.
_DEFAULT_NAME = re.compile(r"(.+)Action(?:\.\d+)?")
# Custom properties of a copy that replaces an action for one object. Both would otherwise go on fitting it.
_COPY_FOR, _COPY_OF = "exact_rotate_copy_for", "exact_rotate_copy_of"


class SlotReference(NamedTuple):
    action: Action
    identifier: str | None


def mark_copy(copy: Action, original: Action, owner: Object) -> None:
    copy[_COPY_FOR], copy[_COPY_OF] = owner.name, original.name_full


def _mark(action: Action, name: str) -> str:
    return str(action.get(name, ""))  # type: ignore[func-returns-value]


def marked_copies() -> dict[tuple[str, str], Action]:
    """By the name of the object, and the full name of the action that the copy replaces for it."""
    marked = (action for action in bpy.data.actions if _mark(action, _COPY_FOR))
    return {(_mark(action, _COPY_FOR), _mark(action, _COPY_OF)): action for action in marked}


class UnassignedClips:
    """A clip fits the object that its slot is named for, and each armature that has all its bones."""

    def __init__(self) -> None:
        self._by_name: dict[str, list[SlotReference]] = defaultdict(list)
        self._by_bones: dict[frozenset[str], list[SlotReference]] = defaultdict(list)
        self._replaced = set(marked_copies())
        for action in bpy.data.actions:
            for identifier in slots.unused_slots(action):
                self._add(SlotReference(action, identifier))

    def _add(self, clip: SlotReference) -> None:
        name, only_for = _object_name(clip), _mark(clip.action, _COPY_FOR)
        paths = {curve.data_path for curve in slots.fcurves_of(*clip) or ()}
        bones = frozenset(bpy.utils.unescape_identifier(it[1]) for it in map(_BONE.match, paths) if it)
        if only_for and only_for in bpy.data.objects:
            if bones or name == only_for or slots.is_legacy(clip.identifier):
                self._by_name[only_for].append(clip)
            return
        if name and paths:
            self._by_name[name].append(clip)
        if bones:
            self._by_bones[bones].append(clip)

    def __bool__(self) -> bool:
        return bool(self._by_name or self._by_bones)

    def fitting(self, owner: Object) -> list[SlotReference]:
        found = list(self._by_name.get(owner.name, ()))
        if owner.pose is not None:
            bones = set(owner.pose.bones.keys())
            found += (clip for keyed, clips in self._by_bones.items() if keyed <= bones for clip in clips)
        return [it for it in dict.fromkeys(found) if (owner.name, it.action.name_full) not in self._replaced]

    @cached_property
    def owners(self) -> dict[SlotReference, set[Object]]:
        """The objects that each clip fits."""
        owners: dict[SlotReference, set[Object]] = defaultdict(set)
        for obj in bpy.data.objects:
            for clip in self.fitting(obj) if obj.users else ():
                owners[clip].add(obj)
        return owners


def _object_name(clip: SlotReference) -> str | None:
    if not slots.is_legacy(clip.identifier):
        return clip.identifier[2:] if clip.identifier and clip.identifier.startswith("OB") else None
    named = _DEFAULT_NAME.fullmatch(clip.action.name)
    return named[1] if named and slots.is_for_objects(*clip) else None
