"""Writes the channels of a solved pass, and takes back those that Blender did not follow."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...core import linear
from ...core.arrays import Array, Indices
from ..data.bulk import Changes
from ..data.channels import Channels
from ..data.items import present
from ..data.rollback import Rollback
from ..data.tolerances import RESIDUE
from ..targets.transformable import ParentInverse
from .solution import Solution
from .solver import Pass


class Shear(NamedTuple):
    """A parent inverse that now holds shear, and what it held before."""

    parent_inverse: ParentInverse
    old: Array


def write(solution: Solution, solved: Pass, rollback: Rollback) -> dict[int, Shear]:
    """Returns the rows that needed shear."""
    targets, (rows, motions, rotations) = solution.targets, solved
    changed = solution.changed[rows]
    locations = targets.channels.location[rows] + motions.shift
    # Where an item lands on zero, float64 leaves a trace that Blender would show as −0.
    residue = RESIDUE * np.abs(motions.shift).max(axis=-1, keepdims=True)
    locations[(np.abs(locations) < residue) & (motions.shift != 0)] = 0.0
    moved = changed & motions.shift.any(axis=-1)
    changes = _rotation_changes(targets.channels, rows[changed], rotations[changed])
    targets.table.write({"location": (rows[moved], locations[moved])} | changes, rollback)

    shears = {}
    for place in np.flatnonzero(motions.sheared & changed).tolist():
        row = int(rows[place])
        parent_inverse = present(targets.parent_inverse(row))
        shears[row] = Shear(parent_inverse, parent_inverse.read())
        origin = locations[place] + targets.channels.delta_location[row]
        parent_inverse.write(shears[row].old @ linear.affine(motions.shear[place], origin, origin), rollback)
    return shears


def take_back(solution: Solution, rows: Indices, shears: dict[int, Shear], rollback: Rollback) -> None:
    """Restore the locations of the rows and, for those that are now skipped, everything else."""
    channels, skipped = solution.targets.channels, rows[~solution.changed[rows]]
    changes = _rotation_changes(channels, skipped, channels.rotation[skipped])
    solution.targets.table.write({"location": (rows, channels.location[rows])} | changes, rollback)
    for row in skipped.tolist():
        if shear := shears.get(row):
            shear.parent_inverse.write(shear.old, rollback)


def _rotation_changes(channels: Channels, rows: Indices, rotations: Array) -> Changes:
    """The six Euler orders share one property."""
    groups: dict[tuple[str, int], list[Indices]] = defaultdict(list)
    for mode, places in channels.by_mode(rows):
        groups[mode.attribute, mode.width].append(places)
    merged = {key: np.concatenate(places) for key, places in groups.items()}
    return {name: (rows[places], rotations[places, :width]) for (name, width), places in merged.items()}
