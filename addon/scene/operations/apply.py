"""Apply: rotates objects or pose bones by their transforms."""

from ...core.errors import ExactRotateError
from ...core.report import Progress, Report
from ..settings import Request
from ..solve import passes
from ..solve.channel_maps import KeySpace
from ..solve.keying import update_keys
from ..solve.solution import Solution
from ..targets.base import Selection
from ..targets.placement import Placement, place
from ..targets.selection import transformable
from ..verify import instances
from ..verify.promises.current_frame import RotatedEach, RotatedOnce
from ..verify.promises.reevaluation import SurvivesReevaluation
from ..verify.promises.whole_animation import RotatedAtAllFrames
from ..verify.verdict import Promise, check
from .transaction import attempts, transaction


def rotate_transforms(
    selection: Selection, request: Request, progress: Progress, placement: Placement | None = None
) -> Report:
    """A `placement` takes the place of the request's steps, so that each item can have its own rotation."""
    space = KeySpace(own_axes=request.space == "LOCAL", own_origin=request.pivot == "INDIVIDUAL_ORIGINS")
    with transaction(selection) as rollback:
        targets = transformable(selection, "Apply")
        if space.own_origin and any(request.move) and targets.hierarchy.level.any():
            raise ExactRotateError(
                "with Individual Origins, an item that follows another would move twice: "
                "choose another pivot, or leave such items out"
            )
        placement = placement or place(targets, request)
        promises: list[Promise] = [
            RotatedEach(targets, placement) if space.own_origin else RotatedOnce(targets, placement),
            SurvivesReevaluation(targets)
            if request.scope == "POSE"
            else RotatedAtAllFrames(
                targets,
                space.own_axes,
                None if space.own_origin else placement.pivots,
                placement.moves,
                request.actions,
            ),
        ]
        for attempt in attempts(selection.view_layer, rollback):
            solution = Solution(targets, request, attempt.left_out)
            passes.rotate(solution, request, placement, rollback)
            if attempt.leave_out(
                update_keys(solution, request.scope, space, rollback, progress, request.actions)
            ):
                continue
            verdict = check(promises, solution.claim())
            attempt.leave_out(verdict.rejected)
        findings = solution.findings
        findings.remarks += instances.rotated_twice(targets, findings)
    return findings.report(targets.names, verdict.remarks)
