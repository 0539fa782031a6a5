"""The spherical harmonics that give a Gaussian splat its colour from each direction, and their rotation."""

import math

import numpy as np

from .arrays import Array
from .errors import ExactRotateError

# The highest degree, by how many coefficients a colour has besides its constant one.
DEGREES = {0: 0, 3: 1, 8: 2, 15: 3, 24: 4}
_SAMPLES = 64
_NOISE = 1e-14


def rotation_matrix(rotation: Array, count: int) -> Array:
    """The matrix that takes one colour's `count` coefficients to those of the splat rotated by a 3x3 matrix.

    The constant coefficient (`f_dc`) never changes, and is not among them.
    """
    if count not in DEGREES:
        raise ExactRotateError(f"a splat has 3, 8, 15 or 24 harmonics for each colour, not {count}")
    matrix = np.zeros((count, count))
    for degree in range(1, DEGREES[count] + 1):
        band = slice(degree**2 - 1, (degree + 1) ** 2 - 1)
        matrix[band, band] = band_matrix(rotation, degree)
    return matrix


def band_matrix(rotation: Array, degree: int) -> Array:
    """The same for the 2·degree + 1 coefficients of one degree, which mix only with each other."""
    directions = _spread_directions()
    # From a rotated direction, the new coefficients must give what the old ones gave from the old direction.
    matrix = np.linalg.lstsq(_basis(directions @ rotation.T, degree), _basis(directions, degree), None)[0]
    whole = np.rint(matrix) + 0.0
    return np.where(np.abs(matrix - whole) < _NOISE, whole, matrix)


def _basis(directions: Array, degree: int) -> Array:
    """A column for each order from −degree to degree, with the Condon–Shortley sign, as splats have them."""
    x, y, z = directions.T
    legendre = np.polynomial.Legendre.basis(degree)
    columns = {0: legendre(z)}
    for order in range(1, degree + 1):
        scale = (-1) ** order * math.sqrt(2 * math.factorial(degree - order) / math.factorial(degree + order))
        wave = scale * legendre.deriv(order)(z) * (x + 1j * y) ** order
        columns[order], columns[-order] = wave.real, wave.imag
    return np.column_stack([columns[order] for order in sorted(columns)])


def _spread_directions() -> Array:
    """A Fibonacci spiral over the sphere."""
    steps = np.arange(_SAMPLES) + 0.5
    z, longitude = 1 - 2 * steps / _SAMPLES, math.pi * (3 - math.sqrt(5)) * steps
    radius = np.sqrt(1 - z * z)
    return np.column_stack([radius * np.cos(longitude), radius * np.sin(longitude), z])
