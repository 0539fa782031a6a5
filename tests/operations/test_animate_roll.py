"""Animate Roll, against SciPy rolling in small steps along what Blender plays."""

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from stage import (
    MODES,
    add,
    all_keys,
    arm,
    assert_close,
    assert_on_path,
    codes,
    constrain,
    key,
    played,
    reasons,
    scramble,
    unit_axes,
)

from exact_rotate import ExactRotateError, api

END = 17
TIMES = np.arange(1, END + 1e-9, 1 / 64)


def roll(items, **settings):
    report = api.animate_roll(items, **{"frame_start": 1, "frame_end": END} | settings)
    assert (report.skipped, report.warnings) == ([], [])
    return report


def wander(item):
    """Uneven timing, a curve and a reversal."""
    key(item, "location", {1: 0, 7: 2, 10: 2.2, END: 0.5}, 0)
    key(item, "location", {1: 0, 9: 1.5, END: -1}, 1)
    return item


def rolled_ball(old, radius):
    poses, total = old.copy(), Rotation.identity()
    for index, step in enumerate(np.diff(old[:, :3, 3], axis=0), start=1):
        total = Rotation.from_rotvec(np.cross([0, 0, 1], step) / radius) * total
        poses[index, :3, :3] = total.as_matrix() @ old[0, :3, :3]
    return poses


def slip(poses, radius, axle=0):
    """How far the point on the ground slides forward and sideways, in all."""
    axes = np.array([unit_axes(pose) for pose in poses])
    turns = Rotation.from_matrix(axes[1:] @ axes[:-1].swapaxes(1, 2)).as_rotvec()
    axles = (axes[1:, :, axle] + axes[:-1, :, axle]) / 2
    forward = np.cross(axles, [0, 0, 1])
    forward /= np.linalg.norm(forward, axis=1, keepdims=True)
    slid = np.diff(poses[:, :3, 3], axis=0) + np.cross(turns, radius * np.cross(axles, forward))
    return [
        np.abs(np.cumsum((slid * way).sum(axis=1))).max() for way in (forward, np.cross([0, 0, 1], forward))
    ]


@pytest.mark.parametrize("mode", MODES)
def test_a_ball_in_every_mode(mode, rng):
    obj = add("A", delta_rotation_euler=(1, 0, 2))
    scramble(obj, rng, mode)
    old = played([wander(obj)], TIMES)[:, 0]
    report = api.animate_roll([obj], radius=0.8, frame_end=END)
    assert all("near gimbal lock" in warning.reason for warning in report.warnings)
    assert_on_path(played([obj], TIMES[::13])[:, 0], rolled_ball(old, 0.8)[::13])


@pytest.mark.parametrize("kind", ["child", "mirrored", "bone"])
def test_a_ball_that_its_parent_carries(kind):
    parent = arm() if kind == "bone" else add("Parent", scale=[-2 if kind == "mirrored" else 2] * 3)
    key(wander(parent), "rotation_euler", {1: 0, END: 2}, 2)
    item = parent.pose.bones[1] if kind == "bone" else add("A", parent=parent, location=(0.5, 0, 0))
    times = np.append(-4, TIMES)
    old = played([item], times)[:, 0]
    roll([item], radius=1)
    assert_on_path(
        played([item], times[::13])[:, 0], np.concatenate([old[:1], rolled_ball(old[1:], 1)])[::13]
    )


def test_linear_keys_and_the_radius_of_its_mesh(addon):
    bpy.ops.mesh.primitive_uv_sphere_add(radius=0.25, scale=(1, 1, 1))
    obj = bpy.context.object
    obj.scale, obj.rotation_mode, bpy.context.scene.frame_end = (2, 2, 2), "QUATERNION", END
    key(obj, "location", {1: (0, 0, 0), 6: (3, 0, 1), 9: (3, 0, 0), END: (3, 9, 0)}, interpolation="LINEAR")
    old = played([obj], TIMES)[:, 0]
    assert bpy.ops.exact_rotate.animate_roll() == {"FINISHED"}
    assert api.last_report().warnings == []
    assert_on_path(played([obj], TIMES[::7])[:, 0], rolled_ball(old, 0.5)[::7])


