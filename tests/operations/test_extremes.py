"""Every operation that keys, at late frames, under Time Stretching, and in tiny and huge scenes."""

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from stage import (
    POINT,
    TILTED,
    about,
    add,
    all_keys,
    animate,
    assert_on_path,
    codes,
    constrain,
    curves,
    key,
    played,
    rotate,
    world,
)

from exact_rotate import ExactRotateError, api

LATE = [70_000, 500_000, 1_040_000, -600_000]


def eighths(start, end):
    """Times that float32 holds up to Blender's last frame."""
    return np.arange(start, end + 0.1, 3 / 8)


@pytest.fixture(autouse=True)
def negative_frames():
    edit = bpy.context.preferences.edit
    edit.use_negative_frames = True
    yield
    edit.use_negative_frames = False


def tumbling(start, interpolation=None):
    obj = add("Body")
    key(obj, "rotation_euler", {start + 6: -1, start + 14: 2}, 0, interpolation)
    key(obj, "rotation_euler", {start + 1: 1, start + 3: -1, start + 12: 0.3}, 1)
    key(obj, "location", {start: 0, start + 9: 2}, 0, interpolation)
    key(obj, "location", {start + 2: 1, start + 13: -1}, 1)
    return obj


def rolled(distances):
    return Rotation.from_rotvec(np.outer(distances, [0, 1, 0])).as_matrix()


@pytest.mark.parametrize("start", LATE)
@pytest.mark.parametrize("interpolation", [None, "CONSTANT"])
def test_convert_and_apply_at_late_frames(start, interpolation):
    obj, times = tumbling(start, interpolation), eighths(start - 1, start + 15)
    before = played([obj], times)
    for report in (rotate(scope="ANIMATION"), api.convert_rotation_mode([obj], "QUATERNION")):
        assert not report.skipped
        # Just before a jump the other channels hold still too, which is reported at any frame.
        assert {it.code for it in report.warnings} <= ({"fit-error"} if interpolation else set())
    assert_on_path(played([obj], times), about(POINT) @ before)


def test_a_fast_turn_converts_at_a_late_frame():
    obj, times = add("Body"), eighths(500_000, 500_015)
    key(obj, "rotation_euler", {500_006: -1, 500_014: 2}, 0)
    key(obj, "rotation_euler", {500_001: 2, 500_003: -2}, 1)
    before = played([obj], times)
    assert api.convert_rotation_mode([obj], "QUATERNION").turned == ["Body"]
    assert_on_path(played([obj], times), before)


@pytest.mark.parametrize("start", LATE)
@pytest.mark.parametrize("interpolation", ["BEZIER", "BOUNCE"])
def test_animate_joins_keys_at_late_frames(start, interpolation):
    obj, earlier = tumbling(start - 8, interpolation), eighths(start - 9, start - 0.5)
    before, [[first]] = played([obj], earlier), played([obj], [start])
    report = animate("(1, 2, 3) 400, x -25", frames=(start, start + 20))
    assert not report.skipped
    assert not report.warnings
    times = eighths(start, start + 20)
    path = [about(POINT, "(1, 2, 3) 400, x -25", progress=(time - start) / 10) @ first for time in times]
    assert_on_path(played([obj], times)[:, 0], np.array(path))
    assert_on_path(played([obj], earlier), before)


def test_a_jump_before_the_range_gets_a_key_of_its_own_at_a_late_frame(scene):
    obj, start = add("Body"), 600_000
    key(obj, "rotation_euler", {start - 10: (0, 0, 0), start + 30: (1, 0, 0)})
    earlier = eighths(start - 9, start - 0.5)
    before = played([obj], earlier)
    scene.frame_set(start)
    obj.rotation_euler = 0.5, 0.2, 0
    assert animate(TILTED, frames=(start, start + 20)).turned == ["Body"]
    assert_on_path(played([obj], earlier), before)


def test_steps_meet_at_the_nearest_time_that_can_have_a_key():
    obj, steps = add("Body"), "(1, 2, 3) 500, x 30, y -70"
    report = animate(steps, frames=(900_000, 900_031))
    assert (report.turned, report.warnings) == (["Body"], [])
    expected = [about(POINT, steps, progress=done) for done in (1, 2, 3)]
    assert_on_path(played([obj], 900_000 + np.array([10.3125, 20.6875, 31]))[:, 0], np.array(expected))


def test_steps_that_late_frames_cannot_tell_apart_are_refused():
    add("Body")
    with pytest.raises(ExactRotateError, match="1/16 frame"):
        animate(", ".join(["x 1", "y 1"] * 10), frames=(600_000, 600_001))


@pytest.mark.parametrize("start", LATE)
def test_roll_at_late_frames(start):
    ball, times = add("Ball"), eighths(start, start + 20)
    key(ball, "location", {start: 0, start + 20: 9}, 0)
    report = api.animate_roll([ball], radius=1, frame_start=start, frame_end=start + 20)
    assert (report.turned, report.warnings) == (["Ball"], [])
    actual = played([ball], times)[:, 0]
    expected = actual.copy()
    expected[:, :3, :3] = rolled(actual[:, 0, 3])
    assert_on_path(actual, expected)


