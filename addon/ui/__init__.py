"""What a person sees in Blender. Each module lists its classes, and may add more in its own `register`."""

import bpy

from . import preset_menu, settings
from .operators import clipboard, picks, rotate, step_list
from .panels import main, menus, preview, results
from .viewport import overlay

# Subpanels appear in this order.
_MODULES = (
    settings,
    rotate,
    step_list,
    picks,
    preset_menu,
    menus,
    main,
    preview,
    overlay,
    results,
    clipboard,
)


def register() -> None:
    for module in _MODULES:
        for cls in getattr(module, "CLASSES", ()):
            bpy.utils.register_class(cls)
        if hasattr(module, "register"):
            module.register()


def unregister() -> None:
    for module in reversed(_MODULES):
        if hasattr(module, "unregister"):
            module.unregister()
        for cls in reversed(getattr(module, "CLASSES", ())):
            bpy.utils.unregister_class(cls)
