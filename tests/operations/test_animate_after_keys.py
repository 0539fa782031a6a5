"""Animate joins the animation before it, and never changes that."""

import bpy
import numpy as np
import pytest
from stage import (
    MODES,
    about,
    add,
    animate,
    assert_close,
    assert_on_path,
    channels,
    codes,
    curves,
    key,
    moments,
    played,
    push_down,
    scramble,
    walk,
    world,
)

from exact_rotate import ExactRotateError

ORIGIN = np.zeros(3)
EASINGS = ["SINE", "QUAD", "CUBIC", "QUART", "QUINT", "EXPO", "CIRC", "BACK", "BOUNCE", "ELASTIC"]


def assert_joins(obj, steps, frames, earlier):
    """The frames before stay, and those inside follow the steps."""
    inside = moments(*frames, 30)
    before, start = played([obj], earlier), played([obj], frames[:1])[0, 0]
    report = animate(steps, [obj], frames, pivot="WORLD")
    assert (report.skipped, report.warnings) == ([], [])
    assert_on_path(played([obj], earlier), before)
    path = [about(ORIGIN, steps, progress=(time - frames[0]) / np.ptp(frames)) @ start for time in inside]
    assert_on_path(played([obj], inside)[:, 0], np.array(path))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "moves",
    [
        "y 90, x 90, z 90, y -90, x 180, z -90",
        "x 90, y 90, z -90, x -90, y 90, x 90",
        "z 360, x 90, x -90, y 90, z 90, z 90",
    ],
)
def test_six_moves_of_a_puzzle_piece(mode, moves):
    piece = add("Piece", rotation_mode=mode, location=(1, 1, 0))
    for number, move in enumerate(moves.split(", ")):
        start = 1 + 10 * number
        just_before = start - np.arange(1, 9) / 256
        assert_joins(piece, move, (start, start + 10), [*moments(0, start), *just_before])


def test_a_jump_in_gimbal_lock_between_angles_that_are_moving():
    obj = add("A")
    key(obj, "rotation_euler", {1: (-1, 0.5, 0.7), 11: (0.4, np.pi / 2, -0.6)}, interpolation="LINEAR")
    assert_joins(obj, "x 60", (11, 31), [*moments(1, 11), *(11 - np.arange(1, 20) / 1024)])


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION", "AXIS_ANGLE"])
@pytest.mark.parametrize("interpolation", ["BEZIER", "LINEAR", "CONSTANT", *EASINGS])
def test_the_way_in_keeps_its_shape_with_every_interpolation(mode, interpolation, rng):
    obj = walk(add("A"), rng, mode, frames=(1, 14, 45), interpolation=interpolation, staggered=True)
    assert_joins(obj, "(1, 2, 3) 100", (30, 60), moments(-3, 30))


@pytest.mark.parametrize("keys", [(1, 9), (1, 25), (25, 40), (70, 80)])
@pytest.mark.parametrize("interpolation", ["BEZIER", "LINEAR"])
def test_linear_extrapolation_before_the_range_stays(keys, interpolation, rng):
    obj = walk(add("A"), rng, frames=keys, interpolation=interpolation)
    for curve in curves(obj).values():
        curve.extrapolation = "LINEAR"
    assert_joins(obj, "z 100", (20, 50), moments(-10, 20))


def test_an_unkeyed_pose_at_the_first_frame_is_the_start_and_bends_nothing(scene, rng):
    obj, earlier = walk(add("A"), rng), moments(1, 19.9)
    before = played([obj], earlier)
    scene.frame_set(20)
    obj.location.z += 3
    start = world(obj)
    assert not animate("z 90", frames=(20, 30), pivot="WORLD").warnings
    assert_close(played([obj], earlier), before)
    assert_on_path(played([obj], [30])[0], (about(ORIGIN, "z 90") @ start)[None])


def test_nla_strips_play_on_before_the_range(rng):
    obj = walk(add("A"), rng)
    push_down(obj, 1)
    before = played([obj], moments(1, 19.9))
    assert {code for _, code in codes(animate("z 90", frames=(20, 30)).warnings)} == {"nla-hidden"}
    assert_close(played([obj], moments(1, 19.9)), before)


@pytest.mark.parametrize("turns", [500, 1000])
@pytest.mark.parametrize("mode", ["XYZ", "AXIS_ANGLE"])
def test_many_whole_turns_keep_their_axis(turns, mode):
    obj = add("A", rotation_mode=mode)
    animate(f"(1, 2, 3) {360 * turns}", frames=(1, 1 + 20 * turns), pivot="WORLD")
    assert_on_path(played([obj], [6])[0], about(ORIGIN, "(1, 2, 3) 90")[None])


def test_a_keyed_pivot_is_read_at_the_first_frame(scene):
    obj, pivot = add("A", location=(1, 0, 0)), add("Pivot", selected=False)
    key(pivot, "location", {1: 0, 50: 10}, 0)
    scene.frame_set(50)
    animate("z 180", frames=(1, 21), pivot="ACTIVE_ELEMENT")
    assert_close(played([obj], [21])[0, 0, :3, 3], (-1, 0, 0))


@pytest.mark.parametrize("obstacle", ["locked keys", "keyed mode", "empty solo track"])
def test_keys_that_would_not_play_as_meant_are_taken_back(obstacle):
    obj = add("A")
    if obstacle == "locked keys":
        key(obj, "rotation_euler", {1: 0, 21: 1}, 1)
        obj.lock_rotation[1] = True
    elif obstacle == "keyed mode":
        key(obj, "rotation_mode", {1: "XYZ", 12: "QUATERNION"})
    else:
        obj.animation_data_create().nla_tracks.new().is_solo = True
    before = played([obj], moments(1, 21))
    assert codes(animate("z 90", frames=(1, 21)).skipped) == [("A", "unsupported-animation")]
    assert np.array_equal(played([obj], moments(1, 21)), before)


def test_more_keys_than_the_limit_are_refused_but_two_keys_are_not():
    obj, frames = add("A"), (1, 1_000_001)
    with pytest.raises(ExactRotateError, match="100,000 keys"):
        animate("(1, 2, 3) 3e9", frames=frames)
    assert not bpy.data.actions
    assert animate("z 3e9", frames=frames, pivot="INDIVIDUAL_ORIGINS").turned == ["A"]
    assert len(curves(obj)["rotation_euler", 2].keyframe_points) == 2


def test_a_constant_curve_with_cycles_does_not_repeat_the_new_keys():
    obj = add("A")
    key(obj, "location", {4: (1, 0, 0)})
    for curve in curves(obj).values():
        curve.modifiers.new("CYCLES")
    assert_joins(obj, "z 90", (15, 20), moments(-20, 15))


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION", "AXIS_ANGLE"])
def test_keys_that_are_taken_back_leave_the_channels_as_they_were(mode, scene, rng):
    obj = add("A")
    scramble(obj, rng, mode)
    key(obj, "location", {1: (1, 0, 0), 9: (2, 0, 0)})
    push_down(obj, 1)
    scene.frame_set(25)
    before = channels(obj)
    assert "before the range" in animate("x 90", frames=(20, 30)).skipped[0].reason
    assert channels(obj) == before
