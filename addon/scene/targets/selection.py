"""Finds the items to rotate: Blender's selection, given items, or those with a name."""

from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase
from typing import TypeVar, cast

import bpy
from bpy.types import Armature, Context, Mesh, Object, PoseBone

from ...core.errors import ExactRotateError
from ...core.report import listed
from ..data.items import Item, owner_of, pose_bones_of, present
from .base import Kind, Selection, Targets
from .control_points import ControlPoints, point_lists
from .edit_mode import EditBones, Vertices
from .transformable import Objects, PoseBones, Transformable

# The values of `context.mode` in which something can be rotated, and what that is.
SELECTABLE = {"OBJECT": "objects", "POSE": "bones", "EDIT_MESH": "vertices", "EDIT_ARMATURE": "bones"}
_PENCIL = "GPENCIL" if bpy.app.version < (4, 3) else "GREASE_PENCIL"
_WITH_POINTS = ("CURVE", "SURFACE", "LATTICE", "METABALL", "CURVES", "POINTCLOUD", _PENCIL)
SELECTABLE |= {f"EDIT_{data}": "points" for data in _WITH_POINTS}
_MODE_NAMES = {"OBJECT": "Object Mode", "POSE": "Pose Mode"}
_EDITED = {"EDIT_MESH": "a mesh", "EDIT_ARMATURE": "an armature"}

_TARGETS: dict[Kind, type[Objects | PoseBones | Vertices | EditBones | ControlPoints]] = {
    "objects": Objects,
    "pose bones": PoseBones,
    "vertices": Vertices,
    "edit bones": EditBones,
    "control points": ControlPoints,
}
_Named = TypeVar("_Named", Object, PoseBone)


def switch_to(modes: Collection[str]) -> str:
    """What to tell a user who is in none of these values of `context.mode`."""
    names = [name for mode, name in _MODE_NAMES.items() if mode in modes]
    if SELECTABLE.keys() <= set(modes):
        return f"switch to {', '.join(names)}, or Edit Mode on anything but text"
    if edited := [data for mode, data in _EDITED.items() if mode in modes]:
        return f"switch to {', '.join(names)}, or Edit Mode on {' or '.join(edited)}"
    return f"switch to {' or '.join(names)}"


def snapshot(selection: Selection) -> Targets:
    return _TARGETS[selection.kind](selection)


def transformable(selection: Selection, operation: str) -> Transformable:
    """The snapshot for an operation that needs transform channels."""
    kind = _TARGETS[selection.kind]
    if not issubclass(kind, Transformable):
        raise ExactRotateError(
            f"{operation} works on objects and pose bones, not on {selection.kind}: leave Edit Mode"
        )
    return kind(selection)


def require_objects(selection: Selection, operation: str) -> None:
    if selection.kind != "objects":
        raise ExactRotateError(
            f"{operation} works on objects, not on {selection.kind}: choose objects, in Object Mode"
        )


def from_context(context: Context) -> Selection:
    """What is selected in the present mode."""
    if context.mode not in SELECTABLE:
        raise ExactRotateError(switch_to(SELECTABLE))
    view_layer = present(context.view_layer)
    view_layer.update()  # A script may have linked something a moment ago.
    if context.mode == "OBJECT" and (objects := list(view_layer.objects.selected)):
        return of_items(context, objects)
    if context.mode == "POSE" and context.selected_pose_bones:
        return of_items(context, context.selected_pose_bones)
    if context.mode.startswith("EDIT") and (edited := _edited(context)):
        return edited
    raise ExactRotateError(f"nothing is selected: select the {SELECTABLE[context.mode]} to rotate")


def _edited(context: Context) -> Selection | None:
    scene, view_layer = present(context.scene), present(context.view_layer)
    objects, active = context.objects_in_mode_unique_data, view_layer.objects.active
    if context.mode == "EDIT_MESH":
        meshes = [obj for obj in objects if cast(Mesh, obj.data).total_vert_sel]
        return Selection(scene, view_layer, "vertices", meshes, active) if meshes else None
    if context.mode != "EDIT_ARMATURE":
        holders = [obj for obj in objects if any(it.selected.any() for it in point_lists(obj, scene))]
        return Selection(scene, view_layer, "control points", holders, active) if holders else None
    visible = context.visible_bones or ()
    if any(bone.select or bone.select_head or bone.select_tail for bone in visible):
        return Selection(scene, view_layer, "edit bones", objects, active, visible)
    return None


def of_items(context: Context, items: Sequence[Item], active: Item | None = None) -> Selection:
    """Objects, or pose bones. Without `active`, it is Blender's active object or bone."""
    scene, view_layer = present(context.scene), present(context.view_layer)
    active_object = view_layer.objects.active
    if isinstance(items[0], Object):
        return Selection(scene, view_layer, "objects", items, active or active_object)
    armatures = [owner_of(bone) for bone in items]
    armature = present(active_object) if active_object in armatures else armatures[0]
    if active is None and (bone := cast(Armature, armature.data).bones.active):
        active = present(armature.pose).bones[bone.name]
    return Selection(scene, view_layer, "pose bones", items, active)


def by_name(
    context: Context, select: Sequence[str] = (), everything: bool = False, bones: Sequence[str] = ()
) -> Sequence[Item]:
    """The scene's objects that match the globs, or all, or else the selected ones; or bones of those."""
    view_layer = present(context.view_layer)
    view_layer.update()
    if everything or select:
        objects = list(present(context.scene).objects)
        objects = objects if everything else _matching(objects, select, "object")
    elif context.mode == "POSE" and not bones:
        return from_context(context).items
    else:
        objects = list(view_layer.objects.selected)
    if not objects and everything:
        raise ExactRotateError("the scene has no objects: check that this is the right file")
    if not objects:
        raise ExactRotateError("nothing is selected in the scene: name the objects with --select")
    if not bones:
        return objects
    if not any(obj.pose for obj in objects):
        raise ExactRotateError(
            "none of the chosen objects is an armature, so there are no bones to rotate: choose an armature"
        )
    return _matching([bone for obj in objects for bone in pose_bones_of(obj)], bones, "bone")


def named(items: list[_Named], pattern: str) -> list[_Named]:
    """The items that match a glob. An exact name comes first, since a name may hold brackets."""
    found = [item for item in items if item.name == pattern]
    return found or [item for item in items if fnmatchcase(item.name, pattern)]


def _matching(items: list[_Named], patterns: Sequence[str], kind: str) -> list[_Named]:
    """Every pattern must match something."""
    chosen: set[_Named] = set()
    for pattern in patterns:
        found = named(items, pattern)
        if not found:
            names = listed([item.name for item in items], 12)
            raise ExactRotateError(
                f"no {kind} matches '{pattern}' (there are: {names or 'none'}): check the name"
            )
        chosen.update(found)
    return [item for item in items if item in chosen]
