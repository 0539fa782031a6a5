"""Every conversion against Blender's own maths, which is float32."""

import bpy  # noqa: F401 - the wheel provides mathutils only after this
import numpy as np
import pytest
from mathutils import Euler, Matrix, Vector
from mathutils import Quaternion as Theirs
from numpy.testing import assert_allclose

from exact_rotate import ExactRotateError, Quaternion, axis_angle_matrix
from exact_rotate.core.euler import ORDERS

_random = np.random.default_rng(1)
ROTATIONS = [Theirs(wxyz).normalized() for wxyz in _random.normal(size=(40, 4))]
VECTORS = [Vector(xyz).normalized() for xyz in _random.normal(size=(40, 3))]


def assert_close(actual, expected):
    assert_allclose(actual, np.array(expected), rtol=0, atol=1e-6)


def assert_same(ours, theirs):
    assert_close(ours.wxyz * np.sign(ours.wxyz @ np.array(theirs)), theirs)


def test_matrices_both_ways():
    for q in ROTATIONS:
        placed = Matrix.LocRotScale((1, 2, 3), q, (0.5, 2, 3))
        assert_close(Quaternion(q).to_matrix(), q.to_matrix().to_4x4())
        assert_same(Quaternion.from_matrix(q.to_matrix()), q)
        assert_same(Quaternion.from_matrix(placed), placed.to_quaternion())


def test_axis_and_angle_both_ways():
    for axis, angle in zip(VECTORS, np.linspace(0.5, 3, 40), strict=True):
        assert_same(Quaternion.from_axis_angle(axis, angle), Theirs(axis, angle))
        assert_close(axis_angle_matrix(axis, angle), Matrix.Rotation(angle, 4, axis))
        ours, theirs = Quaternion(Theirs(axis, angle)).to_axis_angle(), Theirs(axis, angle).to_axis_angle()
        assert_close(ours[0], theirs[0])
        assert_close(ours[1], theirs[1])


@pytest.mark.parametrize("order", ORDERS[:6])
def test_euler_angles_both_ways(order):
    for angles in VECTORS:
        theirs = Euler(angles, order).to_quaternion()
        assert_same(Quaternion.from_euler(list(angles), order), theirs)
        assert_close(Quaternion(theirs).to_euler(order), theirs.to_euler(order))


def test_an_euler_brings_its_own_order():
    euler = Euler((0.3, -1, 2), "ZXY")
    for given in (euler, [euler], [[euler, euler]]):
        assert_close(Quaternion.from_euler(given).wxyz.reshape(-1, 4)[0], euler.to_quaternion())
    assert_same(Quaternion.from_euler(euler, "YXZ"), Euler(euler, "YXZ").to_quaternion())
    with pytest.raises(ExactRotateError, match="different orders: XYZ, ZXY"):
        Quaternion.from_euler([[euler], [Euler()]])


def test_algebra():
    for a, b, point in zip(ROTATIONS, ROTATIONS[::-1], VECTORS, strict=True):
        assert_close((Quaternion(a) @ Quaternion(b)).wxyz, a @ b)
        assert_close(Quaternion(a * 2).inverse().wxyz, (a * 2).inverted())
        assert_close(Quaternion(a).conjugate().wxyz, a.conjugated())
        assert_close(Quaternion(a).rotate(point), a @ point)
        assert_same(Quaternion(a).slerp(Quaternion(b), 0.3), a.slerp(b, 0.3))


def test_between():
    for a, b in zip(VECTORS, VECTORS[::-1], strict=True):
        b = b if a.dot(b) > 0 else -b  # mathutils loses its digits towards opposite vectors
        assert_same(Quaternion.between(a, b), a.rotation_difference(b))
