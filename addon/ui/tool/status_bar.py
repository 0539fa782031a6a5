"""Shows the keys of a running tool in the status bar."""

from collections.abc import Sequence

from bpy.types import Context

from ...scene.data.items import present
from ..stubs import HasLayout


def show(context: Context, keys: Sequence[tuple[Sequence[str], str]]) -> None:
    """Each entry has the icons of its keys, and what they do."""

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


def clear(context: Context) -> None:
    if context.workspace:
        context.workspace.status_text_set(None)
