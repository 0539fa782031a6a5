"""How far an object's appearance is from the expected one."""

from itertools import zip_longest

import numpy as np
from mathutils.bvhtree import BVHTree

from ...core import linear
from ...core.arrays import Array, Indices, Mask
from ..data.bulk import Stored, sample
from ..data.items import present
from ..data.tolerances import CARRIED_NOISE, FOUR_STEPS, NOISE
from ..evaluate.appearance import NORMALS, Appearance, Part, Surface, carry

# Stands for a difference that has no length: of shading, or of the number of things.
OTHER_LOOK = np.inf
# Normals that differ by less than this angle, in radians, look the same.
_NORMALS_ANGLE = np.radians(4)
# Shading counts as the same unless more than this share of it differs.
_SHARE = 0.04
_SPOTS = 512
# A face that is not flat may be cut along its other diagonal. It may move by this part of the object's size.
_FOLD = 0.02
_SHARE_OF_FACES = 0.01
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
    if by_index:
        # Measure both ways, since all vertices of a wide bevel lie on the surface of a narrow one.
        limit = tolerance + _rounding(np.nan_to_num(points))
        for one, other in ((expected, actual), (actual, expected)):
            if (apart := _distance_to_surface(one, other)) > limit:
                return min(by_index, apart)
    if _have_other_faces(actual, expected):
        return OTHER_LOOK
    in_order = not by_index and np.array_equal(
        np.asarray(actual.shape.corners), np.asarray(expected.shape.corners)
    )
    if in_order and _is_shaded_alike(actual, expected):
        return 0.0
    # The corners of faces may be in another order even if the sampled ones seem not to be.
    return 0.0 if _are_surfaces_shaded_alike(actual, expected, otherwise=not in_order) else OTHER_LOOK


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


def _have_other_faces(actual: Part, expected: Part) -> bool:
    """The same vertices may be joined in another way, or some faces may be missing or flipped."""
    new, old = actual.shape.surface, expected.shape.surface
    if not (new and old) or np.array_equal(new.triangles, old.triangles):
        return False
    if not (len(new.triangles) and len(old.triangles)):
        return True
    return max(_uncovered(actual, expected), _uncovered(expected, actual)) > _SHARE_OF_FACES


def _uncovered(part: Part, other: Part) -> float:
    """The share of a part's surface at which the other has no face that faces the same way."""
    surface, others = present(part.shape.surface), present(other.shape.surface)
    to_other = np.nan_to_num(linear.inverse_or_nan(other.matrices[0]) @ part.matrices[0])
    corners = carry(to_other, np.nan_to_num(surface.vertices[surface.triangles[_spots(surface)[1]]]))
    a, b, c = corners.swapaxes(0, 1)
    normals = np.cross(b - a, c - a) * np.sign(linear.determinant(to_other[:3, :3]))
    tree, size = _tree(others), float(np.ptp(np.nan_to_num(others.vertices), axis=0).max())

    def is_covered(spot: list[float], normal: Array) -> bool:
        apart = tree.find_nearest(spot, _FOLD * size)[3]
        # Where parts touch, two faces lie back to back.
        near = [] if apart is None else tree.find_nearest_range(spot, apart + CARRIED_NOISE * size)
        return any(normal @ found[1] >= 0 for found in near)

    return 1 - float(np.mean(list(map(is_covered, corners.mean(axis=1).tolist(), normals))))


def _tree(surface: Surface) -> BVHTree:
    """A vertex of no face counts as a triangle of no size."""
    is_loose = np.ones(len(surface.vertices), dtype=bool)
    is_loose[surface.triangles] = False
    triangles = np.vstack([surface.triangles, np.repeat(np.flatnonzero(is_loose)[:, None], 3, axis=1)])
    tree: BVHTree = BVHTree.FromPolygons(surface.vertices.tolist(), triangles.tolist(), all_triangles=True)  # type: ignore[assignment]
    return tree


