"""The subpanels of the sidebar. They appear in the order of `CLASSES`."""

from collections.abc import Iterable

from bpy.types import Context, UILayout

from ...core.errors import ExactRotateError
from ...core.quaternion import Quaternion
from .. import settings
from ..forms import draw_paste_options, draw_timing, form
from ..settings import Settings, clipboard, preview
from ..text import angle, number, sentence
from ..tool import state
from ..viewport import cache
from ..viewport.dials import step_at
from ..viewport.overlay import overlays_shown
from .widgets import CLOSED, Subpanel, is_narrow, paragraph, table, tool_button, width

_DIGIT_WIDTH = 6.6  # in pixels


class EXACT_ROTATE_PT_preview(Subpanel):
    bl_label = "Preview"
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


class EXACT_ROTATE_PT_result(Subpanel):
    bl_label = "Result"

    def draw(self, context: Context) -> None:
        layout = self.layout
        rotation = _rotation(layout, context)
        if rotation is None:
            return
        column = layout.column(align=True)
        column.label(text="Quaternion")
        wxyz, matrix = _numbers(context, rotation.wxyz), rotation.to_matrix()
        if is_narrow(context):
            table(column, list(zip("WXYZ", wxyz, strict=True)))
            matrix = matrix[:3, :3]
        else:
            table(column, [wxyz], heads="WXYZ")
        column.separator()
        column.label(text="Matrix")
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
        try:
            table(column, [_numbers(context, rotation.rotate(panel.test_point[:]))])
        except ExactRotateError:
            column.label(text="Enter a finite point", icon="ERROR")


def draw_radial_copies(layout: UILayout, panel: Settings) -> None:
    row = layout.row()
    row.prop(panel, "count")
    row.prop(panel, "fill")
    arguments = layout.operator("exact_rotate.radial_copies", icon="MOD_ARRAY")
    arguments.count, arguments.fill = panel.count, panel.fill


class EXACT_ROTATE_PT_jobs(Subpanel):
    bl_label = "Place and Copy"
    bl_options = CLOSED

    def draw(self, context: Context) -> None:
        layout = self.layout
        column = layout.column(align=True)
        for name, tool in (("mate", state.MATE), ("lay_flat", state.LAY_FLAT)):
            row = column.row(align=True)
            row.operator(f"exact_rotate.{name}")
            tool_button(row, context, tool)
        row = column.row(align=True)
        row.operator("exact_rotate.square_up", text="Square Up")
        row.operator("exact_rotate.aim", text="Aim")
        draw_radial_copies(layout, settings.of(context))


class EXACT_ROTATE_PT_options(Subpanel):
    bl_label = "Options"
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
        column = form(layout)
        for name, is_offered in panel.availability(context.mode).items():
            if is_offered:
                column.prop(panel, name)
        row = layout.row(align=True)
        row.operator("exact_rotate.set_orientation", text="Set Orientation")
        row.prop(panel, "use_location", text="", icon="CON_LOCLIKE")
        if panel.use_location:
            form(layout).prop(panel, "location")


class EXACT_ROTATE_PT_animate(Subpanel):
    bl_label = "Animation"
    bl_options = CLOSED

    def draw(self, context: Context) -> None:
        layout, panel = self.layout, settings.of(context)
        draw_timing(form(layout), panel)
        layout.operator("exact_rotate.animate", text="Animate", icon="ANIM")
        row = layout.row(align=True)
        for shape in ("BALL", "WHEEL"):
            roll = row.operator("exact_rotate.animate_roll", text=f"Roll {shape.title()}")
            roll.shape, roll.frame_start, roll.frame_end = shape, panel.frame_start, panel.frame_end
        layout.separator()
        row = layout.row(align=True)
        row.operator("exact_rotate.repair_flips", text="Repair Flips")
        row.operator("exact_rotate.repair_flips", text="Euler Too").euler = True
        layout.operator_menu_enum("exact_rotate.convert_rotation_mode", "mode", text="Convert Rotation Mode")


class EXACT_ROTATE_PT_bake(Subpanel):
    bl_label = "Bake Transform"
    bl_options = CLOSED

    def draw(self, context: Context) -> None:
        column = self.layout.column(align=True)
        column.operator("exact_rotate.bake_transform", text="Bake Rotation")
        column.operator("exact_rotate.bake_transform", text="Bake Rotation and Scale").scale = True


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
    EXACT_ROTATE_PT_bake,
    EXACT_ROTATE_PT_exchange,
)
