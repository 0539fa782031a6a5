"""The two halves of a character: an armature, and the objects that it deforms."""

from collections.abc import Iterable

import bpy
from bpy.types import ArmatureModifier, Object


def other_halves(objects: Iterable[Object]) -> dict[Object, list[Object]]:
    """For each armature or skin, its skins or armatures that are in a scene but not among the objects.

    An object that lacks nothing has no entry.
    """
    given = dict.fromkeys(objects)
    # An armature does not know its skins, so only then is every object asked.
    has_armature = any(obj.type == "ARMATURE" for obj in given)
    missing: dict[Object, list[Object]] = {}
    for skin in bpy.data.objects if has_armature else given:
        for armature in armatures_of(skin):
            if skin in given and armature not in given:
                missing.setdefault(skin, []).append(armature)
            elif armature in given and skin not in given:
                missing.setdefault(armature, []).append(skin)
    if not missing:
        return {}
    in_scenes = {obj for scene in bpy.data.scenes for obj in scene.objects}
    found = {obj: [half for half in halves if half in in_scenes] for obj, halves in missing.items()}
    return {obj: halves for obj, halves in found.items() if halves}


def armatures_of(skin: Object) -> list[Object]:
    """Those that deform the object, through a modifier or as its parent."""
    found = [modifier.object for modifier in skin.modifiers if isinstance(modifier, ArmatureModifier)]
    if skin.parent_type == "ARMATURE":
        found.append(skin.parent)
    return [obj for obj in dict.fromkeys(found) if obj is not None and obj.type == "ARMATURE"]
