"""Where a sample of the selection will be at any point of a turn. It changes nothing in the scene.

It shows the turn that is asked for: locks and constraints have their say only when it is applied.
"""

import numpy as np

from ..core import linear, matrix
from ..core.arrays import Array, Indices
from ..core.steps import Path
from .settings import Turn
from .sketch import TRIPOD, Sketch, sample
from .targets import Targets


class Forecast:
    """Holds only arrays of bounded size, so it may outlive the data that it was made from.

    path:      the steps about fixed world axes, with a row for each sampled item
    pivots:    the pivot of each of those rows
    lines:     the sketch as it stands now, (m, 2, 3)
    complete:  whether the sketch has all of the selection
    """

    def __init__(self, targets: Targets, turn: Turn, most_lines: int) -> None:
        sketch = _axes(targets, most_lines) if turn.affect == "ORIGIN" else targets.sketch(most_lines)
        path, pivots = targets.place(turn)
        items, carriers = np.unique(sketch.items[sketch.items >= 0]), targets.carriers(turn)
        adds_up = carriers is not None and turn.pivot == "INDIVIDUAL_ORIGINS"
        self._above = np.full(len(items), -1)
        leaders = items
        if carriers is not None and adds_up:
            items = leaders = _with_ancestors(items, carriers)
            self._above = np.where(carriers[items] < 0, -1, np.searchsorted(items, carriers[items]))
        elif carriers is not None:
            leaders = _tops(carriers)[items]
        self.path: Path = path[leaders % len(path.degrees)]
        self.pivots: Array = pivots[items % len(pivots)]
        self.lines, self.complete = sketch.lines, sketch.complete
        self._rows = np.where(sketch.items < 0, -1, np.searchsorted(items, sketch.items))

    def lines_at(self, progress: float) -> Array:
        """The sketch after `progress` steps: 1.5 is the first step and half of the second."""
        rotations = matrix.from_quaternion(self.path.until(progress).quaternion())
        # The last row stands still, for the ends and the carriers that are numbered −1.
        turns = np.concatenate([linear.affine(rotations, self.pivots, self.pivots), np.eye(4)[None]])
        above = np.append(self._above, -1)
        for _ in range(len(above).bit_length()):
            if (above >= 0).any():
                turns, above = turns[above] @ turns, above[above]
        turns = turns[self._rows]
        return linear.apply(turns[..., :3, :3], self.lines) + turns[..., :3, 3]


def _axes(targets: Targets, most_lines: int) -> Sketch:
    """When the origins turn alone, only their axes go anywhere."""
    origins = targets.origins()
    axes = np.broadcast_to(targets.own_axes(), (len(origins), 3, 3))
    rows = sample(len(origins), most_lines // len(TRIPOD))
    return Sketch.of_items(
        rows, [origins[row] + TRIPOD @ axes[row].T for row in rows], len(rows) == len(origins)
    )


def _tops(carriers: Indices) -> Indices:
    tops = np.where(carriers < 0, np.arange(len(carriers)), carriers)
    for _ in range(len(tops).bit_length()):
        tops = tops[tops]
    return tops


def _with_ancestors(items: Indices, carriers: Indices) -> Indices:
    found = set()
    for item in items.tolist():
        while item >= 0 and item not in found:
            found.add(item)
            item = int(carriers[item])
    return np.array(sorted(found), dtype=np.intp)
