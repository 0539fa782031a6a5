"""What a person sees in Blender. Each module lists its classes, and may add more in its own `register`."""

import bpy

from . import characters, handlers, operators, panels, settings, shortcut
from .registration import register_class
from .tool import hinge, hover, mate, toolbar
from .viewport import overlay

_MODULES = (
    *settings.MODULES,
    *operators.MODULES,
    characters,
    *panels.MODULES,
    handlers,
    shortcut,
    overlay,
    hover,
    hinge,
    mate,
    toolbar,
)


def is_registered() -> bool:
    return bool(settings.Settings.is_registered)  # type: ignore[attr-defined]


def register() -> None:
    for module in _MODULES:
        for cls in getattr(module, "CLASSES", ()):
            register_class(cls)
        if hasattr(module, "register"):
            module.register()


def unregister() -> None:
    for module in reversed(_MODULES):
        if hasattr(module, "unregister"):
            module.unregister()
        for cls in reversed(getattr(module, "CLASSES", ())):
            bpy.utils.unregister_class(cls)
