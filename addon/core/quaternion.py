"""The public face of the maths: checked input, then a call to the plain array functions."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from . import algebra, axis_angle, euler
from . import matrix as matrices
from .arrays import Array, checked, real
from .errors import ExactRotateError

# In the last row of a 4x4 matrix, more than this is no float32 noise but a translation or a projection.
_LAST_ROW_NOISE = 1e-6


class Quaternion:
    """An immutable quaternion (w, x, y, z) of any norm, or a batch of them. Everything broadcasts."""

    __slots__ = ("_wxyz",)
    __array_ufunc__ = None  # So that `matrix @ quaternion` is a TypeError, not an array of objects.

    def __init__(self, wxyz: "ArrayLike | Quaternion") -> None:
        given = wxyz.wxyz if isinstance(wxyz, Quaternion) else checked(wxyz, "a quaternion", 4)
        # A copy that is stored component by component, like the results of our own maths.
        self._wxyz: Array = given.reshape(-1, 4).copy(order="F").reshape(given.shape)

    @classmethod
    def _of(cls, wxyz: Array) -> Self:
        """Wrap an array that our own maths made, which needs no check and no copy."""
        quaternion = cls.__new__(cls)
        quaternion._wxyz = wxyz
        return quaternion

    @classmethod
    def from_axis_angle(cls, axis: ArrayLike, angle: ArrayLike, *, degrees: bool = False) -> Self:
        """A right-handed rotation about an axis of any length but zero."""
        axis, angle = checked(axis, "the axis", 3), checked(angle, "the angle")
        return cls._of(axis_angle.to_quaternion(axis, angle, degrees))

    @classmethod
    def from_euler(
        cls, angles: ArrayLike, order: str | None = None, *, intrinsic: bool = False, degrees: bool = False
    ) -> Self:
        """`order` lists the axes in the order of rotation; by default the input's own `.order`, or XYZ.

        With three different axes the angles are (x, y, z) whatever the order, as in Blender. With a
        repeated axis they are as listed.
        """
        values = checked(angles, "Euler angles", 3)
        order = _own_order(angles, values.ndim - 1) if order is None else order
        return cls._of(euler.to_quaternion(values, order=order, intrinsic=intrinsic, degrees=degrees))

    @classmethod
    def from_matrix(cls, matrix: ArrayLike) -> Self:
        """The nearest rotation to a 3x3 or 4x4 matrix. A reflection or a singular matrix is refused."""
        matrix = real(matrix, "the matrix")
        if matrix.shape[-2:] not in ((3, 3), (4, 4)):
            raise ExactRotateError(
                f"the matrix must have shape (..., 3, 3) or (..., 4, 4), not {matrix.shape}"
            )
        if (np.abs(matrix[..., 3:, :3]) > _LAST_ROW_NOISE).any():
            raise ExactRotateError("the matrix's last row must start with three zeros; is it transposed?")
        return cls._of(matrices.to_quaternion(matrix))

    @classmethod
    def between(cls, a: ArrayLike, b: ArrayLike) -> Self:
        """The shortest rotation from the direction of vector a to that of vector b."""
        a, b = checked(a, "the first vector", 3), checked(b, "the second vector", 3)
        return cls._of(axis_angle.between(a, b))

    @property
    def wxyz(self) -> Array:
        """The components, shape (..., 4), read-only."""
        view = self._wxyz.view()
        view.flags.writeable = False
        return view

    def __matmul__(self, other: "Quaternion") -> Self:
        """Hamilton's product. As rotations, `other` acts first."""
        if not isinstance(other, Quaternion):
            return NotImplemented
        return self._of(algebra.multiply(self._wxyz, other._wxyz))

    def conjugate(self) -> Self:
        return self._of(algebra.conjugate(self._wxyz))

    def inverse(self) -> Self:
        return self._of(algebra.inverse(self._wxyz))

    def normalized(self) -> Self:
        return self._of(algebra.normalized(self._wxyz))

    def norm(self) -> Array:
        return algebra.norm(self._wxyz)[()]

    def rotate(self, points: ArrayLike) -> Array:
        """Rotate points of shape (..., 3). The quaternion's norm does not scale them."""
        return matrices.rotate(self._wxyz, checked(points, "points", 3))

    def slerp(self, other: "Quaternion", t: ArrayLike) -> Self:
        """The unit quaternion a fraction t along the shorter arc to `other`."""
        return self._of(axis_angle.slerp(self._wxyz, _components(other), checked(t, "t")))

    def angle_to(self, other: "Quaternion") -> Array:
        """The angle of the shortest rotation to `other`, in radians."""
        return algebra.angle_between(self._wxyz, _components(other))[()]

    def to_matrix(self, size: int = 4) -> Array:
        if (isinstance(size, np.ndarray) and size.ndim) or size not in (3, 4):
            raise ExactRotateError(f"size must be 3 or 4, not {size!r}")
        return matrices.from_quaternion(self._wxyz, int(size))

    def to_axis_angle(self, *, degrees: bool = False) -> tuple[Array, Array]:
        """A unit axis, and an angle from zero to a half turn."""
        axis, angle = axis_angle.from_quaternion(self._wxyz, degrees)
        return axis, angle[()]

    def to_euler(self, order: str = "XYZ", *, intrinsic: bool = False, degrees: bool = False) -> Array:
        """Angles laid out as `from_euler` takes them. At a pole, the last rotation's angle is zero."""
        return euler.from_quaternion(self._wxyz, order=order, intrinsic=intrinsic, degrees=degrees)

    def __repr__(self) -> str:
        digits = np.array2string(self._wxyz, separator=", ", floatmode="unique", prefix="Quaternion(")
        return f"Quaternion({digits})"


def axis_angle_matrix(axis: ArrayLike, angle: ArrayLike, *, degrees: bool = False) -> Array:
    """The 4x4 matrix of a rotation about an axis, by Rodrigues' formula."""
    return axis_angle.rodrigues(checked(axis, "the axis", 3), checked(angle, "the angle"), degrees)


def _components(other: "Quaternion | ArrayLike") -> Array:
    return other._wxyz if isinstance(other, Quaternion) else checked(other, "the other quaternion", 4)


def _own_order(angles: object, batch_depth: int) -> str:
    """The order that a `mathutils.Euler`, or nested lists of them, carry."""
    items = [angles]
    for _ in range(batch_depth):
        items = [inner for item in items for inner in (item if isinstance(item, list | tuple) else [item])]
    orders = {getattr(item, "order", "XYZ") for item in items} or {"XYZ"}
    if len(orders) > 1:
        raise ExactRotateError(f"the Euler angles have different orders: {', '.join(sorted(orders))}")
    return orders.pop()
