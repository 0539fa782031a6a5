"""The subpanels of the sidebar. They appear in the order of `CLASSES`."""

from collections.abc import Iterable

import bpy
import numpy as np
from bpy.types import Context, UILayout

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.quaternion import Quaternion
from ...scene.targets.selection import SELECTABLE
from .. import settings
from ..fields import OBJECT_AND_POSE
from ..forms import draw_paste_options, draw_timing, form, labelled
from ..settings import Settings, clipboard, preview
from ..text import angle, number, sentence
from ..viewport import cache
from ..viewport.dials import step_at
from ..viewport.overlay import overlays_shown
from ..viewport.pause import is_paused
from .widgets import (
    CLOSED,
    Subpanel,
    following_menu,
    is_narrow,
    paragraph,
    placing_buttons,
    table,
    vector_row,
    width,
)

_DIGIT_WIDTH = 6.6  # in pixels


class EXACT_ROTATE_PT_preview(Subpanel):
    bl_label = "Preview"
    modes = tuple(SELECTABLE)
    bl_options = CLOSED

    def draw_header(self, context: Context) -> None:
        self.layout.prop(preview.of(context), "show", text="")

    def draw(self, context: Context) -> None:
        layout = self.layout
        options, label = preview.of(context), "No Steps"
        try:
            steps = settings.of(context).previewed(context.mode)
            count, done = len(steps.items), options.steps_done(steps)
            label = f"Step {step_at(done, count) + 1} of {count}" if done else "Start"
        except ExactRotateError:
            steps = None  # The main panel says why.
        layout.active = options.show
        row = layout.row(align=True)
        row.operator("exact_rotate.scrub", text="", icon="TRIA_LEFT").by = -1
        row.prop(options, "progress", text=label, slider=True)
        row.operator("exact_rotate.scrub", text="", icon="TRIA_RIGHT").by = 1
        form(layout).prop(options, "operation")
        if not (options.show and steps):
            return
        cached = cache.of(context)
        if not overlays_shown(context):
            paragraph(
                layout, context, "Switch on Show Overlays in this 3D Viewport to see the preview", "INFO"
            )
        elif is_paused(context):
            paragraph(layout, context, "The preview shows when you change a setting, or this slider", "INFO")
        elif cached.fault:
            paragraph(layout, context, sentence(cached.fault), "INFO")
        elif cached.ghost is not None and not cached.ghost.complete:
            paragraph(layout, context, "The ghost shows only part of this large selection", "INFO")


def _rotation(layout: UILayout, context: Context) -> Quaternion | None:
    try:
        return settings.of(context).shown().quaternion()
    except ExactRotateError:
        layout.label(text="Correct the steps first")
        return None


def _numbers(context: Context, values: Iterable[float]) -> list[str]:
    """Format the values with as many decimals as fit in four columns, or in three in a narrow sidebar."""
    columns = 3 if is_narrow(context) else 4
    room = width(context) / columns - 22  # in pixels, after the sign, the first digit and the point
    decimals = max(2, min(9, int(room / _DIGIT_WIDTH)))
    return [number(value, decimals) for value in values]


def _matrix(context: Context, rotation: Quaternion) -> tuple[str, Array]:
    """With its label. It has the translation that the pivot and the move give, if all items share that."""
    panel = settings.of(context)
    in_world = cache.world_transform(context, panel.shown())
    if in_world is None or not np.isfinite(in_world).all():
        return "Matrix, Without the Pivot", rotation.to_matrix()
    return "Matrix" if panel.chosen("space", context.mode) == "WORLD" else "Matrix, in the World", in_world


class EXACT_ROTATE_PT_result(Subpanel):
    bl_label = "Result"

    def draw(self, context: Context) -> None:
        layout = self.layout
        rotation = _rotation(layout, context)
        if rotation is None:
            return
        column = layout.column(align=True)
        column.label(text="Quaternion")
        wxyz, (label, matrix) = _numbers(context, rotation.wxyz), _matrix(context, rotation)
        if is_narrow(context):
            table(column, list(zip("WXYZ", wxyz, strict=True)))
        else:
            table(column, [wxyz], heads="WXYZ")
        column.separator()
        column.label(text=label)
        if is_narrow(context):
            table(column, [_numbers(context, row) for row in matrix[:3, :3]])
            column.label(text="Translation")
            table(column, [_numbers(context, matrix[:3, 3])])
        else:
            table(column, [_numbers(context, row) for row in matrix])


