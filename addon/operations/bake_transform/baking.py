"""The arithmetic of Bake Transform, for one object.

Its world matrix is parent · parent inverse · location · rotation · scale. The rotation in the parent
inverse first moves into the channels, and from there into the data, so that at every frame

    new parent inverse · new channels · change of the data = old parent inverse · old channels.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ...core import algebra, linear, matrix
from ...core.arrays import Array
from ...scene.data import geometry
from ...scene.data.bulk import as_typed
from ...scene.data.rotation_modes import AXIS_ANGLE, MODES, Mode
from ...scene.data.tolerances import NOISE, SAME_VALUE

_IDENTITY = np.eye(3)
# A mirrored frame becomes a rotation if all of its axes are reversed, or any one of them.
_MIRRORS = np.array([[-1.0, -1, -1], [-1, 1, 1], [1, -1, 1], [1, 1, -1]])


class Wanted(NamedTuple):
    """What is to go into the data, and what the object's keys allow."""

    rotation: bool
    scale: bool
    inherited_scale: bool  # whether a uniform scale is to leave the parent inverse
    steady: bool  # no clip changes its rotation or its scale
    in_proportion: bool  # no clip scales one axis more than another


@dataclass(frozen=True)
class BakeSolution:
    """
    parent_inverse:  its new 4x4 matrix
    inherited:       the 3x3 matrix that the channels have taken over from the parent inverse
    before, after:   the new rotation is these quaternions times the old one: before · old · after
    maps:            for the location and the scale, and their deltas, the 3x3 matrix from old values to new
    change:          the 4x4 matrix that the data takes
    """

    mode: Mode
    parent_inverse: Array
    inherited: Array
    before: Array
    after: Array
    maps: dict[str, Array]
    change: Array

    @property
    def rotates_channels(self) -> bool:
        return not (_is_no_rotation(self.before) and _is_no_rotation(self.after))

    @property
    def changes_data(self) -> bool:
        return bool(linear.gap(self.change, np.eye(4)) > SAME_VALUE)

    @property
    def size(self) -> float:
        return geometry.size_of(self.change)

    def poses(self, old: Array) -> Array:
        """The new rotations, as unit quaternions, for rows of old channel values."""
        return algebra.multiply(algebra.multiply(self.before, self.mode.quaternion(old)), self.after)


def solve(obj: Object, parent_inverse: Array, wanted: Wanted) -> BakeSolution:
    """`parent_inverse` already makes up for what the parent has baked."""
    mode = MODES[obj.rotation_mode]
    scale, delta_scale = np.array(obj.scale[:]), np.array(obj.delta_scale[:])
    stretch, parent_rotation = _polar(parent_inverse[:3, :3], wanted.inherited_scale)
    factor = 1.0
    if wanted.inherited_scale and _is_diagonal(stretch) and _is_uniform(np.diag(stretch)):
        factor, stretch = _typical(np.diag(stretch)), _IDENTITY
    inherited = factor * parent_rotation
    if not _is_diagonal(stretch) and wanted.rotation and wanted.steady and geometry.holds_shear(obj):
        inherited, stretch = parent_inverse[:3, :3], _IDENTITY

    delta = algebra.IDENTITY
    if mode is not AXIS_ANGLE:  # That mode ignores delta rotations.
        delta = mode.quaternion(np.array(getattr(obj, f"delta_{mode.attribute}")[:]))
    own = mode.quaternion(np.array(getattr(obj, mode.attribute)[:]))
    before = algebra.multiply(matrix.to_quaternion(parent_rotation), delta)
    whole = algebra.multiply(before, own)
    rotation = _snapped(matrix.from_quaternion(whole))

    # A quarter turn takes each axis's scale along to the new axis, and so needs no shear.
    total = scale * delta_scale
    is_quarter_turn = (rotation == np.rint(rotation)).all()
    is_even = _is_uniform(np.abs(total)) and wanted.in_proportion
    swap = np.abs(rotation) if wanted.rotation and is_quarter_turn and not is_even else _IDENTITY
    scale_map, delta_map, new_total = factor * swap, swap, factor * swap @ total
    if wanted.scale and _is_uniform(np.abs(total)):
        stays_mirrored = new_total.prod() < 0 and not (obj.type == "MESH" or obj.data is None)
        new_total = np.sign(new_total) if stays_mirrored else np.ones(3)
        scale_map = np.diag(new_total / (swap @ scale)) @ swap
        delta_map = np.diag(1 / (swap @ delta_scale)) @ swap

    change, new_parent_inverse = np.eye(4), parent_inverse.copy()
    # Besides the rotation, the data takes the inherited scale, or even shear.
    rest = inherited @ parent_rotation.T
    axes = rest @ rotation if wanted.rotation else factor * _IDENTITY
    if total.all():
        change[:3, :3] = _tidied(axes * total / new_total[:, None])
    new_parent_inverse[:3, :3] = stretch
    maps = {"location": inherited, "delta_location": inherited, "scale": scale_map, "delta_scale": delta_map}
    return BakeSolution(
        mode,
        new_parent_inverse,
        inherited,
        before,
        algebra.conjugate(whole) if wanted.rotation else algebra.IDENTITY,
        {name: weights for name, weights in maps.items() if (weights != _IDENTITY).any()},
        change,
    )


