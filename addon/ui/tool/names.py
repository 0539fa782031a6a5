"""The tools' identifiers, and which of them is in use."""

from bpy.types import Context

HINGE = "exact_rotate.hinge_tool"
MATE = "exact_rotate.mate_tool"
LAY_FLAT = "exact_rotate.lay_flat_tool"
ALL = (HINGE, MATE, LAY_FLAT)


def active(context: Context) -> str:
    """Empty unless it is one of ours."""
    if context.mode != "OBJECT" or context.workspace is None:
        return ""
    tool = context.workspace.tools.from_space_view3d_mode("OBJECT", create=False)
    return tool.idname if tool and tool.idname in ALL else ""
