"""Verification stands alone: whatever is broken in the solver, no wrong result is reported as right."""

import bpy
import numpy as np
import pytest
from stage import (
    add,
    all_keys,
    animate,
    arm,
    channels,
    codes,
    constrain,
    key,
    mesh,
    played,
    push_down,
    rotate,
    scramble,
    walk,
)

from exact_rotate import api
from exact_rotate.core import linear
from exact_rotate.operations import repair_flips
from exact_rotate.scene.data import geometry
from exact_rotate.scene.keys import splice
from exact_rotate.scene.keys.actions import ActionSlot
from exact_rotate.scene.keys.timing import StepTiming
from exact_rotate.scene.solve import solver
from exact_rotate.scene.solve.data_changes import Children


def spoil(monkeypatch, owner, name, before=None, after=None):
    """Have a function of the product get other arguments, or give another result."""
    original = getattr(owner, name)

    def spoilt(*arguments, **keywords):
        result = original(*(before(*arguments) if before else arguments), **keywords)
        return after(result) if after else result

    monkeypatch.setattr(owner, name, spoilt)


def assert_taken_back(operation, item):
    before = channels(item), all_keys(), len(bpy.data.scenes)
    report = operation()
    assert (report.turned, len(report.skipped)) == ([], 1)
    assert (channels(item), all_keys(), len(bpy.data.scenes)) == before


OPERATIONS = {
    "apply": lambda item: rotate(items=[item]),
    "individual": lambda item: rotate(items=[item], pivot="INDIVIDUAL_ORIGINS", space="LOCAL"),
    "set": lambda item: api.set_orientation([item], "x 20, z 50", location=(1, 2, 3)),
    "set in parent": lambda item: api.set_orientation([item], "x 20", space="PARENT"),
}


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("kind", ["object", "child", "bone"])
def test_channels_that_are_a_tenth_of_a_degree_off(kind, operation, rng, monkeypatch):
    item = arm().pose.bones[1] if kind == "bone" else add("A", parent=add("P") if kind == "child" else None)
    scramble(item, rng, "XYZ")

    def tilted(solution, solved, rollback):
        return solution, solved._replace(rotations=solved.rotations + np.radians(0.1)), rollback

    spoil(monkeypatch, solver, "write", before=tilted)
    assert_taken_back(lambda: OPERATIONS[operation](item), item)


def test_a_location_that_is_off(monkeypatch):
    def shifted(solution, solved, rollback):
        solved.motions.shift[:] += 0.002
        return solution, solved, rollback

    spoil(monkeypatch, solver, "write", before=shifted)
    assert_taken_back(rotate, add("A"))


def test_a_child_that_rotates_twice(monkeypatch):
    parent = add("Parent")
    child = add("Child", parent=parent, location=(1, 0, 0))
    monkeypatch.setattr(solver, "_rotate_together", solver.rotate_each)
    assert codes(rotate().skipped) == [("Child", "wrong-result")]
    assert not any(child.rotation_euler)


def test_a_constraint_that_the_solver_overlooks(monkeypatch):
    obj = add("A")
    constrain(obj, "COPY_ROTATION", target=add("Target", selected=False))
    monkeypatch.setattr(solver, "_find_overruled", lambda *_: [])
    assert_taken_back(rotate, obj)


def bend_between_keys(slot, channel, old, new, *rest):
    """The keys themselves stay right."""
    new.table["handle_right"][:, 1] += 0.3
    return slot, channel, old, new, *rest


@pytest.mark.parametrize("operation", ["apply", "set", "animate"])
@pytest.mark.parametrize("is_bone", [False, True])
def test_keys_that_are_wrong_only_between_frames(operation, is_bone, rng, monkeypatch):
    item = walk(arm().pose.bones[1] if is_bone else add("A"), rng)
    spoil(monkeypatch, ActionSlot, "write", before=bend_between_keys)
    work = {
        "apply": lambda: rotate(items=[item], scope="ANIMATION"),
        "set": lambda: api.set_orientation([item], "x 70", scope="ANIMATION"),
        "animate": lambda: animate("z 90", [item]),
    }
    assert_taken_back(work[operation], item)