def new_values(obj: Object, baking: BakeSolution, rotation_is_baked: bool) -> dict[str, Array]:
    """The new values of the properties that change, at the current frame."""
    mode = baking.mode
    values = {name: weights @ getattr(obj, name)[:] + 0.0 for name, weights in baking.maps.items()}
    old = np.array(getattr(obj, mode.attribute)[:])
    # Whole turns, and a quaternion of −1, are no rotation but do not read as zero.
    if baking.rotates_channels or rotation_is_baked:
        new = mode.rest.copy() if rotation_is_baked else mode.follow(baking.poses(old[None]), old)[0]
        if mode is AXIS_ANGLE and rotation_is_baked and old[1:].any():
            new[1:] = _snapped(matrix.from_quaternion(baking.before)) @ old[1:]
        values[mode.attribute] = np.where(np.abs(new) < SAME_VALUE, 0.0, new)
        if mode is not AXIS_ANGLE:
            values[f"delta_{mode.attribute}"] = mode.rest
    return values


def has_shear(parent_inverse: Array) -> bool:
    frame = parent_inverse[:3, :3]
    return not (_is_diagonal(frame @ frame.T) or _is_diagonal(frame.T @ frame))


def _polar(frame: Array, reverse_all: bool) -> tuple[Array, Array]:
    """A stretch and a rotation whose product is the frame. A mirror stays in the stretch."""
    if linear.is_flat(frame) or (_is_diagonal(frame) and (np.diag(frame) > 0).all()):
        return np.where(np.abs(frame - _IDENTITY) < SAME_VALUE, _IDENTITY, frame), _IDENTITY
    left, _, right = np.linalg.svd(frame)
    rotation = left @ right
    if geometry.mirrors(rotation):
        if reverse_all and geometry.keeps_angles(frame):
            signs = _MIRRORS[0]
        else:  # Choose the signs that leave the smallest rotation.
            signs = _MIRRORS[(_MIRRORS @ np.diag(rotation)).argmax()]
        rotation = signs[:, None] * rotation
    rotation = _snapped(rotation)
    stretch = frame @ rotation.T
    if _is_diagonal(stretch):
        sizes = np.diag(stretch)
        stretch = np.diag(np.where(np.abs(np.abs(sizes) - 1) < SAME_VALUE, np.sign(sizes), sizes))
    return stretch, rotation


def _snapped(rotation: Array) -> Array:
    """Round a quarter turn to exactly 0 and ±1, since float32 cannot store its angle exactly."""
    rounded = np.rint(rotation) + 0.0
    return rounded if linear.gap(rotation, rounded) < SAME_VALUE else rotation


def _tidied(change: Array) -> Array:
    """Make a nearly uniform scale exactly uniform."""
    lengths = linear.column_lengths(change)
    if np.ptp(lengths) > SAME_VALUE * lengths.max():
        return change
    return _typical(lengths) * _snapped(change / lengths)


def _typical(sizes: Array) -> float:
    """The median of three sizes, without float32 noise."""
    size = float(np.sort(sizes)[1])
    return float(np.sign(size)) if abs(abs(size) - 1) < SAME_VALUE else as_typed(size)


def _is_uniform(sizes: Array) -> bool:
    return bool(sizes.all() and np.ptp(sizes) <= NOISE / 2 * np.abs(sizes).max())


def _is_diagonal(frame: Array) -> bool:
    return bool(np.abs(frame - frame * _IDENTITY).max() <= SAME_VALUE * np.abs(frame).max())


def _is_no_rotation(quaternion: Array) -> bool:
    return bool(np.abs(quaternion[1:]).max() < SAME_VALUE / 2)
