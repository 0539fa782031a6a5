"""Origin Only: objects rotate and their data rotates back, so that nothing visible moves."""

from collections.abc import Sequence

import numpy as np
from bpy.types import Object

from ..core import linear
from ..core.arrays import Array
from ..core.report import Progress
from ..scene.data.rollback import Rollback
from ..scene.evaluate.references import References
from ..scene.readers.rule import AxisReaders
from ..scene.run import Outcome, Promise, transaction
from ..scene.settings import Request
from ..scene.solve import data_changes, solver
from ..scene.solve.channel_maps import KeySpace
from ..scene.solve.data_changes import Children, compensate_hooks, put_back
from ..scene.solve.keying import update_keys
from ..scene.solve.solver import Solution
from ..scene.targets.base import Selection
from ..scene.targets.placement import Placement, place
from ..scene.targets.transformable import Objects
from ..scene.verify.current_frame import RotatedOnce, SurvivesReevaluation
from ..scene.verify.nothing_moved import NothingMoved

_KEY_SPACE = KeySpace(own_axes=True, own_origin=True, own_offset=True)


def rotate_origins(
    selection: Selection, request: Request, progress: Progress, placement: Placement | None = None
) -> Outcome:
    """A `placement` takes the place of the request's steps, so that each item can have its own rotation."""
    children, references, view_layer = Children(selection.objects()), References(), selection.view_layer
    in_reach = references.objects_in_reach([*selection.objects(), *children.objects])
    with transaction(selection, also_evaluated=in_reach) as runner:
        targets, children_before = Objects(selection), children.world_matrices()
        placement = (placement or place(targets, request)).for_each(len(targets.rows))
        rotations, readers = placement.rotations(), AxisReaders(references)
        promises: list[Promise] = [
            NothingMoved(targets, request, in_reach, references),
            RotatedOnce(targets, placement, follow_leaders=False),
        ]
        if request.scope == "POSE":
            promises.append(SurvivesReevaluation(targets))

        def attempt(outcome: Outcome) -> None:
            solution, rollback = Solution(targets, request, outcome), runner.rollback
            solver.rotate_each(solution, placement, rollback)
            pivots = np.where(solution.held[:, None], targets.origins(), placement.pivots)
            changes = data_changes.in_own_space(targets, request, rotations.swapaxes(1, 2), pivots)
            planned = data_changes.plan(targets, request, changes, children, readers, outcome.skipped)
            outcome.leave_out(planned.obstacles)
            update_keys(solution, _KEY_SPACE, rollback, progress)
            rows = outcome.changed_rows()
            data_changes.bake(targets, rows, changes, planned, rollback)
            _compensate(children, in_reach, {targets.items[row]: changes[row] for row in rows}, rollback)
            in_world = linear.affine(rotations, pivots, pivots)
            rotated = {targets.items[row]: in_world[row] @ targets.world[row] for row in rows}
            put_back({it: rotated.get(it, old) for it, old in children_before.items()}, view_layer, rollback)

        return runner.run(targets.names, attempt, promises)


def _compensate(
    children: Children, in_reach: Sequence[Object], changes: dict[Object, Array], rollback: Rollback
) -> None:
    """Give children and hooks the same change as the object's data, so that they stay in place."""
    for obj, change in changes.items():
        children.compensate(obj, change, rollback)
    compensate_hooks(in_reach, changes, rollback)
