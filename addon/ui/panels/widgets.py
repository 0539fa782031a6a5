"""What the panels share: where they appear, paragraphs and tables, and the buttons for Apply."""

from collections.abc import Iterator, Sequence
from typing import ClassVar, Literal, cast

import blf
import bpy
from bpy.types import Context, EnumProperty, UILayout

from ...scene.data.items import present
from ..settings import Settings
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
    modes: ClassVar[tuple[str, ...]] = ()  # the values of `context.mode` in which it shows; none for all

    @classmethod
    def poll(cls, context: Context) -> bool:
        return not cls.modes or context.mode in cls.modes


def is_available(operator: str) -> bool:
    """A button that does not apply to the mode is left out, and not greyed."""
    return bool(getattr(bpy.ops.exact_rotate, operator).poll())  # type: ignore[attr-defined]


def following_menu(layout: UILayout, context: Context, panel: Settings, name: str) -> None:
    """The menu of Space, Pivot or Affect. It shows the choice that counts, also if that is the header's."""
    value = str(panel.chosen(name, context.mode))
    label, icon = UILayout.enum_item_name(panel, name, value), _icon(panel, name, value)
    if value == "HEADER":
        slot = present(context.scene).transform_orientation_slots[0]
        label = slot.custom_orientation.name if slot.custom_orientation else slot.type.title()
        icon = "OBJECT_ORIGIN" if slot.custom_orientation else f"ORIENTATION_{slot.type}"
    text = f"{label} (Header)" if getattr(panel, name) == "HEADER" else label
    layout.prop_menu_enum(panel, name, text=text, icon=icon)  # type: ignore[arg-type]


def _icon(panel: Settings, name: str, value: str) -> str:
    return str(cast(EnumProperty, panel.bl_rna.properties[name]).enum_items[value].icon)


def placing_buttons(layout: UILayout, context: Context) -> None:
    """Mate and Lay Flat use the selected faces in Edit Mode. In Object Mode, they start their tools."""
    for name, text, tool in (("mate", "Mate", state.MATE), ("lay_flat", "Lay Flat", state.LAY_FLAT)):
        if context.mode == "OBJECT":
            in_use = state.active(context) == tool
            layout.operator("exact_rotate.toggle_tool", text=text, depress=in_use).tool = tool
        elif is_available(name):
            layout.operator(f"exact_rotate.{name}")


def apply_button(layout: UILayout, text: str, invert: bool = False, dialog: bool = False) -> None:
    """As with Blender's Rotate, the button follows X-Mirror, while a script has to ask for that."""
    arguments = layout.operator("exact_rotate.apply", text=text)
    arguments.mirror = True
    if invert:
        arguments.invert = True
    if dialog:
        arguments.dialog = True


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
