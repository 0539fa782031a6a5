"""The promise of Import Track: the poses and lenses play without flips, and earlier frames are unchanged."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple
from typing import cast

import numpy as np
from bpy.types import Camera, Object

from ...core import linear
from ...core.arrays import Array, Indices
from ...core.report import Cause, Remark
from ...core.track import Lens, Track
from ...scene.data.bulk import sample
from ...scene.data.items import Item, owner_of
from ...scene.data.tolerances import CARRIED_NOISE, FOUR_STEPS, KEY_DEGREES, NOISE, verification_units
from ...scene.data.tracks import pose_axes
from ...scene.data.units import key_range
from ...scene.evaluate.moments import MOST_FRAMES, Moment, between
from ...scene.evaluate.player import ROTATION, WORLD, Player, Quantity, playable
from ...scene.evaluate.references import References
from ...scene.run import Outcome, Verdict
from ...scene.targets.transformable import Transformable
from ...scene.verify.deviation import Tolerance, deviations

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
            first = min(key_range(targets.scene)[0], frames[0] - 1)
            self._earlier = [*between(first, frames[0] - 0.5, _FRAMES_BEFORE), frames[0] - 0.625]
            with Player.of_true_motion(self._obj, targets.view_layer) as player:
                self._before = self._played(player, self._earlier)

    def check(self, outcome: Outcome) -> Verdict:
        verdict = Verdict(remarks=list(self._notes))
        if not (self._is_playable and outcome.changed[0]):
            return verdict
        frames, rows = self._frames, self._rows
        with Player.of_true_motion(self._obj, self._targets.view_layer) as player:
            faults = list(self._moved_earlier(self._played(player, self._earlier)))
            off_track = list(self._off_track(self._played(player, frames[rows].tolist())))
            check_between_keys = not (off_track or outcome.has("fit-error")[0])
            starts = rows[:-1]
            if check_between_keys and len(starts):
                midway = self._played(player, (frames[starts] + frames[starts + 1]) / 2)
                off_track += self._flips(starts, midway)
            if self._track.lenses is not None:
                faults += self._wrong_lenses(player, self._track.lenses)
        constraints = " or ".join(f"the constraint '{it.name}'" for it in self._obj.constraints)
        # A parent may jump, or move faster than keys can make up for.
        parent = "its parent" if check_between_keys and self._obj.parent else ""
        influences = self._targets.hierarchy.influences(0) or constraints or parent
        if influences:
            reasons = [
                f"it is {fault}, moved by {influences}; to follow the track exactly, import onto a new object"
                for fault in off_track
            ]
            verdict.remarks += [Remark(self._obj.name, "off-target", reason) for reason in reasons]
        else:
            advice = "check its NLA strips and its parent, or import onto a new object"
            faults += [
                Cause("unsupported-animation", f"its keys would play {it}", advice) for it in off_track
            ]
        if faults:
            verdict.rejected[0] = faults[0]
        return verdict

    def _tolerance(self, world: Array) -> Tolerance:
        """Large channel values, such as angles that count many turns, leave fewer digits for the pose."""
        obj, parent = self._obj, self._targets.parent_matrices(self._targets.rows)
        channels = np.array([obj.location[:], obj.delta_location[:]]) * np.abs(parent[:, :3, :3]).max()
        radians = np.radians(KEY_DEGREES) + CARRIED_NOISE + 2 * FOUR_STEPS * self._winding
        return Tolerance(radians, verification_units(world[:, :3, 3], channels, parent[:, :3, 3]))

    def _played(self, player: Player, frames: Iterable[float]) -> Array:
        world, rotation = player.record([self._obj], [Moment(frame) for frame in frames], WORLD, ROTATION)
        self._winding = np.abs(rotation).max(initial=self._winding)
        return world[:, 0]

    def _moved_earlier(self, world: Array) -> Iterator[Cause]:
        if not self._earlier:
            return
        for _, deviation in deviations(world[:, None], [self._before[:, None]], self._tolerance(world)):
            moment = Moment(self._earlier[deviation.moment])
            fact = f"the new keys would move it by {deviation} at {moment}, before the track"
            yield Cause("unsupported-animation", fact, "check its NLA strips and its cyclic curves")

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

    def _wrong_lenses(self, player: Player, lenses: Sequence[Lens]) -> Iterator[Cause]:
        """Compares the image's left edge, right edge and middle height, as slopes from the view direction."""
        moments = [Moment(frame) for frame in self._frames[self._rows].tolist()]
        [view_frames] = player.record([self._obj], moments, Quantity(np.zeros((4, 3)), self._view_frame))
        for row, moment, [corners] in zip(self._rows.tolist(), moments, view_frames, strict=True):
            slopes = corners[:, :2] / -corners[:, 2:]
            fx, fy, cx, cy, width, height = astuple(lenses[row])
            wanted = np.array([-cx / fx, (width - cx) / fx, (cy - height / 2) / fy])
            actual = np.array([slopes[:, 0].min(), slopes[:, 0].max(), slopes[:, 1].mean()])
            if np.abs(actual - wanted).max() > NOISE * np.abs(wanted).max():
                yield Cause(
                    "unsupported-animation",
                    f"its camera would not show the file's lens at {moment}",
                    "remove the drivers and the keys of its lens and sensor, or import onto a new camera",
                )

    def _view_frame(self, camera: Item) -> Array:
        data = cast(Camera, owner_of(camera).data)
        view_frame: Callable[..., object] = data.view_frame  # The stubs say that it returns None.
        return np.array(view_frame(scene=self._targets.scene))


def _angles(a: Array, b: Array) -> Array:
    """The angles between two stacks of rotation matrices, in radians."""
    return np.asarray(2 * np.arcsin(np.minimum(np.linalg.norm(a - b, axis=(1, 2)) / np.sqrt(8), 1)))
