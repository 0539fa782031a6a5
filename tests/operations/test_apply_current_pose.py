"""Turning the current pose of an animated item."""

import bpy
import pytest
from stage import (
    add,
    all_keys,
    arm,
    assert_close,
    assert_rotates,
    curves,
    key,
    played,
    reasons,
    rotate,
    walk,
    world,
)


def test_the_current_pose_warns_that_keys_overrule_it(rng):
    obj = walk(add("A"), rng)
    before = all_keys()
    assert "overrule" in reasons(assert_rotates([obj]).warnings)["A"]
    assert all_keys() == before


@pytest.mark.parametrize("only_available", [False, True])
def test_auto_keying(only_available, scene, rng, monkeypatch):
    monkeypatch.setattr(bpy.context.preferences.edit, "use_keyframe_insert_available", only_available)
    keyed, bare = walk(arm().pose.bones[1], rng), arm("Bare").pose.bones[0]
    scene.tool_settings.use_keyframe_insert_auto = True
    scene.frame_set(7)
    report = assert_rotates([keyed, bare])
    assert list(reasons(report.warnings)) == ["Bare/upper"] * only_available
    assert (bare.id_data.animation_data is None) == only_available
    landed = [world(keyed), world(bare)]
    assert_close(played([keyed, bare], [30, 7])[1], landed)


def test_keys_on_another_channel_overrule_nothing():
    key(add("A"), "rotation_euler", {1: 0.5, 20: 1}, 0)
    assert not rotate("z 40", pivot="INDIVIDUAL_ORIGINS").warnings


def test_auto_keying_cannot_key_a_locked_curve(scene):
    obj = add("A")
    key(obj, "rotation_euler", {1: (0, 0, 0), 20: (1, 0.5, 0)})
    curves(obj)["rotation_euler", 2].lock = True
    scene.tool_settings.use_keyframe_insert_auto = True
    assert "overrule" in reasons(rotate("z 40").warnings)["A"]


def test_auto_keying_between_frames(scene, rng):
    obj = walk(add("A"), rng)
    scene.tool_settings.use_keyframe_insert_auto = True
    scene.frame_set(5, subframe=0.5)
    assert_rotates([obj])
    landed = world(obj)
    assert_close(played([obj], [30, 5.5])[1, 0], landed)
