"""Turning a whole animation."""

import bpy
import numpy as np
import pytest
from stage import (
    MODES,
    POINT,
    TILTED,
    about,
    add,
    all_keys,
    animate,
    arm,
    assert_close,
    assert_on_path,
    attribute,
    channels,
    codes,
    constrain,
    curves,
    key,
    mesh,
    moments,
    open_sample,
    played,
    push_down,
    reasons,
    rotate,
    rotation,
    sample_files,
    share_action,
    walk,
    world,
)

from exact_rotate import api
from exact_rotate.scene.keys.keyframes import Keys
from exact_rotate.scene.targets import selection

TIMES = moments(-3, 45)


def assert_animation_rotates(items, steps=TILTED, times=TIMES, **settings):
    before = played(items, times)
    report = rotate(steps, items, scope="ANIMATION", **settings)
    assert not report.skipped
    assert_on_path(played(items, times), about(POINT, steps) @ before)
    return report


def assert_animation_skipped(obj, cause, steps=TILTED):
    before = all_keys(), channels(obj)
    assert cause in reasons(rotate(steps, [obj], scope="ANIMATION").skipped)[obj.name]
    assert (all_keys(), channels(obj)) == before


def key_counts(owner):
    return {channel: len(curve.keyframe_points) for channel, curve in curves(owner).items()}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("interpolation", ["BEZIER", "LINEAR", "CONSTANT"])
@pytest.mark.parametrize("staggered", [False, True])
def test_a_root_in_every_mode(mode, interpolation, staggered, rng):
    obj = walk(
        add("A", delta_rotation_euler=(1, 2, 0)), rng, mode, interpolation=interpolation, staggered=staggered
    )
    report = assert_animation_rotates([obj])
    assert not report.warnings
    assert {note.code for note in report.notes} <= {"keys-added", "actions-changed"}


@pytest.mark.parametrize("interpolation", ["BEZIER", "LINEAR", "CONSTANT", "BOUNCE", "BACK"])
def test_quaternions_and_locations_turn_key_for_key(interpolation, rng):
    obj = walk(add("A"), rng, interpolation=interpolation)
    counts, before = key_counts(obj), played([obj], TIMES)
    assert not assert_animation_rotates([obj]).warnings
    assert key_counts(obj) == counts
    assert_close(played([obj], TIMES), about(POINT) @ before)


@pytest.mark.parametrize("interpolation", ["ELASTIC", "SINE"])
def test_easing_that_needs_new_keys(interpolation, rng):
    obj = walk(add("A"), rng, "XYZ", frames=(1, 40), interpolation=interpolation)
    assert "more keys" in reasons(assert_animation_rotates([obj]).notes)["A"]


def test_an_euler_turn_about_its_own_axis_only_adds_to_that_curve(rng):
    obj = walk(add("A"), rng, "XYZ")
    before = [Keys.read(curves(obj)["rotation_euler", index]) for index in range(3)]
    assert not assert_animation_rotates([obj], "z 400").warnings
    after = [Keys.read(curves(obj)["rotation_euler", index]) for index in range(3)]
    assert np.array_equal(after[0].table, before[0].table)
    assert_close(after[2].key_values, before[2].key_values + np.radians(400), 1e-6)
    assert np.array_equal(after[2].table["handle_left_type"], before[2].table["handle_left_type"])


@pytest.mark.parametrize("steps", ["x 90", "y 90", TILTED])
@pytest.mark.parametrize("extrapolation", ["CONSTANT", "LINEAR"])
def test_a_turntable_keeps_its_turns(steps, extrapolation, scene):
    obj, scene.frame_start, scene.frame_end = add("A"), 0, 45
    key(obj, "rotation_euler", {1: 0, 40: np.radians(1800)}, 2, "LINEAR")
    curves(obj)["rotation_euler", 2].extrapolation = extrapolation
    assert_animation_rotates([obj], steps, moments(0, 45))


def test_hand_made_handles(rng):
    obj = walk(add("A"), rng, "ZYX")
    for curve in curves(obj).values():
        for point in curve.keyframe_points:
            point.handle_left_type = point.handle_right_type = "FREE"
            point.handle_left, point.handle_right = point.co.copy(), point.co.copy()
            point.handle_left.x -= rng.uniform(1, 9)
            point.handle_right.x += rng.uniform(1, 9)
            point.handle_right.y += rng.uniform(-0.5, 0.5)
    assert_animation_rotates([obj], times=moments(1, 40, 300))


