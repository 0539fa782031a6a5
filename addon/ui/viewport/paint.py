"""Draws lines and triangles in the 3D Viewport at the interface's scale, and asks it to draw itself again."""

import bpy
import numpy as np
from bpy.types import Context
from gpu_extras.batch import batch_for_shader

from ...core.arrays import Array
from ...scene.data.items import present
from ..stubs import builtin_shader, viewport_rectangle

_RADIUS = 85  # of a dial, in pixels at an interface scale of one
_OUTLINE = (0.0, 0.0, 0.0, 0.55)


def dial_radius(context: Context, point: Array) -> float:
    """The length in the world that a dial's radius has at a point; not positive behind the viewer."""
    view, region = present(context.region_data), present(context.region)
    depth = np.array(view.perspective_matrix[3]) @ [*point, 1.0]
    pixels = _RADIUS * present(context.preferences).system.ui_scale
    return float(pixels * 2 * depth / (abs(view.window_matrix[1][1]) * region.height))


def paint(points: Array, colour: tuple[float, ...], width: float = 1.0, outlined: bool = False) -> None:
    """Lines (n, 2, 3), or triangles (n, 3, 3). An outline keeps a bright line clear on a bright surface."""
    if not len(points):
        return
    if outlined:
        paint(points, _OUTLINE, width + 2)
    kind = "LINES" if points.shape[1] == 2 else "TRIS"
    shader = builtin_shader("POLYLINE_UNIFORM_COLOR" if kind == "LINES" else "UNIFORM_COLOR")
    shader.bind()
    if kind == "LINES":
        shader.uniform_float("viewportSize", viewport_rectangle()[2:])
        shader.uniform_float("lineWidth", width * present(bpy.context.preferences).system.ui_scale)
    shader.uniform_float("color", colour)
    positions = np.ascontiguousarray(np.clip(points, -1e30, 1e30).reshape(-1, 3), dtype=np.float32)
    batch_for_shader(shader, kind, {"pos": positions}).draw(shader)


def redraw(context: Context) -> None:
    for window in present(context.window_manager).windows:
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()
