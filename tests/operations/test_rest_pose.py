"""New bone axes and a new rest pose. The oracle is what Blender shows between the frames of every clip."""

import bpy
import numpy as np
import pytest
from clips import playing, unassign
from mathutils import Matrix
from stage import (
    add,
    all_keys,
    arm,
    assert_close,
    assert_on_path,
    channels,
    codes,
    constrain,
    curves,
    key,
    mesh,
    moments,
    played,
    push_down,
    reasons,
    rig,
    rotation,
    seen,
    walk,
    world,
)

from exact_rotate import ExactRotateError, api
from exact_rotate.operations.rest_pose import poses

TIMES = moments(1, 40, 8)
TILT = Matrix.Rotation(0.7, 4, (1, 2, 3))


def skin_for(armature, name="Skin", data=None, blended=False):
    skin = add(
        name, data or mesh(name), location=(0.2, 0, 0.4), rotation_euler=(0.3, 0, 0.2), parent=armature
    )
    for index, bone in enumerate(armature.pose.bones if data is None else ()):
        vertices = [index, 3] if blended or index == 0 else [index]
        skin.vertex_groups.new(name=bone.name).add(vertices, 1, "REPLACE")
    skin.modifiers.new("Armature", "ARMATURE").object = armature
    return skin


def character(rng, mode="QUATERNION", connected=False, **keys):
    """An arm with a skin, an assigned clip that keys all bones, and an unassigned one that keys one."""
    armature = arm(connected=connected, rotation_euler=(0.4, 0, 1), scale=(2, 2, 2))
    walk(armature.pose.bones["lower"], rng, mode, **keys)
    unassign(armature)
    for bone in armature.pose.bones:
        walk(bone, rng, mode, **keys)
    return armature, skin_for(armature)


def rests(armature):
    return np.array([bone.bone.matrix_local for bone in armature.pose.bones])


def in_every_clip(armature, look):
    """Each clip is played from the rest pose, as an exporter plays it."""
    found, pose = [], poses.read(armature)
    for action in bpy.data.actions:
        for bone in armature.pose.bones:
            bone.matrix_basis = Matrix()
        with playing(armature, action):
            found.append(look())
    poses.write(pose)
    return np.concatenate(found)


def joints(armature):
    return in_every_clip(armature, lambda: played(armature.pose.bones, TIMES))


def vertices(armature, *objects):
    return in_every_clip(armature, lambda: seen(objects, TIMES))


def shown(obj):
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return np.array([evaluated.matrix_world @ vertex.co for vertex in evaluated.data.vertices])


def new_axes(bones, steps="(1, 2, 3) 70", **options):
    return api.apply(bones, steps, **{"space": "LOCAL", "affect": "ORIGIN"} | options)


def assert_whole(report):
    assert not report.skipped + report.warnings


def state(armature, *skins):
    points = [[vertex.co[:] for vertex in skin.data.vertices] for skin in skins]
    blocks = [
        sorted(it.keys()) for it in (bpy.data.objects, bpy.data.armatures, bpy.data.meshes, bpy.data.scenes)
    ]
    return rests(armature).tolist(), all_keys(), list(map(channels, armature.pose.bones)), points, blocks


@pytest.mark.parametrize(
    ("mode", "steps", "keys"),
    [
        ("QUATERNION", "(1, 2, 3) 70", {}),
        ("QUATERNION", "y 30", {"staggered": True, "connected": True}),
        ("ZXY", "z 90", {"connected": True}),
        ("XYZ", "y 30", {}),
        ("AXIS_ANGLE", "(1, 2, 3) 70", {}),
    ],
)
def test_new_axes_move_nothing_in_any_clip(mode, steps, keys, rng):
    armature, skin = character(rng, mode, **keys)
    if keys.get("staggered"):
        armature.pose.bones["lower"].rotation_quaternion.z = armature.pose.bones["lower"].location.z = 0
    old_rests, old_joints, old_skin = rests(armature), joints(armature), vertices(armature, skin)
    change = np.eye(4)
    change[:3, :3] = rotation(steps)
    assert_whole(new_axes(armature.pose.bones["lower"], steps))
    changes = np.array([np.eye(4), change, np.eye(4)])
    assert_close(rests(armature), old_rests @ changes)
    assert_on_path(joints(armature), old_joints @ changes)
    assert_close(vertices(armature, skin), old_skin, 1e-4)
    assert armature.data.bones["hand"].use_connect == (keys.get("connected", False) and steps == "y 30")


