"""`convert-rotation-mode`, `animate --repeat` and `repair-flips --euler`, as seen in the saved file."""

from pathlib import Path

import bpy
import numpy as np
import pytest
from stage import add, arm, assert_on_path, curves, key, moments, played, walk

OUT = ("--output", "out.blend")


def test_convert_rotation_mode(cli, empty_scene, save, reopen):
    bone, times = walk(arm().pose.bones[1], np.random.default_rng(7)), moments(1, 40, 10)
    before = played([bone], times)
    done = cli(
        "convert-rotation-mode", save(), "--bone", "*", "--to", "axis-angle", "--strict", "--json", *OUT
    )
    assert done.json["turned"] == ["Rig/upper", "Rig/lower", "Rig/hand"]
    bone = reopen()["Rig"].pose.bones[1]
    assert bone.rotation_mode == "AXIS_ANGLE"
    assert_on_path(played([bone], times), before)


def test_a_conversion_that_skips_everything_writes_nothing(cli, empty_scene, save):
    add("A").driver_add("rotation_euler", 0)
    assert cli("convert-rotation-mode", save(), "--to", "quaternion", *OUT).status == 1
    assert not Path("out.blend").exists()


def test_repeat(cli, reopen):
    assert cli("animate", "--rotate", "z 90", "--frames", "1:11", "--repeat", *OUT).status == 0
    cube = reopen()["Cube"]
    bpy.context.scene.frame_set(101)
    assert np.degrees(cube.rotation_euler.z) == pytest.approx(900)


def test_euler_jumps(cli, empty_scene, save, reopen):
    key(add("A"), "rotation_euler", {1: 3, 11: -3}, 2)
    assert cli("repair-flips", save(), "--euler", "--json", *OUT).json["flips"] == 1
    assert curves(reopen()["A"])["rotation_euler", 2].evaluate(11) == pytest.approx(2 * np.pi - 3)
