"""The mean of rotations, and fitting a rotation or a rigid transform."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from rotations import CUBE, CUBE_MATRICES, assert_close, assert_exactly, assert_same, normal, pair
from scipy.spatial.transform import Rotation

from exact_rotate import ExactRotateError, Quaternion, RigidTransform, compose

POINTS, WEIGHTS = normal(1, 20, 3), np.abs(normal(2, 20))
LINE = np.outer(range(5), (0.1, 0.2, 0.7))


@pytest.mark.parametrize("count", [1, 2, 7, 20_000])
def test_the_mean(count):
    # Many rotations that are spread evenly have no mean, so these gather about one.
    xyzw = normal(3, count, 4) * (1, 0.3, 0.3, 0.3) @ np.linalg.qr(normal(5, 4, 4))[0]
    q, r, weights = Quaternion.from_xyzw(xyzw), Rotation.from_quat(xyzw), np.abs(normal(4, count))
    tolerance = 5e-14 if count > 7 else 1e-14  # The rounding of a long sum.
    assert_same(q.mean(), r.mean(), tolerance)
    for scale in (1, 1e307, 1e-300):
        assert_same(q.mean(weights * scale), r.mean(weights), tolerance)


def test_the_mean_ignores_signs_norms_and_what_has_no_weight():
    q, _ = pair(5, 4)
    assert_close(Quaternion(q.wxyz * [[-1], [1e200], [-1e-200], [1]]).mean().wxyz, q.mean().wxyz)
    assert_close(q.mean([1, 0, 1, 0]).wxyz, q[::2].mean().wxyz)
    about_z = Quaternion.from_rotvec(np.outer([10, 50, 90], (0, 0, 1)), degrees=True)
    assert about_z.mean([0.1] * 3).to_rotvec()[:2].tolist() == [0, 0]
    assert q[0].mean().isclose(q[0], 2e-15)


def test_the_mean_is_over_the_first_axis():
    q, weights = Quaternion(normal(6, 5, 3, 4)), np.abs(normal(7, 5, 3))
    assert_close(q.mean(weights).wxyz, [q[:, i].mean(weights[:, i]).wxyz for i in range(3)])
    assert_close(q.mean(weights[:, 0]).wxyz, [q[:, i].mean(weights[:, 0]).wxyz for i in range(3)])
    assert q[:, :0].mean().wxyz.shape == (0, 4)


def test_a_mean_of_quarter_turns_is_exact():
    assert_exactly(Quaternion([CUBE.wxyz, -CUBE.wxyz, 3 * CUBE.wxyz]).mean([0.1, 0.2, 0.7]), CUBE_MATRICES)
    either_side = Quaternion.from_rotvec([[(1, 2, 3)], [(-1, -2, -3)]], degrees=True)
    assert_exactly((CUBE @ either_side).mean(), CUBE_MATRICES)


@pytest.mark.parametrize("seed", range(10, 30))
def test_fits_of_unrelated_points(seed):
    """Half of these would be fitted best by a mirror."""
    others = normal(seed, 20, 3)
    theirs, _ = Rotation.align_vectors(others, POINTS, WEIGHTS)
    assert_same(Quaternion.fit(POINTS, others, WEIGHTS), theirs, 1e-13)
    assert_same(Quaternion.fit(POINTS * 1e300, others * 1e-300, WEIGHTS * 1e300), theirs, 1e-13)
    start, end = (np.average(points, axis=0, weights=WEIGHTS) for points in (POINTS, others))
    theirs, _ = Rotation.align_vectors(others - end, POINTS - start, WEIGHTS)
    found = RigidTransform.fit(POINTS, others, WEIGHTS)
    assert_same(found.rotation, theirs, 1e-13)
    assert_close(found.location, end - theirs.apply(start), 1e-13)


@pytest.mark.parametrize("count", [2, 3, 20])
def test_fits_of_quarter_turns_are_exact(count):
    points = POINTS[:count]
    assert_exactly(Quaternion.fit(points, CUBE[:, None].rotate(points), WEIGHTS[:count]), CUBE_MATRICES)
    points = (100 * normal(8, count + 1, 3)).round()
    moves = RigidTransform(CUBE, (1000, -7, 0.5))
    found = RigidTransform.fit(points, moves[:, None].apply(points), np.abs(normal(9, count + 1)))
    assert_array_equal(found.to_matrix(), moves.to_matrix())


def test_a_thin_bundle_keeps_its_digits():
    (q, _), points = pair(30), compose("x 20, z 50").rotate(POINTS * (1, 1e-5, 1e-5))
    assert Quaternion.fit(points, q[:, None].rotate(points)).isclose(q, 1e-10).all()


def test_a_point_with_no_weight_is_left_out():
    found = RigidTransform.fit([*POINTS, (1e300, 0, 0)], [*POINTS, (0, 1e300, 0)], [1] * 20 + [0])
    assert_array_equal(found.to_matrix(), np.eye(4))
    assert len(RigidTransform.fit(np.empty((0, 20, 3)), POINTS)) == 0


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: CUBE[:0].mean(), "empty batch"),
        (lambda: CUBE.mean(), "no one mean"),
        (lambda: Quaternion([[1, 0, 0, 0], [0, 1, 0, 0]]).mean(), "no one mean"),
        (lambda: Quaternion([[1, 0, 0, 0], [0, 0, 0, 0]]).mean(), "zero quaternion"),
        (lambda: CUBE[:2].mean([1, -1]), "must not be negative"),
        (lambda: CUBE[:2].mean([0, 0]), "all zero"),
        (lambda: CUBE[:2].mean([1, 2, 3]), r"must have shape \(2,\), not \(3,\)"),
        (lambda: Quaternion.fit(LINE, LINE), "not in line"),
        (lambda: Quaternion.fit(LINE[1:2], LINE[1:2]), "use between"),
        (lambda: Quaternion.fit(POINTS, 0 * POINTS), "equally well"),
        (lambda: Quaternion.fit(np.eye(3), -np.eye(3)), "equally well"),
        (lambda: Quaternion.fit((1, 0, 0), (0, 1, 0)), r"shape \(\.\.\., n, 3\)"),
        (lambda: Quaternion.fit(POINTS, LINE), "the same n"),
        (lambda: Quaternion.fit(LINE[:0], LINE[:0]), "no vectors"),
        (lambda: Quaternion.fit(POINTS, POINTS, -WEIGHTS), "must not be negative"),
        (lambda: Quaternion.fit(POINTS, POINTS, [1, 2]), "the weights must have shape"),
        (lambda: RigidTransform.fit(LINE + 5, POINTS[:5]), "three points that are not in line"),
        (lambda: RigidTransform.fit(np.float32(LINE), np.float32(LINE + 1)), "not in line"),
        (lambda: RigidTransform.fit(POINTS, POINTS, [1, 1] + [0] * 18), "not in line"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ExactRotateError, match=cause):
        call()
