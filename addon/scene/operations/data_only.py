"""Data Only: rotates objects' geometry, while their transforms and their children stay."""

from ...core.report import Report
from ..run import Outcome, transaction
from ..settings import Request
from ..solve import data_changes
from ..solve.children import Children, put_back
from ..targets.base import Selection
from ..targets.objects import Objects
from ..targets.placement import place
from ..verify.promises.data_rotated import DataRotated


def rotate_data(selection: Selection, request: Request) -> Report:
    children, view_layer = Children(selection.objects()), selection.view_layer
    with transaction(selection, also_evaluated=children.objects) as runner:
        targets, child_goals = Objects(selection), children.world_matrices()
        placement = place(targets, request).for_each(len(targets.rows))
        promise = DataRotated(targets, request, placement, list(children.objects))
        changes = data_changes.in_own_space(targets, request, placement.rotations(), placement.pivots)

        def attempt(outcome: Outcome) -> None:
            obstacles = data_changes.obstacles(targets, request, changes, children, outcome.left_out)
            outcome.skipped = outcome.left_out | obstacles
            outcome.changed = outcome.rotated
            data_changes.bake(targets, outcome.changed_rows(), changes, runner.rollback)
            put_back(child_goals, view_layer, runner.rollback)

        return runner.run(targets.names, attempt, [promise]).report()
