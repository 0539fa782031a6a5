"""Finds out what each item's channels must do during Animate, by trying some moments of it on the scene."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....core import matrix
from ....core.arrays import Array
from ....core.report import Cause
from ....core.steps import Path
from ...data.rollback import Rollback
from ...data.subset import sample
from ...data.tolerances import NOISE, RESIDUE
from ...fcurves.actions import UnsupportedAnimation
from ...run import Outcome
from ...settings import Request
from ...targets.placement import Placement
from ...targets.transformable import Transformable
from .. import passes
from ..solution import Solution

_MOST_STEPS_TRIED = 8
_MOMENTS_FOR_LIMITS = 16
UNKEYABLE_SHEAR = (
    "its parent has non-uniform scale, and shear cannot be keyed",
    "apply that scale and try again",
)
_PARTLY_CARRIED = (
    "it follows another selected item only in part, which cannot be keyed",
    "select just one of the two",
)


class Orbit(NamedTuple):
    """One item's motion through the steps, in the frames of its channels."""

    path: Path
    rotates: bool  # false if its carrier does the rotating, and it only makes up for its place
    basis: Array  # from the frame of its rotation to that of its location
    unit: float
    arm: Array  # from the pivot to its location

    def levers(self, so_far: Array) -> Array:
        """The matrices that take `arm` to the shift of the location, after these quaternions."""
        rotation = matrix.from_quaternion(so_far)
        return np.asarray(
            self.basis @ ((rotation if self.rotates else rotation.swapaxes(-1, -2)) - np.eye(3))
        )


class Trials(NamedTuple):
    degrees: Array  # of each step
    moments: Array  # as progress through the steps
    solutions: list[Solution]  # one for each moment

    def enter_in(self, outcome: Outcome) -> None:
        """What is skipped at any moment, and one remark of each kind."""
        remarks: dict[tuple[int, str], tuple[int, Cause]] = {}
        for solution in self.solutions:
            outcome.skipped |= solution.outcome.skipped
            remarks |= {(row, cause.code): (row, cause) for row, cause in solution.outcome.remarks}
        outcome.remarks += remarks.values()

    def changed_rows(self) -> list[int]:
        return list(np.flatnonzero(np.any([it.changed for it in self.solutions], axis=0)).tolist())

    def orbit(self, row: int) -> Orbit:
        changed = [it.changed[row] for it in self.solutions]
        moments = self.moments[changed]
        solutions = [it for it in self.solutions if it.changed[row]]
        motions = [it.motion(row) for it in solutions]
        if any(motion.sheared for motion in motions):
            raise UnsupportedAnimation(*UNKEYABLE_SHEAR)
        # At each moment it must make either all the steps so far, or none.
        path = Path(motions[0].path.axes, self.degrees)
        made = np.array([motion.path.degrees for motion in motions])
        rotates = made.any(axis=1)
        if (made != path.until(moments).degrees)[rotates].any():
            raise UnsupportedAnimation(*_PARTLY_CARRIED)
        orbit = Orbit(path, bool(rotates.any()), motions[0].basis, motions[0].unit, arm=np.zeros(3))
        if any(it.held[row] for it in solutions):
            return orbit
        return orbit._replace(arm=_fitted_arm(orbit, moments, np.array([it.shift for it in motions])))


def _fitted_arm(orbit: Orbit, moments: Array, shifts: Array) -> Array:
    """Solving for the arm also covers an item that its carrier takes part of the way."""
    levers, shifts = orbit.levers(orbit.path.until(moments).quaternion()).reshape(-1, 3), shifts.ravel()
    arm = np.linalg.lstsq(levers, shifts, rcond=RESIDUE)[0].astype(np.float64)
    if np.abs(levers @ arm - shifts).max() > 10 * NOISE * (1 / orbit.unit + np.abs(shifts).max()):
        raise UnsupportedAnimation(*_PARTLY_CARRIED)
    return arm


def trial_solve(
    targets: Transformable, request: Request, placement: Placement, left_out: Mapping[int, Cause]
) -> Trials:
    """The scene is as it was afterwards."""
    path = placement.path
    moments = _moments(path.degrees[0], bool(targets.hierarchy.influenced.any()))
    solutions = []
    for moment in moments:
        solution, trial = Solution(targets, request, Outcome(targets.names, left_out)), Rollback()
        try:
            passes.rotate(solution, placement._replace(path=path.until(moment)), trial)
        finally:
            trial.undo()
            targets.view_layer.update()
        solutions.append(solution)
    return Trials(path.degrees[0], moments, solutions)


def _moments(degrees: Array, influenced: bool) -> Array:
    """Progress through the steps: a little into each, at an angle that is nothing special, and the end."""
    steps = np.flatnonzero(degrees)
    steps = steps[sample(len(steps), _MOST_STEPS_TRIED)]
    moments = [*(steps + np.minimum(0.61, 67 / np.abs(degrees[steps]))), len(degrees)]
    if influenced:  # A limit may be met anywhere on the way.
        moments += list((np.arange(_MOMENTS_FOR_LIMITS) + 0.618) / _MOMENTS_FOR_LIMITS * len(degrees))
    return np.array(moments, dtype=np.float64)
