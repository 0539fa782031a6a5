"""The promise of Apply in Edit Mode: each selected point has rotated about its pivot in the world."""

import numpy as np

from ....core import linear
from ....core.arrays import Array, Indices
from ....core.report import Cause, wrong_result
from ...data.tolerances import verification_units
from ...targets.edit_mode import EditTargets
from ...targets.placement import Placement
from ..deviation import rotation_matrices


def check_points(
    targets: EditTargets, placement: Placement, number: int, rows: Indices, now: Array
) -> Cause | None:
    """For some selected points of the edited object with this number, as they were read back."""
    if not len(rows):
        return None
    edited, pivots = targets.edited[number], placement.pivots
    pivots = pivots if len(pivots) == 1 else pivots[targets.starts[number] + rows]
    old, new = (linear.carry(edited.world, points) for points in (edited.points[rows], now))
    expected = pivots + linear.apply(rotation_matrices(placement.path), old - pivots)
    furthest = np.linalg.norm(new - expected, axis=1).max()
    if furthest <= verification_units(old, expected, edited.world[:3, 3]):
        return None
    return wrong_result(f"its points would end up {furthest:.3g} units off")
