"""What Import Track and Export Track share."""

from typing import Annotated

from bpy.props import StringProperty
from bpy.types import Context

from ...core.report import Report
from ...scene.data.items import present
from ..fields import HIDDEN
from .base import Operation, Status

# As in `files.tracks`, which is too large to import at every start of Blender.
FORMATS = {"tum": "TUM", "kitti": "KITTI", "csv": "CSV", "colmap": "COLMAP", "nerf": "NeRF (transforms.json)"}
SUFFIXES = (".txt", ".csv", ".tsv", ".json", ".bin", ".tum", ".kitti")
MENU_LABEL = "Pose Track (TUM, KITTI, COLMAP, NeRF, CSV)"


class OnTrackFile(Operation):
    modes = ("OBJECT",)

    filepath: Annotated[
        str,
        StringProperty(name="File Path", description="The track's file", subtype="FILE_PATH", options=HIDDEN),
    ]
    filter_glob: Annotated[str, StringProperty(default=";".join(f"*{it}" for it in SUFFIXES), options=HIDDEN)]

    def browse(self, context: Context) -> Status:
        present(context.window_manager).fileselect_add(self)
        return {"RUNNING_MODAL"}


def first_note(report: Report) -> str:
    """How the file was read, or what was sampled. The status bar has room for that one alone."""
    more = len(report.notes) - 1
    return report.notes[0].reason + (f" (and {more} more in the Info editor)" if more else "")
