"""Gives a camera a track's lenses, and the scene the size of its images."""

from collections.abc import Iterator
from typing import cast

import bpy
import numpy as np
from bpy.types import Camera, Object, Scene

from ....core.arrays import Array
from ....core.report import Cause, Skip
from ...data import bulk
from ...data.lenses import camera_values, images_of
from ...data.rollback import Rollback
from ...fcurves import nla
from ...fcurves.actions import Actions
from ...fcurves.splice import Splice
from .pose_keys import linear_keys

# Blender's limits on the resolution, and on the focal length in millimetres.
_FEWEST_PIXELS, _MOST_PIXELS, _SHORTEST_LENS = 4, 65536, 1.0


def own_camera(obj: Object, rollback: Rollback) -> list[Cause]:
    """Give the object a copy of its camera data if a change would reach others, or would not be saved."""
    old = cast(Camera, obj.data)
    is_linked = bool(old.library or old.override_library)
    if not is_linked and old.users - old.use_fake_user == 1:
        return []
    if obj.is_property_readonly("data"):
        raise Skip(
            Cause(
                "linked",
                f"its camera data '{old.name}' is linked, so its lens cannot change",
                "import onto a new object",
            )
        )
    copy = old.copy()
    rollback.on_undo(lambda: bpy.data.cameras.remove(copy))
    rollback.set(obj, "data", copy)
    cause = "comes from a library" if is_linked else "has other users"
    return [
        Cause("data-copied", f"its camera data '{old.name}' {cause}, so it now has the copy '{copy.name}'")
    ]


def plan_lenses(
    camera: Camera, frames: Array, lenses: Array, keeps_earlier: bool, rollback: Rollback
) -> Splice:
    """A value that never changes and has no keys is just set. Raises `UnsupportedAnimation`."""
    owner, actions = cast(Object, camera), Actions()  # Camera data is animated just as an object is.
    splice, playing = Splice(owner, actions), nla.playing_slots(owner, actions)
    rollback.set(camera, "type", "PERSP")
    rollback.set(camera, "sensor_fit", "HORIZONTAL")
    shortest = camera_values(lenses, camera.sensor_width)["lens"].min()
    if shortest < _SHORTEST_LENS:
        rollback.set(camera, "sensor_width", 2 * camera.sensor_width * _SHORTEST_LENS / shortest)
    for name, values in camera_values(lenses, camera.sensor_width).items():
        if np.ptp(bulk.stored(values)) or any(slot.playing((name, 0)) for slot in playing):
            keys = linear_keys(frames, values[:, None])
            splice.add_keys(name, keys, np.array([False]), snaps=True, keeps_earlier=keeps_earlier)
        else:
            rollback.set(camera, name, values[0])
    return splice


def fit_render_size(scene: Scene, lenses: Array, rollback: Rollback) -> Iterator[Cause]:
    """The camera frames what the images show only if the scene renders their shape."""
    images = images_of(lenses)
    sizes, rows, counts = np.unique(images[:, :2], axis=0, return_inverse=True, return_counts=True)
    width, height = map(int, sizes[counts.argmax()])
    aspect = float(np.median(images[rows.ravel() == counts.argmax(), 2]))
    wanted: dict[str, float] = {"pixel_aspect_x": max(1, 1 / aspect), "pixel_aspect_y": max(1, aspect)}
    if min(width, height) >= _FEWEST_PIXELS and max(width, height) <= _MOST_PIXELS:
        wanted |= {"resolution_x": width, "resolution_y": height}
    old = _render_size(scene)
    for name, value in wanted.items():
        rollback.set(scene.render, name, value)
    if _render_size(scene) != old:
        reason = f"to match its images, the scene now renders {_render_size(scene)}, and not {old}"
        yield Cause("scene-changed", reason)
    stray = np.abs(images[:, 2] / aspect - 1).max() * height / 2
    if len(sizes) > 1:
        reason = (
            f"its images have {len(sizes):,} sizes, and a scene has one; each image fits the camera's width, "
            f"and those of {width} × {height} fit its height too"
        )
        yield Cause("lens-differs", reason)
    elif stray > 0.5:
        reason = (
            f"its pixel aspect varies, and a scene has one; an image's top is up to {stray:.1f} pixels off"
        )
        yield Cause("lens-differs", reason)


def _render_size(scene: Scene) -> str:
    render = scene.render
    aspect = f"{render.pixel_aspect_x:.6g} : {render.pixel_aspect_y:.6g}"
    size = f"{render.resolution_x} × {render.resolution_y}"
    return size if aspect == "1 : 1" else f"{size} with the pixel aspect {aspect}"
