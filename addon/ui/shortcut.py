"""Assign Shortcut for Apply. Blender offers that entry only for operators whose keymap it can guess."""

import bpy
from bpy.types import Context, KeyMap, KeyMapItem

from ..scene.data.items import present
from .stubs import HasLayout

_KEYMAP = "3D View Generic"  # It also works with the mouse over the sidebar.
_APPLY = "exact_rotate.apply"
_added: list[tuple[KeyMap, KeyMapItem]] = []


class EXACT_ROTATE_PT_shortcut(HasLayout, bpy.types.Panel):
    bl_label = "Shortcuts of Exact Rotate"
    bl_space_type = "VIEW_3D"
    bl_region_type = "HEADER"  # A panel of the header shows only as a pop-up.
    bl_ui_units_x = 13

    def draw(self, context: Context) -> None:
        keymap = present(present(context.window_manager).keyconfigs.user).keymaps[_KEYMAP]
        items = [item for item in keymap.keymap_items if item.idname == _APPLY]
        for item in sorted(items, key=lambda item: present(item.properties).invert):
            row = self.layout.split(factor=0.4)
            row.label(text="Apply Inverse" if present(item.properties).invert else "Apply")
            row.prop(item, "type", text="", full_event=True)
        self.layout.label(text="Click a field, and press the keys", icon="INFO")


def _entry(menu: HasLayout, context: Context) -> None:
    button = getattr(context, "button_operator", None)
    if button and button.bl_rna.identifier == "EXACT_ROTATE_OT_apply":
        menu.layout.separator()
        call = menu.layout.operator("wm.call_panel", text="Assign Shortcut...", icon="HAND")
        call.name = EXACT_ROTATE_PT_shortcut.__name__


def register() -> None:
    """The two keymap items have no key yet."""
    config = present(bpy.context.window_manager).keyconfigs.addon
    if config is None:  # Blender may have none in the background.
        return
    bpy.types.UI_MT_button_context_menu.append(_entry)
    keymap = config.keymaps.new(name=_KEYMAP, space_type="VIEW_3D")
    for arguments in (("mirror",), ("mirror", "invert")):
        item = keymap.keymap_items.new(_APPLY, "NONE", "PRESS")
        for name in arguments:
            setattr(item.properties, name, True)
        _added.append((keymap, item))


def unregister() -> None:
    bpy.types.UI_MT_button_context_menu.remove(_entry)
    while _added:
        keymap, item = _added.pop()
        keymap.keymap_items.remove(item)


CLASSES = (EXACT_ROTATE_PT_shortcut,)
