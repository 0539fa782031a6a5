"""The promise of Animate Roll: the item rolls along its old path, and before the range nothing changes."""

from collections.abc import Mapping

import numpy as np

from ...core import axis_angle, linear
from ...core.arrays import Array
from ...core.report import Cause, wrong_result
from ...scene.data.tolerances import FOUR_STEPS, KEY_DEGREES
from ...scene.evaluate.moments import Moment, between
from ...scene.run import Outcome, Verdict
from ...scene.settings import Roll, Timing
from ...scene.targets.transformable import Transformable
from ...scene.verify.deviation import deviations, off_target
from ...scene.verify.other_frames import Playable, key_tolerance
from ...scene.verify.recording import Recorder, Recording

# Slip is a speed, so it is measured over a few short stretches of two steps each.
_STRETCHES, _STEP = 5, 1 / 8
# The share of the rolled angle that is lost by measuring a curved path in straight steps.
_CHORD_ERROR = 0.005


class RollsWithoutSlipping:
    """Each attempt enters in `radii` the radius that it has used for each row."""

    def __init__(
        self, targets: Transformable, roll: Roll, timing: Timing, radii: Mapping[int, float]
    ) -> None:
        self._targets, self._axle, self._radii = targets, roll.axle_index, radii
        first, last = np.ceil(timing.start / _STEP), np.floor(timing.end / _STEP) - 2
        starts = np.floor(between(first, last, _STRETCHES))
        self._frames = np.clip(_STEP * (starts[:, None] + np.arange(3)), timing.start, timing.end)
        earlier = [timing.start - 0.625, timing.start - 7.375]
        self._moments = [Moment(frame) for frame in (*self._frames.ravel().tolist(), *earlier)]
        self._recorder = Recorder(targets, Playable(targets).rows)
        self._before = self._record()

    def _record(self) -> Recording:
        return self._recorder.record(self._moments).at(range(1, len(self._moments) + 1))

    def check(self, outcome: Outcome) -> Verdict:
        radii = {row: self._radii[row] for row in outcome.changed_rows()}
        if not radii:
            return Verdict()
        recorder, before, after, verdict = self._recorder, self._before, self._record(), Verdict()
        old, new = before.world[:, recorder.own], after.world[:, recorder.own]
        expected, inside = old.copy(), self._frames.size
        expected[:inside, :, :3, :3] = np.nan
        for place, deviation in deviations(new, [expected], key_tolerance(recorder, before, after)):
            row = int(recorder.rows[place])
            if row in radii:
                reason = f"the new keys would move it by {deviation} at {self._moments[deviation.moment]}"
                verdict.rejected[row] = Cause("unsupported-animation", reason, "check its NLA strips")
        warned = outcome.has("fit-error")
        for place, row in enumerate(recorder.rows.tolist()):
            if row in radii and not warned[row]:
                stretches = new[:inside, place].reshape(*self._frames.shape, 4, 4)
                winding = after.winding[:, recorder.own[place]].max()
                self._judge(row, self._slips(stretches, radii[row], winding), verdict)
        return verdict

    def _slips(self, world: Array, radius: float, winding: float) -> Array:
        """For each stretch the degrees by which it is off, or zero within the tolerance."""
        axes, centres = linear.unit_columns(world[..., :3, :3]), world[..., :3, 3] / radius

        def slip(first: int, last: int) -> Array:
            """The rotation vector by which a step differs from rolling straight, if that is small."""
            made = axes[:, last] @ axes[:, first].swapaxes(1, 2)
            wanted = np.cross([0.0, 0.0, 1.0], centres[:, last] - centres[:, first])
            if self._axle is None:
                return _rotation_vectors(made @ _matrices(-wanted))
            old, new = axes[:, first, :, self._axle], axes[:, last, :, self._axle]
            axles = (old + new) / np.linalg.norm(old + new, axis=1, keepdims=True)
            level = axles * [1, 1, 0] / np.linalg.norm(axles[:, :2], axis=1, keepdims=True)
            spin = np.einsum("ij,ij->i", wanted, level)[:, None]
            swing = _matrices(np.cross(old, new) / np.sinc(_angle(old, new) / np.pi)[:, None])
            return _rotation_vectors(made @ (swing @ _matrices(old * spin)).swapaxes(1, 2))

        in_two, in_one = slip(0, 1) + slip(1, 2), slip(0, 2)
        rolled = np.linalg.norm(np.diff(centres, axis=1), axis=2).sum(axis=1)
        rounding = 4 * FOUR_STEPS * (np.abs(centres).max() + winding)
        # The more the path bends, the more one long step differs from two short ones. Allow for that.
        bent = np.linalg.norm(in_two - in_one, axis=1)
        off = np.linalg.norm(in_two, axis=1)
        allowed = 2 * np.radians(KEY_DEGREES) + rounding + _CHORD_ERROR * rolled + bent
        return np.degrees(np.where(off > allowed, off, 0))

    def _judge(self, row: int, slips: Array, verdict: Verdict) -> None:
        if not slips.any():
            return
        fact = f"by {slips.max():.3g}° in a quarter of a frame at {Moment(self._frames[slips.argmax(), 0])}"
        if influences := self._targets.hierarchy.influences(row):
            warning = off_target(f"it slips {fact}", influences)
            verdict.remarks.append(warning.about(self._targets.names[row]))
        else:
            verdict.rejected[row] = wrong_result(f"with the new keys it would slip {fact}")


def _angle(a: Array, b: Array) -> Array:
    return np.asarray(np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), np.einsum("ij,ij->i", a, b)))


def _matrices(vectors: Array) -> Array:
    angles = np.linalg.norm(vectors, axis=1)
    axes = np.where(angles[:, None] > 0, vectors, 1.0)
    return axis_angle.rodrigues(axes / np.linalg.norm(axes, axis=1, keepdims=True), angles)[..., :3, :3]


def _rotation_vectors(matrices: Array) -> Array:
    sines = (matrices - matrices.swapaxes(1, 2))[:, [2, 0, 1], [1, 2, 0]] / 2
    angles = np.arctan2(np.linalg.norm(sines, axis=1), (np.trace(matrices, axis1=1, axis2=2) - 1) / 2)
    return np.asarray(sines / np.sinc(angles / np.pi)[:, None])
