"""Animate: keys the steps of a rotation over a range of frames."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...core.errors import ExactRotateError
from ..data.hierarchy import Hierarchy
from ..data.items import owner_of
from ..fcurves.actions import Actions, UnsupportedAnimation
from ..fcurves.splice import Splice
from ..fcurves.timing import StepTiming
from ..report import Findings, Progress, Report
from ..settings import Request, Timing
from ..solve.orbit_keys import plan_orbit
from ..solve.trial_solve import Trials, trial_solve
from ..targets.base import Selection
from ..targets.placement import place
from ..targets.selection import transformable
from ..verify import instances, keyed_constraints
from .transaction import attempts, transaction


def animate(selection: Selection, request: Request, timing: Timing, progress: Progress) -> Report:
    """The rotation starts from the pose at its first frame, and so joins the animation before it."""
    if request.affect != "OBJECT":
        raise ExactRotateError("Animate keys transforms, so it cannot rotate the data or the origin alone")
    step_timing = StepTiming(request.steps, timing)
    with _at_frame(selection, timing.start), transaction(selection) as rollback:
        targets = transformable(selection, "Animate")
        placement = place(targets, request)
        for attempt in attempts(selection.view_layer, rollback):
            trials = trial_solve(targets, request, placement, attempt.left_out)
            findings = trials.findings()
            splices = _plan(trials, findings, step_timing, progress)
            if attempt.leave_out(findings.skipped):
                continue
            for row, splice in splices.items():
                splice.write(rollback)
                findings.remarks += [(row, remark) for remark in splice.remarks]
        findings.remarks += [
            *keyed_constraints.warnings(targets),
            *instances.rotated_twice(targets, findings),
        ]
    return findings.report(targets.names)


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


@contextmanager
def _at_frame(selection: Selection, frame: int) -> Iterator[None]:
    """A change of frame costs the whole scene its unkeyed poses, so it is made only if it matters."""
    scene, owners = selection.scene, set(map(owner_of, Hierarchy(selection.items).items_and_dependencies()))
    current = scene.frame_current, scene.frame_subframe
    animated = any(getattr(block, "animation_data", None) for obj in owners for block in (obj, obj.data))
    if not animated or current == (frame, 0):
        yield
        return
    scene.frame_set(frame)
    try:
        yield
    finally:
        scene.frame_set(current[0], subframe=current[1])
