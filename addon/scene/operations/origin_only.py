"""Origin Only: objects rotate and their data rotates back, so that nothing visible moves."""

import numpy as np

from ...core import linear
from ..data.visibility import revealed
from ..report import Progress, Report
from ..settings import Request
from ..solve import data_changes, passes
from ..solve.channel_maps import KeySpace
from ..solve.children import Children, put_back
from ..solve.keying import update_keys
from ..solve.solution import Solution
from ..targets.base import Selection
from ..targets.objects import Objects
from ..targets.placement import place
from ..verify import modifiers
from .transaction import attempts, transaction

_KEY_SPACE = KeySpace(own_axes=True, own_origin=True, own_offset=True)


def rotate_origins(selection: Selection, request: Request, progress: Progress) -> Report:
    children = Children(selection.objects())
    with (
        revealed(children.objects, selection.scene, selection.view_layer),
        transaction(selection) as rollback,
    ):
        targets, child_goals = Objects(selection), children.world_matrices()
        placement = place(targets, request).for_each(len(targets.rows))
        rotations = placement.rotations()
        for attempt in attempts(selection.view_layer, rollback):
            solution = Solution(targets, request, attempt.left_out)
            passes.rotate_each(solution, placement, rollback)
            pivots = np.where(solution.held[:, None], targets.origins(), placement.pivots)
            changes = data_changes.in_own_space(targets, request, rotations.swapaxes(1, 2), pivots)
            blocked = data_changes.obstacles(targets, request, changes, children, solution.findings.skipped)
            attempt.leave_out(blocked or update_keys(solution, request.scope, _KEY_SPACE, rollback, progress))

        rows = solution.changed_rows()
        data_changes.bake(targets, rows, changes, rollback)
        for row in rows:
            obj = targets.items[row]
            children.compensate(obj, changes[row], rollback)
            if obj in child_goals:
                child_goals[obj] = linear.affine(rotations[row], pivots[row], pivots[row]) @ child_goals[obj]
        others = [remark for row in rows for remark in modifiers.caveats(targets.items[row], changes[row])]
        others += modifiers.dependants([targets.items[row] for row in rows])
        others += put_back(child_goals, selection.view_layer, rollback)
    return solution.findings.report(targets.names, others)
