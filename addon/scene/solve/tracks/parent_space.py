"""From a track's poses in the world to those of an object's channels, whatever carries the object."""

from typing import NamedTuple, cast

import numpy as np
from bpy.types import Object

from ....core import algebra, linear
from ....core.arrays import Array
from ....core.fit import CLOSEST
from ....core.report import Cause, Progress, Skip, no_progress
from ....core.rigid import RigidTransform
from ...data.facing import axis_signs, own_signs
from ...data.rollback import Rollback
from ...data.subset import sample
from ...data.tolerances import CARRIED_NOISE, same_axes
from ...evaluate.moments import MOST_FRAMES, Moment, animation_data
from ...evaluate.player import BASIS, WORLD, Player
from ...evaluate.references import References
from ...targets.transformable import Transformable, carries, is_carried

_FLAT = Cause(
    "zero-scale", "it or its parent has a scale of zero", "change that, or import onto a new object"
)
_SHEARED = Cause(
    "non-uniform-scale", "its parent has non-uniform scale", "apply that scale, or import onto a new object"
)


class LocalTrack(NamedTuple):
    frames: Array
    quaternions: Array
    locations: Array


def in_parent_space(
    targets: Transformable, frames: Array, poses: RigidTransform, progress: Progress
) -> LocalTrack:
    """Under a parent that moves, whole frames between the samples get values too. Raises `Skip`."""
    obj = cast(Object, targets.items[0])
    quaternions, locations, spaces = poses.rotation.wxyz, poses.location, linear.identities(1, 4)
    if obj.parent or is_carried(obj):
        all_frames, spaces = _spaces(targets, frames, progress)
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
    return LocalTrack(
        frames,
        algebra.multiply(algebra.conjugate(outer), algebra.multiply(quaternions, inner)),
        linear.apply(linear.inverse(axes), locations - spaces[:, :3, 3]) - targets.channels.delta_location[0],
    )


def _spaces(targets: Transformable, frames: Array, progress: Progress) -> tuple[Array, Array]:
    """The frames to key, and the matrix from the channels to the world at each, or one for all."""
    obj, muting = cast(Object, targets.items[0]), Rollback()
    try:
        for constraint in obj.constraints:
            if constraint.enabled and not carries(constraint):
                muting.set(constraint, "enabled", False)
        with Player.of_true_motion(obj, targets.view_layer) as player:
            # Such things as a cache file move a parent with no keys, so some frames are looked at anyway.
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
    above = [obj] if is_carried(obj) else [obj.parent] if obj.parent else []
    return bool(animation_data(references.dependencies(above)))


def _played_spaces(player: Player, obj: Object, frames: Array, progress: Progress) -> Array:
    """The world matrices less the channels, which holds for any kind of parent."""
    moments = [Moment(frame) for frame in frames.tolist()]
    world, basis = (it[:, 0] for it in player.record([obj], moments, WORLD, BASIS, progress=progress))
    if linear.is_flat(world[:, :3, :3]).any() or linear.is_flat(basis[:, :3, :3]).any():
        raise Skip(_FLAT)
    return np.asarray(world @ np.linalg.inv(basis))


def _with_whole_frames(frames: Array) -> Array:
    """Only where two samples are more than a frame apart."""
    whole = np.arange(np.floor(frames[0]) + 1, frames[-1])
    after = np.searchsorted(frames, whole)
    since, until = whole - frames[after - 1], frames[after] - whole
    return np.union1d(frames, whole[(since + until > 1) & (np.minimum(since, until) >= CLOSEST)])
