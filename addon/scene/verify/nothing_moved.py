"""The promise of new axes: nothing visible changes at any frame, not even what only refers to an item."""

import re
from collections.abc import Container, Iterator, Sequence
from contextlib import closing

import numpy as np
from bpy.types import Constraint, Object

from ...core.arrays import Array
from ...core.linear import inverse_or_nan
from ...core.report import Cause, Remark, listed, wrong_result
from ..data.items import pose_bones_of, world_matrix
from ..data.tolerances import NOISE
from ..evaluate.appearance import Appearance
from ..evaluate.references import READ_THE_ORIGIN, References, instanced_children, objects_named
from ..evaluate.render_state import animated_paths
from ..run import Outcome, Verdict
from ..settings import Request
from ..targets.transformable import Objects
from .deviation import object_moved
from .likeness import difference, distance
from .scene_watch import (
    SceneWatch,
    Shift,
    View,
    axis_dependence,
    fitted_key_tolerance,
    keyed_data,
    record_shift,
)

# The constraints and modifiers whose link to a changed object is made up for.
_COMPENSATED = {"ARMATURE", "CHILD_OF", "HOOK"}
_TRANSFORM = re.compile(r"(delta_)?(location|rotation_|scale)")
# After this many attempts, all that moves is blamed at once. A long chain would need one for each link.
_CAREFUL_ATTEMPTS = 5


