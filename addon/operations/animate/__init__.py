"""Animate: keys the steps of a rotation over a range of frames."""

from collections.abc import Mapping

from bpy.types import ID

from ...core.report import Progress, Report
from ...scene.evaluate.player import Player
from ...scene.keys.actions import Actions
from ...scene.keys.splice import Splice
from ...scene.keys.timing import StepTiming, in_key_time
from ...scene.keys.unkeyed import keeping_unkeyed_poses
from ...scene.run import Outcome, Promise, Runner, transaction
from ...scene.settings import Request, Timing
from ...scene.targets.base import Selection
from ...scene.targets.placement import place
from ...scene.targets.selection import transformable
from ...scene.verify.current_frame import InstancesRotateOnce
from .keys import plan_orbit, trial_solve
from .promise import FollowsThePath


def animate(selection: Selection, request: Request, timing: Timing, progress: Progress) -> Report:
    """The rotation starts from the pose at its first frame, and so joins the animation before it."""
    first_frame, timing = timing.start, in_key_time(timing, selection.scene)
    step_timing = StepTiming(request.steps, timing)
    with Player(selection.objects_and_active(), selection.view_layer, in_real_scene=True) as player:
        player.go_to(first_frame)
        with transaction(selection) as runner:
            targets = transformable(selection, "Animate")
            placement = place(targets, request)
            promises: list[Promise] = [
                InstancesRotateOnce(targets),
                FollowsThePath(targets, request, placement, timing),
            ]
            keyed: set[tuple[ID, str]] = set()

            def attempt(outcome: Outcome) -> None:
                trials, actions = trial_solve(targets, request, placement, outcome.left_out), Actions()
                trials.enter_in(outcome)
                splices = outcome.plan_each(
                    trials.changed_rows(), lambda row: plan_orbit(trials, row, step_timing, actions), progress
                )
                outcome.leave_out(outcome.skipped)
                keyed.clear()
                keyed.update(write_splices(splices, outcome, runner))

            report = runner.run(targets.names, attempt, promises).report()
            player.keyed = keyed
    return report


def write_splices(splices: Mapping[int, Splice], outcome: Outcome, runner: Runner) -> set[tuple[ID, str]]:
    """Returns the properties that were keyed, which now show their keys and not their unkeyed pose."""
    properties = {it for splice in splices.values() for it in splice.properties()}
    with keeping_unkeyed_poses(runner.view_layer, runner.rollback, except_for=properties):
        for row, splice in splices.items():
            splice.write(runner.rollback)
            outcome.changed[row] = True
            outcome.remarks += [(row, remark) for remark in splice.remarks]
    return properties
