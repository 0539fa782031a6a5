"""Radial Copies: copies of objects and their children, each rotated once more than the one before."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from bpy.types import Object, ViewLayer

from ..core import linear
from ..core.arrays import Indices
from ..core.errors import ExactRotateError
from ..core.report import Cause, Progress, Remark, Report
from ..core.steps import Path
from ..scene.data.copies import duplicate, with_descendants
from ..scene.data.items import present
from ..scene.data.rollback import Rollback
from ..scene.data.tolerances import CARRIED_NOISE, FOUR_STEPS, SAME_ROTATION, verification_units
from ..scene.run import Outcome, Verdict, transaction
from ..scene.settings import MOST_COPIES, MOST_NEW_OBJECTS, Request
from ..scene.targets.base import Selection
from ..scene.targets.placement import Placement, place
from ..scene.targets.selection import require_objects
from ..scene.targets.transformable import Objects
from ..scene.verify.deviation import Tolerance, deviations, off_target, rotation_matrices
from .transforms import rotate_transforms

_OTHER_SHAPE = Cause(
    "shape-changed",
    "its shape is not the original's, since a modifier uses the world or another object",
    "apply the modifier before you copy",
)

_EXPECTED_OF_A_COPY = ("action-copied", "actions-changed")
_UNLOCKED = {"lock_location": (False,) * 3, "lock_rotation": (False,) * 3, "lock_rotation_w": False}


def radial_copies(
    selection: Selection, request: Request, count: int, linked: bool, progress: Progress
) -> Report:
    require_objects(selection, "Radial Copies")
    family = replace(selection, items=with_descendants(selection.objects(), selection.scene))
    _require_few(count, len(family.items))
    # A transaction unhides its selection. This one has none, so that copies of hidden objects are hidden.
    with transaction(replace(selection, items=[], active=None)) as runner:
        with transaction(family):
            originals = Objects(family)
            roots = originals.hierarchy.leaders(np.ones(len(originals.rows), dtype=bool))
            one_step = _one_step(Objects(selection), request)
        made: list[_Copies] = []

        def attempt(outcome: Outcome) -> None:
            made.clear()
            outcome.skipped = dict(outcome.left_out)
            outcome.changed = ~np.isin(roots, list(outcome.left_out))
            rows = outcome.changed_rows()
            if not rows:
                return
            kept = replace(family, items=[originals.items[row] for row in rows])
            objects = duplicate(kept.objects(), count - 1, linked, selection.view_layer, runner.rollback)
            made.append(_Copies(kept, objects, _repeated(one_step, roots[rows], count)))
            rotated = _rotate(made[0], request, progress)
            # Leave out only roots. A child still follows its parent, and the promise warns if it is off.
            of_originals = ((rows[copy % len(rows)], cause) for copy, cause in _misplaced(rotated))
            outcome.leave_out({row: cause for row, cause in of_originals if roots[row] == row})
            report = rotated.report()
            notes = [it for it in report.notes if it.code not in _EXPECTED_OF_A_COPY]
            outcome.others += [*report.warnings, *notes]

        outcome = runner.run(originals.names, attempt, [_CopiesMatch(made)])
    report = replace(
        outcome.report(), turned=[], created=[it.name for copies in made for it in copies.objects]
    )
    period = _period(one_step.path, count) if report.created else 0
    if period:
        reason = (
            f"the rotation comes full circle after {period}, so some copies lie on top of each other; "
            "lower the count, or choose another angle"
        )
        report.warnings.append(Remark(originals.names[outcome.changed.argmax()], "copies-overlap", reason))
    return report


@dataclass
class _Copies:
    """The copies of the latest attempt. They come in sets, each in the order of the originals."""

    originals: Selection
    objects: list[Object]
    placement: Placement


def _require_few(count: int, objects: int) -> None:
    if not 2 <= count <= MOST_COPIES:
        raise ExactRotateError(f"the count includes the original, and must be from 2 to {MOST_COPIES:,}")
    new = (count - 1) * objects
    if new > MOST_NEW_OBJECTS:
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
    """The placement of all copies, set by set. Multiplying the angle avoids accumulating rounding errors."""
    rows, multiples = np.tile(roots, count - 1), np.repeat(np.arange(1, count), len(roots))
    path = one_step.path[rows]
    return Placement(Path(path.axes, path.degrees * multiples[:, None]), one_step.pivots[rows])


def _rotate(copies: _Copies, request: Request, progress: Progress) -> Outcome:
    selection = replace(copies.originals, items=copies.objects, active=None)
    about_points = replace(request, space="WORLD", pivot="POINT", scope="ANIMATION")
    with transaction(selection, also_evaluated=copies.originals.objects()), _unlocked(copies.objects):
        return rotate_transforms(selection, about_points, progress, copies.placement)


@contextmanager
def _unlocked(copies: Sequence[Object]) -> Iterator[None]:
    """Lift the copies' transform locks for a while, since they would keep the copies on the original."""
    locks = Rollback()
    for copy in copies:
        if any((*copy.lock_location, *copy.lock_rotation, copy.lock_rotation_w)):
            for name, value in _UNLOCKED.items():
                locks.set(copy, name, value)
    try:
        yield
    finally:
        locks.undo()