def test_a_stashed_action_that_is_forgotten(rng, monkeypatch):
    obj = walk(add("A"), rng)
    stashed = push_down(obj, 1).action
    obj.animation_data.nla_tracks[0].mute = True
    active = walk(obj, rng).animation_data.action
    write = ActionSlot.write
    monkeypatch.setattr(ActionSlot, "write", lambda slot, *rest: slot.action == stashed or write(slot, *rest))
    assert_taken_back(lambda: rotate(scope="ANIMATION"), obj)
    assert f"of '{stashed.name}'" in api.last_report().skipped[0].reason
    assert (obj.animation_data.action, obj.animation_data.use_nla) == (active, True)


def test_a_spin_with_the_wrong_timing(monkeypatch):
    spoil(monkeypatch, StepTiming, "progress", after=lambda done: done**1.1)
    assert_taken_back(lambda: animate("(1, 2, 3) 200"), add("A"))


def test_a_spin_that_bends_the_way_into_it(rng, monkeypatch):
    obj = walk(add("A"), rng)
    monkeypatch.setattr(splice, "_cut_bezier", lambda *_: 0.0)
    assert_taken_back(lambda: animate("z 90", frames=(20, 60)), obj)
    assert "before the range" in api.last_report().skipped[0].reason


@pytest.mark.parametrize("affect", ["DATA", "ORIGIN"])
def test_data_that_takes_the_wrong_change(affect, monkeypatch):
    obj = add("A", mesh())
    before = np.array([vertex.co for vertex in obj.data.vertices])
    spoil(monkeypatch, geometry, "bake", before=lambda obj, change, *rest: (obj, change @ change, *rest))
    assert_taken_back(lambda: rotate(affect=affect), obj)
    assert np.array_equal([vertex.co for vertex in obj.data.vertices], before)


def test_a_child_that_is_not_kept_in_place(monkeypatch):
    child = add("Child", selected=False, parent=add("A", mesh()))
    constrain(child, "LIMIT_SCALE")
    monkeypatch.setattr(Children, "compensate", lambda *_: None)
    assert codes(rotate(affect="ORIGIN").skipped) == [("A", "has-dependants")]


@pytest.mark.parametrize("kind", ["mesh", "armature"])
def test_points_in_edit_mode(kind, monkeypatch):
    obj = add("A", mesh()) if kind == "mesh" else arm("A")
    bpy.ops.object.mode_set(mode="EDIT")
    getattr(bpy.ops, kind).select_all(action="SELECT")
    spoil(monkeypatch, linear, "about_pivots", after=lambda points: points * 1.01)
    assert codes(rotate().skipped) == [("A", "wrong-result")]
    bpy.ops.object.mode_set(mode="OBJECT")
    first = obj.data.vertices[0].co if kind == "mesh" else obj.data.bones[0].head_local
    assert first[:] == pytest.approx((0.1, 0.2, 0.3) if kind == "mesh" else (0, 0, 1))


def test_a_repair_that_changes_a_pose(monkeypatch):
    obj = add("A", rotation_mode="QUATERNION")
    key(obj, "rotation_quaternion", {1: (1, 0, 0, 0.2), 9: (-1, 0, 0, -0.5)})
    before = played([obj], [1, 9])
    spoil(
        monkeypatch, repair_flips, "Repair", before=lambda count, edits, *rest: (count, {0: edits[0]}, *rest)
    )
    assert_taken_back(lambda: api.repair_flips([obj]), obj)
    assert np.array_equal(played([obj], [1, 9]), before)


def test_an_armature_that_is_taken_back_is_as_it_was_bit_for_bit(monkeypatch):
    rig = arm()
    data, before = rig.data, [np.array(bone.matrix_local) for bone in rig.data.bones]
    spoil(monkeypatch, geometry, "bake", before=lambda obj, change, *rest: (obj, change @ change, *rest))
    assert_taken_back(lambda: rotate(affect="ORIGIN"), rig)
    assert (rig.data, list(bpy.data.armatures)) == (data, [data])
    assert np.array_equal([bone.matrix_local for bone in data.bones], before)
