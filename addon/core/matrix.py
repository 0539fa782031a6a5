"""Rotations as matrices that act on column vectors.

`from_quaternion` makes the matrix, and `rotate` applies it to points. `to_quaternion` finds the rotation
nearest to a matrix, and `look_at` the rotation whose columns follow from two directions.
"""

from contextlib import suppress

import numpy as np

from . import algebra
from .arrays import BLOCK, Array, Parts, blockwise, within_range
from .elementwise import all_between, anywhere, largest_size, maximum, one_if, sqrt, where
from .errors import ExactRotateError
from .vectors import cross, direction, dot, exact_cross, length, rescaled, unit_vector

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
# In radians. Between directions that are this nearly in line, only rounding would choose a perpendicular.
_IN_LINE = 1e-15


def entries(q: Parts) -> Parts:
    """The matrix of q p q* / |q|², row by row. The division is what makes quarter turns exactly 0 and ±1."""
    (w, x, y, z), (ww, xx, yy, zz), total = algebra.squares(q)
    # On arrays, arithmetic in place is faster, and memory that is freed early is reused from the cache.
    m00 = ww + xx
    m00 -= yy + zz
    m00 /= total
    ww -= xx
    yy -= zz
    m11, m22 = _sum_and_difference(ww, yy, total)
    del xx, yy, zz
    total *= 0.5
    m10, m01 = _sum_and_difference(x * y, w * z, total)
    m02, m20 = _sum_and_difference(x * z, w * y, total)
    m21, m12 = _sum_and_difference(y * z, w * x, total)
    return m00, m01, m02, m10, m11, m12, m20, m21, m22


def _sum_and_difference(a: Parts, b: Parts, divisor: Parts) -> tuple[Parts, Parts]:
    """(a + b) / divisor and (a − b) / divisor. This overwrites a."""
    total = a + b
    total /= divisor
    a -= b
    a /= divisor
    return total, a


def padded(m: Parts, location: Parts = (0.0, 0.0, 0.0)) -> Parts:
    """The entries of a 3x3 matrix, row by row, as those of a 4x4 one."""
    x, y, z = location
    return (*m[:3], x, *m[3:6], y, *m[6:], z, 0.0, 0.0, 0.0, 1.0)


_ENTRIES_BY_SIZE = {3: blockwise(entries), 4: blockwise(lambda q: padded(entries(q)))}


def from_quaternion(q: Array, size: int = 3) -> Array:
    if q.ndim == 1:
        return _ENTRIES_BY_SIZE[size](q).reshape(size, size)
    if size == 3 and q.ndim == 2 and len(q) > BLOCK and q.dtype == np.float64 and q.flags.f_contiguous:
        with suppress(FloatingPointError):
            return _many_matrices(q)
    return _ENTRIES_BY_SIZE[size](q).reshape(*q.shape[:-1], size, size)


def _many_matrices(q: Array) -> Array:
    """A faster `entries` for large batches. It divides straight into the result, which saves a copy.

    A quotient that underflows could leave a −0.0, so that raises FloatingPointError.
    """
    result = np.empty((3, 3, len(q)))
    for start in range(0, len(q), BLOCK):
        m = result[..., start : start + BLOCK]
        with within_range():
            (w, *vector), (ww, xx, yy, zz), total = algebra.squares(q[start : start + BLOCK].T)
        with np.errstate(under="raise"):
            spare = ww + xx
            spare -= yy + zz
            np.divide(spare, total, out=m[0, 0])
            ww -= xx
            yy -= zz
            np.divide(np.add(ww, yy, out=spare), total, out=m[1, 1])
            np.divide(np.subtract(ww, yy, out=ww), total, out=m[2, 2])
            total *= 0.5
            for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
                even, odd = np.multiply(vector[i], vector[j], out=ww), np.multiply(w, vector[k], out=yy)
                even += 0.0  # Then neither the sum nor the difference is −0.0.
                np.divide(np.add(even, odd, out=spare), total, out=m[j, i])
                np.divide(np.subtract(even, odd, out=even), total, out=m[i, j])
    return np.moveaxis(result, -1, 0)


def rotated(q: Parts, point: Parts) -> Parts:
    """The vector part of q p q⁻¹. By way of the matrix, a quarter turn only swaps and negates."""
    m00, m01, m02, m10, m11, m12, m20, m21, m22 = entries(q)
    return (
        _row_times(m00, m01, m02, point),
        _row_times(m10, m11, m12, point),
        _row_times(m20, m21, m22, point),
    )


rotate = blockwise(rotated)


