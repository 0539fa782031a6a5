"""Frames of the features of a part, from points in the world.

A frame has its origin at the feature's centre, and its Z along a face's outward normal, an edge's direction
or a hole's axis. Only the frame of three points has an X that means something, until `mating` sets it.
"""

from typing import NamedTuple

import numpy as np

from ..core import alignment
from ..core.arrays import Array, Indices
from ..core.errors import ExactRotateError
from ..core.least_squares import Circle, PrincipalAxes
from ..core.quaternion import Quaternion
from ..core.rigid import RigidTransform

# How thick a flat region may be for its width, and how far from its circle a round one for its radius.
_FLAT = 0.05
_ROUND = 0.02
# If a hint's cosine with a direction is below this, it is too nearly perpendicular to choose a sign.
_CLEAR = 0.05
_Z = np.array([0.0, 0.0, 1.0])


class Polygons(NamedTuple):
    corners: Array  # those of one polygon after another's
    sizes: Indices
    mirrored: bool = False  # A world matrix with a negative determinant reverses the winding.

    def triangles(self) -> tuple[Array, Array, Indices]:
        """A fan for each polygon: the triangles' outward area vectors, their centres, and their polygons."""
        starts = np.cumsum(self.sizes) - self.sizes
        polygons = np.repeat(np.arange(len(self.sizes)), self.sizes)
        following = np.arange(1, len(self.corners) + 1)
        following[starts + self.sizes - 1] = starts
        apexes = (np.add.reduceat(self.corners, starts) / self.sizes[:, None])[polygons]
        first, second = self.corners - apexes, self.corners[following] - apexes
        areas = np.cross(first, second) / (-2 if self.mirrored else 2)
        return areas, apexes + (first + second) / 3, polygons

    def area_vectors(self) -> Array:
        """Each polygon's outward normal times its area."""
        return np.add.reduceat(self.triangles()[0], np.cumsum(self.sizes) - self.sizes)


def frame(origin: Array, z: Array) -> RigidTransform:
    return RigidTransform(alignment.smallest_rotation(_Z, z / np.linalg.norm(z)), origin)


def z_axis(of: RigidTransform) -> Array:
    return of.rotation.rotate(_Z)


def face(corners: Array, mirrored: bool = False) -> RigidTransform:
    """The frame of one polygon, convex or not."""
    found = flat_region(Polygons(corners, np.array([len(corners)]), mirrored))
    if found is None:
        raise ExactRotateError("the face has no area, so it has no normal: choose another one")
    return found


def flat_region(polygons: Polygons) -> RigidTransform | None:
    """The frame at the centre of area. None unless the polygons lie in one plane and face one way."""
    areas, centres, _ = polygons.triangles()
    total, principal = areas.sum(axis=0), PrincipalAxes.of(polygons.corners)
    _, wide, thick = principal.widths
    if wide <= principal.noise or not total.any():
        return None
    opposed = np.linalg.norm(total) < np.linalg.norm(polygons.area_vectors(), axis=1).sum() / 2
    if len(polygons.sizes) > 1 and (opposed or thick > _FLAT * wide):
        return None
    # In a concave polygon, some triangles of the fan have a negative area, and so a negative weight.
    return frame(np.average(centres, axis=0, weights=areas @ total), total)


def edge(start: Array, end: Array) -> RigidTransform:
    if np.array_equal(start, end):
        raise ExactRotateError("the edge has no length, so it has no direction: choose another one")
    return frame((start + end) / 2, end - start)


def plane(points: Array, *outward: Array) -> RigidTransform | None:
    """Z agrees with the first of the `outward` hints that is clear. None unless the points are flat."""
    principal = PrincipalAxes.of(points)
    if principal.normal is None or principal.widths[2] > _FLAT * principal.widths[1]:
        return None
    return frame(principal.centre, pointing(principal.normal, *outward))


def circle(points: Array, *outward: Array) -> RigidTransform | None:
    """The frame of a hole's rim, or of an arc. Z is as for `plane`. None unless the points are round."""
    flat = plane(points, *outward)
    return None if flat is None else _centred_on_circle(flat, points)


def cylinder(polygons: Polygons) -> RigidTransform | None:
    """The frame halfway along the wall of a hole or a shaft. None unless the polygons are round."""
    areas = polygons.area_vectors()
    _, spreads, directions = np.linalg.svd(areas.T @ areas)
    if spreads[1] <= _FLAT**2 * spreads[0] or spreads[2] > _FLAT**2 * spreads[1]:
        return None
    axis, heights = directions[2], (polygons.corners - polygons.corners[0]) @ directions[2]
    middle = polygons.corners[0] + axis * (heights.min() + heights.max()) / 2
    return _centred_on_circle(frame(middle, axis), polygons.corners)


def _centred_on_circle(across: RigidTransform, points: Array) -> RigidTransform | None:
    fitted = Circle.fit(across.inverse().apply(points)[:, :2])
    if fitted.error > _ROUND:
        return None
    return RigidTransform(across.rotation, across.apply([*fitted.centre, 0.0]))


def three_points(points: Array) -> RigidTransform:
    """At the first point, with X toward the second, and Y on the side of the third."""
    principal = PrincipalAxes.of(points)
    if principal.widths[1] <= principal.noise:
        raise ExactRotateError("the three points are in line: choose three that make a triangle")
    x, toward_third = points[1:] - points[0]
    z = np.cross(x, toward_third)
    axes = np.column_stack([x, np.cross(z, x), z])
    return RigidTransform(Quaternion.from_matrix(axes / np.linalg.norm(axes, axis=0)), points[0])


def reversed_z(of: RigidTransform) -> RigidTransform:
    """The frame after a half turn about its own X."""
    return RigidTransform(of.rotation @ Quaternion((0, 1, 0, 0)), of.location)


def pointing(direction: Array, *hints: Array | None) -> Array:
    """The unit direction or its opposite: whichever agrees with the first hint that is not perpendicular."""
    unit = direction / np.linalg.norm(direction)
    for hint in hints:
        if hint is None:
            continue
        agreement = unit @ hint
        if abs(agreement) > _CLEAR:
            return np.asarray(unit if agreement > 0 else -unit)
    return np.asarray(unit)
