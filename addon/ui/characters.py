"""Finds and selects the unselected parts of a character, since Data Only must rotate it as a whole."""

from bpy.types import Context, Object

from ..core.errors import ExactRotateError
from ..core.report import listed
from ..scene.data.items import armatures_of, other_halves, present
from . import outcome
from .operators.base import INTERNAL, Operator
from .text import sentence

# Cached by scene, view layer and active object, since finding an armature's skins scans every object.
_hints: dict[tuple[int, str, int], str] = {}


def find(context: Context) -> list[Object]:
    """The unselected armatures and skins of the active object, and theirs in turn."""
    active = context.active_object
    if active is None or not (active.type == "ARMATURE" or armatures_of(active)) or not active.select_get():
        return []
    selected = set(present(context.view_layer).objects.selected)
    character = {active: None}
    while True:
        lacking = other_halves(character)
        if not lacking:
            break
        for halves in lacking.values():
            character |= dict.fromkeys(halves)
    return [obj for obj in character if obj not in selected]


def hint(context: Context) -> str:
    """A line for the panel, which is empty if nothing is missing."""
    if context.active_object is None:
        return ""
    scene, view_layer = present(context.scene), present(context.view_layer)
    key = scene.session_uid, view_layer.name, context.active_object.session_uid
    if key not in _hints:
        names = [obj.name for obj in find(context)]
        _hints[key] = f"{listed(names, 2)} would not rotate with it" if names else ""
    return _hints[key]


def forget(*_: object) -> None:
    _hints.clear()


class EXACT_ROTATE_OT_select_character(Operator):
    """Add the active object's armature and skinned meshes to the selection, so that they rotate together"""

    bl_idname = "exact_rotate.select_character"
    bl_label = "Select Whole Character"
    bl_options = INTERNAL
    modes = ("OBJECT",)

    def run(self, context: Context) -> None:
        missing = find(context)
        if not missing:
            raise ExactRotateError(
                "there is nothing to add: "
                "select an armature or a skinned mesh whose other part is not selected"
            )
        selectable = set(context.selectable_objects or ())
        left = [obj.name for obj in missing if obj not in selectable]
        fault = (
            f"cannot select {outcome.named(left)}: first make it visible and selectable in this view layer"
        )
        if len(left) == len(missing):
            raise ExactRotateError(fault)
        for obj in selectable.intersection(missing):
            obj.select_set(True)
        forget()
        if left:
            self.report({"WARNING"}, sentence(fault))


CLASSES = (EXACT_ROTATE_OT_select_character,)
