"""What the solver has found out about each item so far."""

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Indices
from ...core.report import Cause
from ..run import Outcome
from ..settings import Request
from ..targets.transformable import Transformable
from .locks import Locks
from .motion import Motion, Motions


class Solution:
    """The motion of each item, and what the `outcome` does not tell of it.

    held: Whether its location could not change, so that it rotates about its own origin.
    barred: The rows that are skipped if they would have to change.
    """

    def __init__(self, targets: Transformable, request: Request, outcome: Outcome) -> None:
        self.targets, self.request, self.outcome = targets, request, outcome
        self.locks = Locks(targets, about_own_axes=request.space == "LOCAL")
        self.connected = targets.connected()
        self.barred = {**targets.read_only(), **outcome.left_out}
        self.changed, self.held = outcome.changed, np.zeros(len(targets.rows), dtype=bool)
        self._passes: list[Motions] = []
        self._places = np.zeros((len(targets.rows), 2), dtype=np.intp)  # the pass, and the place in it

    def add_pass(self, rows: Indices, motions: Motions) -> None:
        self._places[rows, 0], self._places[rows, 1] = len(self._passes), np.arange(len(rows))
        self._passes.append(motions)
        self.changed[rows] = motions.needed

    def motion(self, row: int) -> Motion:
        number, place = self._places[row].tolist()
        motions: Motions = self._passes[number]
        return motions.of(place)

    def skip(self, causes: Mapping[int, Cause]) -> None:
        """An item that is carried all the way has nothing to refuse."""
        for row, cause in causes.items():
            if self.changed[row]:
                self.outcome.skipped[row], self.changed[row] = cause, False

    def hold(self, row: int, fact: str, advice: str) -> None:
        number, place = self._places[row].tolist()
        self.held[row], self._passes[number].shift[place] = True, 0.0
        cause = Cause("location-held", fact, f"to let it move, {advice}", "it rotated about its own origin")
        self.outcome.remarks.append((row, cause))
