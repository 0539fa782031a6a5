"""Between a pinhole lens in pixels and a Blender camera. Many lenses are the rows of `lens_rows`."""

from collections.abc import Sequence

import numpy as np
from bpy.types import Camera, Scene

from ...core.arrays import Array
from ...core.track import Lens
from .bulk import as_typed

_SENSOR_FITS = ("AUTO", "HORIZONTAL", "VERTICAL")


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
    sizes = [
        size * render.resolution_percentage // 100 for size in (render.resolution_x, render.resolution_y)
    ]
    return np.array(
        [*np.maximum(sizes, 1), as_typed(render.pixel_aspect_y) / as_typed(render.pixel_aspect_x)]
    )


def camera_settings(camera: Camera) -> tuple[float, ...]:
    """What `lens_of` needs of a camera, as numbers."""
    fit = _SENSOR_FITS.index(camera.sensor_fit)
    return fit, camera.lens, camera.sensor_width, camera.sensor_height, camera.shift_x, camera.shift_y


def lens_of(settings: Sequence[float], width: float, height: float, aspect: float) -> Lens:
    """Of a perspective camera with any sensor fit, for an image."""
    fit_index, focal_length, sensor_width, sensor_height, shift_x, shift_y = settings
    fit = _SENSOR_FITS[int(fit_index)]
    is_horizontal = fit == "HORIZONTAL" or (fit == "AUTO" and width >= height * aspect)
    fitted_pixels = width if is_horizontal else height * aspect
    fx = fitted_pixels * focal_length / (sensor_height if fit == "VERTICAL" else sensor_width)
    cx = width / 2 - shift_x * fitted_pixels
    cy = height / 2 + shift_y * fitted_pixels / aspect
    return Lens(fx, fx / aspect, cx, cy, int(width), int(height))
