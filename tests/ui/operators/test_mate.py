import bpy
import numpy as np
import pytest
from parts import L_SHAPE, TILT, box, centre, circle, normal, points, prism, select, washer
from scipy.spatial.transform import Rotation
from stage import MODES, add, assert_close, channels, codes, played, walk, world

from exact_rotate import ExactRotateError, RigidTransform, api, compose
from exact_rotate.pick import features
from exact_rotate.ui.operators.mate import frame_text

ops = bpy.ops.exact_rotate
OTHER_TILT = {"location": (-2, 4, 1), "rotation_euler": (2.0, 0.4, -0.5)}


@pytest.fixture(autouse=True)
def scene(addon, empty_scene):
    return empty_scene


def change(obj, before):
    return Rotation.from_matrix((world(obj) @ np.linalg.inv(before))[:3, :3])


def two_faces(scale=(1, 1, 1), target_scale=(1, 1, 1)):
    part = prism("Part", L_SHAPE, scale=scale, **TILT)
    base = box("Base", scale=target_scale, **OTHER_TILT)
    select(part, faces=[1])
    select(base, faces=[3])
    return part, base


@pytest.mark.parametrize(
    "scales", [((1, 1, 1), (1, 1, 1)), ((-1, 2, 0.5), (1, 1, 1)), ((1, 3, 1), (2, -1, 1))]
)
@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_faces_meet_by_the_smallest_rotation(scales, mode):
    part, base = two_faces(*scales)
    before, base_before = world(part), channels(base)
    angle = np.arccos(normal(part, 1) @ -normal(base, 3))
    bpy.ops.object.mode_set(mode=mode)
    ops.mate()
    assert_close(centre(part, 1), centre(base, 3))
    assert_close(normal(part, 1), -normal(base, 3))
    assert change(part, before).magnitude() == pytest.approx(angle, abs=1e-5)
    assert (channels(base), part.scale[:], bpy.context.mode) == (base_before, scales[0], "OBJECT")


def test_gap_twist_and_flip():
    part, base = two_faces()
    ops.mate()
    seated, axis = world(part), normal(base, 3)
    ops.mate(gap=0.25, twist=30)
    assert_close(centre(part, 1), centre(base, 3) + 0.25 * axis)
    assert_close(change(part, seated).as_rotvec(), np.radians(30) * axis)
    ops.mate(flip=True)
    assert_close(normal(part, 1), axis)


def test_several_faces_count_as_one_region():
    part, base = washer("Part", **TILT), box("Base", **OTHER_TILT)
    select(part, faces=range(16, 32))
    select(base, faces=[1])
    ops.mate()
    assert_close(points(part, range(16, 32)).mean(axis=0), centre(base, 1))
    assert_close(normal(part, 16), -normal(base, 1))


@pytest.mark.parametrize("scale", [(1, 1, 1), (1, 1, -2)])
def test_a_rim_and_part_of_another(scale):
    part, base = washer("Part", scale=scale, **TILT), washer("Base", **OTHER_TILT)
    select(part, vertices=range(16))
    select(base, vertices=range(16, 22))
    ops.mate()
    assert_close(points(part, range(16)).mean(axis=0), points(base, range(16, 32)).mean(axis=0))
    assert_close(normal(part, 48), -normal(base, 16))


def test_the_walls_of_two_holes():
    part, base = washer("Part", **TILT), washer("Base", **OTHER_TILT)
    for obj in (part, base):
        select(obj, faces=range(16))
    before = world(part)
    ops.mate()
    assert_close(points(part).mean(axis=0), points(base).mean(axis=0))
    assert_close(np.cross(normal(part, 16), normal(base, 16)), np.zeros(3))
    assert change(part, before).magnitude() <= np.pi / 2


@pytest.mark.parametrize("heading", [0.3, 3.0])
def test_edges_line_up_the_shorter_way(heading):
    part, base = box("Part", location=(5, 1, 2), rotation_euler=(0, 0, heading)), box("Base")
    for obj in (part, base):
        select(obj, vertices=[0, 1])
    ops.mate()
    assert_close(np.sort(points(part, [0, 1]), axis=0), points(base, [0, 1]))
    assert part.rotation_euler[:] == (0, 0, np.float32(np.pi * round(heading / np.pi)))


@pytest.mark.parametrize("order", [[4, 5, 6], [6, 5, 4]])
def test_three_points_meet_in_their_order(order):
    part, base = box("Part", **TILT), box("Base", **OTHER_TILT)
    below = [index - 4 for index in order]
    select(part, vertices=below, in_order=True)
    select(base, vertices=order, in_order=True)
    ops.mate(gap=0.5)
    assert_close(points(part, below), points(base, order) + 0.5 * normal(base, 1))


