"""What the active object's character lacks in the selection, kept between redraws of the panel."""

from bpy.types import Context, Object

from ..core.report import listed
from ..scene.data.items import present
from ..scene.data.skins import armatures_of, other_halves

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
