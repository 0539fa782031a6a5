"""Finds out what each item's channels must do during a spin, by trying some moments of it on the scene."""

from typing import NamedTuple

import numpy as np

from ...core import matrix
from ...core.arrays import Array
from ...core.steps import Path
from ..data.rollback import Rollback
from ..fcurves.actions import UnsupportedAnimation
from ..query.wireframe import sample
from ..settings import Request
from ..targets.base import Placement
from ..targets.transformable import Transformable
from .motion import NOISE
from .passes import land_turn
from .solver import Landing


class Part(NamedTuple):
    """One item's part in the spin, in the frames of its channels."""

    path: Path
    turns: bool  # false if its carrier does the turning, and it only makes up for its place
    basis: Array
    arm: Array
    unit: float

    def levers(self, progress: Array) -> Array:
        """The matrices that take `arm` to the shift of the location."""
        turned = matrix.from_quaternion(self.path.until(progress).quaternion())
        return np.asarray(self.basis @ ((turned if self.turns else turned.swapaxes(-1, -2)) - np.eye(3)))


class Rehearsal:
    def __init__(self, targets: Transformable, turn: Request, left_out: dict[int, str]) -> None:
        path, pivots = targets.place(turn)
        self._degrees, self._moments = (
            path.degrees[0],
            _moments(path.degrees[0], bool(targets.hierarchy.influenced.any())),
        )
        self._landings = []
        for moment in self._moments:
            rollback = Rollback()
            self._landings.append(Landing(targets, turn, rollback, left_out))
            try:
                land_turn(self._landings[-1], turn, Placement(path.until(moment), pivots))
            finally:
                rollback.undo()
                targets.view_layer.update()
        self.locks = self._landings[0].locks
        self.skipped = {row: cause for landing in self._landings for row, cause in landing.skipped.items()}
        self.warnings = list(
            dict(warning for landing in self._landings for warning in landing.warnings).items()
        )
        moving = np.any([landing.own for landing in self._landings], axis=0)
        self.rows = [row for row in np.flatnonzero(moving).tolist() if row not in self.skipped]

    def part(self, row: int) -> Part:
        landings = [landing for landing in self._landings if landing.own[row]]
        moments = self._moments[[landing.own[row] for landing in self._landings]]
        tried = [landing.motion(row) for landing in landings]
        if any(motion.sheared for motion in tried):
            raise UnsupportedAnimation(
                "its parent is stretched, and the shear that the turn needs cannot be keyed"
            )
        partly = UnsupportedAnimation(
            "it follows another selected item only in part, in a way that cannot be keyed"
        )
        degrees = np.array([motion.path.degrees for motion in tried])
        path, turning = Path(tried[0].path.axes, self._degrees), degrees.any(axis=1)
        if (degrees != path.until(moments).degrees)[turning].any():
            raise partly
        part = Part(path, bool(turning.any()), tried[0].basis, np.zeros(3), tried[0].unit)
        if any(landing.held[row] for landing in landings):
            return part
        # Solving for the arm also covers an item that its carrier takes part of the way.
        levers, shifts = (
            part.levers(moments).reshape(-1, 3),
            np.ravel([motion.shift for motion in tried]),
        )
        arm = np.linalg.lstsq(levers, shifts, rcond=1e-9)[0].astype(np.float64)
        if np.abs(levers @ arm - shifts).max() > 10 * NOISE * (1 / part.unit + np.abs(shifts).max()):
            raise partly
        return part._replace(arm=arm)


def _moments(degrees: Array, influenced: bool) -> Array:
    """Progress through the steps: a little into each, at an angle that is nothing special, and the end."""
    steps = np.flatnonzero(degrees)
    steps = steps[sample(len(steps), 8)]
    moments = [*(steps + np.minimum(0.61, 67 / np.abs(degrees[steps]))), len(degrees)]
    if influenced:  # A limit may be met anywhere on the way.
        moments += list((np.arange(16) + 0.618) / 16 * len(degrees))
    return np.array(moments, dtype=np.float64)
