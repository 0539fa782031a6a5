"""Convert Rotation Mode, against what Blender played before it."""

import itertools

import bpy
import numpy as np
import pytest
from clips import playing, unassign
from stage import (
    MODES,
    add,
    all_keys,
    arm,
    assert_close,
    assert_on_path,
    attribute,
    channels,
    codes,
    constrain,
    curves,
    key,
    moments,
    played,
    push_down,
    scramble,
    share_action,
    walk,
    world,
)

from exact_rotate import ExactRotateError, api

TIMES = moments(-3, 50, 40)
KINDS = ["QUATERNION", "AXIS_ANGLE", "ZXY"]
PAIRS = list(itertools.permutations([*KINDS, "XYZ"], 2))


def assert_converts(items, mode, watched=None, times=TIMES):
    before = played(watched or items, times)
    report = api.convert_rotation_mode(items, mode)
    assert (report.skipped, report.warnings) == ([], [])
    assert {item.rotation_mode for item in items} == {mode}
    assert_on_path(played(watched or items, times), before)
    return report


def assert_skipped(item, mode, code):
    world(item)
    before = item.rotation_mode, channels(item), all_keys()
    assert [it.code for it in api.convert_rotation_mode([item], mode).skipped] == [code]
    assert (item.rotation_mode, channels(item), all_keys()) == before


def drive(owner, path, index, source, **target):
    driver = owner.driver_add(path, index).driver
    driver.type, variable = "SUM", driver.variables.new()
    variable.type = "SINGLE_PROP" if "data_path" in target else "TRANSFORMS"
    for name, value in {"id": source, **target}.items():
        setattr(variable.targets[0], name, value)


@pytest.mark.parametrize("new", MODES)
def test_from_every_mode(new, rng):
    objects = [walk(add(old), rng, old, staggered=bool(n % 2)) for n, old in enumerate(MODES) if old != new]
    report = assert_converts(objects, new)
    assert len(report.turned) == 7
    assert all({path for path, _ in curves(obj)} == {"location", attribute(obj)} for obj in objects)


@pytest.mark.parametrize(("old", "new"), PAIRS)
def test_a_chain_of_bones(old, new, rng):
    assert_converts([walk(bone, rng, old) for bone in arm(scale=(5, 5, 5)).pose.bones], new)


@pytest.mark.parametrize(("old", "new"), PAIRS)
def test_delta_rotations(old, new, rng):
    still, moving = add("Still"), walk(add("Moving"), rng, old)
    scramble(still, rng, old)
    for obj in (still, moving):
        obj.delta_rotation_euler, obj.delta_rotation_quaternion = (0.3, 1, 2), (1, 0.2, 0.5, -0.3)
    key(moving, "delta_rotation_euler", {3: 0.1, 30: 1.2}, 0)
    key(moving, "delta_rotation_quaternion", {3: 0.1, 30: 1.2}, 1)
    assert_converts([still, moving], new)


@pytest.mark.parametrize("new", ["ZYX", "AXIS_ANGLE"])
def test_a_spin_keeps_its_turns_and_its_two_keys(new):
    obj = add("A")
    key(obj, "rotation_euler", {1: 4 * np.pi, 40: 14 * np.pi}, 2)
    report = assert_converts([obj], new)
    spin = curves(obj)[attribute(obj), 2 if new == "ZYX" else 0].keyframe_points
    assert_close([point.co.y for point in spin], np.array([4, 14]) * np.pi)
    assert {point.handle_left_type for point in spin} == {"AUTO_CLAMPED"}
    assert "keys-added" not in dict(codes(report.notes)).values()


def test_whole_turns_there_and_back():
    obj = add("A", rotation_euler=(0.2, 0.1, 0))
    key(obj, "rotation_euler", {1: 0, 40: 6 * np.pi}, 2)
    assert_converts([obj], "QUATERNION")
    assert_converts([obj], "XYZ")
    assert curves(obj)["rotation_euler", 2].evaluate(40) == pytest.approx(6 * np.pi, abs=1e-4)


@pytest.mark.parametrize("new", KINDS)
def test_constant_keys_stay_constant_and_gain_none(new, rng):
    obj = walk(add("A"), rng, "XYZ", interpolation="CONSTANT")
    assert_converts([obj], new, times=np.append(TIMES, [13.999, 14]))
    points = curves(obj)[attribute(obj), 0].keyframe_points
    assert [(it.co.x, it.interpolation) for it in points[:-1]] == [(it, "CONSTANT") for it in (1, 14, 25)]


@pytest.mark.parametrize("new", KINDS)
@pytest.mark.parametrize(("cycle", "degrees"), [("REPEAT", 70), ("MIRROR", 70), ("REPEAT_OFFSET", 100)])
def test_cycles(new, cycle, degrees):
    obj = add("A", rotation_euler=(0.3, 0.4, 0))
    key(obj, "rotation_euler", {1: 0, 13: np.radians(degrees)}, 2)
    modifier = curves(obj)["rotation_euler", 2].modifiers.new("CYCLES")
    modifier.mode_before = modifier.mode_after = cycle
    assert_converts([obj], new, times=moments(-300, 900, 40))


@pytest.mark.parametrize("fault", ["noise", "locked", "muted", "uneven cycles", "blend", "keyed mode"])
def test_what_cannot_be_converted_is_left_whole(fault, rng):
    obj = walk(add("A"), rng, "XYZ")
    curve = curves(obj)["rotation_euler", 1]
    curve.lock, curve.mute = fault == "locked", fault == "muted"
    if fault in ("noise", "uneven cycles"):
        curve.modifiers.new("NOISE" if fault == "noise" else "CYCLES")
    if fault == "blend":
        push_down(obj, 1).blend_type = "ADD"
    if fault == "keyed mode":
        key(obj, "rotation_mode", {1: "XYZ", 20: "ZYX"})
    assert_skipped(obj, "QUATERNION", "unsupported-animation")


