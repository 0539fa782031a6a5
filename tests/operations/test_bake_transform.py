"""Bake Transform, against the vertices that Blender evaluates."""

import json
from contextlib import contextmanager
from math import pi

import bpy
import numpy as np
import pytest
from clips import playing, unassign
from mathutils import Matrix
from stage import (
    MODES,
    about,
    add,
    all_keys,
    arm,
    channels,
    codes,
    constrain,
    curves,
    key,
    mesh,
    moments,
    open_sample,
    played,
    push_down,
    reasons,
    scramble,
    seen,
    walk,
    world,
)

from exact_rotate import api
from exact_rotate.cli import main
from exact_rotate.operations import bake_transform as operation
from exact_rotate.scene.solve.key_plans import KeyPlan

TIMES = moments(1, 40, 5)
IMPORTED = {"rotation_euler": (pi / 2, 0, 0), "scale": (0.01,) * 3}
ASLANT = {"rotation_euler": (0.3, -0.8, 1.9), "location": (1, 2, 3)}


@contextmanager
def nothing_moves(objects, tolerance=2e-3):
    before = seen(objects, TIMES)
    yield
    np.testing.assert_allclose(seen(objects, TIMES), before, atol=tolerance)


def bake(objects=None, **options):
    report = api.bake_transform(objects or list(bpy.context.scene.objects), **options)
    assert (report.skipped, report.warnings) == ([], [])
    return report


def assert_baked(objects, scale=False):
    for obj in objects:
        for matrix in (np.array(obj.matrix_parent_inverse), np.array(obj.matrix_basis), world(obj)):
            axes = (
                matrix[:3, :3] if scale else np.abs(matrix[:3, :3] / np.linalg.norm(matrix[:3, :3], axis=0))
            )
            np.testing.assert_allclose(axes, np.eye(3), atol=2e-4, err_msg=obj.name)


def character(rng, **transform):
    rig = arm(**transform)
    skin = add("Skin", mesh(), parent=rig)
    skin.modifiers.new("Armature", "ARMATURE").object = rig
    for index, bone in enumerate(rig.pose.bones):
        skin.vertex_groups.new(name=bone.name).add([index, 3], 1, "REPLACE")
        walk(bone, rng)
    return rig, skin


@pytest.mark.parametrize("mode", MODES)
def test_a_keyed_hierarchy(mode, rng, scene):
    top = walk(
        add("Top", scale=(2, 2, 2), delta_rotation_euler=(0.2, 0, 1), delta_location=(1, 0, 0)), rng, mode
    )
    child = walk(add("Child", mesh(), parent=top, delta_location=(0, 1, 0)), rng, mode, staggered=True)
    child.matrix_parent_inverse = Matrix.Rotation(1, 4, (1, 2, 3)) @ Matrix.Translation((1, 0, 0))
    unselected = walk(add("Unselected", mesh(), parent=child), rng)
    scene.frame_set(14)
    with nothing_moves([child, unselected], 5e-3):
        bake([child, top], scale=True)
    assert_baked([top, child], scale=True)
    if len(mode) == 3:
        np.testing.assert_allclose([top.rotation_euler, child.rotation_euler], 0, atol=1e-3)


def test_a_spin_keeps_its_two_keys_and_its_cycle(scene):
    wheel = add("Wheel", mesh(), rotation_euler=(pi / 2, 0, 0))
    key(wheel, "rotation_euler", {1: 0, 21: 4 * pi}, 2, "LINEAR")
    curves(wheel)["rotation_euler", 2].modifiers.new("CYCLES")
    wheel.animation_data.action.update_tag()
    scene.frame_set(13)
    with nothing_moves([wheel], 1e-4):
        bake()
    assert [len(curve.keyframe_points) for curve in curves(wheel).values()] == [2]
    np.testing.assert_allclose(wheel.rotation_euler, 0, atol=1e-5)


def test_fitted_euler_keys_read_zero_after_whole_turns(scene):
    obj = add("Tumbler", mesh())
    key(obj, "rotation_euler", {1: (0, 0, 0), 40: (9, 1, 14)})
    scene.frame_set(40)
    with nothing_moves([obj]):
        bake()
    np.testing.assert_allclose(obj.rotation_euler, 0, atol=1e-6)


def test_fitted_euler_keys_read_exactly_zero_between_keys(scene):
    obj = add("Tumbler", mesh())
    key(obj, "rotation_euler", {1: (0, 0, 0), 40: (2, 1, 3)})
    scene.frame_set(17)
    with nothing_moves([obj], 5e-4):
        bake()
    assert obj.rotation_euler[:] == (0, 0, 0)


