"""The promise of Radial Copies: each copy is its original, rotated."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from bpy.types import Object, ViewLayer

from ....core import linear
from ....core.report import Cause
from ...data.items import present
from ...data.tolerances import CARRIED_NOISE, FOUR_STEPS, verification_units
from ...run import Outcome, Verdict, transaction
from ...targets.base import Selection
from ...targets.objects import Objects
from ...targets.placement import Placement
from ..deviation import Tolerance, deviations, rotation_matrices
from ..verdict import off_target

_OTHER_SHAPE = Cause(
    "shape-changed",
    "its shape is not the original's, since a modifier uses the world or another object",
    "apply the modifier before you copy",
)


@dataclass
class Copies:
    """Those of the latest attempt. They come in sets, each in the order of the originals."""

    originals: Selection
    objects: list[Object]
    placement: Placement


class CopiesMatch:
    def __init__(self, made: list[Copies]) -> None:
        self._made = made

    def check(self, outcome: Outcome) -> Verdict:
        verdict = Verdict()
        for copies in self._made:
            selection = replace(copies.originals, items=copies.objects, active=None)
            with transaction(selection, also_evaluated=copies.originals.objects()):
                found = list(_faults(Objects(copies.originals), Objects(selection), copies.placement))
            verdict.remarks += [cause.about(copies.objects[row].name) for row, cause in found]
        return verdict


def _faults(originals: Objects, copies: Objects, placement: Placement) -> Iterator[tuple[int, Cause]]:
    sources = copies.rows % len(originals.rows)
    changes = linear.affine(rotation_matrices(placement.path), placement.pivots, placement.pivots)
    expected = changes @ originals.world[sources]
    radians = CARRIED_NOISE + FOUR_STEPS * np.abs(copies.channels.rotation).max()
    tolerance = Tolerance(radians, verification_units(expected[:, :3, 3], originals.origins()))
    for row, deviation in deviations(copies.world[None], [expected[None]], tolerance):
        yield row, off_target(f"it ended up {deviation} off", copies.hierarchy.influences(row))
    for row, copy in enumerate(copies.items):
        if copy.modifiers and not _same_bounds(copy, originals.items[sources[row]], copies.view_layer):
            yield row, _OTHER_SHAPE


def _same_bounds(copy: Object, original: Object, view_layer: ViewLayer) -> bool:
    depsgraph = present(view_layer.depsgraph)
    new, old = (np.array(obj.evaluated_get(depsgraph).bound_box) for obj in (copy, original))
    return bool(np.abs(new - old).max() <= verification_units(old, np.array(original.matrix_world)))
