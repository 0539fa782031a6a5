"""Locks, drivers, constraints and libraries are respected and reported."""

import bpy
import numpy as np
import pytest
from stage import (
    POINT,
    TILTED,
    about,
    add,
    assert_close,
    assert_rotates,
    channels,
    constrain,
    reasons,
    rotate,
    scramble,
    world,
)

from exact_rotate import api


def assert_skipped(obj, cause, steps=TILTED):
    """With a free object beside it, which must land all the same."""
    free = add("Free", location=(1, 2, 3))
    before, old = channels(obj), world(free)
    report = rotate(steps, [obj, free])
    assert cause in reasons(report.skipped)[obj.name]
    assert report.turned == ["Free"]
    assert channels(obj) == before
    assert_close(world(free), about(POINT, steps) @ old)


def assert_rotates_in_place(obj, cause):
    before, location = world(obj), tuple(obj.location)
    assert cause in reasons(rotate(items=[obj]).warnings)[obj.name]
    assert_close(world(obj), about(before[:3, 3]) @ before)
    assert tuple(obj.location) == location


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION", "AXIS_ANGLE"])
@pytest.mark.parametrize("four", [True, False])
def test_a_lock_stops_only_a_turn_that_changes_it(mode, four):
    obj = add("A", rotation_mode=mode, lock_rotation=(True, False, True), lock_rotations_4d=four)
    assert_skipped(obj, "is locked")
    for _ in range(3):
        assert_rotates([obj], "y 70")


def test_a_locked_location_turns_in_place():
    assert_rotates_in_place(add("A", lock_location=(False, False, True)), "Z location is locked")


def test_a_locked_location_that_stays_is_no_obstacle():
    assert not assert_rotates([add("A", lock_location=(False, False, True))], "z 50").warnings


def test_drivers():
    obj = add("A")
    obj.driver_add("rotation_euler", 0).driver.expression = "0.5"
    world(obj)
    assert_skipped(obj, "X rotation has a driver")
    assert_rotates([obj], "z 50")
    other = add("B")
    other.driver_add("location", 1).driver.expression = "2"
    assert_rotates_in_place(other, "Y location has a driver")


def test_a_driver_that_follows_another_target():
    source, obj = add("Source"), add("A")
    variable = obj.driver_add("rotation_euler", 0).driver.variables.new()
    variable.targets[0].id, variable.targets[0].data_path = source, "rotation_euler[2]"
    obj.animation_data.drivers[0].driver.type = "SUM"
    assert "driver" in reasons(rotate("z 50").skipped)["A"]
    assert obj.rotation_euler.z == 0


@pytest.mark.parametrize("kind", ["TRACK_TO", "COPY_ROTATION", "COPY_TRANSFORMS", "DAMPED_TRACK"])
@pytest.mark.parametrize("steps", [TILTED, "(1, 2, 3) 0.01"])
def test_a_constraint_that_overrules(kind, steps):
    obj = add("A")
    constraint = constrain(obj, kind, target=add("Target", location=(3, 4, 5)))
    assert_skipped(obj, constraint.name, steps)
    constraint.enabled = False
    assert_rotates([obj], steps)


def test_a_limit_stops_only_a_turn_that_meets_it():
    obj = add("A")
    constrain(obj, "LIMIT_ROTATION", use_limit_z=True, max_z=1)
    assert_skipped(obj, "Limit Rotation", "z 70")
    assert_rotates([obj], "z 40")


def test_a_copied_location_turns_in_place():
    obj = add("A")
    constrain(obj, "COPY_LOCATION", target=add("Target", location=(3, 4, 5)))
    assert_rotates_in_place(obj, "Copy Location")


@pytest.mark.parametrize(
    ("kind", "options"), [("COPY_TRANSFORMS", {}), ("COPY_ROTATION", {"mix_mode": "AFTER"})]
)
def test_a_constraint_on_a_selected_target_turns_its_owner_once(kind, options):
    target, obj = add("Target", location=(3, 4, 5)), add("A")
    constrain(obj, kind, target=target, **options)
    assert not assert_rotates([obj, target]).warnings


@pytest.mark.parametrize("lock", ["lock_rotation", "lock_location"])
def test_a_parent_that_resists_does_not_disturb_its_child(lock):
    parent = add("Parent", location=(3, 0, 0), **{lock: (True,) * 3})
    child = add("Child", parent=parent, location=(0, 1, 0))
    before = world(child)
    assert "Child" in rotate().turned
    assert_close(world(child), about(POINT) @ before)


@pytest.mark.parametrize("override", [False, True])
def test_linked_objects_and_system_overrides_among_many(override, scene, tmp_path, rng):
    library = str(tmp_path / "library.blend")
    collection = bpy.data.collections.new("Props")
    collection.objects.link(bpy.data.objects.new("Linked", None))
    bpy.data.libraries.write(library, {collection})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(library, link=True) as (_, loaded):
        loaded.collections = ["Props"]
    collection = loaded.collections[0]
    bpy.context.scene.collection.children.link(collection)
    if override:
        collection = collection.override_hierarchy_create(bpy.context.scene, bpy.context.view_layer)
    linked, objects = (
        collection.objects[0],
        [add(f"{letter}{index}") for letter in "AZ" for index in range(30)],
    )
    for obj in objects:
        scramble(obj, rng)
    before = [world(obj) for obj in objects]
    report = rotate(items=[linked, *objects])
    assert ("override" if override else "linked") in reasons(report.skipped)["Linked"]
    assert_close([world(obj) for obj in objects], about(POINT) @ before)
    assert np.array_equal(world(linked), np.eye(4))
    if override:
        linked.override_library.is_system_override = False
        assert_rotates([linked])


@pytest.mark.parametrize("kind", ["SINGLE_PROP", "TRANSFORMS"])
def test_the_child_of_a_parent_that_a_selected_item_drives_rotates_once(kind):
    source, parent = add("Source"), add("Parent", selected=False)
    child = add("Child", parent=parent, location=(0, 2, 0))
    driver = parent.driver_add("rotation_euler", 2).driver
    variable = driver.variables.new()
    driver.type, variable.type = "SUM", kind
    target = variable.targets[0]
    target.id, target.data_path, target.transform_type = source, "rotation_euler[2]", "ROT_Z"
    assert not assert_rotates([child, source], "z 70").warnings


@pytest.mark.parametrize("space", ["WORLD", "PARENT"])
def test_set_orientation_allows_for_a_constraint(space):
    obj = add("A")
    constrain(obj, "COPY_ROTATION", target=add("Target", rotation_euler=(0.5, 0, 0)), mix_mode="AFTER")
    api.set_orientation([obj], "z 90", space=space)
    assert_close(world(obj), about(np.zeros(3), "z 90"))
