"""The axes that a part was modelled along, found from its surface.

Most faces of a manufactured part are caps, whose normals lie along one main axis, or walls, whose normals lie
across it. The walls then give the heading: a second axis, across the main one. Headings a quarter turn apart
are the same, and a round part has none.

Principal axes find neither axis of a cube or an L-bracket, so they are used only where nothing is flat.
"""

import itertools
from typing import NamedTuple

import numpy as np

from . import alignment
from .arrays import Array, Mask
from .least_squares import PrincipalAxes
from .normals import Normals, patch_normals
from .quaternion import Quaternion

_QUARTER = np.pi / 2

# In radians. A normal this close to being along or across an axis counts as square to it.
_SQUARE = np.radians(5)
# In radians. Normals that scatter less than this are exact, as those of a CAD model are and a scan's are not.
_EXACT = np.radians(0.1)
_LEAST_SCATTER = 1e-6
# The part of the surface that must be square to the main axis, if it is exact and if it is not.
_ENOUGH_EXACT, _ENOUGH = 0.25, 0.4
# Below this part, the axis of a surface that is not exact is in doubt.
_GOOD = 0.6
# With fewer walls than this part of the surface, a scan's outline gives the better heading.
_FEW_WALLS = 0.05
# How many nearly equal headings make a part round. A hexagon has three, and 16 sides have four.
_ROUND = 4
# A heading that a smaller share of the walls faces is only a wide facet of something round.
_LEAST_SHARE = 0.07

_CANDIDATES = 64  # normals that are tried as the main axis
_SAMPLE = 20_000  # normals or points that a fit uses
_REFINEMENTS = 16  # of the main axis, and of a heading
_BINS = 900  # in the histogram of the walls' headings, over a quarter turn
_HULL_DIRECTIONS = 64  # in which the outermost point of an outline is found

_SIGNED_PERMUTATIONS = np.array(
    [
        np.eye(3)[list(order)] * signs
        for order in itertools.permutations(range(3))
        for signs in itertools.product((1, -1), repeat=3)
    ]
)
_CUBE_ROTATIONS = _SIGNED_PERMUTATIONS[np.linalg.det(_SIGNED_PERMUTATIONS) > 0]


class Fit(NamedTuple):
    """How well a main axis fits the surface."""

    share: float  # the part of the area that is square to the axis
    scatter: float  # in radians, the root mean square of how far from square that part is

    @property
    def is_exact(self) -> bool:
        return self.scatter < _EXACT and self.share >= _ENOUGH_EXACT

    @property
    def is_good(self) -> bool:
        return self.is_exact or self.share >= _GOOD


class PartAxes(NamedTuple):
    main: Array
    headings: Array  # (n, 3): second axes that are equally good; none if the part is round
    fit: Fit | None  # None for principal axes

    def squaring(self) -> Quaternion:
        """The smallest rotation that lays these axes along X, Y and Z, in any order."""
        if not len(self.headings):
            nearest = np.abs(self.main).argmax()
            return alignment.smallest_rotation(self.main, np.eye(3)[nearest] * np.sign(self.main[nearest]))
        frames = np.array([[heading, np.cross(self.main, heading), self.main] for heading in self.headings])
        rotations = (_CUBE_ROTATIONS[:, None] @ frames).reshape(-1, 3, 3)
        return Quaternion.from_matrix(rotations[np.trace(rotations, axis1=1, axis2=2).argmax()])


