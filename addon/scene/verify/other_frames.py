"""What the promises about other frames share, and the promise of a rotation of the whole animation."""

from collections.abc import Iterable, Sequence

import numpy as np
from bpy.types import AnimData

from ...core import linear
from ...core.arrays import Array, Mask
from ...core.linear import inverse_or_nan
from ...core.report import Cause, Remark
from ..data.hierarchy import INDEPENDENT
from ..data.items import owner_of
from ..data.tolerances import CARRIED_NOISE, FOUR_STEPS, KEY_DEGREES, KEY_UNITS, SHORTEST_AXIS, scene_size
from ..evaluate.moments import Moment, animation_data, whole_animation
from ..evaluate.player import playable
from ..evaluate.references import References
from ..run import Outcome, Verdict
from ..settings import Request
from ..targets.placement import Placement
from ..targets.transformable import Transformable
from .deviation import Deviation, Tolerance, deviations, off_target
from .recording import Recorder, Recording

# An error at other frames up to this size gets only a warning, since most users would keep the result.
_SLIGHT = Deviation(degrees=1.0, units=0.01, moment=0)


class Playable:
    """The rows of the targets that can be played, and the animation that moves them."""

    def __init__(self, targets: Transformable) -> None:
        self.targets, self.rows = targets, targets.rows[targets.finite]
        self.notes: list[Remark] = []
        self.animated: list[AnimData] = []
        owners, dependencies = targets.selection.objects(), targets.hierarchy.dependencies
        if all(found is INDEPENDENT for found in dependencies) and not any(obj.modifiers for obj in owners):
            return
        references = References()
        safe, self.notes = playable(owners, references)
        self.animated = animation_data(references.dependencies(safe))
        if len(safe) < len(owners):
            unsafe = set(owners) - set(safe)
            self.rows = self.rows[[owner_of(targets.items[row]) not in unsafe for row in self.rows.tolist()]]


def key_tolerance(recorder: Recorder, before: Recording, after: Recording) -> Tolerance:
    """The tolerance of fitted keys, widened for rounding and for a parent's non-uniform scale."""
    lengths = linear.column_lengths(before.world[:, recorder.parent, :3, :3])
    longest = lengths.max(axis=-1) + np.finfo(np.float32).tiny
    magnified = longest / np.maximum(lengths.min(axis=-1), SHORTEST_AXIS * longest)
    winding = np.maximum(before.winding, after.winding)[:, recorder.own].max(axis=0)
    radians = (np.radians(KEY_DEGREES) + CARRIED_NOISE + 2 * FOUR_STEPS * winding) * magnified
    unseen = np.where(after.hidden[:, recorder.own], np.inf, 0.0)
    units = KEY_UNITS * scene_size(before.origins, after.origins) + recorder.units(before, after)
    return Tolerance(radians + unseen, units + unseen)


def only_where(rows: Mask, expected: Array, otherwise: Array) -> Array:
    """An alternative of a promise that applies to some rows alone."""
    return np.where(rows[:, None, None], expected, otherwise)


def verdict_on_keys(
    targets: Transformable,
    recorder: Recorder,
    outcome: Outcome,
    found: Iterable[tuple[int, Deviation]],
    moments: Sequence[Moment],
) -> Verdict:
    """Wrong keys are rolled back. An item that something else takes off its path is warned of."""
    verdict, hierarchy = Verdict(), targets.hierarchy
    rotated, already_warned = outcome.rotated, outcome.has("fit-error", "extrapolation")
    for place, deviation in found:
        row = int(recorder.rows[place])
        if not rotated[row] or (already_warned[row] and deviation.units <= _SLIGHT.units):
            continue
        fact = f"{deviation} off at {moments[deviation.moment]}"
        slight = deviation.degrees <= _SLIGHT.degrees and deviation.units <= _SLIGHT.units
        # A constraint that is off now may be on at other frames.
        constraints = " or ".join(f"the constraint '{it.name}'" for it in targets.items[row].constraints)
        if influences := hierarchy.influences(row) or constraints:
            warning = off_target(f"it is {fact}", influences)
        elif hierarchy.level[row]:
            warning = off_target(f"it is {fact}, where it follows another selected item only in part")
        else:
            warning = off_target(f"it is {fact}")
            if outcome.changed[row] and not slight:
                advice = "check its NLA strips, and its locked or muted F-Curves"
                verdict.rejected[row] = Cause("unsupported-animation", f"its keys would play {fact}", advice)
        verdict.remarks.append(warning.about(targets.names[row]))
    return verdict


class RotatedAtAllFrames:
    """The promise of a rotation of the whole animation: each item has rotated at every frame.

    The axes and the pivot are fixed in each item's parent's frame, unless they are the item's own.

    With Individual Origins or no `placement`, each item rotates about its own origin, on top of what the
    items above it do.
    """

    def __init__(self, targets: Transformable, request: Request, placement: Placement | None = None) -> None:
        self._targets, self._own_axes = targets, request.space == "LOCAL"
        pivots = placement.pivots if placement and request.pivot != "INDIVIDUAL_ORIGINS" else None
        moves = placement.moves if placement else 0.0
        self._playable = Playable(targets)
        self._moments = whole_animation(
            self._playable.animated, targets.selection.objects(), targets.scene, request.actions
        )
        if self._moments and len(rows := self._playable.rows):
            self._pivots = None if pivots is None else np.broadcast_to(pivots, (len(targets.rows), 3))[rows]
            self._moves = np.broadcast_to(moves, (len(targets.rows), 3))[rows]
            self._recorder = Recorder(targets, rows)
            self._before = self._recorder.record(self._moments)

    def check(self, outcome: Outcome) -> Verdict:
        notes = Verdict(remarks=self._playable.notes)
        if not (self._moments and len(self._playable.rows)):
            return notes
        recorder, before = self._recorder, self._before
        after, rows = recorder.record(self._moments), recorder.rows
        old, new = before.world[:, recorder.own], after.world[:, recorder.own]
        steady, nested = recorder.steady(before), self._targets.hierarchy.level[rows] > 0
        alternatives = []
        for frame, new_frame in zip(
            recorder.parent_frames(before, steady), recorder.parent_frames(after, steady), strict=True
        ):
            if self._pivots is None:
                carried = only_where(nested, new_frame @ inverse_or_nan(frame), np.eye(4))
                new_now = inverse_or_nan(carried[0]) @ new[0]
                every_row = np.ones(len(rows), dtype=bool)
                alternatives.append(carried @ self._expected(old, new_now, frame, every_row))
            else:
                alternatives.append(self._expected(old, new[0], frame, outcome.held[rows]))
        follows = np.append(outcome.rotated, False)[recorder.followed_rows]
        if self._pivots is not None:
            along = (
                after.world[:, recorder.followed] @ inverse_or_nan(before.world[:, recorder.followed]) @ old
            )
            alternatives = [*recorder.narrowed(alternatives), only_where(follows, along, alternatives[0])]
        found = deviations(new, alternatives, key_tolerance(recorder, before, after))
        moments = [Moment(self._targets.scene.frame_current_final), *self._moments]
        return verdict_on_keys(self._targets, recorder, outcome, found, moments) | notes

    def _expected(self, old: Array, new_now: Array, frames: Array, own_origin: Mask) -> Array:
        """The old matrices, each changed as the first of them was."""
        travel = frames @ inverse_or_nan(frames[0])
        rotation_now = new_now[:, :3, :3] @ inverse_or_nan(old[0, :, :3, :3])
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
        carried = axes @ inverse_or_nan(axes[0])
    return carried @ rotations @ inverse_or_nan(carried)
