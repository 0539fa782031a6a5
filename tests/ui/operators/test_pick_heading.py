"""Pick Heading, and the panel's move."""

import bpy
import numpy as np
import pytest
from stage import MODES, add, arm, assert_close, assert_on_path, key, mesh, moments, played, walk, world

from exact_rotate.ui.settings import preview
from exact_rotate.ui.viewport import cache

ops = bpy.ops.exact_rotate
TIMES = np.append([1, 40], moments(1, 40, 15))


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def assert_starts_at_the_origin(item):
    old = played([item], TIMES)[:, 0]
    ops.pick_heading()
    ops.apply()
    new = played([item], TIMES)[:, 0]
    assert_close(new[0, :2, 3], np.zeros(2))
    assert_close(new[1, :2, 3], np.array([np.linalg.norm((old[1] - old[0])[:2, 3]), 0]))
    assert_close(new[:, 2], old[:, 2], 2e-4)  # The tilt and the height.
    assert_on_path(new, new[0] @ np.linalg.inv(old[0]) @ old)
    ops.apply(invert=True)
    assert_on_path(played([item], TIMES)[:, 0], old)


@pytest.mark.parametrize("mode", MODES)
def test_an_object(mode, rng, panel):
    obj = walk(add("A", parent=add("Parent", selected=False, rotation_euler=(1, 2, 3))), rng, mode)
    bpy.context.scene.frame_set(17)
    assert_starts_at_the_origin(obj)


@pytest.mark.parametrize("in_pose_mode", [False, True])
def test_root_motion_on_a_bone(in_pose_mode, rng, panel):
    rig = arm(location=(3, 4, 1), rotation_euler=(np.pi / 2, 0, 1))
    root = walk(rig.pose.bones[0], rng)
    key(root, "location", {40: (4, 5, 6)})
    if in_pose_mode:
        bpy.ops.object.mode_set(mode="POSE")
        bpy.ops.pose.select_all(action="SELECT")
        rig.data.bones.active = root.bone
    assert_starts_at_the_origin(root)


@pytest.mark.parametrize(("tilt", "front"), [(0.2, (0, -1, 0)), (np.pi / 2, (0, 0, 1))])
def test_what_does_not_travel_goes_by_its_front(tilt, front, panel):
    obj = add("A", location=(1, 2, 3), rotation_euler=(tilt, 0, 0.7))
    ops.pick_heading()
    ops.apply()
    x, y, _ = world(obj)[:3, :3] @ front
    assert_close([np.arctan2(y, x), *obj.location], np.array([0, 0, 0, 3]))


def test_new_steps_clear_the_move_and_a_move_needs_none(panel):
    obj = add("A")
    panel.move = (1, 2, 3)
    ops.load_steps(steps="z 90")
    assert panel.move[:] == (0, 0, 0)
    panel.text, panel.move = "", (1, 2, 3)
    ops.apply()
    ops.apply(steps="z 0")  # A script's own steps take nothing from the panel.
    assert obj.location[:] == (1, 2, 3)


@pytest.mark.parametrize("pivot", ["WORLD", "MEDIAN_POINT", "INDIVIDUAL_ORIGINS"])
@pytest.mark.parametrize("operation", ["APPLY", "INVERSE"])
def test_the_ghost_ends_where_apply_does(pivot, operation, panel):
    add("A", mesh(), location=(1, 2, 3))
    ops.load_steps(steps="z 70, x 20")
    panel.move, panel.pivot, preview.of(bpy.context).operation = (4, -1, 2), pivot, operation
    cache.of(bpy.context).read(bpy.context)
    ghost = cache.current(bpy.context).ghost_lines
    ops.apply(invert=operation == "INVERSE")
    cache.of(bpy.context).read(bpy.context)
    assert_close(ghost, cache.of(bpy.context).ghost.lines)
    preview.of(bpy.context).operation = "APPLY"
