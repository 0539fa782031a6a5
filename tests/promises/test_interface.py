"""A program that was written for the released commit keeps working."""

import copy
import json
from pathlib import Path

import pytest
from promises import interface

from exact_rotate import compose, read_pose, write_pose

RELEASED = json.loads((Path(__file__).parent / "9a948c7/interface.json").read_text(encoding="utf-8"))
# The record has all that the release had. Its manual does not show these, so they may change.
NOT_IN_THE_MANUAL = {
    "api": {"set_orientation/arguments": "affect read_for", "animate/arguments": "affect"},
    "operators": {
        "": "add_preset add_step click_hinge click_lay_flat click_mate drag_dial hover load_preset move_step "
        "remove_step reset scrub select_character toggle_tool unlink_hinge",
        "apply": "angle angle_in_steps dialog",
        "animate": "angle angle_in_steps affect follow_hinge",
        "set_orientation": "angle angle_in_steps affect read_for",
        "export_track": "filter_glob check_existing",
        "import_track": "filter_glob asks",
        "lay_flat": "object_name source",
        "load_hinge": "object",
        "mate": "object_name source target_name target match",
        "radial_copies": "fill",
    },
}
# Breaks that were made on purpose. CHANGELOG.md has the upgrade step of each.
IN_THE_CHANGELOG = {
    "/commands/apply/--actions/default was 'used' and is None",
    "/commands/animate/--affect is gone",
    "/commands/animate/--scope is gone",
    "/settings/space/default was 'WORLD' and is 'HEADER'",
    "/settings/pivot/default was 'MEDIAN_POINT' and is 'HEADER'",
    "/settings/affect/default was 'OBJECT' and is 'HEADER'",
}


def promised():
    """What the released manual shows, and what files and presets store."""
    kept = copy.deepcopy(RELEASED)
    for part, places in NOT_IN_THE_MANUAL.items():
        for path, names in places.items():
            owner = kept[part]
            for key in filter(None, path.split("/")):
                owner = owner[key]
            for name in names.split():
                del owner[name]
    return kept


def test_all_of_the_promised_interface_is_still_there(addon, tmp_path):
    assert set(interface.breaks(promised(), interface.describe(tmp_path))) <= IN_THE_CHANGELOG


@pytest.mark.parametrize("pivot", ["median", "individual", "bounds", "active", "cursor", "world", "-1,2,3"])
def test_the_pivots_of_the_command_line(tmp_path, pivot):
    command = ("apply", "--rotate", "z 90", "--pivot", pivot, "--output", str(tmp_path / "out.blend"))
    assert json.loads(interface.output_of(*command, "--json"))["turned"] == ["Cube"]


@pytest.mark.parametrize("tool", sorted(RELEASED["operators"]["copy"]["tool"]["items"].keys() - {"steps"}))
def test_the_names_of_the_notations(tool):
    rotation = compose("x 10, y 20, z 30")
    text = json.loads(interface.output_of("convert", "x 10, y 20, z 30", "--to", tool, "--json"))["text"]
    assert text == write_pose(rotation, tool)
    assert read_pose(text, tool).rotation.angle_to(rotation) < 1e-6


def test_a_refusal_is_a_value_error():
    with pytest.raises(ValueError, match="axis"):
        compose("q 90")


@pytest.mark.parametrize(
    ("changed", "compatible"),
    [
        (lambda a, b=1, c=2, *, d=3: None, True),
        (lambda a=0, b=1: None, True),
        (lambda a: None, False),
        (lambda a, b: None, False),
        (lambda a, b=2: None, False),
        (lambda a, c=1: None, False),
        (lambda a, c=0, b=1: None, False),
        (lambda a, *, b=1: None, False),
        (lambda a, /, b=1: None, False),
        (lambda a, b=1, *, c: None, False),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(changed, compatible):
    released = interface.signature(lambda a, b=1: None)
    assert (not interface.breaks(released, interface.signature(changed))) == compatible
