"""Exact Rotate: turn anything in Blender by exactly the rotation that you mean.

The names in `__all__` are the public interface; the submodules are private.
"""

from .core.quaternion import Quaternion, axis_angle_matrix
from .text.steps import compose

__all__ = ["Quaternion", "axis_angle_matrix", "compose", "register", "unregister"]


def register() -> None:
    """Add the panel, the operators and the command to Blender. Only this needs `bpy`."""
    from . import ui

    ui.register()


def unregister() -> None:
    from . import ui

    ui.unregister()
