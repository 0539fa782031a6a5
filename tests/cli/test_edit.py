"""Each flag of `apply`, `animate` and `repair-flips` does its job, as seen in the file that is saved."""

from math import radians
from pathlib import Path

import bpy
import numpy as np
import pytest
from mathutils import Euler, Matrix, Quaternion, Vector
from numpy.testing import assert_allclose

OUT = ("--output", "out.blend")
QUARTER = ("--rotate", "z 90", *OUT)
POSE = "[[0, -1, 0, 1], [1, 0, 0, 2], [0, 0, 1, 3], [0, 0, 0, 1]]"


def turn(degrees, axis, pivot=(0, 0, 0)):
    there = Matrix.Translation(pivot)
    return there @ Matrix.Rotation(radians(degrees), 4, axis) @ there.inverted()


def assert_same(actual, expected):
    assert_allclose(np.array(actual), np.array(expected), atol=1e-5)


@pytest.fixture
def cube(default_scene):
    cube = bpy.data.objects["Cube"]
    cube.location, cube.rotation_euler = (1, 2, 3), (0.1, 0.2, 0.3)
    bpy.context.view_layer.update()
    return cube


@pytest.fixture
def rig(empty_scene):
    """An armature in pose mode, with the bone arm.L selected and arm.R and leg not."""
    bpy.ops.object.armature_add(enter_editmode=True)
    rig = bpy.context.object
    bones = rig.data.edit_bones
    bones.remove(bones[0])
    for x, name in enumerate(["arm.L", "arm.R", "leg"]):
        bone = bones.new(name)
        bone.head, bone.tail = (x, 0, 0), (x, 1, 0)
        bone.select = bone.select_head = bone.select_tail = name == "arm.L"
    bpy.ops.object.mode_set(mode="POSE")
    return rig


def test_with_no_input_the_default_cube_turns(cli, reopen, empty_scene):
    result = cli("apply", "--rotate", "z 45, y 45, x 45", *OUT, "--json").json
    assert (result["turned"], result["skipped"], result["warnings"]) == (["Cube"], [], [])
    assert_allclose(
        result["quaternion_wxyz"], [0.732537816329, 0.461939766256, 0.191341716183, 0.461939766256]
    )
    assert_same(reopen()["Cube"].matrix_world, turn(45, "X") @ turn(45, "Y") @ turn(45, "Z"))


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (("--rotate", "-z90", "--pivot", "-1,2,3"), lambda old: turn(-90, "Z", (-1, 2, 3)) @ old),
        (("--rotate", "z 90", "--pivot", "world"), lambda old: turn(90, "Z") @ old),
        (("--rotate", "z 90", "--pivot", "cursor"), lambda old: turn(90, "Z", (5, 0, 0)) @ old),
        (("--rotate", "z 90", "--space", "local"), lambda old: old @ turn(90, "Z")),
        (("--rotate", "z 90", "--space", "cursor"), lambda old: turn(-90, "Y", (1, 2, 3)) @ old),
        (
            ("--rotate", "z 90, x 30", "--axes", "moving", "--pivot", "world"),
            lambda old: turn(90, "Z") @ turn(30, "X") @ old,
        ),
        (
            ("--rotate", "z 90, x 30", "--invert", "--pivot", "world"),
            lambda old: turn(-90, "Z") @ turn(-30, "X") @ old,
        ),
        (("--rotate", POSE, "--pivot", "world"), lambda old: turn(90, "Z") @ old),
        (("--rotate", "x 90", "--set"), lambda old: Matrix.Translation((1, 2, 3)) @ turn(90, "X")),
    ],
)
def test_how_to_turn(cli, cube, save, reopen, flags, expected):
    cursor, old = bpy.context.scene.cursor, cube.matrix_world.copy()
    cursor.location, cursor.rotation_euler = (5, 0, 0), (radians(90), 0, 0)
    outcome = cli("apply", save(), *flags, *OUT)
    assert outcome.status == 0, outcome.err
    assert_same(reopen()["Cube"].matrix_world, expected(old))


@pytest.mark.parametrize(
    ("pivot", "x"), [("median", 3), ("bounds", 4), ("active", 0), ("individual", 8), ("MEDIAN_POINT", 3)]
)
def test_pivots_of_the_selection(cli, empty_scene, save, reopen, pivot, x):
    for place in (8, 1, 0):
        bpy.ops.object.empty_add(location=(place, 0, 0))
    assert cli("apply", save(), "--all", "--pivot", pivot, *QUARTER).status == 0
    assert_same(reopen()["Empty"].matrix_world.translation, (x, 8 - x, 0))


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        (("--all",), {"Camera", "Cube", "Light"}),
        (("--select", "C*"), {"Camera", "Cube"}),
        (("--select", "Light", "--select", "Cam???"), {"Camera", "Light"}),
    ],
)
def test_what_to_turn(cli, flags, names):
    assert set(cli("apply", *flags, *QUARTER, "--json").json["turned"]) == names


