"""The rows that say where the axis and the pivot came from, and that load an object's hinge."""

from bpy.types import Context, UILayout

from .. import hinges
from ..settings import Settings
from ..settings import hinge as kept_hinge
from ..settings.hinge import HingeSettings
from .widgets import paragraph


def draw_hinge(layout: UILayout, context: Context, panel: Settings) -> None:
    axis, pivot = hinges.sources(panel)
    moved = hinges.has_moved(context)
    if axis or pivot:
        row = layout.row()
        words = _words(axis, pivot) + (f". {moved.name} has moved since" if moved else "")
        paragraph(row, context, words, "ERROR" if moved else "LINKED", margin=20)
        row.operator("exact_rotate.unlink_hinge", text="", icon="X", emboss=False)
    for obj in dict.fromkeys([moved, context.active_object]):
        if obj and (kept := kept_hinge.of(obj)):
            in_use = all(it and (it.owner, it.local) == (obj.name, kept.local) for it in (axis, pivot))
            if obj == moved or not in_use:
                text = f"Load Hinge of {obj.name}"
                layout.operator("exact_rotate.load_hinge", text=text, translate=False).object = obj.name


def _words(axis: HingeSettings | None, pivot: HingeSettings | None) -> str:
    if axis and pivot and axis.words == pivot.words:
        return f"Axis and pivot from {axis.words}"
    return ". ".join(f"{name} from {it.words}" for name, it in (("Axis", axis), ("Pivot", pivot)) if it)
