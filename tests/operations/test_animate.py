"""Animate, played by Blender between frames and compared with the true path in float64."""

import bpy
import numpy as np
import pytest
from stage import (
    MODES,
    POINT,
    about,
    add,
    animate,
    arm,
    assert_close,
    assert_on_path,
    channels,
    constrain,
    curves,
    key,
    mesh,
    moments,
    path_errors,
    played,
    reasons,
    scramble,
    share_action,
    world,
)

from exact_rotate import ExactRotateError
from exact_rotate.notation.steps import parse_steps
from exact_rotate.scene.keys.keyframes import Keys


def true_path(start, steps, times, frames=(1, 49), eased=False, pivot=POINT, **options):
    progress = (times - frames[0]) / (frames[1] - frames[0]) * len(parse_steps(steps).items)
    if eased:
        u = progress % 1
        progress = np.floor(progress) + u * u * (3 - 2 * u)
    return np.array([about(pivot, steps, progress=done, **options) @ start for done in progress])


def assert_spins(items, steps, frames=(1, 49), easing="LINEAR", **settings):
    start, times = np.array([world(item) for item in items]), moments(*frames, 100)
    report = animate(steps, items, frames, easing=easing, **settings)
    assert (report.skipped, report.warnings) == ([], [])
    assert_on_path(played(items, times), true_path(start, steps, times, frames, easing != "LINEAR"))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("easing", ["LINEAR", "EASE_IN_OUT"])
@pytest.mark.parametrize("steps", ["z 720", "(1, 2, 3) 400, x -90, y 0, z 33", "x 0.01"])
def test_an_orbit_in_every_mode(mode, easing, steps, rng):
    parent = add("Parent", scale=(-3, 3, 3))
    obj = add("A", parent=parent, delta_rotation_euler=(1, 0, 2), delta_location=(1, 0, 0))
    scramble(parent, rng)
    scramble(obj, rng, mode)
    assert_spins([obj], steps, easing=easing)
    assert obj.rotation_mode == mode


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("steps", ["z 720, x 90", "y 180, (1, 1, 0) 360", "(1, 0, 1) -720"])
def test_from_rest_through_poles_and_whole_turns(mode, steps):
    obj, times = add("A", rotation_mode=mode), moments(1, 193, 300)
    report = animate(steps, frames=(1, 193))
    degrees, units = path_errors(played([obj], times)[:, 0], true_path(np.eye(4), steps, times, (1, 193)))
    assert units <= 0.001
    assert degrees <= 0.01 or "quaternion mode" in reasons(report.warnings)["A"]


@pytest.mark.parametrize("easing", ["LINEAR", "EASE_IN_OUT"])
@pytest.mark.parametrize(
    ("mode", "steps", "space"),
    [("XYZ", "z 7200", "WORLD"), ("XYZ", "x 720", "LOCAL"), ("AXIS_ANGLE", "z 720", "WORLD")],
)
def test_a_spin_about_an_own_axis_is_two_keys(mode, steps, space, easing):
    obj = add("A", rotation_mode=mode, rotation_euler=(0.1, 0.2, 0.3), location=(1, 2, 3))
    animate(steps, pivot="MEDIAN_POINT", space=space, easing=easing)
    assert {path for path, _ in curves(obj)} == {"rotation_euler" if mode == "XYZ" else "rotation_axis_angle"}
    assert {len(curve.keyframe_points) for curve in curves(obj).values()} == {2}
    spans = [curve.evaluate(49) - curve.evaluate(1) for curve in curves(obj).values()]
    assert np.degrees(max(spans)) == pytest.approx(float(steps[2:]))


def test_few_keys_on_whole_frames_with_aligned_handles():
    obj = add("A", rotation_mode="QUATERNION")
    animate("z 720", frames=(1, 97), pivot="MEDIAN_POINT")
    points = curves(obj)["rotation_quaternion", 0].keyframe_points
    assert len(points) <= 17
    assert {(point.co.x % 1, point.handle_left_type) for point in points} == {(0, "ALIGNED")}


def test_gimbal_lock_is_warned_of_with_the_frames_and_the_error():
    obj = add("A")
    reason = reasons(animate("y 90, x 90", frames=(1, 5)).warnings)["A"]
    assert "frame 3" in reason
    assert "quaternion mode" in reason
    times = 3 + np.arange(-40, 40) / 1024
    degrees, _ = path_errors(played([obj], times)[:, 0], true_path(np.eye(4), "y 90, x 90", times, (1, 5)))
    assert float(reason.split("up to ")[1].split("°")[0]) == pytest.approx(degrees, rel=0.2)
    assert min(np.diff(Keys.read(curve).times).min() for curve in curves(obj).values()) >= 1 / 64


def test_late_frames():
    assert_spins([add("A", rotation_mode="QUATERNION")], "(1, 1, 1) 360", frames=(9000, 9100))


def test_moving_local_axes(rng):
    obj, times, steps = add("A"), moments(1, 49), "z 90, x 200"
    scramble(obj, rng, "QUATERNION")
    start = world(obj)
    animate(steps, axes="moving", space="LOCAL")
    assert_on_path(played([obj], times)[:, 0], true_path(start, steps, times, frame=start, axes="moving"))


def test_a_hierarchy_spins_once(rng):
    top = add("Top", mesh())
    items = [top, add("Child", parent=top), add("OnVertex", parent=top, parent_type="VERTEX"), add("Held")]
    constrain(items[3], "CHILD_OF", target=top)
    for item in items:
        scramble(item, rng, "QUATERNION")
    assert_spins(items, "z 720, x 50")
    assert items[1].animation_data is items[3].animation_data is None


