"""Draws the preview's ghost and dials in the 3D View, in the theme's colours and at the interface's scale."""

from typing import cast

import blf
import bpy
import gpu
import numpy as np
from bpy.types import Context, SpaceView3D
from bpy_extras.view3d_utils import location_3d_to_region_2d
from gpu_extras.batch import batch_for_shader

from ...core.arrays import Array
from ...scene.data.items import present
from ..settings import preview
from ..stubs import builtin_shader, text_size, viewport_rectangle
from ..text import angle
from . import cache
from .cache import Drawing

_RADIUS = 85  # of the first arc, in pixels at an interface scale of one

_handles: list[object] = []


def overlays_shown(context: Context) -> bool:
    return cast(SpaceView3D, context.space_data).overlay.show_overlays


def _drawing(context: Context) -> Drawing | None:
    if preview.of(context).show and overlays_shown(context):
        return cache.current(context)
    return None


def _unit(context: Context, drawing: Drawing, point: Array) -> float:
    """The length in the world that a dial's radius has at a point; not positive behind the viewer."""
    view, region = present(context.region_data), present(context.region)
    depth = np.array(view.perspective_matrix[3]) @ [*point, 1.0]
    pixels = _RADIUS * present(context.preferences).system.ui_scale * (1 if len(drawing.dials) == 1 else 0.55)
    return float(pixels * 2 * depth / (abs(view.window_matrix[1][1]) * region.height))


def _paint(points: Array, colour: tuple[float, ...], width: float) -> None:
    if not len(points):
        return
    kind = "LINES" if points.shape[1] == 2 else "TRIS"
    shader = builtin_shader("POLYLINE_UNIFORM_COLOR" if kind == "LINES" else "UNIFORM_COLOR")
    shader.bind()
    if kind == "LINES":
        shader.uniform_float("viewportSize", viewport_rectangle()[2:])
        shader.uniform_float("lineWidth", width)
    shader.uniform_float("color", colour)
    positions = np.ascontiguousarray(np.clip(points, -1e30, 1e30).reshape(-1, 3), dtype=np.float32)
    batch_for_shader(shader, kind, {"pos": positions}).draw(shader)


def _draw_lines() -> None:
    context = bpy.context
    if (drawing := _drawing(context)) is None:
        return
    preferences = present(context.preferences)
    theme, scale = preferences.themes[0].user_interface, preferences.system.ui_scale
    ghost_width = 1.5 if len(drawing.ghost_lines) < 200 else 0.8
    gpu.state.blend_set("ALPHA")
    try:
        # Faint all over and strong where nothing is in front, so that it reads as a solid.
        for test, alpha in (("NONE", 0.2), ("LESS_EQUAL", 0.7)):
            gpu.state.depth_test_set(test)
            _paint(drawing.ghost_lines, (*theme.gizmo_secondary[:], alpha), ghost_width * scale)
        gpu.state.depth_test_set("NONE")
        for dial in drawing.dials:
            if (unit := _unit(context, drawing, dial.pivot)) <= 0:
                continue
            for points, name, opacity, width in dial.strokes:
                colour = getattr(theme, f"axis_{name}" if name else "gizmo_primary")
                _paint(dial.pivot + points * unit, (*colour[:3], opacity), width * scale)
    finally:
        gpu.state.blend_set("NONE")
        gpu.state.depth_test_set("NONE")


def _draw_labels() -> None:
    context = bpy.context
    if (drawing := _drawing(context)) is None or not drawing.dials:
        return
    preferences, dial = present(context.preferences), drawing.dials[0]
    text_colour = preferences.themes[0].view_3d.space.text_hi
    shade = 0.0 if text_colour.v > 0.5 else 1.0
    blf.size(0, 1.1 * preferences.ui_styles[0].widget.points * preferences.system.ui_scale)
    blf.color(0, text_colour.r, text_colour.g, text_colour.b, 1.0)
    blf.enable(0, blf.SHADOW)
    blf.shadow(0, 6, shade, shade, shade, 0.8)  # Level 6 is an outline.
    blf.shadow_offset(0, 0, 0)
    unit = _unit(context, drawing, dial.pivot)
    region, view = present(context.region), present(context.region_data)
    boxes = []
    for label in dial.labels if unit > 0 else ():
        point = (dial.pivot + label.place * unit).tolist()
        if (place := location_3d_to_region_2d(region, view, point)) is not None:
            number = f"{label.step + 1}:  " if label.step or dial.labels[1:] else ""
            text = number + angle(context, label.degrees, 2)
            boxes.append((place.y, place.x - text_size(0, text)[0] / 2, text))
    height, ceiling = 1.6 * text_size(0, "0")[1], float("inf")
    for y, x, text in sorted(boxes, reverse=True):
        ceiling = min(y, ceiling - height)  # Each label on a line of its own.
        blf.position(0, x, ceiling - height / 3, 0)
        blf.draw(0, text)
    blf.disable(0, blf.SHADOW)


def register() -> None:
    add = SpaceView3D.draw_handler_add
    _handles[:] = add(_draw_lines, (), "WINDOW", "POST_VIEW"), add(_draw_labels, (), "WINDOW", "POST_PIXEL")


def unregister() -> None:
    while _handles:
        SpaceView3D.draw_handler_remove(_handles.pop(), "WINDOW")