def test_nothing_to_turn(cli, cube, save):
    cube.select_set(False)
    source = save()
    cli("apply", source, *QUARTER).refused("selected")
    cli("apply", source, "--select", "Sphere", *QUARTER).refused("Sphere")
    cli("apply", source, "--all", "--bone", "arm", *QUARTER).refused("arm")
    assert not Path("out.blend").exists()


def test_bad_steps_write_nothing(cli):
    cli("apply", "--rotate", "(0,0,0) 90", *OUT).refused("axis is zero")
    cli("apply", "--rotate", "0.5 0.5 0.5 0.5", *OUT).refused("--from wxyz")
    assert not Path("out.blend").exists()


@pytest.mark.parametrize("steps", ["x: 10, y: 20, z: 30", "x=10.0 y=20.0 z=30.0"])
def test_steps_that_look_like_printed_angles_are_steps(cli, steps):
    angles = cli("apply", "--rotate", steps, *OUT, "--json").json["euler_xyz_degrees"]
    assert angles == pytest.approx([10, 20, 30])


def test_animate_takes_no_affect_or_scope(cli):
    spin = ("animate", "--frames", "1:9", *QUARTER)
    assert cli(*spin).status == 0
    assert cli(*spin, "--affect", "data").status == 2


def test_steps_from_standard_input(cli):
    assert cli("apply", "--rotate", "-", *OUT, "--json", stdin=b"z 30\nz 60\n").json["matrix"][0][1] == -1


def test_skipped_objects_and_strict(cli, cube, save):
    cube.lock_rotation = (True, True, True)
    source = save()
    cli("apply", source, *QUARTER).refused("skipped: Cube: ")
    cli("apply", source, "--all", "--strict", *QUARTER).refused("skipped: Cube: ")
    assert not Path("out.blend").exists()
    result = cli("apply", source, "--all", *QUARTER, "--json").json
    assert set(result["turned"]) == {"Camera", "Light"}
    assert [(item["name"], "lock" in item["reason"]) for item in result["skipped"]] == [("Cube", True)]


def test_warnings_and_strict(cli, cube, save):
    cube.lock_location = (True, True, True)
    command = ("apply", save(), "--pivot", "world", *QUARTER)
    cli(*command, "--strict").refused("warning: Cube: ")
    assert not Path("out.blend").exists()
    assert [item["name"] for item in cli(*command, "--json").json["warnings"]] == ["Cube"]


def test_long_lists_are_cut_short_for_people_only(cli, empty_scene, save):
    for index in range(30):
        empty_scene.collection.objects.link(bpy.data.objects.new(f"Part {index}", None))
    source = save()
    assert " and 22 more\n" in cli("apply", source, "--all", *QUARTER).out
    assert len(cli("apply", source, "--all", *QUARTER, "--json").json["turned"]) == 30


@pytest.mark.parametrize(("affect", "angle", "corner"), [("data", 0, (-1, 1, 1)), ("origin", 90, (1, -1, 1))])
def test_affect(cli, reopen, affect, angle, corner):
    assert cli("apply", "--affect", affect, *QUARTER).status == 0
    cube = reopen()["Cube"]
    assert_same(cube.matrix_world, turn(angle, "Z"))
    assert cube.data.vertices[0].co == Vector(corner)  # It was (1, 1, 1).


def test_a_camera_s_pose_on_another_object(cli):
    flags = ("--set", "--rotate", "Vector3(50,-30,0)", "--from", "unity", "--camera", "--strict", *OUT)
    cli("apply", *flags).refused("remove --camera")


def test_a_location_follows_the_unit_scale(cli, default_scene, save, reopen):
    default_scene.unit_settings.scale_length = 0.01
    assert "a unit is 0.01 m" in cli("apply", save(), "--set", "--rotate", POSE, *OUT).err
    assert reopen()["Cube"].location[:] == (100, 200, 300)


def test_a_camera_from_another_tool(cli, reopen):
    flags = ("--select", "Camera", "--set", "--rotate", "Vector3(50,-30,0)", "--from", "unity", *OUT)
    assert "add --camera" in cli("apply", *flags).err
    outcome = cli("apply", *flags, "--camera")
    assert "read as Unity" in outcome.err
    assert "add --camera" not in outcome.err
    assert_same(reopen()["Camera"].matrix_world.to_3x3(), Euler(np.radians([40, 0, -150])).to_matrix())


@pytest.mark.parametrize(
    ("flags", "said", "location"), [((), "set too", (1, 2, 3)), (("--keep-location",), "left out", (0, 0, 0))]
)
def test_set_with_a_location(cli, reopen, flags, said, location):
    assert said in cli("apply", "--set", "--rotate", POSE, *flags, *OUT).err
    assert_same(reopen()["Cube"].matrix_world, Matrix.Translation(location) @ turn(90, "Z"))


