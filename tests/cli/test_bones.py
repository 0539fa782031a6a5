"""The commands that change a rig's rest pose."""

import numpy as np
import pytest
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
    assert cli(*command, *FILES, "--bone", "lower").json["turned"] == ["Rig/lower"]
    objects = reopen()
    assert np.abs(np.array(objects["Rig"].data.bones["lower"].matrix_local) - rest).max() > 0.1
    assert_close(seen([objects["Skin"]], TIMES), before)
