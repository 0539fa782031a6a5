"""Animate: keys the steps of a rotation over a range of frames."""

import numpy as np

from ...core.errors import ExactRotateError
from ...core.report import Findings, Progress, Report
from ..fcurves.actions import Actions, UnsupportedAnimation
from ..fcurves.splice import Splice
from ..fcurves.timing import StepTiming
from ..fcurves.unkeyed import keeping_unkeyed_poses
from ..settings import Request, Timing
from ..solve.animate.orbit_keys import plan_orbit
from ..solve.animate.trial_solve import Trials, trial_solve
from ..targets.base import Selection
from ..targets.placement import place
from ..targets.selection import transformable
from ..verify import instances
from ..verify.playback import at_frame
from ..verify.promises.animated_path import FollowsThePath
from ..verify.verdict import Claim
from .transaction import attempts, transaction


def animate(selection: Selection, request: Request, timing: Timing, progress: Progress) -> Report:
    """The rotation starts from the pose at its first frame, and so joins the animation before it."""
    if request.affect != "OBJECT":
        raise ExactRotateError(
            "Animate keys transforms, so it cannot rotate the data or the origin alone: set Affect to Object"
        )
    step_timing = StepTiming(request.steps, timing)
    objects = selection.objects_and_active()
    with at_frame(objects, selection.view_layer, timing.start) as keyed, transaction(selection) as rollback:
        targets = transformable(selection, "Animate")
        placement = place(targets, request)
        promise = FollowsThePath(targets, request, placement, timing)
        for attempt in attempts(selection.view_layer, rollback):
            trials = trial_solve(targets, request, placement, attempt.left_out)
            findings = trials.findings()
            splices = _plan(trials, findings, step_timing, progress)
            if attempt.leave_out(findings.skipped):
                continue
            properties = {it for splice in splices.values() for it in splice.properties()}
            with keeping_unkeyed_poses(selection.view_layer, rollback, except_for=properties):
                for row, splice in splices.items():
                    splice.write(rollback)
                    findings.remarks += [(row, remark) for remark in splice.remarks]
            verdict = promise.check(Claim(findings, changed=np.isin(targets.rows, list(splices))))
            attempt.leave_out(verdict.rejected)
        findings.remarks += instances.rotated_twice(targets, findings)
        keyed |= properties
    return findings.report(targets.names, verdict.remarks)


def _plan(trials: Trials, findings: Findings, timing: StepTiming, progress: Progress) -> dict[int, Splice]:
    """The keys of each row that needs some. Those that cannot have them are skipped."""
    actions, splices = Actions(), {}
    rows = [row for row in trials.changed_rows() if row not in findings.skipped]
    for done, row in enumerate(rows):
        progress(done / len(rows))
        try:
            splices[row] = plan_orbit(trials, row, timing, actions)
        except UnsupportedAnimation as error:
            findings.skipped[row] = error.cause
    return splices
