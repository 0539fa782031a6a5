"""The promises of Bake Transform: nothing visible moves in any clip, and no rotation is left."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from bpy.types import Constraint, Object

from ...core import linear
from ...core.report import Cause, listed, wrong_result
from ...core.steps import NO_ROTATION
from ...scene.data.items import pose_bones_of
from ...scene.data.tolerances import KEY_DEGREES
from ...scene.evaluate.references import References
from ...scene.run import Outcome, Verdict
from ...scene.settings import Request
from ...scene.targets.transformable import Objects
from ...scene.verify.deviation import object_moved
from ...scene.verify.nothing_moved import NothingMoved
from ...scene.verify.scene_watch import Shift, axis_dependence, keyed_data

# Constraints and modifiers that read only their target's location, or that baking compensates for.
# Their targets are blamed last when an object moves.
_IGNORE_AXES = {
    *("COPY_LOCATION", "DAMPED_TRACK", "LIMIT_DISTANCE", "LOCKED_TRACK", "STRETCH_TO", "TRACK_TO"),
    *("ARMATURE", "CHILD_OF", "HOOK", "IK"),
}


@dataclass
class Baked:
    """The objects that the latest attempt has baked, for the promises to check."""

    with_new_axes: Container[Object] = ()
    without_rotation: Sequence[Object] = ()


class LooksTheSame(NothingMoved):
    """Stricter than in Origin Only: an object is rejected if baking it would change any shape."""

    def __init__(
        self, targets: Objects, baked: Baked, in_reach: Sequence[Object], references: References
    ) -> None:
        super().__init__(
            targets, Request(NO_ROTATION, scope="ANIMATION", actions="ALL"), in_reach, references
        )
        self._baked, self._references = baked, references

    def check(self, outcome: Outcome) -> Verdict:
        changed = {self._targets.items[row]: row for row in outcome.changed_rows()}
        shifts, verdict = self.shifts(self._baked.with_new_axes), Verdict(remarks=list(self._watch.notes))
        # Start with the objects that follow no other moved object. Fixing those may fix the rest.
        first = [obj for obj in shifts if shifts.keys().isdisjoint(self._references.nearest_objects(obj))]
        for obj in first or shifts:
            if suspects := self._suspects(obj, changed):
                verdict.rejected |= {changed[it]: self._cause(it, obj, shifts[obj]) for it in suspects}
        for obj, shift in shifts.items():
            fact = f"it could not be kept in place, and moved {self._watch.describe(shift)}"
            verdict.remarks.append(object_moved(obj.name, fact))
        return verdict

    def _suspects(self, moved: Object, changed: Container[Object]) -> list[Object]:
        """The baked objects that most likely moved this one. If it still moves, a retry blames the next."""
        for group in self._possible_causes(moved):
            if found := [obj for obj in group if obj in changed]:
                return found
        return []

    def _possible_causes(self, moved: Object) -> Iterator[list[Object]]:
        yield [it for it in _axes_read_by(moved) if it != moved]
        yield [moved]
        nearest = self._references.nearest_objects(moved)
        yield [obj for obj in nearest if obj != moved.parent]
        yield nearest
        yield [it for it in self._references.dependencies([moved]) if isinstance(it, Object)]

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
        return keyed_data(moved, shift) or wrong_result(f"it would move {when}")


def _constraints(obj: Object) -> list[Constraint]:
    return [*obj.constraints, *(it for bone in pose_bones_of(obj) for it in bone.constraints)]


def _axes_read_by(obj: Object) -> Iterator[Object]:
    """The targets of its constraints, and the empties that give its modifiers their axes."""
    for constraint in _constraints(obj):
        if constraint.space_object and "CUSTOM" in (constraint.owner_space, constraint.target_space):
            yield constraint.space_object
        reads_axes = any(getattr(constraint, name, False) for name in ("use_rotation", "use_target_z"))
        target = getattr(constraint, "target", None)
        if target and (reads_axes or constraint.type not in _IGNORE_AXES):
            yield target
    for modifier in (it for it in obj.modifiers if it.type not in _IGNORE_AXES):
        pointers = (
            getattr(modifier, it.identifier) for it in modifier.bl_rna.properties if it.type == "POINTER"
        )
        yield from (it for it in pointers if isinstance(it, Object) and it.type == "EMPTY")


class NoRotationLeft:
    """Neither the channels nor the parent inverse of a baked object hold a rotation."""

    def __init__(self, targets: Objects, baked: Baked) -> None:
        self._rows, self._baked = {obj: row for row, obj in enumerate(targets.items)}, baked

    def check(self, outcome: Outcome) -> Verdict:
        objects = self._baked.without_rotation
        if not objects:
            return Verdict()
        bases = linear.unit_columns(np.array([obj.matrix_basis for obj in objects])[:, :3, :3])
        inverses = np.array([obj.matrix_parent_inverse if obj.parent else np.eye(4) for obj in objects])
        # If a parent inverse only scales, the rotation nearest to it is a diagonal matrix.
        left, _, right = np.linalg.svd(linear.unflattened(inverses[:, :3, :3]))
        off_diagonal = np.abs(np.array([bases, left @ right]) * (1 - np.eye(3))).max(axis=(0, 2, 3))
        rotated = [self._rows[obj] for obj in compress(objects, off_diagonal > np.radians(KEY_DEGREES))]
        return Verdict(dict.fromkeys(rotated, wrong_result("it would still have a rotation")))
