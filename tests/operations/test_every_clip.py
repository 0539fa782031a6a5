"""`actions`: which of an item's clips Apply rotates."""

from dataclasses import replace

import bpy
import numpy as np
import pytest
from clips import playing, unassign
from stage import (
    POINT,
    TILTED,
    about,
    add,
    all_keys,
    arm,
    assert_on_path,
    codes,
    mesh,
    moments,
    played,
    push_down,
    reasons,
    rotate,
    seen,
    walk,
)

from exact_rotate import ExactRotateError
from exact_rotate.cli import main
from exact_rotate.scene.solve.key_plans import KeyPlan

TIMES = moments(1, 40, 8)


def path(item, action):
    with playing(item.id_data, action):
        return played([item], TIMES)


def three_clips(item, rng, mode="QUATERNION"):
    owner = item.id_data
    loose = unassign(walk(item, rng, mode).id_data)
    walk(item, rng, mode)
    stashed = push_down(owner, 1).action
    owner.animation_data.nla_tracks[0].mute = True
    walk(item, rng, mode)
    return {"loose": loose, "stashed": stashed, "active": owner.animation_data.action}


@pytest.mark.parametrize("kind", ["object", "bone"])
@pytest.mark.parametrize(
    ("choice", "rotated"), [("ACTIVE", "active"), ("USED", "active stashed"), ("ALL", "active stashed loose")]
)
def test_the_chosen_clips_rotate_and_the_notes_say_which(kind, choice, rotated, rng):
    item = add("Cube") if kind == "object" else arm().pose.bones["upper"]
    clips = three_clips(item, rng, "XYZ" if kind == "object" else "QUATERNION")
    before, keys = {name: path(item, action) for name, action in clips.items()}, all_keys()
    report = rotate(items=[item], scope="ANIMATION", actions=choice)
    assert (report.skipped, report.warnings) == ([], [])
    notes = {note.code: note.reason for note in report.notes}
    changed, _, left = notes["actions-changed"].partition("and left")
    for name, action in clips.items():
        assert (f"'{action.name}'" in changed) == (name in rotated)
        assert (f"'{action.name}'" in left + notes.get("actions-unassigned", "")) == (name not in rotated)
        if name in rotated:
            assert_on_path(path(item, action), about(POINT, TILTED) @ before[name])
        else:
            assert all_keys()[action.name] == keys[action.name]


def test_an_object_with_only_an_unassigned_clip(rng):
    obj = walk(add("Cube", mesh()), rng)
    action = unassign(obj)
    obj.animation_data_clear()
    with playing(obj, action):
        before = seen([obj], TIMES)
    report = rotate(affect="ORIGIN", scope="ANIMATION", actions="ALL")
    assert (report.skipped, report.warnings, obj.animation_data) == ([], [], None)
    with playing(obj, action):
        np.testing.assert_allclose(seen([obj], TIMES), before, atol=2e-3)


def test_a_clip_that_also_fits_another_rig_keeps_working_for_it(rng):
    other, bone = arm("Other"), arm().pose.bones["upper"]
    action = unassign(walk(bone, rng).id_data)
    before, keys = path(bone, action), all_keys()[action.name]
    first, second = (rotate(items=[bone], scope="ANIMATION", actions="ALL") for _ in range(2))
    assert ("Rig/upper", "action-copied") in codes(first.notes)
    assert codes(second.notes + first.warnings + second.warnings) == [("Rig/upper", "actions-changed")]
    [copy] = set(bpy.data.actions) - {action}
    assert copy.use_fake_user
    assert all_keys()[action.name] == keys
    assert_on_path(path(bone, copy), about(POINT) @ about(POINT) @ before)
    report = rotate(items=[other.pose.bones["upper"]], scope="ANIMATION", actions="ALL")
    assert reasons(report.notes) == {"Other/upper": f"its keys were rotated in '{action.name}'"}


@pytest.mark.parametrize("affect", ["OBJECT", "ORIGIN"])
def test_verification_plays_the_unassigned_clips(affect, rng, monkeypatch):
    loose = three_clips(add("Cube", mesh()), rng)["loose"]
    write, keys = KeyPlan.write, all_keys()

    def forgetful(plan, rollback):
        write(replace(plan, edits=[edit for edit in plan.edits if edit.slot.users]), rollback)

    monkeypatch.setattr(KeyPlan, "write", forgetful)
    report = rotate(scope="ANIMATION", actions="ALL", affect=affect)
    assert f"of '{loose.name}'" in reasons(report.skipped)["Cube"]
    assert all_keys() == keys


def test_the_active_action_alone_cannot_rotate_what_strips_play(rng):
    push_down(walk(add("Cube"), rng), 1)
    assert "NLA strips" in reasons(rotate(scope="ANIMATION", actions="ACTIVE").skipped)["Cube"]


@pytest.mark.parametrize("settings", [{"actions": "ALL"}, {"actions": "some", "scope": "ANIMATION"}])
def test_a_choice_that_means_nothing_is_refused(settings):
    add("Cube")
    with pytest.raises(ExactRotateError, match="actions"):
        rotate(**settings)


def test_the_panel_and_the_command_line(rng, addon, scene, tmp_path):
    obj = add("Cube")
    name, file = three_clips(obj, rng)["loose"].name, str(tmp_path / "clips.blend")
    before = path(obj, bpy.data.actions[name])
    panel = scene.exact_rotate
    panel.text, panel.pivot, panel.scope, panel.actions = "x 30", "WORLD", "ANIMATION", "ALL"
    bpy.ops.exact_rotate.apply()
    bpy.ops.wm.save_as_mainfile(filepath=file)
    assert not main(
        ["apply", file, "--rotate", "x 60", "--pivot", "world", "--actions", "all", "--output", file]
    )
    assert_on_path(
        path(bpy.data.objects["Cube"], bpy.data.actions[name]), about(np.zeros(3), "x 90") @ before
    )
