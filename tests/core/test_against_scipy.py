"""Every conversion against SciPy, in float64."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import polar
from scipy.spatial.transform import Rotation, Slerp

from exact_rotate import Quaternion, axis_angle_matrix
from exact_rotate.core.euler import ORDERS, gimbal_axes

COUNT = 300
conventions = pytest.mark.parametrize(("order", "intrinsic"), [(o, i) for o in ORDERS for i in (False, True)])


def normal(seed, *shape):
    return np.random.default_rng(seed).normal(size=(COUNT, *shape))


def pair(seed):
    """The same random rotations, of any norm and sign, as ours and as SciPy's."""
    wxyz = normal(seed, 4)
    return Quaternion(wxyz), Rotation.from_quat(wxyz, scalar_first=True)


def assert_close(actual, expected, tolerance=4e-15):
    assert_allclose(actual, expected, rtol=0, atol=tolerance)


def assert_same(ours, theirs, tolerance=4e-15):
    assert_close(ours.to_matrix(3), theirs.as_matrix(), tolerance)


def sequence(order, intrinsic):
    return order if intrinsic else order.lower()


def slots(order):
    """Where SciPy's first, second and third angle stand among ours."""
    return [0, 1, 2] if order[0] == order[2] else ["XYZ".index(letter) for letter in order]


def test_matrices_and_points():
    ours, theirs = pair(1)
    assert_same(ours, theirs)
    assert_array_equal(ours.to_matrix()[:, :3, :3], ours.to_matrix(3))
    assert (ours.to_matrix()[:, 3] == [0, 0, 0, 1]).all()
    assert (ours.to_matrix()[:, :, 3] == [0, 0, 0, 1]).all()
    assert_close(ours.rotate(normal(2, 3)), theirs.apply(normal(2, 3)))


def test_algebra():
    (a, their_a), (b, their_b) = pair(1), pair(2)
    assert_same(a @ b, their_a * their_b)
    assert_same(a.inverse(), their_a.inv())
    assert_same(a.conjugate(), their_a.inv())
    assert_close(a.normalized().wxyz, their_a.as_quat(scalar_first=True))
    assert_close(a.norm(), np.linalg.norm(a.wxyz, axis=-1))
    assert_close(a.angle_to(b), (their_a.inv() * their_b).magnitude())


@pytest.mark.parametrize("degrees", [False, True])
def test_axis_and_angle(degrees):
    axis, angle = normal(1, 3), normal(2) * (200 if degrees else 3)
    unit = axis / np.linalg.norm(axis, axis=-1, keepdims=True)
    theirs = Rotation.from_rotvec(unit * angle[:, None], degrees=degrees)
    ours = Quaternion.from_axis_angle(axis, angle, degrees=degrees)
    assert_same(ours, theirs)
    assert_close(axis_angle_matrix(axis, angle, degrees=degrees)[:, :3, :3], theirs.as_matrix())
    axis, angle = ours.to_axis_angle(degrees=degrees)
    assert_close(axis * (np.radians(angle) if degrees else angle)[:, None], theirs.as_rotvec())


@conventions
def test_from_euler(order, intrinsic):
    angles = 3 * normal(1, 3)
    theirs = Rotation.from_euler(sequence(order, intrinsic), angles[:, slots(order)])
    assert_same(Quaternion.from_euler(angles, order, intrinsic=intrinsic), theirs)
    assert_same(Quaternion.from_euler(np.degrees(angles), order, intrinsic=intrinsic, degrees=True), theirs)


@conventions
def test_to_euler(order, intrinsic):
    ours, theirs = pair(1)
    angles = ours.to_euler(order, intrinsic=intrinsic)
    assert_close(angles[:, slots(order)], theirs.as_euler(sequence(order, intrinsic)), 1e-13)
    assert_array_equal(ours.to_euler(order, intrinsic=intrinsic, degrees=True), np.degrees(angles))


