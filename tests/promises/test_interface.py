"""A program that was written for the released commit keeps working."""

import json
from pathlib import Path

import pytest
from promises import interface

from exact_rotate import compose, read_pose, write_pose

RELEASED = json.loads((Path(__file__).parent / "9a948c7/interface.json").read_text(encoding="utf-8"))
# Breaks that were made on purpose. CHANGELOG.md has the upgrade step of each.
IN_THE_CHANGELOG = ["/commands/apply/--actions/default was 'used' and is None"]


def test_all_of_the_released_interface_is_still_there(addon, tmp_path):
    assert interface.breaks(RELEASED, interface.describe(tmp_path)) == IN_THE_CHANGELOG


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
