"""Euler angles in all 24 conventions: 12 orders, about fixed or moving axes."""

import functools

import numpy as np

from . import algebra
from .arrays import Array, Parts, blockwise
from .elementwise import anywhere, arctan2, where
from .errors import ExactRotateError
from .trig import DEGREES_PER_RADIAN, sin_cos
from .vectors import length

ORDERS = ("XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX", "XYX", "XZX", "YXY", "YZY", "ZXZ", "ZYZ")

# Closer to a pole than this, only rounding would decide how the outer angles share the rotation.
_POLE = 5e-16

Layout = tuple[tuple[int, ...], tuple[int, ...], int]


def layout(order: str, intrinsic: bool = False) -> Layout:
    """The fixed axes in the order of rotation, where each one's angle stands, and the order's parity."""
    if not isinstance(order, str) or order.upper() not in ORDERS:
        raise ExactRotateError(f"{order!r} is not an Euler order; use one of {', '.join(ORDERS)}")
    return _layout(order, bool(intrinsic))


@functools.cache
def _layout(order: str, intrinsic: bool) -> Layout:
    axes = tuple("XYZ".index(letter) for letter in order.upper())
    slots = (0, 1, 2) if axes[0] == axes[2] else axes
    if intrinsic:  # Rotations about moving axes are the same ones about fixed axes, last one first.
        axes, slots = axes[::-1], slots[::-1]
    return axes, slots, 1 if (axes[1] - axes[0]) % 3 == 1 else -1


@blockwise
def to_quaternion(angles: Parts, *, order: str, intrinsic: bool = False, degrees: bool = False) -> Parts:
    axes, slots, _ = layout(order, intrinsic)
    q: list[Parts] = [1.0, 0.0, 0.0, 0.0]
    for axis, slot in zip(axes, slots, strict=True):
        sin, cos = sin_cos(angles[slot] / 2, degrees)
        # The product with a rotation about one axis: half of its terms are zero.
        i, j, k = 1 + axis, 1 + (axis + 1) % 3, 1 + (axis + 2) % 3
        q[0], q[i] = cos * q[0] - sin * q[i], cos * q[i] + sin * q[0]
        q[j], q[k] = cos * q[j] - sin * q[k], cos * q[k] + sin * q[j]
    return q


@blockwise
def from_quaternion(q: Parts, *, order: str, intrinsic: bool = False, degrees: bool = False) -> Parts:
    """Angles from the half-angle sums and differences of Bernardes and Viollet (2022).

    At a pole, the angle of the last rotation is zero.
    """
    (i, j, k), slots, parity = layout(order, intrinsic)
    q, _, _ = algebra.squares(q)
    w, qi, qj, qk = q[0], q[1 + i], q[1 + j], parity * q[4 - i - j]
    # The phase of a + ib is half the sum of the outer angles, and that of c + id half their difference.
    a, b, c, d = (w, qi, qj, qk) if i == k else (w - qj, qi + qk, w + qj, qk - qi)
    near, far = length((a, b)), length((c, d))
    middle = 2 * arctan2(far, near) if i == k else arctan2(2 * (w * qj - qi * qk), near * far)
    no_difference, no_sum = far <= _POLE * near, near <= _POLE * far
    if anywhere(no_difference | no_sum):
        sign = 1 if intrinsic else -1
        c, d = where(no_difference, a, c), where(no_difference, sign * b, d)
        a, b = where(no_sum, c, a), where(no_sum, sign * d, b)
    ac, ad, bc, bd = a * c, a * d, b * c, b * d
    # Adding 0.0 clears a −0.0, which would make a half turn −180°.
    first = arctan2(bc - ad + 0.0, ac + bd)
    last = arctan2((1 if i == k else parity) * (bc + ad) + 0.0, ac - bd)
    angles: list[Parts] = [0.0, 0.0, 0.0]
    angles[slots[0]], angles[slots[1]], angles[slots[2]] = first, middle, last
    return [angle * DEGREES_PER_RADIAN for angle in angles] if degrees else angles


def gimbal_axes(angles: Array, order: str) -> Array:
    """The axes that the x, y and z angles (degrees) of a three-axis order rotate about, as rows."""
    (first, middle, last), _, parity = layout(order)
    sin_middle, cos_middle = sin_cos(angles[..., middle], True)
    sin_last, cos_last = sin_cos(angles[..., last], True)
    axes = np.zeros((*angles.shape, 3))
    axes[..., last, last] = 1
    axes[..., middle, middle], axes[..., middle, first] = cos_last, -parity * sin_last
    axes[..., first, first] = cos_middle * cos_last
    axes[..., first, middle] = parity * cos_middle * sin_last
    axes[..., first, last] = -parity * sin_middle
    return axes
