"""How far evaluated matrices are from the promised ones, and how to say it. NaN stands for unknown."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...core import axis_angle, linear
from ...core.arrays import Array, Indices
from ...core.report import CHECK_RESULT, Cause, Remark
from ...core.steps import Path
from ..data.tolerances import SHORTEST_AXIS


class Tolerance(NamedTuple):
    radians: Array | float
    units: Array | float


class Deviation(NamedTuple):
    """The largest error of one item. Each size is zero if it is within the tolerance."""

    degrees: float
    units: float
    moment: int

    def __str__(self) -> str:
        sizes = []
        if self.degrees:
            sizes.append(f"{self.degrees:.3g}°")
        if self.units:
            sizes.append(f"{self.units:.3g} units")
        return " and ".join(sizes)


def rotation_matrices(path: Path) -> Array:
    """Uses Rodrigues' formula and matrix products, to be independent of the solver's quaternions."""
    steps = axis_angle.rodrigues(path.axes, path.degrees, degrees=True)[..., :3, :3]
    total = steps[..., 0, :, :]
    for step in range(1, path.count):
        total = steps[..., step, :, :] @ total
    return total


def deviations(
    actual: Array, alternatives: Sequence[Array], tolerance: Tolerance, origins_only: Sequence[Array] = ()
) -> Iterator[tuple[int, Deviation]]:
    """The items that follow none of the `alternatives` of a promise. All arrays are (moments, items, 4, 4).

    Axes and origins are judged apart, since a bone may inherit them in different ways.
    """
    with np.errstate(invalid="ignore"):
        angles = np.array([_axes_error(actual, expected) for expected in alternatives])
        distances = np.array([_origin_error(actual, expected) for expected in (*alternatives, *origins_only)])
    angle, angle_moment = _worst_of_best(angles, tolerance.radians)
    distance, distance_moment = _worst_of_best(distances, tolerance.units)
    for item in np.flatnonzero((angle > 0) | (distance > 0)).tolist():
        degrees = np.degrees(2 * np.arcsin(min(angle[item] / 2, 1)))
        moment = angle_moment[item] if angle[item] else distance_moment[item]
        yield item, Deviation(float(degrees), float(distance[item]), int(moment))


def _axes_error(actual: Array, expected: Array) -> Array:
    """The furthest that an axis has strayed, relative to its length: about the angle in radians."""
    lengths = linear.column_lengths(expected[..., :3, :3])
    x, y, z = np.moveaxis(lengths, -1, 0)
    floor = SHORTEST_AXIS * np.maximum(np.maximum(x, y), z) + np.finfo(np.float32).tiny
    strayed = linear.column_lengths(_gap(actual, expected)[..., :3]) / np.maximum(lengths, floor[..., None])
    x, y, z = np.moveaxis(strayed, -1, 0)
    return np.asarray(np.maximum(np.maximum(x, y), z))


def _origin_error(actual: Array, expected: Array) -> Array:
    return linear.column_lengths(_gap(actual[..., 3:], expected[..., 3:]))[..., 0]


def _gap(actual: Array, expected: Array) -> Array:
    """The difference of the matrices. NaN or infinity in `actual` counts as a huge error, not as unknown."""
    actual = actual[..., :3, :]
    if not np.isfinite(actual).all():
        actual = np.where(np.isfinite(actual), actual, np.finfo(np.float32).max)
    return actual - expected[..., :3, :]


def _worst_of_best(errors: Array, tolerance: Array | float) -> tuple[Array, Indices]:
    """For each item, the largest error beyond the tolerance under its best alternative, and that moment."""
    beyond = np.where(errors > tolerance, errors, 0.0)
    items = np.arange(beyond.shape[-1])
    best = beyond[beyond.max(axis=1).argmin(axis=0), :, items] if beyond.any() else beyond[0].T
    return best.max(axis=1), best.argmax(axis=1)


def off_target(fact: str, influences: str = "") -> Cause:
    """The warning for an item that is not where it was promised. `influences` may have moved it."""
    if influences:
        return Cause("off-target", f"{fact}, moved by {influences}", "disable that for an exact result")
    return Cause("off-target", fact, CHECK_RESULT)


def object_moved(name: str, fact: str) -> Remark:
    return Remark(name, "object-moved", f"{fact}; {CHECK_RESULT}")
