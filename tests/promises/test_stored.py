"""What users stored with the released commit opens whole. record.py shows what was entered."""

import math
from pathlib import Path

import bpy
import numpy as np
import pytest
from mathutils import Euler, Matrix, Vector

RELEASED = Path(__file__).parent / "4e8b64c"
SETTINGS = {
    "active_index": 2,
    "axes": "MOVING",
    "space": "CURSOR",
    "pivot": "POINT",
    "affect": "DATA",
    "scope": "ANIMATION",
    "use_location": True,
    "frame_start": -3,
    "frame_end": 41,
    "easing": "EASE_IN_OUT",
    "note": "Read as Unity, 90°",
    "read_for": "CAMERA",
}
VECTORS = {"point": (1, -2, 0.5), "location": (4, 5, -6), "test_point": (0.25, 2, 3)}
TEXT = f"x {360 / 7}, (1, {1 / 3}, {-2 / 7}) {100 / 9}, z 810, z 22.5"


def expected_rotation():
    """About moving axes, each later step multiplies from the right."""
    rotation = Matrix()
    for axis, degrees in (("X", 360 / 7), (Vector((1, 1 / 3, -2 / 7)), 100 / 9), ("Z", 90), ("Z", 22.5)):
        rotation @= Matrix.Rotation(math.radians(degrees), 4, axis)
    return rotation


@pytest.fixture
def panel(addon):
    bpy.ops.wm.open_mainfile(filepath=str(RELEASED / "settings.blend"), load_ui=False)
    return bpy.context.scene.exact_rotate


def test_every_setting_opens(panel):
    assert {name: getattr(panel, name) for name in SETTINGS} == SETTINGS
    assert {name: getattr(panel, name)[:] for name in VECTORS} == VECTORS


def test_the_steps_open_with_all_their_digits(panel):
    assert panel.text == TEXT
    assert [step.enabled for step in panel.steps] == [True, False, True, True, True]
    panel.steps[1].enabled = True
    assert panel.text == TEXT.replace(", (", f", y {10 / 3}, (")


def test_unfinished_text_opens(panel):
    draft = bpy.data.scenes["Draft"].exact_rotate
    assert draft.text == "y 15, q 3"
    draft.steps[0].axis = "X"
    assert draft.text == "x 15"


def test_the_opened_settings_make_their_rotation(panel):
    cube = bpy.data.objects["Cube"]
    frame = Matrix.LocRotScale(VECTORS["point"], Euler((0.25, 0.5, 0.75)), None)
    expected = [frame @ expected_rotation() @ frame.inverted() @ vertex.co for vertex in cube.data.vertices]
    assert bpy.ops.exact_rotate.apply() == {"FINISHED"}
    np.testing.assert_allclose([vertex.co for vertex in cube.data.vertices], expected, rtol=0, atol=2e-6)
    assert cube.matrix_world == Matrix()


def test_the_preset_loads_and_makes_its_rotation(addon):
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    bpy.ops.exact_rotate.load_preset(filepath=str(RELEASED / "preset.py"))
    panel = bpy.context.scene.exact_rotate
    assert (panel.text, panel.axes) == (TEXT, "MOVING")
    bpy.ops.exact_rotate.apply()
    bpy.context.view_layer.update()
    np.testing.assert_allclose(bpy.data.objects["Cube"].matrix_world, expected_rotation(), rtol=0, atol=1e-6)
