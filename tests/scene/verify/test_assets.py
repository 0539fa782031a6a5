"""Real files on which the items' own matrices say too little."""

import bpy
import numpy as np
import pytest
from scipy.spatial import cKDTree
from stage import about, codes, moments, open_sample, reasons, rotate, seen


@pytest.fixture
def asset(samples):
    def open_asset(name):
        open_sample(samples / name if name == "Fox.glb" else samples / "assets" / name)
        if bpy.context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        return [obj for obj in bpy.context.scene.objects if obj.visible_get()]

    return open_asset


def halves(objects):
    skins = [obj for obj in objects if any(modifier.type == "ARMATURE" for modifier in obj.modifiers)]
    return [skins[0].find_armature()], skins


@pytest.mark.parametrize("name", ["Fox.glb", "huesitos.fbx"])
@pytest.mark.parametrize("first", [0, 1])
def test_half_of_a_character_names_the_other_half(name, first, asset):
    parts, times = halves(asset(name)), moments(1, 20, 4)
    before = seen(parts[1], times)
    report = rotate("x 90", parts[first], affect="DATA", pivot="WORLD")
    assert report.turned == [obj.name for obj in parts[first]]
    assert codes(report.warnings) == [(obj.name, "other-half") for obj in parts[first]]
    assert f"'{parts[1 - first][0].name}'" in report.warnings[0].reason
    rotate("x 90", parts[1 - first], affect="DATA", pivot="WORLD")
    expected = before @ about(np.zeros(3), "x 90")[:3, :3].T
    np.testing.assert_allclose(seen(parts[1], times), expected, atol=1e-5 * np.abs(before).max() + 1e-4)


@pytest.mark.parametrize("affect", ["DATA", "ORIGIN"])
def test_a_whole_character_raises_no_alarm(affect, asset):
    armature, skins = halves(asset("Fox.glb"))
    report = rotate(items=armature + skins, affect=affect, scope="ANIMATION")
    assert (report.skipped, report.warnings) == ([], [])


def test_an_ik_target_keeps_its_origin_so_that_the_mesh_stays(asset):
    objects, times = asset("constraint_external_IK.blend"), moments(1, 60, 6)
    before = seen([bpy.data.objects["Cylinder"]], times)
    report = rotate("x 90", objects, affect="ORIGIN", scope="ANIMATION", pivot="MEDIAN_POINT")
    assert (codes(report.skipped), report.warnings) == ([("Empty", "has-dependants")], [])
    np.testing.assert_allclose(seen([bpy.data.objects["Cylinder"]], times), before, atol=1e-3)


def test_the_data_of_an_animated_object_is_right_at_the_current_frame_only(asset):
    objects = asset("animation_object_transform.blend")
    assert codes(rotate("x 90", objects, affect="DATA").warnings) == [("Cube", "current-frame-only")]
    assert not rotate("x 90", objects, affect="DATA", space="LOCAL", pivot="INDIVIDUAL_ORIGINS").warnings


def test_a_bevel_is_skipped_if_it_would_change_shape(asset):
    objects = asset("living_room.blend")
    before = [seen([obj], [1])[0] for obj in objects]
    report = rotate("z 30", objects, affect="ORIGIN", pivot="MEDIAN_POINT")
    after = [seen([obj], [1])[0] for obj in objects]
    changed = [
        obj.name
        for obj, old, new in zip(objects, before, after, strict=True)
        if cKDTree(new).query(old)[0].max() > 1e-3
    ]
    assert (changed, report.warnings) == ([], [])
    assert "Cylinder" in report.turned


def test_notes_name_the_actions_that_changed_and_those_that_were_left(asset):
    asset("robot.blend")
    rig = bpy.data.objects["RobotArmature"]
    used = {strip.action for track in rig.animation_data.nla_tracks for strip in track.strips}
    report = rotate("x 20", [rig.pose.bones["UpperArm.L"]], scope="ANIMATION", pivot="MEDIAN_POINT")
    notes = {note.code: note.reason for note in report.notes}
    named = {code: {it for it in bpy.data.actions if f"'{it.name}'" in notes[code]} for code in notes}
    assert (report.skipped, report.warnings) == ([], [])
    assert named["actions-changed"] == used
    assert len(named["actions-unassigned"] - used) == 5


def test_a_rigid_body_that_is_carried_exactly_raises_no_alarm(asset):
    report = rotate(items=asset("physics_animation.blend"), scope="ANIMATION")
    assert (report.skipped, report.warnings) == ([], [])
    assert "simulation" in reasons(report.notes)["Cube.003"]
