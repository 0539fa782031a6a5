"""Rolling without slipping on level ground, with Z up: how a ball or a wheel rotates along a path."""

from collections.abc import Callable

import numpy as np

from . import algebra, axis_angle
from .arrays import Array, Indices

# A vector at each of some times.
Curve = Callable[[Array], Array]

UP = np.array([0.0, 0.0, 1.0])
# Takes a vector to its place on the ground, as a complex number.
_GROUND = np.array([1, 1j, 0])
# A steered wheel takes a corner within this part of its radius on either side.
_CORNERING = 0.25
_HEADINGS_IN_A_CORNER = 48


def _exponential(vectors: Array) -> Array:
    """The quaternions of rotation vectors."""
    halves = np.linalg.norm(vectors, axis=-1, keepdims=True) / 2
    return np.concatenate([np.cos(halves), vectors * np.sinc(halves / np.pi) / 2], axis=-1)


def _earlier(grid: Array, times: Array) -> Indices:
    """The place in the grid at or before each time."""
    return np.asarray(np.clip(np.searchsorted(grid, times, side="right") - 1, 0, len(grid) - 1))


def ball(centre: Curve, grid: Array, radius: float) -> Curve:
    """The quaternion of the rotation since the first time. Over a step of the grid it must be small."""

    def steps(starts: Array, ends: Array) -> Array:
        first, middle, last = (centre(times) / radius for times in (starts, (starts + ends) / 2, ends))
        vectors = np.cross(UP, last - first)
        # A detour leaves a ball twisted by the area that it encloses, which is 4/3 of this triangle's.
        vectors[:, 2] = -2 / 3 * np.cross(middle - first, last - middle)[:, 2]
        return _exponential(vectors)

    # Running products by doubling take log n passes.
    so_far, span = np.vstack([algebra.IDENTITY, steps(grid[:-1], grid[1:])]), 1
    while span < len(so_far):
        so_far[span:] = algebra.multiply(so_far[span:], so_far[:-span])
        span *= 2

    def rotations(times: Array) -> Array:
        places = _earlier(grid, times)
        return algebra.normalized(algebra.multiply(steps(grid[places], times), so_far[places]))

    return rotations


def wheel(centre: Curve, axle: Curve, grid: Array, radius: float, first_axle: Array) -> Curve:
    """Like `ball`, for a wheel whose axle was `first_axle` before it set off. No axle may be upright."""

    def angles(starts: Array, ends: Array) -> Array:
        """The spin over each step, by Richardson extrapolation from the whole step and its halves."""
        times = (starts, (starts + ends) / 2, ends)
        first, middle, last = (np.hstack([centre(it) / radius, axle(it)]) for it in times)
        return np.asarray((4 * (_spin(first, middle) + _spin(middle, last)) - _spin(first, last)) / 3)

    so_far = np.append(0.0, np.cumsum(angles(grid[:-1], grid[1:])))
    from_start = algebra.conjugate(_attitude(first_axle[None]))

    def rotations(times: Array) -> Array:
        places = _earlier(grid, times)
        spin = _exponential(np.outer(so_far[places] + angles(grid[places], times), [1.0, 0.0, 0.0]))
        return algebra.multiply(algebra.multiply(_attitude(axle(times)), spin), from_start)

    return rotations


def _spin(start: Array, end: Array) -> Array:
    """The angle about the axle from start to end. Each row holds a centre, in radii, and then an axle."""
    axles = start[:, 3:] + end[:, 3:]
    axles /= np.linalg.norm(axles, axis=1, keepdims=True)
    forward = np.cross(axles, UP) / np.linalg.norm(axles[:, :2], axis=1, keepdims=True)
    steered = np.angle((end[:, 3] + 1j * end[:, 4]) / (start[:, 3] + 1j * start[:, 4]))
    # Steering a wheel that leans already rotates it about its axle.
    return np.asarray(np.einsum("ij,ij->i", end[:, :3] - start[:, :3], forward) - steered * axles[:, 2])


def _attitude(axles: Array) -> Array:
    """The quaternions that take X to the axles, and leave Y level."""
    lean = np.arctan2(axles[:, 2], np.linalg.norm(axles[:, :2], axis=1))
    heading = axis_angle.to_quaternion(UP, np.arctan2(axles[:, 1], axles[:, 0]))
    return algebra.multiply(heading, axis_angle.to_quaternion(np.array([0.0, -1.0, 0.0]), lean))


def steering(centre: Curve, grid: Array, radius: float, first_axle: Array) -> Curve:
    """The angle about Z that steers a wheel along its path. Where the path doubles back, it reverses.

    The path is read by distance and not by time, since a wheel that stands still has no direction.
    """
    points = centre(grid) @ _GROUND
    distances = np.append(0.0, np.cumsum(np.abs(np.diff(points))))
    stride = min(_CORNERING * radius, distances[-1] / 4) / _HEADINGS_IN_A_CORNER
    marks = np.linspace(0, distances[-1], int(distances[-1] / stride) + 1)
    chords = np.diff(centre(np.interp(marks, distances, grid)) @ _GROUND)
    middles, lengths = (marks[:-1] + marks[1:]) / 2, np.abs(chords)
    clear = lengths > np.median(lengths) / 10  # The others straddle a point of reversal.
    forward = np.cross(first_axle, UP) @ _GROUND
    # Squaring doubles the angles, so that a chord and its reverse give the same heading.
    doubled = np.unwrap(np.angle((chords[clear] / forward) ** 2))
    headings = np.interp(middles, middles[clear], doubled / 2)
    # Odd reflection continues an arc beyond its ends, so smoothing leaves it as it is.
    window = np.hanning(2 * _HEADINGS_IN_A_CORNER + 1)
    padded = np.pad(headings, _HEADINGS_IN_A_CORNER + 1, mode="reflect", reflect_type="odd")
    smooth = np.convolve(padded, window / window.sum(), mode="valid")
    places = np.concatenate([-middles[:1], middles, distances[-1] + middles[:1]])

    def angles(times: Array) -> Array:
        before = _earlier(grid, times)
        since = np.abs(centre(times) @ _GROUND - points[before])
        return np.asarray(np.interp(distances[before] + since, places, smooth))

    return angles