@pytest.mark.parametrize("mode", MODES)
def test_a_quarter_turn_leaves_no_residue(mode):
    part = box("Part", location=(7, 3, 1), rotation_euler=(np.pi / 2, 0, np.pi))
    part.rotation_mode = mode
    base = box("Base", rotation_euler=(0, np.pi / 2, 0))
    select(part, faces=[1])
    select(base, faces=[1])
    ops.mate()
    assert_close(world(part)[:3, :3], world(part)[:3, :3].round(), 3e-7)
    assert all(value * 4 % 1 == 0 for value in part.location)
    if len(mode) == 3:
        assert set(np.abs(part.rotation_euler)) <= {0, np.float32(np.pi / 2), np.float32(np.pi)} | {
            np.float32(1.5 * np.pi)
        }


def test_a_child_goes_onto_its_parent_but_not_the_reverse():
    part, base = two_faces()
    part.parent = base
    ops.mate()
    assert_close(centre(part, 1), centre(base, 3))
    bpy.context.view_layer.objects.active = part
    with pytest.raises(RuntimeError, match="'Part' follows 'Base'"):
        ops.mate()


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ({}, "Nothing is selected in 'Part': select a flat face"),
        ({"vertices": [0]}, "Only one vertex"),
        ({"faces": [1, 2]}, "neither flat nor round"),
        ({"faces": [0, 1]}, "neither flat nor round"),
        ({"vertices": [0, 1]}, "edge of 'Part' cannot be mated to the face of 'Base'"),
        ({"vertices": [0, 1, 2, 3, 4]}, "not round"),
    ],
)
def test_a_selection_that_defines_nothing(selection, message):
    part, _ = two_faces()
    select(part, **selection)
    before = channels(part)
    with pytest.raises(RuntimeError, match=message):
        ops.mate()
    assert channels(part) == before


def test_clicked_features_need_no_selection():
    part, base = box("Part", selected=False, **TILT), box("Base", selected=False, **OTHER_TILT)
    source, target = (features.face(points(obj, obj.data.polygons[1].vertices)) for obj in (part, base))
    ops.mate(object_name="Part", source=frame_text(source), target=frame_text(target), target_name="Base")
    assert_close(centre(part, 1), centre(base, 1))
    ops.lay_flat(object_name="Base", source=frame_text(target))
    assert_close(normal(base, 1), (0, 0, -1))


def clicked(obj, face=1):
    return frame_text(features.face(points(obj, obj.data.polygons[face].vertices)))


def bracket():
    """A root with two parts, a loose bolt, and a base that is not selected."""
    root = add("Root", **TILT)
    plate, rib = box("Plate", selected=False, parent=root), box("Rib", selected=False, parent=root)
    return [root, plate, rib, box("Bolt", location=(1, 2, 3))], box("Base", selected=False, **OTHER_TILT)


@pytest.mark.parametrize("job", ["lay_flat", "mate", "mate with the target selected"])
def test_an_assembly_moves_as_one(job):
    parts, base = bracket()
    plate, before, base_before = parts[1], [world(part) for part in parts], channels(base)
    base.select_set("selected" in job)
    if job == "lay_flat":
        ops.lay_flat(object_name="Plate", source=clicked(plate))
    else:
        ops.mate(object_name="Plate", source=clicked(plate), target_name="Base", target=clicked(base))
    assert_close(normal(plate, 1), (0, 0, -1) if job == "lay_flat" else -normal(base, 1))
    assert_close([world(part) for part in parts], world(plate) @ np.linalg.inv(before[1]) @ before)
    assert channels(base) == base_before
    assert {obj.name for obj in bpy.context.selected_objects} == {"Root", "Bolt"}


@pytest.mark.parametrize(("moved", "target"), [("Base", "Bolt"), ("Plate", "Rib")])
def test_a_part_moves_alone_outside_the_selection_or_inside_the_target_s_tree(moved, target):
    bracket()
    objects = bpy.data.objects
    before = {obj: channels(obj) for obj in objects}
    ops.mate(
        object_name=moved, source=clicked(objects[moved]), target_name=target, target=clicked(objects[target])
    )
    assert [obj.name for obj in objects if channels(obj) != before[obj]] == [moved]
    assert bpy.context.selected_objects == [bpy.context.active_object] == [objects[moved]]


@pytest.mark.parametrize("lock", ["lock_location", "lock_rotation"])
def test_an_assembly_with_a_locked_part_is_refused_whole(lock):
    parts, _ = bracket()
    setattr(parts[-1], lock, (True,) * 3)
    before = [channels(part) for part in parts]
    with pytest.raises(ExactRotateError, match=r"'Bolt' cannot move with the rest.*locked"):
        api.lay_flat(parts, RigidTransform(compose("x 30"), (1, 2, 3)))
    assert [channels(part) for part in parts] == before


HEXAGON, CHAMFERED = circle(count=6), [(0, 0), (1.3, 0), (2, 0.7), (2, 1), (0.7, 1), (0, 0.3)]


