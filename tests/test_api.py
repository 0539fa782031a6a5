"""The Python interface to the operations: its arguments, its reports and its refusals."""

import doctest
import inspect
import json
import re
from pathlib import Path
from typing import get_args

import bpy
import numpy as np
import pytest
from stage import about, add, arm, assert_close, channels, key, mesh, played, world

from exact_rotate import ExactRotateError, api
from exact_rotate.cli import main
from exact_rotate.core.report import Code
from exact_rotate.scene.solve import solver

pytestmark = pytest.mark.usefixtures("empty_scene")

OPERATIONS = [name for name in api.__all__ if name.islower() and name != "last_report"]


@pytest.mark.parametrize("name", OPERATIONS)
def test_each_function_has_its_operator_s_arguments_and_defaults(name, addon):
    parameters = inspect.signature(getattr(api, name)).parameters
    for about_it in getattr(bpy.ops.exact_rotate, name).get_rna_type().properties[1:]:
        if about_it.is_hidden and about_it.identifier not in parameters:
            continue
        default = parameters[about_it.identifier].default
        if default not in (None, inspect.Parameter.empty):
            is_array = getattr(about_it, "is_array", False)
            assert default == (tuple(about_it.default_array) if is_array else about_it.default)


def test_each_call_reads_the_scene_afresh():
    items = [add("A")]
    for _ in range(2):
        assert api.apply(items, "z 30").turned == ["A"]
    assert np.degrees(items[0].rotation_euler.z) == pytest.approx(60)


def test_the_items_count_and_not_the_selection():
    selected, given = add("Selected"), add("Given", selected=False, location=(1, 0, 0))
    before = channels(selected)
    for items in ([given, given], given, iter([given]), {given}):
        assert api.apply(items, "z 90", pivot="WORLD").turned == ["Given"]
    assert (channels(selected), given.location[:]) == (before, (1, 0, 0))
    assert (given.select_get(), selected.select_get()) == (False, True)


def test_blender_s_own_collections_are_items():
    rig = arm()
    assert api.apply(bpy.data.objects, "z 1").turned == ["Rig"]
    assert len(api.apply(rig.pose.bones, "z 1").turned) == 3


def test_an_object_that_is_in_no_scene():
    obj = bpy.data.objects.new("Loose", None)
    obj.location = (1, 0, 0)
    api.apply([obj], "z 90", pivot="WORLD")
    assert (obj.location[:], obj.users) == ((0, 1, 0), 0)


def test_the_active_item_may_be_any_object_or_bone():
    hand, obj = arm().pose.bones["hand"], add("A", location=(1, 2, 3))
    expected = about(world(hand)[:3, 3], "z 40") @ world(obj)
    api.apply([obj], "z 40", pivot="ACTIVE_ELEMENT", active=hand)
    assert_close(world(obj), expected)


def test_a_point_keeps_all_its_digits():
    obj = add("A", location=(100_000, 0, 0))
    api.apply([obj], "z 90", pivot="POINT", point=(100_000.001, 0, 0))
    assert obj.location.y == pytest.approx(-0.001)


def test_animate_and_set_orientation():
    obj = add("A")
    api.set_orientation([obj], "x 90", location=np.array([1, 2, 3]))
    start = world(obj)
    api.animate([obj], "z 90", frame_start=1.0, frame_end=np.int64(11))
    assert_close(played([obj], [6])[0, 0], about((1, 2, 3), "z 45") @ start)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"items": []}, "no items"),
        ({"items": "Cube"}, "not str"),
        ({"items": [None]}, "not NoneType"),
        ({"steps": 90}, "must be text"),
        ({"space": "GLOBAL"}, "space must be one of WORLD"),
        ({"pivot": (1, 2, 3)}, "pivot must be one of"),
        ({"affect": None}, "affect must be one of"),
        ({"axes": "own"}, "'fixed' or 'moving'"),
        ({"pivot": "POINT", "point": (1, 2)}, "three numbers"),
        ({"pivot": "POINT", "point": (1, 2, np.nan)}, "NaN"),
        ({"active": "A"}, "not str"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, cause):
    obj = add("A")
    with pytest.raises(ExactRotateError, match=cause):
        api.apply(**{"items": [obj], "steps": "z 90"} | arguments)
    assert not any(obj.rotation_euler)


