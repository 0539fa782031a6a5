"""What is typed into a row of the list is exact, though its fields are float32."""

import math

import bpy
import pytest

from exact_rotate.core.steps import Step

ops = bpy.ops.exact_rotate


@pytest.mark.parametrize("degrees", [90, -270, 22.5, 0.01, 720])
def test_a_typed_angle_is_exact(panel, degrees):
    ops.add_step()
    panel.steps[0].angle = math.radians(degrees)
    assert panel.read().items == (Step((0, 0, 1), degrees),)


def test_a_typed_axis_is_exact(panel):
    panel.text = "(1,2,3) 360/7"
    panel.steps[0].vector = (0.1, 0.2, 0.7)
    assert panel.read().items == (Step((0.1, 0.2, 0.7), 360 / 7),)


def test_a_new_angle_drops_the_old_digits_though_float32_cannot_tell(panel):
    panel.text = "(1,1/3,0) 90.000001"
    panel.steps[0].angle = math.pi / 2
    assert panel.read().items == (Step((1, 1 / 3, 0), 90),)
