"""Checking other frames costs the user nothing: not the frame, an unkeyed pose or a simulation's cache."""

import bpy
import numpy as np
import pytest
from stage import add, animate, arm, assert_close, codes, key, mesh, push_down, rotate, walk, world

from exact_rotate import api

OPERATIONS = {
    "pose": lambda items: rotate(items=items),
    "animation": lambda items: rotate(items=items, scope="ANIMATION"),
    "set": lambda items: api.set_orientation(items, "x 30", scope="ANIMATION"),
    "animate": lambda items: animate("z 90", items),
    "flips": api.repair_flips,
}


@pytest.fixture
def frames_evaluated():
    frames = []

    def count(scene, _):
        frames.append(scene.frame_float)

    bpy.app.handlers.frame_change_post.append(count)
    yield frames
    bpy.app.handlers.frame_change_post.remove(count)


@pytest.mark.parametrize("locked", [False, True])
@pytest.mark.parametrize("auto_key", [False, True])
@pytest.mark.parametrize("operation", OPERATIONS)
def test_unkeyed_poses_and_the_frame_stay(operation, auto_key, locked, scene, rng):
    chosen, other, _ = arm().pose.bones
    walk(chosen, rng)
    push_down(chosen.id_data, 1)
    chosen.id_data.animation_data.nla_tracks[0].mute = True
    walk(chosen, rng)
    key(chosen, "rotation_quaternion", {50: -np.array(chosen.rotation_quaternion)})
    shaped, lamp = add("Shaped", mesh()), add("Lamp", bpy.data.lights.new("Lamp", "POINT"))
    shape = [shaped.shape_key_add(), shaped.shape_key_add(name='a "b".c')][1]
    other["grip"] = 0.0
    for owner, path in ((other, "location"), (other, '["grip"]'), (shape, "value"), (lamp.data, "energy")):
        owner.keyframe_insert(path, frame=1)
    scene.frame_set(12, subframe=0.25)
    other.location.x, other["grip"], shape.value, lamp.data.energy = 7, 0.5, 0.75, 3
    chosen.lock_rotation = (locked,) * 3
    scene.tool_settings.use_keyframe_insert_auto = auto_key
    assert bool(OPERATIONS[operation]([chosen]).skipped) == (locked and operation != "flips")
    bpy.context.view_layer.update()
    assert (other.location.x, other["grip"], shape.value, lamp.data.energy) == (7, 0.5, 0.75, 3)
    assert (scene.frame_float, list(bpy.data.scenes)) == (12.25, [scene])


def test_an_item_s_own_unkeyed_pose_rotates_with_its_keys(rng):
    obj = walk(add("A"), rng)
    obj.location = (7, 0, 0)
    rotate("z 90", scope="ANIMATION", pivot="WORLD")
    assert_close(world(obj)[:3, 3], (0, 7, 0))


@pytest.mark.parametrize("settings", [{}, {"scope": "ANIMATION"}, {"affect": "DATA"}, {"affect": "ORIGIN"}])
def test_a_plain_object_costs_no_further_evaluation(settings, frames_evaluated, rng):
    walk(add("Unrelated", selected=False), rng)
    add("Child", parent=add("A", mesh()), selected=False)
    frames_evaluated.clear()
    assert rotate(**settings).turned == ["A"]
    assert not frames_evaluated


def test_at_most_nine_frames_of_a_clip_and_some_between_keys(frames_evaluated, rng):
    walk(add("A"), rng, frames=range(1, 200))
    frames_evaluated.clear()
    rotate(scope="ANIMATION")
    assert len(set(frames_evaluated)) <= 9
    assert any(frame % 1 for frame in frames_evaluated)


def test_a_simulation_is_noted_and_keeps_its_cache(scene, rng, frames_evaluated):
    holder, cloth = walk(add("Holder"), rng), add("Cloth", mesh())
    cloth.parent = holder
    cache = cloth.modifiers.new("Cloth", "CLOTH").point_cache
    for frame in range(1, 7):
        scene.frame_set(frame)
    cached = cache.info
    assert "6 frames" in cached
    report = rotate(scope="ANIMATION")
    assert ("Cloth", "simulation-unchecked") in codes(report.notes)
    assert (report.warnings, "6 frames" in cache.info) == ([], True)


@pytest.mark.parametrize("affect", ["DATA", "ORIGIN"])
def test_a_bone_s_unkeyed_pose_survives_a_change_of_the_armature_s_data(affect, rng):
    rig = arm()
    bone = walk(rig.pose.bones[1], rng)
    bone.location.x = 7
    report = rotate(affect=affect, scope="ANIMATION")
    assert (report.turned, report.warnings, bone.location.x) == (["Rig"], [], 7)
