"""By default the panel follows the header. The oracle is Blender's own Rotate, which follows it too."""

import math

import bmesh
import bpy
import numpy as np
import pytest
from mathutils import Euler, Matrix, Vector
from matrices import assert_at, rotation
from stage import arm

from exact_rotate import api

ops = bpy.ops
TILT = Euler((0.3, 0.5, 0.7))


def header(orientation, pivot="MEDIAN_POINT"):
    scene = bpy.context.scene
    scene.transform_orientation_slots[0].type = orientation
    scene.tool_settings.transform_pivot_point = pivot


def viewport():
    return next(area for area in bpy.context.screen.areas if area.type == "VIEW_3D")


def blenders_rotate(degrees, letter):
    ops.transform.rotate(
        value=math.radians(degrees),
        orient_axis=letter,
        orient_type=bpy.context.scene.transform_orientation_slots[0].type,
        constraint_axis=[it == letter for it in "XYZ"],
    )


def assert_as_blender(panel, read, letters="XYZ", in_region=False):
    """Blender's Rotate by the opposite angle must take back what Apply did."""
    area = viewport()
    where = {"area": area, "region": area.regions[-1]} if in_region else {}
    for letter in letters:
        before, panel.text = read(), f"{letter.lower()} 25"
        ops.exact_rotate.apply()
        assert np.abs(read() - before).max() > 0.01
        with bpy.context.temp_override(**where):
            blenders_rotate(-25, letter)
        np.testing.assert_allclose(read(), before, atol=1e-5, err_msg=letter)


def orientations(items, name="matrix_world"):
    bpy.context.view_layer.update()
    return np.array([getattr(item, name).to_3x3() for item in items])


def test_local_and_the_cursor(panel, cube):
    header("LOCAL", "CURSOR")
    cube.rotation_euler, bpy.context.scene.cursor.location, panel.text = TILT, (1, 2, 3), "x 30"
    start, to_cursor = TILT.to_matrix().to_4x4(), Matrix.Translation((1, 2, 3))
    ops.exact_rotate.apply()
    assert_at(cube, to_cursor @ rotation(30, start.col[0].xyz) @ to_cursor.inverted() @ start)
    api.apply(cube, "x -30", space="HEADER", pivot="HEADER")
    assert_at(cube, start)


def test_steps_and_a_choice_in_the_panel_overrule_the_header(panel, cube):
    header("VIEW", "CURSOR")
    bpy.context.scene.cursor.location = (1, 2, 3)
    bpy.context.scene.tool_settings.use_transform_data_origin = True
    ops.exact_rotate.apply(steps="x 30")
    panel.text, panel.space, panel.pivot, panel.affect = "x 30", "WORLD", "MEDIAN_POINT", "OBJECT"
    ops.exact_rotate.apply()
    assert_at(cube, rotation(60, "X"))
    assert cube.data.vertices[0].co[:] == (1, 1, 1)


def test_affect_only_origins(panel, cube):
    bpy.context.scene.tool_settings.use_transform_data_origin, panel.text = True, "z 90"
    ops.exact_rotate.apply()
    assert_at(cube, rotation(90, "Z"))
    assert cube.data.vertices[0].co[:] == (1, -1, 1)


@pytest.mark.parametrize("orientation", ["GLOBAL", "LOCAL", "NORMAL", "CURSOR", "CUSTOM"])
def test_objects(panel, cube, orientation):
    camera = bpy.data.objects["Camera"]
    cube.rotation_euler, bpy.context.scene.cursor.rotation_euler = TILT, (1, 2, 3)
    if orientation == "CUSTOM":
        with bpy.context.temp_override(area=viewport()):
            ops.transform.create_orientation(name="Mine", use=True)
        cube.rotation_euler.x = 2
    else:
        header(orientation)
    camera.select_set(True)
    assert_as_blender(panel, lambda: orientations([cube, camera]))


@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "YXZ"])
def test_gimbal_changes_one_angle(panel, cube, mode):
    header("GIMBAL")
    cube.parent, cube.rotation_mode, cube.scale = bpy.data.objects["Camera"], mode, (1, -2, 3)
    for index, letter in enumerate("xyz"):
        cube.rotation_euler, panel.text = TILT[:], f"{letter} 20"
        ops.exact_rotate.apply()
        expected = np.add(TILT[:], np.eye(3)[index] * math.radians(20))
        np.testing.assert_allclose(cube.rotation_euler, expected, atol=2e-6)


@pytest.mark.parametrize("through_camera", [False, True])
def test_view(panel, cube, through_camera):
    header("VIEW")
    view = viewport().spaces.active.region_3d
    view.view_rotation, view.view_perspective = TILT.to_quaternion(), "CAMERA" if through_camera else "PERSP"
    axes = (bpy.data.objects["Camera"].rotation_euler if through_camera else TILT).to_matrix()
    panel.text = "z 30"
    ops.exact_rotate.apply()
    assert_at(cube, rotation(30, axes.col[2]))
    ops.exact_rotate.set_orientation()
    assert_at(cube, axes.to_4x4() @ rotation(30, "Z"))