def test_euler_keys_keep_their_whole_turns_and_their_cycles():
    armature = arm()
    skin, (upper, lower, _) = skin_for(armature), armature.pose.bones
    upper.rotation_mode = lower.rotation_mode = "XYZ"
    key(lower, "rotation_euler", {1: (0, 0, 0), 6: (1, 0.3, 0.2), 12: (0, 0, 0)})
    for curve in curves(armature).values():
        curve.modifiers.new("CYCLES")
    key(upper, "rotation_euler", {1: 0, 40: 4 * np.pi}, index=0)
    bpy.context.scene.frame_set(30)
    before = vertices(armature, skin)
    assert_whole(new_axes(upper, "y 90"))
    assert_whole(new_axes(lower, "y 30"))
    spin = curves(armature)[upper.path_from_id("rotation_euler"), 2]
    assert_close([point.co.y for point in spin.keyframe_points], [0, 4 * np.pi])
    assert_close(vertices(armature, skin), before, 1e-4)


def test_world_steps_rotate_the_axes_that_are_seen_and_keep_an_unkeyed_pose(rng):
    armature, skin = character(rng)
    bone = armature.pose.bones["lower"]
    bone.matrix_basis = TILT
    before, old_skin = world(bone), shown(skin)
    assert_whole(new_axes(bone, "z 40", space="WORLD", pivot="WORLD"))
    assert_close(world(bone)[:3], np.column_stack([rotation("z 40") @ before[:3, :3], before[:3, 3]]))
    assert_close(shown(skin), old_skin)


@pytest.mark.parametrize("is_baking", [False, True])
def test_inheritance_settings_and_things_on_bones_are_allowed_for(is_baking, rng):
    armature, skin = character(rng)
    armature.data.bones["lower"].use_local_location = False
    armature.data.bones["hand"].use_inherit_rotation = False
    armature.data.bones["upper"].use_relative_parent = True
    things = [
        add(name, mesh(), parent=armature, parent_type="BONE", parent_bone=name)
        for name in ("upper", "lower")
    ]
    held, hooked = add("Held", mesh()), add("Hooked", mesh())
    constrain(held, "CHILD_OF", target=armature, subtarget="lower")
    hook = hooked.modifiers.new("Hook", "HOOK")
    hook.object, hook.subtarget = armature, "lower"
    hook.vertex_indices_set([0, 1])
    before, old_rests = vertices(armature, skin, held, hooked, *things), rests(armature)
    bones = armature.pose.bones
    assert_whole(api.bake_transform(bones) if is_baking else new_axes(bones))
    assert np.abs(rests(armature) - old_rests).max(axis=(1, 2)).min() > 0.1
    assert_close(vertices(armature, skin, held, hooked, *things), before, 1e-4)


def leg():
    bones = {
        "thigh": ((0, 0, 2), (0, -0.3, 1), None, False),
        "shin": ((0, -0.3, 1), (0, 0, 0), "thigh", True),
        "foot": ((0, 0, 0), (0, 0.5, 0), None, False),
    }
    armature, pole = rig("Leg", bones), add("Pole", location=(0.5, -2, 1))
    bones = armature.pose.bones
    ik = {"target": armature, "subtarget": "foot", "pole_target": pole, "chain_count": 2, "pole_angle": 3.0}
    constrain(bones["shin"], "IK", **ik)
    key(bones["foot"], "location", {1: (0, 0, 0.2), 40: (0.3, 0.2, 0.8)})
    return armature, skin_for(armature)


def test_a_roll_adjusts_the_pole_angle_but_a_new_direction_skips_the_chain():
    armature, skin = leg()
    before = vertices(armature, skin)
    assert not new_axes(armature.pose.bones, "y 50").skipped
    assert_close(vertices(armature, skin), before, 1e-3)
    report = new_axes(armature.pose.bones, "x 50")
    assert codes(report.skipped) == [("Leg/thigh", "has-dependants"), ("Leg/shin", "has-dependants")]
    assert report.turned == ["Leg/foot"]
    assert_close(vertices(armature, skin), before, 1e-3)


def test_the_pose_that_ik_gives_becomes_the_rest_pose():
    armature, _ = leg()
    before, pose = joints(armature), [np.array(bone.matrix) for bone in armature.pose.bones]
    assert not api.bake_transform(armature.pose.bones).skipped
    assert_close(rests(armature), pose, 1e-4)
    assert_close(joints(armature), before, 1e-3)


