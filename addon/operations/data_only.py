"""Data Only: rotates objects' geometry, while their transforms and their children stay."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np
from bpy.types import Object

from ..core import linear
from ..core.arrays import Array
from ..core.linear import inverse_or_nan
from ..core.report import CHECK_RESULT, Cause, Remark, Report, listed, wrong_result
from ..scene.data.items import active_constraints, other_halves, pose_bones_of
from ..scene.evaluate.references import References, objects_named
from ..scene.readers.rule import AxisReaders
from ..scene.run import Outcome, Verdict, transaction
from ..scene.settings import Request
from ..scene.solve import data_changes
from ..scene.solve.data_changes import Children, put_back
from ..scene.targets.base import Selection
from ..scene.targets.placement import Placement, place
from ..scene.targets.transformable import Objects
from ..scene.verify.deviation import object_moved, rotation_matrices
from ..scene.verify.likeness import difference, distance
from ..scene.verify.other_frames import rotations_over_time
from ..scene.verify.recording import Recorder
from ..scene.verify.scene_watch import (
    SceneWatch,
    Shift,
    View,
    axis_dependence,
    describe,
    keyed_data,
    record_shift,
)


def rotate_data(selection: Selection, request: Request) -> Report:
    children, references, view_layer = Children(selection.objects()), References(), selection.view_layer
    with transaction(selection, also_evaluated=children.objects) as runner:
        targets, child_goals = Objects(selection), children.world_matrices()
        placement = place(targets, request).for_each(len(targets.rows))
        promise = DataRotated(targets, request, placement, list(children.objects), references)
        readers = AxisReaders(references)
        changes = data_changes.in_own_space(targets, request, placement.rotations(), placement.pivots)

        def attempt(outcome: Outcome) -> None:
            planned = data_changes.plan(targets, request, changes, children, readers, outcome.left_out)
            outcome.skipped = outcome.left_out | planned.obstacles
            outcome.changed = outcome.rotated
            data_changes.bake(targets, outcome.changed_rows(), changes, planned, runner.rollback)
            put_back(child_goals, view_layer, runner.rollback)

        return runner.run(targets.names, attempt, [promise]).report()


class DataRotated:
    """The promise of Data Only: the geometry has rotated, and no transform or child has moved."""

    def __init__(
        self,
        targets: Objects,
        request: Request,
        placement: Placement,
        children: Sequence[Object],
        references: References,
    ) -> None:
        self._targets, self._references = targets, references
        self._watch = SceneWatch(targets, list(dict.fromkeys([*targets.items, *children])), references)
        self._changes = self._changes_over_time(request, placement)

    def _changes_over_time(self, request: Request, placement: Placement) -> list[Array]:
        """The rotation as (moments, rows, 4, 4), for each frame that may carry the selection."""
        targets, moments = self._targets, self._watch.moments
        rotations = rotation_matrices(placement.path)
        if len(moments) == 1:
            return [linear.affine(rotations, placement.pivots, placement.pivots)[None]]
        rows = np.flatnonzero([obj in self._watch.before[-1] for obj in targets.items])
        recorder = Recorder(targets, rows)
        recording, hierarchy = recorder.record(moments[1:]), targets.hierarchy
        # A selected parent keeps its transform, so its own motion is not rotated either.
        places = np.full(len(targets.rows), -1)
        places[rows] = np.arange(len(rows))
        tops = places[hierarchy.leaders(np.ones(len(targets.rows), dtype=bool))[rows]]
        own, alternatives = recording.world[:, recorder.own], []
        for frames in recorder.parent_frames(recording, ~hierarchy.influenced[rows]):
            since_start = frames @ inverse_or_nan(frames[0])
            travel = np.where((tops >= 0)[:, None, None], since_start[:, tops], np.eye(4))
            pivots = linear.apply(travel[..., :3, :3], placement.pivots[rows]) + travel[..., :3, 3]
            if request.pivot == "INDIVIDUAL_ORIGINS":
                pivots = own[..., :3, 3]
            over_time = rotations_over_time(
                rotations[rows], own if request.space == "LOCAL" else None, travel
            )
            changes = np.tile(
                linear.affine(rotations, placement.pivots, placement.pivots), (len(moments), 1, 1, 1)
            )
            changes[1:, rows] = linear.affine(over_time, pivots, pivots)[1:]
            alternatives.append(changes)
        return alternatives

    def check(self, outcome: Outcome) -> Verdict:
        rows = {self._targets.items[row]: row for row in outcome.changed_rows()}
        misshapen: list[dict[Object, Shift]] = [{} for _ in self._changes]
        moved: dict[Object, Shift] = {}
        with closing(self._watch.views()) as views:
            for view in views:
                for obj, before in view.before.items():
                    # At other frames a rotated object is judged by its geometry, which is all that shows.
                    if obj not in rows or not view.index_of_moment:
                        record_shift(moved, obj, distance(view.after[obj].axes, before.axes), view)
                    if obj in rows:
                        self._compare(obj, rows[obj], view, misshapen)
        halves = other_halves(rows)
        left_behind = [_other_half(obj, others) for obj, others in halves.items()]
        verdict = Verdict(remarks=[*self._watch.notes, *left_behind])
        for obj, row in rows.items():
            if obj not in halves and all(obj in shifts for shifts in misshapen):
                self._judge(obj, row, min(shifts[obj] for shifts in misshapen), verdict)
        for obj, shift in moved.items():
            fact = f"it follows a rotated object, and moved {self._watch.describe(shift)}"
            verdict.remarks.append(object_moved(obj.name, fact))
        return verdict

    def _compare(self, obj: Object, row: int, view: View, misshapen: list[dict[Object, Shift]]) -> None:
        measured = {}
        for changes, shifts in zip(self._changes, misshapen, strict=True):
            change = changes[view.index_of_moment, row]
            key = change.tobytes()
            if key not in measured:  # Most alternatives are the same.
                measured[key] = difference(view.after[obj], view.before[obj].moved(change))
            record_shift(shifts, obj, measured[key], view)

    def _judge(self, obj: Object, row: int, shift: Shift, verdict: Verdict) -> None:
        if fault := keyed_data(obj, shift):
            verdict.rejected[row] = fault
        elif shift.index_of_moment:
            reason = (
                f"it is animated, so the result holds at the current frame only, and is off "
                f"{self._watch.describe(shift)}; to rotate its motion too, set Affect to Object"
            )
            verdict.remarks.append(Remark(obj.name, "current-frame-only", reason))
        elif others := self._other_influences(obj):
            reason = f"it changed shape {describe(shift)}, because it also follows {others}; {CHECK_RESULT}"
            verdict.remarks.append(Remark(obj.name, "shape-changed", reason))
        elif cause := axis_dependence(obj):
            fact = f"{cause} depends on its axes, and would change it {describe(shift)}"
            verdict.rejected[row] = Cause("has-dependants", fact, "apply that first, or set Affect to Object")
        else:
            verdict.rejected[row] = wrong_result(f"its geometry would be off {describe(shift)}")

    def _other_influences(self, obj: Object) -> str:
        """What shapes it from outside, such as a Boolean's cutter. That stays, as in any other rotation."""
        if any(active_constraints(bone) for bone in pose_bones_of(obj)):
            return "the constraints of its bones"
        if not obj.modifiers:
            return ""
        named = {it for modifier in obj.modifiers for it in objects_named(modifier)}
        others = (it for it in self._references.nearest_objects(obj) if it != obj.parent or it in named)
        return listed([f"'{it.name}'" for it in others], 3)


def _other_half(obj: Object, others: list[Object]) -> Remark:
    kind = "skinned mesh" if obj.pose else "armature"
    names = listed([f"'{other.name}'" for other in others])
    reason = f"its {kind} {names} did not rotate with it, so the character deforms wrongly"
    return Remark(obj.name, "other-half", f"{reason}; rotate both about one pivot")
