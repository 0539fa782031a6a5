"""Paste and Copy As. The wheel has no clipboard, so the window's test covers that."""

from types import SimpleNamespace

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from exact_rotate import Quaternion, cli, read_pose, write_pose
from exact_rotate.core import simplest
from exact_rotate.notation.poses import READERS, WRITERS
from exact_rotate.notation.writers import FORMS
from exact_rotate.ui import outcome
from exact_rotate.ui.operators import clipboard

ops = bpy.ops.exact_rotate
UNITY = "m_LocalRotation: {x: 0, y: 0, z: 0, w: 1}\nm_LocalPosition: {x: 1, y: 2, z: 3}"


def copied(**given):
    options = {"source": "RESULT", "space": "WORLD", "forward": "AUTO", "invert": False, "use_location": True}
    return clipboard.copied(bpy.context, SimpleNamespace(**options | given))


def test_a_pasted_rotation_keeps_its_digits(panel):
    for rotation in Rotation.random(20, random_state=1):
        ops.paste(text=str(rotation.as_quat().tolist()), tool="xyzw")
        np.testing.assert_allclose(panel.read().quaternion().to_matrix(3), rotation.as_matrix(), atol=3e-15)


def test_all_quarter_turns_come_out_free_of_residue():
    for rotation in Rotation.create_group("O"):
        steps = simplest.steps(Quaternion(np.roll(rotation.as_quat(), 1)), simplest.FLOAT64_NOISE)
        assert steps.quaternion().to_matrix(3).tolist() == rotation.as_matrix().round().tolist()


@pytest.mark.parametrize(("index", "tool"), list(enumerate(WRITERS)))
def test_the_panel_and_the_command_leave_the_same_exact_vertices(cube, tmp_path, index, tool):
    """There are more notations than quarter-turn rotations, so each of both is met."""
    matrix = Rotation.create_group("O")[index % 24].as_matrix().round()
    text = write_pose(Quaternion.from_matrix(matrix), tool)
    points = np.diag([1.0, 2.0, 3.0])  # Only a zero keeps a residue through float32.
    cube.data.clear_geometry()
    cube.data.from_pydata(points.tolist(), [], [])
    file = str(tmp_path / "cube.blend")
    bpy.ops.wm.save_as_mainfile(filepath=file, copy=True)

    def vertices():
        return [list(vertex.co) for vertex in bpy.data.objects["Cube"].data.vertices]

    ops.paste(text=text, tool=tool if tool in READERS else FORMS[tool].tool)
    ops.apply(affect="DATA")
    from_panel = vertices()
    assert (
        cli.main(["apply", file, "--rotate", text, "--from", tool, "--affect", "data", "--output", file]) == 0
    )
    bpy.ops.wm.open_mainfile(filepath=file)
    assert vertices() == from_panel == (points @ matrix.T).tolist()


def test_a_tiny_rotation_is_not_rounded_away(panel):
    ops.paste(text="[1, 0, 0, 1e-12]", tool="wxyz")
    assert panel.read().quaternion().wxyz[3] == pytest.approx(1e-12, rel=1e-9, abs=0)


def test_steps_are_pasted_as_they_are(panel):
    panel.axes = "MOVING"
    ops.paste(text="x 45\r\nz 720")
    assert (panel.text, panel.axes) == ("x 45, z 720", "MOVING")


def test_the_location_comes_along_and_goes_with_the_next_paste(panel, cube):
    ops.paste(text=UNITY)
    assert "Unity" in panel.note
    ops.set_orientation()
    assert cube.location[:] == (-1, -3, 2)
    ops.paste(text="(Pitch=0,Yaw=90,Roll=0)")
    assert not panel.use_location
    ops.paste(text=UNITY, use_location=False)
    assert not panel.use_location


def test_the_active_objects_type_chooses_the_forward_axis(panel, cube):
    camera = bpy.data.objects["Camera"]
    ops.paste(text=UNITY)
    cube.select_set(False)
    camera.select_set(True)
    bpy.context.view_layer.objects.active = camera
    ops.set_orientation()
    assert "read for an object" in outcome.remarks[0]
    ops.paste(text=UNITY)
    ops.set_orientation()
    assert not outcome.remarks
    # An unturned Unity camera looks along Unity's +Z, which is Blender's -Y, and stands upright.
    np.testing.assert_allclose(np.array(camera.matrix_world)[:3, 1:3].T, [(0, 0, 1), (0, 1, 0)], atol=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("(0, 0, 0.6, 0.8)", "several ways.*unity"), (" ", "nothing to paste"), ("hello", "no rotation")],
)
def test_a_refused_paste_leaves_the_panel(panel, text, cause):
    panel.text = "x 1"
    with pytest.raises(RuntimeError, match=cause):
        ops.paste(text=text)
    assert panel.text == "x 1"


@pytest.mark.parametrize("active", ["Cube", "Camera"])
def test_the_active_item_is_copied_in_every_form(panel, active):
    obj = bpy.context.view_layer.objects.active = bpy.data.objects[active]
    obj.rotation_euler = (0.3, -0.7, 2.1)
    for tool in WRITERS:
        assert ops.copy(tool=tool, source="ACTIVE") == {"FINISHED"}
        text = copied(tool=tool, source="ACTIVE")
        pose = read_pose(text, tool, camera=active == "Camera")
        np.testing.assert_allclose(pose.rotation.to_matrix(3), obj.rotation_euler.to_matrix(), atol=1e-6)


def test_copy_the_result(panel):
    panel.text = "z 90, z 360"
    assert copied(tool="steps") == "z 90, z 360"
    assert copied(tool="steps", invert=True) == "z -360, z -90"
    assert "Yaw=-90" in copied(tool="unreal-inspector")
    ops.paste(text=UNITY, forward="CAMERA")
    assert copied(tool="unity") == UNITY


@pytest.mark.parametrize(("system", "units"), [("METRIC", 100), ("NONE", 1)])
def test_locations_follow_the_unit_scale(panel, cube, system, units):
    settings = bpy.context.scene.unit_settings
    settings.system, settings.scale_length = system, 0.01
    text = "RelativeLocation=(X=100,Y=0,Z=0) RelativeRotation=(Pitch=0,Yaw=0,Roll=0)"
    ops.paste(text=text)
    ops.set_orientation()
    assert cube.location[:] == (units, 0, 0)
    assert "X=100," in copied(tool="unreal", source="ACTIVE")
