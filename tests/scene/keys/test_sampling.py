"""Curves sampled in bulk, against Blender's evaluation of each time."""

from types import SimpleNamespace

import numpy as np
import pytest
from stage import add, curves, key

from exact_rotate.scene.keys.keyframes import CurveSampler, Keys

HANDLES = ("AUTO_CLAMPED", "AUTO", "VECTOR", "FREE")


def keyed_curve(frames, values, interpolation=None):
    obj = add("Keyed")
    key(obj, "location", dict(zip(frames, values, strict=True)), 0, interpolation)
    return curves(obj)["location", 0]


def assert_agrees(curve, times, evaluated_by=None):
    actual = CurveSampler(evaluated_by or curve, Keys.read(curve))(times)
    np.testing.assert_allclose(actual, [curve.evaluate(time) for time in times], rtol=0, atol=2e-5)


@pytest.mark.parametrize("modifier", [None, "CYCLES", "NOISE"])
@pytest.mark.parametrize("seed", range(4))
def test_any_curve(seed, modifier):
    rng = np.random.default_rng(seed)
    frames = np.cumsum(rng.uniform(0.5, 3, 60)) - 40
    curve = keyed_curve(frames, rng.uniform(-1, 1, 60))
    curve.extrapolation = ("CONSTANT", "LINEAR")[seed % 2]
    curve.auto_smoothing = ("NONE", "CONT_ACCEL")[seed // 2]
    for point in curve.keyframe_points:
        point.interpolation = rng.choice(["BEZIER"] * 5 + ["LINEAR", "CONSTANT", "SINE", "BOUNCE"])
        point.handle_left_type = point.handle_right_type = rng.choice(HANDLES)
        if point.handle_left_type == "FREE":
            point.handle_left = np.array(point.co) - rng.uniform((0, -1), (1, 1))
            point.handle_right = np.array(point.co) + rng.uniform((0, -1), (1, 1))
    if modifier:
        curve.modifiers.new(modifier)
    curve.update()
    near_keys = (frames[:, None] + [-5e-4, -5e-5, 0, 5e-5, 5e-4]).ravel()
    assert_agrees(curve, np.concatenate([rng.uniform(frames[0] - 3, frames[-1] + 3, 3000), near_keys]))


@pytest.mark.parametrize("smoothing", ["NONE", "CONT_ACCEL"])
@pytest.mark.parametrize("interpolation", ["BEZIER", "LINEAR", "CONSTANT"])
def test_dense_keys_need_no_call_to_blender(interpolation, smoothing):
    curve = keyed_curve(range(30), np.sin(np.arange(30)), interpolation)
    curve.auto_smoothing = smoothing
    curve.update()
    assert_agrees(curve, np.arange(0, 29, 1 / 8), evaluated_by=SimpleNamespace(evaluate=pytest.fail))


def test_a_lone_key():
    assert_agrees(keyed_curve([5], [2.0]), np.array([1.0, 5.0, 9.0]))


def test_just_before_a_jump():
    curve = keyed_curve([1, 2, 3], [10.0, 20.0, 30.0], "CONSTANT")
    sample, times = CurveSampler(curve, Keys.read(curve)), np.array([1.0, 2.0, 3.0])
    assert (sample(times).tolist(), sample(times, True).tolist()) == ([10, 20, 30], [10, 10, 20])
