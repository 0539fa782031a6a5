"""A picked hinge belongs to its object."""

import bpy
import numpy as np
import parts
import pytest
from mathutils import Matrix
from matrices import assert_at, rotation
from stage import arm, assert_close, curves, key, played, world

from exact_rotate.pick.picking import Axis
from exact_rotate.ui import hinges

ops = bpy.ops.exact_rotate
HINGE = Matrix.Translation((0, 1, 0.5))


@pytest.fixture
def lid(panel, cube):
    """A child of a box that moves and rotates, with its hinge picked at frame 60."""
    key(cube, "location", {1: (0, 0, 0), 100: (10, 0, 0)})
    key(cube, "rotation_euler", {1: (0, 0, 0), 100: (0, 1, 2)})
    cube.select_set(False)
    lid = bpy.context.view_layer.objects.active = parts.box("Lid", parent=cube)
    parts.select(lid, vertices=(6, 7))
    bpy.context.scene.frame_set(60)
    bpy.ops.object.mode_set(mode="EDIT")
    ops.pick_axis()
    bpy.ops.object.mode_set(mode="OBJECT")
    return lid


@pytest.mark.parametrize("name", ["Lid", "Renamed"])
def test_animate_follows_the_hinge(panel, lid, cube, name):
    lid.name, before = name, (panel.text, panel.point[:])
    sense = np.sign(np.dot(panel.vector, lid.matrix_world.col[0].xyz))
    ops.animate()
    assert (panel.text, panel.point[:], bpy.context.scene.frame_current) == (*before, 60)
    bpy.context.scene.frame_set(97)
    expected = cube.matrix_world @ HINGE @ rotation(90 * sense, "X") @ HINGE.inverted()
    np.testing.assert_allclose(lid.matrix_world, expected, atol=1e-5)


def test_the_hinge_loads_again_where_the_object_is_now(panel, lid, tmp_path):
    assert hinges.has_moved(bpy.context) is None
    bpy.context.scene.frame_set(1)
    assert [hinges.has_moved(bpy.context)] == hinges.loadable(bpy.context) == [lid]
    ops.reset()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    ops.load_hinge()
    panel = bpy.context.scene.exact_rotate
    np.testing.assert_allclose([np.abs(panel.vector), panel.point], [(1, 0, 0), (1, 1, 0.5)], atol=1e-5)


def test_the_panel_knows_the_source_until_it_is_edited(panel, lid, cube):
    before = panel.text, panel.point[:]
    bpy.context.view_layer.objects.active = cube
    assert (panel.text, panel.point[:]) == before
    assert [source.label for source in hinges.sources(panel)] == ["the line through the edge of Lid"] * 2
    panel.point[0] += 1
    assert [bool(source) for source in hinges.sources(panel)] == [True, False]
    panel.axis = "Z"
    assert hinges.sources(panel) == (None, None)
    with pytest.raises(RuntimeError, match="Cube has no hinge"):
        ops.load_hinge()


def test_a_hinge_is_refused_once_a_transform_was_applied(panel, lid):
    lid.data.transform(rotation(30, "Y"))
    for operator in (ops.animate, ops.load_hinge):
        with pytest.raises(RuntimeError, match="pick the hinge again"):
            operator()
    assert_at(lid, lid.parent.matrix_world)
    ops.unlink_hinge()
    assert ops.animate() == {"FINISHED"}


def pick(obj, direction, point):
    """What a click with the tool does."""
    hinges.load_clicked(bpy.context, Axis(np.array(direction, float), np.array(point, float), "an edge"), obj)


def choose(*objects):
    bpy.context.view_layer.update()
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[0]


def swung(degrees):
    return Matrix.Translation((2, 0, 0)) @ rotation(degrees, "Z") @ Matrix.Translation((-2, 0, 0))


@pytest.fixture
def door(panel, cube):
    """Its origin is 2 units from the picked hinge."""
    door = parts.box("Door")
    choose(door)
    pick(door, (0, 0, 1), (2, 0, 0))
    return door


def angle_keys(obj):
    [(channel, curve)] = curves(obj).items()
    assert channel == ("rotation_euler", 2)
    return [(point.co.x, round(np.degrees(point.co.y), 3)) for point in curve.keyframe_points]


def test_animate_keys_one_curve_of_an_empty_and_uses_it_again(panel, door):
    ops.animate(frame_start=1, frame_end=11)
    ops.animate(frame_start=21, frame_end=31, invert=True)
    assert (door.parent.parent, door.animation_data) == (None, None)
    assert angle_keys(door.parent) == [(1, 0), (11, 90), (21, 90), (31, 0)]
    assert_close(played([door], [3.5, 26])[:, 0], [swung(22.5), swung(45)])