def test_bad_items_are_refused():
    rig, gone = arm(), add("Gone")
    bpy.data.objects.remove(gone)
    evaluated = rig.evaluated_get(bpy.context.evaluated_depsgraph_get())
    for items, cause in (([rig, rig.pose.bones[0]], "mix"), ([gone], "deleted"), ([evaluated], "original")):
        with pytest.raises(ExactRotateError, match=cause):
            api.apply(items, "z 90")
    with pytest.raises(ExactRotateError, match="whole number"):
        api.animate([rig], "z 90", frame_end=2.5)


def test_data_that_is_being_edited_is_skipped():
    obj = add("A", mesh())
    bpy.ops.object.mode_set(mode="EDIT")
    assert "Edit Mode" in api.apply([obj], "z 90", affect="DATA").skipped[0].reason


def test_the_last_report_however_the_operation_was_started(addon, tmp_path):
    obj = add("A")
    assert api.apply([obj], "z 1") is api.last_report()
    obj.lock_rotation = (True,) * 3
    with pytest.raises(RuntimeError, match="Nothing was rotated"):
        bpy.ops.exact_rotate.apply(steps="z 1")
    assert [remark[:2] for remark in api.last_report().skipped] == [("A", "locked")]
    with pytest.raises(RuntimeError, match="no steps"):
        bpy.ops.exact_rotate.apply()
    assert api.last_report() == api.Report()
    assert main(["apply", "--rotate", "z 1", "--output", str(tmp_path / "out.blend")]) == 0
    assert api.last_report().turned == ["Cube"]
    with pytest.raises(ExactRotateError):
        api.apply(None, "q 1")
    assert api.last_report() == api.Report()


def test_notes_and_codes_reach_the_json_and_pass_strict(tmp_path, capsys):
    key(add("A"), "rotation_euler", {1: (0, 0, 0), 40: (1, 2, 3)})
    path = str(tmp_path / "a.blend")
    bpy.ops.wm.save_as_mainfile(filepath=path)
    capsys.readouterr()
    assert main(["apply", path, "--rotate", "x 40", "--strict", "--json", "--output", path]) == 0
    notes = json.loads(capsys.readouterr().out)["notes"]
    assert {"name", "code", "reason"} == set(notes[0])
    assert ("A", "keys-added") in [(note["name"], note["code"]) for note in notes]


def test_a_bug_rolls_back_and_is_no_refusal(monkeypatch):
    obj, write = add("A"), solver.write

    def write_and_fail(*arguments):
        write(*arguments)
        np.zeros(2) + np.zeros(3)

    monkeypatch.setattr(solver, "write", write_and_fail)
    with pytest.raises(ValueError, match="broadcast") as bug:
        api.apply([obj], "z 90")
    assert not isinstance(bug.value, ExactRotateError)
    assert not any(obj.rotation_euler)


def test_the_manual_explains_every_code():
    page = (Path(__file__).parent.parent / "docs/reports.md").read_text(encoding="utf-8")
    codes = {code for group in get_args(Code) for code in get_args(group)}
    assert set(re.findall(r"(?m)^\| `([a-z-]+)` \|", page.partition("## Skipped")[2])) == codes


@pytest.mark.parametrize("name", OPERATIONS)
def test_each_docstring_names_the_parameters_and_its_example_runs(name):
    function = getattr(api, name)
    shared = {"items", "active", "progress"}  # The module's docstring has these.
    named = ", ".join(re.findall(r"^ +([\w, ]+):", function.__doc__, re.MULTILINE)).split(", ")
    assert set(inspect.signature(function).parameters) - shared <= set(named)
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    example = doctest.DocTestParser().get_doctest(function.__doc__, vars(api).copy(), name, None, 0)
    assert not doctest.DocTestRunner().run(example).failed
