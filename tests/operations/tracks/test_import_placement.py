"""Import Track puts the poses in the world, whatever carries the object."""

import bpy
import numpy as np
import pytest
from imported_tracks import FRAMES, POSES, assert_follows, imported, notes
from stage import (
    add,
    arm,
    assert_close,
    constrain,
    key,
    played,
    scramble,
    walk,
)
from track_files import OPTICAL, tum, wander, without_scale

from exact_rotate import api


def carrier(kind, rng):
    obj, parent = add("Body", location=(1, 0, 2)), add("Parent", scale=(2, 2, 2))
    scramble(parent, rng)
    if "moving" in kind:
        walk(parent, rng, frames=(1, 5, 30))
        key(parent, "scale", {1: (2, 2, 2), 9: (3, 3, 3)})
    if kind == "bone":
        obj.parent, obj.parent_type, obj.parent_bone = arm(), "BONE", "hand"
        walk(obj.parent.pose.bones["upper"], rng)
    elif "child of" in kind:
        constrain(obj, "CHILD_OF", target=parent)
    else:
        obj.parent = parent
    if kind == "stretch undone":
        parent.scale = 1, 2, 3
        bpy.context.view_layer.update()
        obj.matrix_parent_inverse = parent.matrix_world.inverted()
    if kind == "driven by the scene":
        variable = parent.driver_add("location", 0).driver.variables.new()
        variable.targets[0].id_type, variable.targets[0].data_path = "SCENE", "frame_float"
        variable.targets[0].id = bpy.context.scene
        parent.animation_data.drivers[0].driver.type = "SUM"
    return obj


@pytest.mark.parametrize(
    "kind",
    ["still", "moving", "bone", "child of", "moving child of", "stretch undone", "driven by the scene"],
)
def test_the_poses_are_in_the_world_whatever_carries_the_object(file, rng, kind):
    obj = carrier(kind, rng)
    imported(obj, file)
    assert_follows(obj)


def test_sparse_samples_under_a_moving_parent_hold_at_the_frames_between(tmp_path, rng):
    obj, still = carrier("moving", rng), POSES[[0, 0]]
    assert "keys-added" in notes(imported(obj, tum(tmp_path / "t.txt", still, [0, 1])))
    assert_follows(obj, np.arange(1, 26), POSES[[0] * 25])


@pytest.mark.parametrize(
    "scales", [((-1, 1, 1), (1, 1, 1)), ((1, 1, 1), (1, 1, -2)), ((1, -1, 1), (-1, -1, -1))]
)
def test_a_mirrored_camera_looks_where_the_file_says(file, scales):
    camera = add(
        "Camera", bpy.data.cameras.new("Camera"), parent=add("Parent", scale=scales[0]), scale=scales[1]
    )
    imported(camera, file)
    assert_close(without_scale(played([camera], FRAMES)[:, 0])[..., 1:], (POSES @ OPTICAL)[..., 1:])


def test_a_hidden_object(file):
    obj = add("Body", hide_viewport=True, parent=add("Parent", location=(1, 2, 3)))
    imported(obj, file)
    assert obj.hide_viewport
    obj.hide_viewport = False
    assert_follows(obj)


def test_a_constraint_that_overrules_the_track_is_named(file):
    obj = add("Body", parent=add("Parent", rotation_euler=(1, 2, 3)))
    constraint = constrain(obj, "TRACK_TO", target=add("Target"))
    [warning] = api.import_track(obj, file).warnings
    assert warning.code == "off-target"
    assert "'Track To'" in warning.reason
    obj.constraints.remove(constraint)
    assert_follows(obj)


@pytest.mark.parametrize("up", ["X", "Y", "Z", "-X", "-Y", "-Z"])
def test_the_up_axis_becomes_z(file, up):
    obj = add("Body")
    imported(obj, file, up=up)
    change = played([obj], FRAMES)[:, 0] @ np.linalg.inv(POSES)
    assert_close(change, np.broadcast_to(np.rint(change[0]), change.shape))
    assert_close(change[0] @ np.eye(4)["XYZ".index(up[-1])] * (-1 if "-" in up else 1), [0, 0, 1, 0])


def test_georeferenced_tracks_are_recentred_together(tmp_path):
    site = np.array([452_000.0, 5_411_000.0, 300.0])
    first, second = add("First"), add("Second")
    assert "recentred" in notes(imported(first, tum(tmp_path / "a.txt", wander(offset=site))))
    imported(second, tum(tmp_path / "b.txt", wander(offset=site + 20.25)))
    places = played([first, second], FRAMES)[..., :3, 3]
    assert_close(places[:, 0] - places[0, 0], POSES[:, :3, 3] - POSES[0, :3, 3])
    assert_close(places[:, 1] - places[:, 0], np.full((12, 3), 20.25))
