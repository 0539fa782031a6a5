"""Apply: rotates objects or pose bones by their transforms."""

from ..report import Progress, Report
from ..settings import Request
from ..solve import passes
from ..solve.channel_maps import KeySpace
from ..solve.keying import update_keys
from ..solve.solution import Solution
from ..targets.base import Selection
from ..targets.placement import place
from ..targets.selection import transformable
from ..verify import instances
from .transaction import attempts, transaction


def rotate_transforms(selection: Selection, request: Request, progress: Progress) -> Report:
    space = KeySpace(own_axes=request.space == "LOCAL", own_origin=request.pivot == "INDIVIDUAL_ORIGINS")
    with transaction(selection) as rollback:
        targets = transformable(selection, "Apply")
        placement = place(targets, request)
        for attempt in attempts(selection.view_layer, rollback):
            solution = Solution(targets, request, attempt.left_out)
            passes.rotate(solution, request, placement, rollback)
            attempt.leave_out(update_keys(solution, request.scope, space, rollback, progress))
        findings = solution.findings
        findings.remarks += list(instances.rotated_twice(targets, findings))
    return findings.report(targets.names)
