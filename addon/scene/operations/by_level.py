"""For operations that measure each item's own rotation. Parents go first, since they move their children."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...core import alignment
from ...core.quaternion import Quaternion
from ...core.report import Report, add_remarks, no_progress
from ...core.steps import Path, Steps
from ..settings import Request
from ..targets.base import Selection
from ..targets.placement import Placement
from ..targets.transformable import Transformable
from .apply import rotate_transforms
from .origin_only import rotate_origins


def levels(targets: Transformable) -> Iterator[Selection]:
    """The items of each level of the hierarchy, from the top down."""
    for rows in targets.hierarchy.levels():
        yield replace(targets.selection, items=[targets.items[row] for row in rows.tolist()])


def rotate_each(
    targets: Transformable, rotations: Mapping[int, Quaternion], request: Request, report: Report
) -> None:
    """Rotate some rows about their own origins, and add the outcome to the report."""
    if not rotations:
        return
    rows, orientations = list(rotations), Quaternion(targets.orientations())
    path = _stacked([alignment.tidy_steps(rotations[row], orientations[row]) for row in rows])
    selection = replace(targets.selection, items=[targets.items[row] for row in rows])
    operation = rotate_origins if request.affect == "ORIGIN" else rotate_transforms
    done = operation(selection, request, no_progress, Placement(path, targets.origins()[rows]))
    report.turned += done.turned
    add_remarks(report, [*done.skipped, *done.warnings, *done.notes])


def _stacked(each: Sequence[Steps]) -> Path:
    """Shorter ones are filled up with steps of no angle."""
    count = max(len(steps.items) for steps in each)
    axes, degrees = np.tile([0.0, 0.0, 1.0], (len(each), count, 1)), np.zeros((len(each), count))
    for row, steps in enumerate(each):
        path = steps.path()
        axes[row, : path.count], degrees[row, : path.count] = path.axes, path.degrees
    return Path(axes, degrees)