def _misplaced(rotated: Outcome) -> Iterator[tuple[int, Cause]]:
    """The copies that did not get to their places, each with what that means for its original."""
    for row, cause in rotated.remarks:
        if cause.code == "location-held":
            fact = f"its copies could not be moved, since {cause.fact}"
            yield row, Cause("overruled", fact, "disable that and try again")
    for row, cause in rotated.skipped.items():
        yield row, cause._replace(fact=f"its copies could not be rotated: {cause.fact}")


def _period(path: Path, count: int) -> int:
    """After how many rotations a copy falls on the original, or zero if none does."""
    turns = path.degrees[0, 0] * np.arange(1, count) / 360
    whole = np.flatnonzero(np.abs(turns - turns.round()) < SAME_ROTATION)
    return int(whole[0]) + 1 if len(whole) else 0


class _CopiesMatch:
    """The promise of Radial Copies. It warns of a copy that is misplaced, or has another shape."""

    def __init__(self, made: list[_Copies]) -> None:
        self._made = made

    def check(self, outcome: Outcome) -> Verdict:
        verdict = Verdict()
        for copies in self._made:
            selection = replace(copies.originals, items=copies.objects, active=None)
            with transaction(selection, also_evaluated=copies.originals.objects()):
                found = list(_faults(Objects(copies.originals), Objects(selection), copies.placement))
            verdict.remarks += [cause.about(copies.objects[row].name) for row, cause in found]
        return verdict


def _faults(originals: Objects, copies: Objects, placement: Placement) -> Iterator[tuple[int, Cause]]:
    sources = copies.rows % len(originals.rows)
    changes = linear.affine(rotation_matrices(placement.path), placement.pivots, placement.pivots)
    expected = changes @ originals.world[sources]
    radians = CARRIED_NOISE + FOUR_STEPS * np.abs(copies.channels.rotation).max()
    tolerance = Tolerance(radians, verification_units(expected[:, :3, 3], originals.origins()))
    for row, deviation in deviations(copies.world[None], [expected[None]], tolerance):
        yield row, off_target(f"it ended up {deviation} off", copies.hierarchy.influences(row))
    for row, copy in enumerate(copies.items):
        if copy.modifiers and not _same_bounds(copy, originals.items[sources[row]], copies.view_layer):
            yield row, _OTHER_SHAPE


def _same_bounds(copy: Object, original: Object, view_layer: ViewLayer) -> bool:
    depsgraph = present(view_layer.depsgraph)
    new, old = (np.array(obj.evaluated_get(depsgraph).bound_box) for obj in (copy, original))
    return bool(np.abs(new - old).max() <= verification_units(old, np.array(original.matrix_world)))