class EXACT_ROTATE_PT_details(Subpanel):
    bl_label = "Euler and More"
    bl_parent_id = "EXACT_ROTATE_PT_result"
    bl_options = CLOSED

    def draw(self, context: Context) -> None:
        from ...pick.picking import active_item

        layout = self.layout
        rotation = _rotation(layout, context)
        if rotation is None:
            return
        column = layout.column(align=True)
        axis, degrees = rotation.to_axis_angle(degrees=True)
        column.label(text=f"{angle(context, float(degrees), 4)} about the Axis")
        table(column, [_numbers(context, axis)], heads="XYZ")

        mode = getattr(active_item(context), "rotation_mode", "")
        order = mode if len(mode) == 3 else "XYZ"
        column.separator()
        column.label(text=f"{order} Euler")
        angles = rotation.to_euler(order, degrees=True).tolist()
        table(column, [[angle(context, value).replace(" rad", "") for value in angles]], heads="XYZ")

        panel = settings.of(context)
        column.separator()
        column.label(text="Test Point, and Where It Goes")
        column.row(align=True).prop(panel, "test_point", text="")
        point = np.array([*panel.test_point, 1.0])
        if np.isfinite(point).all():
            table(column, [_numbers(context, (_matrix(context, rotation)[1] @ point)[:3])])
        else:
            column.label(text="Enter a finite point", icon="ERROR")


def draw_radial_copies(layout: UILayout, panel: Settings) -> None:
    row = layout.row()
    row.prop(panel, "count")
    row.prop(panel, "fill")
    row, options = layout.row(align=True), preview.of(bpy.context)
    arguments = row.operator("exact_rotate.radial_copies", icon="MOD_ARRAY")
    arguments.count, arguments.fill = panel.count, panel.fill
    row.prop(options, "copies", text="", icon="HIDE_OFF" if options.copies else "HIDE_ON")


class EXACT_ROTATE_PT_jobs(Subpanel):
    bl_label = "Place and Copy"
    modes = ("OBJECT", "EDIT_MESH")
    bl_options = CLOSED

    def draw(self, context: Context) -> None:
        layout = self.layout
        placing_buttons(layout.row(align=True), context)
        if context.mode == "OBJECT":
            layout.operator("exact_rotate.make_hinge")
            draw_radial_copies(layout, settings.of(context))


class EXACT_ROTATE_PT_options(Subpanel):
    bl_label = "Options"
    modes = OBJECT_AND_POSE
    bl_options = CLOSED

    def draw_header_preset(self, context: Context) -> None:
        """Affect and Scope change what Apply does, so they stay in sight while the subpanel is closed."""
        panel = settings.of(context)
        is_offered = panel.availability(context.mode)
        changed = [
            name
            for name in ("affect", "scope")
            if is_offered[name] and not panel.is_default(name, context.mode)
        ]
        names = [
            UILayout.enum_item_name(panel, name, str(panel.chosen(name, context.mode))) for name in changed
        ]
        if names:
            self.layout.label(text=", ".join(names) + "  ")

    def draw(self, context: Context) -> None:
        layout, panel = self.layout, settings.of(context)
        column = layout.column()
        for name, is_offered in panel.availability(context.mode).items():
            if is_offered and name == "affect":
                following_menu(labelled(column, "Affect"), context, panel, name)
            elif is_offered and name == "move":
                column.label(text="Move")
                vector_row(column, context).prop(panel, name, text="")
            elif is_offered:
                labelled(column, name.title()).prop(panel, name, text="")
        row = layout.row(align=True)
        row.operator("exact_rotate.set_orientation", text="Set Orientation")
        row.prop(panel, "use_location", text="", icon="CON_LOCLIKE")
        if panel.use_location:
            form(layout).prop(panel, "location")


class EXACT_ROTATE_PT_animate(Subpanel):
    bl_label = "Animation"
    modes = OBJECT_AND_POSE
    bl_options = CLOSED

    def draw(self, context: Context) -> None:
        layout, panel = self.layout, settings.of(context)
        draw_timing(form(layout), panel)
        layout.operator("exact_rotate.animate", text="Animate", icon="ANIM")
        row = layout.row(align=True)
        for shape in ("BALL", "WHEEL"):
            roll = row.operator("exact_rotate.animate_roll", text=f"Roll {shape.title()}")
            roll.shape, roll.frame_start, roll.frame_end = shape, panel.frame_start, panel.frame_end


class EXACT_ROTATE_PT_exchange(Subpanel):
    bl_label = "Paste and Copy"
    bl_options = CLOSED

    def draw(self, context: Context) -> None:
        layout = self.layout
        options, space = clipboard.of(context), settings.of(context).absolute_space
        draw_paste_options(layout, context, options)
        layout.operator("exact_rotate.paste", text="Paste", icon="PASTEDOWN")
        column = layout.column(align=True)
        for source, label in (("RESULT", "Copy Result As"), ("ACTIVE", "Copy Active As")):
            entry = column.operator_menu_enum("exact_rotate.copy", "tool", text=label, icon="COPYDOWN")
            entry.source, entry.space = source, space
            for name in ("forward", "invert", "use_location"):
                setattr(entry, name, getattr(options, name))


CLASSES = (
    EXACT_ROTATE_PT_preview,
    EXACT_ROTATE_PT_result,
    EXACT_ROTATE_PT_details,
    EXACT_ROTATE_PT_jobs,
    EXACT_ROTATE_PT_options,
    EXACT_ROTATE_PT_animate,
    EXACT_ROTATE_PT_exchange,
)
