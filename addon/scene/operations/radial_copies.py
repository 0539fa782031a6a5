"""Radial Copies: copies of objects and their children, each rotated once more than the one before."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from bpy.types import Object

from ...core.arrays import Indices
from ...core.errors import ExactRotateError
from ...core.report import Cause, Progress, Remark, Report, add_remarks
from ...core.steps import Path
from ..data.copies import duplicate, with_descendants
from ..data.rollback import Rollback
from ..data.tolerances import SAME_ROTATION
from ..settings import MOST_COPIES, MOST_NEW_OBJECTS, Request
from ..targets.base import Selection
from ..targets.objects import Objects
from ..targets.placement import Placement, place
from ..targets.selection import require_objects
from ..verify.promises.copies import faults
from .apply import rotate_transforms
from .transaction import attempts, transaction

_UNLOCKED = {"lock_location": (False,) * 3, "lock_rotation": (False,) * 3, "lock_rotation_w": False}


def radial_copies(
    selection: Selection, request: Request, count: int, linked: bool, progress: Progress
) -> Report:
    require_objects(selection, "Radial Copies")
    family = replace(selection, items=with_descendants(selection.objects(), selection.scene))
    _require_few(count, len(family.items))
    # Nothing is revealed while it is copied, or the copies would stay so.
    with transaction(replace(selection, items=[], active=None)) as rollback:
        with transaction(family):
            originals = Objects(family)
            roots = originals.hierarchy.leaders(np.ones(len(originals.rows), dtype=bool))
            one_step = _one_step(Objects(selection), request)
        for attempt in attempts(selection.view_layer, rollback):
            rows, report = originals.rows[~np.isin(roots, list(attempt.left_out))], Report()
            if not len(rows):
                continue
            kept = replace(family, items=[originals.items[row] for row in rows.tolist()])
            copies = duplicate(kept.objects(), count - 1, linked, selection.view_layer, rollback)
            report = _rotate(kept, copies, request, _repeated(one_step, roots[rows], count), progress)
            sources = dict(zip(report.created, np.tile(rows, count - 1).tolist(), strict=True))
            attempt.leave_out({row: cause for row, cause in _misplaced(report, sources) if roots[row] == row})
    # A child that could not rotate by itself was carried along, and is warned of if that was not enough.
    report.skipped = [Remark(originals.names[row], *cause) for row, cause in sorted(attempt.left_out.items())]
    if report.created and (period := _period(one_step.path, count)):
        reason = (
            f"the rotation comes full circle after {period}, so some copies lie on top of each other; "
            "lower the count, or choose another angle"
        )
        report.warnings.append(Remark(originals.names[rows[0]], "copies-overlap", reason))
    return report


def _require_few(count: int, objects: int) -> None:
    if not 2 <= count <= MOST_COPIES:
        raise ExactRotateError(f"the count includes the original, and must be from 2 to {MOST_COPIES:,}")
    if (new := (count - 1) * objects) > MOST_NEW_OBJECTS:
        raise ExactRotateError(
            f"this would make {new:,} objects, and the limit is {MOST_NEW_OBJECTS:,}: "
            "lower the count, or copy an instance of their collection"
        )


def _one_step(selected: Objects, request: Request) -> Placement:
    """The rotation from each selected object to its first copy, about a single axis."""
    placement = place(selected, request).for_each(len(selected.rows))
    if placement.path.count == 1:
        return placement
    return placement._replace(path=Path.shortest(placement.path.quaternion()))


def _repeated(one_step: Placement, roots: Indices, count: int) -> Placement:
    """For one set of copies after another. A multiple of the angle gathers no rounding."""
    rows, multiples = np.tile(roots, count - 1), np.repeat(np.arange(1, count), len(roots))
    path = one_step.path[rows]
    return Placement(Path(path.axes, path.degrees * multiples[:, None]), one_step.pivots[rows])


def _rotate(
    originals: Selection, copies: list[Object], request: Request, placement: Placement, progress: Progress
) -> Report:
    selection = replace(originals, items=copies, active=None)
    about_points = replace(request, space="WORLD", pivot="POINT", scope="ANIMATION")
    with transaction(replace(selection, items=[*originals.items, *copies])):
        with _unlocked(copies):
            rotated = rotate_transforms(selection, about_points, progress, placement)
        report = Report(created=[copy.name for copy in copies], skipped=rotated.skipped)
        found = faults(Objects(originals), Objects(selection), placement)
        measured = [Remark(copies[row].name, *cause) for row, cause in found]
    # That a new object has a new action is no news.
    notes = [it for it in rotated.notes if it.code not in ("action-copied", "actions-changed")]
    add_remarks(report, [*rotated.warnings, *measured, *notes])
    return report


@contextmanager
def _unlocked(copies: Sequence[Object]) -> Iterator[None]:
    """A lock keeps an object in its place, and a copy has yet to get there."""
    locks = Rollback()
    for copy in copies:
        if any((*copy.lock_location, *copy.lock_rotation, copy.lock_rotation_w)):
            for name, value in _UNLOCKED.items():
                locks.set(copy, name, value)
    try:
        yield
    finally:
        locks.undo()


def _misplaced(report: Report, sources: dict[str, int]) -> Iterator[tuple[int, Cause]]:
    """The rows of the originals whose copies did not get to their places."""
    for name, code, reason in report.warnings:
        if code == "location-held":
            cause = reason.partition(", so ")[0]
            yield (
                sources[name],
                Cause(
                    "overruled", f"its copies could not be moved, since {cause}; disable that and try again"
                ),
            )
    for name, code, reason in report.skipped:
        yield sources[name], Cause(code, f"its copies could not be rotated: {reason}")


def _period(path: Path, count: int) -> int:
    """After how many rotations a copy falls on the original, or zero if none does."""
    turns = path.degrees[0, 0] * np.arange(1, count) / 360
    whole = np.flatnonzero(np.abs(turns - turns.round()) < SAME_ROTATION)
    return int(whole[0]) + 1 if len(whole) else 0
