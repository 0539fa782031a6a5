"""Axes and rotations from the selection, against mathutils and against shapes with a known answer."""

import itertools

import bmesh
import bpy
import numpy as np
import pytest
from mathutils import Euler, Matrix, Vector

from exact_rotate import ExactRotateError, api
from exact_rotate.core.steps import Steps
from exact_rotate.pick import picking

pytestmark = pytest.mark.usefixtures("empty_scene")

X, Y, Z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
DOWN = (0.0, 0.0, -1.0)
TILT = Euler((0.4, -0.9, 2.0))
PLACED = Matrix.LocRotScale((1, 2, 3), TILT, (1, 2, 0.5))
has_clouds = pytest.mark.skipif(bpy.app.version < (4, 5), reason="point cloud objects are new in 4.5")
SQUARE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]


def mesh(points, edges=(), faces=(), select=None, world=PLACED):
    """An object; in edit mode if `select` lists vertices, which are clicked in that order."""
    data = bpy.data.meshes.new("Mesh")
    data.from_pydata(list(map(tuple, points)), edges, faces)
    obj = link(data, world)
    if select is not None:
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.mesh.select_all(action="DESELECT")
        edited = bmesh.from_edit_mesh(data)
        edited.verts.ensure_lookup_table()
        for index in select:
            edited.verts[index].select = True
            edited.select_history.add(edited.verts[index])
        edited.select_flush(True)
    return obj


def link(data, world):
    obj = bpy.data.objects.new("Object", data)
    bpy.context.collection.objects.link(obj)
    obj.matrix_world = world
    obj.select_set(True)
    bpy.context.view_layer.objects.active = obj
    return obj


def tilted(vector):
    return np.array(TILT.to_matrix() @ Vector(vector))


def assert_along(found, expected, tolerance=2e-6):
    unit = [np.divide(vector, np.linalg.norm(vector)) for vector in (found, expected)]
    np.testing.assert_allclose(*unit, atol=tolerance)


@pytest.mark.parametrize("order", [(0, 2), (2, 0)])
def test_two_vertices_lead_to_the_active_one(order):
    mesh(SQUARE, faces=[range(4)], select=order)
    start, end = (PLACED @ Vector(SQUARE[index]) for index in order)
    axis = picking.axis(bpy.context)
    assert_along(axis.direction, end - start)
    np.testing.assert_allclose(axis.point, (start + end) / 2, atol=1e-6)


@pytest.mark.parametrize("scale", [(1, 2, 0.5), (-1, 2, 3)])
def test_a_faces_normal_under_a_stretch_or_a_mirror(scale):
    world = Matrix.LocRotScale((1, 2, 3), TILT, scale)
    mesh([(1, 0, 0), (0, 1, 0), (0, 0, 1)], faces=[range(3)], select=range(3), world=world)
    assert_along(
        picking.axis(bpy.context).direction, world.to_3x3().inverted().transposed() @ Vector((1, 1, 1))
    )


def test_a_ring_and_a_tube_give_their_axis():
    ring = [(np.cos(t), np.sin(t), 0) for t in np.arange(12) * np.pi / 6]
    for points in (ring, ring + [(x, y, 9) for x, y, _ in ring]):
        mesh(points, select=range(len(points)), world=TILT.to_matrix().to_4x4())
        assert_along(np.abs(picking.axis(bpy.context).direction), np.abs(tilted(Z)))
        bpy.ops.wm.read_homefile(use_empty=True)


