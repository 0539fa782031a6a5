"""The keys that take an object through a track's poses, under any parent, and a camera through its lenses."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, cast

import bpy
import numpy as np
from bpy.types import Camera, Object, Scene

from ...core import algebra, interpolation, linear
from ...core.arrays import Array, Mask
from ...core.fit import CLOSEST, Signal, fit
from ...core.report import Cause, Progress, Skip, no_progress
from ...core.rigid import RigidTransform
from ...core.track import Track
from ...scene.data import bulk
from ...scene.data.bulk import sample
from ...scene.data.rollback import Rollback
from ...scene.data.rotation_modes import MODES, QUATERNION, Mode
from ...scene.data.tolerances import CARRIED_NOISE, KEY_DEGREES, NOISE, same_axes
from ...scene.data.tracks import axis_signs, camera_values, images_of, own_signs
from ...scene.evaluate.moments import MOST_FRAMES, Moment, animation_data
from ...scene.evaluate.player import BASIS, WORLD, Player
from ...scene.evaluate.references import References
from ...scene.keys import nla
from ...scene.keys.actions import Actions, ActionSlot
from ...scene.keys.keyframes import LINEAR, Keys
from ...scene.keys.splice import Splice
from ...scene.solve.locks import Held, Locks
from ...scene.targets.transformable import Transformable, carries, is_carried

_FLAT = Cause(
    "zero-scale", "it or its parent has a scale of zero", "change that, or import onto a new object"
)
_SHEARED = Cause(
    "non-uniform-scale", "its parent has non-uniform scale", "apply that scale, or import onto a new object"
)

# Between two keys, the pose may stray from the shortest way by this part of their angle, plus these degrees.
_STRAY, _STRAY_DEGREES = 0.25, 10 * KEY_DEGREES

# Blender's limits on the resolution, and on the focal length in millimetres.
_FEWEST_PIXELS, _MOST_PIXELS, _SHORTEST_LENS = 4, 65536, 1.0


def plan_poses(
    targets: Transformable, frames: Array, track: Track, keeps_earlier: bool, progress: Progress
) -> Splice:
    """Raises `Skip` or `UnsupportedAnimation` if the object cannot be keyed."""
    obj, mode, actions = cast(Object, targets.items[0]), targets.channels.mode(0), Actions()
    splice, slot = Splice(obj, actions), actions.slot_of(obj, obj.animation_data)
    locks = Locks(targets, about_own_axes=False)
    channels = _in_parent_space(targets, frames, track.poses, progress)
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
            name, _linear_keys(times, values), held.mask[0], snaps=True, keeps_earlier=keeps_earlier
        )
    return splice


def keyed_frames(obj: Object, names: tuple[str, ...]) -> Array:
    """The first and the last key of each curve that plays one of these properties in the active action."""
    slot = Actions().slot_of(obj, obj.animation_data)
    curves = [slot.playing((name, index)) for name in names for index in range(4)] if slot else []
    return np.array([curve.range()[:] for curve in curves if curve]).ravel()


class _LocalTrack(NamedTuple):
    frames: Array
    quaternions: Array
    locations: Array


def _in_parent_space(
    targets: Transformable, frames: Array, poses: RigidTransform, progress: Progress
) -> _LocalTrack:
    """The poses as values of the object's channels. Raises `Skip`.

    Under a parent that moves, the whole frames between the samples get values too.
    """
    obj = cast(Object, targets.items[0])
    quaternions, locations, spaces = poses.rotation.wxyz, poses.location, linear.identities(1, 4)
    if obj.parent or is_carried(obj):
        all_frames, spaces = _parent_spaces(targets, frames, progress)
        if len(all_frames) > len(frames):
            quaternions = poses.rotation.interpolate(frames, all_frames).wxyz
            locations = np.column_stack([np.interp(all_frames, frames, values) for values in locations.T])
            frames = all_frames
    axes = linear.without_residue(spaces[:, :3, :3])
    directions = axes / np.cbrt(np.abs(linear.determinant(axes)))[:, None, None]
    if not same_axes(directions.swapaxes(1, 2) @ directions, linear.identities(1), CARRIED_NOISE).all():
        raise Skip(_SHEARED)
    # The world's axes are space · delta · rotation · scale, and the signs make each factor a rotation.
    own, handedness = own_signs(obj), np.sign(linear.determinant(axes))
    signs = handedness[:, None, None] * axis_signs(obj, handedness * own.prod()) * own
    outer = algebra.multiply(linear.rotation_of(directions), targets.channels.delta[0])
    inner = linear.rotation_of(np.eye(3) * signs)
    return _LocalTrack(
        frames,
        algebra.multiply(algebra.conjugate(outer), algebra.multiply(quaternions, inner)),
        linear.apply(linear.inverse(axes), locations - spaces[:, :3, 3]) - targets.channels.delta_location[0],
    )


def _parent_spaces(targets: Transformable, frames: Array, progress: Progress) -> tuple[Array, Array]:
    """The frames to key, and the matrix from the channels to the world at each, or one for all."""
    obj, muting = cast(Object, targets.items[0]), Rollback()
    try:
        for constraint in obj.constraints:
            if constraint.enabled and not carries(constraint):
                muting.set(constraint, "enabled", False)
        with Player.of_true_motion(obj, targets.view_layer) as player:
            # A parent can move without keys, as by a cache file, so test a few frames to be sure.
            if not _has_animated_carrier(obj):
                few = _played_spaces(player, obj, frames[sample(len(frames), MOST_FRAMES)], no_progress)
                if np.allclose(few, few[:1], rtol=CARRIED_NOISE / 100, atol=CARRIED_NOISE / 100):
                    return frames, few[:1]
            frames = _with_whole_frames(frames)
            return frames, _played_spaces(player, obj, frames, progress)
    finally:
        muting.undo()


def _has_animated_carrier(obj: Object) -> bool:
    references = References()
    parents = [obj.parent] if obj.parent else []
    above = [obj] if is_carried(obj) else parents
    return bool(animation_data(references.dependencies(above)))


def _played_spaces(player: Player, obj: Object, frames: Array, progress: Progress) -> Array:
    """The world matrices with the object's own channels divided out. This works for any kind of parent."""
    moments = [Moment(frame) for frame in frames.tolist()]
    world, basis = (it[:, 0] for it in player.record([obj], moments, WORLD, BASIS, progress=progress))
    if linear.is_flat(world[:, :3, :3]).any() or linear.is_flat(basis[:, :3, :3]).any():
        raise Skip(_FLAT)
    return np.asarray(world @ np.linalg.inv(basis))