def find(points: Array, faces: Normals) -> PartAxes | None:
    """None for a shape with no axes, such as a ball. A cloud of points has no faces."""
    normals = faces
    axis, fit = _main_axis(faces)
    is_exact = fit.is_exact
    if not is_exact:
        patches = patch_normals(points)
        patch_axis, patch_fit = _main_axis(patches)
        if patch_fit.share > fit.share:
            normals, axis, fit = patches, patch_axis, patch_fit
        if fit.share < _ENOUGH:
            return _from_principal_axes(points)
    walls = normals.where(np.abs(normals.directions @ axis) < (_EXACT if is_exact else 2 * _SQUARE))
    least_wall_area = 0 if is_exact else _FEW_WALLS * normals.weights.sum()
    if walls.weights.sum() > least_wall_area:
        return PartAxes(axis, _headings_of_walls(axis, walls.sample(_SAMPLE), is_exact), fit)
    return PartAxes(axis, _headings_of_outline(axis, points, is_exact), fit)


def _main_axis(normals: Normals) -> tuple[Array, Fit]:
    if not len(normals.weights):
        return np.eye(3)[2], Fit(0.0, np.inf)
    sample, width = normals.sample(_SAMPLE), _SQUARE
    axis = _best_candidate(normals)
    # Each round narrows the window of weights to the remaining scatter, so bevels and slopes drop out.
    for _ in range(_REFINEMENTS):
        errors, is_cap = _deviations(sample.directions @ axis)
        weights = sample.weights * np.exp(-0.5 * (errors / width) ** 2)
        if not weights.any():
            break
        signed = np.where(is_cap, -weights, weights)
        moments = sample.directions.T @ (signed[:, None] * sample.directions)
        axis = np.linalg.eigh(moments)[1][:, 0]  # most nearly across the walls' normals, and along the caps'
        errors, _ = _deviations(sample.directions @ axis)
        width = np.clip(2.5 * np.sqrt(np.average(errors**2, weights=weights)), _LEAST_SCATTER, _SQUARE)
    errors, _ = _deviations(sample.directions @ axis)
    weights = sample.weights * (errors <= min(3 * width, _SQUARE))
    if not weights.any():
        return axis, Fit(0.0, np.inf)
    scatter = np.sqrt(np.average(errors**2, weights=weights))
    return axis, Fit(float(weights.sum() / sample.weights.sum()), float(scatter))


