"""Square Up: finds the axes of each part's shape, and lines the part or its own axes up with them."""

import numpy as np

from ...core.quaternion import Quaternion
from ...core.report import CHECK_RESULT, Cause, Remark, Report, add_remarks
from ...core.shape import part_axes
from ...core.shape.normals import Normals
from ...core.shape.part_axes import PartAxes
from ..query import surface
from ..settings import Request
from ..targets.base import Selection
from ..targets.objects import Objects
from ..targets.selection import require_objects
from ..targets.transformable import NOT_FINITE
from .by_level import levels, rotate_each
from .transaction import transaction

_NO_GEOMETRY = Cause(
    "unsupported-data", "neither it nor its children have geometry to find axes in; leave it out"
)
_NO_AXES = Cause(
    "no-direction",
    "its shape has no flat sides, and is about as wide in every direction; use Lay Flat on one of its faces",
)
_PRINCIPAL = Cause(
    "poor-fit", f"little of its surface is flat or square, so its length and width were used; {CHECK_RESULT}"
)


def square_up(selection: Selection, request: Request) -> Report:
    require_objects(selection, "Square Up")
    report, fits = Report(), []
    with transaction(selection):
        # Under Origin Only no child moves, and the users of one mesh must change together.
        for level in [selection] if request.affect == "ORIGIN" else levels(Objects(selection)):
            targets, rotations = Objects(level), {}
            for row, orientation in enumerate(Quaternion(targets.orientations())):
                frame = orientation if request.affect == "ORIGIN" else Quaternion.identity()
                found = _axes(targets, row, frame)
                if isinstance(found, Cause):
                    report.skipped.append(Remark(targets.names[row], *found))
                    continue
                squaring = frame @ found.squaring() @ frame.conjugate()
                rotations[row] = squaring.conjugate() if request.affect == "ORIGIN" else squaring
                fits.append(Remark(targets.names[row], *_fit(found)))
            rotate_each(targets, rotations, request, report)
    turned = set(report.turned)
    add_remarks(report, [fit for fit in fits if fit.name in turned])
    return report


def _axes(targets: Objects, row: int, frame: Quaternion) -> PartAxes | Cause:
    """In the coordinates of the frame."""
    points, area_vectors = surface.of_part(targets.items[row], targets.scene, targets.view_layer)
    if not len(points):
        return _NO_GEOMETRY
    if not targets.finite[row]:
        return NOT_FINITE
    if not np.isfinite(points).all():
        return Cause("not-finite", "its geometry holds NaN or infinity; correct or delete those vertices")
    axes = frame.to_matrix(3)
    return part_axes.find(points @ axes, Normals.of_area_vectors(area_vectors @ axes)) or _NO_AXES


def _fit(found: PartAxes) -> Cause:
    if found.fit is None:
        return _PRINCIPAL
    degrees = np.degrees(found.fit.scatter)
    closeness = "exactly" if degrees < 0.005 else f"give or take {degrees:.2g}°"
    roundness = "" if len(found.headings) else "; it is round, so only that axis was lined up"
    share = f"{found.fit.share:.0%} of its surface runs along or across its main axis, {closeness}{roundness}"
    return Cause("fit", share) if found.fit.is_good else Cause("poor-fit", f"only {share}; {CHECK_RESULT}")
