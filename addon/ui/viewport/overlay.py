"""Draws the preview's ghost and dials in the 3D Viewport, in the theme's colours and at the UI's scale."""

from typing import Literal, cast

import blf
import bpy
import gpu
from bpy.types import Context, SpaceView3D
from bpy_extras.view3d_utils import location_3d_to_region_2d

from ...core.arrays import Array
from ...scene.data.items import present
from ..panels.widgets import Panel
from ..settings import preview
from ..stubs import text_size
from ..text import angle
from ..tool import state
from . import cache
from .cache import Drawing
from .paint import dial_radius, paint

_handles: list[tuple[object, Literal["WINDOW", "UI"]]] = []
# The sidebars that showed the panel's tab when they were last drawn, by their address.
_open_tabs: set[int] = set()


def overlays_shown(context: Context) -> bool:
    return cast(SpaceView3D, context.space_data).overlay.show_overlays


def _tab_is_open(context: Context) -> bool:
    sidebar = next(region for region in present(context.area).regions if region.type == "UI")
    shown = cast(SpaceView3D, context.space_data).show_region_ui
    return shown and sidebar.active_panel_category == Panel.bl_category


def _notice_tab() -> None:
    """Redraw the viewport when our tab opens or closes, since Blender then redraws only the sidebar."""
    context = bpy.context
    sidebar = present(context.region).as_pointer()
    if _tab_is_open(context) != (sidebar in _open_tabs):
        _open_tabs.symmetric_difference_update({sidebar})
        for region in present(context.area).regions:
            if region.type == "WINDOW":
                region.tag_redraw()


def _drawing(context: Context) -> Drawing | None:
    """The preview shows the panel's steps, so it is hidden while the Mate or Lay Flat tool is in use."""
    options, tool = preview.of(context), state.active(context)
    is_in_use = _tab_is_open(context) or (options.copies and tool == state.HINGE)  # Its header has them too.
    previewed = options.show and overlays_shown(context) and is_in_use
    if state.now.dragged or (previewed and tool in ("", state.HINGE)):
        return cache.current(context)
    return None


def _unit(context: Context, drawing: Drawing, point: Array) -> float:
    return dial_radius(context, point) * (1 if len(drawing.dials) == 1 else 0.55)


def _draw_lines() -> None:
    context = bpy.context
    drawing = _drawing(context)
    if drawing is None:
        return
    theme = present(context.preferences).themes[0].user_interface
    ghost_width = 1.5 if len(drawing.ghost_lines) < 200 else 0.8
    gpu.state.blend_set("ALPHA")
    try:
        # Faint all over and strong where nothing is in front, so that it reads as a solid.
        for test, alpha in (("NONE", 0.2), ("LESS_EQUAL", 0.7)):
            gpu.state.depth_test_set(test)
            paint(drawing.ghost_lines, (*theme.gizmo_secondary[:], alpha), ghost_width)
        gpu.state.depth_test_set("NONE")
        for dial in drawing.dials:
            unit = _unit(context, drawing, dial.pivot)
            if unit <= 0:
                continue
            paint(dial.trail, (*theme.gizmo_secondary[:], 0.6), 1.5)
            for points, name, opacity, width in dial.strokes:
                colour = getattr(theme, f"axis_{name}" if name else "gizmo_primary")
                paint(dial.pivot + points * unit, (*colour[:3], opacity), width)
    finally:
        gpu.state.blend_set("NONE")
        gpu.state.depth_test_set("NONE")


def _draw_labels() -> None:
    context = bpy.context
    drawing = _drawing(context)
    if drawing is None or not drawing.dials:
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
        place = location_3d_to_region_2d(region, view, point)
        if place is not None:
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
    _handles.append((add(_draw_lines, (), "WINDOW", "POST_VIEW"), "WINDOW"))
    _handles.append((add(_draw_labels, (), "WINDOW", "POST_PIXEL"), "WINDOW"))
    _handles.append((add(_notice_tab, (), "UI", "POST_PIXEL"), "UI"))


def unregister() -> None:
    while _handles:
        SpaceView3D.draw_handler_remove(*_handles.pop())
