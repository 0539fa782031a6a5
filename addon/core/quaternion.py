"""The public class: each method checks its input, and then calls the plain array functions."""

from collections.abc import Iterable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from . import algebra, axis_angle, euler, interpolation, least_squares
from . import matrix as matrices
from .arrays import Array, Mask, checked, common_shape, read_only, real, stored
from .batch import AxisIndex, Batch
from .errors import ExactRotateError
from .points import transformed


class Quaternion(Batch):
    """An immutable quaternion (w, x, y, z) of any norm, or a batch of them. Everything broadcasts.

    Parameters:
        wxyz: The components with the scalar first, shape (..., 4), or another `Quaternion`. They are
            copied, and not normalized. Norms multiply in a product, and below 1e-308 float64 loses digits
            without an error, so normalize factors that are far from unit length.

    Example:
        >>> quarter_turn = Quaternion.from_axis_angle((0, 0, 1), 90, degrees=True)
        >>> quarter_turn.rotate((1, 0, 0)).tolist()
        [0.0, 1.0, 0.0]
        >>> (quarter_turn @ quarter_turn).isclose(Quaternion([0, 0, 0, 1])).item()
        True
    """

    __slots__ = ("_wxyz",)

    def __init__(self, wxyz: "ArrayLike | Quaternion") -> None:
        self._wxyz: Array = stored(_components(wxyz, "a quaternion"))

    @classmethod
    def _of(cls, wxyz: Array) -> Self:
        """Wrap an array that our own maths made, which needs no check and no copy."""
        quaternion = cls.__new__(cls)
        quaternion._wxyz = wxyz
        return quaternion

    @classmethod
    def identity(cls) -> Self:
        return cls._of(algebra.IDENTITY.copy())

    @classmethod
    def concatenate(cls, qs: "Iterable[Quaternion | ArrayLike]") -> Self:
        """One batch of them all, joined along the first axis. A single rotation counts as a batch of one."""
        items = [qs] if isinstance(qs, Quaternion) else qs
        if not np.iterable(items):
            raise ExactRotateError(f"the quaternions must be a sequence, not {qs!r:.60}")
        arrays = [np.atleast_2d(_components(item, "each quaternion")) for item in items]
        for array in arrays:
            if array.shape[1:] != arrays[0].shape[1:]:
                raise ExactRotateError(
                    f"batches of shapes {arrays[0].shape[:-1]} and {array.shape[:-1]} "
                    "cannot be concatenated: only their first axes may differ"
                )
        return cls._of(np.concatenate(arrays or [np.empty((0, 4))]))

    @classmethod
    def from_xyzw(cls, xyzw: ArrayLike) -> Self:
        """From components with the scalar last, as SciPy, ROS and glTF have them."""
        return cls._of(checked(xyzw, "a quaternion", 4)[..., [3, 0, 1, 2]])

    @classmethod
    def from_rotvec(cls, rotvec: ArrayLike, *, degrees: bool = False) -> Self:
        """A rotation about a vector, by the angle that is its length."""
        vector = checked(rotvec, "the rotation vector", 3)
        return cls._of(axis_angle.from_rotation_vector(vector, degrees=degrees))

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
        """The nearest rotation to a 3x3 or 4x4 matrix. A reflection or a singular matrix is refused.

        Location, scale and shear are dropped. Nearness is by the Frobenius norm, and the result has w ≥ 0.
        """
        matrix = real(matrix, "the matrix")
        if matrix.shape[-2:] not in ((3, 3), (4, 4)):
            raise ExactRotateError(
                f"the matrix must have shape (..., 3, 3) or (..., 4, 4), not {matrix.shape}"
            )
        if matrix.shape[-1] == 4 and (np.abs(matrix[..., 3, :3]) > matrices.LAST_ROW_NOISE).any():
            raise ExactRotateError("the matrix's last row must start with three zeros; is it transposed?")
        return cls._of(matrices.to_quaternion(matrix))

    @classmethod
    def between(cls, a: ArrayLike, b: ArrayLike) -> Self:
        """The shortest rotation from the direction of vector a to that of vector b.

        For opposite vectors, the axis is the perpendicular nearest to Z, or nearest to X if the vectors
        are within about 27° of the Z axis.
        """
        a, b = checked(a, "the first vector", 3), checked(b, "the second vector", 3)
        return cls._of(axis_angle.between(a, b))

    @classmethod
    def look_at(cls, direction: ArrayLike, up: ArrayLike = (0, 0, 1)) -> Self:
        """A camera's rotation: −Z along the direction, and Y toward `up`.

        If the two are in line, X points as nearly along the world's X as it can, or along Y if the direction
        is within about 27° of the X axis. So looking straight down is no rotation.
        """
        return cls._of(matrices.look_at(checked(direction, "the direction", 3), checked(up, "up", 3)))

    @classmethod
    def fit(cls, a: ArrayLike, b: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """The rotation that takes vectors a closest to vectors b, both (..., n, 3), by least squares.

        A long vector counts for more than a short one. `weights` is (..., n), and a weight of zero leaves
        its pair out. A tie is refused, as for vectors that are in line to about a millionth of their extent.
        """
        return cls._of(least_squares.rotation(*least_squares.checked_pairs(a, b, weights, "vectors")))

    @property
    def wxyz(self) -> Array:
        """The components, shape (..., 4), read-only."""
        return read_only(self._wxyz)

    @property
    def xyzw(self) -> Array:
        """The components with the scalar last, as SciPy, ROS and glTF have them. Read-only."""
        return read_only(self._wxyz[..., [1, 2, 3, 0]])

    @property
    def _shape(self) -> tuple[int, ...]:
        return self._wxyz.shape[:-1]

    def _select(self, index: tuple[AxisIndex, ...]) -> Self:
        return self._of(self._wxyz[index])  # type: ignore[index]

    def __matmul__(self, other: "Quaternion") -> Self:
        """Hamilton's product. As rotations, `other` acts first."""
        if not isinstance(other, Quaternion):
            return NotImplemented
        return self._of(algebra.multiply(self._wxyz, other._wxyz))

    def __pow__(self, t: ArrayLike) -> Self:
        """The unit quaternion with the same axis and t times the angle, taken the shorter way."""
        return self._of(interpolation.power(self._wxyz, checked(t, "the exponent")))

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
        return transformed(self._wxyz, points)

    def slerp(self, other: "Quaternion", t: ArrayLike) -> Self:
        """The unit quaternion a fraction t along the shorter arc to `other`.

        Below 0 and above 1, it goes on at the same speed.
        """
        return self._of(interpolation.slerp(self._wxyz, _components(other), checked(t, "t")))

    def interpolate(self, times: ArrayLike, at: ArrayLike) -> Self:
        """Slerp between the keys along the first batch axis, which stand at increasing times.

        The axes of `at` take the place of that axis. An `at` outside the times is refused, so clip it to
        hold the first and the last key.
        """
        times, at = checked(times, "the times"), checked(at, "at")
        return self._of(interpolation.between_keys(np.atleast_2d(self._wxyz), times, at))

    def mean(self, weights: ArrayLike | None = None) -> Self:
        """Over the first batch axis, the rotation whose matrix is nearest to theirs, by least squares.

        Signs and norms do not matter, and the result has w ≥ 0. `weights` has the length of that axis, or
        the shape of the batch. Rotations with no one mean, such as two a half turn apart, are refused.
        """
        return self._of(least_squares.mean(np.atleast_2d(self._wxyz), weights))

    def swing_twist(self, axis: ArrayLike) -> tuple[Self, Self]:
        """The rotation as `swing @ twist`: first about the axis, then about a perpendicular to it.

        Both have length 1. If the swing is a half turn, any twist would do, so there is none.
        """
        swing, twist = axis_angle.swing_twist(self._wxyz, checked(axis, "the axis", 3))
        return self._of(swing), self._of(twist)

    def isclose(self, other: "Quaternion", tolerance: ArrayLike = 1e-9) -> Mask:
        """Whether the rotations are at most this many radians apart, whatever their signs and norms."""
        angle, tolerance = self.angle_to(other), checked(tolerance, "the tolerance")
        if (tolerance < 0).any():
            raise ExactRotateError("the tolerance must not be negative")
        common_shape([angle.shape, tolerance.shape])  # Refuses shapes that do not broadcast.
        return angle <= tolerance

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

    def to_rotvec(self, *, degrees: bool = False) -> Array:
        """The axis, with an angle from zero to a half turn as its length."""
        return axis_angle.to_rotation_vector(self._wxyz, degrees=degrees)

    def to_euler(self, order: str = "XYZ", *, intrinsic: bool = False, degrees: bool = False) -> Array:
        """Angles laid out as `from_euler` takes them. At a pole, the last rotation's angle is zero."""
        return euler.from_quaternion(self._wxyz, order=order, intrinsic=intrinsic, degrees=degrees)

    def __repr__(self) -> str:
        digits = np.array2string(self._wxyz, separator=", ", floatmode="unique", prefix="Quaternion(")
        return f"Quaternion({digits})"


def axis_angle_matrix(axis: ArrayLike, angle: ArrayLike, *, degrees: bool = False) -> Array:
    """The 4x4 matrix of a rotation about an axis, by Rodrigues' formula."""
    return axis_angle.rodrigues(checked(axis, "the axis", 3), checked(angle, "the angle"), degrees)


def _components(given: "Quaternion | ArrayLike", name: str = "the other quaternion") -> Array:
    return given._wxyz if isinstance(given, Quaternion) else checked(given, name, 4)


def _own_order(angles: object, batch_depth: int) -> str:
    """The order that a `mathutils.Euler`, or nested lists of them, carry."""
    items = [angles]
    for _ in range(batch_depth):
        items = [inner for item in items for inner in (item if isinstance(item, list | tuple) else [item])]
    orders = {getattr(item, "order", "XYZ") for item in items} or {"XYZ"}
    if len(orders) > 1:
        raise ExactRotateError(
            f"the Euler angles have different orders: {', '.join(sorted(orders))}; "
            "convert them to one order first"
        )
    return orders.pop()
