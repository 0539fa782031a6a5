"""Rotations that several test files try, and how they compare them."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from exact_rotate import Quaternion

CUBE_MATRICES = Rotation.create_group("O").as_matrix().round()
CUBE = Quaternion.from_matrix(CUBE_MATRICES)  # all 24 rotations that quarter turns make


def normal(seed, *shape):
    return np.random.default_rng(seed).normal(size=shape)


def pair(seed, count=200):
    """The same random rotations, of any norm and sign, as ours and as SciPy's."""
    xyzw = normal(seed, count, 4)
    return Quaternion.from_xyzw(xyzw), Rotation.from_quat(xyzw)


def assert_close(actual, expected, tolerance=4e-15):
    assert_allclose(actual, expected, rtol=0, atol=tolerance)


def assert_same(ours, theirs, tolerance=4e-15):
    assert_close(ours.to_matrix(3), theirs.as_matrix(), tolerance)


def assert_exactly(q, matrices):
    assert_array_equal(q.to_matrix(3), matrices)
