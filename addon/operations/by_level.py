"""For operations that measure each item's own rotation. Parents go first, since they move their children."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ..core import alignment
from ..core.arrays import Indices
from ..core.quaternion import Quaternion
from ..core.report import Cause, no_progress
from ..core.steps import Path, Steps
from ..scene.run import Outcome
from ..scene.settings import Request
from ..scene.targets.placement import Placement
from ..scene.targets.transformable import Transformable
from .origin_only import rotate_origins
from .transforms import rotate_transforms

# Takes the items of one level. Gives the world rotation that each needs, or the cause for skipping it.
Measure: TypeAlias = Callable[[Transformable], Iterable[Quaternion | Cause]]


def rotate_by_level(
    targets: Transformable, levels: Iterable[Indices], measure: Measure, request: Request, outcome: Outcome
) -> None:
    """Rotate each item about its own origin, one level of rows after another."""
    operation = rotate_origins if request.affect == "ORIGIN" else rotate_transforms
    for rows in levels:
        level = type(targets)(replace(targets.selection, items=[targets.items[row] for row in rows]))
        rotations = {}
        for place, found in enumerate(measure(level)):
            if isinstance(found, Cause):
                outcome.skipped[int(rows[place])] = found
            else:
                rotations[place] = found
        if not rotations:
            continue
        places, orientations = list(rotations), Quaternion(level.orientations())
        path = _stacked([alignment.tidy_steps(rotations[place], orientations[place]) for place in places])
        selection = replace(targets.selection, items=[level.items[place] for place in places])
        part = operation(selection, request, no_progress, Placement(path, level.origins()[places]))
        outcome.include(part, rows[places].tolist())


def _stacked(each: Sequence[Steps]) -> Path:
    """One path with a row for each item. Shorter sequences are padded with steps of zero degrees."""
    count = max(len(steps.items) for steps in each)
    axes, degrees = np.tile([0.0, 0.0, 1.0], (len(each), count, 1)), np.zeros((len(each), count))
    for row, steps in enumerate(each):
        path = steps.path()
        axes[row, : path.count], degrees[row, : path.count] = path.axes, path.degrees
    return Path(axes, degrees)
