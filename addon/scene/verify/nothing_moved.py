"""The promise of Origin Only: nothing visible moves at any frame, not even what only refers to an item."""

from collections.abc import Container, Sequence
from contextlib import closing

import numpy as np
from bpy.types import Object

from ...core.arrays import Array
from ...core.linear import inverse_or_nan
from ...core.report import Cause, Remark, wrong_result
from ..data.hierarchy import DependencyReader
from ..data.items import Item, pose_bones_of
from ..evaluate.references import References
from ..run import Outcome, Verdict
from ..settings import Request
from ..targets.transformable import Objects
from .deviation import object_moved
from .scene_watch import (
    SceneWatch,
    Shift,
    View,
    axis_dependence,
    distance,
    fitted_key_tolerance,
    geometry_distance,
    keyed_data,
    record_shift,
)


class NothingMoved:
    def __init__(
        self, targets: Objects, request: Request, in_reach: Sequence[Object], references: References
    ) -> None:
        self._targets, self._scope = targets, request.scope
        self._watch = SceneWatch(targets, in_reach, references, request.actions)

    def check(self, outcome: Outcome) -> Verdict:
        rows = {self._targets.items[row]: row for row in outcome.changed_rows()}
        shifts = self.shifts(rows)
        # Once a constraint's target is left out, all that it disturbed may be in place again.
        verdict = Verdict(self._disturbing_targets(shifts, rows))
        if verdict.rejected:
            return verdict
        verdict.remarks += self._watch.notes
        for obj, shift in shifts.items():
            self._judge(obj, rows.get(obj), shift, verdict)
        return verdict

    def shifts(self, new_axes: Container[Object]) -> dict[Object, Shift]:
        """How far each object has moved, if it has. An object with no geometry is judged by its axes.

        The axes of those in `new_axes` are meant to change: for a whole animation, alike at every frame.
        """
        shifts: dict[Object, Shift] = {}
        changes: dict[Object, Array] = {}
        with closing(self._watch.views()) as views:
            for view in views:
                tolerance = self._key_tolerance(view)
                for obj, before in view.before.items():
                    after, moved = view.after[obj], 0.0
                    if len(before.geometry):
                        moved = geometry_distance(obj, view, before.geometry, tolerance)
                    elif obj not in new_axes:
                        moved = distance(after.axes, before.axes, tolerance)
                    elif not view.index_of_moment:
                        changes[obj] = inverse_or_nan(before.world) @ after.world
                    elif self._scope != "POSE" and obj in changes:
                        expected = before._replace(world=before.world @ changes[obj])
                        moved = distance(after.axes, expected.axes, tolerance)
                    record_shift(shifts, obj, moved, view)
        return shifts

    def _key_tolerance(self, view: View) -> float:
        if self._scope == "POSE" or not view.index_of_moment:
            return 0.0
        seen = [*view.before.values(), *view.after.values()]
        points = np.concatenate([part for it in seen for part in (it.world[None, :3, 3], it.geometry)])
        return fitted_key_tolerance(points)

    def _disturbing_targets(self, shifts: dict[Object, Shift], rows: dict[Object, int]) -> dict[int, Cause]:
        """The rows that are the target of a constraint or a driver of something that moved."""
        reader, found = DependencyReader(), {}
        for obj, shift in shifts.items():
            items: list[Item] = [obj, *pose_bones_of(obj)]
            for item in items:
                dependencies = reader.read(item)
                if dependencies.rigid:  # It has at most a Child Of, which has been compensated.
                    continue
                for target in dependencies.targets:
                    if isinstance(target, Object) and target in rows and target != obj:
                        fact = (
                            f"'{obj.name}' follows its origin, and would move {self._watch.describe(shift)}; "
                            "disable that constraint or driver and try again"
                        )
                        found[rows[target]] = Cause("has-dependants", fact)
        return found

    def _judge(self, obj: Object, row: int | None, shift: Shift, verdict: Verdict) -> None:
        when, cause = self._watch.describe(shift), axis_dependence(obj)
        if row is not None and (fault := keyed_data(obj, shift)):
            verdict.rejected[row] = fault
        elif row is not None and obj.is_instancer and not cause:
            reason = (
                f"its instances follow its axes, and would move {when}; "
                "make the instances real, or leave it out"
            )
            verdict.rejected[row] = Cause("has-dependants", reason)
        elif self._scope == "POSE" and shift.index_of_moment:
            reason = (
                f"it stays in place at the current frame only, and moves {when}; set Scope to Whole Animation"
            )
            verdict.remarks.append(Remark(obj.name, "current-frame-only", reason))
        elif cause:
            reason = (
                f"it changed {when}, because {cause} works along axes that have rotated; "
                "to keep the shape, convert it to a mesh beforehand"
            )
            verdict.remarks.append(Remark(obj.name, "shape-changed", reason))
        else:
            verdict.remarks.append(object_moved(obj.name, f"it could not be kept in place, and moved {when}"))
            if row is not None and not self._targets.hierarchy.level[row]:
                verdict.rejected[row] = wrong_result(f"it would move {when}")
