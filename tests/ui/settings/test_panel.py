"""The panel's list and its text keep every digit, and survive a save."""

import math

import bpy
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from exact_rotate import compose
from exact_rotate.core.steps import Step, Steps
from exact_rotate.notation.steps import format_steps

ops = bpy.ops.exact_rotate


numbers = st.floats(-1e6, 1e6)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=60)
@given(st.lists(st.builds(Step, st.tuples(numbers, numbers, st.floats(1e-9, 9)), numbers), max_size=5))
def test_text_keeps_every_digit(panel, items):
    panel.text = format_steps(Steps(tuple(items)))
    assert panel.read().items == tuple(items)


@pytest.mark.parametrize("text", ["-z 90", "(1e200, 0, 1e200) 30", "(0, 1e-200, 2e-200) 30"])
def test_text_that_the_fields_spell_another_way(panel, text):
    panel.text = text
    assert panel.read().quaternion().angle_to(compose(text)) < 1e-15
    assert np.isfinite(panel.steps[0].vector).all()


@pytest.mark.parametrize(
    ("text", "cause"), [("x 45, q 3", "column 7"), ("z 1e300", "too large"), ("z 1, " * 501, "at most 500")]
)
def test_wrong_text_stays_and_blocks_apply(panel, cube, text, cause):
    panel.text = "z 90"
    panel.text = text
    assert panel.text == text
    with pytest.raises(RuntimeError, match=cause):
        ops.apply()
    assert not any(cube.rotation_euler)
    panel.steps[0].axis = "X"
    assert panel.text == "x 90"


@pytest.mark.parametrize(
    ("name", "value", "cause"), [("vector", (0, 0, 0), "zero"), ("angle", math.nan, "NaN")]
)
def test_a_wrong_row_is_named(panel, name, value, cause):
    panel.text = "x 1, (1,1,1) 2"
    setattr(panel.steps[1], name, value)
    with pytest.raises(RuntimeError, match=f"Step 2: .*{cause}"):
        ops.apply()
    panel.steps[1].enabled = False
    assert ops.apply() == {"FINISHED"}


def test_settings_are_saved(panel, tmp_path):
    panel.text, panel.axes, panel.pivot = "x 360/7, (1, 1/3, 0) 5", "MOVING", "POINT"
    before = panel.read()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    assert bpy.context.scene.exact_rotate.read() == before
    assert bpy.context.scene.exact_rotate.pivot == "POINT"


def test_a_newer_format_is_refused_until_new_steps_are_entered(panel):
    panel.text, panel.version = "z 90", 2
    for operator in (ops.apply, ops.add_step, lambda: ops.load_steps(steps="x 1", version=2)):
        with pytest.raises(RuntimeError, match="newer"):
            operator()
    panel.text = "x 1"
    assert ops.apply() == {"FINISHED"}