def test_a_camera_s_obstacle_is_named_if_it_keeps_a_parent_inverse():
    root = add("Root", **ASLANT)
    for name, parent in (("Carried", root), ("Free", None)):
        driven(add(name, bpy.data.cameras.new(name), parent=parent))
    notes = reasons(bake().notes)
    assert ("a driver sets" in notes["Carried"], "a driver sets" in notes["Free"]) == (True, False)


@pytest.mark.parametrize("scale", [(1, 1, 1), (1, 2, 3), (-1, 1, 1)])
def test_a_quarter_turn_is_exact_in_the_mesh_and_its_shape_keys(scale):
    obj = add("Part", mesh(), rotation_euler=(pi / 2, 0, 0), scale=scale)
    obj.shape_key_add()
    smile = obj.shape_key_add()
    smile.data[0].co.y, smile.value = 0.7, 0.5
    old = [point.co[:] for point in (*obj.data.vertices, *smile.data)]
    with nothing_moves([obj], 1e-6):
        bake()
    assert [point.co[:] for point in (*obj.data.vertices, *smile.data)] == [(x, -z, y) for x, y, z in old]
    assert obj.rotation_euler[:] == (0, 0, 0)


@pytest.mark.parametrize("transform", [IMPORTED, ASLANT | {"scale": (3, 3, 3)}])
def test_a_character_in_every_clip_with_things_on_its_bones(transform, rng):
    rig, skin = character(rng, **transform)
    rig.data.bones["upper"].use_local_location = False
    rig.data.bones["lower"].use_relative_parent = True
    loose = unassign(rig)
    push_down(walk(rig.pose.bones["lower"], rng).id_data, 1).blend_type = "COMBINE"
    walk(rig.pose.bones["hand"], rng)
    props = [
        add(name, mesh(), parent=rig, parent_type="BONE", parent_bone=name, **ASLANT)
        for name in ("hand", "lower")
    ]
    held = add("Held", mesh())
    constrain(held, "CHILD_OF", target=rig, subtarget="hand")
    visible, tolerance = [skin, held, *props], 2e-3 * transform["scale"][0]
    with playing(rig, loose):
        before = seen(visible, TIMES)
    facing = [np.array(it.matrix_world.to_quaternion().to_matrix()) for it in props]
    with nothing_moves(visible, tolerance):
        report = bake([rig, skin, *props], scale=True)
    assert_baked([rig, skin], scale=True)
    np.testing.assert_allclose([it.matrix_world.to_3x3() for it in props], facing, atol=1e-4)
    assert loose.name in reasons(report.notes)["Rig"]
    with playing(rig, loose):
        np.testing.assert_allclose(seen(visible, TIMES), before, atol=tolerance)


def test_constraints_and_hooks_keep_working(rng):
    rig, skin = character(rng, **ASLANT, scale=(2, 2, 2))
    target = walk(add("Target", scale=(3, 3, 3)), rng)
    bones = rig.pose.bones
    constrain(bones["upper"], "LIMIT_LOCATION", owner_space="LOCAL", use_max_x=True, max_x=-1.5)
    constrain(bones["lower"], "STRETCH_TO", target=target, rest_length=2)
    constrain(bones["hand"], "CHILD_OF", target=target)
    hooked, picked = add("Hooked", mesh(), **ASLANT), add("Picked", mesh(), **ASLANT)
    hook = hooked.modifiers.new("Hook", "HOOK")
    hook.object, hook.falloff_radius = target, 9
    hook.vertex_indices_set([0, 1])
    child_of = constrain(picked, "CHILD_OF", target=target)
    world(picked)
    for frame, influence in ((10, 1), (9, 0)):
        child_of.influence = influence
        child_of.keyframe_insert("influence", frame=frame)
    with nothing_moves([skin, hooked, picked]):
        bake(scale=True)
    assert_baked([rig, skin, target, hooked], scale=True)


@pytest.mark.parametrize("use_rotation", [False, True])
def test_an_ik_target_is_left_only_if_its_rotation_counts(use_rotation, rng):
    rig, skin = character(rng, **IMPORTED | {"scale": (1, 1, 1)})
    target = add("Target", rotation_euler=(1, 0, 2), location=(1, -1, 1))
    constrain(rig.pose.bones["hand"], "IK", target=target, use_rotation=use_rotation, chain_count=2)
    with nothing_moves([skin], 5e-3):
        report = api.bake_transform(bpy.data.objects)
    assert (codes(report.skipped), report.warnings) == ([("Target", "has-dependants")] * use_rotation, [])
    assert_baked([rig, skin])


