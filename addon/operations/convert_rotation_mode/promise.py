"""The promise of Convert Rotation Mode: nothing visible moves, at any frame of any clip."""

from contextlib import closing
from dataclasses import replace

import numpy as np
from bpy.types import Object

from ...core.report import wrong_result
from ...scene.evaluate.moments import Moment, whole_animation
from ...scene.evaluate.references import References
from ...scene.run import Outcome, Verdict
from ...scene.targets.transformable import Objects, Transformable
from ...scene.verify.deviation import deviations, object_moved
from ...scene.verify.likeness import difference, distance
from ...scene.verify.other_frames import Playable, key_tolerance
from ...scene.verify.recording import Recorder
from ...scene.verify.scene_watch import (
    SceneWatch,
    Shift,
    fitted_key_tolerance,
    record_shift,
)

# Keys that already have a warning for an inexact fit are accepted up to this error.
_WARNED_DEGREES = 1.0


class SameChannels:
    """Each item's own channels give the same matrix as before. An item that fails is rejected."""

    def __init__(self, targets: Transformable) -> None:
        playable, owners = Playable(targets), targets.selection.objects()
        self._moments = [
            Moment(targets.scene.frame_current_final),
            *whole_animation(playable.animated, owners, targets.scene, "ALL"),
        ]
        self._recorder = Recorder(targets, playable.rows)
        self._before = self._recorder.record(self._moments[1:])

    def check(self, outcome: Outcome) -> Verdict:
        recorder, before, verdict = self._recorder, self._before, Verdict()
        if not (len(recorder.rows) and outcome.changed.any()):
            return verdict
        after, inexact = recorder.record(self._moments[1:]), outcome.has("fit-error")
        judged = outcome.changed & ~outcome.has("extrapolation")
        old, new = before.basis[:, recorder.own], after.basis[:, recorder.own]
        for place, deviation in deviations(new, [old], key_tolerance(recorder, before, after)):
            row = int(recorder.rows[place])
            if judged[row] and not (inexact[row] and deviation.degrees < _WARNED_DEGREES):
                fact = f"in the new mode it would be {deviation} off at {self._moments[deviation.moment]}"
                verdict.rejected[row] = wrong_result(fact)
        return verdict


class SameAppearance:
    """Warns of any object that looks different, such as one whose driver reads the new channels."""

    def __init__(self, targets: Transformable) -> None:
        owners, references = targets.selection.objects(), References()
        self._watch = SceneWatch(
            Objects(replace(targets.selection, kind="objects", items=owners)),
            references.objects_in_reach(owners),
            references,
            "ALL",
        )

    def check(self, outcome: Outcome) -> Verdict:
        if not outcome.changed.any():
            return Verdict()
        shifts: dict[Object, Shift] = {}
        with closing(self._watch.views()) as views:
            for view in views:
                seen = [part for it in view.before.values() for part in (it.axes, it.geometry)]
                tolerance = fitted_key_tolerance(np.concatenate(seen))
                for obj, before in view.before.items():
                    moved = distance(view.after[obj].axes, before.axes, tolerance)
                    if len(before.geometry):
                        moved = difference(view.after[obj], before, tolerance)
                    record_shift(shifts, obj, moved, view)
        verdict = Verdict(remarks=list(self._watch.notes))
        for obj, shift in shifts.items():
            fact = self._watch.describe(shift)
            verdict.remarks.append(object_moved(obj.name, f"it has moved {fact}"))
        return verdict
