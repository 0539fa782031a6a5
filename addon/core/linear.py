"""Batches of general 3x3 and 4x4 matrices: the scaled, mirrored and sheared frames of a scene."""

import numpy as np

from . import matrix
from .arrays import Array, Mask, Parts, blockwise
from .simplest import FLOAT32_NOISE
from .vectors import cross, dot

# Unit columns that span less volume than this are too flat to invert, given float32 sources.
_FLAT = 1e-7


def identities(count: int, size: int = 3) -> Array:
    return np.tile(np.eye(size), (count, 1, 1))


def apply(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("...ij,...j->...i", matrices, vectors))


@blockwise
def _carry(point: Parts, *rows: Parts) -> Parts:
    return [dot(row, point) + row[3] for row in rows]


def carry(affine: Array, points: Array) -> Array:
    """Points under one 4x4 matrix."""
    return _carry(points, *affine[:3])


def about_pivots(linear: Array, pivots: Array, points: Array) -> Array:
    """Points under one 3x3 matrix, each about its own pivot or all about one."""
    return carry(np.column_stack([linear, np.zeros(3)]), points - pivots) + pivots


def affine(linear: Array, source: Array, target: Array) -> Array:
    """The 4x4 matrices that have this 3x3 part and take the point `source` to `target`."""
    offset = target - apply(linear, source)
    result = np.zeros((*offset.shape[:-1], 4, 4))
    result[..., :3, :3], result[..., :3, 3], result[..., 3, 3] = linear, offset, 1.0
    return result


def column_lengths(matrices: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("...ij,...ij->...j", matrices, matrices)))


def unit_columns(matrices: Array) -> Array:
    """Columns of length one. A zero column stays zero."""
    lengths = column_lengths(matrices)[..., None, :]
    return matrices / np.where(lengths > 0, lengths, 1.0)


def gap(a: Array, b: Array) -> Array:
    """The largest difference between the entries of each pair of matrices."""
    return np.asarray(np.abs(a - b).max(axis=(-1, -2)))


def determinant(matrices: Array) -> Array:
    a, b, c = np.moveaxis(matrices, (-1, -2), (0, 1))
    return np.asarray(dot(a, cross(b, c)))


def is_flat(matrices: Array) -> Mask:
    return np.asarray(np.abs(determinant(matrices)) <= _FLAT * column_lengths(matrices).prod(axis=-1))


def unflattened(matrices: Array) -> Array:
    """The matrices with the identity in place of each flat one, so that a batch can be inverted."""
    return np.where(is_flat(matrices)[..., None, None], np.eye(3), matrices)


@blockwise
def _inverse(a: Parts, b: Parts, c: Parts) -> Parts:
    rows = cross(b, c), cross(c, a), cross(a, b)
    volume = dot(a, rows[0])
    return [entry / volume for row in rows for entry in row]


def inverse(matrices: Array) -> Array:
    """By cofactors, which keep the zeros of a quarter turn and beat LAPACK on small matrices."""
    return _inverse(matrices[..., 0], matrices[..., 1], matrices[..., 2]).reshape(matrices.shape)


def rotation_of(frames: Array) -> Array:
    """The quaternion nearest to each frame. As in Blender, a mirrored frame counts as scaled by −1."""
    return matrix.to_quaternion(frames * np.sign(determinant(frames))[..., None, None])


def without_residue(matrices: Array) -> Array:
    """Zero the entries that are float32 noise, such as the 4e-8 that a stored 90° leaves."""
    return np.where(np.abs(matrices) <= FLOAT32_NOISE * column_lengths(matrices)[..., None, :], 0.0, matrices)


def inverse_or_nan(matrices: Array) -> Array:
    """Of 3x3 or affine 4x4 matrices. It is NaN for one that is flat, or not finite."""
    known = np.nan_to_num(matrices, posinf=0, neginf=0)
    flat = is_flat(known[..., :3, :3])[..., None, None]
    inverses = np.linalg.inv(np.where(flat, np.eye(matrices.shape[-1]), known))
    return np.where(flat, np.nan, inverses)
