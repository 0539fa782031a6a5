"""A keymap item for Apply, with no key yet. Without it, Blender's Assign Shortcut knows no keymap for us."""

import bpy
from bpy.types import Context, KeyMap, KeyMapItem

from ..scene.data.items import present
from .stubs import HasLayout

_KEYMAP = "3D View Generic"  # It also works with the mouse over the sidebar.
_APPLY = "exact_rotate.apply"
_added: list[tuple[KeyMap, KeyMapItem]] = []


class Preferences(HasLayout, bpy.types.AddonPreferences):
    bl_idname = __name__.removesuffix(".ui.shortcut")

    def draw(self, context: Context) -> None:
        keymap = present(present(context.window_manager).keyconfigs.user).keymaps[_KEYMAP]
        for item in keymap.keymap_items:
            if item.idname == _APPLY:
                row = self.layout.row()
                row.label(
                    text="Shortcut for Apply Inverse"
                    if present(item.properties).invert
                    else "Shortcut for Apply"
                )
                row.prop(item, "type", text="", full_event=True)


def register() -> None:
    config = present(bpy.context.window_manager).keyconfigs.addon
    if config is None:  # Blender has none in the background.
        return
    keymap = config.keymaps.new(name=_KEYMAP, space_type="VIEW_3D")
    for invert in (False, True):
        item = keymap.keymap_items.new(_APPLY, "NONE", "PRESS")
        present(item.properties).mirror = True
        if invert:
            present(item.properties).invert = True
        _added.append((keymap, item))


def unregister() -> None:
    while _added:
        keymap, item = _added.pop()
        keymap.keymap_items.remove(item)


CLASSES = (Preferences,)
