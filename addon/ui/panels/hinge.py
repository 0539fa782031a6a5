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
        text = _sources_text(axis, pivot) + (f". {moved.name} has moved since" if moved else "")
        paragraph(row, context, text, "ERROR" if moved else "LINKED", margin=20)
        row.operator("exact_rotate.unlink_hinge", text="", icon="X", emboss=False)
    for obj in dict.fromkeys([moved, context.active_object]):
        if obj is None or kept_hinge.of(obj) is None:
            continue
        in_use = all(
            source and source.owner == obj.name and source.is_stored_on(obj) for source in (axis, pivot)
        )
        if obj == moved or not in_use:
            text = f"Load Hinge of {obj.name}"
            layout.operator("exact_rotate.load_hinge", text=text, translate=False).object = obj.name


def _sources_text(axis: HingeSettings | None, pivot: HingeSettings | None) -> str:
    if axis and pivot and axis.label == pivot.label:
        return f"Axis and pivot from {axis.label}"
    return ". ".join(f"{name} from {it.label}" for name, it in (("Axis", axis), ("Pivot", pivot)) if it)
