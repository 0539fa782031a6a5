"""The frame rate and the frame range of an imported scene."""

import bpy
import numpy as np

from ....scene.data import bulk
from ....scene.data.items import present
from ....scene.fcurves import slots
from .clips import whole_frames


def frame_rate() -> float:
    render = present(bpy.context.scene).render
    return render.fps / render.fps_base


def set_frame_rate(rate: float) -> None:
    render = present(bpy.context.scene).render
    render.fps = max(round(rate), 1)
    render.fps_base = render.fps / rate


def scale_keys(factor: float) -> None:
    """The times of all keys, whose handles must be automatic."""
    for action in bpy.data.actions:
        for slot in slots.identifiers(action) or (None,):
            for curve in slots.fcurves_of(action, slot) or ():
                keys = bulk.get(curve.keyframe_points, "co", np.float32, 2).astype(np.float64)
                curve.keyframe_points.foreach_set("co", bulk.stored(keys * (factor, 1)).ravel())
                curve.update()


def fit_frame_range() -> None:
    """To all the actions, if there are any."""
    scene = present(bpy.context.scene)
    if bpy.data.actions:
        scene.frame_start, scene.frame_end = whole_frames(bpy.data.actions)