def _is_shaded_alike(actual: Part, expected: Part) -> bool:
    """For parts whose points are in the same order, and whose corners are too."""
    new, old = actual.shape, expected.shape
    has_radii = new.radii is not None and old.radii is not None
    if has_radii and not _are_close(present(new.radii) * _size(actual), present(old.radii) * _size(expected)):
        return False
    if new.normals is not None and old.normals is not None:
        differ = _differ_in_direction(_in_world(new.normals, actual), _in_world(old.normals, expected))
        if differ.mean() > _SHARE:
            return False
    return all(
        _are_close(new.attributes[name], values)
        for name, values in old.attributes.items()
        if name in new.attributes
    )


def _are_surfaces_shaded_alike(actual: Part, expected: Part, otherwise: bool) -> bool:
    """Compares at spots that are spread over the surface. Without surfaces, it returns `otherwise`."""
    new, old = actual.shape.surface, expected.shape.surface
    if not (new and old and new.shading and old.shading):
        return otherwise
    spots, old_triangles = _spots(old)
    spots = carry(linear.inverse_or_nan(actual.matrices[0]) @ expected.matrices[0], spots)
    tree = _tree(new)
    nearest = [tree.find_nearest(spot)[2] or 0 for spot in np.nan_to_num(spots).tolist()]
    triangles = np.minimum(nearest, len(new.triangles) - 1)
    weights = _barycentric(spots, new.vertices[new.triangles[triangles]].astype(np.float64))
    for name in new.shading.keys() & old.shading.keys():
        after = (weights[:, :, None] * new.shading[name][triangles]).sum(axis=1)
        before = old.shading[name][old_triangles].mean(axis=1, dtype=np.float64)
        if name == NORMALS:
            differ = _differ_in_direction(_in_world(after, actual), _in_world(before, expected))
        else:
            differ = np.abs(after - before).max(axis=1) > _attribute_limit(before)
        if differ.mean() > _SHARE:
            return False
    return True


def _spots(surface: Surface) -> tuple[Array, Indices]:
    """The middles of some triangles, and those triangles. Large ones are chosen more often."""
    a, b, c = np.nan_to_num(surface.vertices[surface.triangles].astype(np.float64)).swapaxes(0, 1)
    areas = np.cumsum(np.linalg.norm(np.cross(b - a, c - a), axis=1))
    chosen = np.searchsorted(areas, (np.arange(_SPOTS) + 0.5) / _SPOTS * areas[-1])
    return (a + b + c)[chosen] / 3, chosen


def _barycentric(points: Array, triangles: Array) -> Array:
    """Each corner's weight is the share of the area that lies opposite it."""
    spokes = triangles - points[:, None]
    areas = np.linalg.norm(np.cross(np.roll(spokes, 1, axis=1), np.roll(spokes, 2, axis=1)), axis=2)
    return np.asarray(areas / (areas.sum(axis=1, keepdims=True) + np.finfo(np.float64).tiny))


def _differ_in_direction(new: Array, old: Array) -> Mask:
    return np.asarray(np.linalg.norm(new - old, axis=1) > _NORMALS_ANGLE)


def _attribute_limit(values: Array | Stored) -> float:
    return float(_ATTRIBUTES * np.nanmax(np.abs(values), initial=0) + NOISE)


def _are_close(new: Array | Stored, old: Array | Stored) -> bool:
    return new.shape == old.shape and not (np.abs(new - old) > _attribute_limit(old)).any()


def _size(part: Part) -> float:
    return float(np.cbrt(abs(linear.determinant(part.matrices[0, :3, :3]))))


def _in_world(normals: Array, part: Part) -> Array:
    with np.errstate(invalid="ignore", divide="ignore"):
        directions = normals @ linear.inverse_or_nan(part.matrices[0])[:3, :3]
        return np.asarray(directions / np.linalg.norm(directions, axis=1, keepdims=True))
