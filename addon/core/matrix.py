"""Rotations as matrices that act on column vectors."""

import numpy as np

from . import algebra
from .arrays import Array, Parts, blockwise, cross, dot, rescaled
from .errors import ExactRotateError

# In the last row of a 4x4 matrix, more than this is no float32 noise but a translation or a projection.
LAST_ROW_NOISE = 1e-6
# Below this volume, three unit columns count as lying in one plane.
_FLAT = 1e-14
# Below this volume, the inverse that `_polar` needs could overflow.
_LEAST_VOLUME = 1e-200
# Columns whose dot products are this close to 0 and 1 are orthonormal but for float64 rounding.
_ORTHONORMAL = 4e-15
# Newton's iteration squares its error, so the step that moves less than this ends within rounding.
_CONVERGED = 1e-8


def rows(q: Parts) -> Parts:
    """The matrix of q p q* / |q|². The division is what makes quarter turns exactly 0 and ±1."""
    (w, x, y, z), (ww, xx, yy, zz), total = algebra.squares(q)
    half = total / 2
    xy, xz, yz, wx, wy, wz = x * y, x * z, y * z, w * x, w * y, w * z
    wx_gap, yz_gap = ww - xx, yy - zz
    return (
        (((ww + xx) - (yy + zz)) / total, (xy - wz) / half, (xz + wy) / half),
        ((xy + wz) / half, (wx_gap + yz_gap) / total, (yz - wx) / half),
        ((xz - wy) / half, (yz + wx) / half, (wx_gap - yz_gap) / total),
    )


def padded(rows: Parts, size: int) -> Parts:
    """The entries of a 3x3 matrix, row by row, as those of a 3x3 or a 4x4 one."""
    if size == 3:
        return (*rows[0], *rows[1], *rows[2])
    return (*rows[0], 0.0, *rows[1], 0.0, *rows[2], 0.0, 0.0, 0.0, 0.0, 1.0)


@blockwise
def _entries(q: Parts, *, size: int) -> Parts:
    return padded(rows(q), size)


def from_quaternion(q: Array, size: int = 3) -> Array:
    return _entries(q, size=size).reshape(*q.shape[:-1], size, size)


def rotated(q: Parts, point: Parts) -> Parts:
    """The vector part of q p q⁻¹. By way of the matrix, a quarter turn only swaps and negates."""
    return [dot(row, point) for row in rows(q)]


rotate = blockwise(rotated)


def _orthogonal(columns: Parts) -> Parts:
    a, b, c = columns
    errors = (dot(a, a) - 1, dot(b, b) - 1, dot(c, c) - 1, dot(a, b), dot(a, c), dot(b, c))
    return all((np.abs(error) < _ORTHONORMAL).all() for error in errors)


def _polar(columns: Parts) -> Parts:
    """The nearest orthogonal matrix: Newton's iteration M ← (γM + M⁻ᵀ/γ) / 2 (Higham, 1986)."""
    for _ in range(64):
        a, b, c = columns
        inverse = np.array([cross(b, c), cross(c, a), cross(a, b)])
        inverse /= dot(a, inverse[0])
        gamma = np.sqrt(np.abs(inverse).max(axis=(0, 1))) / np.sqrt(np.abs(columns).max(axis=(0, 1)))
        columns, inverse = columns * gamma, inverse / gamma
        gap = np.abs(columns - inverse).max(initial=0.0)
        columns = (columns + inverse) / 2
        if gap < _CONVERGED:
            break
    return columns / np.sqrt((columns * columns).sum(axis=1, keepdims=True))


def _require_right_handed(columns: Parts) -> None:
    a, b, c = columns
    volume = dot(a, cross(b, c))
    flat = _FLAT * np.sqrt(dot(a, a) * dot(b, b) * dot(c, c))
    if (np.abs(volume) <= np.maximum(flat, _LEAST_VOLUME)).any():
        raise ExactRotateError(
            "the matrix is singular (it flattens space), so it has no one nearest rotation"
        )
    if (volume < 0).any():
        raise ExactRotateError("the matrix is a reflection (its determinant is negative), not a rotation")


def _first_largest(a: Parts, b: Parts, c: Parts, d: Parts) -> Parts:
    """1 for the largest and 0 for the others. Multiplying by these is much faster than `np.where`."""
    early, a_wins, c_wins = np.maximum(a, b) >= np.maximum(c, d), a >= b, c >= d
    return np.array([early & a_wins, early & ~a_wins, ~early & c_wins, ~early & ~c_wins], dtype=np.float64)


def of_columns(columns: Parts) -> Parts:
    """The quaternion of three right-handed orthonormal columns, with w ≥ 0."""
    (xx, yx, zx), (xy, yy, zy), (xz, yz, zz) = columns
    # This is 4 q qᵀ: each row is a multiple of q, and the largest diagonal entry marks the best row.
    wx, wy, wz, x_y, x_z, y_z = zy - yz, xz - zx, yx - xy, xy + yx, xz + zx, yz + zy
    outer = (
        ((1 + xx) + (yy + zz), wx, wy, wz),
        (wx, (1 + xx) - (yy + zz), x_y, x_z),
        (wy, x_y, (1 - xx) + (yy - zz), y_z),
        (wz, x_z, y_z, (1 - xx) - (yy - zz)),
    )
    choice = _first_largest(*(outer[index][index] for index in range(4)))
    q = np.array([dot(row, choice) + row[3] * choice[3] for row in outer])
    return algebra.unit(q) * np.copysign(1.0, q[0] + 0.0)


@blockwise
def _nearest(*rows: Parts) -> Parts:
    columns: Parts = tuple(zip(*rows, strict=True))
    with np.errstate(over="ignore", invalid="ignore"):
        clean = _orthogonal(columns)
    if not clean:
        columns = rescaled(np.concatenate(columns)).reshape(3, *rows[0].shape)
    _require_right_handed(columns)
    return of_columns(columns if clean else _polar(columns))


def to_quaternion(matrix: Array) -> Array:
    """The nearest rotation to the upper left 3x3, in the Frobenius norm, with w ≥ 0."""
    return _nearest(matrix[..., 0, :3], matrix[..., 1, :3], matrix[..., 2, :3])
