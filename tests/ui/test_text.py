"""Numbers and angles in words."""

import bpy

from exact_rotate.ui import text


def test_numbers_and_angles_as_the_panel_shows_them(panel):
    assert [text.number(value, 4) for value in (-1e-9, 0.5, 123456)] == ["0.0000", "0.5000", "1.2e+05"]
    assert text.angle(bpy.context, -90) == "-90°"
    bpy.context.scene.unit_settings.system_rotation = "RADIANS"
    assert text.angle(bpy.context, -90) == "-1.5708 rad"
