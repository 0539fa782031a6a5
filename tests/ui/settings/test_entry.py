"""The first screen: the default step, the step field, the axis and the angle, and Reset."""

import math

import bpy
import pytest

from exact_rotate.core.steps import Step

ops = bpy.ops.exact_rotate


def test_the_default_step_is_shown_but_no_script_gains_it(panel):
    assert (panel.field, panel.axis, panel.vector[:]) == ("z 90", "Z", (0, 0, 1))
    assert panel.angle == pytest.approx(math.pi / 2)
    assert (panel.text, len(panel.steps)) == ("", 0)
    panel.steps.add()
    assert panel.field == "x 0"


def test_an_emptied_list_stays_empty_in_its_file(panel, tmp_path):
    panel.field = ""
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    assert bpy.context.scene.exact_rotate.field == ""


@pytest.mark.parametrize(
    ("name", "value", "text"),
    [
        ("axis", "X", "x 90"),
        ("vector", (1, 0.1, 1), "(1, 0.1, 1) 90"),
        ("angle", math.radians(45), "z 45"),
        ("angle", math.radians(-360 / 7), "z -360/7"),
    ],
)
def test_the_first_edit_starts_from_the_default_step(panel, name, value, text):
    setattr(panel, name, value)
    assert (panel.field, len(panel.steps)) == (text, 1)


def test_text_stays_as_typed(panel):
    panel.field = "z 720/14; x pi/2"
    assert (panel.field, panel.text) == ("z 720/14; x pi/2", f"z {360 / 7}, x 90")
    panel.steps[1].axis = "Y"
    assert panel.field == "z 360/7, y 90"


def test_long_numbers_are_shown_short_and_kept_whole(panel):
    panel.text = "(1, -0.123456789, 0.123999991) 10.987654321"
    assert panel.field == "(1, -0.123…, 0.1239…) 10.987…"
    panel.field = panel.field.replace("10.987…", "10.987")
    assert panel.read().items == (Step((1, -0.123456789, 0.123999991), 10.987),)
    panel.vector[0] = 2
    assert panel.read().items[0].axis == (2, -0.123456789, 0.123999991)


def test_another_tools_text_is_read_as_paste_reads_it(panel):
    text = "m_LocalRotation: {x: 0, y: 1, z: 0, w: 0} m_LocalPosition: {x: 1, y: 2, z: 3}"
    ops.paste(text=text)
    pasted = panel.text, panel.note, panel.location[:], panel.use_location
    ops.reset()
    panel.field = text
    assert (panel.text, panel.note, panel.location[:], panel.use_location) == pasted


@pytest.mark.parametrize("text", ["(0.5, 0.5, 0.5, -0.5)", "x: 10, y: 20, z: 30"])
def test_ambiguous_text_is_not_guessed(panel, text):
    panel.field = text
    with pytest.raises(RuntimeError, match="several tools"):
        ops.apply()


def test_reset(panel):
    panel.text, panel.pivot, panel.affect, panel.version = "x 1, y 2", "CURSOR", "DATA", 2
    ops.reset()
    assert (panel.field, panel.text, panel.pivot, panel.affect) == ("z 90", "", "HEADER", "HEADER")
