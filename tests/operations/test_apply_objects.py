"""Single objects: modes, deltas, scales, whole turns, spaces and pivots."""

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Quaternion
from stage import (
    MODES,
    POINT,
    TILTED,
    about,
    add,
    assert_close,
    assert_rotates,
    channels,
    mesh,
    reasons,
    rotate,
    rotation,
    scramble,
    to_matrix,
    unit_axes,
    world,
)

from exact_rotate import ExactRotateError, api
from exact_rotate.scene.targets import selection


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("scale", [(1, 1, 1), (2, -0.5, 3), (-1, -1, -1), (0, 1, 2), (0, 0, 0)])
@pytest.mark.parametrize("steps", [TILTED, "(1, 1, 0) 0.01"])
def test_lands_in_every_mode_and_keeps_mode_and_scale(mode, scale, steps, rng):
    obj = add("A", scale=scale, delta_location=(1, 2, 3), delta_scale=(1, 2, -1))
    obj.delta_rotation_euler, obj.delta_rotation_quaternion = (0.4, -1, 2), (2, 1, -3, 0.5)
    scramble(obj, rng, mode)
    before = world(obj)
    assert rotate(steps).turned == ["A"]
    assert_close(world(obj), about(POINT, steps) @ before, 1e-6)
    assert (obj.rotation_mode, tuple(obj.scale)) == (mode, scale)


def test_agrees_with_mathutils(rng):
    obj = add("A")
    scramble(obj, rng, "ZXY")
    before = to_matrix(world(obj))
    rotate("(1, 2, 3) 50", pivot="WORLD")
    assert_close(world(obj), np.array(Matrix.Rotation(np.radians(50), 4, (1, 2, 3)) @ before), 1e-6)


def test_many_objects_in_mixed_modes(rng):
    objects = [add(f"O{index}", selected=index % 5 > 0) for index in range(120)]
    for obj in objects:
        scramble(obj, rng)
    others = [channels(obj) for obj in objects[::5]]
    assert_rotates([obj for obj in objects if obj.select_get()])
    assert [channels(obj) for obj in objects[::5]] == others


@pytest.mark.parametrize(("name", "values"), [("QUATERNION", (0, 0, 0, 0)), ("AXIS_ANGLE", (1, 0, 0, 0))])
def test_degenerate_channels_count_as_in_blender(name, values):
    assert_rotates([add("A", rotation_mode=name, **{f"rotation_{name.lower()}": values})])


@pytest.mark.parametrize("order", MODES[2:])
@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize(("start", "step"), [(720, 40), (0, 270), (90, 90), (-90, -3600), (0, 360)])
def test_euler_angles_keep_whole_turns(order, axis, start, step):
    obj = add("A", rotation_mode=order, rotation_euler=np.radians(np.eye(3)[axis] * start))
    rotate(f"{'xyz'[axis]} {step}")
    assert tuple(obj.rotation_euler) == tuple(np.float32(np.radians(np.eye(3)[axis] * (start + step))))


def test_a_tilted_turn_keeps_and_adds_whole_turns():
    obj = add("A", rotation_euler=np.radians([360, 0, 720]))
    rotate("(0.01, 0, 1) 3640")
    assert np.degrees(obj.rotation_euler) == pytest.approx([360, 0, 4360], abs=1)


@pytest.mark.parametrize(
    ("start", "steps", "end"),
    [
        ((720, 0, 0, 2), "z 40", (760, 0, 0, 2)),
        ((0, 0, 1, 0), "z 270", (270, 0, 0, 1)),
        ((720, 0, 1, 0), "z 40", (760, 0, 0, 1)),
        ((-400, 0, 0, -1), "z 40", (-440, 0, 0, -1)),
        ((810, 1, 0, 0), "z 90", (840, *[3**-0.5] * 3)),
    ],
)
def test_axis_angle_keeps_whole_turns(start, steps, end):
    obj = add("A", rotation_mode="AXIS_ANGLE", rotation_axis_angle=(np.radians(start[0]), *start[1:]))
    rotate(steps)
    assert tuple(obj.rotation_axis_angle) == pytest.approx((np.radians(end[0]), *end[1:]), abs=1e-6)


