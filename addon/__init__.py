"""Exact Rotate: rotate anything in Blender by exactly the rotation that you mean.

The names in `__all__` are the public interface; the submodules are private.
"""

import atexit
import importlib
from typing import TYPE_CHECKING

from .core.errors import ExactRotateError
from .core.quaternion import Quaternion, axis_angle_matrix
from .core.rigid import RigidTransform
from .core.track import Lens, Track

# Blender imports this package at every start, so these names load their modules on first use.
_MODULE_OF = {
    "Pose": ".notation.poses",
    "compose": ".notation.steps",
    "read_pose": ".notation.poses",
    "read_track": ".files.tracks",
    "write_pose": ".notation.poses",
    "write_track": ".files.tracks",
}

if TYPE_CHECKING:
    from .files.tracks import read_track, write_track
    from .notation.poses import Pose, read_pose, write_pose
    from .notation.steps import compose
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = getattr(importlib.import_module(_MODULE_OF[name], __name__), name)
        globals()[name] = value
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *_MODULE_OF})


__all__ = [
    "ExactRotateError",
    "Lens",
    "Pose",
    "Quaternion",
    "RigidTransform",
    "Track",
    "axis_angle_matrix",
    "compose",
    "read_pose",
    "read_track",
    "register",
    "unregister",
    "write_pose",
    "write_track",
]
__version__ = "0.3.0"


def register() -> None:
    """Add the panel, the operators and the command to Blender. Only this needs `bpy`."""
    import bpy

    from . import ui
    from .cli import blender_command

    ui.register()
    blender_command.register()
    if not bpy.app.binary_path:
        # The bpy wheel crashes (4.2) or hangs (4.5) if Python exits with an operator still registered.
        atexit.register(unregister)


def unregister() -> None:
    """Take out all that `register` added, if it is still there."""
    from . import ui
    from .cli import blender_command

    atexit.unregister(unregister)
    if not ui.is_registered():
        return
    blender_command.unregister()
    ui.unregister()
