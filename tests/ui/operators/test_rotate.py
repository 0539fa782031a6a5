"""Where the operators' arguments come from, what they report, and undo."""

import math

import bpy
import numpy as np
import pytest
from mathutils import Euler, Matrix
from matrices import assert_at, rotation

from exact_rotate.ui import outcome

ops = bpy.ops.exact_rotate


@pytest.fixture
def unusual(panel):
    panel.text, panel.axes, panel.pivot, panel.point = "x 30, y 40", "MOVING", "POINT", (0, 0, 1)
    return panel


def test_without_steps_the_panel_fills_in(unusual, cube):
    ops.apply()
    up = Matrix.Translation((0, 0, 1))
    assert_at(cube, up @ rotation(30, "X") @ rotation(40, "Y") @ up.inverted())
    ops.apply(invert=True)
    assert_at(cube, Matrix())
    ops.apply(axes="FIXED", pivot="WORLD")
    assert_at(cube, rotation(40, "Y") @ rotation(30, "X"))


def test_with_steps_neither_the_panel_nor_the_last_call_has_a_say(unusual, cube):
    unusual.affect = "DATA"
    ops.apply("EXEC_DEFAULT", True, steps="z 0", axes="MOVING", pivot="POINT", point=(1, 2, 3), invert=True)
    ops.apply("INVOKE_DEFAULT", True, steps="x 30, y 40")
    assert_at(cube, rotation(40, "Y") @ rotation(30, "X"))


def test_quarter_turns_from_the_fields_bake_bit_for_bit(panel, cube):
    ops.add_step()
    panel.steps[0].angle, panel.affect = math.pi / 2, "DATA"
    before = [vertex.co[:] for vertex in cube.data.vertices]
    ops.apply()
    assert [vertex.co[:] for vertex in cube.data.vertices] == [(-y, x, z) for x, y, z in before]


def test_what_the_panel_hides_in_edit_mode_has_no_say(panel, cube):
    panel.text, panel.affect, panel.scope = "z 90", "ORIGIN", "ANIMATION"
    x, y, z = cube.data.vertices[0].co
    bpy.ops.object.mode_set(mode="EDIT")
    assert not ops.set_orientation.poll()
    ops.apply()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert cube.data.vertices[0].co[:] == (-y, x, z)


@pytest.mark.parametrize("name", ["apply", "set_orientation", "animate"])
def test_one_undo_step(panel, name):
    panel.text = "z 90"
    bpy.context.scene.frame_set(97)
    bpy.ops.ed.undo_push()
    getattr(ops, name)("EXEC_DEFAULT", True)
    assert_at(bpy.data.objects["Cube"], rotation(90, "Z"))
    bpy.ops.ed.undo()
    assert_at(bpy.data.objects["Cube"], Matrix())
    assert bpy.context.scene.exact_rotate.text == "z 90"


def test_set_orientation(panel, cube):
    cube.location, cube.rotation_euler, cube.scale = (1, 2, 3), (1, 2, 3), (2, 2, 2)
    panel.use_location = True
    ops.set_orientation(steps="x 90")
    assert_at(cube, Matrix.LocRotScale((1, 2, 3), Euler((math.pi / 2, 0, 0)), (2, 2, 2)))
    ops.set_orientation(steps="x 0", location=(4, 5, 6))
    assert_at(cube, Matrix.LocRotScale((4, 5, 6), None, (2, 2, 2)))


def test_animate_takes_its_frames_from_the_panel(panel, cube):
    panel.text, panel.frame_start, panel.frame_end = "z 720", 10, 30
    ops.animate()
    bpy.context.scene.frame_set(25)
    assert math.degrees(cube.rotation_euler.z) == pytest.approx(540)


def test_repair_flips(cube):
    cube.rotation_mode = "QUATERNION"
    for frame, w in ((1, 1), (9, -1)):
        cube.rotation_quaternion = (w, 0, 0, 0)
        cube.keyframe_insert("rotation_quaternion", frame=frame)
    for _ in range(2):  # Finding none is no failure.
        assert ops.repair_flips() == {"FINISHED"}
    bpy.context.scene.frame_set(9)
    assert cube.rotation_quaternion.w == 1


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("apply", {}, "no steps"),
        ("apply", {"steps": ""}, "Expected an axis"),
        ("apply", {"steps": "(0,0,0) 5"}, "axis is zero"),
        ("apply", {"steps": "z 5", "pivot": "POINT", "point": (math.nan, 0, 0)}, "NaN"),
        ("set_orientation", {"steps": "z 5", "space": "LOCAL"}, "cannot be set in the item's own"),
        ("animate", {"steps": "z 5", "frame_start": 9, "frame_end": 2}, "reversed"),
    ],
)
def test_a_refusal_names_the_cause(cube, name, arguments, cause):
    with pytest.raises(RuntimeError, match=cause) as refusal:
        getattr(ops, name)(**arguments)
    assert "Traceback" not in str(refusal.value)
    assert_at(cube, Matrix())


def test_nothing_selected(cube):
    cube.select_set(False)
    with pytest.raises(RuntimeError, match="Nothing is selected"):
        ops.apply(steps="z 5")


def test_what_was_skipped_is_reported_and_kept_for_the_panel(cube):
    cube.lock_rotation = (True, True, True)
    with pytest.raises(RuntimeError, match=r"Nothing was rotated\. Skipped Cube: .*lock"):
        ops.apply(steps="z 5")
    bpy.data.objects["Light"].select_set(True)
    assert ops.apply(steps="z 5") == {"FINISHED"}
    [remark] = outcome.remarks
    assert remark.startswith("Skipped Cube")
    cube.select_set(False)
    ops.apply(steps="z 5")
    assert not outcome.remarks


@pytest.mark.parametrize("name", ["animate", "set_orientation"])
def test_only_apply_takes_the_panel_s_affect(panel, cube, name):
    panel.text, panel.affect = "z 90", "DATA"
    with pytest.raises(RuntimeError, match="not its data or origin alone: set Affect to Object"):
        getattr(ops, name)()
    assert_at(cube, Matrix())
    assert getattr(ops, name)(steps="z 90") == {"FINISHED"}


def test_a_bug_shows_its_traceback(cube, monkeypatch):
    monkeypatch.setattr(outcome, "tell", lambda *_: np.zeros(2) + np.zeros(3))
    with pytest.raises(RuntimeError, match=r"(?s)Traceback.*ValueError: operands"):
        ops.apply(steps="z 5")


def test_the_report_names_what_was_rotated(cube, capfd):
    ops.apply(steps="z 5")
    assert "Rotated Cube" in capfd.readouterr().out


def test_the_angle_replaces_that_of_the_last_step(cube):
    ops.apply(steps="x 30, z 1", angle=math.radians(45))
    assert_at(cube, rotation(45, "Z") @ rotation(30, "X"))