def test_cameras_lights_and_instancers_face_as_they_did(rng):
    root, shown = add("Root", **IMPORTED), bpy.data.collections.new("Shown")
    shown.objects.link(bpy.data.objects.new("Inside", mesh()))
    things = [
        walk(add("Camera", bpy.data.cameras.new("Camera"), parent=root), rng, "XYZ"),
        add("Light", bpy.data.lights.new("Light", "AREA"), parent=root, **ASLANT),
        add("Instancer", parent=root, instance_type="COLLECTION", instance_collection=shown, **ASLANT),
    ]
    before = played(things, TIMES)
    report = bake(scale=True)
    np.testing.assert_allclose(played(things, TIMES), before, atol=1e-5)
    assert_baked([root], scale=True)
    assert all(it.matrix_parent_inverse == Matrix.Identity(4) for it in things)
    assert {name for name, code in codes(report.notes) if code == "transform-kept"} == {
        it.name for it in things
    }


def test_shared_data_is_copied_once_for_each_rotation():
    shared = mesh()
    parts = [
        add(f"Part{index}", shared, rotation_euler=(0, 0, angle)) for index, angle in enumerate((1, 1, 2, 3))
    ]
    with nothing_moves(parts, 1e-6):
        report = bake(parts[:3])
    assert codes(report.notes) == [(part.name, "data-copied") for part in parts[:3]]
    assert (parts[0].data, parts[3].data, len(bpy.data.meshes)) == (parts[1].data, shared, 3)


def test_a_negative_scale_leaves_the_faces_right_side_out():
    obj = add("Mirrored", mesh(), scale=(-2, -2, -2), **ASLANT)
    obj.data.shade_smooth()
    obj.data.normals_split_custom_set([it.vector + it.vector.zxy / 4 for it in obj.data.corner_normals])

    def normals():
        axes = np.linalg.inv(world(obj)[:3, :3])
        corners = [
            (face.index, obj.data.loops[it].vertex_index, it)
            for face in obj.data.polygons
            for it in face.loop_indices
        ]
        local = [obj.data.corner_normals[it].vector for *_, it in sorted(corners)]
        found = np.array(local + [face.normal for face in obj.data.polygons]) @ axes
        return found / np.linalg.norm(found, axis=1, keepdims=True)

    before = normals()
    with nothing_moves([obj], 1e-5):
        bake(scale=True)
    assert obj.scale[:] == (1, 1, 1)
    np.testing.assert_allclose(normals(), before, atol=2e-3)


def test_shear_goes_into_a_mesh_that_stands_still():
    parent = add("Parent", mesh(), scale=(1, 2, 3), **ASLANT)
    child = add("Child", mesh(), parent=parent, **ASLANT)
    with nothing_moves([parent, child], 1e-5):
        bake(scale=True)
    assert_baked([parent, child])


def arrayed(obj):
    obj.modifiers.new("Row", "ARRAY")


def read_by_a_driver(obj):
    light = add("Light", bpy.data.lights.new("Light", "POINT"))
    variable = light.data.driver_add("energy").driver.variables.new()
    variable.type, variable.targets[0].id, variable.targets[0].transform_type = "TRANSFORMS", obj, "ROT_Z"


def driven(obj):
    obj.driver_add("rotation_euler", 0).driver.expression = "frame / 9"


def squashed(obj):
    key(obj, "scale", {1: (1, 1, 1), 30: (1, 2, 0.5)})


def textured(obj):
    material = bpy.data.materials.new("Wood")
    obj.data.materials.append(material)
    if material.node_tree is None:
        material.use_nodes = True
    nodes = material.node_tree.nodes
    material.node_tree.links.new(
        nodes.new("ShaderNodeTexWave").outputs[0], nodes["Principled BSDF"].inputs[0]
    )


def tracking(obj):
    constrain(obj, "TRACK_TO", target=add("Target", location=(5, 5, 5)))


@pytest.mark.parametrize(
    ("trouble", "code"),
    [
        (arrayed, "has-dependants"),
        (read_by_a_driver, "has-dependants"),
        (textured, "has-dependants"),
        (driven, "locked"),
        (squashed, "non-uniform-scale"),
        (tracking, "overruled"),
    ],
)
def test_what_cannot_be_baked_keeps_its_look_and_blocks_nothing(trouble, code):
    root = add("Root", rotation_euler=(pi / 2, 0, 0))
    stuck = add("Stuck", mesh(), parent=root, **ASLANT)
    child = add("Child", mesh(), parent=stuck, **ASLANT)
    trouble(stuck)
    with nothing_moves([stuck, child], 1e-4):
        report = api.bake_transform(bpy.data.objects)
    assert (codes(report.skipped), report.warnings) == ([("Stuck", code)], [])
    assert root.rotation_euler[:] == child.rotation_euler[:] == (0, 0, 0)


