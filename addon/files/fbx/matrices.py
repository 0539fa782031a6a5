"""The kinds of 3x3 matrix that an FBX transform can take in, and the refusal when it cannot."""

import numpy as np

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.quaternion import Quaternion

IDENTITY = np.eye(3)
# Exporters work in single precision, so the three values of a uniform scale differ by this much.
SCALE_NOISE = 5e-5


class Obstacle(ExactRotateError):
    """A node cannot take its change. `cause` is a clause about it, such as "has a mirrored scale"."""

    def __init__(self, name: str, cause: str, advice: str) -> None:
        self.fact = f"'{name:.60}' {cause}"
        super().__init__(f"{self.fact}; {advice}")


def from_euler(degrees: Array, order: str = "XYZ") -> Array:
    return Quaternion.from_euler(degrees, order, degrees=True).to_matrix(3) if degrees.any() else IDENTITY


def to_euler(rotation: Array, order: str = "XYZ") -> Array:
    return np.round(Quaternion.from_matrix(rotation).to_euler(order, degrees=True), 12)


def is_identity(matrix: Array) -> bool:
    return bool((matrix == IDENTITY).all())


def is_invertible(matrix: Array) -> bool:
    return bool(np.abs(matrix).max() < 1e30 and np.linalg.det(matrix) > 1e-60)


def is_uniform(scales: Array) -> bool:
    """Whether the values along the first axis agree."""
    return bool((np.ptp(scales, axis=0) <= SCALE_NOISE * np.abs(scales).max(axis=0)).all())


def is_aligned(matrix: Array) -> bool:
    """Whether it takes each axis to an axis, as quarter turns and scales do."""
    return np.count_nonzero(matrix) == 3 and bool(matrix.any(axis=0).all() and matrix.any(axis=1).all())


def similarity(matrix: Array) -> tuple[float, Array] | None:
    """Its uniform scale and its rotation, or None if it stretches, shears or mirrors."""
    if not np.isfinite(matrix).all() or np.linalg.det(matrix) <= 0:
        return None
    left, scales, right = np.linalg.svd(matrix)
    if not is_uniform(scales):
        return None
    if is_aligned(matrix):
        return float(np.median(np.abs(matrix).sum(axis=0))), np.sign(matrix)
    return 1.0 if abs(scales[1] - 1) < 1e-9 else float(scales[1]), left @ right


def applied(matrix: Array, vectors: Array) -> Array:
    """Rows of vectors, transformed. Under a quarter turn, a NaN does not spread to other components."""
    if is_aligned(matrix):
        return np.asarray(vectors[:, np.abs(matrix).argmax(axis=1)] * matrix.sum(axis=1) + 0.0)
    return vectors @ matrix.T
