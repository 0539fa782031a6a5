import bpy
import pytest
from parts import TILT, box
from stage import (
    POINT,
    about,
    add,
    all_keys,
    arm,
    assert_close,
    assert_on_path,
    channels,
    codes,
    constrain,
    played,
    seen,
    walk,
    world,
)

from exact_rotate import ExactRotateError, api
from exact_rotate.scene.solve import solver

AXIS = "(1, 2, 3)"


def copy(items, count=3, **options):
    report = api.radial_copies(items, f"{AXIS} 50", pivot="POINT", point=POINT, count=count, **options)
    return report, [bpy.data.objects[name] for name in report.created]


def turn(number):
    return about(POINT, f"{AXIS} {50 * number}")


@pytest.mark.parametrize("linked", [True, False])
def test_each_copy_and_its_children(linked):
    bolt = box("Bolt", scale=(-1, 2, 1), lock_location=(True, False, True), **TILT)
    nut = box("Nut", selected=False, parent=bolt, location=(1, 0, 0), hide_viewport=True)
    nut.matrix_parent_inverse.translation = (0, 3, 0)
    before = channels(bolt), channels(nut)
    report, copies = copy(bolt, 4, linked=linked)
    assert not report.skipped + report.warnings + report.notes
    assert (channels(bolt), channels(nut)) == before
    assert len(copies) == 6
    for number, (new_bolt, new_nut) in enumerate(zip(copies[::2], copies[1::2], strict=True), start=1):
        assert (new_nut.parent, new_nut.hide_viewport, channels(new_nut)) == (new_bolt, True, before[1])
        assert (new_bolt.data == bolt.data) == linked
        assert new_bolt.lock_location[:] == (True, False, True)
        assert new_bolt.users_collection == bolt.users_collection
        assert_close(world(new_bolt), turn(number) @ world(bolt))


def test_quarter_turns_are_exact():
    report = api.radial_copies(add("A", location=(2, 0, 0)), "z 90", pivot="WORLD", count=4)
    assert [bpy.data.objects[name].location[:] for name in report.created] == [
        (0, 2, 0),
        (-2, 0, 0),
        (0, -2, 0),
    ]


def test_several_steps_about_own_axes():
    items, steps = [add("A", **TILT), add("B", rotation_euler=(1, 0, 2))], "x 20, z 30"
    report = api.radial_copies(items, steps, space="LOCAL", pivot="INDIVIDUAL_ORIGINS", count=3)
    for item, name in zip(items, report.created[2:], strict=True):
        once = about(world(item)[:3, 3], steps, frame=world(item))
        assert_close(world(bpy.data.objects[name]), once @ once @ world(item))


def test_copies_refer_to_each_other():
    rig, outside = arm(**TILT), add("Outside")
    handle, goal = (add(name, parent=rig, location=(1, 2, 0.5)) for name in ("Handle", "Goal"))
    skin = box("Skin", parent=rig)
    skin.vertex_groups.new(name="hand").add([0, 1], 1, "REPLACE")
    skin.modifiers.new("Armature", "ARMATURE").object = rig
    hook = skin.modifiers.new("Hook", "HOOK")
    hook.object = handle
    hook.vertex_indices_set([5])
    handle.location.z += 1
    skin.modifiers.new("Mirror", "MIRROR").mirror_object = goal
    constrain(rig.pose.bones["hand"], "DAMPED_TRACK", target=goal)
    for source, index in ((goal, 0), (outside, 1)):
        driver = handle.driver_add("scale", index).driver
        driver.type = "SUM"
        target = driver.variables.new().targets[0]
        target.id, target.data_path = source, "scale.x"
    goal.scale.x = 2
    report, copies = copy(rig, 2)
    assert not report.skipped + report.warnings
    new = {obj.name.partition(".")[0]: obj for obj in copies}
    sources = [it.driver.variables[0].targets[0].id for it in new["Handle"].animation_data.drivers]
    assert sources == [new["Goal"], outside]
    assert_close(seen([new["Skin"]], [1])[0], seen([skin], [1])[0] @ turn(1)[:3, :3].T + turn(1)[:3, 3])


