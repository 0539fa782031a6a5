"""Data Only: rotates objects' geometry, while their transforms and their children stay."""

from ..data.visibility import revealed
from ..report import Findings, Report
from ..settings import Request
from ..solve import data_changes
from ..solve.children import Children, put_back
from ..targets.base import Selection
from ..targets.objects import Objects
from ..targets.placement import place
from ..verify import modifiers
from .transaction import transaction


def rotate_data(selection: Selection, request: Request) -> Report:
    children = Children(selection.objects())
    with (
        revealed(children.objects, selection.scene, selection.view_layer),
        transaction(selection) as rollback,
    ):
        targets, child_goals = Objects(selection), children.world_matrices()
        placement = place(targets, request).for_each(len(targets.rows))
        changes = data_changes.in_own_space(targets, request, placement.rotations(), placement.pivots)
        findings = Findings(data_changes.obstacles(targets, request, changes, children, skipped=()))
        rows = [row for row in range(len(changes)) if row not in findings.skipped]
        data_changes.bake(targets, rows, changes, rollback)
        others = [remark for row in rows for remark in modifiers.caveats(targets.items[row], changes[row])]
        others += put_back(child_goals, selection.view_layer, rollback)
    return findings.report(targets.names, others)
