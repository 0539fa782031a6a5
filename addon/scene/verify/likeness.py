"""How far an object's appearance is from the expected one."""

from itertools import zip_longest

import numpy as np
from mathutils.bvhtree import BVHTree

from ...core import linear
from ...core.arrays import Array
from ..data.bulk import Stored, sample
from ..data.items import present
from ..data.tolerances import CARRIED_NOISE, FOUR_STEPS, NOISE
from ..evaluate.appearance import Appearance, Part, Shape, Surface, carry

# Stands for a difference that has no length: of shading, or of the number of things.
OTHER_LOOK = np.inf
# Normals count as the same unless more than this share of them differs by this angle, in radians.
_NORMALS_SHARE, _NORMALS_ANGLE = 0.02, np.radians(4)
# How far an attribute may be off, as a part of its largest value. A colour may be stored in bytes.
_ATTRIBUTES = 0.005
# How many of a part's instances are compared by their surfaces.
_MOST_SURFACES = 8


def distance(actual: Array, expected: Array, tolerance: float = 0.0) -> float:
    """The furthest that a point is off, or zero if that is within rounding and the tolerance."""
    if actual.shape != expected.shape:
        return OTHER_LOOK
    known = np.isfinite(expected).all(axis=1)
    if not known.any():
        return 0.0
    actual, expected = np.nan_to_num(actual[known]), expected[known]
    furthest = float(np.linalg.norm(actual - expected, axis=1).max())
    return furthest if furthest > tolerance + _rounding(expected) else 0.0


def difference(actual: Appearance, expected: Appearance, tolerance: float = 0.0) -> float:
    """The same for all geometry and instances."""
    pairs = zip_longest(actual.parts, expected.parts)
    return max((_difference(a, b, tolerance) if a and b else OTHER_LOOK for a, b in pairs), default=0.0)


def _difference(actual: Part, expected: Part, tolerance: float) -> float:
    """By index, and then by nearest surface, since a modifier may reorder vertices."""
    if actual.total != expected.total:
        return OTHER_LOOK
    points = expected.points
    by_index = distance(actual.points, points, tolerance)
    if not by_index:
        return 0.0 if _is_shaded_alike(actual, expected) else OTHER_LOOK
    # Measure both ways, since all vertices of a wide bevel lie on the surface of a narrow one.
    limit = tolerance + _rounding(np.nan_to_num(points))
    for one, other in ((expected, actual), (actual, expected)):
        if (apart := _distance_to_surface(one, other)) > limit:
            return min(by_index, apart)
    return 0.0


def _rounding(points: Array) -> float:
    size, reach = np.ptp(points, axis=0).max(), np.abs(points).max()
    return float(CARRIED_NOISE * size + 20 * FOUR_STEPS * reach)


def _distance_to_surface(part: Part, other: Part) -> float:
    """The furthest that a sampled point of the part is from the other's surface."""
    surface, both = other.shape.surface, np.array([part.matrices, other.matrices])
    if surface is None or not np.isfinite(both).all() or linear.is_flat(other.matrices[:, :3, :3]).any():
        return OTHER_LOOK
    tree, furthest = _tree(surface), 0.0
    for own_matrix, matrix in both.swapaxes(0, 1)[sample(len(part.matrices), _MOST_SURFACES)]:
        points = carry(own_matrix, part.shape.points)
        nearest = [tree.find_nearest(point)[0] for point in carry(np.linalg.inv(matrix), points).tolist()]
        if any(point is None for point in nearest):
            return OTHER_LOOK
        furthest = max(
            furthest, float(np.linalg.norm(carry(matrix, np.array(nearest)) - points, axis=1).max())
        )
    return furthest


def _tree(surface: Surface) -> BVHTree:
    """A vertex of no face counts as a triangle of no size."""
    is_loose = np.ones(len(surface.vertices), dtype=bool)
    is_loose[surface.triangles] = False
    triangles = np.vstack([surface.triangles, np.repeat(np.flatnonzero(is_loose)[:, None], 3, axis=1)])
    tree: BVHTree = BVHTree.FromPolygons(surface.vertices.tolist(), triangles.tolist(), all_triangles=True)  # type: ignore[assignment]
    return tree


def _is_shaded_alike(actual: Part, expected: Part) -> bool:
    """For parts whose points are in the same order. If their faces are not, there is nothing to compare."""
    new, old = actual.shape, expected.shape
    has_radii = new.radii is not None and old.radii is not None
    if has_radii and not _are_close(present(new.radii) * _size(actual), present(old.radii) * _size(expected)):
        return False
    if not np.array_equal(np.asarray(new.corners), np.asarray(old.corners)):
        return True
    if new.normals is not None and old.normals is not None:
        angles = np.linalg.norm(_in_world(new.normals, actual) - _in_world(old.normals, expected), axis=1)
        if (angles > _NORMALS_ANGLE).mean() > _NORMALS_SHARE:
            return False
    return all(_are_close(new.attributes[name], old.attributes[name]) for name in _shared_names(new, old))


def _shared_names(new: Shape, old: Shape) -> set[str]:
    return new.attributes.keys() & old.attributes.keys()


def _are_close(new: Array | Stored, old: Array | Stored) -> bool:
    limit = _ATTRIBUTES * np.nanmax(np.abs(old), initial=0) + NOISE
    return new.shape == old.shape and not (np.abs(new - old) > limit).any()


def _size(part: Part) -> float:
    return float(np.cbrt(abs(linear.determinant(part.matrices[0, :3, :3]))))


def _in_world(normals: Array, part: Part) -> Array:
    with np.errstate(invalid="ignore", divide="ignore"):
        directions = normals @ linear.inverse_or_nan(part.matrices[0])[:3, :3]
        return np.asarray(directions / np.linalg.norm(directions, axis=1, keepdims=True))
