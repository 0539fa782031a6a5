"""Euler angles and axis-angle pairs that keep their whole turns. All angles are in degrees."""

import numpy as np

from . import algebra, axis_angle, euler
from .arrays import Array, Mask
from .steps import Path

# Axes closer than this are one axis: they come from float32 matrices.
_PARALLEL = 1e-6
# This close to a pole, float32 noise would decide how the outer Euler angles share the rotation.
_POLE_DEGREES = 2e-5
# A rotation about no gimbal axis is followed in strides this short, to stay on the same Euler solution.
_STRIDE_DEGREES = 45.0


def _alignment(a: Array, b: Array) -> Array:
    """1 for parallel unit vectors, −1 for opposite ones, and otherwise 0."""
    sign = np.sign(np.einsum("...i,...i", a, b))
    apart = a - sign[..., None] * b
    return np.asarray(sign * (np.einsum("...i,...i", apart, apart) < _PARALLEL**2))


def rotated_euler(angles: Array, order: str, path: Path, inner_first: Mask | bool = False) -> Array:
    """Euler angles (n, 3) after each one's path: 720° plus 40° is 760°.

    In gimbal lock the first and the last angle rotate about one axis; `inner_first` picks the first.
    """
    (first, middle, last), _, _ = euler.layout(order)
    angles = angles.copy()
    for index in range(path.count):
        axis, degrees = path.axes[:, index], path.degrees[:, index]
        share = _alignment(euler.gimbal_axes(angles, order), axis[:, None])
        locked = (share[:, first] != 0) & (share[:, last] != 0)
        share[locked & inner_first, last] = 0
        share[locked & ~np.asarray(inner_first), first] = 0
        angles += share * degrees[:, None]
        tilted = (degrees != 0) & (share[:, first] + share[:, middle] + share[:, last] == 0)
        if tilted.any():
            angles[tilted] = _tilted(angles[tilted], order, axis[tilted], degrees[tilted])
    return angles


def _tilted(angles: Array, order: str, axis: Array, degrees: Array) -> Array:
    """Euler angles after a rotation about an axis that is none of their gimbal axes."""
    start = euler.to_quaternion(angles, order=order, degrees=True)

    def after(angle: Array) -> Array:
        strides = max(1, int(np.ceil(np.abs(angle).max() / _STRIDE_DEGREES)))
        way = angle[:, None] * (np.arange(1, strides + 1) / strides)
        poses = algebra.multiply(axis_angle.to_quaternion(axis[:, None], way, True), start[:, None])
        return _round_in_lock(follow_euler(poses, order, angles)[:, -1], poses[:, -1], order)

    # Every two turns add the same multiples of 360°, so a long spin is followed for two turns only.
    rest = np.fmod(degrees, 720.0)
    result = after(rest)
    if (rest != degrees).any():
        lap = np.round((after(np.copysign(720.0, degrees)) - angles) / 360) * 360
        result += lap * np.abs((degrees - rest) / 720)[:, None]
    return result


def _round_in_lock(angles: Array, poses: Array, order: str) -> Array:
    """In gimbal lock any first angle will do, and a multiple of 90° keeps a round rotation exact."""
    (first, middle, _), _, _ = euler.layout(order)
    locked = np.abs(angles[:, middle] % 180 - 90) <= _POLE_DEGREES
    if locked.any():
        angles[locked, first] = 90 * np.rint(angles[locked, first] / 90)
        angles[locked] = follow_euler(poses[locked, None], order, angles[locked])[:, 0]
    return angles


def _filled(values: Array, known: Mask) -> Array:
    """Along the last axis of `known`, give each unknown value the known one before it, or the first."""
    index = np.maximum.accumulate(np.where(known, np.arange(known.shape[-1]), 0), axis=-1)
    index = np.maximum(index, known.argmax(axis=-1)[..., None])
    index = index.reshape(index.shape + (1,) * (values.ndim - index.ndim))
    return np.take_along_axis(values, index, known.ndim - 1)


def _toggled(switches: Mask) -> Mask:
    """Whether an odd number of switches lie at or before each place."""
    return np.logical_xor.accumulate(switches, axis=-1)


