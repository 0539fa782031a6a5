"""The reference values, and the results that must be exact to the last bit."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from exact_rotate import Quaternion, axis_angle_matrix, compose
from exact_rotate.core.euler import ORDERS
from exact_rotate.core.trig import sin_cos, typed_degrees

DIAGONAL = (0.57735, 0.57735, 0.57735)
QUARTER_MATRICES = {
    "x": np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]]),
    "y": np.array([[0, 0, 1], [0, 1, 0], [-1, 0, 0]]),
    "z": np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]]),
}
quarter_turns = st.lists(st.tuples(st.sampled_from("xyz"), st.integers(-9, 9)), min_size=1, max_size=30)


def whole_matrix(turns):
    """The product in integers."""
    matrix = np.eye(3, dtype=int)
    for letter, quarters in turns:
        matrix = np.linalg.matrix_power(QUARTER_MATRICES[letter], quarters % 4) @ matrix
    return matrix


def unit_axis(letter):
    return np.eye(3)["xyz".index(letter)]


def assert_twelve_decimals(actual, expected):
    assert_allclose(actual, expected, rtol=0, atol=5e-13)


def test_the_reference_turn():
    q = Quaternion.from_axis_angle(DIAGONAL, 45, degrees=True)
    assert_twelve_decimals(q.wxyz, [0.923879532511, *[0.220942382690] * 3])
    assert_twelve_decimals(q.to_matrix()[0], [0.804737854124, -0.310617217526, 0.505879363402, 0])


def test_the_reference_point_by_every_route():
    q = Quaternion.from_axis_angle(DIAGONAL, 45, degrees=True)
    turned = [1.701141509277, 1.183503419072, 3.115355071650]
    assert_twelve_decimals(q.rotate([1, 2, 3]), turned)
    assert_twelve_decimals((q @ Quaternion([7, 1, 2, 3]) @ q.conjugate()).wxyz, [7, *turned])
    assert_twelve_decimals(q.to_matrix() @ [1, 2, 3, 1], [*turned, 1])
    assert_twelve_decimals(axis_angle_matrix(DIAGONAL, 45, degrees=True) @ [1, 2, 3, 1], [*turned, 1])


def test_the_reference_sequence():
    x, y, z = (Quaternion.from_axis_angle(axis, 45, degrees=True) for axis in np.eye(3))
    for q in (x @ y @ z, compose("z 45, y 45, x 45"), compose("x 45, y 45, z 45", axes="moving")):
        assert_twelve_decimals(q.wxyz, [0.732537816329, 0.461939766256, 0.191341716183, 0.461939766256])


@given(quarter_turns, st.booleans(), st.randoms(use_true_random=False))
def test_quarter_turns_are_exact_however_they_are_grouped(turns, degrees, random):
    quarter = 90 if degrees else math.pi / 2
    factors = [Quaternion.from_axis_angle(unit_axis(a), n * quarter, degrees=degrees) for a, n in turns]
    while len(factors) > 1:
        index = random.randrange(len(factors) - 1)
        factors[index : index + 2] = [factors[index + 1] @ factors[index]]
    (q,), expected = factors, whole_matrix(turns)
    assert_array_equal(q.to_matrix(3), expected)
    assert_array_equal(q.normalized().to_matrix(3), expected)
    assert_array_equal(q.inverse().to_matrix(3), expected.T)
    assert_array_equal(q.rotate([0.1, 1e-9, 7e8]), expected @ [0.1, 1e-9, 7e8])


@given(quarter_turns)
def test_quarter_turns_are_exact_as_steps(turns):
    text = ", ".join(f"{letter} {90 * quarters}" for letter, quarters in turns)
    assert_array_equal(compose(text).to_matrix(3), whole_matrix(turns))
    assert_array_equal(compose(text, axes="moving").to_matrix(3), whole_matrix(turns[::-1]))


def test_a_long_chain_of_quarter_turns_is_exact():
    turns = [("xyz"[index], 1) for index in np.random.default_rng(1).integers(3, size=10_000)]
    quarters, q = {letter: compose(f"{letter} 90") for letter in "xyz"}, Quaternion([1, 0, 0, 0])
    for letter, _ in turns:
        q = quarters[letter] @ q
    assert_array_equal(q.to_matrix(3), whole_matrix(turns))


@pytest.mark.parametrize("intrinsic", [False, True])
@pytest.mark.parametrize("order", ORDERS)
def test_quarter_turns_stay_exact_through_euler_angles(order, intrinsic):
    angles = list(itertools.product([-90, 0, 90, 180], repeat=3))
    q = Quaternion.from_euler(angles, order, intrinsic=intrinsic, degrees=True)
    assert set(q.to_matrix().flat) == {-1, 0, 1}
    back = q.to_euler(order, intrinsic=intrinsic, degrees=True)
    assert set(back.flat) == {-90, 0, 90, 180}
    again = Quaternion.from_euler(back, order, intrinsic=intrinsic, degrees=True)
    assert_array_equal(again.to_matrix(), q.to_matrix())


@pytest.mark.parametrize("scale", [1, 3, (0.1, 7, 2000)])
def test_quarter_turns_stay_exact_through_a_scaled_matrix(scale):
    cube = np.array([whole_matrix(zip("xyz", n, strict=True)) for n in itertools.product(range(4), repeat=3)])
    assert_array_equal(Quaternion.from_matrix(cube * scale).to_matrix(3), cube)


@pytest.mark.parametrize("quarters", [-1, 1, 2, 3, 4, 4 * 10**12 + 1])
@pytest.mark.parametrize("letter", "xyz")
def test_rodrigues_is_exact_at_quarter_turns(letter, quarters):
    matrix = axis_angle_matrix(0.3 * unit_axis(letter), 90 * quarters, degrees=True)
    assert_array_equal(matrix[:3, :3], whole_matrix([(letter, quarters)]))


def test_turns_between_axes_are_exact():
    axes = np.concatenate([np.eye(3), -np.eye(3)])
    q = Quaternion.between(0.3 * axes[:, None], 7 * axes)
    assert_array_equal(q.rotate(axes[:, None]), np.broadcast_to(axes, (6, 6, 3)))


@pytest.mark.parametrize("steps", ["(1,1,1) 120", "(-2,2,2) 240", "(1,1,0) 180", "(0,-3,3) 180"])
def test_the_other_turns_of_a_cube_are_exact(steps):
    assert set(compose(steps).to_matrix().flat) <= {-1, 0, 1}


def test_the_cross_product_cancels_for_turns_about_one_axis():
    q = Quaternion(np.random.default_rng(4).normal(size=(100, 4)))
    assert_array_equal((q @ q).wxyz[:, 1:], 2 * q.wxyz[:, :1] * q.wxyz[:, 1:])


def test_a_whole_turn_keeps_its_sign():
    assert_array_equal(compose("z 360").wxyz, [-1, 0, 0, 0])
    assert_array_equal(compose("z 720").wxyz, [1, 0, 0, 0])


def test_no_result_holds_a_negative_zero():
    angles = list(itertools.product([-180, -90, 0, 270], repeat=3))
    q = Quaternion.from_euler(angles, degrees=True)
    quaternions = (q, q @ q, q.conjugate(), q.inverse(), q.slerp(q, 0.5), compose("x -180"))
    arrays = (q.to_matrix(), q.to_euler(), q.to_axis_angle()[0], q.rotate([0, -1, 0]))
    for array in (*arrays, *(each.wxyz for each in quaternions)):
        assert not np.signbit(array[array == 0]).any()


@given(st.floats(allow_nan=False, allow_infinity=False) | st.integers(-100, 100).map(lambda n: 15.0 * n))
def test_sines_and_cosines_of_degrees_keep_their_digits(degrees):
    with mpmath.workdps(400):
        half_turns = mpmath.mpf(degrees) / 180
        expected = float(mpmath.sinpi(half_turns)), float(mpmath.cospi(half_turns))
    assert_allclose(sin_cos(np.float64(degrees), True), expected, rtol=4.5e-16, atol=1e-320)


@pytest.mark.parametrize("angle", [1e-200, 1e-30, 1e-8, math.pi - 1e-9, math.pi])
def test_tiny_angles_and_half_turns_keep_their_digits(angle):
    axis = np.array([2, 3, 6]) / 7
    q = Quaternion.from_axis_angle(axis, angle)
    for route in (q, Quaternion.from_matrix(axis_angle_matrix(axis, angle))):
        assert_allclose(route.to_axis_angle()[0], axis, rtol=1e-15)
        assert_allclose(route.to_axis_angle()[1], angle, rtol=1e-15)
    assert_allclose(Quaternion([1, 0, 0, 0]).angle_to(q), angle, rtol=1e-15)
    assert_allclose(Quaternion([1, 0, 0, 0]).slerp(q, 0.25).to_axis_angle()[1], angle / 4, rtol=1e-15)


def test_tiny_euler_angles_keep_their_digits():
    angles = np.array([1e-200, -2e-200, 3e-200])
    assert_allclose(Quaternion.from_euler(angles).to_euler(), angles, rtol=1e-15)


@pytest.mark.parametrize("gap", [1e-3, 1e-8, 1e-13, 1e-16, 0])
def test_nearly_opposite_vectors(gap):
    a, nudge = np.random.default_rng(2).normal(size=(2, 500, 3))
    b = -a + gap * nudge
    q = Quaternion.between(a, b)
    a, b = (vector / np.linalg.norm(vector, axis=-1, keepdims=True) for vector in (a, b))
    assert_allclose(q.rotate(a), b, rtol=0, atol=1e-15)
    assert_allclose((q.to_axis_angle()[0] * a).sum(axis=-1), 0, atol=1e-15)


def test_float32_input_is_worked_in_float64():
    narrow = np.random.default_rng(3).normal(size=(50, 4)).astype(np.float32)
    wide = narrow.astype(np.float64)
    assert_array_equal(Quaternion(narrow).to_matrix(), Quaternion(wide).to_matrix())
    assert_array_equal(Quaternion.from_euler(narrow[:, :3]).wxyz, Quaternion.from_euler(wide[:, :3]).wxyz)
    matrices = Quaternion(wide).to_matrix().astype(np.float32)
    for matrix in (matrices, matrices[0]):
        assert_array_equal(Quaternion.from_matrix(matrix).wxyz, Quaternion.from_matrix(matrix.tolist()).wxyz)


def test_typed_degrees_recovers_what_was_typed():
    typed = np.concatenate([np.arange(-72_000, 72_001) / 100, [1e-5, 22.125, 36_000]])
    assert_array_equal(typed_degrees(np.radians(typed).astype(np.float32)), typed)
    assert np.isnan(typed_degrees(math.nan))


@given(st.floats(-1e6, 1e6, width=32).filter(lambda radians: abs(radians) > 1e-30))
def test_typed_degrees_is_stored_as_the_same_float32(radians):
    assert np.float32(np.radians(typed_degrees(radians))) == np.float32(radians)
