"""Set Orientation: gives objects or pose bones a rotation, whatever they have now."""

from collections.abc import Iterator

from ...core.errors import ExactRotateError
from ...core.report import Cause, Progress, Report
from ...core.steps import Vector
from ..data.items import forward_axis_of
from ..run import Outcome, Promise, transaction
from ..settings import MISREAD, ReadFor, Request
from ..solve.channel_maps import KeySpace
from ..solve.keying import update_keys
from ..solve.orient import orient
from ..solve.solution import Solution
from ..targets.base import Selection
from ..targets.selection import transformable
from ..targets.transformable import Transformable
from ..verify.promises.current_frame import Oriented
from ..verify.promises.reevaluation import SurvivesReevaluation
from ..verify.promises.whole_animation import RotatedAtAllFrames


def set_orientation(
    selection: Selection, request: Request, location: Vector | None, read_for: ReadFor, progress: Progress
) -> Report:
    if request.space == "LOCAL":
        raise ExactRotateError(
            "an orientation cannot be set in the item's own axes: set Space to World, Parent or 3D Cursor"
        )
    space = KeySpace(own_axes=False, own_origin=True)
    with transaction(selection) as runner:
        targets = transformable(selection, "Set Orientation")
        promises: list[Promise] = [
            Oriented(targets, request, location),
            SurvivesReevaluation(targets)
            if request.scope == "POSE"
            else RotatedAtAllFrames(targets, request),
        ]

        def attempt(outcome: Outcome) -> None:
            solution = Solution(targets, request, outcome)
            orient(solution, location, runner.rollback)
            update_keys(solution, space, runner.rollback, progress)
            outcome.remarks += _misread(targets, read_for)

        return runner.run(targets.names, attempt, promises).report()


def _misread(targets: Transformable, read_for: ReadFor) -> Iterator[tuple[int, Cause]]:
    for row, item in enumerate(targets.items if read_for != "ANY" else ()):
        if forward_axis_of(item) != read_for:
            yield row, Cause("forward-axis", MISREAD[read_for])
