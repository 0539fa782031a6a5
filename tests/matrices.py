"""World matrices from `mathutils`, for the tests of the operators."""

import math

import bpy
import numpy as np
from mathutils import Matrix


def rotation(degrees, axis):
    return Matrix.Rotation(math.radians(degrees), 4, axis)


def assert_at(obj, expected):
    bpy.context.view_layer.update()
    np.testing.assert_allclose(obj.matrix_world, expected, atol=2e-6)
