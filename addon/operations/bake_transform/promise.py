"""The promises of Bake Transform: nothing visible moves in any clip, and no rotation is left."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from bpy.types import Object

from ...core import linear
from ...core.report import wrong_result
from ...core.steps import NO_ROTATION
from ...scene.data.tolerances import KEY_DEGREES
from ...scene.evaluate.references import References
from ...scene.run import Outcome, Verdict
from ...scene.settings import Request
from ...scene.targets.transformable import Objects
from ...scene.verify.nothing_moved import NothingMoved


@dataclass
class Baked:
    """The objects that the latest attempt has baked, for the promises to check."""

    with_new_axes: Container[Object] = ()
    without_rotation: Sequence[Object] = ()


class LooksTheSame(NothingMoved):
    """Nothing moves in any clip. Only the objects whose data has changed get new axes."""

    def __init__(
        self, targets: Objects, baked: Baked, in_reach: Sequence[Object], references: References
    ) -> None:
        super().__init__(
            targets, Request(NO_ROTATION, scope="ANIMATION", actions="ALL"), in_reach, references
        )
        self._baked = baked

    def _with_new_axes(self, changed: Container[Object]) -> Container[Object]:
        return self._baked.with_new_axes


class NoRotationLeft:
    """Neither the channels nor the parent inverse of a baked object hold a rotation."""

    def __init__(self, targets: Objects, baked: Baked) -> None:
        self._rows, self._baked = {obj: row for row, obj in enumerate(targets.items)}, baked

    def check(self, outcome: Outcome) -> Verdict:
        objects = self._baked.without_rotation
        if not objects:
            return Verdict()
        bases = linear.unit_columns(np.array([obj.matrix_basis for obj in objects])[:, :3, :3])
        inverses = np.array([obj.matrix_parent_inverse if obj.parent else np.eye(4) for obj in objects])
        # If a parent inverse only scales, the rotation nearest to it is a diagonal matrix.
        left, _, right = np.linalg.svd(linear.unflattened(inverses[:, :3, :3]))
        off_diagonal = np.abs(np.array([bases, left @ right]) * (1 - np.eye(3))).max(axis=(0, 2, 3))
        rotated = [self._rows[obj] for obj in compress(objects, off_diagonal > np.radians(KEY_DEGREES))]
        return Verdict(dict.fromkeys(rotated, wrong_result("it would still have a rotation")))