def _best_candidate(normals: Normals) -> Array:
    """A first guess at the main axis: a normal, or the cross product of two, which an open tube needs."""
    some, sample = normals.sample(_CANDIDATES).directions, normals.sample(_SAMPLE // 10)
    across = np.concatenate(
        [np.cross(some, np.roll(some, shift, axis=0)) for shift in (1, 7, len(some) // 3)]
    )
    lengths = np.linalg.norm(across, axis=1)
    candidates = np.concatenate([some, across[lengths > 0.2] / lengths[lengths > 0.2, None]])
    errors, is_cap = _deviations(candidates @ sample.directions.T)
    # A cap fixes the axis and a wall only its plane, so a cap counts double. Exact normals count more.
    closeness = sum(np.exp(-0.5 * (errors / width) ** 2) for width in (_SQUARE / 2, _EXACT))
    scores = (1 + is_cap) * closeness @ sample.weights
    return np.asarray(candidates[scores.argmax()])


def _deviations(cosines: Array) -> tuple[Array, Mask]:
    """How far normals are from being along or across an axis, and which are nearer to along."""
    angles = np.arccos(np.minimum(np.abs(cosines), 1))
    return np.minimum(angles, np.pi / 2 - angles), angles < np.pi / 4


def _from_principal_axes(points: Array) -> PartAxes | None:
    principal = PrincipalAxes.of(points)
    distinct = [axis for axis in (principal.line, principal.normal) if axis is not None]
    return PartAxes(distinct[0], np.array(distinct[1:]), None) if distinct else None


def _headings_of_walls(axis: Array, walls: Normals, is_exact: bool) -> Array:
    """The directions that most of the walls' area faces."""
    plane = _plane(axis)
    x, y = plane @ walls.directions.T
    angles, width = np.arctan2(y, x), np.radians(0.5 if is_exact else 3)
    grid = np.arange(_BINS) * _QUARTER / _BINS
    areas = np.bincount(np.rint(angles / grid[1]).astype(int) % _BINS, walls.weights, _BINS)
    kernel = np.exp(-0.5 * (_wrapped(grid) / width) ** 2)
    # Smooth the histogram by a circular convolution.
    density = np.fft.irfft(np.fft.rfft(areas) * np.fft.rfft(kernel))
    is_peak = (density > np.roll(density, 1)) & (density >= np.roll(density, -1))
    best = density.max()
    stands_out = best > max(2 * density.mean(), _LEAST_SHARE * areas.sum())
    if not stands_out or (is_peak & (density > 0.9 * best)).sum() >= _ROUND:
        return np.empty((0, 3))
    peaks = grid[is_peak & (density > (0.98 if is_exact else 0.8) * best)]
    headings = [_refined_heading(peak, angles, walls.weights, width) for peak in peaks]
    return _directions(np.array(headings), plane)


def _refined_heading(heading: float, angles: Array, areas: Array, widest: float) -> float:
    """The mean of the nearby angles, in a window that narrows to their scatter."""
    width = widest
    for _ in range(_REFINEMENTS):
        errors = _wrapped(angles - heading)
        weights = areas * np.exp(-0.5 * (errors / width) ** 2)
        shift = np.average(errors, weights=weights)
        scatter = np.sqrt(np.average((errors - shift) ** 2, weights=weights))
        heading, width = heading + shift, np.clip(2.5 * scatter, 1e-6, widest)
    return heading


def _headings_of_outline(axis: Array, points: Array, is_exact: bool) -> Array:
    """The sides of the smallest rectangle around the points, as seen along the axis."""
    plane = _plane(axis)
    flat = plane @ points.T
    around = _directions(np.arange(_HULL_DIRECTIONS) * 2 * np.pi / _HULL_DIRECTIONS, np.eye(2))
    hull = flat.T[[(direction @ flat).argmax() for direction in around]]
    sides = np.roll(hull, -1, axis=0) - hull
    x, y = sides[sides.any(axis=1)].T
    angles = np.arctan2(y, x)
    areas = _rectangle_areas(hull, angles)
    # An outline is round if the rectangle is about as small at every angle.
    if not len(areas) or _rectangle_areas(hull, np.linspace(0, _QUARTER, 91)).max() < 1.05 * areas.min():
        return np.empty((0, 3))
    if is_exact:
        return _directions(angles[areas <= 1.0001 * areas.min()], plane)
    nearby = angles[areas.argmin()] + np.radians(np.linspace(-3, 3, 121))
    some = flat[:, :: 1 + len(points) // _SAMPLE]
    girths = [_girth(some, angle) for angle in nearby]
    return _directions(nearby[[np.argmin(girths)]], plane)


def _girth(points: Array, angle: float) -> float:
    """Length plus width, each between the means of many outermost points, which noise hardly moves."""
    heights = np.sort(_directions(np.array([angle, angle + _QUARTER]), np.eye(2)) @ points)
    outermost = int(np.sqrt(points.shape[1]))
    return float((heights[:, -outermost:] - heights[:, :outermost]).mean())


def _rectangle_areas(points: Array, angles: Array) -> Array:
    length = np.ptp(_directions(angles, np.eye(2)) @ points.T, axis=1)
    width = np.ptp(_directions(angles + _QUARTER, np.eye(2)) @ points.T, axis=1)
    return np.asarray(length * width)


def _plane(axis: Array) -> Array:
    """Two unit vectors across the axis, as rows."""
    return Quaternion.between((0, 0, 1), axis).to_matrix(3).T[:2]


def _directions(angles: Array, plane: Array) -> Array:
    return np.asarray(np.column_stack([np.cos(angles), np.sin(angles)]) @ plane)


def _wrapped(angles: Array) -> Array:
    """The angles, less whole quarter turns, from −45° to 45°."""
    return (angles + _QUARTER / 2) % _QUARTER - _QUARTER / 2
