"""What the tools are in the middle of. It is no part of the file or of the undo history."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...core.steps import Step

if TYPE_CHECKING:
    from ...scene.query.under_mouse import Feature


@dataclass
class ToolState:
    hovered: "Feature | None" = None
    on_dial: bool = False  # whether the mouse is over the dial
    first_click: "Feature | None" = None  # the part that Mate will move
    dragged: Step | None = None
    has_searched: bool = False  # whether the search under the mouse is loaded, and may have cached meshes


now = ToolState()


def forget_hover() -> None:
    now.hovered, now.on_dial = None, False