def _row_times(a: Parts, b: Parts, c: Parts, point: Parts) -> Parts:
    """The dot product. This overwrites the row."""
    a *= point[0]
    b *= point[1]
    c *= point[2]
    a += b
    a += c
    return a


def to_quaternion(matrix: Array) -> Array:
    """The nearest rotation to the upper left 3x3, in the Frobenius norm, with w ≥ 0."""
    return _nearest(matrix[..., 0, :3], matrix[..., 1, :3], matrix[..., 2, :3])


@blockwise
def _nearest(first: Parts, second: Parts, third: Parts) -> Parts:
    """The quaternion nearest to the matrix with these rows."""
    a, b, c = columns = tuple(zip(first, second, third, strict=True))
    if _are_orthonormal(columns):
        _require_right_handed(columns)
        return of_columns(columns)
    flat = rescaled((*a, *b, *c))
    _require_right_handed(_columns(flat))
    return of_columns(_polar(flat))


def _are_orthonormal(columns: Parts) -> bool:
    a, b, c = columns
    try:
        errors = (dot(a, a) - 1, dot(b, b) - 1, dot(c, c) - 1, dot(a, b), dot(a, c), dot(b, c))
    except FloatingPointError:  # Arrays raise on overflow, whereas floats become infinite.
        return False
    return all(all_between(-_ORTHONORMAL, error, _ORTHONORMAL) for error in errors)


def _require_right_handed(columns: Parts) -> None:
    a, b, c = columns
    volume = dot(a, cross(b, c))
    flat = _FLAT * sqrt(dot(a, a) * dot(b, b) * dot(c, c))
    if anywhere(abs(volume) <= maximum(flat, _LEAST_VOLUME)):
        raise ExactRotateError(
            "the matrix is singular (it flattens space), so it has no one nearest rotation"
        )
    if anywhere(volume < 0):
        raise ExactRotateError("the matrix is a reflection (its determinant is negative), not a rotation")


def _polar(flat: Parts) -> Parts:
    """The nearest orthogonal columns: Newton's iteration M ← (γM + M⁻ᵀ/γ) / 2 (Higham, 1986)."""
    for _ in range(64):
        a, b, c = _columns(flat)
        cofactors = (*cross(b, c), *cross(c, a), *cross(a, b))
        volume = dot(a, cofactors)
        inverse = [cofactor / volume for cofactor in cofactors]
        gamma = sqrt(largest_size(inverse)) / sqrt(largest_size(flat))
        pairs = [(entry * gamma, other / gamma) for entry, other in zip(flat, inverse, strict=True)]
        flat = [(entry + other) / 2 for entry, other in pairs]
        if all(all_between(-_CONVERGED, entry - other, _CONVERGED) for entry, other in pairs):
            break
    sizes = [sqrt(dot(column, column)) for column in _columns(flat)]
    return _columns([entry / sizes[index // 3] for index, entry in enumerate(flat)])


def _columns(flat: Parts) -> Parts:
    """Split nine entries, listed column by column, into three columns."""
    return flat[:3], flat[3:6], flat[6:]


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
    choice = _first_largest(outer[0][0], outer[1][1], outer[2][2], outer[3][3])
    return algebra.unit(algebra.with_positive_w([dot(row, choice) + row[3] * choice[3] for row in outer]))


def _first_largest(a: Parts, b: Parts, c: Parts, d: Parts) -> Parts:
    """1 for the largest and 0 for the others."""
    early = one_if(maximum(a, b) >= maximum(c, d))
    late = 1 - early
    a_wins, c_wins = early * one_if(a >= b), late * one_if(c >= d)
    return a_wins, early - a_wins, c_wins, late - c_wins


@blockwise
def look_at(forward: Parts, up: Parts) -> Parts:
    """The rotation that points −Z along `forward`, and Y as nearly along `up` as that allows."""
    (forward, forward_size), (up, up_size) = direction(forward, "the direction"), direction(up, "up")
    right = exact_cross(forward, up)
    in_line = length(right) <= _IN_LINE * forward_size * up_size
    if anywhere(in_line):
        # Any perpendicular would do. With the one nearest to X, a camera that looks down is not rotated.
        off_x = one_if(length(forward[1:]) > 0.5 * abs(forward[0]))
        spare = cross(forward, cross((off_x, 1 - off_x, 0.0), forward))
        right = [where(in_line, other, part) for other, part in zip(spare, right, strict=True)]
    right, back = unit_vector(right, "right"), [-part / forward_size for part in forward]
    return of_columns((right, cross(back, right), back))
