"""Numbers, angles and errors as text for the interface."""

import math

from bpy.types import Context

from ..core.errors import ExactRotateError
from ..notation.steps import StepError
from ..scene.data.items import present


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def summary(error: ExactRotateError) -> str:
    """An error on one line: the caret under a wrong step would not line up in Blender's font."""
    return error.summary if isinstance(error, StepError) else str(error)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def number(value: float, decimals: int) -> str:
    if abs(value) >= 1e4:
        return f"{value:.1e}"
    return f"{round(float(value), decimals) + 0.0:.{decimals}f}"


def angle(context: Context, degrees: float, decimals: int = 3) -> str:
    """In the scene's unit."""
    if present(context.scene).unit_settings.system_rotation == "RADIANS":
        return f"{round(math.radians(degrees), decimals + 1) + 0.0:g} rad"
    return f"{round(degrees, decimals) + 0.0:.9g}°"
