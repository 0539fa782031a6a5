"""Apply: rotates objects or pose bones by their transforms."""

from ..core.errors import ExactRotateError
from ..core.report import Progress
from ..scene.run import Outcome, Promise, transaction
from ..scene.settings import Request
from ..scene.solve import solver
from ..scene.solve.channel_maps import KeySpace
from ..scene.solve.keying import update_keys
from ..scene.solve.solver import Solution
from ..scene.targets.base import Selection
from ..scene.targets.placement import Placement, place
from ..scene.targets.selection import transformable
from ..scene.verify.current_frame import InstancesRotateOnce, RotatedEach, RotatedOnce, SurvivesReevaluation
from ..scene.verify.other_frames import RotatedAtAllFrames


def rotate_transforms(
    selection: Selection, request: Request, progress: Progress, placement: Placement | None = None
) -> Outcome:
    """A `placement` takes the place of the request's steps, so that each item can have its own rotation."""
    space = KeySpace(own_axes=request.space == "LOCAL", own_origin=request.pivot == "INDIVIDUAL_ORIGINS")
    with transaction(selection) as runner:
        targets = transformable(selection, "Apply")
        if space.own_origin and any(request.move) and targets.hierarchy.level.any():
            raise ExactRotateError(
                "with Individual Origins, an item that follows another would move twice: "
                "choose another pivot, or leave such items out"
            )
        placement = placement or place(targets, request)
        promises: list[Promise] = [
            InstancesRotateOnce(targets),
            RotatedEach(targets, placement) if space.own_origin else RotatedOnce(targets, placement),
        ]
        if request.scope == "POSE":
            promises.append(SurvivesReevaluation(targets))
        else:
            promises.append(RotatedAtAllFrames(targets, request, placement))

        def attempt(outcome: Outcome) -> None:
            solution = Solution(targets, request, outcome)
            solver.rotate(solution, placement, runner.rollback)
            update_keys(solution, space, runner.rollback, progress)

        return runner.run(targets.names, attempt, promises)
