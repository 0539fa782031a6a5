"""The promise of a rotation of the whole animation: what happened at the current frame happens at all."""

import numpy as np

from ....core import linear
from ....core.arrays import Array, Mask
from ...settings import ActionChoice
from ...targets.transformable import Transformable
from ..deviation import deviations, inverse
from ..moments import Moment, whole_animation
from ..other_frames import Playable, judge, key_tolerance, only_where
from ..recording import Recorder
from ..verdict import Claim, Verdict


class RotatedAtAllFrames:
    """The axes and the pivot are held in each item's parent's frame, unless they are the item's own.

    With no `pivots`, each item rotates about its own origin, on top of what the items above it do.
    """

    def __init__(
        self,
        targets: Transformable,
        own_axes: bool,
        pivots: Array | None,
        moves: Array | float = 0.0,
        actions: ActionChoice = "USED",
    ) -> None:
        self._targets, self._own_axes = targets, own_axes
        self._playable = Playable(targets)
        self._moments = whole_animation(
            self._playable.animated, targets.selection.objects(), targets.scene, actions
        )
        if self._moments and len(rows := self._playable.rows):
            self._pivots = None if pivots is None else np.broadcast_to(pivots, (len(targets.rows), 3))[rows]
            self._moves = np.broadcast_to(moves, (len(targets.rows), 3))[rows]
            self._recorder = Recorder(targets, rows)
            self._before = self._recorder.record(self._moments)

    def check(self, claim: Claim) -> Verdict:
        notes = Verdict(remarks=self._playable.notes)
        if not (self._moments and len(self._playable.rows)):
            return notes
        recorder, before = self._recorder, self._before
        after, rows = recorder.record(self._moments), recorder.rows
        old, new = before.world[:, recorder.own], after.world[:, recorder.own]
        steady, nested = recorder.steady(before), self._targets.hierarchy.level[rows] > 0
        readings = []
        for frame, new_frame in zip(
            recorder.parent_frames(before, steady), recorder.parent_frames(after, steady), strict=True
        ):
            if self._pivots is None:
                carried = only_where(nested, new_frame @ inverse(frame), np.eye(4))
                readings.append(
                    carried
                    @ self._expected(old, inverse(carried[0]) @ new[0], frame, np.ones(len(rows), dtype=bool))
                )
            else:
                readings.append(self._expected(old, new[0], frame, claim.held[rows]))
        follows = np.append(claim.rotated, False)[recorder.followed_rows]
        if self._pivots is not None:
            along = after.world[:, recorder.followed] @ inverse(before.world[:, recorder.followed]) @ old
            readings = [*recorder.narrowed(readings), only_where(follows, along, readings[0])]
        found = deviations(new, readings, key_tolerance(recorder, before, after))
        moments = [Moment(self._targets.scene.frame_float), *self._moments]
        return judge(self._targets, recorder, claim, found, moments) | notes

    def _expected(self, old: Array, new_now: Array, frames: Array, own_origin: Mask) -> Array:
        """The old matrices, each changed as the first of them was."""
        travel = frames @ inverse(frames[0])
        rotation_now = new_now[:, :3, :3] @ inverse(old[0, :, :3, :3])
        rotations = rotations_over_time(rotation_now, old if self._own_axes else None, travel)
        origins, expected = old[..., :3, 3], old.copy()
        expected[..., :3, :3] = rotations @ old[..., :3, :3]
        expected[..., :3, 3] = origins + linear.apply(travel[..., :3, :3], new_now[:, :3, 3] - origins[0])
        if self._pivots is not None:
            pivots = linear.apply(travel[..., :3, :3], self._pivots) + travel[..., :3, 3]
            moves = linear.apply(travel[..., :3, :3], self._moves)
            orbiting = pivots + moves + linear.apply(rotations, origins - pivots)
            expected[..., :3, 3] = np.where(own_origin[:, None], expected[..., :3, 3], orbiting)
        return expected


def rotations_over_time(rotations: Array, own: Array | None, travel: Array) -> Array:
    """The first moment's rotations at all moments. Their axes go with `own`, or else with `travel`."""
    carried = travel[..., :3, :3]
    if own is not None:
        axes = linear.unit_columns(own[..., :3, :3])
        carried = axes @ inverse(axes[0])
    return carried @ rotations @ inverse(carried)
