from pathlib import Path

import bpy
import numpy as np
import pytest


@pytest.fixture
def rotate(cli):
    """Rotates all objects about the origin, in Blender. Returns why it warns, but for the rebuild."""

    def rotate(source, output, *options, steps="x 90"):
        Path(output).parent.mkdir(exist_ok=True)
        whole = ("--all", "--exclude", "Nothing", "--pivot", "world", "--json")
        result = cli("apply", source, "--rotate", steps, *whole, "--output", output, *options).json
        assert result["skipped"] == []
        return [warning["reason"] for warning in result["warnings"] if warning["code"] != "re-exported"]

    return rotate


@pytest.fixture
def shown():
    """The vertices of the open scene in the world, at a frame."""

    def shown(frame):
        bpy.context.scene.frame_set(frame)
        objects = (it.object for it in bpy.context.evaluated_depsgraph_get().object_instances)
        meshes = (obj for obj in objects if obj.type == "MESH")
        return np.array([obj.matrix_world @ vertex.co for obj in meshes for vertex in obj.data.vertices])

    return shown


@pytest.fixture
def rig(empty_scene):
    """A skinned tetrahedron on two bones at 50 frames a second, with the clips Wave and Bow."""
    from model_files import FACES, POINTS

    empty_scene.render.fps = 50
    bpy.ops.object.armature_add(enter_editmode=True, location=(1, 2, 0))
    armature = bpy.context.object
    armature.name = "Rig"
    arm = armature.data.edit_bones.new("Arm")
    arm.head, arm.tail, arm.parent = (0, 0, 1), (0, 1, 2), armature.data.edit_bones[0]
    bpy.ops.object.mode_set(mode="OBJECT")
    skin = bpy.data.objects.new("Skin", bpy.data.meshes.new("Skin"))
    skin.data.from_pydata(POINTS * (0.01, 1, 1), [], FACES)
    empty_scene.collection.objects.link(skin)
    skin.parent = skin.modifiers.new("Armature", "ARMATURE").object = armature
    skin.vertex_groups.new(name="Bone").add([0, 1], 1, "REPLACE")
    skin.vertex_groups.new(name="Arm").add([2, 3], 1, "REPLACE")
    skin["health"] = 3
    for name, bone, end in (("Wave", "Arm", 6), ("Bow", "Bone", 4)):
        for frame, angle in ((0, 0), (end, 1)):
            armature.pose.bones[bone].rotation_quaternion = (np.cos(angle / 2), np.sin(angle / 2), 0, 0)
            armature.pose.bones[bone].keyframe_insert("rotation_quaternion", frame=frame)
        armature.pose.bones[bone].rotation_quaternion = (1, 0, 0, 0)
        data = armature.animation_data
        track = data.nla_tracks.new()
        track.name = data.action.name = name
        track.strips.new(name, 0, data.action)
        data.action = None
    empty_scene.frame_set(0)
    return armature
