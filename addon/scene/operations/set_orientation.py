"""Set Orientation: gives objects or pose bones a rotation, whatever they have now."""

from collections.abc import Iterator

from ...core.errors import ExactRotateError
from ...core.steps import Vector
from ..data.items import forward_axis_of
from ..report import Cause, Progress, Report
from ..settings import MISREAD, ReadFor, Request
from ..solve import passes
from ..solve.channel_maps import KeySpace
from ..solve.keying import update_keys
from ..solve.solution import Solution
from ..targets.base import Selection
from ..targets.selection import transformable
from ..targets.transformable import Transformable
from .transaction import attempts, transaction


def set_orientation(
    selection: Selection, request: Request, location: Vector | None, read_for: ReadFor, progress: Progress
) -> Report:
    require_orientable(request)
    space = KeySpace(own_axes=False, own_origin=True)
    with transaction(selection) as rollback:
        targets = transformable(selection, "Set Orientation")
        for attempt in attempts(selection.view_layer, rollback):
            solution = Solution(targets, request, attempt.left_out)
            passes.orient(solution, request, location, rollback)
            attempt.leave_out(update_keys(solution, request.scope, space, rollback, progress))
        solution.findings.remarks += _misread(targets, read_for)
    return solution.findings.report(targets.names)


def require_orientable(request: Request) -> None:
    if request.space == "LOCAL":
        raise ExactRotateError(
            "an orientation is set in world, parent or cursor space, not in the item's own"
        )
    if request.affect != "OBJECT":
        raise ExactRotateError("Set Orientation changes the object's transform, not its data or origin alone")


def _misread(targets: Transformable, read_for: ReadFor) -> Iterator[tuple[int, Cause]]:
    for row, item in enumerate(targets.items if read_for != "ANY" else ()):
        if forward_axis_of(item) != read_for:
            yield row, Cause("forward-axis", MISREAD[read_for])
