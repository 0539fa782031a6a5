"""A rotated splat shows from a rotated direction what it showed before."""

import numpy as np
import pytest
from scipy import special
from scipy.spatial.transform import Rotation

from exact_rotate.core import harmonics
from exact_rotate.core.errors import ExactRotateError


def colour(coefficients, directions):
    """By SciPy's Legendre functions, which have the Condon–Shortley sign."""
    x, y, z = directions.T
    terms = []
    for degree in range(1, 5):
        for order in range(-degree, degree + 1):
            size, angle = abs(order), abs(order) * np.arctan2(y, x)
            share = special.factorial(degree - size) / special.factorial(degree + size) * (2 if order else 1)
            wave = np.sin(angle) if order < 0 else np.cos(angle)
            terms.append(
                np.sqrt((2 * degree + 1) / (4 * np.pi) * share) * special.lpmv(size, degree, z) * wave
            )
    return coefficients @ np.array(terms[: len(coefficients)])


def test_the_oracle_has_the_signs_that_splats_have():
    assert np.allclose(
        colour(np.eye(3), np.eye(3)), 0.4886025119 * np.array([[0, -1, 0], [0, 0, 1], [-1, 0, 0]])
    )


@pytest.mark.parametrize("count", [3, 8, 15, 24])
def test_the_colours_rotate_with_the_splat(count):
    chance = np.random.default_rng(count)
    coefficients, directions = chance.normal(size=count), Rotation.random(50, 1).apply((0, 0, 1))
    for rotation in Rotation.random(5, count):
        rotated = harmonics.rotation_matrix(rotation.as_matrix(), count) @ coefficients
        difference = colour(rotated, rotation.apply(directions)) - colour(coefficients, directions)
        assert np.abs(difference).max() < 1e-13


def test_a_quarter_turn_about_z_only_swaps_and_negates():
    matrix = harmonics.rotation_matrix(np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]]), 15)
    assert set(matrix.ravel()) == {-1, 0, 1}


def test_another_count_is_refused():
    with pytest.raises(ExactRotateError, match="not 5"):
        harmonics.rotation_matrix(np.eye(3), 5)
