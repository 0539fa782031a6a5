"""From the change of one pose bone's channels to a request for the bone on the other side."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from bpy.types import PoseBone

from ...core import algebra, axis_angle, linear, matrix
from ...core.arrays import Array
from ...core.quaternion import Quaternion
from ...core.steps import Step, Steps, Vector, as_vector
from ..data.items import active_constraints
from ..data.tolerances import SAME_ROTATION, SAME_VALUE, position_tolerance
from ..settings import Request
from ..targets.base import axes_of
from ..targets.placement import pivots
from ..targets.pose_bones import PoseBones

# What mirroring along X does to a point, and to a quaternion.
_FLIP_POINT, _FLIP_QUATERNION = np.array([-1.0, 1, 1]), np.array([1.0, 1, -1, -1])


class Basis(NamedTuple):
    """A bone's channels. Blender mirrors these, and not the bone's place in the world."""

    rotation: Array
    location: Array
    scale: Array

    def flipped(self) -> "Basis":
        return Basis(self.rotation * _FLIP_QUATERNION, self.location * _FLIP_POINT, self.scale)

    def axes(self) -> Array:
        return np.asarray(matrix.from_quaternion(self.rotation) * self.scale)


class Change(NamedTuple):
    old: Basis
    new: Basis

    def flipped(self) -> "Change":
        return Change(self.old.flipped(), self.new.flipped())

    def rotates(self) -> bool:
        return bool(algebra.angle_between(self.old.rotation, self.new.rotation) > SAME_ROTATION)

    def moves(self) -> bool:
        return not np.allclose(self.old.location, self.new.location, rtol=SAME_VALUE, atol=SAME_VALUE)

    def about_own_axes(self) -> Array:
        return algebra.multiply(algebra.conjugate(self.old.rotation), self.new.rotation)

    def in_parent_frame(self) -> Array:
        return algebra.multiply(self.new.rotation, algebra.conjugate(self.old.rotation))


def bases(targets: PoseBones) -> dict[PoseBone, Basis]:
    channels = targets.channels
    rows = zip(channels.quaternions, channels.location, channels.scale, strict=True)
    return {bone: Basis(*row) for bone, row in zip(targets.items, rows, strict=True)}


def with_fixed_pivot(targets: PoseBones, request: Request) -> Request:
    """The pivot stays that of all the targets, even if only some of them are then rotated."""
    if request.pivot == "INDIVIDUAL_ORIGINS":
        return request
    return replace(request, pivot="POINT", point=as_vector(pivots(targets, request)[0]))


def for_pose(opposite: PoseBones, change: Change, relative: bool) -> tuple[Request, Vector | None]:
    """For Set Orientation: the mirrored pose or, with Relative Mirror, the mirrored change of the pose."""
    [now] = bases(opposite).values()
    old, goal = mirrored = change.flipped()
    if relative:
        own_shift = np.linalg.pinv(old.axes()) @ (goal.location - old.location)
        rotation = algebra.multiply(now.rotation, mirrored.about_own_axes())
        goal = Basis(rotation, now.location + now.axes() @ own_shift, now.scale)

    # In parent space, the orientation is that of the channels and constraints, whatever the parent's scale.
    parent = np.nan_to_num(opposite.parent_matrices(opposite.rows))
    shown = algebra.multiply(goal.rotation, _added_by_constraints(opposite))
    in_world = algebra.multiply(linear.rotation_of(opposite.start.rotation_frame)[0], shown)
    in_parent = algebra.multiply(algebra.conjugate(linear.rotation_of(axes_of(parent))[0]), in_world)
    request = Request(Steps.of(Quaternion(in_parent)), "PARENT")
    if opposite.connected()[0] or not Change(now, goal).moves():
        return request, None
    return request, as_vector(linear.carry(np.linalg.pinv(parent[0]), _head_at(opposite, goal.location)))


def for_animation(
    opposite: PoseBones, change: Change, request: Request, sources: PoseBones, row: int
) -> Request | None:
    """For Apply: the mirrored rotation. There is none if the change was no rotation about a known pivot.

    `sources` were read before the change, and `request` has a fixed pivot.
    """
    if not change.rotates():
        return None
    mirrored = Request(
        _mirrored_step(opposite, change.flipped(), own_axes=request.space == "LOCAL"),
        space="LOCAL" if request.space == "LOCAL" else "WORLD",
        pivot="INDIVIDUAL_ORIGINS",
        scope="ANIMATION",
        actions=request.actions,
    )
    if request.pivot == "INDIVIDUAL_ORIGINS":
        return mirrored

    frame, location_frame = sources.start.rotation_frame[row], sources.start.location_frame[row]
    arm = sources.start.origins[row] - request.point
    swung = frame @ matrix.rotate(change.in_parent_frame(), np.linalg.solve(frame, arm))
    shift = location_frame @ (change.new.location - change.old.location)
    if algebra.norm(arm + shift - swung) > position_tolerance(
        algebra.norm(arm) + np.abs(request.point).max()
    ):
        return None if change.moves() else mirrored
    pivot = change.old.location - np.linalg.solve(location_frame, arm)
    return replace(mirrored, pivot="POINT", point=as_vector(_head_at(opposite, pivot * _FLIP_POINT)))


def _mirrored_step(opposite: PoseBones, mirrored: Change, own_axes: bool) -> Steps:
    rotation = mirrored.about_own_axes() if own_axes else mirrored.in_parent_frame()
    axis, degrees = axis_angle.from_quaternion(rotation, degrees=True)
    if own_axes:
        axis = matrix.rotate(algebra.conjugate(_added_by_constraints(opposite)), axis)
        # A negative scale reverses one of the bone's axes, and a mirrored frame the sense of the rotation.
        handedness = np.sign(linear.determinant(opposite.start.rotation_frame[0]))
        axis = axis * opposite.channels.signs[0, 0] * handedness
    else:
        axis = matrix.rotate(linear.rotation_of(opposite.start.rotation_frame)[0], axis)
    return Steps((Step(as_vector(axis), float(degrees)),))


def _added_by_constraints(bone: PoseBones) -> Array:
    """The rotation from the axes of the one bone's channels to those that it shows.

    A request is about what a bone shows, while it is the channels that must be mirrored.
    """
    if not any(active_constraints(bone.items[0])):
        return np.array([1.0, 0, 0, 0])
    axes = linear.unit_columns(linear.inverse(bone.start.rotation_frame) @ bone.start.axes)
    shown = linear.rotation_of(linear.unflattened(axes * bone.channels.signs))
    return algebra.multiply(algebra.conjugate(bone.channels.quaternions[0]), shown[0])


def _head_at(bone: PoseBones, location: Array) -> Array:
    """Where in the world a location would put the head of the one bone."""
    shift = location - bone.channels.location[0]
    return np.asarray(bone.start.origins[0] + bone.start.location_frame[0] @ shift)
