"""The tooltips and enum numbers of all properties, and what a disabled button says."""

import bpy
import pytest

from exact_rotate.scene.settings import Request
from exact_rotate.ui.fields import APPLY_OPTIONS

ops = bpy.ops.exact_rotate


def test_stored_numbers_never_change(panel):
    stored = {
        "axis": "X Y Z CUSTOM",
        "axes": "FIXED MOVING",
        "space": "WORLD LOCAL PARENT CURSOR HEADER",
        "pivot": "MEDIAN_POINT INDIVIDUAL_ORIGINS BOUNDING_BOX_CENTER ACTIVE_ELEMENT CURSOR WORLD POINT "
        "HEADER",
        "affect": "OBJECT DATA ORIGIN HEADER",
        "scope": "POSE ANIMATION",
        "actions": "USED ACTIVE ALL",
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


def test_the_options_of_apply_have_the_defaults_of_a_request(panel):
    assert set(APPLY_OPTIONS) <= Request.__annotations__.keys()
    assert all(panel.is_default(name, "OBJECT") for name in APPLY_OPTIONS)


def test_no_argument_is_remembered_and_no_setting_can_be_keyed(panel):
    for name in set(dir(ops)) - {"add_preset"}:  # That one has Blender's own arguments.
        assert all(about.is_skip_save for about in getattr(ops, name).get_rna_type().properties[1:])
    assert not [about for about in panel.bl_rna.properties if about.is_runtime and about.is_animatable]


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


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("apply", "Switch to Object Mode, Pose Mode, or Edit Mode on anything but text"),
        ("animate", "Switch to Object Mode or Pose Mode"),
        ("mate", "Switch to Object Mode, or Edit Mode on a mesh"),
        ("click_mate", "Switch to Object Mode"),
        ("remove_step", "There is no step: add one first"),
    ],
)
def test_a_disabled_button_says_why(panel, name, advice):
    bpy.ops.object.mode_set(mode="SCULPT")
    with pytest.raises(RuntimeError, match=f"{advice}$"):
        getattr(ops, name)()
