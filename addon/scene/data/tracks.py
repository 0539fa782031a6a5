"""Tracks in a scene: their poses and lenses in Blender's terms, and what an imported object remembers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self, cast

import numpy as np
from bpy.types import Camera, Object, Scene

from ...core import linear
from ...core.arrays import Array
from ...core.quaternion import Quaternion
from ...core.rigid import RigidTransform
from ...core.track import CameraAxes, Lens, TrackSource
from ..settings import Direction, unit_vector
from .bulk import as_typed
from .items import forward_axis_of
from .rollback import Rollback

_SENSOR_FITS = ("AUTO", "HORIZONTAL", "VERTICAL")

# The custom property that holds an object's `Imported`.
_PROPERTY = "exact_rotate_track"
_ROLL_OVER = Quaternion([0, 1, 0, 0])


def own_signs(obj: Object) -> Array:
    """−1 for each axis that the object's own scale reverses."""
    return np.where(np.multiply(obj.scale[:], obj.delta_scale[:]) < 0, -1.0, 1.0)


def axis_signs(obj: Object, handedness: Array) -> Array:
    """−1 for each axis of a world matrix that points against the pose's axis: shape (n, 1, 3).

    A mirrored mesh stays mirrored, but a camera's pose is where it looks. Any mirroring that is left over
    goes to X, which changes neither a camera's view direction nor its up.
    """
    x, y, z = np.ones(3) if forward_axis_of(obj) == "CAMERA" else own_signs(obj)
    signs = np.tile([x, y, z], (len(handedness), 1, 1))
    signs[:, 0, 0] = np.where(handedness < 0, -y * z, y * z)
    return signs


def pose_axes(obj: Object, world: Array) -> Array:
    """Right-handed unit axes, for some of its world matrices."""
    axes = linear.unit_columns(world[:, :3, :3])
    return axes * axis_signs(obj, linear.determinant(axes))


def camera_values(lenses: Array, sensor_width: float) -> dict[str, Array]:
    """For a horizontal sensor fit, which serves portrait images too."""
    fx, fy, cx, cy, width, height = lenses.T
    return {
        "lens": sensor_width * fx / width,
        "shift_x": (width / 2 - cx) / width,
        "shift_y": (cy - height / 2) / width * fx / fy,
    }


def images_of(lenses: Array) -> Array:
    """For each lens the width, the height, and a pixel's height over its width."""
    fx, fy, _, _, width, height = lenses.T
    return np.column_stack([width, height, fx / fy])


def rendered_image(scene: Scene) -> Array:
    """The same three numbers for what the scene renders."""
    render = scene.render
    pixels = np.array([render.resolution_x, render.resolution_y]) * render.resolution_percentage // 100
    aspect = as_typed(render.pixel_aspect_y) / as_typed(render.pixel_aspect_x)
    return np.array([*np.maximum(pixels, 1), aspect])


def camera_settings(camera: Camera) -> tuple[float, ...]:
    """What `lens_of` needs of a camera, as numbers."""
    fit = _SENSOR_FITS.index(camera.sensor_fit)
    return fit, camera.lens, camera.sensor_width, camera.sensor_height, camera.shift_x, camera.shift_y


def lens_of(settings: Sequence[float], width: float, height: float, aspect: float) -> Lens:
    """The lens of a perspective camera with any sensor fit, for an image of this size."""
    fit_index, focal_length, sensor_width, sensor_height, shift_x, shift_y = settings
    fit = _SENSOR_FITS[int(fit_index)]
    is_horizontal = fit == "HORIZONTAL" or (fit == "AUTO" and width >= height * aspect)
    fitted_pixels = width if is_horizontal else height * aspect
    fx = fitted_pixels * focal_length / (sensor_height if fit == "VERTICAL" else sensor_width)
    cx = width / 2 - shift_x * fitted_pixels
    cy = height / 2 + shift_y * fitted_pixels / aspect
    return Lens(fx, fx / aspect, cx, cy, int(width), int(height))


