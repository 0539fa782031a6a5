"""How the editors of OBJ, STL, PLY and BVH read a file, and check and transform its vectors.

A batch of vectors has the shape (components, vectors), so that each component is contiguous.
"""

import itertools
from pathlib import Path
from typing import Self

import numpy as np

from ..core.arrays import Array, Mask
from ..core.rigid import RigidTransform
from .damage import damaged, require_within

MAX_BYTES = 2**30
BLOCK_BYTES = 2**18  # Work is done in blocks that fit the processor's cache.
_LARGEST = float(np.finfo(np.float32).max)
_NOISE = 1e-15  # what steps that add up to a quarter turn may leave in a matrix


def read_model(path: Path) -> bytes:
    require_within(MAX_BYTES, path.stat().st_size, "its size in bytes")
    return path.read_bytes()


def are_finite(vectors: Array) -> Mask:
    """For each vector, whether it is finite even to a program that reads float32."""
    return np.asarray((np.abs(vectors) <= _LARGEST).all(axis=0))


def require_finite(points: Array) -> None:
    if not are_finite(points).all():
        raise damaged("a vertex has a coordinate that is not a finite number")


class AffineMap:
    """A matrix followed by a move. It records which components are only swapped or negated."""

    def __init__(self, matrix: Array, move: Array | None = None) -> None:
        whole = np.rint(matrix)
        self.matrix = whole if np.abs(matrix - whole).max() < _NOISE else matrix
        self.move = np.zeros(len(matrix)) if move is None else move
        # Each component that `is_copy` is the old one at `sources`, negated if it `is_negated`.
        self.sources = np.abs(self.matrix).argmax(axis=1)
        factors = self.matrix[np.arange(len(matrix)), self.sources]
        self.is_negated = factors < 0
        self.is_copy = (
            (np.abs(factors) == 1) & (np.count_nonzero(self.matrix, axis=1) == 1) & (self.move == 0)
        )

    @classmethod
    def of_points(cls, motion: RigidTransform) -> Self:
        return cls(motion.rotation.to_matrix(3), motion.location)

    @classmethod
    def of_directions(cls, motion: RigidTransform) -> Self:
        return cls(motion.rotation.to_matrix(3))

    def __call__(self, vectors: Array) -> Array:
        """A vector that is not finite stays as it is: some programs write such normals for "none".

        Equal vectors give equal results, which a matrix product does not promise. An STL needs this,
        since its triangles are joined only by having equal corners.
        """
        result = np.empty(vectors.shape)
        with np.errstate(invalid="ignore", over="ignore"):
            for row, factors in enumerate(self.matrix):
                if self.is_copy[row]:
                    old = vectors[self.sources[row]]
                    # A zero keeps its sign, so that no −0 appears and the inverse still restores each bit.
                    result[row] = np.where(old == 0, old, -old) if self.is_negated[row] else old
                else:
                    terms = (factors[column] * vectors[column] for column in np.flatnonzero(factors))
                    result[row] = sum(terms) + self.move[row]
        finite = are_finite(vectors)
        return result if finite.all() else np.where(finite, result, vectors)


class Bounds:
    """The bounding box of the vectors added so far."""

    def __init__(self) -> None:
        self._extremes: Array | None = None

    def add(self, vectors: Array) -> None:
        if vectors.size:
            known = [] if self._extremes is None else [self._extremes]
            extremes = np.column_stack([vectors.min(axis=1), vectors.max(axis=1), *known])
            self._extremes = np.column_stack([extremes.min(axis=1), extremes.max(axis=1)])

    def corners(self) -> Array:
        if self._extremes is None:
            return np.zeros((3, 1))
        return np.array(list(itertools.product(*self._extremes))).T


def float32_error(corners: Array) -> float:
    """How far float32 may displace a point of this box, as a share of the box's size."""
    farthest, size = np.abs(corners).max(), np.ptp(corners, axis=1).max()
    if farthest > _LARGEST:
        return np.inf
    return float(farthest * 2.0**-24 / size) if size else 0.0