def follow_euler(poses: Array, order: str, start: Array, keep_start: bool = True) -> Array:
    """Euler angles for a series of quaternions (..., m, 4) that run on from `start` without a jump.

    A series that begins in gimbal lock keeps the first angle of `start` there. Without `keep_start`
    it takes the one with which it leaves the lock.
    """
    (first, middle, last), _, parity = euler.layout(order)
    angles = np.round(euler.from_quaternion(poses, order=order, degrees=True), 12)
    angles = np.concatenate([start[..., None, :], angles], axis=-2)
    free = np.abs(angles[..., middle]) < 90 - _POLE_DEGREES
    if not free[..., 1:].all():
        free[..., 0] = keep_start
        change = _filled(angles[..., first], free) - angles[..., first]
        change[..., 0] = 0
        angles[..., first] += change
        angles[..., last] += parity * np.sign(angles[..., middle]) * change
    # Each pose has a second solution, and the series changes sides where that one is nearer.
    other = angles + 180
    other[..., middle] = 180 - angles[..., middle]

    def distance(to: Array) -> Array:
        step = to[..., 1:, :] - angles[..., :-1, :]
        step -= 360 * np.rint(step / 360)
        return np.asarray(np.einsum("...i,...i", step, step))

    flipped = _toggled(distance(other) < distance(angles))
    angles[..., 1:, :] = np.where(flipped[..., None], other[..., 1:, :], angles[..., 1:, :])
    wraps = np.rint(np.diff(angles, axis=-2) / 360)
    return np.asarray(angles[..., 1:, :] - 360 * np.cumsum(wraps, axis=-2))


def rotated_axis_angle(axis: Array, degrees: Array, path: Path) -> tuple[Array, Array]:
    """Unit axes (n, 3) and angles (n,) after each one's path."""
    for index in range(path.count):
        step_axis, step = path.axes[:, index], path.degrees[:, index]
        # After whole turns the axis has no bearing on the pose, so it can become the step's.
        free = (np.fmod(degrees, 360) == 0) & (step != 0) & (_alignment(axis, step_axis) == 0)
        axis = np.where(free[:, None], step_axis, axis)
        along = _alignment(axis, step_axis)
        before = axis_angle.to_quaternion(axis, degrees, True)
        q = algebra.multiply(axis_angle.to_quaternion(step_axis, step, True), before)
        # A rotation about another axis never passes through a whole turn, so the count of those stays.
        laps, sign = np.floor(np.abs(degrees) / 360), np.where(degrees < 0, -1.0, 1.0)
        q = q * np.where(laps % 2, -1.0, 1.0)[:, None]
        size = algebra.norm(q[:, 1:])
        tilted = (along == 0) & (step != 0) & (size > 0)
        axis = np.where(tilted[:, None], q[:, 1:] * (sign / np.where(tilted, size, 1.0))[:, None], axis)
        wound = sign * (360 * laps + np.degrees(2 * np.arctan2(size, q[:, 0])))
        degrees = np.where(tilted, wound, degrees + along * step)
    return axis, degrees


def follow_quaternions(poses: Array, start: Array) -> Array:
    """A series of quaternions (m, 4), signed so that it runs on from `start` without a jump."""
    before = np.concatenate([start[None], poses[:-1]])
    sign_changes = np.einsum("ij,ij->i", poses, before) < 0
    return np.where(_toggled(sign_changes)[:, None], -poses, poses)


def follow_axis_angle(poses: Array, start_axis: Array, start_degrees: float) -> tuple[Array, Array]:
    """Axes and angles for a series of unit quaternions (m, 4) that run on from the start without a jump."""
    poses = follow_quaternions(poses, poses[0])
    size = algebra.norm(poses[:, 1:])
    known = size > _PARALLEL
    if not known.any():
        return np.tile(start_axis, (len(poses), 1)), np.full(len(poses), 360 * np.rint(start_degrees / 360))
    axes = _filled(poses[:, 1:] / np.where(known, size, 1.0)[:, None], known)
    axes = follow_quaternions(axes, start_axis)
    halves = np.unwrap(np.arctan2(np.einsum("ij,ij->i", poses[:, 1:], axes), poses[:, 0]))
    degrees = np.degrees(2 * halves)
    return axes, degrees + 360 * np.rint((start_degrees - degrees[0]) / 360)
