"""Least squares: what agrees best with many measurements.

`mean` averages rotations. `rotation` and `rigid_motion` align pairs of vectors or points.
`PrincipalAxes` and `Circle` fit a line, a plane or a circle to points.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from . import algebra, matrix
from .arrays import BLOCK, Array, checked, common_shape, within_range
from .errors import ExactRotateError

# If the best rotation leads the next by less than this share of the whole, noise would choose between them.
_TIE = 1e-12
# How far rounding moves a component of the result of a well-posed problem.
_ROUNDING = 1e-15
# Two widths whose ratio is above this count as equal, since noise would choose between their directions.
_DISTINCT = 0.9
# The rounding error of a float32 coordinate, relative to its size.
_FLOAT32_ROUNDING = 2.0**-23


def mean(q: Array, weights: ArrayLike | None) -> Array:
    """Over the first axis: the leading eigenvector of the moments, which ignore signs (Markley, 2007)."""
    if not len(q):
        raise ExactRotateError("an empty batch has no mean")
    shares = None if weights is None else _mean_weights(weights, q.shape[:-1])
    moments = _moments(q, shares)
    values, vectors = np.linalg.eigh(moments)
    lead = (values[..., 3] - values[..., 2]) / values[..., 3]
    if (lead <= _TIE).any():
        raise ExactRotateError(
            "the rotations have no one mean: they are spread evenly, as two that are a half turn apart are"
        )
    # One more product with the matrix clears the solver's noise from components that no rotation has.
    leading = algebra.normalized((moments @ vectors[..., 3:])[..., 0])
    return _tidied(leading, _ROUNDING / lead)


def _mean_weights(weights: ArrayLike, shape: tuple[int, ...]) -> Array:
    """The checked weights, with the axis that is averaged over moved to the end."""
    weights = checked(weights, "the weights")
    if weights.shape not in (shape[:1], shape):
        shapes = " or ".join(map(str, dict.fromkeys((shape[:1], shape))))
        raise ExactRotateError(f"the weights must have shape {shapes}, not {weights.shape}")
    return _shares(np.moveaxis(weights, 0, -1))


def _moments(q: Array, shares: Array | None) -> Array:
    """Σ w q qᵀ / |q|² over the first axis, shape (..., 4, 4)."""
    components = np.moveaxis(q, (-1, 0), (0, -1))
    moments = np.zeros((4, *q.shape[1:-1], 4))
    with within_range():
        for start in range(0, len(q), BLOCK):
            block = slice(start, start + BLOCK)
            parts, _, total = algebra.squares(components[..., block])
            parts = np.asarray(parts)
            weighted = parts * ((1 if shares is None else shares[..., block]) / total)
            moments += (np.moveaxis(weighted, 0, -2) @ parts[..., None])[..., 0]
    return np.moveaxis(moments, 0, -2)


def checked_pairs(
    a: ArrayLike, b: ArrayLike, weights: ArrayLike | None, noun: str
) -> tuple[Array, Array, Array]:
    """Two arrays (..., n, 3) and weights (..., n, 1) of one batch shape. Pairs of weight 0 are zeroed."""
    a, b = checked(a, f"the first {noun}", 3), checked(b, f"the second {noun}", 3)
    if a.ndim < 2 or a.shape[-2:] != b.shape[-2:]:
        raise ExactRotateError(
            f"the {noun} must be two arrays of shape (..., n, 3) with the same n, not {a.shape} and {b.shape}"
        )
    count = a.shape[-2]
    if not count:
        raise ExactRotateError(f"there are no {noun} to fit")
    weights = np.ones(count) if weights is None else checked(weights, "the weights", count)
    shape = (*common_shape([a.shape[:-2], b.shape[:-2], weights.shape[:-1]]), count)
    shares = np.broadcast_to(_shares(weights), shape)[..., None]
    return np.where(shares > 0, a, 0.0), np.where(shares > 0, b, 0.0), shares


def rotation(a: Array, b: Array, weights: Array) -> Array:
    """The rotation R with the least Σ w |R a − b|²."""
    return _kabsch(
        a, b, weights, "two vectors that are not in line must share the weight; for one, use between"
    )


def rigid_motion(a: Array, b: Array, weights: Array) -> tuple[Array, Array]:
    """The rotation R and the location t with the least Σ w |R a + t − b|²."""
    with within_range():
        centred_a = np.where(weights > 0, a - _centre(a, weights), 0.0)
        centred_b = np.where(weights > 0, b - _centre(b, weights), 0.0)
        q = _kabsch(centred_a, centred_b, weights, "three points that are not in line must share the weight")
        return q, _centre(b - matrix.rotate(q[..., None, :], a), weights)[..., 0, :] + 0.0


def _kabsch(a: Array, b: Array, weights: Array, need: str) -> Array:
    """The best rotation, from the SVD of Σ w b aᵀ (Kabsch, 1976). `need` ends the refusal of a tie."""
    a, b = _rescaled(a, (-2, -1)), _rescaled(b, (-2, -1)) * weights
    b_axes, _, a_rows = np.linalg.svd(np.swapaxes(b, -1, -2) @ a)
    a_axes = np.swapaxes(a_rows, -1, -2)
    for axes in (a_axes, b_axes):
        axes[..., 2] = np.cross(axes[..., 0], axes[..., 1])  # Right-handed, so that the result is no mirror.
    # Those sums square the vectors, so nearly parallel ones lose half the digits of the twist about their
    # common direction. Summing again along the singular vectors keeps small terms apart from large ones.
    moments = np.swapaxes(b @ b_axes, -1, -2) @ (a @ a_axes)
    cos, sin = moments[..., 1, 1] + moments[..., 2, 2], moments[..., 2, 1] - moments[..., 1, 2]
    lead = np.hypot(cos, sin)
    whole = (np.linalg.norm(a, axis=-1) * np.linalg.norm(b, axis=-1)).sum(axis=-1)
    if (lead <= _TIE * whole).any():
        raise ExactRotateError(f"several rotations fit equally well: {need}")
    cos, sin = (cos / lead)[..., None], (sin / lead)[..., None]
    long, wide, thick = np.moveaxis(b_axes, -1, 0)
    twisted = np.stack([long, cos * wide + sin * thick, cos * thick - sin * wide], axis=-1)
    q = matrix.to_quaternion(twisted @ np.swapaxes(a_axes, -1, -2))
    return _tidied(q, _ROUNDING * np.sqrt(whole / lead))


def _centre(points: Array, weights: Array) -> Array:
    """The weighted mean (..., 1, 3). It is measured from the heaviest point, to be exact for equal points."""
    anchor = np.take_along_axis(points, weights.argmax(axis=-2, keepdims=True), axis=-2)
    shares = weights / weights.sum(axis=-2, keepdims=True)
    return np.asarray(anchor + (shares * (points - anchor)).sum(axis=-2, keepdims=True))


def _shares(weights: Array) -> Array:
    """Weights along the last axis, scaled so that their sum stays within float64."""
    if (weights < 0).any():
        raise ExactRotateError("the weights must not be negative")
    if not weights.any(axis=-1).all():
        raise ExactRotateError("the weights are all zero")
    return _rescaled(weights, (-1,))


def _rescaled(values: Array, axes: tuple[int, ...]) -> Array:
    """Scaled by a power of two, which is exact, so that the largest along the axes lies in [0.5, 1)."""
    _, exponent = np.frexp(np.abs(values).max(axis=axes, keepdims=True))
    return np.asarray(np.ldexp(values, -exponent))


def _tidied(q: Array, noise: Array) -> Array:
    """Unit quaternions whose first component that is not zero is positive, with exact quarter turns.

    A product of quarter turns has one, two or four components of equal size, and zeros otherwise.
    """
    signs = np.sign(q) * (np.abs(q) > 0.25)
    exact = signs * np.sqrt(1 / np.abs(signs).sum(axis=-1, keepdims=True))
    is_near = np.abs(q - exact).max(axis=-1) <= noise
    q = np.where(is_near[..., None], exact, algebra.normalized(q))
    first = np.take_along_axis(q, (q != 0).argmax(axis=-1, keepdims=True), axis=-1)
    return np.asarray(q * np.sign(first) + 0.0)


class PrincipalAxes(NamedTuple):
    """How points lie about their centre."""

    centre: Array
    directions: Array  # rows of unit length and either sign, the widest spread first
    widths: Array  # the root mean square distance from the centre along each
    noise: float  # a width that rounding alone could cause

    @classmethod
    def of(cls, points: Array) -> Self:
        centre = points.mean(axis=0)
        # The covariance matrix would square the points, and lose half the digits of a thin spread.
        offsets = np.concatenate([points - centre, np.zeros((2, 3))])
        _, sizes, directions = np.linalg.svd(np.linalg.qr(offsets, mode="r"))
        widths = sizes / np.sqrt(len(points))
        noise = _FLOAT32_ROUNDING * float(np.abs(points).max())
        return cls(centre, directions, widths, noise)

    @property
    def line(self) -> Array | None:
        """None if the points coincide, or reach equally far in several directions."""
        long, wide, _ = self.widths
        return self.directions[0] if long > self.noise and wide < _DISTINCT * long else None

    @property
    def normal(self) -> Array | None:
        """None if the points are in line, or equally thin in several directions."""
        _, wide, thick = self.widths
        return self.directions[2] if wide > self.noise and thick < _DISTINCT * wide else None


class Circle(NamedTuple):
    centre: Array
    radius: float
    error: float  # how far the worst point is from the circle, as a part of the radius

    @classmethod
    def fit(cls, points: Array) -> Self:
        """Fit points (n, 2) that are not in line. They may be spaced unevenly, and cover only an arc."""
        mean = points.mean(axis=0)
        size = np.abs(points - mean).max()
        offsets = (points - mean) / size
        # |p|² = 2 c·p + k is linear in the centre c.
        terms = np.column_stack([2 * offsets, np.ones(len(offsets))])
        centre = np.linalg.lstsq(terms, (offsets**2).sum(axis=1), rcond=None)[0][:2]
        distances = np.linalg.norm(offsets - centre, axis=1)
        radius = distances.mean()
        return cls(mean + size * centre, float(size * radius), float(np.abs(distances / radius - 1).max()))
