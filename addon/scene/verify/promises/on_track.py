"""The promise of Import Track: its poses and lenses, with no flips, and before them what was there."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import astuple
from typing import cast

import numpy as np
from bpy.types import Camera, Object

from ....core import linear
from ....core.arrays import Array, Indices
from ....core.report import Cause, Remark
from ....core.track import Lens, Track
from ...data.facing import pose_axes
from ...data.rotation_modes import MODES
from ...data.subset import sample
from ...data.tolerances import CARRIED_NOISE, FOUR_STEPS, KEY_DEGREES, NOISE, verification_units
from ...targets.transformable import Transformable
from ..deviation import Tolerance, deviations
from ..moments import MOST_FRAMES, Moment, between
from ..playback import playable
from ..references import References
from ..stepping import stepping
from ..verdict import Claim, Verdict

_SAMPLES_UNDER_CONSTRAINTS = 40
_FRAMES_BEFORE = 3
# Between two keys a pose may be this much further from either than they are from each other.
_DETOUR = np.radians(1.0)


class OnTrack:
    """`track` is in the scene's world, and has lenses only if the object is to get them."""

    def __init__(self, targets: Transformable, frames: Array, track: Track, keeps_earlier: bool) -> None:
        self._targets, self._obj = targets, cast(Object, targets.items[0])
        self._frames, self._track, self._winding = frames, track, 0.0
        self._rows = sample(len(frames), _SAMPLES_UNDER_CONSTRAINTS if self._obj.constraints else MOST_FRAMES)
        self._rows = np.union1d(self._rows, [0, len(frames) - 1])
        safe, self._notes = playable([self._obj], References())
        self._is_playable, self._earlier = bool(safe), list[float]()
        if keeps_earlier and safe:
            first = min(targets.scene.frame_start, frames[0] - 1)
            self._earlier = [*between(first, frames[0] - 0.5, _FRAMES_BEFORE), frames[0] - 0.625]
            with stepping(self._obj, targets.view_layer) as at:
                self._before = self._played(at, self._earlier)

    def check(self, claim: Claim) -> Verdict:
        verdict = Verdict(remarks=list(self._notes))
        if not self._is_playable:
            return verdict
        frames, rows = self._frames, self._rows
        with stepping(self._obj, self._targets.view_layer) as at:
            faults = list(self._moved_earlier(self._played(at, self._earlier)))
            off_track = list(self._off_track(self._played(at, frames[rows].tolist())))
            is_between = not (off_track or claim.has("fit-error")[0])
            if is_between and len(starts := rows[:-1]):
                off_track += self._flips(starts, self._played(at, (frames[starts] + frames[starts + 1]) / 2))
            if self._track.lenses is not None:
                for row in rows.tolist():
                    faults += self._wrong_lens(at(frames[row]), frames[row], self._track.lenses[row])
        constraints = " or ".join(f"the constraint '{it.name}'" for it in self._obj.constraints)
        # A parent may jump, or move faster than keys can make up for.
        parent = "its parent" if is_between and self._obj.parent else ""
        if influences := self._targets.hierarchy.influences(0) or constraints or parent:
            reasons = [
                f"it is {fault}, moved by {influences}; to follow the track exactly, import onto a new object"
                for fault in off_track
            ]
            verdict.remarks += [Remark(self._obj.name, "off-target", reason) for reason in reasons]
        else:
            advice = "check its NLA strips and its parent, or import onto a new object"
            faults += [f"its keys would play {fault}; {advice}" for fault in off_track]
        if faults:
            verdict.rejected[0] = Cause("unsupported-animation", faults[0])
        return verdict

    def _tolerance(self, world: Array) -> Tolerance:
        """Large channel values, such as angles that count many turns, leave fewer digits for the pose."""
        obj, parent = self._obj, self._targets.parent_matrices(self._targets.rows)
        channels = np.array([obj.location[:], obj.delta_location[:]]) * np.abs(parent[:, :3, :3]).max()
        radians = np.radians(KEY_DEGREES) + CARRIED_NOISE + 2 * FOUR_STEPS * self._winding
        return Tolerance(radians, verification_units(world[:, :3, 3], channels, parent[:, :3, 3]))

    def _played(self, at: Callable[[float], Object], frames: Iterable[float]) -> Array:
        matrices = []
        for evaluated in map(at, frames):
            matrices.append(np.array(evaluated.matrix_world, dtype=np.float64))
            values = getattr(evaluated, MODES[evaluated.rotation_mode].attribute)
            self._winding = max(self._winding, *map(abs, values))
        return np.array(matrices)

    def _moved_earlier(self, world: Array) -> Iterator[str]:
        if not self._earlier:
            return
        for _, deviation in deviations(world[:, None], [self._before[:, None]], self._tolerance(world)):
            yield (
                f"the new keys would move it by {deviation} at {Moment(self._earlier[deviation.moment])}, "
                "before the track; check its NLA strips and its cyclic curves"
            )

    def _off_track(self, world: Array) -> Iterator[str]:
        wanted, actual = self._track.poses[self._rows].to_matrix(), world.copy()
        # An axis of no length has no direction to get wrong.
        axes = pose_axes(self._obj, world)
        actual[:, :3, :3] = np.where(linear.is_flat(axes)[:, None, None], wanted[:, :3, :3], axes)
        if not self._track.has_locations:
            wanted[:, :3, 3] = actual[:, :3, 3]
        for _, deviation in deviations(actual[:, None], [wanted[:, None]], self._tolerance(world)):
            yield f"{deviation} off at {Moment(self._frames[self._rows[deviation.moment]])}"

    def _flips(self, starts: Indices, midway: Array) -> Iterator[str]:
        poses, axes = self._track.poses, pose_axes(self._obj, midway)
        first, second = (poses[rows].to_matrix()[:, :3, :3] for rows in (starts, starts + 1))
        detours = np.maximum(_angles(first, axes), _angles(second, axes)) - _angles(first, second)
        detours[linear.is_flat(axes)] = 0
        if detours.max() > _DETOUR:
            moment = Moment(self._frames[starts[detours.argmax()]])
            yield f"{np.degrees(detours.max()):.3g}° off between the keys after {moment}"

    def _wrong_lens(self, evaluated: Object, frame: float, lens: Lens) -> Iterator[str]:
        """Compares the image's left edge, right edge and middle height, as slopes from the view direction."""
        view_frame: Callable[..., object] = cast(Camera, evaluated.data).view_frame  # The stubs say None.
        corners = np.array(view_frame(scene=self._targets.scene))
        slopes = corners[:, :2] / -corners[:, 2:]
        fx, fy, cx, cy, width, height = astuple(lens)
        wanted = np.array([-cx / fx, (width - cx) / fx, (cy - height / 2) / fy])
        actual = np.array([slopes[:, 0].min(), slopes[:, 0].max(), slopes[:, 1].mean()])
        if np.abs(actual - wanted).max() > NOISE * np.abs(wanted).max():
            yield (
                f"its camera would not show the file's lens at {Moment(frame)}; remove the drivers and the "
                "keys of its lens and sensor, or import onto a new camera"
            )


def _angles(a: Array, b: Array) -> Array:
    """Between rotation matrices."""
    return np.asarray(2 * np.arcsin(np.minimum(np.linalg.norm(a - b, axis=(1, 2)) / np.sqrt(8), 1)))
