"""Remaps of the form before · rotation · after, against SciPy."""

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from stage import add, attribute, curves, key, moments, played, walk

from exact_rotate.scene.data.rollback import Rollback
from exact_rotate.scene.keys.actions import Actions
from exact_rotate.scene.solve.key_plans import KeyPlan, product_remap

TIMES = moments(1, 40, 25)
TILT = Rotation.from_rotvec([0.3, -0.2, 0.4])
QUARTER_X = Rotation.from_euler("x", 90, degrees=True)


def rotations(obj):
    return Rotation.from_matrix(played([obj], TIMES)[:, 0, :3, :3])


def key_count_after(obj, before, after):
    expected = before * rotations(obj) * after
    plan = KeyPlan(obj, Actions(), bpy.context.scene)
    quaternions = [np.roll(it.as_quat(), 1) for it in (before, after)]
    remap = product_remap(obj, *quaternions, np.array(getattr(obj, attribute(obj))))
    setattr(obj, attribute(obj), remap.start(remap.resting))
    plan.add(remap)
    plan.write(Rollback())
    assert np.degrees((rotations(obj) * expected.inv()).magnitude()).max() < 0.01
    return max(len(it.keyframe_points) for (path, _), it in curves(obj).items() if path == attribute(obj))


@pytest.mark.parametrize("mode", ["QUATERNION", "AXIS_ANGLE", "ZXY"])
def test_any_product_is_followed(mode, rng):
    count = key_count_after(walk(add("A"), rng, mode), TILT, QUARTER_X)
    assert (count == 4) == (mode == "QUATERNION")


def test_an_animated_axis_is_rotated_key_by_key(rng):
    assert key_count_after(walk(add("A"), rng, "AXIS_ANGLE"), TILT, TILT.inv()) == 4


def test_a_spin_moves_to_another_channel_with_its_two_keys():
    obj = add("A")
    key(obj, "rotation_euler", {1: 0, 40: 20}, 2)
    assert key_count_after(obj, QUARTER_X, QUARTER_X.inv()) == 2


def test_keys_stay_in_their_channels_in_gimbal_lock():
    obj = add("A", rotation_euler=(0, np.pi / 2, 0))
    key(obj, "rotation_euler", {1: 0, 40: 2}, 0)
    key(obj, "rotation_euler", {1: 0, 9: 1, 40: -1}, 2)
    assert key_count_after(obj, Rotation.from_euler("z", 0.5), Rotation.identity()) == 3
