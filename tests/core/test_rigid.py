"""Rigid transforms, against 4x4 matrices that SciPy and `mathutils` make."""

import pickle

import bpy  # noqa: F401 - the wheel provides mathutils only after this
import mathutils
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from rotations import CUBE, assert_close, normal, pair

from exact_rotate import ExactRotateError, Pose, Quaternion, RigidTransform, compose, read_pose, write_pose

ONE = Quaternion.identity()
FAR = RigidTransform(ONE, (1e308, 0, 0))


def transforms(seed):
    (q, r), locations = pair(seed), normal(seed + 100, 200, 3)
    matrices = np.tile(np.eye(4), (200, 1, 1))
    matrices[:, :3, :3], matrices[:, :3, 3] = r.as_matrix(), locations
    return RigidTransform(q, locations), matrices


def test_it_does_what_its_matrix_does():
    (a, m), (b, n), points = transforms(1), transforms(2), normal(3, 200, 3)
    assert_close(a.to_matrix(), m)
    assert_close((a @ b).to_matrix(), m @ n)
    assert_close((a[:5, None] @ b).to_matrix(), m[:5, None] @ n)
    assert_close(a.inverse().to_matrix(), np.linalg.inv(m))
    assert_close(a.apply(points), (m[:, :3, :3] @ points[..., None])[..., 0] + m[:, :3, 3])
    assert_close(RigidTransform.from_matrix(m @ np.diag([2, 3, 0.5, 1])).to_matrix(), m)
    assert_close(a.rotation.norm(), 1)


def test_a_matrix_from_blender():
    matrix = mathutils.Matrix.LocRotScale((1, 2, 3), mathutils.Euler((0.3, 2, -1)), (2, 3, 4))
    (location, rotation, _), found = matrix.decompose(), RigidTransform.from_matrix(matrix)
    assert found.location.tolist() == list(location)
    assert found.rotation.isclose(rotation, 1e-6)


def test_quarter_turns_are_exact():
    moves = RigidTransform(CUBE, (10 * normal(4, 24, 3)).round())
    matrices = moves.to_matrix()
    assert_array_equal(matrices, matrices.round())
    assert_array_equal((moves[:, None] @ moves).to_matrix(), matrices[:, None] @ matrices)
    assert_array_equal((moves.inverse() @ moves).to_matrix(), [np.eye(4)] * 24)
    assert_array_equal(RigidTransform.from_matrix(matrices).to_matrix(), matrices)


def test_it_is_an_immutable_value():
    source = np.ones((2, 3))
    moves = RigidTransform((2, 0, 0, 0), source)
    source[:] = 5
    assert len(moves.rotation) == 2
    assert pickle.loads(pickle.dumps(moves)).location.tolist() == [[1, 1, 1]] * 2
    assert repr(moves[0]) == "RigidTransform(Quaternion([1., 0., 0., 0.]), [1., 1., 1.])"
    with pytest.raises(ValueError, match="read-only"):
        moves.location[0] = 3
    with pytest.raises(TypeError):
        moves @ ONE


def test_poses_convert_both_ways():
    move = RigidTransform(compose("x 90"), (1, 2, 3))
    pose = read_pose(write_pose(move, "ros"), "ros")
    assert isinstance(pose, Pose)
    assert_array_equal(pose.transform.to_matrix(), move.to_matrix())
    assert Pose(ONE).transform.location.tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: RigidTransform((0, 0, 0, 0), (1, 2, 3)), "zero quaternion"),
        (lambda: RigidTransform((1, 2, 3), ONE), "the rotation must have shape"),
        (lambda: RigidTransform(ONE, (1, np.nan, 3)), "the location must be finite"),
        (lambda: RigidTransform(CUBE, np.eye(3)), "cannot be broadcast"),
        (lambda: RigidTransform.from_matrix(np.eye(3)), r"must have shape \(\.\.\., 4, 4\)"),
        (lambda: RigidTransform.from_matrix(2 * np.eye(4)), "last row"),
        (lambda: RigidTransform.from_matrix(np.diag([1, -1, 1, 1])), "reflection"),
        (lambda: RigidTransform.from_matrix(FAR.to_matrix().T), "transposed"),
        (lambda: FAR @ FAR, "beyond the range of float64"),
        (lambda: FAR.apply((1, 2)), "points must have shape"),
        (lambda: write_pose(RigidTransform(CUBE, (1, 2, 3)), "ros"), "is a batch"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ExactRotateError, match=cause):
        call()
