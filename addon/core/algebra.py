"""Quaternion algebra on (..., 4) arrays, scalar first."""

import numpy as np

from .arrays import Array, Parts, blockwise, length, rescaled

IDENTITY = np.array([1.0, 0.0, 0.0, 0.0])


def product(a: Parts, b: Parts) -> Parts:
    """Hamilton's product. Summed in pairs, terms of equal size cancel or double exactly."""
    aw, ax, ay, az = a
    bw, bx, by, bz = b
    return (
        (aw * bw - ax * bx) - (ay * by + az * bz),
        (aw * bx + ax * bw) + (ay * bz - az * by),
        (aw * by - ax * bz) + (ay * bw + az * bx),
        (aw * bz + ax * by) + (az * bw - ay * bx),
    )


multiply = blockwise(product)


def conjugate(q: Array) -> Array:
    return q * np.array([1.0, -1.0, -1.0, -1.0]) + 0.0


def squares(q: Parts) -> tuple[Parts, Parts, Parts]:
    """Return q, the squares of its components and their sum, all rescaled if they would leave float64.

    Every use of q as a rotation starts here, so this is where a zero quaternion is refused.
    """
    with np.errstate(over="ignore"):
        square = q * q
        total = (square[0] + square[1]) + (square[2] + square[3])
    if total.min(initial=1.0) > 1e-60 and total.max(initial=1.0) < 1e60:
        return q, square, total
    if not np.any(q, axis=0).all():
        raise ValueError("a zero quaternion is not a rotation")
    if not np.isfinite(q).all():
        raise ValueError("the quaternion has overflowed: normalize the factors of a long product")
    return squares(rescaled(q))


def unit(q: Parts) -> Parts:
    q, _, total = squares(np.asarray(q))
    return q / np.sqrt(total)


normalized = blockwise(unit)


def norm(q: Array) -> Array:
    return np.asarray(length(np.moveaxis(q, -1, 0)))


def inverse(q: Array) -> Array:
    return conjugate(normalized(q)) / norm(q)[..., None]


@blockwise
def difference(a: Parts, b: Parts) -> Parts:
    """The shorter turn d with a d = b as rotations, up to its norm."""
    (w, x, y, z), b = squares(a)[0], squares(b)[0]
    d = np.array(product((w, -x, -y, -z), b))
    return np.where(d[0] < 0, -d, d)


def angle_between(a: Array, b: Array) -> Array:
    d = difference(a, b)
    return np.asarray(2 * np.arctan2(norm(d[..., 1:]), np.abs(d[..., 0])))
