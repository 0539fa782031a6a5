"""Rotation vectors, powers, keys, swing and twist, and looking at something."""

import math

import bpy  # noqa: F401 - the wheel provides mathutils only after this
import mathutils
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rotations import CUBE, CUBE_MATRICES, assert_close, assert_exactly, assert_same, normal, pair
from scipy.spatial.transform import Rotation, Slerp

from exact_rotate import ExactRotateError, Quaternion, compose

ONE, ZERO = Quaternion.identity(), Quaternion([0, 0, 0, 0])


@pytest.mark.parametrize("degrees", [False, True])
def test_rotation_vectors(degrees):
    scale = 57 if degrees else 1
    vectors, (q, r) = 2 * scale * normal(1, 200, 3), pair(2)
    assert_same(Quaternion.from_rotvec(vectors, degrees=degrees), Rotation.from_rotvec(vectors, degrees))
    assert_close(q.to_rotvec(degrees=degrees), r.as_rotvec(degrees), 2e-15 * scale)


def test_round_and_extreme_rotation_vectors():
    for turns in range(-8, 9):
        expected = Rotation.from_rotvec(np.eye(3) * turns * math.pi / 2).as_matrix().round()
        assert_exactly(Quaternion.from_rotvec(np.eye(3) * turns * math.pi / 2), expected)
        assert_exactly(Quaternion.from_rotvec(np.eye(3) * turns * 90, degrees=True), expected)
    assert compose("y -90").to_rotvec(degrees=True).tolist() == [0, -90, 0]
    assert ONE.to_rotvec().tolist() == [0, 0, 0]
    assert_allclose(Quaternion.from_rotvec([3e-300, 0, 4e-300]).to_rotvec(), [3e-300, 0, 4e-300], rtol=1e-15)
    assert_close(Quaternion.from_rotvec([3e300, 0, 4e300]).norm(), 1)


@pytest.mark.parametrize("t", [-2.5, -1, 0, 0.375, 1, 2])  # SciPy rounds the exponent to float32.
def test_powers(t):
    q, r = pair(3)
    assert_same(q**t, r**t)
    assert_close((q**t).norm(), 1)


@pytest.mark.parametrize("scale", [1, -0.3, 1e-200, 7e200])
def test_powers_of_quarter_turns_are_exact(scale):
    for t in (*range(-5, 6), 10**9 + 1):
        assert_exactly(Quaternion(CUBE.wxyz * scale) ** t, np.linalg.matrix_power(CUBE_MATRICES, t % 12))
    assert_exactly(compose("x 180") ** 0.5, compose("x 90").to_matrix(3))


def test_a_power_keeps_a_tiny_angle():
    assert_allclose((Quaternion([1, 0, 1e-200, 0]) ** 3).wxyz, [1, 0, 3e-200, 0], rtol=1e-15)


def test_isclose():
    (q, r), (p, s) = pair(4), pair(5)
    assert_array_equal(q.isclose(p, 2), r.approx_equal(s, atol=2))
    assert q.isclose(Quaternion(-3 * q.wxyz)).all()
    assert ONE.isclose(Quaternion.from_rotvec([[0, 0, 9e-10], [0, 0, 11e-10]])).tolist() == [True, False]
    assert ONE.isclose(ONE, 0)


def test_keys():
    (q, r), times = pair(6), np.cumsum(np.abs(normal(7, 200)))
    at = np.random.default_rng(8).uniform(times[0], times[-1], 10_000)
    assert_same(q.interpolate(times, at), Slerp(times, r)(at))
    assert_array_equal(q.interpolate(times, times).wxyz, q.normalized().wxyz)
    assert_exactly(CUBE.interpolate(range(24), range(24)), CUBE_MATRICES)


@pytest.mark.parametrize("at", [0.5, [], [0, 2.5], [[3], [1]]])
def test_the_axes_of_at_replace_that_of_the_keys(at):
    keys = Quaternion(normal(9, 3, 2, 4))
    result = keys.interpolate([0, 1, 3], at)
    assert result.wxyz.shape == (*np.shape(at), 2, 4)
    assert_close(result[..., 1].wxyz, keys[:, 1].interpolate([0, 1, 3], at).wxyz)
    assert ONE.interpolate([4], 4).wxyz.tolist() == [1, 0, 0, 0]


