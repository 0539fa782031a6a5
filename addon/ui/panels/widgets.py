"""What the panels share: where they appear, paragraphs and tables, and the buttons for Apply."""

from collections.abc import Iterator, Sequence
from typing import Literal

import blf
import bpy
from bpy.types import Context, UILayout

from ...scene.data.items import present
from ..stubs import HasLayout, text_size
from ..tool import state

CLOSED: set[Literal["DEFAULT_CLOSED", "HIDE_HEADER", "INSTANCED", "HEADER_LAYOUT_EXPAND"]] = {
    "DEFAULT_CLOSED"
}

# Enough for the advice at the end of a long message, in a narrow sidebar.
_MOST_LINES = 16
_ICON_WIDTH = 28
_NARROW = 190


class Panel(HasLayout, bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Exact Rotate"


class Subpanel(Panel):
    bl_parent_id = "EXACT_ROTATE_PT_main"


def apply_button(layout: UILayout, text: str, invert: bool = False, dialog: bool = False) -> None:
    """As with Blender's Rotate, the button follows X-Mirror, while a script has to ask for that."""
    arguments = layout.operator("exact_rotate.apply", text=text)
    arguments.mirror = True
    if invert:
        arguments.invert = True
    if dialog:
        arguments.dialog = True


def tool_button(layout: UILayout, context: Context, tool: str) -> None:
    in_use = state.active(context) == tool
    layout.operator("exact_rotate.toggle_tool", text="", icon="EYEDROPPER", depress=in_use).tool = tool


def width(context: Context) -> float:
    """The room in a panel of the sidebar, in pixels at an interface scale of one."""
    region = context.region
    if not region:
        return 218
    scale = present(context.preferences).system.ui_scale or 1
    return float(region.width / scale) - 62


def is_narrow(context: Context) -> bool:
    return width(context) < _NARROW


def vector_row(layout: UILayout, context: Context) -> UILayout:
    """For three numbers: side by side, unless their digits would be cut off."""
    return layout.column(align=True) if is_narrow(context) else layout.row(align=True)


def paragraph(
    layout: UILayout,
    context: Context,
    text: str,
    icon: Literal["INFO", "ERROR", "LINKED"],
    alert: bool = False,
    margin: int = 0,
) -> None:
    """Blender cuts a long label short, so break it into lines that fit."""
    column = layout.column(align=True)
    column.alert, column.scale_y = alert, 0.8
    blf.size(0, present(context.preferences).ui_styles[0].widget.points)
    room = width(context) - margin - _ICON_WIDTH
    for number, line in zip(range(_MOST_LINES), _lines(text[:1000], room), strict=False):
        column.label(text=line, translate=False, icon="BLANK1" if number else icon)


def _lines(text: str, room: float) -> Iterator[str]:
    line = ""
    for word in text.split():
        longer = f"{line} {word}".lstrip()
        if line and text_size(0, longer)[0] > room:
            yield line
            longer = word
        line = longer
    yield line


def table(layout: UILayout, rows: Sequence[Sequence[str]], heads: str = "") -> None:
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
