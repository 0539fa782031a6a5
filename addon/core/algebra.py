"""Quaternion algebra on (..., 4) arrays, scalar first."""

import numpy as np

from .arrays import Array, Parts, blockwise
from .elementwise import all_between, anywhere, arctan2, copysign, largest_size, sqrt
from .errors import ExactRotateError
from .vectors import length, rescaled

IDENTITY = np.array([1.0, 0.0, 0.0, 0.0])

# Between these squared norms, products of several quaternions neither vanish nor overflow.
_LEAST_SQUARE, _MOST_SQUARE = 1e-60, 1e60


def product(a: Parts, b: Parts) -> Parts:
    """Hamilton's product. The terms are summed in pairs, so that equal ones cancel or double exactly.

    The cross product's terms make a pair of their own, which cancels for rotations about one axis.
    """
    aw, ax, ay, az = a
    bw, bx, by, bz = b
    return (
        (aw * bw - ax * bx) - (ay * by + az * bz),
        (aw * bx + ax * bw) + (ay * bz - az * by),
        (aw * by + ay * bw) + (az * bx - ax * bz),
        (aw * bz + az * bw) + (ax * by - ay * bx),
    )


multiply = blockwise(product)


@blockwise
def conjugate(q: Parts) -> Parts:
    w, x, y, z = q
    return w, -x, -y, -z


def squares(q: Parts) -> tuple[Parts, Parts, Parts]:
    """Return q, the squares of its components and their sum, all rescaled if they would leave float64.

    Every use of q as a rotation starts here, so this is where a zero quaternion is refused.
    """
    w, x, y, z = q
    try:
        ww, xx, yy, zz = square = w * w, x * x, y * y, z * z
        total = ww + xx
        total += yy + zz
        if all_between(_LEAST_SQUARE, total, _MOST_SQUARE):
            return q, square, total
    except FloatingPointError:  # Arrays raise on overflow, whereas floats become infinite.
        pass
    if anywhere(largest_size(q) == 0):
        raise ExactRotateError("a zero quaternion is not a rotation")
    if not all(np.isfinite(part).all() for part in q):
        raise ExactRotateError("a quaternion must be finite, but holds NaN or infinity")
    return squares(rescaled(q))


def unit(q: Parts) -> Parts:
    (w, x, y, z), _, total = squares(q)
    size = sqrt(total)
    return w / size, x / size, y / size, z / size


def with_positive_w(q: Parts) -> Parts:
    w, x, y, z = q
    sign = copysign(1.0, w + 0.0)
    return w * sign, x * sign, y * sign, z * sign


normalized = blockwise(unit)


@blockwise
def _norm(q: Parts) -> Parts:
    return (length(q),)


def norm(q: Array) -> Array:
    return _norm(q)[..., 0]


@blockwise
def inverse(q: Parts) -> Parts:
    """q* / |q|²"""
    scaled, _, total = squares(q)
    # `squares` may have scaled q by a power of two, and the inverse takes the same factor.
    factor = largest_size(scaled) / largest_size(q)
    w, x, y, z = (part / total * factor for part in scaled)
    return w, -x, -y, -z


def relative(a: Parts, b: Parts) -> Parts:
    """The shorter rotation d with a d = ±b, up to its norm."""
    (w, x, y, z), _, _ = squares(a)
    b, _, _ = squares(b)
    return with_positive_w(product((w, -x, -y, -z), b))


difference = blockwise(relative)


@blockwise
def _angle_between(a: Parts, b: Parts) -> Parts:
    w, x, y, z = relative(a, b)
    return (2 * arctan2(length((x, y, z)), w),)


def angle_between(a: Array, b: Array) -> Array:
    return _angle_between(a, b)[..., 0]