def test_a_jump_beside_a_moving_channel_is_held_for_a_moment():
    obj = add("A")
    key(obj, "location", {1: 0, 20: 5, 40: 1}, 0, "CONSTANT")
    key(obj, "location", {1: 0, 40: 1}, 1)
    assert_animation_rotates([obj], times=[*TIMES, 20 - 1 / 256, 20, 20 + 1 / 256])


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ"])
def test_keyed_deltas(mode, rng):
    obj = walk(add("A"), rng, mode)
    key(obj, "delta_location", {1: (0, 0, 0), 30: (1, 2, 3)})
    key(obj, f"delta_{attribute(obj)}", {1: 0, 30: 1}, 1)
    assert_animation_rotates([obj])


def test_a_dense_take(rng):
    obj = add("A")
    frames = np.arange(9000, 9200)
    key(
        obj,
        "rotation_euler",
        {frame: np.sin(frame * np.array([0.05, 0.07, 0.11])) for frame in frames.tolist()},
    )
    assert_animation_rotates([obj], times=moments(9000, 9199))


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ", "AXIS_ANGLE"])
def test_a_limb_s_correction_travels_with_the_body(mode, rng, scene):
    upper, lower, hand = arm().pose.bones
    walk(upper, rng)
    walk(lower, rng, mode)
    scene.frame_set(20)
    held = np.linalg.inv(world(upper)) @ about(POINT) @ world(upper)
    body, limb = played([upper], TIMES), played([lower, hand], TIMES)
    assert len(rotate(items=[lower, hand], scope="ANIMATION").turned) == 2
    assert np.array_equal(played([upper], TIMES), body)
    assert_on_path(played([lower, hand], TIMES), body @ held @ np.linalg.inv(body) @ limb)


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ"])
@pytest.mark.parametrize(
    ("space", "pivot"), [("LOCAL", "POINT"), ("LOCAL", "INDIVIDUAL_ORIGINS"), ("WORLD", "INDIVIDUAL_ORIGINS")]
)
def test_own_axes_and_origins_are_followed(space, pivot, mode, rng):
    parent = add("Parent", scale=(-2, 2, 2), rotation_euler=(1, 2, 3))
    obj = walk(add("A", parent=parent, scale=(1, -1, 1)), rng, mode)
    before = played([obj], TIMES)[:, 0]
    rotate(items=[obj], scope="ANIMATION", space=space, pivot=pivot)
    expected = [
        about(POINT if pivot == "POINT" else old[:3, 3], frame=old if space == "LOCAL" else None) @ old
        for old in before
    ]
    assert_on_path(played([obj], TIMES)[:, 0], np.array(expected))


def test_hierarchies(rng):
    top = walk(add("Top", mesh()), rng)
    child = walk(add("Child", parent=top), rng)
    on_vertex = walk(add("OnVertex", parent=top, parent_type="VERTEX"), rng)
    stretched = walk(add("Stretched", parent=add("Parent", scale=(1, 2, 3))), rng)
    keys = all_keys()["ChildAction"]
    assert_animation_rotates([top, child, on_vertex, stretched])
    assert all_keys()["ChildAction"] == keys


def test_an_origin_turns_under_a_moving_object(rng):
    obj = walk(add("A", mesh(), scale=(1, 2, 3)), rng)
    child = add("Child", parent=obj)

    def corners():
        return played([obj], TIMES)[:, 0] @ np.array([(*vertex.co, 1) for vertex in obj.data.vertices]).T

    before, children = corners(), played([child], TIMES)
    assert rotate(items=[obj], affect="ORIGIN", scope="ANIMATION").turned == ["A"]
    np.testing.assert_allclose(corners(), before, rtol=0, atol=0.001)
    assert_on_path(played([child], TIMES), children)


def test_set_orientation_re_aims_the_animation(rng):
    obj = walk(add("A"), rng)
    before, change = played([obj], TIMES), rotation(TILTED) @ world(obj)[:3, :3].T
    api.set_orientation(None, TILTED, scope="ANIMATION")
    before[..., :3, :3] = change @ before[..., :3, :3]
    assert_on_path(played([obj], TIMES), before)


