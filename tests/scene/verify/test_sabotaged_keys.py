"""The promises of the operations on keys stand alone: with a broken solver, nothing wrong is kept."""

import numpy as np
import pytest
from clips import unassign
from stage import add, all_keys, animate, arm, channels, codes, key, walk

from exact_rotate import api
from exact_rotate.core import rolling
from exact_rotate.operations import repair_flips
from exact_rotate.operations.animate import keys
from exact_rotate.operations.convert_rotation_mode.mode_keys import ModeMap
from exact_rotate.operations.convert_rotation_mode.readers import ModeReaders
from exact_rotate.scene.keys import timing


def assert_taken_back(operation, item):
    before = item.rotation_mode, channels(item), all_keys()
    report = operation()
    assert (report.turned, len(report.skipped)) == ([], 1)
    assert (item.rotation_mode, channels(item), all_keys()) == before


@pytest.mark.parametrize("clip", ["active", "unassigned"])
@pytest.mark.parametrize("mode", ["QUATERNION", "ZYX"])
def test_converted_keys_that_are_slightly_off(clip, mode, rng, monkeypatch):
    rig = arm()
    bone = walk(rig.pose.bones[1], rng, "XYZ")
    if clip == "unassigned":
        unassign(rig)
    poses = ModeMap.poses
    monkeypatch.setattr(ModeMap, "poses", lambda self, inputs: poses(self, inputs + 0.002))
    assert_taken_back(lambda: api.convert_rotation_mode([bone], mode), bone)


def test_a_driver_that_the_conversion_overlooks(rng, monkeypatch):
    obj, reader = walk(add("A"), rng, "XYZ"), add("Reader")
    variable = reader.driver_add("location", 0).driver.variables.new()
    variable.targets[0].id, variable.targets[0].data_path = obj, "rotation_euler[0]"
    reader.animation_data.drivers[0].driver.type = "SUM"
    monkeypatch.setattr(ModeReaders, "dependent_driver", lambda *_: None)
    assert codes(api.convert_rotation_mode([obj], "QUATERNION").warnings) == [("Reader", "object-moved")]


def test_a_flip_that_does_not_mirror_the_middle_angle(monkeypatch):
    obj = add("A")
    key(obj, "rotation_euler", {1: (0, 0.1, 0), 5: (np.pi, np.pi + 0.1, np.pi)})
    monkeypatch.setattr(repair_flips, "_other_solution", lambda angles, is_middle: angles + np.pi)
    assert_taken_back(lambda: api.repair_flips([obj], euler=True), obj)


@pytest.mark.parametrize(("owner", "name"), [(keys, "is_closed"), (timing, "laps_to_close")])
def test_a_cycle_that_does_not_close(owner, name, monkeypatch):
    obj = add("A")
    monkeypatch.setattr(owner, name, lambda *_: 1)
    assert_taken_back(lambda: animate("(1, 2, 3) 359", repeat=True), obj)


@pytest.mark.parametrize("shape", ["BALL", "WHEEL"])
def test_a_roll_that_slips_by_a_fiftieth(shape, monkeypatch):
    obj, name = add("A"), shape.lower()
    key(obj, "location", {1: 0, 20: 9}, 1)
    true = getattr(rolling, name)
    monkeypatch.setattr(rolling, name, lambda centre, *rest: true(lambda times: centre(times) * 1.02, *rest))
    assert_taken_back(lambda: api.animate_roll([obj], shape=shape, radius=1, frame_end=20), obj)