@pytest.mark.parametrize("mode", ["EDIT", "POSE"])
def test_a_bone(mode):
    rig = link(bpy.data.armatures.new("Rig"), PLACED)
    bpy.ops.object.mode_set(mode="EDIT")
    bone = rig.data.edit_bones.active = rig.data.edit_bones.new("Bone")
    bone.head, bone.tail = (1, 1, 0), (2, 3, 4)
    bpy.ops.armature.select_all(action="SELECT")
    bpy.ops.object.mode_set(mode=mode)
    axis = picking.axis(bpy.context)
    assert_along(axis.direction, PLACED.to_3x3() @ Vector((1, 2, 4)))
    np.testing.assert_allclose(axis.point, PLACED @ Vector((1, 1, 0)), atol=1e-6)
    assert_along(picking.along(bpy.context, Y, Z).rotation.rotate(axis.direction), Y)
    rig.scale = (1, 1, 1)
    assert_along(picking.orientation(bpy.context).rotation.rotate(Y), tilted((1, 2, 4)))


def test_two_objects_and_the_cursor():
    first, second = link(None, Matrix.Rotation(1, 4, "X")), link(None, PLACED)
    assert_along(picking.axis(bpy.context).direction, (1, 2, 3))
    turn = picking.difference(bpy.context).rotation.to_matrix(3)
    np.testing.assert_allclose(turn @ first.rotation_euler.to_matrix(), TILT.to_matrix(), atol=1e-6)
    bpy.context.scene.cursor.matrix = second.matrix_world.normalized()
    axis = picking.cursor_axis(bpy.context)
    assert_along(axis.direction, tilted(Z))
    assert axis.point.tolist() == [1, 2, 3]


@pytest.mark.parametrize("space", ["WORLD", "PARENT", "CURSOR"])
def test_set_orientation_gives_a_picked_one_back(space):
    parent = link(None, Matrix.LocRotScale((4, 0, 1), Euler((1, 2, 3)), (2, 2, 2)))
    child = link(None, PLACED)
    child.parent, child.scale.x = parent, -1
    parent.select_set(False)
    bpy.context.scene.cursor.matrix = PLACED.normalized()
    picked, before = picking.orientation(bpy.context, space), child.matrix_world.copy()
    child.location, child.rotation_euler = (0, 0, 0), (0, 0, 0)
    api.set_orientation(None, Steps.of(picked.rotation), space=space, location=picked.location)
    np.testing.assert_allclose(child.matrix_world, before, atol=5e-6)


@pytest.mark.parametrize("facing", [Z, DOWN, X])
@pytest.mark.parametrize("world", [PLACED, Matrix()], ids=["tilted", "level"])
def test_a_face_is_laid_flat_with_a_heading(facing, world):
    mesh(SQUARE, faces=[range(4)], select=(3, 2, 0, 1), world=world)
    rotation = picking.flat(bpy.context, facing, Y).rotation
    x, _, z = np.array(world)[:3, :3].T
    assert_along(rotation.rotate(z), facing)
    assert_along(np.abs(rotation.rotate(x)), Y)


def noisy_ground(count=4000):
    return np.random.default_rng(0).uniform(-1, 1, (count, 3)) * (9, 2, 0.05)


def test_a_noisy_cloud_rests_on_its_selected_ground():
    upside_down = Matrix.Rotation(3, 4, "X")
    mesh([*noisy_ground(), (0, 0, 5)], select=range(4000), world=upside_down)
    rotation = picking.flat(bpy.context, DOWN).rotation
    assert_along(rotation.rotate(np.array(upside_down)[:3, 2]), Z, 1e-3)


@pytest.mark.parametrize("kind", ["MESH", pytest.param("POINTCLOUD", marks=has_clouds)])
def test_a_whole_cloud_in_object_mode(kind):
    obj = mesh(noisy_ground(), world=Matrix.Translation((1e3, 0, 0)) @ TILT.to_matrix().to_4x4())
    if kind == "POINTCLOUD":
        bpy.ops.object.convert(target=kind)
    assert obj.type == kind
    rotation = picking.flat(bpy.context, DOWN, X).rotation
    assert_along(rotation.rotate(tilted(Z)), Z, 1e-3)
    assert_along(np.abs(rotation.rotate(tilted(X))), X, 1e-2)
    assert_along(np.abs(picking.along(bpy.context, Z).rotation.rotate(tilted(X))), Z, 1e-2)


