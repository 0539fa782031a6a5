"""The scene's units of length and time. Other tools use metres, and a scene uses its Unit Scale."""

import numpy as np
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


def time_stretch(scene: Scene) -> float:
    """How many of the scene's frames one frame of a key lasts, by Time Stretching."""
    return scene.render.frame_map_new / scene.render.frame_map_old


def key_time(frame: float, scene: Scene) -> float:
    """Where a key must be to show at this frame of the scene, as Blender would store it."""
    return float(np.float32(frame / time_stretch(scene)))


def key_range(scene: Scene) -> tuple[float, float]:
    """The scene's first and last frame, in the time of the keys."""
    return key_time(scene.frame_start, scene), key_time(scene.frame_end, scene)