def driven_by_hand(armature, space):
    variable = add("Gauge").driver_add("location", 0).driver.variables.new()
    variable.type, target = "TRANSFORMS", variable.targets[0]
    target.id, target.bone_target, target.transform_type, target.transform_space = (
        armature,
        "hand",
        "ROT_X",
        space,
    )


def bendy_hand(armature):
    armature.data.bones["hand"].bbone_segments = 4


@pytest.mark.parametrize(
    ("prepare", "cause"),
    [
        (
            lambda it: constrain(it.pose.bones["hand"], "LIMIT_ROTATION", owner_space="LOCAL"),
            "Limit Rotation",
        ),
        (lambda it: constrain(add("Twin"), "COPY_ROTATION", target=it, subtarget="hand"), "of 'Twin'"),
        (lambda it: it.pose.bones["hand"].driver_add("location", 0), "a driver sets"),
        (lambda it: driven_by_hand(it, "WORLD_SPACE"), "in 'Gauge' reads it"),
        (bendy_hand, "Bendy Bone"),
        (lambda it: key(it.pose.bones["hand"], "scale", {1: (1, 1, 1), 9: (1, 2, 1)}), "scaled differently"),
    ],
)
def test_a_bone_that_would_break_is_skipped_and_the_rest_is_whole(prepare, cause, rng):
    armature, skin = character(rng)
    prepare(armature)
    before, old_rests = vertices(armature, skin), rests(armature)
    report = new_axes(armature.pose.bones)
    assert report.turned == ["Rig/upper", "Rig/lower"]
    assert cause in reasons(report.skipped)["Rig/hand"]
    assert_close(rests(armature)[2], old_rests[2])
    assert_close(vertices(armature, skin), before, 1e-4)


def test_what_survives_is_not_skipped(rng):
    armature, skin = character(rng)
    bones = armature.pose.bones
    local = {"owner_space": "LOCAL", "target_space": "LOCAL"}
    constrain(bones["hand"], "COPY_ROTATION", target=armature, subtarget="upper", influence=0.5, **local)
    constrain(bones["lower"], "DAMPED_TRACK", target=add("Goal", location=(3, 1, 0)))
    key(bones["hand"], "scale", {1: (1, 1, 1), 30: (1, 2, 3)})
    bones["upper"].lock_rotation = (True, False, False)
    before = vertices(armature, skin)
    assert_whole(new_axes(bones, "y 90"))
    assert_close(vertices(armature, skin), before, 1e-4)
    assert bones["upper"].lock_rotation[:] == (False, False, True)


def test_a_custom_shape_stays_as_it_is_drawn():
    bone = arm().pose.bones["lower"]
    bone.custom_shape, bone.custom_shape_translation = add("Shape", mesh()), (1, 2, 3)

    def drawn():
        own = Matrix.LocRotScale(bone.custom_shape_translation, bone.custom_shape_rotation_euler, None)
        return world(bone) @ np.array(own)

    before = drawn()
    new_axes(bone)
    assert_close(drawn(), before)


def test_x_mirror_gives_the_other_side_the_mirrored_axes():
    armature = rig(
        "Rig", {"arm.L": ((1, 0, 0), (2, 0, 0), None, False), "arm.R": ((-1, 0, 0), (-2, 0, 0), None, False)}
    )
    armature.pose.use_mirror_x = armature.data.use_mirror_x = True
    before = rests(armature)[:, :3, :3]
    new_axes(armature.pose.bones["arm.L"], "y 30", mirror=True)
    assert_close(rests(armature)[:, :3, :3], before @ [rotation("y 30"), rotation("y -30")])


def test_square_up_points_each_bone_at_its_child(rng):
    armature, skin = character(rng)
    original = rests(armature)
    new_axes(armature.pose.bones, "z 90")
    before = vertices(armature, skin)
    assert_whole(api.square_up(armature.pose.bones, affect="ORIGIN"))
    assert_close(rests(armature), original)
    assert_close(armature.data.bones["upper"].tail_local, np.array(armature.data.bones["lower"].head_local))
    assert_close(vertices(armature, skin), before, 1e-4)
    assert codes(api.square_up(armature.pose.bones["hand"], affect="ORIGIN").skipped) == [
        ("Rig/hand", "no-direction")
    ]
    with pytest.raises(ExactRotateError, match="Origin Only"):
        api.square_up(armature.pose.bones)