def test_a_quaternion_is_neither_resigned_nor_normalised():
    old = Quaternion((-2, 1, 0.5, 1))
    obj = add("A", rotation_mode="QUATERNION", rotation_quaternion=old)
    rotate("z 270")
    assert_close(obj.rotation_quaternion, Quaternion((-(0.5**0.5), 0, 0, 0.5**0.5)) @ old, 1e-6)


def test_quarter_turns_move_a_location_bit_for_bit():
    obj = add("A", location=(0.1, 2.3, -4.5))
    x, y, z = obj.location
    rotate("z 90, x 90", pivot="WORLD")
    assert tuple(obj.location) == (-y, -z, x)


@pytest.mark.parametrize(("space", "expected"), [("LOCAL", (-40, 90, 0)), ("WORLD", (0, 90, 40))])
def test_in_gimbal_lock_the_angle_that_is_meant_takes_the_turn(space, expected):
    obj = add("A", rotation_euler=(0, np.pi / 2, 0))
    rotate("x -40" if space == "LOCAL" else "z 40", space=space)
    assert np.degrees(obj.rotation_euler) == pytest.approx(expected, abs=1e-5)


def test_an_object_that_a_script_has_just_moved():
    obj = add("A")
    obj.location = (5, 0, 0)
    rotate("z 90", [obj], pivot="WORLD")
    assert tuple(obj.location) == (0, 5, 0)


@pytest.mark.parametrize("way", ["disabled", "excluded", "collection disabled", "hidden"])
def test_unseen_objects_turn_and_stay_unseen(way, scene, rng):
    collection = bpy.data.collections.new("Away")
    scene.collection.children.link(collection)
    parent = add("Parent")
    child = add("Child", parent=parent)
    for obj in (parent, child):
        collection.objects.link(obj)
        scene.collection.objects.unlink(obj)
    owner, name = {
        "disabled": (child, "hide_viewport"),
        "excluded": (bpy.context.view_layer.layer_collection.children[0], "exclude"),
        "collection disabled": (collection, "hide_viewport"),
        "hidden": (bpy.context.view_layer.layer_collection.children[0], "hide_viewport"),
    }[way]
    setattr(owner, name, True)
    scramble(parent, rng)
    scramble(child, rng)
    before = np.array(parent.matrix_basis @ child.matrix_basis)
    assert rotate(items=selection.by_name(bpy.context, ["Child"])).turned == ["Child"]
    assert_close(np.array(parent.matrix_basis @ child.matrix_basis), about(POINT) @ before)
    assert getattr(owner, name)
    assert not child.visible_get()
    assert list(bpy.data.collections) == [collection]


def test_a_selected_child_of_a_disabled_parent(rng):
    parent = add("Parent", hide_viewport=True)
    child = add("Child", parent=parent)
    world(child)
    scramble(parent, rng)
    assert_rotates([child])


@pytest.mark.parametrize("axes", ["fixed", "moving"])
@pytest.mark.parametrize("space", ["WORLD", "LOCAL", "PARENT", "CURSOR"])
def test_spaces(space, axes, scene, rng):
    parent = add("Parent", selected=False, scale=(-2, 2, 2))
    obj = add("A", parent=parent, scale=(1, 3, -1), matrix_parent_inverse=Matrix.Rotation(1, 4, "X"))
    scramble(parent, rng)
    scramble(obj, rng)
    scene.cursor.rotation_euler = (0.3, 1, -2)
    before = world(obj)
    frame = {
        "WORLD": np.eye(4),
        "LOCAL": before,
        "PARENT": world(parent),
        "CURSOR": np.array(scene.cursor.matrix),
    }
    rotate("x 30, z 50, (1, 1, 0) 20", space=space, axes=axes)
    assert_close(world(obj), about(POINT, "x 30, z 50, (1, 1, 0) 20", frame=frame[space], axes=axes) @ before)


