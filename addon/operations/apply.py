"""Apply: chooses the operation that rotates this kind of selection as the request asks."""

from functools import partial

from ..core.errors import ExactRotateError
from ..core.report import Progress, Report
from ..scene.settings import Request
from ..scene.targets.base import Selection
from .blender_rotate import rotate_points
from .data_only import rotate_data
from .edit_mode import rotate_edit_bones, rotate_vertices
from .mirror_edit_mode import rotate_mirrored_edit_bones, rotate_mirrored_vertices
from .mirror_pose import rotate_mirrored_pose
from .origin_only import rotate_origins
from .rest_pose import rotate_axes
from .rest_pose.edit_bones import unless_clips_break
from .transforms import rotate_transforms


def apply(selection: Selection, request: Request, progress: Progress) -> Report:
    if selection.kind == "edit bones" and request.scope == "ANIMATION":
        return unless_clips_break(selection, partial(_rotate, selection, request, progress))
    return _rotate(selection, request, progress)


def _rotate(selection: Selection, request: Request, progress: Progress) -> Report:
    if any(request.move) and selection.kind not in ("objects", "pose bones"):
        raise ExactRotateError(
            f"a move works on objects and pose bones, not on {selection.kind}: set Move to zero"
        )
    if request.proportional_size and selection.kind not in ("vertices", "control points"):
        raise ExactRotateError(
            f"proportional editing works on points, not on {selection.kind}: set its size to zero"
        )
    match selection.kind, request.affect:
        case "control points", "OBJECT":
            return rotate_points(selection, request)
        case "vertices", "OBJECT" if request.proportional_size:
            return rotate_points(selection, request)
        case "pose bones", "OBJECT" if request.mirror:
            return rotate_mirrored_pose(selection, request, progress)
        case "vertices", "OBJECT" if request.mirror:
            return rotate_mirrored_vertices(selection, request)
        case "edit bones", "OBJECT" if request.mirror:
            return rotate_mirrored_edit_bones(selection, request)
        case "objects" | "pose bones", "OBJECT":
            return rotate_transforms(selection, request, progress).report()
        case "objects", "DATA":
            return rotate_data(selection, request)
        case "objects", "ORIGIN":
            return rotate_origins(selection, request, progress).report()
        case "pose bones", "ORIGIN":
            return rotate_axes(selection, request, progress)
        case "pose bones", "DATA":
            raise ExactRotateError(
                "Data Only works on objects, not on pose bones: set Affect to Object or Origin Only"
            )
        case "vertices", "OBJECT":
            return rotate_vertices(selection, request)
        case "edit bones", "OBJECT":
            return rotate_edit_bones(selection, request)
    raise ExactRotateError(
        f"Data Only and Origin Only work on objects, not on {selection.kind}: set Affect to Object"
    )
