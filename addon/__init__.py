"""Exact Rotate: rotate anything in Blender by exactly the rotation that you mean.

The names in `__all__` are the public interface; the submodules are private.
"""

import atexit

from .core.errors import ExactRotateError
from .core.quaternion import Quaternion, axis_angle_matrix
from .core.rigid import RigidTransform
from .core.track import Lens, Track
from .files.tracks import read_track, write_track
from .notation.poses import Pose, read_pose, write_pose
from .notation.steps import compose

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
__version__ = "0.2.0"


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