def _with_whole_frames(frames: Array) -> Array:
    """Add the whole frames that lie between two samples that are more than a frame apart."""
    whole = np.arange(np.floor(frames[0]) + 1, frames[-1])
    after = np.searchsorted(frames, whole)
    since, until = whole - frames[after - 1], frames[after] - whole
    return np.union1d(frames, whole[(since + until > 1) & (np.minimum(since, until) >= CLOSEST)])


def _linear_keys(frames: Array, values: Array) -> list[Keys]:
    """Keys for each column. They are linear, since a curve through noisy samples would overshoot."""
    channels = [Keys.at(frames, column) for column in values.T]
    for keys in channels:
        keys.table["interpolation"] = LINEAR
    return channels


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
    mode: Mode, channels: _LocalTrack, join: _Join, remarks: list[Cause]
) -> tuple[Array, Array]:
    """The frames and values to key. Keys are added where the angles would swing round between samples."""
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
    """Raise `Skip` if the values would change a channel that is locked or driven."""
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


def own_camera(obj: Object, rollback: Rollback) -> list[Cause]:
    """Give the object a copy of its camera data if a change would reach others, or would not be saved."""
    old = cast(Camera, obj.data)
    is_linked = bool(old.library or old.override_library)
    if not is_linked and old.users - old.use_fake_user == 1:
        return []
    if obj.is_property_readonly("data"):
        raise Skip(
            Cause(
                "linked",
                f"its camera data '{old.name}' is linked, so its lens cannot change",
                "import onto a new object",
            )
        )
    copy = old.copy()
    rollback.on_undo(lambda: bpy.data.cameras.remove(copy))
    rollback.set(obj, "data", copy)
    cause = "comes from a library" if is_linked else "has other users"
    return [
        Cause("data-copied", f"its camera data '{old.name}' {cause}, so it now has the copy '{copy.name}'")
    ]


def plan_lenses(
    camera: Camera, frames: Array, lenses: Array, keeps_earlier: bool, rollback: Rollback
) -> Splice:
    """A value that never changes and has no keys is just set. Raises `UnsupportedAnimation`."""
    owner, actions = cast(Object, camera), Actions()  # Camera data is animated just as an object is.
    splice, playing = Splice(owner, actions), nla.playing_slots(owner, actions)
    rollback.set(camera, "type", "PERSP")
    rollback.set(camera, "sensor_fit", "HORIZONTAL")
    shortest = camera_values(lenses, camera.sensor_width)["lens"].min()
    if shortest < _SHORTEST_LENS:
        rollback.set(camera, "sensor_width", 2 * camera.sensor_width * _SHORTEST_LENS / shortest)
    for name, values in camera_values(lenses, camera.sensor_width).items():
        if np.ptp(bulk.stored(values)) or any(slot.playing((name, 0)) for slot in playing):
            keys = _linear_keys(frames, values[:, None])
            splice.add_keys(name, keys, np.array([False]), snaps=True, keeps_earlier=keeps_earlier)
        else:
            rollback.set(camera, name, values[0])
    return splice


def fit_render_size(scene: Scene, lenses: Array, rollback: Rollback) -> Iterator[Cause]:
    """The camera frames what the images show only if the scene renders their shape."""
    images = images_of(lenses)
    sizes, rows, counts = np.unique(images[:, :2], axis=0, return_inverse=True, return_counts=True)
    width, height = map(int, sizes[counts.argmax()])
    aspect = float(np.median(images[rows.ravel() == counts.argmax(), 2]))
    wanted: dict[str, float] = {"pixel_aspect_x": max(1, 1 / aspect), "pixel_aspect_y": max(1, aspect)}
    if min(width, height) >= _FEWEST_PIXELS and max(width, height) <= _MOST_PIXELS:
        wanted |= {"resolution_x": width, "resolution_y": height}
    old = _render_size(scene)
    for name, value in wanted.items():
        rollback.set(scene.render, name, value)
    if _render_size(scene) != old:
        reason = f"to match its images, the scene now renders {_render_size(scene)}, and not {old}"
        yield Cause("scene-changed", reason)
    stray = np.abs(images[:, 2] / aspect - 1).max() * height / 2
    if len(sizes) > 1:
        reason = (
            f"its images have {len(sizes):,} sizes, and a scene has one; each image fits the camera's width, "
            f"and those of {width} × {height} fit its height too"
        )
        yield Cause("lens-differs", reason)
    elif stray > 0.5:
        reason = (
            f"its pixel aspect varies, and a scene has one; an image's top is up to {stray:.1f} pixels off"
        )
        yield Cause("lens-differs", reason)


def _render_size(scene: Scene) -> str:
    render = scene.render
    aspect = f"{render.pixel_aspect_x:.6g} : {render.pixel_aspect_y:.6g}"
    size = f"{render.resolution_x} × {render.resolution_y}"
    return size if aspect == "1 : 1" else f"{size} with the pixel aspect {aspect}"
