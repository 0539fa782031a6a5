"""The promise of Aim: each item points at where the target is afterwards."""

from collections.abc import Iterable, Iterator

import numpy as np

from ....core.arrays import Array
from ....core.report import Remark
from ...data.tolerances import CARRIED_NOISE, verification_units
from ...targets.transformable import Transformable
from ..verdict import off_target


def misses(targets: Transformable, aimed: Iterable[str], forward: Array, point: Array) -> Iterator[Remark]:
    """`targets` is a snapshot from after the operation."""
    axes, directions = targets.world[:, :3, :3] @ forward, point - targets.origins()
    angles = np.arctan2(np.linalg.norm(np.cross(axes, directions), axis=1), (axes * directions).sum(axis=1))
    beside = angles * np.linalg.norm(directions, axis=1) > verification_units(point, targets.origins())
    for row in np.flatnonzero(beside & (angles > CARRIED_NOISE) & np.isin(targets.names, list(aimed))):
        fact = f"it points {np.degrees(angles[row]):.3g}° past its target"
        yield Remark(targets.names[row], *off_target(fact))
