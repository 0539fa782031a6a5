"""Endless spins, played by Blender long after their range."""

import numpy as np
import pytest
from stage import (
    MODES,
    POINT,
    about,
    add,
    all_keys,
    animate,
    arm,
    assert_on_path,
    codes,
    curves,
    key,
    moments,
    played,
    push_down,
    scramble,
    world,
)

from exact_rotate import ExactRotateError
from exact_rotate.notation.steps import parse_steps

TIMES = np.concatenate([moments(-20, 300, 25), moments(5000, 5200, 10)])


def assert_repeats(item, steps, pivot=POINT, axes="fixed", easing="LINEAR"):
    start, count = world(item), len(parse_steps(steps).items)
    report = animate(steps, [item], (5, 29), point=pivot, repeat=True, axes=axes.upper(), easing=easing)
    assert (report.skipped, report.warnings) == ([], [])
    expected, lap = [], about(pivot, steps, axes=axes)
    for time in TIMES:
        laps, part = divmod(max(time - 5, 0) / 24, 1)
        step, u = divmod(part * count, 1)
        progress = step + (u if easing == "LINEAR" else u * u * (3 - 2 * u))
        so_far, now = (
            np.linalg.matrix_power(lap, int(laps)),
            about(pivot, steps, progress=progress, axes=axes),
        )
        expected.append((so_far @ now if axes == "moving" else now @ so_far) @ start)
    assert_on_path(played([item], TIMES)[:, 0], np.array(expected))
    assert {modifier.type for it in curves(item.id_data).values() for modifier in it.modifiers} == {"CYCLES"}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("steps", ["(1, 2, 3) 360", "(1, 2, 3) 100"])
def test_a_tilted_axis_and_a_far_pivot(mode, steps, rng):
    obj = add("A", parent=add("Parent", rotation_euler=(1, 2, 3)))
    scramble(obj, rng, mode)
    assert_repeats(obj, steps, pivot=(30.0, -20.0, 5.0))


@pytest.mark.parametrize("axes", ["fixed", "moving"])
@pytest.mark.parametrize("easing", ["LINEAR", "EASE_IN_OUT"])
@pytest.mark.parametrize("steps", ["x 90, z 90", "z 40, z -40", "y 90"])
def test_a_bone_with_several_steps(axes, easing, steps):
    assert_repeats(arm().pose.bones[1], steps, axes=axes, easing=easing)


@pytest.mark.parametrize("steps", ["z 360", "z 90", "z 1 rad"])
def test_any_angle_about_an_own_axis_is_two_keys(steps):
    obj = add("A", rotation_euler=(0.3, 0.2, 0.1))
    assert_repeats(obj, steps, pivot=(0, 0, 0))
    assert len(curves(obj)["rotation_euler", 2].keyframe_points) == 2


@pytest.mark.parametrize(("steps", "advice"), [("z 1 rad", "use 57°"), ("x 10, y 20", "use 22°")])
def test_a_motion_that_never_comes_back_is_refused(steps, advice):
    obj = add("A")
    with pytest.raises(ExactRotateError, match=advice):
        animate(steps, repeat=True)
    assert obj.animation_data is None


@pytest.mark.parametrize("in_strip", [False, True])
def test_other_keys_on_those_channels(in_strip):
    obj = add("A")
    key(obj, "rotation_euler", {60: 0, 70: 1}, 0)
    if in_strip:
        push_down(obj, 60)
    before, report = all_keys(), animate("z 360", repeat=True)
    assert (codes(report.skipped), all_keys()) == ([("A", "unsupported-animation")], before)


def test_keys_on_other_channels_play_on():
    obj = add("A")
    key(obj, "location", {1: 0, 100: 5}, 2)
    before = played([obj], TIMES)
    report = animate("z 360", pivot="INDIVIDUAL_ORIGINS", repeat=True)
    assert (report.turned, report.warnings) == (["A"], [])
    assert np.array_equal(played([obj], TIMES)[..., 3], before[..., 3])
