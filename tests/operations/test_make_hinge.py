"""Make Hinge changes nothing at an angle of zero, and swings its objects rigidly at any other."""

import bpy
import numpy as np
import pytest
from parts import TILT, box
from scipy.spatial.transform import Rotation
from stage import add, all_keys, arm, assert_close, constrain, played, walk, world

from exact_rotate import ExactRotateError, api

pytestmark = pytest.mark.usefixtures("empty_scene")

AXIS, POINT = np.array([1.0, -2.0, 0.5]), np.array([0.5, 1.0, -2.0])
FRAMES = [1, 7.5, 22, 40]


def swing(degrees, axis=AXIS, point=POINT):
    change = np.eye(4)
    change[:3, :3] = Rotation.from_rotvec(
        np.radians(degrees) * np.divide(axis, np.linalg.norm(axis))
    ).as_matrix()
    change[:3, 3] = point - change[:3, :3] @ point
    return change


def hinged(items, axis=AXIS, point=POINT):
    [name] = api.make_hinge(items, axis, point).created
    return bpy.data.objects[name]


def parenting(kind):
    rng = np.random.default_rng(1)
    if kind == "none":
        return {}
    if kind == "bone":
        rig = arm(scale=(1, 2, 0.5), **TILT)
        walk(rig.pose.bones["hand"], rng)
        return {"parent": rig, "parent_type": "BONE", "parent_bone": "hand"}
    parent = walk(box("House", scale=(1, -3, 0.5) if kind == "stretched" else (2, 2, 2)), rng)
    if kind == "vertices":
        return {"parent": parent, "parent_type": "VERTEX_3", "parent_vertices": (0, 2, 5)}
    return {"parent": parent}


@pytest.mark.parametrize("kind", ["none", "object", "stretched", "bone", "vertices"])
def test_parts_keep_their_motion_and_swing_as_one(kind):
    place = parenting(kind)
    door, sign = walk(box("Door", **place), np.random.default_rng(2)), box("Sign", **place, **TILT)
    sign.matrix_parent_inverse.translation = (1, 2, 3)
    parts = [door, sign, box("Handle", parent=door, location=(1, 0, 0))]
    motion, keys = played(parts, FRAMES), all_keys()
    bpy.context.scene.frame_set(22)
    door.location.x += 1  # An unkeyed pose.
    before = [world(part) for part in parts]

    hinge = hinged(parts)
    assert [part.parent for part in parts] == [hinge, hinge, door]
    assert (hinge.parent, hinge.parent_bone) == (place.get("parent"), place.get("parent_bone", ""))
    assert (hinge.rotation_euler[:], hinge.lock_rotation[:]) == ((0, 0, 0), (True, True, False))
    assert_close([world(part) for part in parts], before, 1e-4)
    hinge.rotation_euler.z = np.radians(110)
    assert_close([world(part) for part in parts], swing(110) @ before, 1e-4)
    hinge.rotation_euler.z = 0
    assert_close(played(parts, FRAMES), motion, 1e-4)
    assert all_keys() == keys


@pytest.mark.parametrize("axis", [*np.eye(3), *-np.eye(3), (1, 1, 0), (1e-9, 0, -1e-9)])
def test_every_axis_is_the_empty_s_z(axis):
    door = box("Door", **TILT)
    before = world(door)
    hinged(door, axis).rotation_euler.z = np.radians(40)
    assert_close(world(door), swing(40, axis) @ before)


def test_so_many_parts_that_they_are_read_in_bulk():
    parts = [add(f"Slat {number}", location=(number, 0, 0)) for number in range(300)]
    before = world(parts[-1])
    hinged(parts).rotation_euler.z = np.radians(40)
    assert_close(world(parts[-1]), swing(40) @ before, 1e-4)


def test_the_empty_joins_the_collection_of_a_hidden_part():
    door, collection = box("Door", selected=False, **TILT), bpy.data.collections.new("Doors")
    bpy.context.scene.collection.children.link(collection)
    door.users_collection[0].objects.unlink(door)
    collection.objects.link(door)
    before, collection.hide_viewport = world(door), True
    hinge = hinged(door)
    hinge.rotation_euler.z, collection.hide_viewport = 1, False
    assert hinge.users_collection == (collection,)
    assert_close(world(door), swing(np.degrees(1)) @ before)


def tracked(door):
    constrain(door, "TRACK_TO", target=add("Target", location=(9, 9, 9)))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (tracked, "because of the constraint 'Track To'"),
        (lambda door: setattr(door.parent, "scale", (1, 0, 1)), "'Rig' has a scale of zero"),
        (lambda door: setattr(door, "parent_type", "ARMATURE"), "'Rig' deforms it"),
        (lambda door: box("Other"), "have different parents"),
    ],
)
def test_a_refusal_changes_nothing(spoil, message):
    rig = arm(**TILT)
    door = box("Door", parent=rig, parent_type="BONE", parent_bone="hand")
    door.matrix_parent_inverse.translation = (1, 2, 3)
    spoil(door)

    def state():
        return len(bpy.data.objects), door.parent, door.parent_type, door.parent_bone, world(door).tolist()

    before = state()
    with pytest.raises(ExactRotateError, match=message):
        api.make_hinge([obj for obj in bpy.data.objects if obj.type == "MESH"], AXIS, POINT)
    assert state() == before


def test_bones_and_a_zero_axis_are_refused():
    with pytest.raises(ExactRotateError, match="works on objects"):
        api.make_hinge(arm().pose.bones["hand"])
    with pytest.raises(ExactRotateError, match="the axis is zero"):
        api.make_hinge(box("Door"), axis=(0, 0, 0))
