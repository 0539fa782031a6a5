"""The Bake Transform subpanel."""

from bpy.types import Context

from .base import CLOSED, Subpanel


class EXACT_ROTATE_PT_bake(Subpanel):
    bl_label = "Bake Transform"
    bl_options = CLOSED

    def draw(self, context: Context) -> None:
        column = self.layout.column(align=True)
        column.operator("exact_rotate.bake_transform", text="Bake Rotation")
        column.operator("exact_rotate.bake_transform", text="Bake Rotation and Scale").scale = True


CLASSES = (EXACT_ROTATE_PT_bake,)