def test_set_orientation_measures_in_the_world_if_the_header_is_on_local(panel, cube):
    header("LOCAL")
    cube.rotation_euler, panel.text = TILT, "x 30"
    ops.exact_rotate.set_orientation()
    assert_at(cube, rotation(30, "X"))


def test_pose_bones_share_their_mean_normal(panel):
    rig = arm()
    ops.object.mode_set(mode="POSE")
    ops.pose.select_all(action="SELECT")
    rig.rotation_euler, rig.pose.bones[0].rotation_quaternion = TILT, TILT.to_quaternion()
    header("NORMAL")
    assert_as_blender(panel, lambda: orientations(rig.pose.bones, "matrix"))


def select(cube, domain, indices):
    """In an irregular mesh, so that no two edges of a face tie for its tangent. The last one is active."""
    noise = np.random.default_rng(1).uniform(-0.2, 0.2, (8, 3))
    for vertex, offset in zip(cube.data.vertices, noise, strict=True):
        vertex.co += Vector(offset)
    cube.rotation_euler = TILT
    ops.object.mode_set(mode="EDIT")
    ops.mesh.select_mode(type={"faces": "FACE", "edges": "EDGE", "verts": "VERT"}[domain])
    ops.mesh.select_all(action="DESELECT")
    mesh = bmesh.from_edit_mesh(cube.data)
    for element in (list(getattr(mesh, domain))[index] for index in indices):
        element.select_set(True)
        mesh.select_history.add(element)
    return mesh


def test_a_face_turns_about_its_normal(panel, cube):
    mesh = select(cube, "faces", [1])
    header("NORMAL")
    panel.pivot = "BOUNDING_BOX_CENTER"  # which Blender's Rotate takes outside a viewport
    face = list(mesh.faces)[1]
    assert_as_blender(panel, lambda: np.array([v.co - face.calc_center_median() for v in face.verts]))
    slot = bpy.context.scene.transform_orientation_slots[0]
    assert slot.type == "NORMAL"
    with pytest.raises(TypeError, match="not found"):
        slot.type = "Exact Rotate"


@pytest.mark.parametrize("pivot", ["INDIVIDUAL_ORIGINS", "ACTIVE_ELEMENT"])
def test_faces_turn_about_their_own_normals_or_the_active_one(panel, cube, pivot):
    mesh = select(cube, "faces", [0, 3])
    header("NORMAL", pivot)
    faces = [face for face in mesh.faces if face.select]
    expected = []
    for face in faces:
        leader = face if pivot == "INDIVIDUAL_ORIGINS" else faces[-1]
        centre = leader.calc_center_median()
        expected += [rotation(25, leader.normal) @ (vertex.co - centre) + centre for vertex in face.verts]
    panel.text = "z 25"
    ops.exact_rotate.apply()
    assert len({vertex for face in faces for vertex in face.verts}) == 8
    np.testing.assert_allclose([vertex.co for face in faces for vertex in face.verts], expected, atol=1e-5)
    if bpy.app.version >= (4, 5):  # Before, Blender's Rotate crashes in a viewport that has no window.
        assert_as_blender(panel, lambda: np.array([it.co for it in mesh.verts]), in_region=True)


@pytest.mark.skipif(bpy.app.version < (4, 5), reason="the oracle needs a window there")
@pytest.mark.parametrize(
    ("domain", "indices", "pivot"),
    [
        ("edges", [0, 1], "ACTIVE_ELEMENT"),
        ("edges", [0, 6], "INDIVIDUAL_ORIGINS"),
        ("verts", [0, 1], "ACTIVE_ELEMENT"),
    ],
)
def test_the_normals_of_edges_and_vertices(panel, cube, domain, indices, pivot):
    """Here the axes depend on unselected vertices, so both start from the same mesh."""
    mesh = select(cube, domain, indices)
    header("NORMAL", pivot)
    start, area = [vertex.co.copy() for vertex in mesh.verts], viewport()
    for letter in "XZ":
        panel.text = f"{letter.lower()} 25"
        ops.exact_rotate.apply()
        ours = [vertex.co.copy() for vertex in mesh.verts]
        for vertex, place in zip(mesh.verts, start, strict=True):
            vertex.co = place
        mesh.normal_update()
        with bpy.context.temp_override(area=area, region=area.regions[-1]):
            blenders_rotate(25, letter)
        np.testing.assert_allclose(ours, [vertex.co for vertex in mesh.verts], atol=1e-5, err_msg=letter)
        start = [vertex.co.copy() for vertex in mesh.verts]
        mesh.normal_update()


def test_edit_bones_roll_about_their_own_axes(panel):
    rig = arm()
    ops.object.mode_set(mode="EDIT")
    ops.armature.select_all(action="SELECT")
    header("NORMAL", "INDIVIDUAL_ORIGINS")
    expected = [bone.matrix @ rotation(25, "X") @ rotation(40, "Y") for bone in rig.data.edit_bones]
    panel.text = "y 40, x 25"
    ops.exact_rotate.apply()
    np.testing.assert_allclose([bone.matrix for bone in rig.data.edit_bones], expected, atol=1e-5)