@has_clouds
def test_the_selected_points_of_a_point_cloud():
    obj = mesh([*SQUARE, (0, 0, -3)])
    bpy.ops.object.convert(target="POINTCLOUD")
    flags = obj.data.attributes.get(".selection") or obj.data.attributes.new(".selection", "BOOLEAN", "POINT")
    flags.data.foreach_set("value", [True] * 4 + [False])
    bpy.ops.object.mode_set(mode="EDIT")
    assert_along(picking.axis(bpy.context).direction, tilted(Z))


def test_an_edge_is_laid_along_the_opposite_way_with_its_face_up():
    mesh(SQUARE, faces=[range(4)], select=(1, 0), world=Matrix())
    rotation = picking.along(bpy.context, X, DOWN).rotation
    assert rotation.to_matrix(3).tolist() == np.diag([-1, 1, -1]).tolist()


@pytest.mark.parametrize(
    ("points", "pick", "cause"),
    [
        ([(1, 2, 3)], picking.axis, "single point.*select an edge"),
        ([(1, 2, 3)] * 2, picking.axis, "one place.*select an edge"),
        (
            [(0, 0, 0), (1, 1, 1), (3, 3, 3)],
            lambda context: picking.flat(context, Z),
            "in line.*select a face",
        ),
        (SQUARE, lambda context: picking.flat(context, Z, DOWN), "across the axis"),
        (SQUARE[:2], lambda context: picking.along(context, X, Z), "heading"),
        ([(0, 0, 0), (np.nan, 0, 0)], picking.axis, "NaN"),
        (SQUARE, picking.difference, "select two objects"),
    ],
)
def test_what_defines_nothing_says_what_to_select(points, pick, cause):
    mesh(points, select=range(len(points)))
    with pytest.raises(ExactRotateError, match=cause):
        pick(bpy.context)


def test_an_active_object_that_is_disabled_in_viewports():
    other, obj = mesh(SQUARE, world=Matrix()), mesh(SQUARE, world=Matrix())
    other.select_set(True)
    obj.hide_viewport, obj.rotation_euler, obj.location = True, TILT, (1, 0, 0)
    assert picking.orientation(bpy.context).rotation.angle_to(TILT.to_quaternion()) < 1e-6
    obj.location = (2, 0, 0)
    api.apply(None, "z 180", pivot="ACTIVE_ELEMENT")
    assert (other.location[:], obj.hide_viewport) == ((4, 0, 0), True)


@pytest.mark.parametrize("kind", ["points", "text"])
def test_what_is_no_mesh_when_evaluated_lies_flat(kind):
    if kind == "text":
        obj = link(bpy.data.curves.new("Text", "FONT"), PLACED)
        obj.data.body = "Flat"
    else:
        obj, tree = mesh(SQUARE), bpy.data.node_groups.new("Points", "GeometryNodeTree")
        for side in ("INPUT", "OUTPUT"):
            tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
        names = ("NodeGroupInput", "GeometryNodeMeshToPoints", "NodeGroupOutput")
        for source, target in itertools.pairwise(map(tree.nodes.new, names)):
            tree.links.new(source.outputs[0], target.inputs[0])
        obj.modifiers.new("Points", "NODES").node_group = tree
    normal = picking.flat(bpy.context, DOWN).rotation.rotate(TILT.to_matrix().col[2])
    np.testing.assert_allclose(np.abs(normal), Z, atol=1e-6)


def test_a_long_object_s_z_axis_gives_the_heading():
    mesh(itertools.product((-5, 5), (-1, 1), (-1, 1)), world=TILT.to_matrix().to_4x4())
    turned = picking.along(bpy.context, X, Y).rotation.rotate(TILT.to_matrix().col[2])
    np.testing.assert_allclose(turned, Y, atol=1e-6)
