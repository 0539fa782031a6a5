"""The panel's list, its text and its presets keep every digit, and survive a save."""

import ast
import math
from pathlib import Path

import bpy
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import exact_rotate
from exact_rotate import compose
from exact_rotate.core.steps import Step, Steps
from exact_rotate.formats.steps import format_steps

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


def test_add_move_switch_off_and_remove(panel):
    for _ in range(3):
        ops.add_step()
    assert panel.text == "z 90, x 90, y 90"
    for _ in range(3):
        ops.move_step(by=-1)
    assert panel.text == "y 90, z 90, x 90"
    panel.steps[1].enabled = False
    assert panel.text == "y 90, x 90"
    panel.text = "x 1, x 2, x 3"
    panel.steps[1].enabled = True
    assert panel.text == "x 1, z 90, x 2, x 3"
    for _ in range(4):
        ops.remove_step()
    assert not ops.remove_step.poll()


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


def test_stored_numbers_never_change(panel):
    stored = {
        "axis": "X Y Z CUSTOM",
        "axes": "FIXED MOVING",
        "space": "WORLD LOCAL PARENT CURSOR",
        "pivot": "MEDIAN_POINT INDIVIDUAL_ORIGINS BOUNDING_BOX_CENTER ACTIVE_ELEMENT CURSOR WORLD POINT",
        "affect": "OBJECT DATA ORIGIN",
        "scope": "POSE ANIMATION",
        "easing": "LINEAR EASE_IN_OUT",
        "read_for": "ANY OBJECT CAMERA",
    }
    found = {
        about.identifier: {item.value: item.identifier for item in about.enum_items}
        for group in (panel, panel.steps.add())
        for about in group.bl_rna.properties
        if about.type == "ENUM"
    }
    assert found == {name: dict(enumerate(items.split())) for name, items in stored.items()}


def test_everything_has_a_tooltip_and_distinct_numbers(panel):
    manager = bpy.context.window_manager
    groups = (panel, panel.steps.add(), manager.exact_rotate_preview, manager.exact_rotate_exchange)
    operators = [getattr(ops, name).get_rna_type() for name in dir(ops)]
    assert all(operator.description for operator in operators)
    for owner in (*(group.bl_rna for group in groups), *operators):
        for about in owner.properties:
            if not about.is_hidden and about.identifier not in ("rna_type", "name"):
                assert about.description, (owner, about)
                items = getattr(about, "enum_items", ())
                assert all(item.description for item in items)
                assert len({item.value for item in items}) == len(items)


@pytest.fixture
def own_presets(panel, tmp_path, monkeypatch):
    """Keeps the test out of a person's own presets."""
    folder = tmp_path / "presets/exact_rotate"
    folder.mkdir(parents=True)
    monkeypatch.setattr(bpy.utils, "user_resource", lambda *_, **__: str(folder))
    bpy.utils.register_preset_path(str(tmp_path))
    yield folder
    bpy.utils.unregister_preset_path(str(tmp_path))


def test_a_preset_comes_back_exactly_and_holds_no_typed_text(panel, own_presets):
    panel.text, panel.axes = "x 360/7 then (1, 1/3, 0) pi/5", "MOVING"
    before = panel.read()
    ops.add_preset(name='It\'s "mine"')
    [path] = own_presets.iterdir()
    _, call = ast.parse(path.read_text()).body
    assert [keyword.value.value for keyword in call.value.keywords] == [format_steps(before), "MOVING", 1]
    ops.load_steps(steps="z 1")
    ops.load_preset(filepath=str(path))
    assert panel.read() == before
    ops.add_preset(name=path.stem, remove_name=True)
    assert not path.exists()


@pytest.mark.parametrize(
    ("text", "name", "cause"), [("", "A", "no steps"), ("x '", "A", "column 3"), ("x 1", "?", "name")]
)
def test_a_refused_preset_leaves_no_file(panel, own_presets, text, name, cause):
    panel.text = text
    with pytest.raises(RuntimeError, match=cause):
        ops.add_preset(name=name)
    assert not list(own_presets.iterdir())


def test_a_broken_preset_is_named(panel, own_presets):
    (own_presets / "Bad.py").write_text("import bpy\nbpy.ops.exact_rotate.load_steps(steps='w 1')\n")
    with pytest.raises(RuntimeError, match=r"Bad\.py: Expected an axis"):
        ops.load_preset(filepath=str(own_presets / "Bad.py"))


def test_the_shipped_presets_do_what_their_names_say(panel):
    def direction(name):
        sign = -1 if name.startswith("-") or name.endswith("Down") else 1
        return sign * np.eye(3)["XYZ".index(name.lstrip("-")[0])]

    folder = Path(exact_rotate.__file__).parent / "ui/presets/exact_rotate"
    assert str(folder) in bpy.utils.preset_paths("exact_rotate")
    paths = list(folder.glob("*.py"))
    assert len(paths) == 8
    for path in paths:
        ops.load_preset(filepath=str(path))
        old, new = map(direction, path.stem.removeprefix("Forward_").split("_to_"))
        assert panel.read().quaternion().rotate(old).tolist() == new.tolist(), path.name
