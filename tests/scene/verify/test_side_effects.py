"""Where each item's own matrix obeys the rule, but what is seen may not: there must be a warning."""

import bpy
import numpy as np
import pytest
from stage import add, animate, arm, assert_close, constrain, key, mesh, reasons, rotate, world


@pytest.mark.parametrize("frame", [1, 30])
@pytest.mark.parametrize("how", ["keys", "driver", "animate"])
def test_a_prop_that_changes_hands(how, frame, scene):
    hand, prop = add("Hand"), add("Prop", location=(0, 2, 1))
    grip = constrain(prop, "CHILD_OF", target=hand, name="Grip")
    if how == "driver":
        grip.driver_add("influence").driver.expression = "frame < 20"
    else:
        key(grip, "influence", {20: 1, 21: 0})
    scene.frame_set(frame)
    report = animate("z 90") if how == "animate" else rotate("z 90", scope="ANIMATION")
    assert "influence of the constraint 'Grip' is animated" in reasons(report.warnings)["Prop"]


@pytest.mark.parametrize("work", [rotate, animate])
@pytest.mark.parametrize("with_source", [False, True])
def test_an_instance_and_its_source(work, with_source):
    assets = bpy.data.collections.new("Assets")
    assets.objects.link(add("Source", mesh(), selected=with_source))
    add("Instance", instance_type="COLLECTION", instance_collection=assets)
    assert ("rotated twice" in reasons(work("x 90").warnings).get("Instance", "")) == with_source


@pytest.mark.parametrize("affect", ["DATA", "ORIGIN"])
@pytest.mark.parametrize(("steps", "rolls"), [("x 90", True), ("z 90", False)])
def test_an_extruded_curve(affect, steps, rolls):
    bpy.ops.curve.primitive_bezier_curve_add()
    bpy.context.object.data.extrude = 0.5
    report = rotate(steps, affect=affect)
    assert ["tilt" in reason for _, _, reason in report.warnings] == [True] * rolls


@pytest.mark.parametrize(
    ("kind", "warned"), [("SURFACE_DEFORM", True), ("CAST", True), ("SKIN", True), ("SUBSURF", False)]
)
def test_modifiers_that_work_along_the_axes(kind, warned):
    add("A", mesh()).modifiers.new("M", kind)
    assert bool(rotate("x 90", affect="ORIGIN").warnings) == warned


@pytest.mark.parametrize(("kind", "pointer"), [("SURFACE_DEFORM", "target"), ("MIRROR", "mirror_object")])
def test_another_object_s_modifier(kind, pointer):
    setattr(add("Other", mesh(), selected=False).modifiers.new("M", kind), pointer, add("A", mesh()))
    assert "axes of 'A'" in reasons(rotate("x 90", affect="ORIGIN").warnings)["Other"]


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
