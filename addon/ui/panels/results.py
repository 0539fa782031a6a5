"""The subpanels that show the rotation as numbers."""

from collections.abc import Iterable

from bpy.types import Context, UILayout

from ...core.errors import ExactRotateError
from ...core.quaternion import Quaternion
from .. import settings
from ..text import angle, number
from .base import CLOSED, Subpanel
from .widgets import is_narrow, table, width

_DIGIT_WIDTH = 6.6


def _rotation(layout: UILayout, context: Context) -> Quaternion | None:
    try:
        return settings.of(context).shown().quaternion()
    except ExactRotateError:
        layout.label(text="Correct the steps first")
        return None


def _numbers(context: Context, values: Iterable[float]) -> list[str]:
    """With as many decimals as four columns have room for, or three in a narrow sidebar."""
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
        from ...scene.query.picking import active_item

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


CLASSES = (EXACT_ROTATE_PT_result, EXACT_ROTATE_PT_details)