def test_an_input_of_geometry_nodes_is_redirected():
    part = box("Part")
    cutter = add("Cutter", parent=part)
    tree = bpy.data.node_groups.new("Tree", "GeometryNodeTree")
    socket = tree.interface.new_socket("Cutter", socket_type="NodeSocketObject").identifier
    modifier = part.modifiers.new("Nodes", "NODES")
    modifier.node_group = tree
    if hasattr(modifier, "properties"):
        getattr(modifier.properties.inputs, socket).value = cutter
    else:
        modifier[socket] = cutter
    _, (new_part, new_cutter) = copy(part, 2)
    users = bpy.data.user_map(subset=[cutter, new_cutter])
    assert (new_part in users[new_cutter], new_part in users[cutter]) == (True, False)


def test_an_animated_original(rng):
    item, times = walk(add("Item"), rng, "XYZ"), [1, 9.5, 25, 40]
    before, keys = played([item], times)[:, 0], all_keys()
    report, copies = copy(item)
    assert not report.skipped + report.warnings
    assert keys.items() <= all_keys().items()
    for number, new in enumerate(copies, start=1):
        assert_on_path(played([new], times)[:, 0], turn(number) @ before)


def test_a_rigid_body_joins_the_simulation():
    part = box("Part", **TILT)
    bpy.ops.rigidbody.object_add()
    _, [new] = copy(part, 2)
    assert set(new.users_collection) == set(part.users_collection)
    assert_close(world(new), turn(1) @ world(part))


def test_what_cannot_go_round_is_not_copied():
    free, pinned, anchor = box("Free", **TILT), box("Pinned"), add("Anchor")
    constrain(pinned, "COPY_LOCATION", target=anchor)
    report, _ = copy([free, pinned], linked=False)
    assert (report.created, codes(report.skipped)) == (["Free.001", "Free.002"], [("Pinned", "overruled")])
    assert (len(bpy.data.objects), len(bpy.data.meshes)) == (5, 4)


def test_references_to_the_outside_are_measured():
    part, outside = box("Part", **TILT), add("Outside", location=(5, 5, 5))
    part.modifiers.new("Mirror", "MIRROR").mirror_object = outside
    constrain(add("Eye", parent=part), "TRACK_TO", target=outside)
    report, _ = copy(part, 2)
    assert sorted(codes(report.warnings)) == [("Eye.001", "off-target"), ("Part.001", "shape-changed")]


def test_copies_that_overlap():
    assert codes(api.radial_copies(add("A"), "z 90").warnings) == [("A", "copies-overlap")]


def test_a_failure_leaves_nothing_behind(monkeypatch, rng):
    item = walk(box("Item"), rng)
    monkeypatch.setattr(solver, "write", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        copy(item, linked=False)
    assert [len(it) for it in (bpy.data.objects, bpy.data.meshes, bpy.data.actions)] == [1, 1, 1]


@pytest.mark.parametrize(
    ("count", "message"),
    [(1, "from 2 to 1,000"), (1001, "from 2"), (2.5, "whole"), (1000, "limit is 10,000")],
)
def test_the_limits(count, message):
    with pytest.raises(ExactRotateError, match=message):
        copy([add(f"Item {number}") for number in range(11)], count)


def test_the_operator_fills_the_circle_about_the_panel_s_axis(addon):
    bolt, panel = add("Bolt", **TILT), bpy.context.scene.exact_rotate
    panel.text, panel.pivot, panel.point = f"{AXIS} 90", "POINT", POINT
    bpy.ops.exact_rotate.radial_copies(count=7, fill=True)
    assert len(bpy.context.selected_objects) == 7
    assert_close(world(bpy.data.objects["Bolt.006"]), about(POINT, f"{AXIS} -360/7") @ world(bolt))
