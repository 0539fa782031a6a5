"""Registers classes whose properties have types.

Blender wants a property in place of an annotation, so a type checker sees no type. So ours are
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
    # Unless a property has its own options, an argument is not remembered and a setting cannot be keyed.
    options = {"SKIP_SAVE"} if issubclass(cls, bpy.types.Operator) else set()
    properties = {}
    for name, hint in get_type_hints(cls, include_extras=True).items():
        if get_origin(hint) is Annotated:
            declared = hint.__metadata__[0]
            properties[name] = declared.function(**{"options": options} | declared.keywords)
    cls.__annotations__ = inspect.get_annotations(cls) | properties
    if issubclass(cls, bpy.types.PropertyGroup):
        # The bpy wheels never free a PropertyGroup. Its methods keep their modules' globals alive, and with
        # them `bpy`, which crashes or hangs Python's exit. Python clears the globals of modules that are
        # still alive at exit, so the class holds on to ours.
        cls.modules = _own_modules()  # type: ignore[attr-defined]
    bpy.utils.register_class(cls)
