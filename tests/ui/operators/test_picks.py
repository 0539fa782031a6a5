"""What the Pick menu loads into the panel."""

import bpy
import numpy as np
import pytest
from mathutils import Matrix
from matrices import assert_at, rotation
from stage import arm

ops = bpy.ops.exact_rotate


def test_picks_stay_after_edit_mode_and_hinge_the_object(panel, cube):
    for vertex in cube.data.vertices:
        vertex.select = vertex.co[0] == vertex.co[2] == 1
    for element in (*cube.data.edges, *cube.data.polygons):
        element.select = False
    panel.space = "LOCAL"
    bpy.ops.object.mode_set(mode="EDIT")
    ops.pick_axis()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert (panel.text, panel.space) == ("y 90", "WORLD")
    ops.apply()
    hinge = Matrix.Translation((1, 0, 1))
    assert_at(cube, hinge @ rotation(90, "Y") @ hinge.inverted())


def test_a_picked_orientation_reads_as_it_was_typed(panel, cube):
    cube.rotation_euler = np.radians((10, -20.5, 170))
    ops.pick_orientation()
    assert panel.text == "x 10, y -20.5, z 170"


def test_picked_difference_and_flat(panel, cube):
    light = bpy.data.objects["Light"]
    light.select_set(True)
    ops.pick_difference()
    assert cube.select_get()
    ops.pick_difference(deselect=True)
    assert bpy.context.selected_objects == [light]
    ops.apply()
    assert_at(light, Matrix.Translation(light.location))
    bpy.ops.mesh.primitive_plane_add(rotation=(0.3, 0.4, 0.5))
    bpy.context.object.scale.y = 2
    ops.pick_flat(facing="Z", heading="X")
    ops.apply()
    np.testing.assert_allclose(
        np.abs(bpy.context.object.matrix_world)[:3, 1:3].T, [(2, 0, 0), (0, 0, 1)], atol=2e-6
    )


@pytest.mark.parametrize("name", ["pick_axis", "pick_difference", "pick_flat", "pick_along"])
def test_a_failed_pick_says_what_to_select_and_leaves_the_panel(panel, name):
    panel.text = "x 1"
    with pytest.raises(RuntimeError, match=r"[Ss]elect (an|a|two) "):
        getattr(ops, name)()
    assert (panel.text, panel.pivot) == ("x 1", "HEADER")


@pytest.mark.parametrize("mode", ["POSE", "EDIT"])
def test_the_active_bone_is_deselected(panel, cube, mode):
    cube.select_set(False)
    rig = bpy.context.view_layer.objects.active = arm()
    bpy.ops.object.mode_set(mode="EDIT")
    bones = rig.data.edit_bones
    for bone in bones[2:]:
        bones.remove(bone)
    bones.active, first = bones[1], bones[0].name
    bpy.ops.armature.select_all(action="SELECT")
    bpy.ops.object.mode_set(mode=mode)
    if mode == "POSE":
        bpy.ops.pose.select_all(action="SELECT")
    ops.pick_difference(deselect=True)
    assert [bone.name for bone in bpy.context.selected_pose_bones or bpy.context.selected_bones] == [first]