@pytest.mark.parametrize(
    ("pivot", "point"),
    [
        ("MEDIAN_POINT", (3, 1, 0)),
        ("BOUNDING_BOX_CENTER", (4, 1.5, 0)),
        ("ACTIVE_ELEMENT", (8, 3, 0)),
        ("CURSOR", (1, 1, 1)),
        ("WORLD", (0, 0, 0)),
        ("INDIVIDUAL_ORIGINS", None),
    ],
)
def test_pivots(pivot, point, scene):
    objects = [add("A", mesh()), add("B", location=(1, 0, 0)), add("C", location=(8, 3, 0))]
    scene.cursor.location = (1, 1, 1)
    before = [world(obj) for obj in objects]
    rotate(pivot=pivot)
    for obj, old in zip(objects, before, strict=True):
        assert_close(world(obj), about(old[:3, 3] if point is None else point) @ old)


def test_the_median_leaves_out_carried_children_as_blender_does():
    results = []
    for ours in (True, False):
        bpy.ops.wm.read_homefile(use_empty=True)
        objects = [add("A"), add("B", location=(2, 0, 0))]
        objects.append(add("C", parent=objects[0], location=(0, 9, 0)))
        world(objects[0])
        if ours:
            rotate("z 90", pivot="MEDIAN_POINT")
        else:
            bpy.ops.transform.rotate(
                value=np.pi / 2, orient_type="GLOBAL", constraint_axis=(False, False, True)
            )
        results.append([world(obj) for obj in objects])
    assert_close(*results)


def test_an_object_with_nan_is_skipped_and_does_not_spoil_the_pivot():
    add("Bad", location=(float("nan"), 0, 0))
    good = add("Good", location=(1, 0, 0))
    report = rotate("z 90", pivot="MEDIAN_POINT")
    assert "NaN" in reasons(report.skipped)["Bad"]
    assert tuple(good.location) == (1, 0, 0)


def test_refusals_name_their_cause_and_change_nothing():
    with pytest.raises(ExactRotateError, match="nothing is selected"):
        rotate()
    obj = add("A")
    before = channels(obj)
    with pytest.raises(ExactRotateError, match="too large"):
        rotate(point=(1e39, 0, 0))
    with pytest.raises(ExactRotateError, match="no object matches 'B\\*'"):
        selection.by_name(bpy.context, ["A", "B*"])
    bpy.context.view_layer.objects.active = None
    with pytest.raises(ExactRotateError, match="active"):
        rotate(pivot="ACTIVE_ELEMENT")
    assert channels(obj) == before


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("space", ["WORLD", "PARENT"])
def test_set_orientation_keeps_location_and_scale(mode, space, rng):
    parent = add("Parent", selected=False, scale=(2, 2, 2))
    obj = add("A", parent=parent, scale=(1, -2, 3), delta_rotation_euler=(1, 2, 3))
    scramble(parent, rng)
    scramble(obj, rng, mode)
    location = tuple(obj.location)
    api.set_orientation(None, TILTED, space=space)
    frame = unit_axes(world(parent)) if space == "PARENT" else np.eye(3)
    assert_close(world(obj)[:3, :3], frame @ rotation(TILTED) @ np.diag([2, -4, 6]))
    assert (tuple(obj.location), tuple(obj.scale)) == (location, (1, -2, 3))


def test_set_orientation_spells_out_the_steps_and_sets_a_location():
    obj = add("A", rotation_euler=(7, 8, 9))
    api.set_orientation(None, "x 90, y 120, z 720", location=(1, 2, 3))
    assert tuple(obj.rotation_euler) == tuple(np.float32(np.radians([90, 120, 720])))
    assert tuple(obj.location) == (1, 2, 3)


def test_set_orientation_of_a_parent_and_its_child(rng):
    parent = add("Parent", scale=(1, 2, 3))
    child = add("Child", parent=parent)
    scramble(parent, rng)
    api.set_orientation(None, TILTED)
    for obj in (parent, child):
        assert_close(unit_axes(world(obj)), rotation(TILTED))
