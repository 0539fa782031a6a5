"""The rows that both the sidebar and Adjust Last Operation draw."""

from typing import Protocol

from bpy.types import Context, UILayout

from ..scene.settings import Forward, Pivot
from .settings.clipboard import item_kind


class _HasPivot(Protocol):
    pivot: Pivot


class _HasFrameRange(Protocol):
    frame_start: int
    frame_end: int


class _HasForward(Protocol):
    forward: Forward


def form(layout: UILayout) -> UILayout:
    """A column with labels on the left, as in Blender's own panels."""
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    return column


def labelled(layout: UILayout, text: str) -> UILayout:
    """A row beside a short label, which leaves more room than a form does."""
    split = layout.split(factor=0.25, align=True)
    label = split.row()
    label.alignment = "RIGHT"
    label.label(text=text)
    return split.row(align=True)


def draw_pivot(column: UILayout, owner: _HasPivot) -> None:
    column.prop(owner, "pivot")
    if owner.pivot == "POINT":
        column.prop(owner, "point")


def draw_timing(column: UILayout, owner: _HasFrameRange) -> None:
    frames = column.column(align=True)
    frames.alert = owner.frame_end <= owner.frame_start
    frames.prop(owner, "frame_start")
    frames.prop(owner, "frame_end")
    column.prop(owner, "easing")
    column.prop(owner, "repeat")


def draw_paste_options(layout: UILayout, context: Context, options: _HasForward) -> None:
    column = form(layout)
    column.prop(options, "tool")
    column.prop(options, "forward")
    if options.forward == "AUTO":
        row = column.split(factor=0.4)
        row.active = False
        row.label()
        if item_kind(context, "AUTO") == "CAMERA":
            row.label(text="Camera Axes", icon="CAMERA_DATA")
        else:
            row.label(text="Object Axes", icon="OBJECT_DATA")
    column.prop(options, "invert")
    column.prop(options, "use_location")
