import bmesh
import bpy
import numpy as np
import pytest
from parts import L_SHAPE, box, circle, points, prism
from scipy.spatial.transform import Rotation
from stage import add, assert_close, channels, codes, to_matrix, world

from exact_rotate import api
from exact_rotate.cli import main

CUBE_ROTATIONS = Rotation.create_group("O")
ROTATIONS = Rotation.random(3, random_state=5)


def edited(obj, operation):
    mesh = bmesh.new()
    mesh.from_mesh(obj.data)
    operation(mesh)
    mesh.to_mesh(obj.data)
    mesh.free()
    return obj


def triangulated(obj):
    return edited(obj, lambda mesh: bmesh.ops.triangulate(mesh, faces=mesh.faces))


def bevelled(obj):
    return edited(
        obj,
        lambda mesh: bmesh.ops.bevel(
            mesh, geom=mesh.edges, offset=0.15, segments=3, profile=0.5, affect="EDGES"
        ),
    )


def without_faces(obj, keep):
    return edited(
        obj,
        lambda mesh: bmesh.ops.delete(mesh, geom=[it for it in mesh.faces if not keep(it)], context="FACES"),
    )


def scanned(obj, faces=True, noise=0.01):
    """Noise of a quarter of the spacing tilts each face by about 15°."""
    obj.modifiers.new("Remesh", "REMESH").voxel_size = 0.04
    data = bpy.data.meshes.new_from_object(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()))
    obj.modifiers.clear()
    obj.data = data
    corners = points(obj) + np.random.default_rng(2).normal(0, noise, (len(data.vertices), 3))
    if faces:
        data.vertices.foreach_set("co", corners.ravel())
    else:
        data.clear_geometry()
        data.from_pydata(corners.tolist(), [], [])
    return obj


def baked(obj, rotation):
    obj.data.transform(to_matrix(rotation.as_matrix()).to_4x4())
    obj.data.update()
    return obj


def rotation_of(obj):
    return Rotation.from_matrix(world(obj)[:3, :3])


def smallest(rotation):
    """Of the 24 rotations that square up a box which was rotated by this one."""
    candidates = CUBE_ROTATIONS * rotation.inv()
    return candidates[int(candidates.magnitude().argmin())]


