"""The commands that change a rig's rest pose."""

import json

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from stage import add, arm, assert_close, mesh, moments, seen, walk

from exact_rotate import api

TIMES = moments(1, 40, 4)
FILES = ("in.blend", "--select", "Rig", "--output", "out.blend", "--json")


@pytest.mark.parametrize(
    "command",
    [
        ("apply", "--rotate", "y 30", "--space", "local", "--affect", "origin"),
        ("apply", "--rotate", "y 30", "--scope", "pose", "--bake"),
        ("square-up",),
        ("bake-transform",),
    ],
)
def test_a_bone_gets_another_rest_and_the_skin_plays_as_it_did(command, cli, empty_scene, save, reopen):
    armature, skin = arm(), add("Skin", mesh())
    skin.vertex_groups.new(name="lower").add([0, 1, 2, 3], 1, "REPLACE")
    skin.modifiers.new("Armature", "ARMATURE").object = armature
    api.apply(armature.pose.bones["lower"], "z 90", space="LOCAL", affect="ORIGIN")
    walk(armature.pose.bones["lower"], np.random.default_rng(1))
    before, rest = seen([skin], TIMES), np.array(armature.data.bones["lower"].matrix_local)
    save()
    report = cli(*command, *FILES, "--bone", "lower").json
    assert (report["turned"], report["warnings"]) == (["Rig/lower"], [])
    objects = reopen()
    assert np.abs(np.array(objects["Rig"].data.bones["lower"].matrix_local) - rest).max() > 0.1
    assert_close(seen([objects["Skin"]], TIMES), before)


def test_an_imported_rig_is_baked_in_its_default_pose_and_keeps_the_new_one(cli, empty_scene, tmp_path):
    armature = arm()
    walk(armature.pose.bones["lower"], np.random.default_rng(1))
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "in.gltf"), export_format="GLTF_SEPARATE")
    rotate = ("--rotate", "y 30", "--space", "local", "--scope", "pose", "--bake")
    assert cli("apply", "in.gltf", "--bone", "lower", *rotate, "--output", "out.gltf", "--json").json[
        "turned"
    ]

    def default_rotation(name):
        nodes = json.loads((tmp_path / name).read_text())["nodes"]
        return Rotation.from_quat(next(it["rotation"] for it in nodes if it["name"] == "lower"))

    change = default_rotation("in.gltf").inv() * default_rotation("out.gltf")
    assert_close(change.as_rotvec(degrees=True), [0, 30, 0], 1e-4)
