"""Pieces that several panels draw."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import blf
import bpy

_MOST_LINES = 8

text_size: Any = blf.dimensions  # The type stubs have it return nothing.


class Panel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Exact Rotate"


class Subpanel(Panel):
    bl_parent_id = "EXACT_ROTATE_PT_main"


CLOSED: Any = {"DEFAULT_CLOSED"}


def form(layout: Any) -> Any:
    """A column with labels on the left, as in Blender's own panels."""
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    return column


def width(context: Any) -> float:
    """The room in a panel of the sidebar, in pixels at an interface scale of one."""
    region = context.region
    return float(region.width / (context.preferences.system.ui_scale or 1)) - 62 if region else 218


def paragraph(
    layout: Any, context: Any, text: str, icon: str = "NONE", alert: bool = False, margin: int = 0
) -> None:
    """Blender cuts a long label short, so break it into lines that fit."""
    column = layout.column(align=True)
    column.alert, column.scale_y = alert, 0.8
    blf.size(0, context.preferences.ui_styles[0].widget.points)
    room = width(context) - margin - (0 if icon == "NONE" else 28)
    for number, line in zip(range(_MOST_LINES), _lines(text[:1000], room), strict=False):
        column.label(text=line, translate=False, icon=icon if icon == "NONE" or not number else "BLANK1")


def _lines(text: str, room: float) -> Iterator[str]:
    line = ""
    for word in text.split():
        longer = f"{line} {word}".lstrip()
        if line and text_size(0, longer)[0] > room:
            yield line
            longer = word
        line = longer
    yield line


def number(value: float, decimals: int) -> str:
    if abs(value) >= 1e4:
        return f"{value:.1e}"
    return f"{round(float(value), decimals) + 0.0:.{decimals}f}"


def angle(context: Any, degrees: float, decimals: int = 3) -> str:
    """In the scene's unit."""
    if context.scene.unit_settings.system_rotation == "RADIANS":
        return f"{round(math.radians(degrees), decimals + 1) + 0.0:g} rad"
    return f"{round(degrees, decimals) + 0.0:.9g}°"


def table(layout: Any, rows: Sequence[Sequence[str]], heads: str = "") -> None:
    """Columns of equal width, aligned on the right."""
    box = layout.box().column(align=True)
    box.scale_y = 0.8
    for cells in [heads, *rows] if heads else rows:
        split = box.split(align=True)
        split.active = cells is not heads
        for text in cells:
            cell = split.row()
            cell.alignment = "RIGHT"
            cell.label(text=text, translate=False)
