"""The scene's units of length and time. Other tools use metres, and a scene uses its Unit Scale."""

from bpy.types import Scene

from ...core.steps import Vector
from .bulk import as_typed
from .items import present


def unit_length(scene: Scene) -> float:
    """In metres, as it was typed: 0.01, and not its float32."""
    units = present(scene.unit_settings)
    return 1.0 if units.system == "NONE" else as_typed(units.scale_length)


def from_metres(location: Vector, scene: Scene) -> Vector:
    x, y, z = (value / unit_length(scene) for value in location)
    return x, y, z


def to_metres(location: Vector, scene: Scene) -> Vector:
    x, y, z = (value * unit_length(scene) for value in location)
    return x, y, z


def note(scene: Scene) -> str:
    """The note for a location that was converted from or to metres. It is empty if a unit is a metre."""
    length = unit_length(scene)
    return "" if length == 1 else f"by the scene's Unit Scale, a unit is {length:g} m"


def frame_rate(scene: Scene) -> float:
    """Frames a second, with the base as it was typed: 1.001, and not its float32."""
    return scene.render.fps / as_typed(scene.render.fps_base)
