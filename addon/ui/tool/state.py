"""The active viewport tool, its state between events, and its key hints in the status bar.

None of this is saved with the file or restored by undo.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bpy.types import Context

from ...core.arrays import Array
from ...core.steps import Step
from ...scene.data.items import present
from ...scene.targets.selection import SELECTABLE
from ..stubs import HasLayout

if TYPE_CHECKING:
    from ...pick.under_mouse import Feature


HINGE = "exact_rotate.hinge_tool"
MATE = "exact_rotate.mate_tool"
LAY_FLAT = "exact_rotate.lay_flat_tool"
ALL = (HINGE, MATE, LAY_FLAT)


def active(context: Context) -> str:
    """The id of the active tool, or an empty string if it is not one of ours."""
    if context.mode not in SELECTABLE or context.workspace is None:
        return ""
    tool = context.workspace.tools.from_space_view3d_mode(context.mode, create=False)
    return tool.idname if tool and tool.idname in ALL else ""


@dataclass
class ToolState:
    hovered: "Feature | None" = None
    on_dial: bool = False  # whether the mouse is over the dial
    first_click: "Feature | None" = None  # the part that Mate will move
    seated: Array | None = None  # the lines of that part, where the second click would put it
    dragged: Step | None = None
    has_searched: bool = False  # whether the search under the mouse is loaded, and may have cached meshes


now = ToolState()


def forget_hover() -> None:
    now.hovered, now.on_dial = None, False


def show_key_hints(context: Context, keys: Sequence[tuple[Sequence[str], str]]) -> None:
    """Show hints in the status bar. Each has the icons of its keys, and what they do."""

    def draw(header: HasLayout, context: Context) -> None:
        for icons, text in keys:
            row = header.layout.row(align=True)
            for icon in icons:
                row.label(icon=icon)  # type: ignore[arg-type]
                # These icons are wider than their place, from Blender 4.3 on.
                row.separator(factor=1.5 if icon in ("EVENT_ESC", "EVENT_CTRL") else 0)
            row.label(text=text)
            header.layout.separator()

    present(context.workspace).status_text_set(draw)


def clear_key_hints(context: Context) -> None:
    if context.workspace:
        context.workspace.status_text_set(None)
