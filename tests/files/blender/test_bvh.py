"""A BVH's joints are where a reader of our own says that they should be, in every frame."""

from pathlib import Path

import numpy as np
import pytest
from model_files import BVH, Y_UP, read_bvh
from scipy.spatial.transform import Rotation


@pytest.mark.parametrize("options", [(), ("--bake",)])
def test_the_motion_rotates_and_all_else_stays(rotate, options):
    Path("in.bvh").write_text(BVH)
    assert rotate("in.bvh", "out.bvh", *options, steps="x 20, z 30") == []
    old, new = read_bvh("in.bvh"), read_bvh("out.bvh")
    rotation = Y_UP.T @ Rotation.from_euler("xz", (20, 30), degrees=True).as_matrix() @ Y_UP
    assert new.points == pytest.approx(old.points @ rotation.T, abs=1e-4)
    assert new[:3] == old[:3]


def test_a_layout_that_blender_would_misread(rotate):
    Path("plain.bvh").write_text(BVH)
    crowded = BVH.replace("\n  {", " {").replace("Hips", "Left Hip").replace("40\n2", "40 2")
    Path("in.bvh").write_text(crowded, "utf-8-sig", newline="\r\n")
    assert rotate("in.bvh", "out.bvh", steps="z 180") == []
    assert read_bvh("out.bvh").points == pytest.approx(read_bvh("plain.bvh").points * (-1, 1, -1), abs=1e-4)
    assert "ROOT Left Hip" in Path("out.bvh").read_text()


def test_a_rig_gives_its_first_clip_with_y_up(rotate, rig, save):
    rig.animation_data.nla_tracks["Bow"].mute = True
    expected = []
    for frame in range(7):
        rig.users_scene[0].frame_set(frame)
        expected.append([rig.matrix_world @ bone.head for bone in rig.pose.bones])
    assert "it lacks these clips: Bow" in rotate(save(), "out.bvh", steps="z 180")
    motion = read_bvh("out.bvh")
    assert (motion.names, motion.frame_time) == (["Bone", "Arm"], 0.02)
    assert motion.points[:, :2] @ Y_UP.T == pytest.approx(np.array(expected) * (-1, -1, 1), abs=1e-4)


def test_a_scene_without_an_armature(cli):
    cli("apply", "--rotate", "x 90", "--output", "out.bvh").refused("BVH holds one armature")
    assert not Path("out.bvh").exists()