@pytest.fixture(params=[False, True])
def only_available(request, panel):
    preferences = bpy.context.preferences.edit
    preferences.use_keyframe_insert_available = request.param
    yield
    preferences.use_keyframe_insert_available = False


def test_auto_keying_holds_the_pose_of_the_part_s_own_key(panel, door, only_available):
    key(door, "rotation_euler", {1: (0, 0, 0)})
    scene = bpy.context.scene
    scene.tool_settings.use_keyframe_insert_auto = True
    for frame, degrees in ((21, 110), (41, -30)):
        scene.frame_set(frame)
        panel.angle = np.radians(degrees)
        ops.apply()
    assert angle_keys(door.parent) == [(1, 0), (21, 110), (41, 80)]
    assert_close(played([door], [1, 21])[:, 0], [swung(0), swung(110)])
    assert_close(played([door], [7, 13.5, 30])[:, 0] @ (2, 0, 0, 1), [(2, 0, 0, 1)] * 3)


def test_apply_without_keys_makes_no_empty_but_uses_one(panel, door):
    ops.apply()
    assert door.parent is None
    ops.make_hinge()
    choose(door)
    assert not hinges.loadable(bpy.context)
    ops.apply()
    assert door.parent.rotation_euler.z == pytest.approx(np.pi / 2)
    assert_close(world(door), swung(180))


def test_parts_with_different_parents_get_an_empty_each(panel, door, cube):
    sign = parts.box("Sign", parent=cube)
    ops.animate(frame_start=1, frame_end=11)
    assert (door.parent.parent, sign.parent.parent) == (None, cube)
    assert_close(played([door, sign], [6])[0], [swung(45)] * 2)


def test_a_part_s_own_motion_is_replaced_and_not_added_to(panel, door):
    key(door, "rotation_euler", {1: (0, 0, 0), 11: (0, 0, 1)})
    ops.animate(frame_start=1, frame_end=11)
    assert_close(played([door], [6, 11])[:, 0], [swung(45), swung(90)], 1e-3)


def test_a_refused_animate_leaves_no_empty(panel, door):
    door.lock_rotation = (True,) * 3
    with pytest.raises(RuntimeError, match="locked"):
        ops.animate()
    assert door.parent is None


def catch_up():
    """What the tool does after a redraw."""
    bpy.context.view_layer.update()
    if hinges.is_behind(bpy.context):
        hinges.catch_up(bpy.context)
    assert not hinges.is_behind(bpy.context)
    return bpy.context.scene.exact_rotate.point[:]


@pytest.mark.parametrize("keyed", [False, True])
def test_the_dial_goes_to_the_selected_part_s_own_hinge(panel, cube, keyed):
    bpy.context.scene.tool_settings.use_keyframe_insert_auto = keyed
    upper = parts.box("Upper Arm")
    forearm = parts.box("Forearm", parent=upper, location=(2, 0, 0))
    for part, clicked, x in ((forearm, upper, 2), (upper, upper, 0)):
        choose(part)
        pick(clicked, (0, 0, 1), (x, 0, 0))
        assert catch_up() == (x, 0, 0)
        ops.apply()
    for part, joint in ((forearm, (0, 2, 0)), (upper, (0, 0, 0)), (cube, (0, 0, 0))):
        choose(part)
        assert_close(catch_up(), joint)
    upper.location.z += 1
    choose(forearm)
    assert_close(catch_up(), (0, 2, 1))
    ops.unlink_hinge()
    panel.point = (5, 5, 5)
    assert catch_up() == (5, 5, 5)


def test_the_dial_follows_a_hinge_that_moves(panel, door):
    door.rotation_euler.y = np.pi / 2
    assert_close([catch_up(), panel.vector], [(0, 0, -2), (1, 0, 0)])


def test_each_bone_keeps_its_own_hinge(panel, cube):
    rig = arm()
    choose(rig)
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.pose.select_all(action="SELECT")
    for x, bone in enumerate(rig.data.bones):
        rig.data.bones.active = bone
        pick(cube, (0, 0, 1), (x, 0, 0))
    for x, bone in enumerate(rig.data.bones):
        rig.data.bones.active = bone
        assert_close(catch_up(), (x, 0, 0))


def test_a_picked_negative_axis_lights_its_button_and_keeps_its_sign(panel, door):
    pick(door, (0, -1, 0), (0, 0, 0))
    assert (panel.axis, panel.vector[:]) == ("Y", (0, -1, 0))