def test_a_modifier_that_depends_on_the_scale_keeps_only_that():
    obj = add("Shell", mesh(), scale=(3, 3, 3), **ASLANT)
    obj.modifiers.new("Thick", "SOLIDIFY").driver_add("thickness").driver.expression = "0.2"
    with nothing_moves([obj], 1e-5):
        report = api.bake_transform([obj], scale=True)
    assert (report.skipped, codes(report.warnings)) == ([], [("Shell", "scale-kept")])
    assert (obj.rotation_euler[:], obj.scale[:]) == ((0, 0, 0), (3, 3, 3))


def test_unkeyed_poses_stay(rng):
    rig, _ = character(rng, **IMPORTED)
    scramble(rig.pose.bones["lower"], rng, "QUATERNION")
    before = world(rig.pose.bones["hand"])[:3, 3]
    bake(scale=True)
    np.testing.assert_allclose(world(rig.pose.bones["hand"])[:3, 3], before, atol=1e-6)


def test_forgotten_keys_of_an_unassigned_clip_are_noticed(rng, monkeypatch):
    rig, _ = character(rng, scale=(2, 2, 2))
    unassign(rig)
    monkeypatch.setattr(KeyPlan, "write", lambda *arguments: None)
    assert codes(api.bake_transform([rig], scale=True).warnings) == [("Rig", "scale-kept")]


def test_a_failure_takes_back_the_rotation_before_it_too(rng, monkeypatch):
    rig, skin = character(rng, **IMPORTED)
    add("Twin", skin.data, **ASLANT)

    def state():
        rests = [bone.matrix_local.copy() for bone in rig.data.bones]
        items = [*bpy.data.objects, *rig.pose.bones]
        return (
            all_keys(),
            list(map(channels, items)),
            rests,
            [it.co[:] for me in bpy.data.meshes for it in me.vertices],
        )

    before = state()
    monkeypatch.setattr(operation.NoRotationLeft, "check", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError), api.all_or_nothing(bpy.data.objects):  # noqa: PT012
        api.apply(bpy.data.objects, "x 30", scope="ANIMATION")
        api.bake_transform(bpy.data.objects, scale=True)
    assert state() == before


def test_the_operator_and_the_commands(rng, addon, tmp_path, capsys):
    rig, skin = character(rng, **IMPORTED)
    clip, file = unassign(rig).name, str(tmp_path / "rig.blend")
    with playing(rig, bpy.data.actions[clip]):
        before = seen([skin], TIMES)
    bpy.ops.exact_rotate.bake_transform()
    assert (rig.rotation_euler[:], rig.scale.x) == ((0, 0, 0), pytest.approx(0.01))
    bpy.ops.wm.save_as_mainfile(filepath=file)
    assert not main(["bake-transform", file, "--all", "--scale", "--strict", "--output", file])
    capsys.readouterr()
    up_axis = ["--rotate", "x 90", "--all", "--pivot", "world", "--actions", "all", "--bake"]
    assert not main(["apply", file, *up_axis, "--strict", "--json", "--output", file])
    assert json.loads(capsys.readouterr().out)["turned"] == ["Rig", "Skin"]
    assert_baked(bpy.data.objects, scale=True)
    with playing(bpy.data.objects["Rig"], bpy.data.actions[clip]):
        expected = before @ about(np.zeros(3), "x 90")[:3, :3].T
        np.testing.assert_allclose(seen([bpy.data.objects["Skin"]], TIMES), expected, atol=1e-6)


@pytest.mark.parametrize("name", ["assets/huesitos.fbx", "Fox.glb", "assets/2CylinderEngine.glb"])
def test_real_files_with_a_quarter_turn_and_a_hundredth(name, samples, scene):
    open_sample(samples / name)
    objects = [obj for obj in bpy.context.scene.objects if obj.visible_get()]
    for obj in objects:
        if obj.parent is None:
            obj.delta_scale = IMPORTED["scale"]
    api.apply(objects, "x 90", pivot="WORLD", scope="ANIMATION", actions="ALL")
    meshes = [obj for obj in objects if obj.type == "MESH"]
    times = TIMES if bpy.data.actions else [1]
    before = seen(meshes, times)
    bake(objects, scale=True)
    np.testing.assert_allclose(seen(meshes, times), before, atol=1e-4 * np.abs(before).max())
    assert_baked([obj for obj in objects if obj.type not in ("CAMERA", "LIGHT")], scale=True)
