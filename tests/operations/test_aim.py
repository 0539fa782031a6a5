import bpy
import numpy as np
import pytest
from mathutils import Vector
from stage import add, arm, assert_close, channels, codes, constrain, played, scramble, unit_axes, walk, world

from exact_rotate import ExactRotateError, api

TARGET = (4.0, -3.0, 5.0)


def assert_aims(item, axis=(0, 0, -1), target=TARGET):
    direction = target - world(item)[:3, 3]
    assert_close(unit_axes(world(item)) @ axis, direction / np.linalg.norm(direction))


@pytest.mark.parametrize(("forward", "up"), [("-Z", "Y"), ("Y", "Z"), ("X", "Z"), ("-Y", "X")])
def test_as_mathutils_tracks(rng, forward, up):
    items = [add(name) for name in "ABC"]
    for item in items:
        scramble(item, rng)
    places = [item.location[:] for item in items]
    assert api.aim(items, TARGET, forward=forward, up=up).turned == list("ABC")
    for item, place in zip(items, places, strict=True):
        expected = (Vector(TARGET) - Vector(place)).to_track_quat(forward, up).to_matrix()
        assert_close(world(item)[:3, :3], np.array(expected))
        assert item.location[:] == place


def test_a_mirrored_parent_and_its_child_both_aim(rng):
    parent = add("Parent", scale=(1, 1, -2))
    child = add("Child", parent=parent)
    for item in (parent, child):
        scramble(item, rng)
    api.aim([child, parent], TARGET)
    assert_aims(parent)
    assert_aims(child)


def test_the_operator_aims_the_others_at_the_active_one(addon):
    camera, above = (
        add("Camera", location=(0, -5, 0), rotation_euler=(1, 0.2, 0.3)),
        add("Above", location=(0, 0, 3)),
    )
    target = add("Target")
    bpy.ops.exact_rotate.aim()
    assert camera.rotation_euler[:] == (np.float32(np.pi / 2), 0, 0)
    assert above.rotation_euler[:] == target.rotation_euler[:] == (0, 0, 0)
    camera.select_set(False)
    above.select_set(False)
    with pytest.raises(RuntimeError, match="their target last"):
        bpy.ops.exact_rotate.aim()


def test_bones():
    bones = arm(rotation_euler=(1, 2, 3)).pose.bones
    assert not api.aim(bones, add("Target", location=TARGET), forward="Y", up="Z").warnings
    for bone in bones:
        assert_aims(bone, (0, 1, 0))


def test_the_whole_animation_takes_the_same_rotation(rng):
    item = walk(add("Item"), rng)
    before = played([item], [1, 14, 40])[:, 0, :3, :3]
    assert not api.aim(item, TARGET, scope="ANIMATION").warnings
    after = played([item], [1, 14, 40])[:, 0, :3, :3]
    assert_aims(item)
    assert_close(after, after[0] @ before[0].T @ before)


def test_what_cannot_aim():
    locked, same = add("Locked", lock_rotation=(True,) * 3), add("Same", location=TARGET)
    tracking, parent = add("Tracking"), add("Parent")
    constrain(tracking, "TRACK_TO", target=add("Other", location=(1, 1, 0)))
    items = [locked, same, tracking, parent]
    before = [channels(item) for item in items]
    report = api.aim(items, add("Target", parent=parent, location=TARGET))
    expected = {
        "Locked": "locked",
        "Same": "no-direction",
        "Tracking": "overruled",
        "Parent": "has-dependants",
    }
    assert dict(codes(report.skipped)) == expected
    assert [channels(item) for item in items] == before
    with pytest.raises(ExactRotateError, match="must differ"):
        api.aim(items, TARGET, forward="-Y")


def test_a_target_that_is_driven_away_is_measured():
    item, target = add("Item"), add("Target", location=TARGET)
    driver = target.driver_add("location", 0).driver
    driver.type = "SUM"
    source = driver.variables.new().targets[0]
    source.id, source.data_path = item, "rotation_euler.x"
    assert codes(api.aim(item, target).warnings) == [("Item", "off-target")]
