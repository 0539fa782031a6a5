"""Steps and their paths, against SciPy composing one turn at a time."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from exact_rotate import ExactRotateError
from exact_rotate.core import matrix
from exact_rotate.core.steps import AXES, Path, Step, Steps

FRAMES = Rotation.from_quat(np.random.default_rng(1).normal(size=(5, 4)))
both_axes = pytest.mark.parametrize("moving", [False, True])


def random_steps(count, moving=False):
    rows = np.random.default_rng(count).normal(size=(count, 4))
    return Steps(tuple(Step(tuple(row[:3]), 200 * row[3]) for row in rows), moving)


def one_by_one(steps):
    total = Rotation.identity()
    for step in steps.items:
        turn = Rotation.from_rotvec(np.divide(step.axis, math.hypot(*step.axis)) * step.degrees, degrees=True)
        total = total * turn if steps.moving else turn * total
    return total


def assert_same(wxyz, expected):
    assert_allclose(matrix.from_quaternion(wxyz), expected.as_matrix(), rtol=0, atol=2e-14)


@both_axes
@pytest.mark.parametrize("count", [*range(11), 17, 18, 33])
def test_steps_compose_in_order(count, moving):
    steps = random_steps(count, moving)
    expected = one_by_one(steps)
    assert_same(steps.quaternion().wxyz, expected)
    assert_same(steps.inverse().quaternion().wxyz, expected.inv())
    assert_same(steps.path(FRAMES.as_matrix()).quaternion(), FRAMES * expected * FRAMES.inv())


def test_many_steps_about_moving_axes_stay_accurate():
    steps = random_steps(3000, moving=True)
    actual = steps.quaternion().to_matrix(3)
    assert_allclose(actual, one_by_one(steps).as_matrix(), rtol=0, atol=3000 * 1e-16)


@both_axes
def test_a_part_of_the_way(moving):
    steps = random_steps(3, moving)
    first, second, _ = steps.items
    halfway = Steps((first, Step(second.axis, second.degrees / 2)), moving)
    expected = Rotation.concatenate([Rotation.identity(), one_by_one(halfway), one_by_one(steps)])
    assert_same(steps.path().until([0, 1.5, 3]).quaternion(), expected)


def test_paths_are_picked_joined_and_seen_from_frames():
    a, b = random_steps(2), random_steps(3)
    assert_same(a.path().then(b.path()).quaternion(), one_by_one(b) * one_by_one(a))
    seen, expected = (
        a.path().seen_from(FRAMES.as_quat(scalar_first=True)),
        FRAMES.inv() * one_by_one(a) * FRAMES,
    )
    assert_same(seen.quaternion(), expected)
    assert_same(seen[[3, 1]].quaternion(), expected[[3, 1]])
    assert_same(seen.then(b.path()).quaternion(), one_by_one(b) * expected)
    assert_same(Path.shortest(seen.quaternion()).quaternion(), expected)


def test_the_shortest_step_forgets_whole_turns():
    assert Steps.of(Steps((Step(AXES["z"], 630),)).quaternion()) == Steps((Step((0, 0, -1), 90),))


@pytest.mark.parametrize("size", [5e-324, 1e-200, 3, 1e308])
def test_an_axis_of_any_length(size):
    assert_array_equal(Steps((Step((0, size, 0), 180),)).quaternion().wxyz, [0, 0, 1, 0])


@pytest.mark.parametrize(
    ("axis", "degrees", "cause"),
    [
        ((0, 0, 0), 1, "axis is zero"),
        ((1, math.nan, 0), 1, "axis must be finite"),
        ((1, 0, 0), math.inf, "angle"),
    ],
)
def test_a_bad_step_is_refused(axis, degrees, cause):
    with pytest.raises(ExactRotateError, match=cause):
        Step(axis, degrees)
