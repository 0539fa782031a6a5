import bpy
import numpy as np
import pytest
from stage import (
    POINT,
    TILTED,
    about,
    add,
    arm,
    assert_close,
    assert_on_path,
    mesh,
    played,
    rotate,
    scramble,
    walk,
    world,
)

from exact_rotate import ExactRotateError, api
from exact_rotate.cli import main

MOVE = (0.5, -3.0, 2.0)
MOVED = np.eye(4)
MOVED[:3, 3] = MOVE


def test_each_item_moves_once_after_the_rotation(rng):
    parent, child, stretched = add("Parent"), add("Child"), add("Stretched", scale=(1, 2, 3))
    items = [parent, child, add("Other", parent=stretched)]
    child.parent = parent
    for item in items:
        scramble(item, rng)
    before = [world(item) for item in items]
    assert not rotate(items=items, move=MOVE).skipped
    assert_close([world(item) for item in items], MOVED @ about(POINT) @ np.array(before))


def test_a_bone_moves_with_no_steps(rng):
    bone = arm(rotation_euler=(1, 2, 3)).pose.bones["lower"]
    scramble(bone, rng, "XYZ")
    before, angles = world(bone), bone.rotation_euler[:]
    api.apply(bone, "", move=MOVE)
    assert_close(world(bone), MOVED @ before)
    assert bone.rotation_euler[:] == angles


@pytest.mark.parametrize("space", ["WORLD", "LOCAL"])
@pytest.mark.parametrize("pivot", ["MEDIAN_POINT", "INDIVIDUAL_ORIGINS", "ACTIVE_ELEMENT", "POINT"])
def test_invert_undoes_both(rng, space, pivot):
    items = [add("A")] if space == "LOCAL" else [add("A"), add("B")]
    for item in items:
        scramble(item, rng)
    before = [world(item) for item in items]
    for invert in (False, True):
        rotate(move=MOVE, space=space, pivot=pivot, invert=invert)
    assert_close([world(item) for item in items], np.array(before))


@pytest.mark.parametrize("space", ["WORLD", "LOCAL"])
@pytest.mark.parametrize("pivot", ["POINT", "INDIVIDUAL_ORIGINS"])
def test_the_whole_animation(rng, space, pivot):
    item, times = walk(add("Item"), rng), [1, 7.5, 14, 33, 40]
    before = played([item], times)[:, 0]
    report = rotate(move=MOVE, scope="ANIMATION", space=space, pivot=pivot)
    assert not report.skipped + report.warnings
    expected = [
        MOVED
        @ about(POINT if pivot == "POINT" else old[:3, 3], frame=old if space == "LOCAL" else None)
        @ old
        for old in before
    ]
    assert_on_path(played([item], times)[:, 0], np.array(expected))


def test_what_cannot_move_is_refused():
    parent = add("Parent")
    child = add("Child", mesh(), parent=parent)
    with pytest.raises(ExactRotateError, match="would move twice"):
        api.apply([parent, child], TILTED, move=MOVE, pivot="INDIVIDUAL_ORIGINS")
    with pytest.raises(ExactRotateError, match="data or origin alone"):
        api.apply(child, TILTED, move=MOVE, affect="DATA")
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    with pytest.raises(ExactRotateError, match="not on vertices"):
        api.apply(None, TILTED, move=MOVE)


@pytest.mark.parametrize(
    ("options", "location"),
    [([], (1, 2, 3)), (["--rotate", "z 90", "--pivot", "world", "--invert"], (-2, 1, -3))],
)
def test_the_command(tmp_path, options, location):
    assert main(["apply", "--move", "1,2,3", *options, "--output", str(tmp_path / "out.blend")]) == 0
    assert bpy.data.objects["Cube"].location[:] == location
