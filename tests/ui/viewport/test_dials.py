"""The geometry of the dials."""

import math

import numpy as np
import pytest
from mathutils import Matrix, Vector

from exact_rotate.ui.viewport import dials


@pytest.mark.parametrize("degrees", [30, -200, 765, 1e6])
def test_an_arc_ends_where_the_rotation_does(degrees):
    axis, start = np.array([0, 0.6, 0.8]), np.array([1.0, 0, 0])
    arc = dials.arc_points(axis, start, degrees, 1)
    end = Matrix.Rotation(math.radians(degrees % 360), 3, axis) @ Vector(start)
    np.testing.assert_allclose(arc[-1] / np.linalg.norm(arc[-1]), end, atol=1e-6)
    assert np.sign(np.cross(arc[0], arc[1]) @ axis) == np.sign(degrees)
    assert len(arc) < 400