@conventions
def test_euler_angles_at_and_near_the_poles(order, intrinsic):
    gaps = np.concatenate([[0], 10.0 ** np.arange(-17, 0), -(10.0 ** np.arange(-17, 0))])
    for pole in (0, np.pi) if order[0] == order[2] else (-np.pi / 2, np.pi / 2):
        angles = normal(1, 3)
        angles[:, 1] = pole + np.resize(gaps, COUNT)
        theirs = Rotation.from_euler(sequence(order, intrinsic), angles)
        back = Quaternion(theirs.as_quat(scalar_first=True)).to_euler(order, intrinsic=intrinsic)
        assert_same(Quaternion.from_euler(back, order, intrinsic=intrinsic), theirs)
        assert_close(back[angles[:, 1] == pole, slots(order)[2]], 0)


@pytest.mark.parametrize("order", ORDERS[:6])
def test_gimbal_axes_are_what_each_angle_turns_about(order):
    angles = 100 * normal(1, 3)
    before, after = (
        Rotation.from_euler(order.lower(), each[:, slots(order)], degrees=True)
        for each in (np.tile(angles, (3, 1)), np.concatenate(angles + np.eye(3)[:, None]))
    )
    expected = (after * before.inv()).as_rotvec(degrees=True).reshape(3, COUNT, 3).swapaxes(0, 1)
    assert_close(gimbal_axes(angles, order), expected, 1e-12)


def test_from_matrix():
    _, theirs = pair(1)
    expected = theirs.as_quat(canonical=True, scalar_first=True)
    assert_close(Quaternion.from_matrix(theirs.as_matrix()).wxyz, expected)
    placed = np.tile(np.eye(4), (COUNT, 1, 1))
    placed[:, :3, :3], placed[:, :3, 3] = theirs.as_matrix(), normal(2, 3)
    assert_close(Quaternion.from_matrix(placed).wxyz, expected)


@pytest.mark.parametrize("noise", [1e-15, 1e-12, 1e-7, 1e-3, 0.15])
def test_from_matrix_finds_the_nearest_rotation(noise):
    matrices = pair(1)[1].as_matrix() + noise * normal(2, 3, 3)
    expected = [polar(matrix)[0] for matrix in matrices]
    assert_close(Quaternion.from_matrix(matrices).to_matrix(3), expected, 1e-14)


@pytest.mark.parametrize("scale", [1e-300, 1e300, (1e-6, 1, 1e6), (1, 1, 1e-30), (1e-20, 1e-20, 1)])
def test_from_matrix_ignores_scale(scale):
    _, theirs = pair(1)
    assert_same(Quaternion.from_matrix(theirs.as_matrix() * scale), theirs)


@pytest.mark.parametrize("stretch", [(1, 1, 1e-12), (1, 1e-3, 1e-9), (1, 1e-6, 1e-6)])
def test_from_matrix_under_strong_shear_is_as_good_as_the_input_allows(stretch):
    (_, turn), (_, frame) = pair(1), pair(2)
    matrices = (turn * frame).as_matrix() * stretch @ frame.inv().as_matrix()
    assert_same(Quaternion.from_matrix(matrices), turn, 4e-15 / stretch[1])


def test_between():
    a, b = normal(1, 3), normal(2, 3)
    theirs = Rotation.concatenate([Rotation.align_vectors(*each)[0] for each in zip(b, a, strict=True)])
    assert_same(Quaternion.between(a, b), theirs, 1e-14)


def test_slerp():
    (a, their_a), (b, their_b), t = pair(1), pair(2), np.linspace(0, 1, 5)
    ours = a.slerp(b, t[:, None]).to_matrix(3)
    for index in range(0, COUNT, 10):
        theirs = Slerp([0, 1], Rotation.concatenate([their_a[index], their_b[index]]))(t)
        assert_close(ours[:, index], theirs.as_matrix())
    assert_same(a.slerp(b, 2), their_b * their_a.inv() * their_b)
