"""The ghost against where the selection really lands."""

from dataclasses import replace
from typing import get_args

import bmesh
import bpy
import numpy as np
import parts
import pytest
from stage import snapshot

from exact_rotate import api
from exact_rotate.notation.steps import parse_steps
from exact_rotate.pick.ghost import Ghost, OrientationGhost
from exact_rotate.scene.settings import Pivot, Request, Space

STEPS = parse_steps("x 40, (1,2,3) -75, z 400", "moving")
PLENTY = 5000


def objects():
    """A selected grandparent and grandchild with a link between them, and one on its own."""
    made = []
    for index in range(4):
        bpy.ops.mesh.primitive_cone_add(vertices=3, location=(index, 1, -index), rotation=(index, 0.5, 1))
        made.append(bpy.context.object)
    made[1].parent, made[2].parent, made[0].scale = made[0], made[1], (2, 2, 2)
    for obj in made:
        obj.select_set(obj != made[1])


def edit_bones():
    bpy.ops.object.add(type="ARMATURE", enter_editmode=True, location=(1, 2, 3), rotation=(0.3, 0.2, 0.1))
    bones, parent = bpy.context.object.data.edit_bones, None
    for index in range(3):
        bone = bones.new("Bone")
        bone.head, bone.tail, bone.roll, bone.parent = (index, 0, 1), (index, 1, index), index, parent
        bones.active = parent = bone
    bpy.ops.armature.select_all(action="SELECT")


def pose_bones():
    edit_bones()
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.pose.select_all(action="SELECT")
    bpy.context.object.pose.bones[1].rotation_quaternion = (0.5, 0.5, -0.5, 0.5)


def vertices():
    bpy.ops.mesh.primitive_grid_add(
        x_subdivisions=4, y_subdivisions=2, rotation=(1, 2, 3), location=(1, 0, 2)
    )
    bpy.context.object.scale = (1, 2, 3)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT")
    mesh = bmesh.from_edit_mesh(bpy.context.object.data)
    for vertex in mesh.verts:
        if abs(vertex.co.x) > 0.1:
            vertex.select = True
            mesh.select_history.add(vertex)
    mesh.select_flush(True)


@pytest.fixture(autouse=True)
def cursor(empty_scene):
    empty_scene.cursor.location, empty_scene.cursor.rotation_euler = (3, -1, 2), (0.4, 1.1, -2)


def apply(request):
    names = ("steps", "space", "pivot", "point", "affect", "scope")
    api.apply(None, **{name: getattr(request, name) for name in names})


def lines(request):
    return Ghost(snapshot(), request, PLENTY).lines


@pytest.mark.parametrize("build", [objects, pose_bones, vertices, edit_bones])
@pytest.mark.parametrize("space", get_args(Space))
def test_the_ghost_is_where_apply_lands(build, space):
    build()
    for pivot in get_args(Pivot):
        request = Request(STEPS, space, pivot, (1, -2, 0.5))
        ghost = Ghost(snapshot(), request, PLENTY)
        assert ghost.complete
        np.testing.assert_allclose(ghost.lines_at(0), lines(request), atol=1e-12)
        assert np.abs(ghost.lines_at(3) - ghost.lines).max() > 0.1
        apply(request)
        np.testing.assert_allclose(ghost.lines_at(3), lines(request), atol=5e-5, err_msg=pivot)


@pytest.mark.parametrize("affect", ["DATA", "ORIGIN"])
def test_the_ghost_of_data_and_of_origins(affect):
    objects()
    request = Request(STEPS, "LOCAL", "CURSOR", affect=affect)
    ghost = Ghost(snapshot(), request, PLENTY).lines_at(3)
    apply(request)
    np.testing.assert_allclose(ghost, lines(request), atol=5e-5)


def test_unselected_children_have_a_ghost():
    objects()
    assert len(lines(Request(STEPS))) == 4 * 6
    assert len(lines(Request(STEPS, affect="DATA"))) == 3 * 6


def test_the_ghost_of_a_skin_bends_as_the_skin_will():
    pose_bones()
    rig = bpy.context.object
    skin = parts.box("Skin", selected=False, location=(1, 1, 0))
    skin.modifiers.new("Armature", "ARMATURE").object = rig
    for number, bone in enumerate(rig.pose.bones):
        skin.vertex_groups.new(name=bone.name).add(range(number, 8), 0.2 + 0.3 * number, "REPLACE")
    bpy.context.view_layer.update()
    request, middle = Request(STEPS), rig.pose.bones[1]
    ghost = Ghost(snapshot([middle]), request, PLENTY)
    assert len(ghost.lines) == 12 + 12 + 12  # The bone, its child and the skin.
    api.apply([middle], STEPS)
    np.testing.assert_allclose(ghost.lines_at(3), Ghost(snapshot([middle]), request, PLENTY).lines, atol=5e-5)


def test_halfway_through_a_step():
    objects()
    request = Request(STEPS)
    ghost = Ghost(snapshot(), request, PLENTY).lines_at(1.5)
    apply(replace(request, steps=parse_steps("x 40, (1,2,3) -37.5", "moving")))
    np.testing.assert_allclose(ghost, lines(request), atol=5e-5)


@pytest.mark.parametrize("build", [objects, pose_bones])
@pytest.mark.parametrize("space", ["WORLD", "PARENT", "CURSOR"])
@pytest.mark.parametrize("location", [None, (1, 2, -3)])
def test_the_ghost_is_where_set_orientation_lands(build, space, location):
    build()
    request = Request(STEPS, space)
    ghost = OrientationGhost(snapshot(), request, location, PLENTY).lines_at(3)
    api.set_orientation(None, STEPS, space=space, location=location)
    np.testing.assert_allclose(ghost, lines(request), atol=5e-5)


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_a_dense_mesh_is_sampled(mode):
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=60, y_subdivisions=60)
    bpy.ops.object.mode_set(mode=mode)
    ghost = Ghost(snapshot(), Request(STEPS), 1000)
    assert not ghost.complete
    assert 500 < len(ghost.lines) <= 1000
    assert np.ptp(ghost.lines[..., :2], axis=(0, 1)).min() > 1.9