@pytest.mark.parametrize("mode", ["EDIT", "SCULPT", "WEIGHT_PAINT"])
def test_a_file_saved_in_another_mode_turns_its_objects(cli, cube, save, reopen, mode):
    old = cube.matrix_world.copy()
    bpy.ops.object.mode_set(mode=mode)
    assert "switched to object mode" in cli("apply", save(), "--pivot", "world", *QUARTER).err
    cube = reopen()["Cube"]
    assert_same(cube.matrix_world, turn(90, "Z") @ old)
    assert cube.data.vertices[0].co == Vector((1, 1, 1))


@pytest.mark.parametrize(
    ("mode", "flags", "names"),
    [
        ("POSE", (), ["Armature/arm.L"]),
        ("POSE", ("--all",), ["Armature"]),
        ("POSE", ("--bone", "leg"), ["Armature/leg"]),
        ("OBJECT", ("--select", "Arm*", "--bone", "arm.*"), ["Armature/arm.L", "Armature/arm.R"]),
        ("EDIT", ("--bone", "leg"), ["Armature/leg"]),
        ("EDIT", (), ["Armature"]),
    ],
)
def test_bones(cli, rig, save, reopen, mode, flags, names):
    bpy.ops.object.mode_set(mode=mode)
    assert sorted(cli("apply", save(), *flags, *QUARTER, "--json").json["turned"]) == names
    rig = reopen()["Armature"]
    assert rig.mode == mode.replace("EDIT", "OBJECT")
    for bone in rig.pose.bones:
        angle = 90 if {"Armature", f"Armature/{bone.name}"} & set(names) else 0
        assert_same((rig.matrix_world @ bone.matrix).to_3x3(), turn(angle, "Z").to_3x3())


def test_the_panel_is_neither_read_nor_lost(cli, addon, cube, save, reopen):
    bpy.context.scene.exact_rotate.pivot = "WORLD"
    source = save()
    addon.unregister()
    try:
        assert cli("apply", source, *QUARTER).status == 0
    finally:
        addon.register()
    assert_same(reopen()["Cube"].location, (1, 2, 3))
    assert bpy.context.scene.exact_rotate.pivot == "WORLD"


@pytest.mark.parametrize(("flags", "location"), [((), (0, 5, 0)), (("--scope", "pose"), (5, 0, 0))])
def test_the_whole_animation_turns_by_default(cli, cube, save, reopen, flags, location):
    for frame, x in ((1, 1), (10, 5)):
        cube.location = (x, 0, 0)
        cube.keyframe_insert("location", frame=frame)
    outcome = cli("apply", save(), "--pivot", "world", *flags, *QUARTER)
    assert ("warning: Cube" in outcome.err) == bool(flags)
    cube = reopen()["Cube"]
    bpy.context.scene.frame_set(10)
    assert_same(cube.location, location)


def spin_at(frame, objects):
    bpy.context.scene.frame_set(frame)
    return np.degrees(objects["Cube"].rotation_euler.z)


def test_animate(cli, reopen):
    assert cli("animate", "--rotate", "z 720", "--frames", "-8:88", *OUT, "--json").json["turned"] == ["Cube"]
    objects = reopen()
    assert_allclose([spin_at(frame, objects) for frame in (-8, 16, 88)], [0, 180, 720], atol=0.01)


def test_easing_starts_gently(cli, reopen):
    assert (
        cli("animate", "--rotate", "z 720", "--frames", "0:96", "--easing", "ease-in-out", *OUT).status == 0
    )
    objects = reopen()
    assert 0 < spin_at(24, objects) < 150
    assert_allclose([spin_at(frame, objects) for frame in (48, 96)], [360, 720], atol=0.01)


@pytest.mark.parametrize(
    ("frames", "cause"), [("5:5", "empty"), ("9:1", "reversed"), ("1:9999999", "1,048,574")]
)
def test_a_bad_frame_range(cli, frames, cause):
    cli("animate", "--frames", frames, *QUARTER).refused(cause)
    assert not Path("out.blend").exists()


def test_repair_flips(cli, cube, save, reopen):
    cube.rotation_mode = "QUATERNION"
    for frame, sign in ((1, 1), (11, -1)):
        cube.rotation_quaternion = Quaternion((0, 0, 1), radians(frame - 1)) * sign
        cube.keyframe_insert("rotation_quaternion", frame=frame)
    assert cli("repair-flips", save(), *OUT, "--json").json["flips"] == 1
    cube = reopen()["Cube"]
    bpy.context.scene.frame_set(6)
    assert_same(cube.matrix_world.to_3x3(), turn(5, "Z").to_3x3())
    assert cli("repair-flips", "out.blend", "--output", "again.blend", "--json").json["flips"] == 0
    assert Path("again.blend").exists()


def test_animate_takes_a_notation_the_shortest_way(cli, reopen):
    assert cli("animate", "--rotate", "(Pitch=0,Yaw=90,Roll=90)", "--frames", "1:3", *OUT).status == 0
    cube = reopen()["Cube"]
    bpy.context.scene.frame_set(2)
    halfway = Matrix.Rotation(radians(60), 4, (1, -1, -1))
    assert cube.matrix_world.to_quaternion().rotation_difference(halfway.to_quaternion()).angle < 1e-3
