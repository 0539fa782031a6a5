"""A picked hinge belongs to its object."""

import bpy
import numpy as np
import parts
import pytest
from mathutils import Matrix
from matrices import assert_at, rotation
from stage import key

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
    assert hinges.has_moved(bpy.context) == lid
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
