"""Data Only: rotates objects' geometry, while their transforms and their children stay."""

import numpy as np

from ...core.report import Findings, Report
from ..data.visibility import revealed
from ..settings import Request
from ..solve import data_changes
from ..solve.children import Children, put_back
from ..targets.base import Selection
from ..targets.objects import Objects
from ..targets.placement import place
from ..verify.promises.data_rotated import DataRotated
from ..verify.verdict import Claim
from .transaction import attempts, transaction


def rotate_data(selection: Selection, request: Request) -> Report:
    children, view_layer = Children(selection.objects()), selection.view_layer
    with revealed(children.objects, selection.scene, view_layer), transaction(selection) as rollback:
        targets, child_goals = Objects(selection), children.world_matrices()
        placement = place(targets, request).for_each(len(targets.rows))
        promise = DataRotated(targets, request, placement, list(children.objects))
        changes = data_changes.in_own_space(targets, request, placement.rotations(), placement.pivots)
        for attempt in attempts(view_layer, rollback):
            skipped = attempt.left_out | data_changes.obstacles(
                targets, request, changes, children, attempt.left_out
            )
            changed = ~np.isin(targets.rows, list(skipped))
            data_changes.bake(targets, np.flatnonzero(changed).tolist(), changes, rollback)
            put_back(child_goals, view_layer, rollback)
            verdict = promise.check(Claim(Findings(skipped), changed))
            attempt.leave_out(verdict.rejected)
    return Findings(skipped).report(targets.names, verdict.remarks)