@pytest.mark.parametrize("local_location", [True, False])
def test_bones_with_a_hinge(local_location, rng):
    bones = list(arm().pose.bones)
    bones[2].bone.use_inherit_rotation, bones[0].bone.use_local_location = False, local_location
    for bone in bones:
        scramble(bone, rng)
    assert_spins(bones, "z 360, x 50")


def test_the_child_of_a_held_parent_stays_on_its_path():
    parent = add("Parent", lock_location=(True,) * 3, location=(2, 0, 0))
    child, times = add("Child", parent=parent, location=(0, 1, 0)), moments(1, 49)
    start = world(child)
    assert list(reasons(animate("z 360, x 40").warnings)) == ["Parent"]
    assert_on_path(played([child], times)[:, 0], true_path(start, "z 360, x 40", times))


def test_what_resists_gets_no_keys():
    limited, locked = add("Limited"), add("Locked", lock_rotation=(True,) * 3)
    constrain(limited, "LIMIT_ROTATION", use_limit_z=True, min_z=-2, max_z=2)
    sheared = add("Sheared", parent=add("Parent", selected=False, scale=(1, 2, 1)))
    assert set(reasons(animate("z 360").skipped)) == {"Limited", "Locked", "Sheared"}
    assert not bpy.data.actions
    assert [channels(obj) for obj in (limited, locked, sheared)] == [channels(add("New"))] * 3


def test_keys_outside_the_range_stay_and_the_way_in_keeps_its_shape(scene):
    obj = add("A")
    key(obj, "rotation_euler", {1: (0, 0, 0), 12: (0.3, 0, 1), 30: (1, 1, 2), 80: (0, 1, 0)})
    scene.frame_set(70)
    earlier, times = moments(1, 20), moments(20, 60)
    way_in = played([obj], earlier)
    animate("z 360", frames=(20, 60))
    assert scene.frame_current == 70
    assert_close(played([obj], earlier), way_in)
    assert_on_path(played([obj], times), true_path(way_in[-1], "z 360", times, (20, 60)))
    keys = Keys.read(curves(obj)["rotation_euler", 2])
    assert (keys.times.tolist(), keys.values[[0, 1, -1]].tolist()) == ([1, 12, 20, 60, 80], [0, 1, 0])


def test_a_shared_action_is_copied():
    obj, other = add("A"), add("Other", selected=False)
    key(obj, "location", {1: (0, 0, 0), 50: (1, 1, 1)})
    share_action(obj, other)
    before = played([other], moments(1, 49))
    assert "copy" in reasons(animate("z 90").notes)["A"]
    assert np.array_equal(played([other], moments(1, 49)), before)


@pytest.mark.parametrize(
    ("steps", "frames", "cause"),
    [
        ("z 90", (5, 5), "empty"),
        ("z 90", (9, 1), "reversed"),
        ("z 1e9", (1, 9), "limit"),
        ("z 0", (1, 9), "zero"),
    ],
)
def test_refusals(steps, frames, cause):
    add("A")
    with pytest.raises(ExactRotateError, match=cause):
        animate(steps, frames=frames)
    assert not bpy.data.actions


def test_an_unrelated_unkeyed_pose_survives(scene):
    other = add("Other")
    key(other, "location", {1: (0, 0, 0), 50: (1, 1, 1)})
    scene.frame_set(30)
    other.location = (7, 7, 7)
    assert animate("z 90", [add("A")]).turned == ["A"]
    assert tuple(other.location) == (7, 7, 7)


def z_degrees(obj, frames):
    (curve,) = [curve for (_, index), curve in curves(obj).items() if index == 2]
    return np.degrees([curve.evaluate(frame) for frame in frames])


def test_the_pause_between_two_spins_holds():
    obj = add("A")
    for frames in ((1, 25), (73, 97)):
        animate("z 360", frames=frames, pivot="INDIVIDUAL_ORIGINS")
    np.testing.assert_allclose(z_degrees(obj, range(25, 74)), 360, atol=1e-3)
    np.testing.assert_allclose(z_degrees(obj, [13, 85]), [180, 540], atol=1e-3)


@pytest.mark.parametrize("old", [{1: 0, 5: 0.5, 10: 1}, {100: 1, 110: 2}, {10: 1, 100: 1}])
@pytest.mark.parametrize("interpolation", ["BEZIER", "LINEAR", "CONSTANT"])
def test_a_spin_does_not_spill_over_its_range(old, interpolation):
    obj = add("A")
    key(obj, "rotation_euler", old, 2, interpolation)
    before = z_degrees(obj, range(120))
    animate("z 720", frames=(50, 74), pivot="INDIVIDUAL_ORIGINS")
    after = z_degrees(obj, range(120))
    if min(old) < 50:
        np.testing.assert_allclose(after[:51], before[:51], atol=1e-3)
    np.testing.assert_allclose(after[50:75], np.degrees(1) + 30 * np.arange(25), atol=1e-3)
    assert (np.diff(after[74:101]) <= 1e-3).all(), "it overshoots on the way to the next key"


@pytest.mark.parametrize(("frames", "skipped"), [((50, 60), True), ((5, 15), False), ((1, 41), False)])
def test_a_cycle_keeps_its_length_or_is_replaced_whole(frames, skipped):
    obj = add("A")
    key(obj, "rotation_euler", {1: 0, 11: 1, 21: 0}, 2)
    curves(obj)["rotation_euler", 2].modifiers.new("CYCLES")
    report = animate("z 90", frames=frames, pivot="INDIVIDUAL_ORIGINS")
    assert ("is cyclic" in reasons(report.skipped).get("A", "")) == skipped
    assert [remark.code for remark in report.warnings] == ["cycle-changed"] * (not skipped)
    if skipped:
        np.testing.assert_allclose(z_degrees(obj, [31, 41, 91]), np.degrees([1, 0, 1]), atol=1e-3)