SHAPES = {
    "box": (lambda: box("Part"), 1e-4),
    "cube": (lambda: box("Part", (1, 1, 1)), 1e-4),
    "plate": (lambda: box("Part", (2, 2, 0.05)), 1e-3),
    "sheet": (lambda: without_faces(prism("Part", L_SHAPE), lambda face: face.index == 1), 1e-4),
    "bracket": (lambda: triangulated(prism("Part", L_SHAPE)), 1e-4),
    "wedge": (lambda: prism("Part", [(0, 0), (3, 0), (0, 1)]), 1e-4),
    "bevelled": (lambda: bevelled(box("Part", (1, 1, 1))), 1e-4),
    "flatted shaft": (lambda: prism("Part", circle(1, 32)[4:29], 3), 1e-4),
    "scan": (lambda: scanned(prism("Part", L_SHAPE)), 0.2),
    "cloud": (lambda: scanned(box("Part", (1, 1, 1)), faces=False), 0.2),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_smallest_rotation_that_squares_a_part(shape):
    build, degrees = SHAPES[shape]
    obj = build()
    data = obj.data
    for rotation in ROTATIONS:
        obj.data, obj.rotation_euler = data.copy(), (0, 0, 0)
        report = api.square_up(baked(obj, rotation))
        assert (codes(report.notes), report.warnings) == ([("Part", "fit")], [])
        assert np.degrees((rotation_of(obj) * smallest(rotation).inv()).magnitude()) < degrees


ROUND = {
    "rod": (lambda: prism("Part", circle(0.2, 32), 4), 1e-4),
    "as long as wide": (lambda: triangulated(prism("Part", circle(1, 32), 3**0.5)), 1e-4),
    "tube": (lambda: without_faces(prism("Part", circle(1, 24)), lambda face: face.index > 1), 1e-4),
    "scan": (lambda: scanned(prism("Part", circle(0.5, 64), 1)), 0.2),
}


@pytest.mark.parametrize("shape", ROUND)
def test_a_round_part_is_not_twisted(shape):
    build, degrees = ROUND[shape]
    obj, axis = baked(build(), ROTATIONS[0]), ROTATIONS[0].apply((0, 0, 1))
    assert "round" in api.square_up(obj).notes[0].reason
    nearest = np.where(np.abs(axis) == np.abs(axis).max(), np.sign(axis), 0)
    across = np.cross(axis, nearest)
    expected = Rotation.from_rotvec(across / np.linalg.norm(across) * np.arccos(axis @ nearest))
    assert np.degrees((rotation_of(obj) * expected.inv()).magnitude()) < degrees


def test_a_rotation_that_was_not_applied_comes_out_exactly():
    obj = box("Part", rotation_euler=(1.4, 0.2, 0.1), scale=(1, -2, 3), location=(1, 2, 3))
    for _ in range(2):
        assert "100% of its surface" in api.square_up(obj).notes[0].reason
        assert (obj.rotation_euler[:], obj.location[:]) == ((np.float32(np.pi / 2), 0, 0), (1, 2, 3))


def test_no_trace_of_the_old_angles_is_left(rng):
    obj = box("Part")
    for angles in rng.uniform(-0.4, 0.4, (12, 3)) * np.tile([[1, 1, 1], [0, 0, 1]], (6, 1)):
        obj.rotation_euler = angles
        api.square_up(obj)
        assert obj.rotation_euler[:] == (0, 0, 0)


def test_origin_only_leaves_the_geometry(addon):
    obj = baked(prism("Part", L_SHAPE, rotation_euler=(2, 1, 0.5), scale=(-2, 2, 2)), ROTATIONS[1])
    child = add("Child", selected=False, parent=obj, location=(1, 2, 3))
    before, child_before, old = points(obj), world(child), obj.rotation_euler.to_quaternion()
    bpy.ops.exact_rotate.square_up(affect="ORIGIN")
    assert_close(points(obj), before)
    assert_close(world(child), child_before)
    assert_close([np.abs(face.normal).max() for face in obj.data.polygons], np.ones(8))
    angle = old.rotation_difference(obj.rotation_euler.to_quaternion()).angle
    assert min(angle, 2 * np.pi - angle) == pytest.approx(smallest(ROTATIONS[1]).magnitude(), abs=1e-4)


def test_an_empty_its_child_and_their_child():
    root = add("Root", rotation_euler=(0.2, 0.1, 0.3))
    child = box("Child", parent=root)
    api.square_up(root)
    assert root.rotation_euler[:] == (0, 0, 0)
    child.rotation_euler, leaf = (0.3, 0, 0.2), box("Leaf", parent=child, rotation_euler=(0, 0.4, 0.1))
    api.square_up([leaf, child])
    assert_close([world(child), world(leaf)], np.array([np.eye(4)] * 2))


def test_shapes_without_flat_sides():
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=4)
    ball = bpy.context.object
    egg = add("Egg", ball.data, scale=(1, 1.5, 2), rotation_euler=(0.3, 0.2, 0.1))
    before = channels(ball)
    report = api.square_up([ball, egg, add("Empty")])
    assert codes(report.skipped) == [("Icosphere", "no-direction"), ("Empty", "unsupported-data")]
    assert (codes(report.warnings), channels(ball)) == ([("Egg", "poor-fit")], before)
    assert_close(egg.rotation_euler, np.zeros(3))


def test_shapes_that_have_collapsed():
    point, line = (add(name, bpy.data.meshes.new(name)) for name in ("Point", "Line"))
    point.data.from_pydata([(1, 2, 3)], [], [])
    line.data.from_pydata([(0, 0, 0), (3, 1, 0)], [(0, 1)], [])
    report = api.square_up([point, line, box("Gone", scale=(0, 0, 0))])
    assert codes(report.skipped) == [("Point", "no-direction"), ("Gone", "no-direction")]
    assert_close(points(line)[1], np.array([10**0.5, 0, 0]))


def test_the_command(tmp_path, capsys):
    path = str(tmp_path / "part.blend")
    baked(box("Part"), ROTATIONS[0])
    bpy.ops.wm.save_as_mainfile(filepath=path)
    assert main(["square-up", path, "--all", "--strict", "--output", path]) == 0
    assert "Part: 100% of its surface" in capsys.readouterr().err
    bpy.ops.wm.open_mainfile(filepath=path)
    assert_close(np.sort(np.ptp(points(bpy.data.objects["Part"]), axis=0)), np.array([0.5, 1, 2]))
