"""Where each item's own matrix obeys the rule, but what is seen may not: there must be a warning."""

import re

import bpy
import numpy as np
import pytest
from stage import add, animate, arm, assert_close, constrain, key, mesh, push_down, reasons, rotate, world


@pytest.mark.parametrize("frame", [1, 30])
@pytest.mark.parametrize("how", ["keys", "driver", "animate"])
def test_a_prop_that_changes_hands(how, frame, scene):
    hand, prop = add("Hand"), add("Prop", location=(0, 2, 1))
    grip = constrain(prop, "CHILD_OF", target=hand, name="Grip")
    world(prop)  # The first evaluation sets the inverse.
    if how == "driver":
        grip.driver_add("influence").driver.expression = "frame < 20"
    else:
        key(grip, "influence", {20: 1, 21: 0})
    scene.frame_set(frame)
    report = animate("z 90") if how == "animate" else rotate("z 90", scope="ANIMATION")
    assert re.search(r"is [\d.]+° .*off at frame", reason := reasons(report.warnings)["Prop"])
    assert "the constraint 'Grip'" in reason


@pytest.mark.parametrize("work", [rotate, animate])
@pytest.mark.parametrize("with_source", [False, True])
def test_an_instance_and_its_source(work, with_source):
    assets = bpy.data.collections.new("Assets")
    assets.objects.link(add("Source", mesh(), selected=with_source))
    add("Instance", instance_type="COLLECTION", instance_collection=assets)
    assert ("rotated twice" in reasons(work("x 90").warnings).get("Instance", "")) == with_source


@pytest.mark.parametrize("affect", ["DATA", "ORIGIN"])
@pytest.mark.parametrize(("twist", "skipped"), [("MINIMUM", False), ("Z_UP", True)])
def test_an_extruded_curve(affect, twist, skipped):
    bpy.ops.curve.primitive_bezier_curve_add()
    bpy.context.object.data.extrude, bpy.context.object.data.twist_mode = 0.5, twist
    report = rotate(affect=affect)
    assert (["tilt" in reason for _, _, reason in report.skipped], report.warnings) == ([True] * skipped, [])


def bind(obj, target):
    modifier = obj.modifiers.new("M", "SURFACE_DEFORM")
    modifier.target = target
    with bpy.context.temp_override(object=obj):
        bpy.ops.object.surfacedeform_bind(modifier="M")
    assert modifier.is_bound


@pytest.mark.parametrize(
    ("kind", "skipped"),
    [
        ("CAST", True),
        ("SKIN", True),
        ("MIRROR", True),
        ("SUBSURF", False),
        ("SMOOTH", False),
        ("SURFACE_DEFORM", False),
    ],
)
def test_a_modifier_is_skipped_if_the_shape_would_change(kind, skipped):
    add("A", mesh()).modifiers.new("M", kind)
    assert [remark.code for remark in rotate(affect="ORIGIN").skipped] == ["has-dependants"] * skipped


def test_a_modifier_that_works_along_an_axis_that_stays_is_no_cause_for_alarm():
    add("A", mesh()).modifiers.new("M", "MIRROR")
    assert rotate("x 90", affect="ORIGIN").turned == ["A"]


def test_a_bound_surface_deform():
    target, obj = add("Target", mesh(), selected=False), add("A", mesh())
    bind(obj, target)
    assert "modifier 'M'" in reasons(rotate("x 90", affect="ORIGIN").skipped)["A"]


@pytest.mark.parametrize("kind", ["SURFACE_DEFORM", "MIRROR"])
def test_another_object_s_modifier(kind):
    other, obj = add("Other", mesh(), selected=False), add("A", mesh())
    if kind == "MIRROR":
        other.modifiers.new("M", kind).mirror_object = obj
    else:
        bind(other, obj)
    assert "'Other' depends on its" in reasons(rotate("z 60", affect="ORIGIN").skipped)["A"]


@pytest.mark.parametrize("distance", [1e3, 1e5])
def test_far_from_the_origin_a_child_still_stays(distance):
    rig = arm(location=(distance, 0, 0))
    sword = add("Sword", selected=False, parent=rig, parent_type="BONE", parent_bone="upper")
    before = world(sword)
    assert not rotate("z 1", affect="DATA", pivot="INDIVIDUAL_ORIGINS").warnings
    assert_close(world(sword)[:3, :3], before[:3, :3])


def test_far_from_the_origin_a_small_move_still_counts():
    parent = add("Parent", mesh(), location=(1e5, 0, 0))
    child = add("Child", parent=parent, parent_type="VERTEX", location=(1, 0, 0))
    add("Locked", location=(1e5 + 1, 0, 0), lock_location=(True,) * 3)
    arm_before = complex(*(world(child)[:2, 3] - (1e5, 0)))
    assert list(reasons(rotate("z 10", point=(1e5, 0, 0)).warnings)) == ["Locked"]
    assert abs(complex(*(world(child)[:2, 3] - (1e5, 0))) - arm_before * np.exp(np.radians(10) * 1j)) < 0.02


@pytest.mark.parametrize("affect", ["DATA", "ORIGIN"])
def test_a_metaball_s_grid_is_no_cause_for_alarm(affect):
    bpy.ops.object.metaball_add()
    bpy.context.object.data.elements[0].co = (1, 2, 3)
    report = rotate(affect=affect)
    assert (len(report.turned), report.warnings) == (1, [])


def test_frames_at_which_an_object_is_disabled_are_no_cause_for_alarm():
    key(add("A"), "hide_viewport", {1: False, 5: True, 20: False})
    report = animate("z 90", frames=(3, 25))
    assert (report.turned, report.warnings) == (["A"], [])


def test_the_origin_of_an_empty_whose_rotation_a_solo_track_resets(scene):
    empty = add("A")
    key(empty, "location", {1: 0, 9: 1}, index=2)
    push_down(empty, 1)
    key(empty, "rotation_euler", {1: (0, 0, 0), 9: (1, 1, 0)})
    empty.animation_data.nla_tracks[0].is_solo = True
    scene.frame_set(5)
    before = world(empty)
    report = rotate(affect="ORIGIN", scope="ANIMATION", pivot="INDIVIDUAL_ORIGINS")
    scene.frame_set(5)
    assert_close(world(empty), before)
    assert (report.turned, list(reasons(report.skipped))) == ([], ["A"])


def test_a_limit_that_cuts_off_just_the_far_end_of_an_orbit():
    constrain(add("A", location=(2, 0, 0)), "LIMIT_LOCATION", use_max_y=True, max_y=1.98)
    report = animate("z -360", pivot="WORLD")
    assert "Limit Location" in reasons(report.warnings)["A"]


def test_the_origin_of_an_instancer_whose_instances_would_move():
    add("Child", mesh(), selected=False, parent=add("A", mesh(), instance_type="VERTS"))
    assert "instances" in reasons(rotate(affect="ORIGIN").skipped)["A"]