def cycle(obj, mode="REPEAT"):
    for curve in curves(obj).values():
        modifier = curve.modifiers.new("CYCLES")
        modifier.mode_before = modifier.mode_after = mode
        curve.update()


@pytest.mark.parametrize("mode", ["REPEAT", "REPEAT_OFFSET", "MIRROR"])
def test_cycles(mode, rng):
    obj = walk(add("A"), rng, frames=(1, 8, 15))
    key(other := add("B"), "location", {1: 0, 15: 2}, 0)
    cycle(obj, mode)
    cycle(other, mode)
    assert not assert_animation_rotates([obj, other]).warnings


@pytest.mark.parametrize("mode", ["REPEAT", "MIRROR"])
def test_cycles_that_need_new_keys(mode, rng):
    obj = walk(add("A"), rng, "XYZ", frames=(1, 8, 15))
    cycle(obj, mode)
    assert_animation_rotates([obj])


def test_cycles_of_different_lengths_that_would_need_new_keys_are_left_and_carry_nothing(rng):
    obj = walk(add("A"), rng, "XYZ")
    key(obj, "rotation_euler", {44: 0}, 0)
    cycle(obj)
    assert_animation_skipped(obj, "cyclic")
    assert_animation_rotates([obj], "z 30")
    child = add("Child", parent=obj)
    before = world(child)
    assert rotate(items=[obj, child], scope="ANIMATION").turned == ["Child"]
    assert_close(world(child), about(POINT) @ before)


@pytest.mark.parametrize(("flag", "cause"), [("lock", "locked"), ("mute", "muted"), ("noise", "Noise")])
def test_curves_that_resist(flag, cause, rng):
    obj = walk(add("A"), rng)
    curve = curves(obj)["location", 1]
    curve.modifiers.new("NOISE") if flag == "noise" else setattr(curve, flag, True)
    bpy.context.scene.frame_set(1)
    assert_animation_skipped(obj, cause)


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ"])
def test_nla_strips(mode, rng):
    obj = add("A")
    first = push_down(walk(obj, rng, mode, frames=(1, 6, 12)), 1)
    first.repeat = 1.5
    push_down(walk(obj, rng, mode, frames=(1, 9)), 25, obj.animation_data.nla_tracks[0]).scale = 2
    push_down(walk(obj, rng, mode, frames=(1, 5)), 10).extrapolation = "NOTHING"
    assert_animation_rotates([obj])


def test_nla_strips_that_key_different_channels_in_turn():
    obj = add("A", location=(0, 0, 4))
    key(obj, "location", {1: 1, 10: 2}, 0)
    push_down(obj, 1)
    key(obj, "location", {1: 3, 10: 5}, 1)
    push_down(obj, 20, obj.animation_data.nla_tracks[0])
    assert_animation_rotates([obj])


def test_a_stashed_action_turns_too(rng):
    obj = walk(add("A"), rng)
    before = played([obj], TIMES)
    push_down(obj, 1)
    track = obj.animation_data.nla_tracks[0]
    track.mute = True
    assert_animation_rotates([walk(obj, rng)])
    track.mute, obj.animation_data.action = False, None
    assert_on_path(played([obj], TIMES), about(POINT) @ before)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [("blend_type", "ADD", "blends"), ("blend_in", 5, "fades"), ("extrapolation", "NOTHING", "covers")],
)
def test_nla_that_cannot_be_turned(name, value, cause, rng):
    obj = add("A")
    setattr(push_down(walk(obj, rng), 1), name, value)
    bpy.context.scene.frame_set(20)
    assert_animation_skipped(obj, cause)


def test_the_advice_for_a_gap_between_strips_works(rng):
    obj = add("A")
    strip = push_down(walk(obj, rng), 1)
    strip.extrapolation = "NOTHING"
    bpy.context.scene.frame_set(20)
    assert_animation_skipped(obj, "Extrapolation to Hold")
    strip.extrapolation = "HOLD"
    assert_animation_rotates([obj])


@pytest.mark.parametrize("in_strip", [False, True])
def test_a_shared_action_does_not_change_for_its_other_user(in_strip, rng):
    obj, other, twin = walk(add("A"), rng), add("Other"), add("Twin")
    for user in (other, twin):
        user.rotation_mode = "QUATERNION"
        share_action(obj, user)
    if in_strip:
        push_down(obj, 3).scale = 0.5
    before = played([other], TIMES)
    assert "copy" in reasons(assert_animation_rotates([obj, twin]).notes)["A"]
    assert np.array_equal(played([other], TIMES), before)


