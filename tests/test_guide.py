"""Each task of the guide, run on its practice files, ends as the guide says."""

import code
import math
import runpy
import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Vector
from pages import ROOT, blocks, run_commands

GUIDE = ROOT / "docs/guide.md"
LINES = GUIDE.read_text(encoding="utf-8").splitlines()


def examples(task, language):
    def heading_above(number):
        return next(line for line in reversed(LINES[:number]) if line.startswith("#"))

    found = [block for line, block in blocks(GUIDE, language) if heading_above(line).startswith(f"## {task}")]
    assert found
    return found


@pytest.fixture(scope="module")
def practice(tmp_path_factory):
    folder = tmp_path_factory.mktemp("practice")
    runpy.run_path(str(ROOT / "scripts/practice.py"))["make"](folder)
    return folder


@pytest.fixture
def commands(practice, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(practice, tmp_path / "practice"))

    def run(task):
        for block in examples(task, "console"):
            run_commands(block, task, capsys)

    return run


@pytest.fixture
def script(practice, addon):
    def run(task, name):
        objects = opened(practice / name)
        for block in examples(task, "python"):
            exec(block, {})
        bpy.context.view_layer.update()
        return objects

    return run


def opened(name):
    bpy.ops.wm.open_mainfile(filepath=str(Path(name).absolute()))
    return bpy.data.objects


def imported(operator, name, **options):
    bpy.ops.wm.read_homefile(use_factory_startup=True, use_empty=True)
    operator(filepath=str(Path(name).absolute()), **options)
    return bpy.data.objects


def points(obj):
    obj = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return np.array([obj.matrix_world @ vertex.co for vertex in obj.data.vertices])


def bounds(obj):
    return np.array([points(obj).min(axis=0), points(obj).max(axis=0)])


def test_every_task_has_steps_a_picture_and_an_example():
    tasks = GUIDE.read_text(encoding="utf-8").split("\n## ")[1:]
    assert len(tasks) == 9
    for task in tasks:
        assert all(part in task for part in ("\n1. ", "\n2. ", "](images/", "\n```"))


def test_the_scripts_can_be_pasted_into_the_python_console():
    """There, only an empty line ends a loop."""
    for _, block in blocks(GUIDE, "python"):
        pending = []
        for line in block.splitlines():
            pending.append(line)
            if code.compile_command("\n".join(pending)):
                pending.clear()
        assert not pending


def test_rotate_about_any_axis(commands):
    commands("Rotate about")
    assert opened("rotated.blend")["Suzanne"].location[:] == (0, 2.5, 0)


def test_open_a_door(script, practice):
    closed = points(opened(practice / "door.blend")["Door"])
    door, hinge = script("Open a door", "door.blend")["Door"], (-0.5, 0, 0)
    for frame, degrees in ((1, 0), (49, -35), (97, -70)):
        bpy.context.scene.frame_set(frame)
        rotation = np.array(Matrix.Rotation(math.radians(degrees), 3, "Z"))
        np.testing.assert_allclose(points(door), (closed - hinge) @ rotation.T + hinge, atol=1e-6)


def test_mate_two_parts(script):
    objects = script("Mate", "parts.blend")
    part, base = objects["Part"].matrix_world, objects["Base"].matrix_world
    np.testing.assert_allclose(part @ Vector((0, 0, 0.2)), base @ Vector((0, 0, 0.3)), atol=1e-6)
    np.testing.assert_allclose(part.col[2], -base.col[2], atol=1e-6)
    assert np.abs(np.array(base.to_3x3().inverted() @ part.col[0].xyz)).max() == pytest.approx(1, abs=1e-6)


def test_stand_a_character_upright(commands):
    standing = bounds(opened("walker.blend")["Skin"])
    commands("Stand")
    objects = imported(bpy.ops.import_scene.fbx, "upright.fbx")
    assert len(bpy.data.actions) == 3
    objects["Rig"].animation_data_clear()
    objects["Rig"].data.pose_position = "REST"
    assert bounds(objects["Skin"])[:, 2] == pytest.approx([0, standing[1, 2]], abs=1e-5)
    # Without the importer's conversion from Y up, the rig is as a game engine shows it.
    own_axes = {"use_manual_orientation": True, "axis_forward": "Y", "axis_up": "Z"}
    rig = imported(bpy.ops.import_scene.fbx, "upright.fbx", **own_axes)["Rig"]
    np.testing.assert_allclose(rig.matrix_world, np.eye(4), atol=1e-6)


def test_roll_a_wheel(script):
    wheel = script("Spin or roll", "wheel.blend")["Wheel"]
    bpy.context.scene.frame_set(97)
    assert wheel.rotation_euler[:] == pytest.approx((-6 / 0.5, 0, 0), abs=1e-3)


def test_spin_a_wheel(commands):
    commands("Spin or roll")
    wheel = opened("spin.blend")["Wheel"]
    bpy.context.scene.frame_set(1 + 24 * 10 + 6)
    np.testing.assert_allclose(wheel.matrix_world.to_3x3(), Matrix.Rotation(math.pi / 2, 3, "X"), atol=1e-5)


def in_each_clip(name):
    rig = opened(name)["Rig"]
    for action in bpy.data.actions:
        rig.animation_data.action = action
        if hasattr(action, "slots"):
            rig.animation_data.action_slot = action.slots[0]
        bpy.context.scene.frame_set(5)
        yield rig


def test_correct_a_limb(commands):
    def arm_in_each_clip(name):
        return (rig.pose.bones["arm.L"].vector.copy() for rig in in_each_clip(name))

    expected = [Matrix.Rotation(math.radians(-30), 3, "Y") @ arm for arm in arm_in_each_clip("walker.blend")]
    commands("Correct a limb")
    assert len(expected) == 3
    np.testing.assert_allclose(list(arm_in_each_clip("raised.blend")), expected, atol=1e-5)


def test_turn_an_a_pose_into_a_t_pose(commands):
    def skin_in_each_clip(name):
        return [points(bpy.data.objects["Skin"]) for _ in in_each_clip(name)]

    expected = skin_in_each_clip("a_pose.blend")
    commands("Turn an A-pose")
    np.testing.assert_allclose(skin_in_each_clip("t_pose.blend"), expected, atol=1e-4)
    bones = bpy.data.objects["Rig"].data.bones
    for name, outward in (("arm.L", 1), ("arm.R", -1)):
        assert bones[name].matrix_local.col[1][:3] == pytest.approx((outward, 0, 0), abs=1e-6)


def test_bring_in_a_camera_track(commands):
    commands("Bring in")
    opened("shot.blend")
    camera = bpy.context.scene.camera
    bpy.context.scene.frame_set(1 + 24 + 12)
    assert camera.location[:] == pytest.approx((7, 0, 1.75), abs=1e-5)
    right, up, back = camera.matrix_world.to_3x3().col
    assert back[:] == pytest.approx((camera.location - Vector((0, 0, 1))).normalized()[:], abs=1e-5)
    assert right.z == pytest.approx(0, abs=1e-5)
    assert up.z > 0


def test_fix_a_folder(commands):
    standing = bounds(opened("door.blend")["Door"])
    commands("Fix a folder")
    door = imported(bpy.ops.import_scene.gltf, "fixed/door.glb")["Door"]
    np.testing.assert_allclose(bounds(door), standing, atol=1e-6)
    np.testing.assert_array_equal(door.matrix_world.to_3x3(), np.eye(3))
    skin = imported(bpy.ops.import_scene.gltf, "fixed/walker.glb", disable_bone_shape=True)["Skin"]
    assert bounds(skin)[1, 2] == pytest.approx(1.83)
