"""Calling Blender's importers and exporters."""

import contextlib
import io
import os
import sys
from collections.abc import Callable, Iterator, Mapping

import addon_utils
import bpy

from ...core.errors import ExactRotateError

_ADD_ONS = {"gltf": "io_scene_gltf2", "fbx": "io_scene_fbx", "bvh": "io_anim_bvh"}


def exists(name: str) -> bool:
    """Whether Blender has the operator. If it belongs to an add-on, this enables that add-on."""
    module, _, function = name.partition(".")
    if function in _ADD_ONS and function not in dir(getattr(bpy.ops, module)):
        # It needs an entry in the preferences, which a run with no window never saves.
        with quiet():
            addon_utils.enable(_ADD_ONS[function], default_set=True)
    return function in dir(getattr(bpy.ops, module))


def call(name: str, what: str, *, where_known: Mapping[str, object] = {}, **options: object) -> None:
    """`what` is its name in a message. `where_known` are options that only some releases have."""
    if not exists(name):
        raise ExactRotateError(f"this build of Blender has no {what}; use one from blender.org")
    module, _, function = name.partition(".")
    operator = getattr(getattr(bpy.ops, module), function)
    known = operator.get_rna_type().properties
    options |= {key: value for key, value in where_known.items() if key in known}
    try:
        with quiet():
            outcome = operator(**options)
    except RuntimeError as error:
        if last_words(error) == "KeyboardInterrupt":
            raise KeyboardInterrupt from None
        raise ExactRotateError(f"Blender's {what} says: {last_words(error)}") from None
    if "FINISHED" not in outcome:
        raise ExactRotateError(f"Blender's {what} gave up on it; try it in Blender's window to see why")


def last_words(error: Exception) -> str:
    """The cause in an operator's error, which may hold a whole traceback."""
    lines = [line for line in str(error).splitlines() if line and not line.startswith("Location:")]
    return lines[-1].removeprefix("Error: ") if lines else type(error).__name__


@contextlib.contextmanager
def handling(event: str, handler: Callable[[], None]) -> Iterator[None]:
    """Blender calls `handler` at one of the events of `bpy.app.handlers`."""
    handlers = getattr(bpy.app.handlers, event)

    def ignoring_arguments(*arguments: object) -> None:
        handler()

    handlers.append(ignoring_arguments)
    try:
        yield
    finally:
        handlers.remove(ignoring_arguments)


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """Silence standard error, where importers and exporters print complaints from Python and from C."""
    sys.stderr.flush()
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere, contextlib.redirect_stderr(io.StringIO()):
            os.dup2(nowhere.fileno(), 2)
            yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
