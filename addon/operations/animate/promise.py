"""The promise of Animate: the items follow the steps inside the frame range, and are unchanged before it."""

import numpy as np

from ...core import linear
from ...core.arrays import Array
from ...core.fit import as_stored
from ...core.linear import inverse_or_nan
from ...core.report import Cause
from ...core.steps import Path
from ...scene.data.units import key_range
from ...scene.evaluate.moments import MOST_FRAMES, Moment, between, keyed_range
from ...scene.run import Outcome, Verdict
from ...scene.settings import LAST_FRAME, Request, Timing
from ...scene.targets.placement import Placement
from ...scene.targets.transformable import Transformable
from ...scene.verify.deviation import deviations, off_target, rotation_matrices
from ...scene.verify.other_frames import Playable, key_tolerance, only_where, verdict_on_keys
from ...scene.verify.recording import Recorder, Recording

_FRAMES_BEFORE = 4
# When a repeating rotation is checked, in lengths of its range.
_LAPS = (1 + 39 / 64, 6 + 3 / 8, 41 + 3 / 16, 401 + 1 / 4)
# A limit may cut off just the far end of an orbit, which a few frames would miss.
_FRAMES_UNDER_CONSTRAINTS = 40


class FollowsThePath:
    """Create it while the scene is at the first frame of the range."""

    def __init__(
        self, targets: Transformable, request: Request, placement: Placement, timing: Timing
    ) -> None:
        self._targets, self._placement, self._timing = targets, placement, timing
        self._moving_axes = request.steps.moving
        self._each = request.pivot == "INDIVIDUAL_ORIGINS"
        self._playable = Playable(targets)
        start, earlier = timing.start, []
        self._first_played, _ = key_range(targets.scene)
        if self._playable.animated:
            first = min(keyed_range(self._playable.animated, targets.scene)[0], self._first_played)
            # The old curve is most likely to change just before the first new key, so sample there too.
            earlier = [*between(min(first, start - 1), start - 0.5, _FRAMES_BEFORE - 1), start - 0.625]
        later = []
        if timing.repeat:
            earlier = earlier[-2:] or [start - 0.625]
            later = [min(start + laps * (timing.end - start), LAST_FRAME) for laps in _LAPS]
        most = _FRAMES_UNDER_CONSTRAINTS if targets.hierarchy.influenced.any() else MOST_FRAMES
        count = most - len(earlier) - len(later) - 1
        inside = [*between(start, timing.end, count), timing.end, *later]
        self._moments = [Moment(frame) for frame in as_stored([start, *inside, *earlier]).tolist()]
        self._inside, self._earlier = range(len(inside) + 1), range(len(inside) + 1, len(self._moments))
        self._recorder = Recorder(targets, self._playable.rows)
        if self._playable.animated:
            self._before = self._recorder.record(self._moments[1:])
        else:
            self._before = self._recorder.record().at([0] * len(self._moments))

    def check(self, outcome: Outcome) -> Verdict:
        notes = Verdict(remarks=self._playable.notes)
        if not (outcome.changed.any() and len(self._recorder.rows)):
            return notes
        after = self._recorder.record(self._moments[1:])
        return self._check_earlier(outcome, after) | self._check_path(outcome, after) | notes

    def _check_earlier(self, outcome: Outcome, after: Recording) -> Verdict:
        verdict, recorder = Verdict(), self._recorder
        if not self._earlier:
            return verdict
        before, after = self._before.at(self._earlier), after.at(self._earlier)
        old, new = before.world[:, recorder.own], after.world[:, recorder.own]
        # A cyclic curve repeats the new keys, and was warned of. Accept that before the scene's start.
        unplayed = [self._moments[index].frame < self._first_played for index in self._earlier]
        repeats = np.outer(unplayed, outcome.has("cycle-changed")[recorder.rows])
        old = np.where(repeats[..., None, None], np.nan, old)
        # If an item moved only because its carrier did, blame the carrier and not the item.
        carried = after.world[:, recorder.followed] @ inverse_or_nan(before.world[:, recorder.followed]) @ old
        accepted = [old, np.where(np.isnan(carried), old, carried)]
        for place, deviation in deviations(new, accepted, key_tolerance(recorder, before, after)):
            row, moment = int(recorder.rows[place]), self._moments[self._earlier[deviation.moment]]
            fact = f"by {deviation} at {moment}, before the range"
            if outcome.changed[row]:
                reason = f"the new keys would move it {fact}; check its NLA strips and its cyclic F-Curves"
                verdict.rejected[row] = Cause("unsupported-animation", reason)
            verdict.remarks.append(off_target(f"it has moved {fact}").about(self._targets.names[row]))
        return verdict

    def _check_path(self, outcome: Outcome, after: Recording) -> Verdict:
        recorder, rows = self._recorder, self._recorder.rows
        before, after = self._before.at(self._inside), after.at(self._inside)
        old, new = before.world[:, recorder.own], after.world[:, recorder.own]
        tolerance = key_tolerance(recorder, before, after)
        start = self._start_pose(before)
        on_path = self._changes(outcome) @ start
        # Location is keyed only if the rotation moves it. Otherwise its old keys play on.
        orbit = linear.column_lengths(on_path[..., :3, 3:] - start[..., :3, 3:]).max(axis=(0, 2))
        stays = outcome.held[rows] | (orbit <= np.min(tolerance.units))

        steady, nested = recorder.steady(before), self._targets.hierarchy.level[rows] > 0
        alternatives, old_origins = [], []
        for frame, new_frame in zip(
            recorder.parent_frames(before, steady), recorder.parent_frames(after, steady), strict=True
        ):
            moved_frame = only_where(nested & (self._each | stays), new_frame, frame)
            alternatives.append(
                only_where(nested & self._each, new_frame, frame) @ inverse_or_nan(frame[0]) @ on_path
            )
            old_origins.append(only_where(stays, moved_frame @ inverse_or_nan(frame) @ old, alternatives[-1]))
        follows = np.append(outcome.rotated, False)[recorder.followed_rows] & (not self._each)
        alternatives = recorder.narrowed(alternatives)
        if follows.any():
            old_leader, new_leader = before.world[:, recorder.followed], after.world[:, recorder.followed]
            with_own_keys = new_leader @ inverse_or_nan(old_leader) @ old
            from_start = new_leader @ inverse_or_nan(old_leader[0]) @ start
            alternatives += [only_where(follows, it, alternatives[0]) for it in (with_own_keys, from_start)]
        for expected in (*alternatives, *old_origins):
            expected[0] = np.nan  # The first moment is the reference, so it is not checked.
            if self._each:  # Do not check an item whose constraint reacts to another rotated item.
                expected[:, self._targets.hierarchy.reacts[rows]] = np.nan
        return verdict_on_keys(
            self._targets,
            recorder,
            outcome,
            deviations(new, alternatives, tolerance, old_origins),
            self._moments,
        )

    def _start_pose(self, before: Recording) -> Array:
        """The world matrices at the first frame, with the scale that each moment has."""
        scale, pose = before.scale[:, self._recorder.own], before.world[:1, self._recorder.own]
        growth = np.where(scale == scale[0], 1.0, scale / np.where(scale[0] == 0, np.nan, scale[0]))
        return pose * np.insert(growth, 3, 1.0, axis=-1)[..., None, :]

    def _changes(self, outcome: Outcome) -> Array:
        """The steps so far at each moment inside the range, as 4x4 matrices in the world."""
        (path, pivots, _), timing = self._placement, self._timing
        frames = np.array([self._moments[index].frame for index in self._inside])
        elapsed = (frames - timing.start) / (timing.end - timing.start)
        laps = np.maximum(np.ceil(elapsed) - 1, 0).astype(int)
        edges = as_stored(np.linspace(timing.start, timing.end, path.count + 1))  # where keys can be
        progress = np.interp(frames - laps * (timing.end - timing.start), edges, np.arange(path.count + 1))
        done = np.clip(progress[:, None, None] - np.arange(path.count), 0, 1)
        if timing.easing == "EASE_IN_OUT":
            done = done * done * (3 - 2 * done)
        rotations = rotation_matrices(Path(path.axes, path.degrees * done))
        if timing.repeat:
            whole = rotation_matrices(path)
            so_far = np.array([np.linalg.matrix_power(whole, count) for count in laps.tolist()])
            rotations = so_far @ rotations if self._moving_axes else rotations @ so_far
        rows, count = self._recorder.rows, len(self._targets.rows)
        leaders = rows if self._each else self._targets.hierarchy.leaders(outcome.rotated)[rows]
        pivots = np.broadcast_to(pivots, (count, 3))[rows]
        return linear.affine(rotations[:, leaders % rotations.shape[1]], pivots, pivots)