@dataclass(frozen=True)
class FileWorld:
    """How a file's world lies in the scene's: which axis is up, and which point is at the origin."""

    up: Direction
    origin: Array
    body_z_down: bool = False  # as an aircraft's is. An object's Z is its top, so the body is rolled over.

    def to_scene(self, poses: RigidTransform, unit_length: float) -> RigidTransform:
        upright = self._upright()
        rotation = poses.rotation @ _ROLL_OVER.conjugate() if self.body_z_down else poses.rotation
        return RigidTransform(upright @ rotation, upright.rotate(poses.location - self.origin) / unit_length)

    def to_file(self, poses: RigidTransform, unit_length: float) -> RigidTransform:
        back = self._upright().conjugate()
        rotation = poses.rotation @ _ROLL_OVER if self.body_z_down else poses.rotation
        return RigidTransform(back @ rotation, back.rotate(poses.location * unit_length) + self.origin)

    def _upright(self) -> Quaternion:
        if self.up == "-Z":  # Any horizontal axis would do. About X, north-east-down becomes north-west-up.
            return _ROLL_OVER
        return Quaternion.between(unit_vector(self.up), (0, 0, 1))


@dataclass(frozen=True)
class Imported:
    """The details of an imported track that keys cannot hold. A custom property keeps them for export."""

    world: FileWorld
    frames: Array  # of the samples
    camera: bool
    has_locations: bool
    times: Array | None
    start_time: float
    frame_numbers: Array | None
    names: Sequence[str] | None
    images: Array | None  # a row for each: width, height, and a pixel's height over its width
    source: TrackSource | None = None

    def store(self, obj: Object, rollback: Rollback) -> None:
        old = _stored(obj)
        rollback.on_undo(lambda: _store(obj, old))
        values: dict[str, object] = {
            "up": self.world.up,
            "origin": self.world.origin.tolist(),
            "body_z_down": self.world.body_z_down,
            "camera": self.camera,
            "has_locations": self.has_locations,
            "start_time": self.start_time,
        }
        for name in ("frames", "times", "frame_numbers", "images"):
            if getattr(self, name) is not None:
                values[name] = getattr(self, name).ravel().tolist()
        if self.names:
            values["names"] = _packed(self.names)
        if self.source:
            source = self.source
            values["source"] = _packed([source.format, str(source.path), source.axes, source.content])
        _store(obj, values)

    @classmethod
    def of(cls, obj: Object) -> Self | None:
        stored = _stored(obj)
        if not stored:
            return None
        arrays = {name: np.array(value) for name, value in stored.items() if isinstance(value, list)}
        try:
            source = None
            if "source" in stored:
                format, path, axes, content = _unpacked(stored["source"])
                source = TrackSource(format, Path(path), cast(CameraAxes, axes), content)
            return cls(
                FileWorld(cast(Direction, stored["up"]), arrays["origin"], bool(stored.get("body_z_down"))),
                arrays["frames"],
                bool(stored["camera"]),
                bool(stored["has_locations"]),
                arrays.get("times"),
                cast(float, stored["start_time"]),
                arrays.get("frame_numbers"),
                _unpacked(stored["names"]) if "names" in stored else None,
                arrays["images"].reshape(-1, 3) if "images" in arrays else None,
                source,
            )
        except (KeyError, AttributeError, ValueError):  # It was edited, or went through another format.
            return None


def has_track(obj: Object) -> bool:
    return _PROPERTY in cast(Mapping[str, object], obj)


def _packed(texts: Sequence[str]) -> bytes:
    """As bytes, joined by NUL, the one character that no name can hold."""
    return "\0".join(texts).encode(errors="surrogatepass")


def _unpacked(packed: object) -> list[str]:
    return cast(bytes, packed).decode(errors="surrogatepass").split("\0")


def _stored(obj: Object) -> dict[str, object] | None:
    to_dict = getattr(cast(Mapping[str, object], obj).get(_PROPERTY), "to_dict", None)
    return to_dict() if to_dict else None


def _store(obj: Object, values: Mapping[str, object] | None) -> None:
    if has_track(obj):
        del obj[_PROPERTY]
    if values is not None:
        obj[_PROPERTY] = values