def test_swing_and_twist():
    (q, _), axes = pair(10), normal(11, 200, 3)
    swing, twist = q.swing_twist(axes * 1e-200)
    assert_close((swing @ twist).wxyz, q.normalized().wxyz)
    assert_close(twist.rotate(axes), axes)
    assert_close((swing.wxyz[:, 1:] * axes).sum(axis=-1), 0)
    for each in q.normalized()[:40]:
        their_swing, angle = mathutils.Quaternion(each.wxyz).to_swing_twist("Y")
        swing, twist = each.swing_twist((0, 1, 0))
        assert swing.isclose(their_swing, 1e-5)
        assert twist.isclose(Quaternion.from_rotvec((0, angle, 0)), 1e-5)


def test_quarter_turns_split_into_quarter_turns():
    swing, twist = CUBE.swing_twist(3 * np.eye(3)[:, None])
    for part in (swing, twist):
        assert set(part.to_matrix(3).flat) == {-1, 0, 1}
    assert_exactly(swing @ twist, [CUBE_MATRICES] * 3)


@pytest.mark.parametrize("wxyz", [(0, 1, 0, 0), (0, 0.6, 0.8, 0), (6e-17, 1, 0, 1e-16)])
def test_a_half_swing_has_no_twist(wxyz):
    swing, twist = Quaternion(wxyz).swing_twist((0, 0, 1))
    assert twist.wxyz.tolist() == [1, 0, 0, 0]
    assert_close(swing.wxyz, wxyz)


def test_look_at():
    directions, ups = normal(12, 40, 3), normal(13, 40, 3)
    for direction, up in zip(directions, ups, strict=True):
        assert Quaternion.look_at(direction).isclose(
            mathutils.Vector(direction).to_track_quat("-Z", "Y"), 1e-5
        )
        theirs, _ = Rotation.align_vectors([direction, up], [(0, 0, -1), (0, 1, 0)], weights=[np.inf, 1])
        assert_same(Quaternion.look_at(direction * 1e300, up * 1e-300), theirs, 1e-13)
    forward, up = -CUBE_MATRICES[..., 2], CUBE_MATRICES[..., 1]
    assert_exactly(Quaternion.look_at(0.3 * forward, 7 * up + forward), CUBE_MATRICES)


def test_looking_along_up():
    assert Quaternion.look_at([(0, 0, -2), (6e-17, 0, -1)]).isclose(ONE, 1e-16).all()
    assert_exactly(Quaternion.look_at((0, 0, 1)), np.diag([1, -1, -1]))
    assert Quaternion.look_at((1, 0, 0), (1, 0, 0)).rotate((1, 0, 0)).tolist() == [0, 1, 0]
    units = normal(14, 200, 3)
    units /= np.linalg.norm(units, axis=-1, keepdims=True)
    for gap in (0, 1e-15, 1e-12):
        assert_close(Quaternion.look_at(units, 3 * units + gap).rotate((0, 0, -1)), units)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Quaternion.from_rotvec([1, 2]), "the rotation vector must have shape"),
        (lambda: Quaternion.from_rotvec([1.7e308] * 3), "beyond the range of float64"),
        (lambda: Quaternion.from_xyzw([1, 2, 3]), "must have shape"),
        (lambda: ONE**math.inf, "the exponent must be finite"),
        (lambda: ONE**ONE, "the exponent must be real numbers"),
        (lambda: ZERO**2, "zero quaternion"),
        (lambda: ONE.isclose(ONE, -1), "must not be negative"),
        (lambda: CUBE.isclose(ONE, [1, 2]), "cannot be broadcast"),
        (lambda: ONE.swing_twist((0, 0, 0)), "the axis is zero"),
        (lambda: ZERO.swing_twist((0, 0, 1)), "zero quaternion"),
        (lambda: Quaternion.look_at((0, 0, 0)), "the direction is zero"),
        (lambda: Quaternion.look_at((1, 0, 0), (0, 0, 0)), "up is zero"),
        (lambda: CUBE[:3].interpolate([0, 2, 1], 0), r"must increase, but times\[2\] is 1.0 after 2.0"),
        (lambda: CUBE[:3].interpolate([0, 0, 1], 0), "must increase"),
        (lambda: CUBE[:3].interpolate([0, 1], 0), r"must have shape \(3,\)"),
        (lambda: CUBE[:2].interpolate([0, 1], 1.5), "at 1.5: the times run from 0.0 to 1.0"),
        (lambda: CUBE[:2].interpolate([0, 1], [0, -1]), "at -1.0"),
        (lambda: CUBE[:2].interpolate([-1e308, 1e308], 0), "beyond the range of float64"),
        (lambda: CUBE[:0].interpolate([], []), "empty batch"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ExactRotateError, match=cause):
        call()