@pytest.mark.parametrize(
    ("mode", "keys"),
    [("QUATERNION", {}), ("YZX", {"connected": True}), ("AXIS_ANGLE", {"interpolation": "LINEAR"})],
)
def test_the_pose_becomes_the_rest_pose_and_every_joint_stays(mode, keys, rng):
    armature, skin = character(rng, mode, **keys)
    old_joints, old_skin = joints(armature), vertices(armature, skin)
    for bone in armature.pose.bones:
        bone.matrix_basis = TILT
    now, pose = shown(skin), [np.array(bone.matrix) for bone in armature.pose.bones]
    assert_whole(api.bake_transform(armature.pose.bones))
    assert_close(rests(armature), pose)
    assert all(bone.matrix_basis == Matrix() for bone in armature.pose.bones)
    assert_close(shown(skin), now)
    assert_on_path(joints(armature), old_joints)
    assert_close(vertices(armature, skin), old_skin, 1e-4)


def test_a_clip_that_keys_one_channel_keeps_the_old_rest_pose_in_the_others():
    armature = arm()
    bone = armature.pose.bones["lower"]
    bone.rotation_mode = "XYZ"
    key(bone, "rotation_euler", {1: 0, 40: 1}, index=0)
    before = joints(armature)
    bone.matrix_basis = TILT
    assert_whole(api.bake_transform(bone))
    assert_on_path(joints(armature), before)


@pytest.mark.parametrize("scale", [False, True])
def test_scale_is_baked_only_if_asked(scale, rng):
    armature, skin = character(rng)
    thing = add("Thing", mesh(), parent=armature, parent_type="BONE", parent_bone="hand")
    bone = armature.pose.bones["lower"]
    key(bone, "scale", {1: (2, 2, 2), 40: (1, 1, 1)})
    before, length = vertices(armature, skin, thing), bone.bone.length
    assert_whole(api.bake_transform(bone, scale=scale))
    assert (bone.scale.x, bone.bone.length) == pytest.approx((1, 2 * length) if scale else (2, length))
    assert_close(vertices(armature, skin, thing), before, 1e-4)


def test_shape_keys_and_normals_follow_and_blended_skin_is_measured(rng):
    armature, _ = character(rng)
    skin = skin_for(armature, "Blended", blended=True)
    skin.shape_key_add(name="Basis")
    smile = skin.shape_key_add(name="Smile")
    smile.data[1].co.z += 0.5
    smile.value = 0.7
    rigid = add("Rigid", mesh())
    rigid.vertex_groups.new(name="upper").add([0, 1, 2, 3], 1, "REPLACE")
    rigid.modifiers.new("Armature", "ARMATURE").object = armature
    rigid.data.attributes.new("custom_normal", "FLOAT_VECTOR", "POINT").data[0].vector = (0, 0, 1)
    now, before = shown(skin), vertices(armature, skin)
    turn = world(armature.pose.bones[0]) @ np.linalg.inv(world(armature) @ rests(armature)[0])
    report = api.bake_transform(armature.pose.bones)
    assert_close(shown(skin), now)
    assert_close(rigid.data.attributes["custom_normal"].data[0].vector, turn[:3, 2], 1e-3)
    assert codes(report.warnings) == [("Blended", "shape-changed")]
    reported = float(report.warnings[0].reason.split("drifts by ")[1].split()[0])
    assert reported == pytest.approx(
        np.linalg.norm(vertices(armature, skin) - before, axis=-1).max(), rel=0.3
    )


def test_a_mirror_modifier_before_the_armature_needs_a_symmetrical_pose():
    bones = {"arm.L": ((1, 0, 0), (2, 0, 0), None, False), "arm.R": ((-1, 0, 0), (-2, 0, 0), None, False)}
    armature, skin = rig("Rig", bones), add("Skin", mesh())
    skin.vertex_groups.new(name="arm.L").add([0, 1, 2, 3], 1, "REPLACE")
    skin.vertex_groups.new(name="arm.R")
    skin.modifiers.new("Mirror", "MIRROR")
    skin.modifiers.new("Armature", "ARMATURE").object = armature
    left, right = armature.pose.bones
    api.apply(left, "y 40")
    before = state(armature, skin)
    assert "'Mirror' comes first" in api.bake_transform(left).skipped[0].reason
    assert state(armature, skin) == before
    api.apply(right, "y -40")
    now = shown(skin)
    assert_whole(api.bake_transform([left, right]))
    assert_close(shown(skin), now)


