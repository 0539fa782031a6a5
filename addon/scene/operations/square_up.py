"""Square Up: finds the axes of each part's shape, and lines the part or its own axes up with them."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...core.quaternion import Quaternion
from ...core.report import CHECK_RESULT, Cause, Report
from ...core.shape import part_axes
from ...core.shape.normals import Normals
from ...core.shape.part_axes import PartAxes
from ..data.items import Item, owner_of
from ..query import surface
from ..run import transaction
from ..settings import Request
from ..targets.base import Selection
from ..targets.objects import Objects
from ..targets.selection import require_objects
from ..targets.transformable import NOT_FINITE, Transformable
from .by_level import rotate_by_level

_NO_GEOMETRY = Cause(
    "unsupported-data", "neither it nor its children have geometry to find axes in", "leave it out"
)
_NO_AXES = Cause(
    "no-direction",
    "its shape has no flat sides, and is about as wide in every direction",
    "use Lay Flat on one of its faces",
)
_PRINCIPAL = Cause(
    "poor-fit", "little of its surface is flat or square, so its length and width were used", CHECK_RESULT
)


def square_up(selection: Selection, request: Request) -> Report:
    require_objects(selection, "Square Up")
    fits: dict[Item, Cause] = {}

    def measure(level: Transformable) -> Iterator[Quaternion | Cause]:
        for row, orientation in enumerate(Quaternion(level.orientations())):
            frame = orientation if request.affect == "ORIGIN" else Quaternion.identity()
            found = _axes(level, row, frame)
            if isinstance(found, Cause):
                yield found
                continue
            fits[level.items[row]] = _fit(found)
            squaring = frame @ found.squaring() @ frame.conjugate()
            yield squaring.conjugate() if request.affect == "ORIGIN" else squaring

    with transaction(selection) as runner:
        targets = Objects(selection)
        # Under Origin Only no child moves, and the users of one mesh must change together.
        levels = [targets.rows] if request.affect == "ORIGIN" else targets.hierarchy.levels()
        outcome = runner.run(targets.names, partial(rotate_by_level, targets, levels, measure, request), [])
    outcome.remarks += [(row, fits[obj]) for row, obj in enumerate(targets.items) if obj in fits]
    return outcome.report()


def _axes(targets: Transformable, row: int, frame: Quaternion) -> PartAxes | Cause:
    """In the coordinates of the frame."""
    points, area_vectors = surface.of_part(owner_of(targets.items[row]), targets.scene, targets.view_layer)
    if not len(points):
        return _NO_GEOMETRY
    if not targets.finite[row]:
        return NOT_FINITE
    if not np.isfinite(points).all():
        return Cause("not-finite", "its geometry holds NaN or infinity", "correct or delete those vertices")
    axes = frame.to_matrix(3)
    return part_axes.find(points @ axes, Normals.of_area_vectors(area_vectors @ axes)) or _NO_AXES


def _fit(found: PartAxes) -> Cause:
    if found.fit is None:
        return _PRINCIPAL
    degrees = np.degrees(found.fit.scatter)
    closeness = "exactly" if degrees < 0.005 else f"give or take {degrees:.2g}°"
    roundness = "" if len(found.headings) else "; it is round, so only that axis was lined up"
    share = f"{found.fit.share:.0%} of its surface runs along or across its main axis, {closeness}{roundness}"
    return Cause("fit", share) if found.fit.is_good else Cause("poor-fit", f"only {share}", CHECK_RESULT)
