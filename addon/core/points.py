"""Rotating and moving a caller's points, by the formula or, where that pays, by a matrix product."""

import numpy as np
from numpy.typing import ArrayLike

from . import matrix
from .arrays import BLOCK, Array, Parts, blockwise, checked


def transformed(q: Array, points: ArrayLike, location: Array | None = None) -> Array:
    """The points rotated, then moved by a location that has the batch shape of q."""
    if q.ndim == 1 and type(points) is np.ndarray and _are_many(points):
        offset = np.zeros(3) if location is None else location
        if (result := _by_matrix_product(matrix.from_quaternion(q), offset, points)) is not None:
            return result
    points = checked(points, "points", 3)
    return matrix.rotate(q, points) if location is None else rotated_and_moved(q, location, points)


@blockwise
def rotated_and_moved(q: Parts, location: Parts, point: Parts) -> Parts:
    x, y, z = matrix.rotated(q, point)
    return x + location[0], y + location[1], z + location[2]


def _are_many(points: Array) -> bool:
    return points.size > 3 * BLOCK and points.shape[-1] == 3 and points.dtype in (np.float32, np.float64)


def _by_matrix_product(rotation: Array, location: Array, points: Array) -> Array | None:
    """None if a result is not finite, as with bad input. The caller's slower path then names the cause."""
    flat, offset = points.reshape(-1, 3), location[:, None] + 0.0
    result = np.empty((3, len(flat)))
    with np.errstate(all="ignore"):
        for start in range(0, len(flat), BLOCK):
            block = slice(start, start + BLOCK)
            moved = np.add(rotation @ flat[block].T, offset, out=result[:, block])
            if not np.isfinite(moved).all():
                return None
    return result.T.reshape(points.shape)
