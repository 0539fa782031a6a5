"""Pose bones."""

import itertools

import bpy
import numpy as np
import pytest
from stage import (
    POINT,
    TILTED,
    about,
    add,
    arm,
    assert_close,
    assert_rotates,
    channels,
    constrain,
    reasons,
    rig,
    rotate,
    rotation,
    scramble,
    snapshot,
    unit_axes,
    world,
)

from exact_rotate import api, compose
from exact_rotate.scene.targets import selection

INHERIT_SCALE = ["FULL", "FIX_SHEAR", "ALIGNED", "AVERAGE", "NONE", "NONE_LEGACY"]


def posed_arm(rng, **options):
    obj = arm(**options)
    scramble(obj, rng)
    for bone in obj.pose.bones:
        scramble(bone, rng)
    return obj.pose.bones


@pytest.mark.parametrize("inherit_scale", INHERIT_SCALE)
@pytest.mark.parametrize(
    ("inherit_rotation", "local_location"), list(itertools.product([True, False], repeat=2))
)
def test_every_inheritance(inherit_scale, inherit_rotation, local_location, rng):
    upper, lower, hand = posed_arm(rng, scale=(-1.5, 1.5, 1.5))
    for bone in (upper, lower):
        bone.bone.inherit_scale = inherit_scale
        bone.bone.use_inherit_rotation, bone.bone.use_local_location = inherit_rotation, local_location
    upper.scale, hand.scale = (2, 2, 2), (1, -2, 0.5)
    for bones in ([lower], [upper, lower], [upper, hand], [upper, lower, hand]):
        assert not assert_rotates(bones).warnings


@pytest.mark.parametrize("inherit_scale", INHERIT_SCALE)
@pytest.mark.parametrize("inherit_rotation", [True, False])
def test_under_a_non_uniformly_scaled_parent_a_bone_lands_or_is_left(inherit_scale, inherit_rotation, rng):
    upper, lower, _ = posed_arm(rng)
    upper.scale = (1, 2, 3)
    lower.bone.inherit_scale, lower.bone.use_inherit_rotation = inherit_scale, inherit_rotation
    if inherit_scale in ("FULL", "FIX_SHEAR"):
        before = channels(lower)
        assert "non-uniform scale" in reasons(rotate(items=[lower]).skipped)["Rig/lower"]
        assert channels(lower) == before
    else:
        assert_rotates([lower])


def test_a_connected_bone_turns_about_its_head(rng):
    _, lower, hand = posed_arm(rng, connected=True)
    before = world(lower), world(hand)
    assert "connected" in reasons(rotate(items=[lower, hand]).warnings)["Rig/lower"]
    assert_close([world(lower), world(hand)], about(before[0][:3, 3]) @ before)
    assert not rotate(items=[lower, hand], pivot="MEDIAN_POINT").warnings


def test_a_finger_curls():
    bones = list(arm(connected=True).pose.bones)
    for bone in bones:
        bone.rotation_mode = "XYZ"
    assert not rotate("x 30", bones, space="LOCAL", pivot="INDIVIDUAL_ORIGINS").warnings
    assert [tuple(bone.rotation_euler) for bone in bones] == [(np.float32(np.radians(30)), 0, 0)] * 3


@pytest.mark.parametrize("space", ["LOCAL", "PARENT"])
@pytest.mark.parametrize("index", [0, 1])
def test_spaces(space, index, rng):
    bone = posed_arm(rng)[index]
    before = world(bone)
    frame = before if space == "LOCAL" else world(bone.parent or bone.id_data)
    rotate(items=[bone], space=space)
    assert_close(world(bone), about(POINT, frame=frame) @ before)


def test_the_selection_of_several_armatures_about_the_active_bone(rng):
    bones = [*posed_arm(rng, name="A"), *posed_arm(rng, name="B")]
    bones[4].id_data.data.bones.active = bones[4].bone
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.pose.select_all(action="SELECT")
    before = [world(bone) for bone in bones]
    assert len(rotate(pivot="ACTIVE_ELEMENT").turned) == 6
    assert_close([world(bone) for bone in bones], about(before[4][:3, 3]) @ before)


def test_a_rig_that_hangs_on_another_rig(rng):
    first, second = posed_arm(rng, name="A"), posed_arm(rng, name="B")
    second[0].id_data.parent, second[0].id_data.parent_type = first[0].id_data, "BONE"
    second[0].id_data.parent_bone = "hand"
    assert_rotates([second[1], first[0]])


def test_a_bone_with_a_child_of(rng):
    bones, holder = posed_arm(rng), add("Holder")
    constrain(bones[1], "CHILD_OF", target=holder)
    world(holder)
    scramble(holder, rng)
    assert_rotates([bones[1]])


def test_an_ik_chain_overrules_the_bones_above_its_tip():
    upper, _, hand = arm(connected=True).pose.bones
    constrain(hand, "IK", target=add("Goal", location=(1, 1, 1)))
    assert "IK" in reasons(rotate(items=[upper]).skipped)["Rig/upper"]


def test_rest_position():
    obj = arm()
    obj.data.pose_position = "REST"
    assert "Rest Position" in reasons(rotate(items=[obj.pose.bones[0]]).skipped)["Rig/upper"]


def test_bones_by_name():
    arm()
    assert rotate(items=selection.by_name(bpy.context, bones=["*er"])).turned == ["Rig/upper", "Rig/lower"]


def test_set_orientation(rng):
    bones = list(posed_arm(rng))
    api.set_orientation(bones, TILTED)
    assert_close([unit_axes(world(bone)) for bone in bones], [rotation(TILTED)] * 3)
    assert np.allclose(np.abs(snapshot(bones).orientations() @ compose(TILTED).wxyz), 1)


def test_short_aimed_bones_are_carried_despite_their_rounding(rng):
    heads = np.array([0.1, 0.2, 1.8]) + rng.uniform(-0.004, 0.004, (20, 3))
    layout = {f"lid{index}": (head, head + 0.002, "root", False) for index, head in enumerate(heads)}
    obj = rig("Face", {"root": ((0, 0, 0), (0, 1, 0), None, False)} | layout)
    root, *lids = obj.pose.bones
    for lid, goal in zip(lids[::2], lids[1::2], strict=True):
        constrain(lid, "DAMPED_TRACK", target=obj, subtarget=goal.name)
    before = [channels(lid) for lid in lids]
    report = rotate(items=[root, *lids])
    assert (report.skipped, report.warnings) == ([], [])
    assert [channels(lid) for lid in lids] == before
