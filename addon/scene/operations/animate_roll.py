"""Animate Roll: keys balls and wheels so that they roll without slipping along the motion that they have."""

from collections.abc import Mapping

import numpy as np
from bpy.types import Object

from ...core.errors import ExactRotateError
from ...core.report import Cause, Findings, Progress, Report
from ..data.items import owner_of
from ..fcurves.actions import Actions, UnsupportedAnimation
from ..fcurves.unkeyed import keeping_unkeyed_poses
from ..settings import Roll, Timing
from ..solve.animate.roll_keys import Rolled, plan_roll
from ..solve.locks import Locks
from ..targets.base import Selection
from ..targets.selection import transformable
from ..targets.transformable import Transformable
from ..verify.playback import playable, playback
from ..verify.promises.no_slip import RollsWithoutSlipping
from ..verify.references import References
from ..verify.verdict import Claim, Verdict
from .transaction import attempts, transaction

_SIMULATED = Cause("overruled", "a simulation moves it; bake the simulation to keyframes first")


def animate_roll(selection: Selection, roll: Roll, timing: Timing, progress: Progress) -> Report:
    with transaction(selection) as rollback:
        targets = transformable(selection, "Animate Roll")
        if (followers := targets.hierarchy.level > 0).any():
            raise ExactRotateError(
                f"'{targets.names[followers.argmax()]}' follows another selected item, which would roll too: "
                "select only the balls or the wheels"
            )
        barred = _simulated(targets) | targets.read_only()
        promise = RollsWithoutSlipping(targets, roll, timing)
        for attempt in attempts(selection.view_layer, rollback):
            findings = Findings(barred | attempt.left_out)
            plans = _plan(targets, roll, timing, findings, progress)
            properties = {it for plan in plans.values() for it in plan.splice.properties()}
            with keeping_unkeyed_poses(selection.view_layer, rollback, except_for=properties):
                for row, (splice, _) in plans.items():
                    splice.write(rollback)
                    findings.remarks += [(row, remark) for remark in splice.remarks]
            claim = Claim(findings, changed=np.isin(targets.rows, list(plans)))
            verdict = (
                promise.check(claim, {row: it.radius for row, it in plans.items()}) if plans else Verdict()
            )
            attempt.leave_out(verdict.rejected)
    return findings.report(targets.names, verdict.remarks)


def _plan(
    targets: Transformable, roll: Roll, timing: Timing, findings: Findings, progress: Progress
) -> Mapping[int, Rolled]:
    """The keys of each row. Those that cannot have them are skipped."""
    actions, plans, held = Actions(), {}, Locks(targets, about_own_axes=False).rotation.mask
    rows = [row for row in targets.rows.tolist() if row not in findings.skipped]
    for done, row in enumerate(rows):
        progress(done / len(rows))
        try:
            # Each is played alone, or the time would grow with the square of their number.
            with playback([owner_of(targets.items[row])], targets.view_layer, ()) as player:
                plans[row] = plan_roll(targets, row, held[row], roll, timing, player, actions)
        except UnsupportedAnimation as error:
            findings.skipped[row] = error.cause
    return plans


def _simulated(targets: Transformable) -> dict[int, Cause]:
    references = References()
    above = {obj: references.dependencies([obj]) for obj in targets.selection.objects()}
    everything = {it for blocks in above.values() for it in blocks if isinstance(it, Object)}
    simulated = {note.name for note in playable(list(everything), references)[1]}
    return {
        row: _SIMULATED
        for row, item in enumerate(targets.items)
        if any(isinstance(it, Object) and it.name in simulated for it in above[owner_of(item)])
    }
