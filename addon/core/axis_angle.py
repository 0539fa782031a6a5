"""Rotations as an axis and an angle, and what follows: Rodrigues, swing and twist, vector to vector."""

import numpy as np

from . import algebra
from .arrays import Array, Parts, blockwise
from .elementwise import anywhere, arctan2, copysign, one_if, sqrt, where
from .matrix import padded
from .trig import DEGREES_PER_RADIAN, sin_cos
from .vectors import cross, direction, dot, exact_cross, length, rescaled, unit_vector

# In a unit quaternion, a twist component this small is only rounding error.
_NO_TWIST = 5e-16


def about_axis(axis: Parts, angle: Parts, *, degrees: bool) -> Parts:
    x, y, z = unit_vector(axis, "the axis")
    sin, cos = sin_cos(angle[0] / 2, degrees)
    return cos, x * sin, y * sin, z * sin


_quaternion = blockwise(about_axis)


def to_quaternion(axis: Array, angle: Array, degrees: bool = False) -> Array:
    """(cos θ/2, r sin θ/2), never re-signed: 360° gives −1."""
    return _quaternion(axis, np.asarray(angle)[..., None], degrees=degrees)


def axis_and_angle(q: Parts, *, degrees: bool) -> Parts:
    q, _, _ = algebra.squares(q)
    w, axis = q[0], rescaled(q[1:])
    size = sqrt(dot(axis, axis))
    still = size == 0  # Added as 0 or 1 below, this gives the identity the axis X without a branch.
    divisor = copysign(size, w + 0.0) + still
    angle = 2 * arctan2(length(q[1:]), abs(w))
    x, y, z = axis[0] / divisor + still, axis[1] / divisor, axis[2] / divisor
    return x, y, z, angle * DEGREES_PER_RADIAN if degrees else angle


_axes_and_angles = blockwise(axis_and_angle)


def from_quaternion(q: Array, degrees: bool = False) -> tuple[Array, Array]:
    """A unit axis and an angle of at most a half turn. The identity has the axis X."""
    parts = _axes_and_angles(q, degrees=degrees)
    return parts[..., :3], parts[..., 3]


@blockwise
def from_rotation_vector(vector: Parts, *, degrees: bool) -> Parts:
    """The quaternion of an axis whose length is the angle."""
    x, y, z = vector
    angle = length(vector)
    # A zero vector gets the axis X.
    return about_axis((x + (angle == 0), y, z), (angle,), degrees=degrees)


@blockwise
def to_rotation_vector(q: Parts, *, degrees: bool) -> Parts:
    x, y, z, angle = axis_and_angle(q, degrees=degrees)
    return x * angle, y * angle, z * angle


@blockwise
def _rodrigues(axis: Parts, angle: Parts, *, degrees: bool) -> Parts:
    x, y, z = unit_vector(axis, "the axis")
    sin, cos = sin_cos(angle[0], degrees)
    # 1 − cos θ loses its digits at small angles, where sin²θ / (1 + cos θ) does not.
    versine = where(cos > 0.5, sin * sin / (1 + abs(cos)), 1 - cos)
    first = 1 - (y * y + z * z) * versine, x * y * versine - z * sin, x * z * versine + y * sin
    second = x * y * versine + z * sin, 1 - (x * x + z * z) * versine, y * z * versine - x * sin
    third = x * z * versine - y * sin, y * z * versine + x * sin, 1 - (x * x + y * y) * versine
    return padded(first + second + third)


def rodrigues(axis: Array, angle: Array, degrees: bool = False) -> Array:
    """I cos θ + [r]× sin θ + r rᵀ (1 − cos θ) as a 4x4 matrix, with no quaternion on the way."""
    flat = _rodrigues(axis, np.asarray(angle)[..., None], degrees=degrees)
    return flat.reshape(*flat.shape[:-1], 4, 4)


@blockwise
def _swing_twist(q: Parts, axis: Parts) -> Parts:
    q, axis = algebra.unit(q), unit_vector(axis, "the axis")
    w, along = q[0], dot(q[1:], axis)
    # After a swing of a half turn, any twist would do, and only rounding would choose.
    free = abs(w) + abs(along) <= _NO_TWIST
    w, along = where(free, 1.0, w), where(free, 0.0, along)
    w, x, y, z = algebra.unit((w, along * axis[0], along * axis[1], along * axis[2]))
    return (*algebra.unit(algebra.product(q, (w, -x, -y, -z))), w, x, y, z)


def swing_twist(q: Array, axis: Array) -> tuple[Array, Array]:
    """Unit quaternions whose product is q: a swing about a perpendicular, after a twist about the axis."""
    parts = _swing_twist(q, axis)
    return parts[..., :4], parts[..., 4:]


@blockwise
def between(a: Parts, b: Parts) -> Parts:
    """The shortest rotation that takes the direction of a to that of b."""
    (a, size_a), (b, size_b) = direction(a, "the first vector"), direction(b, "the second vector")
    normal, along = exact_cross(a, b), dot(a, b)
    larger = size_a * size_b + abs(along)
    size = length(normal)
    # w is |a||b| + a·b. Past a quarter turn that cancels, so use the equal |a×b|² / (|a||b| − a·b).
    w = where(along == 0, size, where(along > 0, larger, size * (size / larger)))
    opposite = (size == 0) & (along < 0)
    if anywhere(opposite):
        # Any perpendicular serves. The one nearest to Z keeps items upright.
        upright = one_if(length(a[:2]) > 0.5 * abs(a[2]))
        sideways = cross(a, cross((1 - upright, 0.0, upright), a))
        normal = [where(opposite, side, part) for side, part in zip(sideways, normal, strict=True)]
    return algebra.unit((w, *normal))