def test_hair_on_a_skin_keeps_its_bones_from_a_new_rest_pose():
    armature = arm()
    skin = skin_for(armature)
    skin.data.uv_layers.new()
    bpy.ops.object.curves_empty_hair_add()
    hair = bpy.context.object.data
    hair.add_curves([2])
    hair.attributes.new("surface_uv_coordinate", "FLOAT2", "CURVE").data[0].vector = (0.3, 0.3)
    for index, uv in enumerate(skin.data.uv_layers[0].uv):
        uv.vector = (2 * (index // 3) + (index % 3 == 1), index % 3 == 2)
    armature.pose.bones["upper"].matrix_basis = TILT
    before = state(armature, skin)
    assert "bound to a skin's old rest pose" in api.bake_transform(armature.pose.bones).skipped[0].reason
    assert state(armature, skin) == before


@pytest.mark.parametrize("is_baking", [False, True])
def test_other_users_of_the_armature_and_the_mesh_stay(is_baking, rng):
    armature, skin = character(rng)
    twin = add("Twin", armature.data)
    twin_skin = skin_for(twin, "Twin Skin", skin.data)
    bpy.context.view_layer.update()
    twin.pose.bones["lower"].matrix_basis = TILT
    before, other = seen([skin], TIMES), shown(twin_skin)
    report = api.bake_transform(armature.pose.bones) if is_baking else new_axes(armature.pose.bones)
    assert ("Rig", "data-copied") in codes(report.notes)
    assert_close(seen([skin], TIMES), before, 1e-4)
    assert_close(shown(twin_skin), other)


def test_a_linked_skin_keeps_its_bones_from_a_new_rest_pose(rng, tmp_path):
    armature, skin = character(rng)
    bpy.data.libraries.write(str(tmp_path / "skin.blend"), {skin.data})
    with bpy.data.libraries.load(str(tmp_path / "skin.blend"), link=True) as (_, linked):
        linked.meshes = [skin.data.name]
    skin.data = linked.meshes[0]
    before = state(armature, skin)
    assert {it.code for it in api.bake_transform(armature.pose.bones).skipped} == {"linked"}
    assert state(armature, skin) == before


def test_a_hidden_rig_in_rest_position_gets_new_axes_but_no_new_rest_pose(rng):
    armature, skin = character(rng)
    before = vertices(armature, skin)
    armature.data.pose_position, armature.hide_viewport = "REST", True
    assert {it.code for it in api.bake_transform(armature.pose.bones).skipped} == {"rest-position"}
    assert_whole(new_axes(armature.pose.bones))
    assert (armature.data.pose_position, armature.hide_viewport) == ("REST", True)
    assert bpy.context.object == skin
    armature.data.pose_position, armature.hide_viewport = "POSE", False
    assert_close(vertices(armature, skin), before, 1e-4)


def layered(rng, blend_type):
    """A walk of all bones, and on top of it a strip that fades in and keys only the hand."""
    armature = arm()
    for bone in armature.pose.bones:
        walk(bone, rng, staggered=True)
        bone.location.z = bone.rotation_quaternion.z = 0  # These have no keys.
    push_down(armature, 1)
    walk(armature.pose.bones["hand"], rng)
    strip = push_down(armature, 10)
    strip.blend_in, strip.extrapolation, strip.blend_type = 20, "HOLD_FORWARD", blend_type
    bpy.context.scene.frame_set(3)
    return armature, skin_for(armature)


@pytest.mark.parametrize(
    ("blend_type", "is_baking"), [("REPLACE", True), ("REPLACE", False), ("COMBINE", False)]
)
def test_layered_strips_play_as_they_did(blend_type, is_baking, rng):
    armature, skin = layered(rng, blend_type)
    before, bones = seen([skin], TIMES), armature.pose.bones
    assert_whole(api.bake_transform(bones) if is_baking else new_axes(bones))
    assert_close(seen([skin], TIMES), before, 1e-4)


def test_a_combined_strip_keeps_only_its_own_bone_from_a_new_rest_pose(rng):
    armature, skin = layered(rng, "COMBINE")
    before = seen([skin], TIMES)
    assert codes(api.bake_transform(armature.pose.bones).skipped) == [("Rig/hand", "unsupported-animation")]
    assert_close(seen([skin], TIMES), before, 1e-4)


def test_a_limb_is_corrected_in_a_cross_fade(rng):
    armature, _ = layered(rng, "REPLACE")
    hand, change = armature.pose.bones["hand"], np.eye(4)
    before, change[:3, :3] = played([hand], TIMES), rotation("z 15")
    assert_whole(api.apply(hand, "z 15", space="LOCAL", pivot="INDIVIDUAL_ORIGINS", scope="ANIMATION"))
    assert_on_path(played([hand], TIMES), before @ change)


def test_a_limb_is_corrected_in_a_transition(rng):
    armature = arm()
    hand, change = armature.pose.bones["hand"], np.eye(4)
    walk(hand, rng, frames=(1, 10))
    push_down(armature, 1)
    walk(hand, rng, frames=(1, 10))
    push_down(armature, 30, armature.animation_data.nla_tracks[0])
    area = bpy.context.screen.areas[0]
    area.type = "NLA_EDITOR"
    with bpy.context.temp_override(area=area):
        bpy.ops.nla.select_all(action="SELECT")
        bpy.ops.nla.transition_add()
    before, change[:3, :3] = played([hand], TIMES), rotation("z 15")
    assert_whole(api.apply(hand, "z 15", space="LOCAL", pivot="INDIVIDUAL_ORIGINS", scope="ANIMATION"))
    assert_on_path(played([hand], TIMES), before @ change)


def test_a_clip_that_is_assigned_to_the_skin_fits_the_rig(rng):
    armature, skin = character(rng)
    before = joints(armature)
    skin.animation_data_create().action = unassign(armature)
    assert_whole(api.convert_rotation_mode(armature.pose.bones, "XYZ"))
    assert_on_path(joints(armature), before)


@pytest.mark.parametrize("is_baking", [False, True])
def test_an_error_takes_everything_back(is_baking, rng, monkeypatch):
    armature, skin = character(rng, connected=True)
    for curve in curves(armature).values():  # as an older Blender may have left automatic handles
        curve.keyframe_points.foreach_set(
            "handle_right", [it for at in curve.keyframe_points for it in (at.co.x + 2, 0)]
        )
    armature.pose.bones["upper"].matrix_basis = TILT
    before = state(armature, skin)
    monkeypatch.setattr("exact_rotate.operations.rest_pose.promise.JointsStay.check", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        api.bake_transform(armature.pose.bones) if is_baking else new_axes(armature.pose.bones)
    assert state(armature, skin) == before


@pytest.mark.parametrize("is_baking", [False, True])
def test_keys_that_were_not_written_are_noticed(is_baking, rng, monkeypatch):
    armature, skin = character(rng)
    before, bones = state(armature, skin), armature.pose.bones
    monkeypatch.setattr("exact_rotate.scene.solve.key_plans.KeyPlan.write", lambda *_: None)
    assert not (api.bake_transform(bones) if is_baking else new_axes(bones)).turned
    assert state(armature, skin) == before


def edit(armature, names):
    bpy.context.view_layer.objects.active = armature
    bpy.ops.object.mode_set(mode="EDIT")
    for bone in armature.data.edit_bones:
        bone.select = bone.select_head = bone.select_tail = bone.name in names


def test_edit_mode_refuses_only_what_would_break_a_clip():
    armature = arm()
    skin = skin_for(armature)
    key(armature.pose.bones["lower"], "rotation_quaternion", {1: (1, 0, 0, 0), 40: (1, 1, 0, 0)})
    before, old_rests = seen([skin], TIMES), rests(armature)
    edit(armature, ["lower"])
    with pytest.raises(ExactRotateError, match="keys of 'lower' in 'RigAction'"):
        api.apply(None, "x 90", pivot="INDIVIDUAL_ORIGINS", scope="ANIMATION")
    edit(armature, ["hand"])
    assert api.apply(None, "x 90", scope="ANIMATION").turned == ["Rig/hand"]
    bpy.ops.object.mode_set(mode="OBJECT")
    assert_close(rests(armature)[:2], old_rests[:2])
    assert_close(seen([skin], TIMES), before)


def test_a_bare_skeleton_takes_its_clips_along_in_edit_mode(rng):
    armature = arm()
    walk(armature.pose.bones["lower"], rng)
    before, change = played(armature.pose.bones, TIMES), np.eye(4)
    change[:3, :3] = rotation("x 90")
    edit(armature, ["upper", "lower", "hand"])
    api.apply(None, "x 90", pivot="WORLD", scope="ANIMATION")
    bpy.ops.object.mode_set(mode="OBJECT")
    assert_on_path(played(armature.pose.bones, TIMES), change @ before)