def test_a_failure_leaves_every_action_as_it_was(rng, monkeypatch):
    objects = [walk(add("A"), rng, "XYZ", staggered=True), walk(add("B"), rng)]
    share_action(objects[1], add("Other", selected=False))
    before, write, calls = (all_keys(), played(objects, TIMES).tolist()), Keys.write, []

    def fail_late(*arguments, **options):
        calls.append(None)
        if len(calls) == 9:
            raise MemoryError
        write(*arguments, **options)

    monkeypatch.setattr(Keys, "write", fail_late)
    for operation in (lambda: rotate(scope="ANIMATION"), lambda: animate("z 90, x 20")):
        calls.clear()
        with pytest.raises(MemoryError):
            operation()
        assert (all_keys(), played(objects, TIMES).tolist()) == before


def test_every_sample(samples):
    for path in sample_files(samples):
        open_sample(path)
        scene = bpy.context.scene
        objects = [obj for obj in scene.objects if obj.visible_get()]
        bones = [bone for obj in objects if obj.pose for bone in obj.pose.bones]
        times = moments(scene.frame_start, min(scene.frame_end, 80), 20)
        before = played(objects + bones, times)
        report = rotate(
            items=selection.by_name(bpy.context, everything=True), pivot="WORLD", scope="ANIMATION"
        )
        assert (report.skipped, report.warnings) == ([], [])
        assert_on_path(played(objects + bones, times), about(np.zeros(3)) @ before)
        if bones:
            assert_animation_rotates(bones, times=times)


@pytest.mark.parametrize("steps", ["y 180", "x 90"])
@pytest.mark.parametrize("easing", ["EASE_IN", "EASE_OUT"])
def test_elastic_keys_are_no_mirror_image_of_their_negation(steps, easing):
    obj = add("A")
    key(obj, "location", {9: 0.75, 30: 0.22}, 2, "ELASTIC")
    curves(obj)["location", 2].keyframe_points[0].easing = easing
    assert_animation_rotates([obj], steps, times=range(9, 31))


def test_a_muted_group_rotates_where_blender_plays_it(rng):
    obj = add("A")
    for frame in (1, 11):
        obj.rotation_euler = (frame / 10, 0.2, 0.3)
        obj.keyframe_insert("rotation_euler", frame=frame, group="Transform")
    curves(obj)["rotation_euler", 0].group.mute = True
    bpy.context.scene.frame_set(1)
    assert_animation_rotates([obj])


def test_a_muted_strip_still_resets_its_channels(rng):
    obj = add("A")
    push_down(walk(obj, rng), 1).mute = True
    bpy.context.scene.frame_set(1)
    assert_animation_skipped(obj, "NLA strips")
    assert "overrule" in reasons(rotate().warnings)["A"]


def test_local_space_under_non_uniform_scale_with_a_constant_key():
    child = add("Child", parent=add("Parent", selected=False, location=(2, -3, 1), scale=(0.5, 0.5, 2)))
    key(child, "rotation_euler", {5: 0}, 0)
    before = played([child], TIMES)
    assert rotate("y 90", space="LOCAL", scope="ANIMATION").turned == ["Child"]
    assert_close(played([child], TIMES), about(POINT, "y 90") @ before)


@pytest.mark.parametrize("limit", [0.9, 3])
def test_a_limit_is_warned_of_only_if_some_frame_meets_it(limit):
    obj = add("A")
    key(obj, "rotation_euler", {1: 0, 40: 0.8}, 2)
    constrain(obj, "LIMIT_ROTATION", use_limit_z=True, min_z=-limit, max_z=limit)
    assert codes(rotate("z 30", scope="ANIMATION").warnings) == [("A", "off-target")] * (limit < 1)


def test_a_constraint_that_overrules_for_two_frames(scene):
    obj = add("Prop")
    key(obj, "rotation_euler", {1: (0, 0, 0), 200: (0, 0, 1)})
    grip = constrain(obj, "COPY_ROTATION", target=add("Hand"))
    key(grip, "influence", {1: 0, 100: 1, 102: 0}, interpolation="CONSTANT")
    report = api.apply([obj], "x 40", scope="ANIMATION")
    assert "at frame 100" in report.warnings[0].reason
