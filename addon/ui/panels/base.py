"""Where the panels appear."""

from typing import Literal

import bpy

from ..stubs import HasLayout

CLOSED: set[Literal["DEFAULT_CLOSED", "HIDE_HEADER", "INSTANCED", "HEADER_LAYOUT_EXPAND"]] = {
    "DEFAULT_CLOSED"
}


class Panel(HasLayout, bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Exact Rotate"


class Subpanel(Panel):
    bl_parent_id = "EXACT_ROTATE_PT_main"
