"""The keys that take an object through a track's poses, in its own rotation mode and with no flips."""

from functools import partial
from typing import NamedTuple, cast

import numpy as np
from bpy.types import Object

from ....core import algebra, interpolation
from ....core.arrays import Array, Mask
from ....core.fit import CLOSEST, Signal, fit
from ....core.report import Cause, Progress, Skip
from ....core.track import Track
from ...data.rotation_modes import MODES, QUATERNION, Mode
from ...data.tolerances import KEY_DEGREES, NOISE
from ...fcurves.actions import Actions, ActionSlot
from ...fcurves.keyframes import LINEAR, Keys
from ...fcurves.splice import Splice
from ...targets.transformable import Transformable
from ..locks import Held, Locks
from .parent_space import LocalTrack, in_parent_space

# Between two keys, the pose may stray from the shortest way by this part of their angle, plus these degrees.
_STRAY, _STRAY_DEGREES = 0.25, 10 * KEY_DEGREES


def linear_keys(frames: Array, values: Array) -> list[Keys]:
    """For each column. Straight lines, since a curve through noisy samples would overshoot."""
    channels = [Keys.at(frames, column) for column in values.T]
    for keys in channels:
        keys.table["interpolation"] = LINEAR
    return channels


def plan_poses(
    targets: Transformable, frames: Array, track: Track, keeps_earlier: bool, progress: Progress
) -> Splice:
    """Raises `Skip` or `UnsupportedAnimation` if the object cannot be keyed."""
    obj, mode, actions = cast(Object, targets.items[0]), targets.channels.mode(0), Actions()
    splice, slot = Splice(obj, actions), actions.slot_of(obj, obj.animation_data)
    locks = Locks(targets, about_own_axes=False)
    channels = in_parent_space(targets, frames, track.poses, progress)
    if len(channels.frames) > len(frames):
        reason = "its parent moves, so the whole frames between its samples have keys too"
        splice.remarks.append(Cause("keys-added", reason))
    resting = targets.channels.rotation[0, : mode.width]
    times, values = _rotation_values(mode, channels, _Join.of(slot, mode, frames, resting), splice.remarks)
    _require_free(locks.rotation, values, resting, "rotation")
    if mode.width == 4 and not obj.lock_rotations_4d and any(obj.lock_rotation[:]):
        _require_free_as_euler(obj, channels.quaternions, mode.quaternion(resting))
    planned = [(mode.attribute, times, values, locks.rotation)]
    if track.has_locations:
        _require_free(locks.location, channels.locations, targets.channels.location[0], "location")
        planned.insert(0, ("location", channels.frames, channels.locations, locks.location))
    for name, times, values, held in planned:
        splice.add_keys(
            name, linear_keys(times, values), held.mask[0], snaps=True, keeps_earlier=keeps_earlier
        )
    return splice


def keyed_frames(obj: Object, names: tuple[str, ...]) -> Array:
    """The first and the last key of each curve that plays one of these properties in the active action."""
    slot = Actions().slot_of(obj, obj.animation_data)
    curves = [slot.playing((name, index)) for name in names for index in range(4)] if slot else []
    return np.array([curve.range()[:] for curve in curves if curve]).ravel()


class _Join(NamedTuple):
    """The old values that the track must meet without a jump: at its end if keys follow, or at its start."""

    values: Array
    at_end: bool

    @classmethod
    def of(cls, slot: ActionSlot | None, mode: Mode, frames: Array, resting: Array) -> "_Join":
        curves = [slot.playing((mode.attribute, index)) if slot else None for index in range(mode.width)]
        later = [Keys.read(curve).times for curve in curves if curve]
        later = [times[times > frames[-1] + CLOSEST / 2][:1] for times in later]
        following = np.concatenate([np.empty(0), *later])
        frame = following.min() if len(following) else frames[0]
        values = np.array(
            [it.evaluate(frame) if it else value for it, value in zip(curves, resting, strict=True)]
        )
        return cls(mode.quaternion(values) if mode is QUATERNION else values, bool(len(following)))

    def follow(self, mode: Mode, quaternions: Array) -> Array:
        order = slice(None, None, -1 if self.at_end else 1)
        return mode.follow(quaternions[order], self.values)[order]


def _rotation_values(
    mode: Mode, channels: LocalTrack, join: _Join, remarks: list[Cause]
) -> tuple[Array, Array]:
    """Frames and values. Where angles would swing round between two samples, more keys hold them."""
    frames, quaternions = channels.frames, channels.quaternions
    if mode is QUATERNION or len(frames) < 2:
        return frames, join.follow(mode, quaternions)

    def poses(times: Array, before: Mask) -> Array:
        return interpolation.between_keys(quaternions, frames, times)

    def error(values: Array, true: Array) -> Array:
        span = algebra.angle_between(true[:, :1], true[:, -1:])
        apart = algebra.angle_between(mode.quaternion(values[:, 1:-1]), true[:, 1:-1])
        return np.asarray(apart / (_STRAY * span + np.radians(_STRAY_DEGREES)))

    keys = fit(Signal(poses, partial(join.follow, mode), error), frames, straight=True)
    if keys.errors.max() > 1:
        frame = keys.times[(keys.errors > 1).argmax()]
        fact = f"even with keys 1/64 frame apart, its rotation flips between the keys after frame {frame:.2f}"
        remarks.append(Cause("fit-error", fact, "set its rotation mode to Quaternion"))
    added = len(keys.times) - len(frames)
    if added:
        fact = f"its rotation would flip between some samples, so it has {added:,} more keys"
        remarks.append(Cause("keys-added", fact))
    return keys.times, np.vstack([keys.controls[:, 0], keys.last])


def _require_free(held: Held, values: Array, resting: Array, what: str) -> None:
    changing = np.zeros(held.mask.shape[1], dtype=bool)
    changing[: len(resting)] = (np.abs(values - resting) > NOISE).any(axis=0)
    if (changing & held.mask[0]).any():
        reason = held.reason(0, changing, what, "WXYZ"[-len(resting) :])
        raise Skip(
            Cause("locked", reason, "unlock that channel or remove its driver, or import onto a new object")
        )


def _require_free_as_euler(obj: Object, quaternions: Array, resting: Array) -> None:
    """Without the "4L" switch, the locks of a quaternion or an axis-angle pair mean its XYZ Euler angles."""
    angles = MODES["XYZ"].follow(np.concatenate([resting[None], quaternions]), np.zeros(3))
    locked = np.array([obj.lock_rotation[:]])
    _require_free(Held(locked, np.zeros_like(locked)), angles[1:], angles[0], "rotation")