@pytest.mark.parametrize(
    ("outline", "base_outline", "heading", "expected"),
    [
        (L_SHAPE, L_SHAPE, 76.408, 90),
        (L_SHAPE, L_SHAPE, -20, 0),
        (HEXAGON, HEXAGON, 80, 60),
        (CHAMFERED, L_SHAPE, 40, 0),
        (circle(), L_SHAPE, 31, 31),
    ],
)
def test_edges_line_up_by_the_least_twist(outline, base_outline, heading, expected):
    part = prism("Part", outline, location=(5, 1, 2), rotation_euler=(0, 0, np.radians(heading)))
    base = prism("Base", base_outline)
    select(part, faces=[0])
    select(base, faces=[1])
    ops.mate(align="EDGES")
    assert_close(np.degrees(part.rotation_euler), (0, 0, expected), 1e-4)
    assert_close(centre(part, 0), centre(base, 1))


def test_a_script_lines_up_the_x_axes_and_seats_the_part_at_a_point():
    part = box("Part", rotation_euler=(0, 0, np.radians(100)))
    source, target = (
        RigidTransform(compose("x 180, z 100"), (0, 0, 0)),
        RigidTransform(compose("z 20"), (0, 0, 1)),
    )
    api.mate(part, source, target, align="EDGES", twist=5, at="POINT", point=(3, 4, 1), gap=0.5)
    assert_close([*np.degrees(part.rotation_euler), *part.location], (0, 0, 25, 3, 4, 1.5))
    with pytest.raises(ExactRotateError, match="no point"):
        api.mate(part, source, target, at="POINT")


def test_undo_takes_back_a_mate_from_edit_mode():
    part, _ = two_faces()
    before = channels(part)
    bpy.ops.ed.undo_push()
    bpy.ops.object.mode_set("EXEC_DEFAULT", True, mode="EDIT")
    bpy.ops.ed.undo_push()
    ops.mate("EXEC_DEFAULT", True, twist=20)
    assert channels(bpy.data.objects["Part"]) != before
    bpy.ops.ed.undo()
    assert channels(bpy.data.objects["Part"]) == before


def test_the_whole_animation_is_seated():
    part = walk(box("Part"), np.random.default_rng(3), "XYZ")
    source, target = RigidTransform(compose("x 30"), (1, 2, 3)), RigidTransform(compose("x 100"), (0, 5, 0))
    expected = target.to_matrix() @ compose("x 180").to_matrix() @ np.linalg.inv(source.to_matrix())
    before = played([part], [1, 14, 40])
    assert not api.mate(part, source, target, scope="ANIMATION").warnings
    assert_close(played([part], [1, 14, 40]), expected @ before, 1e-4)


def test_locks_and_bad_arguments():
    part, frame = box("Part", lock_location=(True,) * 3), RigidTransform(compose("x 30"), (1, 2, 3))
    assert codes(api.lay_flat(part, frame).warnings) == [("Part", "location-held")]
    with pytest.raises(ExactRotateError, match="the source must be one RigidTransform"):
        api.mate(part, np.eye(4), frame)
    with pytest.raises(ExactRotateError, match="the gap"):
        api.mate(part, frame, frame, gap=np.nan)


@pytest.mark.parametrize("scale", [(1, 1, 1), (-1, 2, 0.5)])
@pytest.mark.parametrize("drop", [True, False])
def test_lay_flat_from_edit_mode_moves_the_object(scale, drop):
    part = prism("Part", L_SHAPE, scale=scale, **TILT)
    select(part, faces=[1])
    before, start = world(part), centre(part, 1)
    angle, mesh = np.arccos(-normal(part, 1)[2]), [vertex.co[:] for vertex in part.data.vertices]
    bpy.ops.object.mode_set(mode="EDIT")
    ops.lay_flat(drop=drop)
    assert_close(centre(part, 1), start * [1, 1, not drop])
    assert_close(normal(part, 1), (0, 0, -1))
    assert change(part, before).magnitude() == pytest.approx(angle, abs=1e-5)
    assert [vertex.co[:] for vertex in part.data.vertices] == mesh


def test_lay_flat_ends_on_round_angles():
    rng = np.random.default_rng(0)
    part = box("Part")
    for face in [0, 1, 2, 3, 4, 5] * 4:
        part.rotation_euler, part.location = rng.uniform(-3, 3, 3), rng.uniform(-3, 3, 3)
        select(part, faces=[face])
        ops.lay_flat()
        y = part.rotation_euler.y
        assert y == np.float32(np.pi / 2 * round(y / (np.pi / 2)))
        if face not in (3, 5):  # On those, Y is a quarter turn, and X shares its axis with Z.
            x = part.rotation_euler.x
            assert x == np.float32(np.pi / 2 * round(x / (np.pi / 2)))
        assert part.location.z in (0, 0.5, 1, 2)


@pytest.mark.parametrize("in_order", [True, False])
@pytest.mark.parametrize("feet", [[6, 7, 11], [11, 7, 6]])
def test_lay_flat_on_three_feet(feet, in_order):
    part = prism("Part", L_SHAPE, **TILT)
    select(part, vertices=feet, in_order=in_order)
    ops.lay_flat()
    assert_close(points(part)[:, 2], [1] * 6 + [0] * 6)
