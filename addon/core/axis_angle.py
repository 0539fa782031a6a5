"""Rotations as an axis and an angle, and what follows: Rodrigues, swing and twist, vector to vector."""

import numpy as np

from . import algebra
from .arrays import Array, Parts, blockwise, cross, dot, length, rescaled
from .errors import ExactRotateError
from .matrix import padded
from .trig import sin_cos

# Of a unit quaternion, a twisting part this small is rounding.
_NO_TWIST = 5e-16


def direction(vector: Parts, name: str) -> tuple[Parts, Parts]:
    """A vector that is safe to square, and its length."""
    vector = rescaled(vector)
    size = np.sqrt(dot(vector, vector))
    if not size.all():
        raise ExactRotateError(f"{name} is zero, so it has no direction")
    return vector, size


def unit_vector(vector: Parts, name: str) -> Parts:
    (x, y, z), size = direction(vector, name)
    return x / size, y / size, z / size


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
    size = np.sqrt(dot(axis, axis))
    still = size == 0
    x, y, z = axis / (np.copysign(size, w + 0.0) + still)
    angle = 2 * np.arctan2(length(q[1:]), np.abs(w))
    return x + still, y, z, np.degrees(angle) if degrees else angle


_axes_and_angles = blockwise(axis_and_angle)


def from_quaternion(q: Array, degrees: bool = False) -> tuple[Array, Array]:
    """A unit axis and an angle of at most a half turn. The identity has the axis X."""
    parts = _axes_and_angles(q, degrees=degrees)
    return parts[..., :3], parts[..., 3]


@blockwise
def from_rotation_vector(vector: Parts, *, degrees: bool) -> Parts:
    """The quaternion of an axis whose length is the angle."""
    (x, y, z), angle = vector, length(vector)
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
    fold = np.where(cos > 0.5, sin * sin / (1 + np.abs(cos)), 1 - cos)
    return padded(
        (
            (1 - (y * y + z * z) * fold, x * y * fold - z * sin, x * z * fold + y * sin),
            (x * y * fold + z * sin, 1 - (x * x + z * z) * fold, y * z * fold - x * sin),
            (x * z * fold - y * sin, y * z * fold + x * sin, 1 - (x * x + y * y) * fold),
        ),
        size=4,
    )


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
    w, along = np.where(free, 1.0, w), np.where(free, 0.0, along)
    w, x, y, z = algebra.unit((w, along * axis[0], along * axis[1], along * axis[2]))
    return (*algebra.unit(algebra.product(q, (w, -x, -y, -z))), w, x, y, z)


def swing_twist(q: Array, axis: Array) -> tuple[Array, Array]:
    """Unit quaternions whose product is q: a swing about a perpendicular, after a twist about the axis."""
    parts = _swing_twist(q, axis)
    return parts[..., :4], parts[..., 4:]


def _exact_product(a: Parts, b: Parts) -> tuple[Parts, Parts]:
    """The rounded product, and what the rounding lost (Dekker, 1971)."""

    def halves(value: Parts) -> tuple[Parts, Parts]:
        spread = value * (2.0**27 + 1)
        high = spread - (spread - value)
        return high, value - high

    (a_high, a_low), (b_high, b_low), rounded = halves(a), halves(b), a * b
    return rounded, ((a_high * b_high - rounded) + a_high * b_low + a_low * b_high) + a_low * b_low


def exact_cross(a: Parts, b: Parts) -> Parts:
    """a × b with all its digits, also where the vectors are nearly in line and the terms cancel."""
    parts = []
    for i, j in ((1, 2), (2, 0), (0, 1)):
        (plus, plus_lost), (minus, minus_lost) = _exact_product(a[i], b[j]), _exact_product(a[j], b[i])
        parts.append((plus - minus) + (plus_lost - minus_lost))
    return np.array(parts)


@blockwise
def between(a: Parts, b: Parts) -> Parts:
    """The shortest rotation that takes the direction of a to that of b."""
    (a, size_a), (b, size_b) = direction(a, "the first vector"), direction(b, "the second vector")
    normal, along = exact_cross(a, b), dot(a, b)
    larger = size_a * size_b + np.abs(along)
    size = length(normal)
    # w is |a||b| + a·b. Past a quarter turn that cancels, so use the equal |a×b|² / (|a||b| − a·b).
    w = np.where(along == 0, size, np.where(along > 0, larger, size * (size / larger)))
    # Any perpendicular serves opposite vectors. The one nearest to Z keeps items upright.
    upright = np.hypot(a[0], a[1]) > 0.5 * np.abs(a[2])
    sideways = cross(a, cross((1.0 * ~upright, 0.0, 1.0 * upright), a))
    opposite = (size == 0) & (along < 0)
    vector = (np.where(opposite, side, part) for side, part in zip(sideways, normal, strict=True))
    return algebra.unit((w, *vector))
