"""What a new rest pose means for one bone's channels, and which of its aspects others would see differently.

A bone's pose is its parent's pose · its offset at rest · its basis. Each pose must stay as it is, but for a
constant correction on the right: the bone's new axes, or the inverse of a scale that was baked. So its new
rotation is before · old · after, and its new location and scale are linear in the old ones.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from bpy.types import Object, PoseBone

from ...core import linear, matrix
from ...core.arrays import Array
from ...scene.data.items import pose_bones_of, present
from ...scene.data.tolerances import CARRIED_NOISE, FOUR_STEPS, NOISE
from .rests import Y_AXIS, Rest, Rests, reach_of

# `tail` is its place in the world, and `deformation` the matrix that the bone hands to a skin.
Aspect: TypeAlias = Literal["location", "rotation", "scale", "tail", "deformation"]
Aspects: TypeAlias = frozenset[Aspect]

_SAME = np.eye(3)


@dataclass(frozen=True)
class BoneChange:
    """The rotations are 3x3 matrices."""

    old: Rest
    new: Rest
    before: Array
    after: Array  # the new axes, as the old ones see them
    size: float  # the scale that the bone's pose loses to its rest
    location_weights: Array
    location_offset: Array
    scale_factor: float

    @property
    def correction(self) -> Array:
        """The 4x4 matrix that takes the old pose to the new one, from the right."""
        return linear.affine(self.after / self.size, np.zeros(3), np.zeros(3))

    @property
    def scale_weights(self) -> Array:
        return np.asarray(self.after.T**2 * self.scale_factor)

    @property
    def swaps_axes(self) -> bool:
        """Whether each new axis lies along an old one."""
        return bool((self.after == np.rint(self.after)).all())

    @cached_property
    def in_channels(self) -> Aspects:
        """The properties that need other numbers."""
        changes: dict[Aspect, object] = {
            "location": (self.location_weights != _SAME).any() or self.location_offset.any(),
            "rotation": (self.before != _SAME).any() or (self.after != _SAME).any(),
            "scale": np.abs(self.scale_weights - _SAME).max() > NOISE,
        }
        return frozenset(aspect for aspect, differs in changes.items() if differs)

    @cached_property
    def in_world(self) -> Aspects:
        """What reads differently in the world. Its head never does."""
        is_rotated, is_scaled = np.abs(self.after - _SAME).max() > CARRIED_NOISE, self.size != 1
        tail = self.after @ Y_AXIS * self.new.length / self.old.length
        bind_gap = np.abs(self.old.matrix @ self.correction - self.new.matrix)[:3]
        changes: dict[Aspect, object] = {
            "rotation": is_rotated,
            "scale": is_rotated or is_scaled,
            "tail": np.abs(tail - Y_AXIS).max() > CARRIED_NOISE,
            "deformation": (bind_gap > CARRIED_NOISE * np.array([1, 1, 1, self.old.length])).any(),
        }
        return frozenset(aspect for aspect, differs in changes.items() if differs)


Changes: TypeAlias = dict[PoseBone, BoneChange]


def between(rig: Object, old: Rests, new: Rests, sizes: Mapping[str, float] | None) -> Changes:
    """The bones that change. Without `sizes` they have new axes, and with it they have a new rest pose.

    `new` must be read back from Blender, which may store a bone that points near −Y up to 0.2° off.
    """
    same_place = 4 * FOUR_STEPS * reach_of(new)

    def correction(bone: PoseBone | None) -> tuple[Array, float]:
        if bone is None:
            return _SAME, 1.0
        if sizes is not None:
            return _SAME, sizes.get(bone.name, 1.0)
        return _rotation(old[bone.name].matrix[:3, :3].T @ new[bone.name].matrix[:3, :3]), 1.0

    def change_of(bone: PoseBone) -> BoneChange:
        (after, size), (parent_after, parent_size) = correction(bone), correction(bone.parent)
        settings, old_rest, new_rest = present(bone.bone), old[bone.name], new[bone.name]
        old_offset, new_offset = _offset(bone, old), _offset(bone, new)
        if settings.use_inherit_rotation:
            before = new_offset[:3, :3].T @ parent_after.T @ old_offset[:3, :3]
        else:
            before = new_rest.matrix[:3, :3].T @ old_rest.matrix[:3, :3]

        # A location counts in the bone's own axes at rest, or with Local Location off in its parent's.
        old_frame, new_frame = (
            it[:3, :3] if settings.use_local_location else _SAME for it in (old_offset, new_offset)
        )
        from_old_parent = parent_after.T * parent_size
        weights = _rounded(new_frame.T @ from_old_parent @ old_frame)
        offset = new_frame.T @ (from_old_parent @ old_offset[:3, 3] - new_offset[:3, 3])
        offset[np.abs(offset) < same_place] = 0
        if new_rest.is_connected:  # It ignores its location.
            weights, offset = _SAME, np.zeros(3)
        elif old_rest.is_connected:  # Its location was ignored, and must not start to count.
            weights = np.zeros((3, 3))

        inherited = 1.0 if settings.inherit_scale.startswith("NONE") else parent_size
        return BoneChange(
            old_rest, new_rest, _rotation(before), after, size, weights, offset, inherited / size
        )

    changes = {bone: change_of(bone) for bone in pose_bones_of(rig)}
    return {bone: change for bone, change in changes.items() if change.in_channels or change.in_world}


def _offset(bone: PoseBone, rests: Rests) -> Array:
    own = rests[bone.name].matrix
    return np.linalg.inv(rests[bone.parent.name].matrix) @ own if bone.parent else own


def _rotation(axes: Array) -> Array:
    return _rounded(matrix.from_quaternion(linear.rotation_of(axes)))


def _rounded(weights: Array) -> Array:
    """Without the noise that would mix channels which a quarter turn only swaps."""
    whole = np.rint(weights) + 0.0
    return np.where(np.abs(weights - whole) < NOISE / 2, whole, weights)
