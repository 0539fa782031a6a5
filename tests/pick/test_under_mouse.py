"""What a ray from the mouse points at."""

import bmesh
import bpy
import numpy as np
import parts
import pytest
from stage import world

from exact_rotate.pick import under_mouse
from exact_rotate.pick.topology import Ray


@pytest.fixture(autouse=True)
def fresh(empty_scene):
    under_mouse.forget()


def looking_at(obj, point, eye=(0.1, 0.2, 9)):
    """Both in the object's coordinates."""
    finder = under_mouse.Finder(bpy.context.scene, bpy.context.evaluated_depsgraph_get())
    point, eye = ((world(obj) @ (*it, 1))[:3] for it in (point, eye))
    return finder.feature(Ray(eye, (point - eye) / np.linalg.norm(point - eye), 0.0, 0.005))


@pytest.mark.parametrize("scale", [(1, 1, 1), (1, -2, 3)])
def test_a_face_is_at_its_centre_of_area_however_it_is_cut(scale):
    part = parts.prism("L", parts.L_SHAPE, scale=scale, **parts.TILT)
    expected = parts.normal(part, 1), parts.centre(part, 1)
    part.modifiers.new("Triangulate", "TRIANGULATE")
    found = looking_at(part, (1.5, 0.25, 1))
    assert (found.kind, found.object_name) == ("FACE", "L")
    np.testing.assert_allclose(found.axis[:2], expected, atol=1e-5)


@pytest.mark.parametrize("y", [0.98, 1.02])
def test_a_subdivided_edge_is_found_whole_from_either_side(y):
    part = parts.box("Box")
    part.modifiers.new("Subdivision", "SUBSURF").subdivision_type = "SIMPLE"
    found = looking_at(part, (0.3, y, 0.5))
    assert found.kind == "EDGE"
    np.testing.assert_allclose(found.lines, [[(0, 1, 0.5), (2, 1, 0.5)]], atol=1e-6)


def test_a_hidden_edge_is_not_found():
    assert looking_at(parts.box("Box"), (1, 1, 0), eye=(1, -3, 4.5)).kind == "FACE"


@pytest.mark.parametrize(("z", "eye"), [(0.2, 9), (0, -9)])
def test_a_rim_is_found_from_over_its_hole_and_points_outward(z, eye):
    part = parts.washer("Washer", **parts.TILT)
    found = looking_at(part, (0.28, 0, z), eye=(0, 0, eye))
    assert found.kind == "RIM"
    expected = world(part)[:3, 2] * np.sign(eye), (world(part) @ (0, 0, z, 1))[:3]
    np.testing.assert_allclose(found.axis[:2], expected, atol=1e-6)


def test_a_chamfered_square_is_not_round():
    outline = [(1, -0.8), (1, 0.8), (0.8, 1), (-0.8, 1), (-1, 0.8), (-1, -0.8), (-0.8, -1), (0.8, -1)]
    assert looking_at(parts.prism("Plate", outline), (1, 0, 1)).kind == "EDGE"


def test_a_cutter_is_looked_through_and_empty_space_has_nothing():
    part = parts.box("Box")
    parts.box("Cutter", location=(0, 0, 2), display_type="WIRE")
    assert looking_at(part, (1, 0.5, 0.5)).object_name == "Box"
    assert looking_at(part, (5, 5, 0)) is None


@pytest.mark.parametrize("cut", [None, "TRIANGULATE", "BEVEL"])
@pytest.mark.parametrize("sides", [12, 48])
def test_the_wall_of_a_shaft_gives_its_axis(sides, cut):
    part = parts.prism("Shaft", parts.circle(count=sides), height=4, **parts.TILT)
    if cut:
        part.modifiers.new("Cut", cut)
    if cut == "BEVEL":
        part.modifiers["Cut"].segments, part.modifiers["Cut"].angle_limit = 5, 1
    found = looking_at(part, (1, 0.01, 3), eye=(9, 0, 3))
    assert found.kind == "WALL"
    expected = [(world(part) @ (0, 0, z, 1))[:3] for z in (2, 3)]
    np.testing.assert_allclose([found.frame.location, found.point], expected, atol=1e-5)
    np.testing.assert_allclose(np.cross(found.axis.direction, world(part)[:3, 2]), 0, atol=1e-5)


def test_a_mesh_that_is_split_at_every_face_has_the_same_features():
    part = parts.prism("Shaft", parts.circle(count=24), height=4, **parts.TILT)
    views = [((1, 0.1, 3), (9, 0, 3)), ((0.99, 0, 4), (0, 0, 9)), ((0.3, 0.2, 4), (0, 0, 9))]
    whole = [looking_at(part, *view) for view in views]
    part.modifiers.new("Triangulate", "TRIANGULATE")
    part.modifiers.new("Split", "EDGE_SPLIT").split_angle = 0
    under_mouse.forget()
    split = [looking_at(part, *view) for view in views]
    assert [it.kind for it in split] == ["WALL", "RIM", "FACE"]
    np.testing.assert_allclose(*([it.frame.location for it in found] for found in (split, whole)), atol=1e-5)


def test_the_side_of_a_rounded_box_is_a_face():
    part = parts.box("Box", size=(2, 2, 2))
    bevel = part.modifiers.new("Bevel", "BEVEL")
    bevel.segments, bevel.width = 4, 0.03
    assert looking_at(part, (1.2, 0.7, 2)).kind == "FACE"


@pytest.mark.parametrize("modifier", [None, "TRIANGULATE"])
def test_a_mesh_is_read_as_it_is_in_edit_mode(modifier):
    part = bpy.context.view_layer.objects.active = parts.box("Box")
    if modifier:
        part.modifiers.new("Cut", modifier)
    bpy.ops.object.mode_set(mode="EDIT")
    for vertex in bmesh.from_edit_mesh(part.data).verts:
        vertex.co.z *= 3
    bmesh.update_edit_mesh(part.data)
    np.testing.assert_allclose(looking_at(part, (0.5, 0.4, 1.5)).frame.location, (1, 0.5, 1.5), atol=1e-6)


def test_pointing_in_edit_mode_leaves_a_vertex_parent_on_its_vertex():
    part = bpy.context.view_layer.objects.active = parts.box("Box", size=(2, 2, 2))
    child = parts.box("Child", parent=part, location=(9, 9, 9))
    child.parent_type, child.parent_vertices[0] = "VERTEX", 7
    expected = part.data.vertices[7].co[:]
    part.modifiers.new("Smooth", "SUBSURF")
    bpy.ops.object.mode_set(mode="EDIT")
    edited = bmesh.from_edit_mesh(part.data)
    edited.verts.remove(next(iter(edited.verts)))
    bmesh.update_edit_mesh(part.data)
    assert looking_at(part, (1.2, 1.2, 2))
    bpy.ops.object.mode_set(mode="OBJECT")
    assert part.data.vertices[child.parent_vertices[0]].co[:] == expected


def test_a_ball_has_no_wall():
    bpy.ops.mesh.primitive_uv_sphere_add()
    assert looking_at(bpy.context.object, (0.9, 0.1, 0.3), eye=(9, 1, 3)).kind == "FACE"
