"""Repair Flips on Euler curves."""

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from stage import add, all_keys, arm, assert_close, codes, curves, key, played

from exact_rotate import api

ORDERS = ["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"]


def degrees(item):
    found = curves(item.id_data)
    channels = (found.get((item.path_from_id("rotation_euler"), index)) for index in range(3))
    return [np.degrees([point.co.y for point in it.keyframe_points]) for it in channels if it]


def wrapped():
    obj = add("A")
    key(obj, "rotation_euler", dict(zip((1, 11, 21, 31), np.radians([140, 170, -160, -130]), strict=True)), 2)
    return obj


def test_a_wrap():
    obj = wrapped()
    report = api.repair_flips([obj], euler=True)
    assert (report.flips, report.turned, report.notes) == (1, ["A"], [])
    assert_close(degrees(obj), np.array([[140, 170, 200, 230]]), 1e-6)
    assert np.degrees(curves(obj)["rotation_euler", 2].evaluate(16)) == pytest.approx(185, abs=1e-3)
    assert api.repair_flips([obj], euler=True).flips == 0


def test_without_the_option_jumps_are_noted_and_left():
    obj = wrapped()
    before, report = all_keys(), api.repair_flips([obj])
    assert (report.flips, codes(report.notes), all_keys()) == (0, [("A", "euler-jumps")], before)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("whole_rig", [False, True])
def test_flips_and_wraps_of_a_tumble(order, whole_rig):
    obj = arm()
    bone, frames = obj.pose.bones[1], np.arange(1, 41)
    bone.rotation_mode = order
    true = np.radians([20, 10, -170]) + np.outer(frames, np.radians([9, 7, -11]))
    # SciPy spells each pose with the middle angle within ±90°, and the others within ±180°.
    places = ["XYZ".index(letter) for letter in order]
    usual = np.empty_like(true)
    usual[:, places] = Rotation.from_euler(order.lower(), true).as_euler(order.lower())
    key(bone, "rotation_euler", dict(zip(frames.tolist(), usual, strict=True)))
    before = played([bone], frames)
    assert api.repair_flips([obj if whole_rig else bone], euler=True).flips >= 3
    assert_close(played([bone], frames), before)
    assert_close(np.diff(np.array(degrees(bone))[places]), np.tile([[9.0], [7], [-11]], 39), 1e-4)


def test_curves_with_key_times_of_their_own():
    obj = wrapped()
    key(obj, "rotation_euler", {1: 0.1, 16: 0.3, 40: 0.2}, 0)
    key(obj, "rotation_euler", {5: 0.1, 9: 0.2 + 4 * np.pi}, 1)
    assert api.repair_flips([obj], euler=True).flips == 2
    assert_close(np.concatenate(degrees(obj)), [*np.degrees([0.1, 0.3, 0.2, 0.1, 0.2]), 140, 170, 200, 230])


def test_half_turns_and_endless_spins_are_no_jumps():
    half, spin = add("Half"), add("Spin")
    key(half, "rotation_euler", {1: 0, 11: np.pi, 21: 0}, 2)
    api.animate([spin], "z 360", repeat=True)
    assert api.repair_flips([half, spin]).notes == []
    assert api.repair_flips([half, spin], euler=True).flips == 0


def test_a_locked_curve_is_skipped():
    obj = wrapped()
    curves(obj)["rotation_euler", 2].lock = True
    before, report = all_keys(), api.repair_flips([obj], euler=True)
    assert (codes(report.skipped), all_keys()) == ([("A", "unsupported-animation")], before)


def test_the_operator(addon):
    obj = wrapped()
    assert bpy.ops.exact_rotate.repair_flips(euler=True) == {"FINISHED"}
    assert degrees(obj)[0][-1] == pytest.approx(230, abs=1e-3)
