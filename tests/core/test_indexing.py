"""A batch as a sequence, and what a `Quaternion` did before it was one."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from rotations import normal

from exact_rotate import ExactRotateError, Quaternion, RigidTransform

GRID = Quaternion(normal(1, 3, 4, 4))
POSES = RigidTransform(GRID, normal(2, 4, 3))
MASK = normal(3, 3, 4) > 0
s_ = np.s_


@pytest.mark.parametrize(
    "index",
    [
        *(0, -1, np.int64(2), (1, 3), s_[1:], s_[::-1, 2], s_[5:], s_[:, 1:3], (), [2, 0, 2], []),
        *(..., s_[..., 0], s_[0, ...], None, s_[:, None], s_[..., None], MASK, MASK[:, 0], s_[:, MASK[0]]),
        *(([0, 1], [3, 2]), np.array([[0], [2]]), s_[[0, 1], None, [1, 1]], s_[[0, 1], ..., [1, 1]]),
    ],
    ids=str,
)
def test_an_index_reaches_the_batch_axes_only(index):
    chosen = np.arange(12).reshape(3, 4)[index]
    assert_array_equal(GRID[index].wxyz, GRID.wxyz.reshape(12, 4)[chosen], strict=True)
    assert_array_equal(POSES[index].to_matrix(), POSES.to_matrix().reshape(12, 4, 4)[chosen], strict=True)


@pytest.mark.parametrize("batch", [GRID, POSES])
def test_a_batch_is_a_sequence(batch):
    assert len(batch) == 3
    assert [len(row) for row in batch] == [len(row) for row in reversed(batch)] == [4, 4, 4]
    assert list(batch[:0]) == []
    with pytest.raises(IndexError, match=r"shape \(3, 4\).*2-dimensional, but 3 were indexed"):
        batch[0, 0, 0]
    with pytest.raises(IndexError, match="out of bounds"):
        batch[3]
    for call in (len, iter, lambda one: one[0]):
        with pytest.raises(TypeError, match="is not a batch"):
            call(batch[0, 0])


@pytest.mark.parametrize("q", [GRID, GRID[0, 0], GRID[:0]])
def test_it_is_still_one_object(q):
    assert q
    assert {q: 1}[q] == 1
    assert q != Quaternion(q)
    assert np.asarray(q).shape == ()
    assert np.asarray(q).item() is q
    assert np.array([q, GRID[0]]).tolist()[0] is q
    for twin in (Quaternion(q), copy.deepcopy(q), pickle.loads(pickle.dumps(q))):
        assert_array_equal(twin.wxyz, q.wxyz)
    with pytest.raises(TypeError):
        np.asarray(q, dtype=float)
    with pytest.raises(ExactRotateError, match="t must be real numbers"):
        q.slerp(q, q)


def test_concatenate():
    row = GRID[0]
    assert_array_equal(Quaternion.concatenate([row[0], row[:0], row[1:3], row.wxyz[3]]).wxyz, row.wxyz)
    assert_array_equal(Quaternion.concatenate(each for each in row).wxyz, row.wxyz)
    assert_array_equal(Quaternion.concatenate([GRID[:1], GRID[1:]]).wxyz, GRID.wxyz)
    assert_array_equal(Quaternion.concatenate(GRID).wxyz, GRID.wxyz)
    assert len(Quaternion.concatenate([])) == 0
    with pytest.raises(ExactRotateError, match=r"\(3, 4\) and \(4,\) cannot be concatenated"):
        Quaternion.concatenate([GRID, row])
    with pytest.raises(ExactRotateError, match="must be a sequence"):
        Quaternion.concatenate(None)


def test_scalar_last():
    source = np.array([1.0, 2, 3, 4])
    q = Quaternion.from_xyzw(source)
    source[:] = 0
    assert (q.wxyz.tolist(), q.xyzw.tolist()) == ([4, 1, 2, 3], [1, 2, 3, 4])
    assert Quaternion.identity().xyzw.tolist() == [0, 0, 0, 1]
