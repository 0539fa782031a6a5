"""Finds the targets: from Blender's selection, or by name."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any

from ...core.errors import ExactRotateError
from .base import Targets
from .edit_bones import EditBones
from .objects import Objects
from .pose_bones import PoseBones
from .vertices import Vertices

# The values of `context.mode` in which something can be turned, and what that is.
SELECTABLE = {"OBJECT": "objects", "POSE": "bones", "EDIT_MESH": "vertices", "EDIT_ARMATURE": "bones"}
WRONG_MODE = "switch to Object Mode, Pose Mode, or Edit Mode on a mesh or an armature"


def from_context(context: Any) -> Targets:
    """What is selected in the present mode."""
    if context.mode not in SELECTABLE:
        raise ExactRotateError(WRONG_MODE)
    # A script may have moved or linked something a moment ago.
    context.view_layer.update()
    targets = _selected(context)
    if targets is None:
        raise ExactRotateError(f"nothing is selected: select the {SELECTABLE[context.mode]} to turn")
    return targets


def _selected(context: Any) -> Targets | None:
    match context.mode:
        case "OBJECT" if objects := list(context.view_layer.objects.selected):
            return Objects(context, objects)
        case "POSE" if bones := context.selected_pose_bones:
            return PoseBones(context, bones)
        case "EDIT_MESH" if meshes := [
            o for o in context.objects_in_mode_unique_data if o.data.total_vert_sel
        ]:
            return Vertices(context, meshes)
        case "EDIT_ARMATURE" if (joints := EditBones(context, context.objects_in_mode_unique_data)).parts:
            return joints
    return None


def by_name(
    context: Any, select: Sequence[str] = (), everything: bool = False, bones: Sequence[str] = ()
) -> Targets:
    """The scene's objects that match the globs, or all, or else the selected ones; or bones of those."""
    context.view_layer.update()
    if everything or select:
        objects = list(context.scene.objects)
        objects = objects if everything else _matching(objects, select, "object")
    elif context.mode == "POSE" and not bones:
        return from_context(context)
    else:
        objects = list(context.view_layer.objects.selected)
    if not objects:
        raise ExactRotateError(
            "the scene has no objects" if everything else "nothing is selected in the scene"
        )
    if not bones:
        return Objects(context, objects)
    armatures = [obj for obj in objects if obj.pose is not None]
    if not armatures:
        raise ExactRotateError("none of the chosen objects is an armature, so there are no bones to turn")
    return PoseBones(
        context, _matching([bone for obj in armatures for bone in obj.pose.bones], bones, "bone")
    )


def _matching(things: list[Any], patterns: Sequence[str], kind: str) -> list[Any]:
    """A name also matches itself, though it holds brackets. Every pattern must match something."""
    chosen: set[Any] = set()
    for pattern in patterns:
        found = [thing for thing in things if thing.name == pattern]
        found = found or [thing for thing in things if fnmatchcase(thing.name, pattern)]
        if not found:
            names = ", ".join(thing.name for thing in things[:12]) + ", …" * (len(things) > 12)
            raise ExactRotateError(f"no {kind} matches '{pattern}' (there are: {names or 'none'})")
        chosen.update(found)
    return [thing for thing in things if thing in chosen]
