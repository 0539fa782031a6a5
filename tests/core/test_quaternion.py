"""The class itself: what it refuses, and the laws that hold for any input."""

import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from exact_rotate import ExactRotateError, Quaternion, axis_angle_matrix
from exact_rotate.core.euler import ORDERS

ONE, ZERO = Quaternion([1, 0, 0, 0]), Quaternion([0, 0, 0, 0])
numbers = st.floats(-10, 10) | st.floats(allow_nan=False, allow_infinity=False)
vectors = st.tuples(numbers, numbers, numbers).filter(any)
rotations = st.tuples(numbers, numbers, numbers, numbers).filter(any).map(Quaternion)


def assert_same(a, b):
    assert_allclose(a.to_matrix(), b.to_matrix(), rtol=0, atol=4e-15)


def direction(vector):
    vector = np.divide(vector, np.abs(vector).max())
    return vector / np.linalg.norm(vector)


@given(rotations)
def test_any_quaternion_gives_a_rotation_matrix(q):
    matrix = q.to_matrix(3)
    assert_allclose(matrix @ matrix.T, np.eye(3), rtol=0, atol=2e-15)
    assert_allclose(np.linalg.det(matrix), 1, rtol=2e-15)


@given(rotations, st.sampled_from(ORDERS), st.booleans(), st.booleans())
def test_round_trips(q, order, intrinsic, degrees):
    angles = q.to_euler(order, intrinsic=intrinsic, degrees=degrees)
    assert np.abs(angles).max() <= (180 if degrees else math.pi)
    assert_same(Quaternion.from_euler(angles, order, intrinsic=intrinsic, degrees=degrees), q)
    assert_same(Quaternion.from_axis_angle(*q.to_axis_angle(degrees=degrees), degrees=degrees), q)
    assert_same(Quaternion.from_matrix(q.to_matrix()), q)


@given(rotations, rotations)
def test_the_product_is_that_of_the_matrices(a, b):
    product = a.normalized() @ b.normalized()
    assert_allclose(product.to_matrix(), a.to_matrix() @ b.to_matrix(), rtol=0, atol=2e-15)


@given(vectors, st.floats(-1e9, 1e9))
def test_rodrigues_agrees_with_the_quaternion(axis, degrees):
    expected = Quaternion.from_axis_angle(axis, degrees, degrees=True).to_matrix()
    assert_allclose(axis_angle_matrix(axis, degrees, degrees=True), expected, rtol=0, atol=2e-15)


@given(vectors, vectors)
def test_between_arrives(a, b):
    assert_allclose(Quaternion.between(a, b).rotate(direction(a)), direction(b), rtol=0, atol=2e-15)


@pytest.mark.parametrize("gap", [1e-100, 1e-160, 1e-200, 1e-310, 5e-324])
def test_between_vectors_that_are_opposite_but_for_a_trace(gap):
    q = Quaternion.between([1, 0, 0], [-1, gap, 0])
    assert_allclose(q.rotate([1, 0, 0]), [-1, 0, 0], rtol=0, atol=1e-15)


@given(rotations, rotations, st.floats(0, 1))
def test_slerp_is_steady(a, b, t):
    middle, whole = a.slerp(b, t), a.angle_to(b)
    assert_allclose(
        [a.angle_to(middle), middle.angle_to(b)], [t * whole, (1 - t) * whole], atol=4e-15, rtol=0
    )
    assert_allclose(middle.norm(), 1, rtol=1e-15)


@pytest.mark.parametrize("scale", [1e-300, 1e-160, 1e-31, 1e-29, 3, 1e29, 1e31, 1e160, 1e300])
def test_extreme_norms(scale):
    plain, q = Quaternion([1, -2, 2, 4]), Quaternion(np.array([1, -2, 2, 4]) * scale)
    assert_same(q, plain)
    assert_allclose(q.norm(), 5 * scale, rtol=1e-15)
    assert_allclose(q.inverse().wxyz, np.array([1, 2, -2, -4]) / 25 / scale, rtol=1e-15)
    assert_allclose(q.to_euler(), plain.to_euler(), rtol=1e-15)
    assert q.angle_to(plain) < 1e-15


def test_the_axis_has_unit_length_even_for_the_smallest_turn():
    axis, _ = Quaternion([1, 5e-324, 5e-324, 0]).to_axis_angle()
    assert_allclose(axis, [math.sqrt(0.5), math.sqrt(0.5), 0], rtol=1e-15)


def test_hamiltons_rules():
    i, j, k = (Quaternion(row) for row in np.eye(4)[1:])
    assert_array_equal((i @ j).wxyz, k.wxyz)
    assert_array_equal((i @ j @ k).wxyz, [-1, 0, 0, 0])
    assert_array_equal((ZERO @ i).wxyz, ZERO.wxyz)


def test_no_turn_has_the_axis_x():
    for q in (ONE, Quaternion([-2, 0, 0, 0])):
        axis, angle = q.to_axis_angle()
        assert (list(axis), angle) == ([1, 0, 0], 0)


