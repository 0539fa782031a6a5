"""Objects and pose bones, the items that have transform channels, and the armatures that deform objects."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, TypeAlias, TypeVar

import bpy
import numpy as np
from bpy.types import ID, ArmatureModifier, Constraint, Library, Object, PoseBone

from ...core.arrays import Array

Item: TypeAlias = Object | PoseBone
_Value = TypeVar("_Value")


def present(value: _Value | None) -> _Value:
    """For a pointer that Blender's type stubs call optional, where it is known to be set."""
    assert value is not None
    return value


def owner_of(item: Item) -> Object:
    """The object itself, or a bone's armature object: what holds the item's animation."""
    owner: Object = item.id_data
    return owner


def name_of(item: Item) -> str:
    return item.name if isinstance(item, Object) else f"{owner_of(item).name}/{item.name}"


def linked_reason(library: Library) -> str:
    return f"it is linked from the library '{library.name}'; make it local, or make a library override"


def pose_bones_of(obj: Object) -> Sequence[PoseBone]:
    return () if obj.pose is None else list(obj.pose.bones)


def bone_or_object(obj: Object, bone_name: str) -> Item:
    """What an object and a bone's name stand for, as a parent or as a constraint's target."""
    if obj.pose is not None and bone_name in obj.pose.bones:
        return obj.pose.bones[bone_name]
    return obj


def active_constraints(item: Item) -> list[Constraint]:
    return [it for it in item.constraints if it.enabled and it.influence > 0 and it.is_valid]


def world_matrix(item: Item) -> Array:
    """As Blender last evaluated it."""
    world = np.array(owner_of(item).matrix_world, dtype=np.float64)
    return world if isinstance(item, Object) else world @ np.array(item.matrix, dtype=np.float64)


def forward_axis_of(item: object) -> Literal["OBJECT", "CAMERA"]:
    """Whose forward axis an object or a bone has. Cameras and lights look down their own −Z."""
    return "CAMERA" if isinstance(item, Object) and item.type in ("CAMERA", "LIGHT") else "OBJECT"


def resolve(owner: ID, path: str) -> object:
    """The value at a data path. Raises a ValueError if there is none."""
    return owner.path_resolve(path)  # type: ignore[func-returns-value]


def users_of(blocks: Sequence[ID] | None = None) -> dict[ID, set[ID]]:
    """For each of the data-blocks, or for all, those that refer to it."""
    user_map: Callable[..., dict[ID, set[ID]]] = bpy.data.user_map  # The stubs require all arguments.
    return user_map() if blocks is None else user_map(subset=blocks)


def other_halves(objects: Iterable[Object]) -> dict[Object, list[Object]]:
    """For each armature or skin, its skins or armatures that are in a scene but not among the objects.

    An object that lacks nothing has no entry.
    """
    given = dict.fromkeys(objects)
    # An armature has no list of its skins, so finding them means searching all objects.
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
    """The armatures that deform the object, through a modifier or as its parent."""
    found = [modifier.object for modifier in skin.modifiers if isinstance(modifier, ArmatureModifier)]
    if skin.parent_type == "ARMATURE":
        found.append(skin.parent)
    return [obj for obj in dict.fromkeys(found) if obj is not None and obj.type == "ARMATURE"]