def test_a_roll_past_the_key_limit_is_refused_from_a_sample_of_its_frames():
    ball, shown = add("Ball"), []
    key(ball, "location", {1: 0, 21: 30}, 0)
    curves(ball)["location", 0].modifiers.new("CYCLES").mode_after = "MIRROR"
    keys = all_keys()
    bpy.app.handlers.frame_change_post.append(lambda *_: shown.append(1))
    try:
        with pytest.raises(ExactRotateError, match=r"100,000 keys.*shorten the frame range"):
            api.animate_roll([ball], radius=0.5, frame_end=200_000)
    finally:
        bpy.app.handlers.frame_change_post.pop()
    assert 0 < len(shown) < 2000
    assert all_keys() == keys


@pytest.fixture(params=[200, 30, 700])
def stretch(request, scene):
    scene.render.frame_map_new = request.param
    return request.param / 100


@pytest.mark.parametrize("repeat", [False, True])
def test_animate_counts_the_frames_of_the_scene(stretch, repeat):
    obj, frames = add("Body", location=(2, 0, 1)), np.arange(1, 70)
    first = world(obj)
    assert not animate("z 90", frames=(5, 25), repeat=repeat).warnings
    done = np.clip((frames - 5) / 20, 0, np.inf if repeat else 1)
    expected = [about(POINT, f"z {90 * part}") @ first for part in done]
    assert_on_path(played([obj], frames)[:, 0], np.array(expected))


def test_animate_starts_from_the_pose_that_the_scene_shows(stretch):
    obj = tumbling(0)
    before = played([obj], range(1, 5))
    assert not animate("z 90", frames=(4, 24)).warnings
    assert_on_path(played([obj], range(1, 5)), before)
    assert_on_path(played([obj], [24]), about(POINT, "z 90") @ before[-1:])


def test_roll_covers_the_range_of_the_scene(stretch, scene):
    ball, scene.frame_end = add("Ball"), 40
    key(ball, "location", {0: 0, 200: 60}, 0, "LINEAR")
    assert not api.animate_roll([ball], radius=1).warnings
    actual = played([ball], range(1, 41))[:, 0]
    expected = actual.copy()
    expected[:, :3, :3] = rolled(actual[:, 0, 3] - actual[0, 0, 3])
    assert_on_path(actual, expected)


def test_auto_keying_keys_the_pose_that_shows(stretch, scene):
    obj = tumbling(0)
    for name in ("location", "rotation_euler"):
        obj.keyframe_insert(name, frame=30)
    scene.frame_set(4)
    scene.tool_settings.use_keyframe_insert_auto = True
    before = world(obj)
    assert not rotate().warnings
    assert_on_path(played([obj], [1, 4])[1], about(POINT) @ before[None])


def test_an_imported_track_keeps_its_timing(stretch, scene, tmp_path):
    path, scene.frame_end = tmp_path / "walk.tum", 2
    path.write_text("".join(f"{row / 24} {row * row} 0 0 0 0 0 1\n" for row in range(10)))
    [name] = api.import_track(None, path, up="Z").created
    assert scene.frame_end == 10
    places = played([scene.objects[name]], range(1, 11))[:, 0, 0, 3]
    np.testing.assert_allclose(places, np.arange(10) ** 2, atol=1e-4)


@pytest.mark.parametrize(("radius", "centre"), [(2e-5, 0), (0.002, 0), (0.002, 1), (0.3, 0), (1e5, 0)])
def test_an_orbit_is_as_round_at_any_size(radius, centre):
    obj, times = add("Moon", location=(centre + radius, 0, 0)), eighths(1, 49)
    assert not animate("z 360", point=(centre, 0, 0)).warnings
    places = played([obj], times)[:, 0, :2, 3] @ [1, 1j] - centre
    assert np.abs(places / radius - np.exp(2j * np.pi * (times - 1) / 48)).max() < 0.001


@pytest.mark.parametrize("size", [1e-4, 0.002, 1e4])
def test_a_path_rotates_as_closely_at_any_size(size):
    obj, times = add("Body"), eighths(1, 30)
    key(obj, "location", {1: 0, 12: size, 30: 0}, 0, "SINE")
    key(obj, "location", {1: size, 20: -size}, 1)
    before = played([obj], times)
    assert not rotate(scope="ANIMATION", pivot="WORLD").warnings
    apart = played([obj], times) - about(np.zeros(3)) @ before
    assert np.abs(apart[..., :3, 3]).max() < 0.001 * size


def test_a_limit_that_cuts_a_tiny_orbit_is_reported():
    obj = add("Moon", location=(0.002, 0, 0))
    constrain(obj, "LIMIT_LOCATION", use_min_x=True, min_x=-0.0019)
    report = animate("z 360", pivot="WORLD")
    assert codes(report.warnings + report.skipped) in ([("Moon", "off-target")], [("Moon", "location-held")])


def test_a_tiny_ball_rolls():
    ball = add("Ball")
    key(ball, "location", {1: 0, 21: 6e-6}, 0)
    assert api.animate_roll([ball], radius=1e-6, frame_end=21).turned == ["Ball"]
    np.testing.assert_allclose(played([ball], [21])[0, :, :3, :3], rolled([6]), atol=2e-4)