def test_a_spin_too_fast_for_any_keys_is_taken_back():
    obj = add("A")
    key(obj, "rotation_euler", {1: 0, 3: 1e6}, 2)
    assert_skipped(obj, "QUATERNION", "wrong-result")


def test_a_rotation_mode_that_is_keyed_once(rng):
    obj = walk(add("A"), rng, "XYZ")
    key(obj, "rotation_mode", {1: "XYZ"})
    assert_converts([obj], "QUATERNION")


@pytest.mark.parametrize("new", KINDS)
def test_strips_that_reset_what_they_do_not_key(new):
    obj = add("A", rotation_euler=(0, 0.5, 0))
    key(obj, "rotation_euler", {1: 0.2, 15: 1}, 0)
    track = obj.animation_data.nla_tracks.new()
    push_down(obj, 1, track)
    key(obj, "rotation_euler", {1: 0.3, 15: -1}, 2)
    push_down(obj, 25, track)
    assert_converts([obj], new)


def test_every_clip_and_only_for_this_rig(rng):
    rig, other = arm(), arm("Other")
    bone = walk(rig.pose.bones[0], rng)
    take = unassign(rig)
    walk(bone, rng)
    share_action(rig, other)

    def seen(obj, action):
        with playing(obj, action):
            return played([obj.pose.bones[0]], TIMES)

    before = seen(rig, take), seen(other, take)
    assert_converts([bone], "XYZ", watched=[bone, other.pose.bones[0]])
    copy = next(it for it in bpy.data.actions if it.use_fake_user and it != take)
    assert_on_path(seen(rig, copy), before[0])
    assert_on_path(seen(other, take), before[1])


def test_an_action_constraint(rng):
    rig, handle = arm(), add("Handle")
    bone = walk(rig.pose.bones[0], rng)
    action = unassign(rig)
    key(handle, "location", {1: 0, 40: 1}, 0)
    constraint = constrain(bone, "ACTION", target=handle, action=action, max=1, frame_start=1, frame_end=40)
    constraint.transform_channel = "LOCATION_X"
    if hasattr(constraint, "action_slot"):
        constraint.action_slot = action.slots[0]
    assert_converts([bone], "XYZ")
    assert len(bpy.data.actions) == 2


def test_unkeyed_poses_stay(rng):
    obj, other = walk(add("A"), rng), walk(add("B"), rng)
    obj.rotation_quaternion, obj.location.x, other.location.y = (0.1, 0.5, 0.3, 1), 7, 8
    before = [world(obj), world(other)]
    api.convert_rotation_mode([obj], "XYZ")
    assert_close([world(obj), world(other)], np.array(before))


def test_curves_of_the_new_mode_do_not_wake(rng):
    still, moving = add("Still"), walk(add("Moving"), rng, "XYZ")
    for obj in (still, moving):
        key(obj, "rotation_quaternion", {1: (1, 1, 0, 0), 9: (0, 1, 1, 0)})
    report = assert_converts([still, moving], "QUATERNION")
    assert {("Still", "unused-curves"), ("Moving", "unused-curves")} <= set(codes(report.notes))


@pytest.mark.parametrize("new", ["QUATERNION", "YXZ"])
def test_auto_orders_are_fixed(new):
    obj, reader = add("A", rotation_mode="ZYX"), add("Reader")
    key(obj, "rotation_euler", {1: (0.1, 0.5, 0.3), 40: (1, 0.7, -0.9)})
    constrain(obj, "LIMIT_ROTATION", use_limit_x=True, max_x=0.4)
    drive(reader, "location", 0, obj, transform_type="ROT_Y")
    report = assert_converts([obj], new, watched=[obj, reader])
    assert ("A", "order-fixed") in codes(report.notes)


def test_drivers_on_the_old_channels_are_reported():
    rig, gear, reader = arm(), add("Gear"), add("Reader")
    driven, read = rig.pose.bones[:2]
    key(gear, "rotation_euler", {1: 0, 40: 20}, 2)
    drive(driven, "rotation_quaternion", 1, gear, transform_type="ROT_Z")
    drive(reader, "location", 0, rig, data_path=read.path_from_id("rotation_quaternion") + "[1]")
    world(rig)
    assert_skipped(driven, "XYZ", "locked")
    assert_skipped(read, "XYZ", "has-dependants")
    assert_skipped(gear, "QUATERNION", "has-dependants")
    assert_converts([gear], "ZYX", watched=[driven])  # Its numbers stay.


def test_a_constraint_that_follows_the_mode_with_no_setting_is_warned_of(rng):
    target = walk(add("Target"), rng, "ZYX")
    constrain(add("Follower"), "CHILD_OF", target=target, use_rotation_x=False)
    assert codes(api.convert_rotation_mode([target], "XYZ").warnings) == [("Follower", "object-moved")]


def test_the_operator_and_bad_input(addon):
    rig = arm()
    assert bpy.ops.exact_rotate.convert_rotation_mode(mode="ZXY") == {"FINISHED"}
    assert (rig.rotation_mode, codes(api.last_report().notes)) == ("ZXY", [("Rig", "bones-unchanged")])
    assert api.convert_rotation_mode([rig], "ZXY").turned == []
    with pytest.raises(ExactRotateError, match="mode must be one of"):
        api.convert_rotation_mode([rig], "EULER")
