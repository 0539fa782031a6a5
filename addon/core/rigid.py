"""Rigid transforms: a rotation about the origin, then a move."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from . import algebra, least_squares
from . import matrix as matrices
from .arrays import Array, Parts, blockwise, checked, common_shape, read_only, real, stored
from .batch import AxisIndex, Batch
from .errors import ExactRotateError
from .points import rotated_and_moved, transformed
from .quaternion import Quaternion


class RigidTransform(Batch):
    """An immutable rotation and location, or a batch of them. Everything broadcasts.

    Parameters:
        rotation: A `Quaternion`, or its components (w, x, y, z). It is normalized, and acts first.
        location: Where the origin goes, shape (..., 3).

    Example:
        >>> quarter_turn = Quaternion.from_axis_angle((0, 0, 1), 90, degrees=True)
        >>> RigidTransform(quarter_turn, (0, 0, 5)).apply((1, 0, 0)).tolist()
        [0.0, 1.0, 5.0]
    """

    __slots__ = ("_location", "_wxyz")
    _location: Array
    _wxyz: Array

    def __init__(self, rotation: Quaternion | ArrayLike, location: ArrayLike) -> None:
        given = rotation.wxyz if isinstance(rotation, Quaternion) else checked(rotation, "the rotation", 4)
        wxyz, xyz = algebra.normalized(given), stored(checked(location, "the location", 3))
        if wxyz.shape[:-1] != xyz.shape[:-1]:
            shape = common_shape([wxyz.shape[:-1], xyz.shape[:-1]])
            wxyz, xyz = np.broadcast_to(wxyz, (*shape, 4)), np.broadcast_to(xyz, (*shape, 3))
        self._wxyz, self._location = wxyz, xyz

    @classmethod
    def _of(cls, wxyz: Array, location: Array) -> Self:
        """Wrap arrays of one batch shape that our own maths made, which need no check and no copy."""
        transform = cls.__new__(cls)
        transform._wxyz, transform._location = wxyz, location
        return transform

    @classmethod
    def from_matrix(cls, matrix: ArrayLike) -> Self:
        """The nearest rotation to a 4x4 matrix, and its location. Scale and shear are dropped."""
        matrix = real(matrix, "the matrix")
        if matrix.shape[-2:] != (4, 4):
            raise ExactRotateError(f"the matrix must have shape (..., 4, 4), not {matrix.shape}")
        rotation = Quaternion.from_matrix(matrix)
        if (np.abs(matrix[..., 3, 3] - 1) > matrices.LAST_ROW_NOISE).any():
            raise ExactRotateError("the matrix's last row must be (0, 0, 0, 1)")
        return cls._of(rotation.wxyz, stored(matrix[..., :3, 3]))

    @classmethod
    def fit(cls, a: ArrayLike, b: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """The transform that takes points a closest to points b, both (..., n, 3), by least squares."""
        return cls._of(*least_squares.rigid_motion(*least_squares.checked_pairs(a, b, weights, "points")))

    @property
    def rotation(self) -> Quaternion:
        """Of unit length."""
        return Quaternion._of(self._wxyz)

    @property
    def location(self) -> Array:
        """Where the origin goes, shape (..., 3), read-only."""
        return read_only(self._location)

    @property
    def _shape(self) -> tuple[int, ...]:
        return self._wxyz.shape[:-1]

    def _select(self, index: tuple[AxisIndex, ...]) -> Self:
        return self._of(self._wxyz[index], self._location[index])  # type: ignore[index]

    def __matmul__(self, other: "RigidTransform") -> Self:
        """`other` acts first."""
        if not isinstance(other, RigidTransform):
            return NotImplemented
        wxyz = algebra.multiply(self._wxyz, other._wxyz)
        return self._of(wxyz, rotated_and_moved(self._wxyz, self._location, other._location))

    def inverse(self) -> Self:
        back = algebra.conjugate(self._wxyz)
        return self._of(back, _moved_back(back, self._location))

    def apply(self, points: ArrayLike) -> Array:
        """Rotate points of shape (..., 3), then move them."""
        return transformed(self._wxyz, points, self._location)

    def to_matrix(self) -> Array:
        return _entries(self._wxyz, self._location).reshape(*self._shape, 4, 4)

    def __repr__(self) -> str:
        location = np.array2string(self._location, separator=", ", floatmode="unique")
        between = ",\n" if self._shape else ", "
        return f"RigidTransform({self.rotation!r}{between}{location})"


@blockwise
def _moved_back(back: Parts, location: Parts) -> Parts:
    x, y, z = matrices.rotated(back, location)
    return -x, -y, -z


@blockwise
def _entries(q: Parts, location: Parts) -> Parts:
    return matrices.padded(matrices.entries(q), location)