@pytest.mark.parametrize("mode", ["XYZ", "ZYX", "QUATERNION", "AXIS_ANGLE"])
def test_the_wheels_of_a_car_in_a_bend(mode):
    car = add("Car")
    key(car, "rotation_euler", {1: 0, 11: 1.5, END: 1}, 2)
    wheels = [add(name, parent=car, location=(x, 0, 0.5)) for name, x in (("Inner", 2), ("Leaning", 3.5))]
    wheels[1].rotation_euler = (0, 0.2, 0)
    for wheel in wheels:
        wheel.rotation_mode = mode
    old = played(wheels, TIMES[::4])
    roll(wheels, shape="WHEEL", radius=0.5)
    new = played(wheels, TIMES[::4])
    assert_close(new[..., [0, 3]], old[..., [0, 3]], 1e-4)
    assert max(slip(new[:, 0], 0.5) + slip(new[:, 1], 0.5)[:1]) < 0.001
    roll(wheels, shape="WHEEL", radius=0.5)  # Again, from its own keys.
    assert_on_path(played(wheels, TIMES[::64]), new[::16])


def test_a_lone_wheel_is_steered_round_its_curve_and_reverses():
    path = add("Path")
    key(path, "rotation_euler", {1: 0.2, 11: 2, END: 1}, 2)
    obj = add("A", rotation_mode="QUATERNION")
    constrain(obj, "COPY_LOCATION", target=add("Guide", parent=path, location=(3, 0, 0)))
    before = played([obj], [0.5])
    assert codes(roll([obj], shape="WHEEL", radius=0.5).notes) == [("A", "steered")]
    forward, sideways = slip(played([obj], TIMES)[:, 0], 0.5)
    assert forward < 0.001
    assert sideways < 0.002
    assert_on_path(played([obj], [0.5]), before)


def test_a_wheel_on_a_path():
    bpy.ops.curve.primitive_bezier_circle_add(radius=2)
    path, obj = bpy.context.object, add("A")
    follow = constrain(obj, "FOLLOW_PATH", target=path, use_fixed_location=True, use_curve_follow=True)
    for frame, offset in ((1, 0), (END, 0.6)):
        follow.offset_factor = offset
        follow.keyframe_insert("offset_factor", frame=frame)
    roll([obj], shape="WHEEL", radius=0.5)
    assert slip(played([obj], TIMES)[:, 0], 0.5)[0] < 0.001


def test_a_wheel_that_is_dragged_sideways_is_warned_of():
    car = add("Car")
    key(car, "rotation_euler", {1: 0, END: 1}, 2)
    wheel = add("Front", parent=car, location=(2, 2, 0))
    assert codes(api.animate_roll([wheel], shape="WHEEL", radius=1, frame_end=END).warnings) == [
        ("Front", "slides")
    ]


def test_unkeyed_poses_and_the_frame_stay():
    obj, other = wander(add("A")), wander(add("B"))
    bpy.context.scene.frame_set(5)
    obj.location.x = other.location.x = 9
    roll([obj], radius=1)
    assert (obj.location.x, other.location.x, bpy.context.scene.frame_current) == (9, 9, 5)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({}, "set Radius"),
        ({"radius": 1, "frame_start": 30, "frame_end": 40}, "does not move"),
        ({"radius": 1, "shape": "WHEEL", "axle": "Z"}, "upright"),
        ({"radius": 1, "shape": "WHEEL"}, "starts to move along"),
        ({"radius": 1e-4}, "check its keys and the radius"),
    ],
)
def test_what_cannot_roll_is_left_whole(settings, reason):
    obj = wander(add("A"))
    before, report = all_keys(), api.animate_roll([obj], **{"frame_end": END} | settings)
    assert reason in reasons(report.skipped)["A"]
    assert all_keys() == before


@pytest.mark.parametrize(
    "settings", [{"radius": -1}, {"radius": np.nan}, {"shape": "CUBE"}, {"frame_end": 1}]
)
def test_bad_arguments(settings):
    with pytest.raises(ExactRotateError):
        api.animate_roll([wander(add("A"))], **settings)
