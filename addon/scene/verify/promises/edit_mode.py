"""The promise of Apply in Edit Mode: each selected point has rotated about its pivot in the world."""

from collections.abc import Sequence

import numpy as np

from ....core import linear
from ....core.arrays import Indices
from ....core.report import wrong_result
from ...data.tolerances import verification_units
from ...run import Outcome, Verdict
from ...targets.edit_mode import EditTargets
from ...targets.placement import Placement
from ..deviation import rotation_matrices


class PointsRotated:
    """`checked` has, for each edited object, the rows of the selected points that are read back."""

    def __init__(self, targets: EditTargets, placement: Placement, checked: Sequence[Indices]) -> None:
        self._targets, self._placement, self._checked = targets, placement, checked

    def check(self, outcome: Outcome) -> Verdict:
        verdict, rotation = Verdict(), rotation_matrices(self._placement.path)
        for number in outcome.changed_rows():
            edited, rows, pivots = self._targets.edited[number], self._checked[number], self._placement.pivots
            if not len(rows):
                continue
            pivots = pivots if len(pivots) == 1 else pivots[self._targets.starts[number] + rows]
            old = linear.carry(edited.world, edited.points[rows])
            new = linear.carry(edited.world, edited.read_back(rows))
            expected = pivots + linear.apply(rotation, old - pivots)
            furthest = np.linalg.norm(new - expected, axis=1).max()
            if not furthest <= verification_units(old, expected, edited.world[:3, 3]):
                verdict.rejected[number] = wrong_result(f"its points would end up {furthest:.3g} units off")
        return verdict
