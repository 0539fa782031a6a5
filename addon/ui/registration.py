"""Registers classes whose properties have types.

Blender wants a property in place of an annotation, which leaves the type checker blind. So ours are
written `count: Annotated[int, IntProperty()]`, and Blender gets the second half.
"""

import inspect
import sys
from types import ModuleType
from typing import Annotated, get_origin, get_type_hints

import bpy


def _own_modules() -> list[ModuleType]:
    package = __name__.removesuffix(".ui.registration")
    return [module for name, module in sys.modules.items() if name.startswith(f"{package}.")]


def register_class(cls: type) -> None:
    hints = get_type_hints(cls, include_extras=True)
    properties = {name: hint.__metadata__[0] for name, hint in hints.items() if get_origin(hint) is Annotated}
    cls.__annotations__ = inspect.get_annotations(cls) | properties
    if issubclass(cls, bpy.types.PropertyGroup):
        # The bpy wheels never free a PropertyGroup, whose functions then keep `bpy` alive through their
        # globals and those of what they name, and crash or hang Python's exit. Python does clear the globals
        # of a module that is itself alive.
        cls.modules = _own_modules()  # type: ignore[attr-defined]
    bpy.utils.register_class(cls)
