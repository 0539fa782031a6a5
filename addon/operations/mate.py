"""Mate and Lay Flat: one rotation and one move put a feature of an assembly on another, or on the floor."""

import numpy as np

from ..core import alignment
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.quaternion import Quaternion
from ..core.report import Report, no_progress
from ..core.rigid import RigidTransform
from ..core.steps import as_vector
from ..pick.features import z_axis
from ..pick.mating import Seating as Seating
from ..scene.run import transaction
from ..scene.settings import Request, Scope
from ..scene.targets.base import Selection
from ..scene.targets.selection import transformable
from .transforms import rotate_transforms

_DOWN = np.array([0.0, 0.0, -1.0])


def mate(
    selection: Selection, source: RigidTransform, target: RigidTransform, seating: Seating, scope: Scope
) -> Report:
    rotation, end = seating.motion(source, target)
    return _place(selection, rotation, source.location, end, scope)


def lay_flat(selection: Selection, face: RigidTransform, drop: bool, scope: Scope) -> Report:
    rotation = alignment.smallest_rotation(z_axis(face), _DOWN)
    end = face.location * [1, 1, 0] if drop else face.location
    return _place(selection, rotation, face.location, end, scope)


def _place(selection: Selection, rotation: Quaternion, start: Array, end: Array, scope: Scope) -> Report:
    """Rotate the items about the point `start`, and move that point to `end`."""
    with transaction(selection):
        targets = transformable(selection, "Mate")
        root = int(targets.hierarchy.level.argmin())  # This one gets round numbers where it can.
        steps = alignment.tidy_steps(rotation, Quaternion(targets.orientations()[root]))
        arm = steps.quaternion().rotate(targets.origins()[root] - start)
        origin = alignment.tidy_point(end + arm, reach=float(np.abs([start, end, arm]).max()))
        move = as_vector(origin - arm - start)
        request = Request(steps, pivot="POINT", point=as_vector(start), scope=scope, move=move)
        report = rotate_transforms(selection, request, no_progress).report()
        if len(selection.items) > 1:
            _require_whole(report)
        return report


def _require_whole(report: Report) -> None:
    """An assembly that left a part behind would be torn apart."""
    for remark in report.skipped + [it for it in report.warnings if it.code == "location-held"]:
        fact = remark.reason.replace(", so it rotated about its own origin", "")
        raise ExactRotateError(f"'{remark.name}' cannot move with the rest, so nothing was moved: {fact}")