class NothingMoved:
    def __init__(
        self, targets: Objects, request: Request, in_reach: Sequence[Object], references: References
    ) -> None:
        self._targets, self._scope, self._references = targets, request.scope, references
        self._watch = SceneWatch(targets, in_reach, references, request.actions)
        self._attempts = 0

    def check(self, outcome: Outcome) -> Verdict:
        changed = {self._targets.items[row]: row for row in outcome.changed_rows()}
        shifts, verdict = self.shifts(self._with_new_axes(changed)), Verdict(remarks=list(self._watch.notes))
        for obj in [obj for obj, shift in shifts.items() if self._is_due_to_scope(obj, shift, changed)]:
            when = self._watch.describe(shifts.pop(obj))
            reason = (
                f"it stays in place at the current frame only, and moves {when}; set Scope to Whole Animation"
            )
            verdict.remarks.append(Remark(obj.name, "current-frame-only", reason))
        for obj in self._first_to_blame(shifts):
            for suspect in self._suspects(obj, changed):
                verdict.rejected.setdefault(changed[suspect], self._cause(suspect, obj, shifts[obj]))
        for obj, shift in shifts.items():
            fact = f"it could not be kept in place, and moved {self._watch.describe(shift)}"
            verdict.remarks.append(object_moved(obj.name, fact))
        return verdict

    def _with_new_axes(self, changed: Container[Object]) -> Container[Object]:
        return changed

    def shifts(self, new_axes: Container[Object]) -> dict[Object, Shift]:
        """How far each object has moved, if it has. An object with no geometry is judged by its axes.

        The axes of those in `new_axes` are meant to change: for a whole animation, alike at every frame.
        """
        shifts: dict[Object, Shift] = {}
        changes: dict[Object, Array] = {}
        with closing(self._watch.views()) as views:
            for view in views:
                for obj, before in view.before.items():
                    if obj in shifts and not shifts[obj].index_of_moment:
                        continue
                    after = view.after[obj]
                    if before.parts or after.parts or obj not in new_axes:
                        record_shift(shifts, obj, self._distance(obj, before, view), view)
                    elif not view.index_of_moment:
                        changes[obj] = inverse_or_nan(before.world) @ after.world
                    elif self._scope != "POSE" and obj in changes:
                        expected = before._replace(world=before.world @ changes[obj])
                        record_shift(shifts, obj, self._distance(obj, expected, view), view)
        return shifts

    def _distance(self, obj: Object, expected: Appearance, view: View) -> float:
        """Fitted keys may be off by a little, which grows with the distance from what they move."""
        after = view.after[obj]

        def beyond(tolerance: float) -> float:
            if expected.parts or after.parts:
                return difference(after, expected, tolerance)
            return distance(after.axes, expected.axes, tolerance)

        if self._scope == "POSE" or not view.index_of_moment:
            return beyond(0.0)
        # Most objects pass by their own size, which spares looking for all that may carry them.
        points = [expected.geometry if expected.parts else expected.axes, after.world[None, :3, 3]]
        if not beyond(fitted_key_tolerance(np.concatenate(points))):
            return 0.0
        for carrier in self._references.dependencies([obj]):
            if isinstance(carrier, Object) and carrier in view.after:
                points += [view.after[carrier].world[None, :3, 3], view.before[carrier].geometry]
        return beyond(fitted_key_tolerance(np.concatenate(points)))

    def _is_due_to_scope(self, obj: Object, shift: Shift, changed: Container[Object]) -> bool:
        """Whether it moves only at other frames, with an object whose keys were not asked to change."""
        if self._scope != "POSE" or not shift.index_of_moment or keyed_data(obj, shift):
            return False
        if any(it in changed and it != obj for it in self._axes_read_by(obj)):
            return False
        carriers = (it for it in self._references.dependencies([obj]) if it in changed)
        return any(_TRANSFORM.match(path) for it in carriers for path in animated_paths(it))

    def _first_to_blame(self, shifts: dict[Object, Shift]) -> list[Object]:
        """Start with the objects that follow no other moved object. Fixing those may fix the rest."""
        self._attempts += 1
        first = [obj for obj in shifts if shifts.keys().isdisjoint(self._references.nearest_objects(obj))]
        return first if first and self._attempts <= _CAREFUL_ATTEMPTS else list(shifts)

    def _suspects(self, moved: Object, changed: Container[Object]) -> list[Object]:
        """The changed objects that most likely moved this one. If it still moves, a retry blames the next."""
        for group in self._possible_causes(moved):
            if found := [obj for obj in group if obj in changed]:
                return found
        return []

    def _possible_causes(self, moved: Object) -> Iterator[list[Object]]:
        yield [it for it in self._axes_read_by(moved) if it != moved]
        yield [moved]
        yield instanced_children(moved)
        nearest = self._references.nearest_objects(moved)
        yield [obj for obj in nearest if obj != moved.parent]
        yield nearest
        yield [it for it in self._references.dependencies([moved]) if isinstance(it, Object)]

    def _axes_read_by(self, obj: Object) -> Iterator[Object]:
        """The targets of its constraints, and the empties that give its modifiers their axes."""
        for constraint in _constraints(obj):
            if constraint.space_object and "CUSTOM" in (constraint.owner_space, constraint.target_space):
                yield constraint.space_object
            reads_axes = any(getattr(constraint, name, False) for name in ("use_rotation", "use_target_z"))
            reads_axes = reads_axes or constraint.type not in READ_THE_ORIGIN
            for target in objects_named(constraint) if constraint.type not in _COMPENSATED else ():
                is_target = target == getattr(constraint, "target", None)
                if (is_target and reads_axes) or self._has_new_origin(target):
                    yield target
        for modifier in (it for it in obj.modifiers if it.type not in _COMPENSATED):
            yield from (it for it in objects_named(modifier) if it.type == "EMPTY")

    def _has_new_origin(self, obj: Object) -> bool:
        before = self._watch.before[0].get(obj)
        return before is not None and bool(
            distance(world_matrix(obj)[None, :3, 3], before.world[None, :3, 3], NOISE)
        )

    def _cause(self, suspect: Object, moved: Object, shift: Shift) -> Cause:
        when = self._watch.describe(shift)
        if suspect != moved:
            return Cause(
                "has-dependants",
                f"'{moved.name}' depends on its transform, and would move {when}",
                "remove that link, or leave this object out",
            )
        if names := list(dict.fromkeys(f"'{it.name}'" for it in _constraints(moved))):
            return Cause(
                "overruled",
                f"one of its constraints ({listed(names, 4)}) would move it {when}",
                "remove that constraint, or leave this object out",
            )
        if cause := axis_dependence(moved):
            return Cause(
                "has-dependants",
                f"{cause} depends on its axes or its scale, and would change it {when}",
                "apply or remove that first",
            )
        if moved.is_instancer:
            fact = f"its instances follow its axes, and would move {when}"
            return Cause("has-dependants", fact, "make the instances real, or leave it out")
        return keyed_data(moved, shift) or wrong_result(f"it would move {when}")


def _constraints(obj: Object) -> list[Constraint]:
    return [*obj.constraints, *(it for bone in pose_bones_of(obj) for it in bone.constraints)]
