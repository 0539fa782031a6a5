"""The promise of Aim: each item points at where the target is afterwards."""

from collections.abc import Callable

import numpy as np

from ....core.arrays import Array
from ...data.tolerances import CARRIED_NOISE, verification_units
from ...run import Outcome, Verdict
from ...targets.base import Selection
from ...targets.selection import transformable
from ..verdict import off_target


class PointsAtTarget:
    def __init__(self, selection: Selection, forward: Array, locate_target: Callable[[], Array]) -> None:
        self._selection, self._forward, self._locate_target = selection, forward, locate_target

    def check(self, outcome: Outcome) -> Verdict:
        aimed, point, verdict = transformable(self._selection, "Aim"), self._locate_target(), Verdict()
        axes, directions = aimed.world[:, :3, :3] @ self._forward, point - aimed.origins()
        sines, cosines = np.linalg.norm(np.cross(axes, directions), axis=1), (axes * directions).sum(axis=1)
        angles = np.arctan2(sines, cosines)
        misses = angles * np.linalg.norm(directions, axis=1) > verification_units(point, aimed.origins())
        for row in np.flatnonzero(misses & (angles > CARRIED_NOISE) & outcome.rotated):
            fact = f"it points {np.degrees(angles[row]):.3g}° past its target"
            verdict.remarks.append(off_target(fact).about(aimed.names[row]))
        return verdict