def test_single_results_are_floats():
    assert all(isinstance(value, float) for value in (ONE.norm(), ONE.angle_to(ONE), ONE.to_axis_angle()[1]))


@pytest.mark.parametrize("shape", [(4,), (1, 4), (2, 3, 4)])
def test_it_is_immutable(shape):
    source = np.ones(shape)
    q = Quaternion(source)
    source[...] = 2
    assert (q.wxyz == 1).all()
    with pytest.raises(ValueError, match="read-only"):
        q.wxyz[...] = 3


def test_it_can_be_copied_pickled_and_printed():
    q = Quaternion([Fraction(1, 2), Decimal("0.1"), 2**70, 0])
    for copy in (q, Quaternion(q), pickle.loads(pickle.dumps(q))):
        assert copy.wxyz.tolist() == [0.5, 0.1, 2.0**70, 0]
    assert repr(Quaternion([0.5, -0.5, 0.5, 0.5])) == "Quaternion([ 0.5, -0.5,  0.5,  0.5])"


def test_it_does_not_multiply_with_arrays():
    with pytest.raises(TypeError):
        np.eye(4) @ ONE
    with pytest.raises(TypeError):
        ONE @ [1, 2, 3]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Quaternion([1, 2, 3]), r"must have shape \(\.\.\., 4\), not \(3,\)"),
        (lambda: Quaternion(1), r"must have shape \(\.\.\., 4\)"),
        (lambda: Quaternion(None), "real numbers.*not None"),
        (lambda: Quaternion([1, None, 0, 0]), "real numbers"),
        (lambda: Quaternion(["1", "0", "0", "0"]), "real numbers"),
        (lambda: Quaternion([Fraction(1), "0", 0, 0]), "real numbers"),
        (lambda: Quaternion([1j, 0, 0, 0]), "real numbers"),
        (lambda: Quaternion([10**400, 0, 0, 0]), "real numbers"),
        (lambda: Quaternion([[1, 0, 0, 0], [1, 0]]), "regular array"),
        (lambda: Quaternion([1, math.nan, 0, 0]), "a quaternion must be finite"),
        (lambda: Quaternion.from_axis_angle([[1, 0, 0], [0, 0, 0]], 1), "the axis is zero"),
        (lambda: Quaternion.from_axis_angle("x", 1), "the axis must be real numbers"),
        (lambda: Quaternion.from_axis_angle([1, 0, 0], math.inf), "the angle must be finite"),
        (lambda: axis_angle_matrix([0, 0, 0], 1), "the axis is zero"),
        (lambda: Quaternion.from_euler([1, 2]), "Euler angles must have shape"),
        (lambda: Quaternion.from_euler([1, 2, 3], "XXY"), "'XXY' is not an Euler order; use one of XYZ"),
        (lambda: Quaternion(np.empty((0, 4))).to_euler(None), "None is not an Euler order"),
        (lambda: Quaternion.from_matrix(np.eye(3, 4)), r"must have shape .* not \(3, 4\)"),
        (lambda: Quaternion.from_matrix(np.diag([1, 1, -1])), "reflection"),
        (lambda: Quaternion.from_matrix(np.diag([2, -3, 4, 1])), "reflection"),
        (lambda: Quaternion.from_matrix(np.zeros((3, 3))), "singular"),
        (lambda: Quaternion.from_matrix(np.arange(9).reshape(3, 3) / 7), "singular"),
        (lambda: Quaternion.from_matrix(np.eye(4) + np.eye(4, k=-3)), "is it transposed"),
        (lambda: Quaternion.from_matrix(np.full((3, 3), math.nan)), "the matrix must be finite"),
        (lambda: Quaternion.between([0, 0, 0], [1, 0, 0]), "the first vector is zero"),
        (lambda: Quaternion.between([1, 0, 0], [0, 0, 0]), "the second vector is zero"),
        (lambda: ONE.rotate([1, 2, 3, 1]), "points must have shape"),
        (lambda: ONE.slerp(ONE, math.nan), "t must be finite"),
        (lambda: ONE.to_matrix(2), "size must be 3 or 4"),
        (lambda: Quaternion([1e200] * 4) @ Quaternion([1e200] * 4), "beyond the range of float64"),
        (lambda: Quaternion([1e-320, 0, 0, 0]).inverse(), "beyond the range of float64"),
        (lambda: Quaternion([2, 0, 0, 1]).rotate([1.7e308] * 3), "beyond the range of float64"),
        (lambda: ZERO.rotate([1, 2, 3]), "zero quaternion"),
        (lambda: ONE.slerp(ZERO, 0.5), "zero quaternion"),
        (lambda: ONE.angle_to(ZERO), "zero quaternion"),
        *((call, "zero quaternion") for call in (ZERO.inverse, ZERO.normalized, ZERO.to_matrix)),
        *((call, "zero quaternion") for call in (ZERO.to_euler, ZERO.to_axis_angle)),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ExactRotateError, match=cause):
        call()


def test_an_array_is_no_matrix_size():
    with pytest.raises(ExactRotateError, match="size must be 3 or 4"):
        Quaternion((1, 0, 0, 0)).to_matrix(np.array([3, 4]))
