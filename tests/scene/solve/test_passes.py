"""Whatever a selected ancestor carries along turns once."""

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
    assert_rotates,
    channels,
    codes,
    constrain,
    mesh,
    open_sample,
    reasons,
    rotate,
    rotation,
    sample_files,
    scramble,
    to_matrix,
    world,
)

from exact_rotate import api
from exact_rotate.scene.solve import solver
from exact_rotate.scene.targets import selection


def random_hierarchy(rng, count=14, stretched=True):
    """Objects that hang on each other in every way that Blender has, and about half of them."""
    objects = [arm("Rig")]
    for index in range(count):
        obj, parent = add(f"O{index}", mesh()), objects[rng.integers(len(objects))]
        links = [
            "NONE",
            "OBJECT",
            "OBJECT",
            "CHILD_OF",
            *(["BONE"] * 3 if parent.pose else ["VERTEX", "VERTEX_3"]),
        ]
        link = rng.choice(links)
        if link == "CHILD_OF":
            constrain(obj, "CHILD_OF", target=parent, subtarget="lower" if parent.pose else "")
        elif link != "NONE":
            obj.parent, obj.parent_type, obj.parent_vertices = parent, link, (0, 1, 3)
            obj.parent_bone = "hand" if link == "BONE" else ""
            obj.matrix_parent_inverse = to_matrix(about(rng.normal(size=3)))
        objects.append(obj)
    for obj in objects:
        scramble(obj, rng)
        sizes = rng.uniform(0.7, 1.4, 3 if stretched and rng.random() < 0.3 else 1)
        obj.scale = sizes * rng.choice([1, 1, -1], 3)
    for bone in objects[0].pose.bones:
        scramble(bone, rng)
    return objects, [obj for obj in objects if rng.random() < 0.55] or objects


@pytest.mark.parametrize("seed", range(40))
def test_random_hierarchies(seed):
    objects, chosen = random_hierarchy(np.random.default_rng(seed))
    others = [obj for obj in objects if obj not in chosen]
    before, scales = [channels(obj) for obj in others], [tuple(obj.scale) for obj in chosen]
    report = assert_rotates(chosen, "(1, 2, 3) 0.01" if seed % 4 == 0 else TILTED)
    assert all("non-uniform scale" in reason for _, _, reason in report.warnings)
    assert [channels(obj) for obj in others] == before
    assert [tuple(obj.scale) for obj in chosen] == scales


@pytest.mark.parametrize("seed", range(10))
def test_individual_origins_is_each_turn_alone_from_the_bottom_up(seed):
    results = []
    for together in (True, False):
        bpy.ops.wm.read_homefile(use_empty=True)
        objects, chosen = random_hierarchy(np.random.default_rng(seed))
        for group in [chosen] if together else [[obj] for obj in reversed(chosen)]:
            expected = about(world(group[0])[:3, 3]) @ world(group[0])
            assert not rotate(items=group, pivot="INDIVIDUAL_ORIGINS").skipped
            if not together:
                assert_close(world(group[0]), expected)
        results.append([world(obj) for obj in objects])
    assert_close(*results)


@pytest.mark.parametrize("link", ["parent", "child of"])
@pytest.mark.parametrize("steps", [TILTED, "z 360"])
@pytest.mark.parametrize("space", ["WORLD", "LOCAL"])
def test_a_carried_child_keeps_its_channels(link, steps, space, rng):
    top = add("Top")
    middle = add("Middle", selected=False, parent=top)
    child = add("Child", parent=middle if link == "parent" else None, lock_rotation=(True,) * 3)
    if link == "child of":
        constrain(child, "CHILD_OF", target=middle)
    for obj in (top, middle, child):
        scramble(obj, rng)
    before = channels(child)
    assert rotate(steps, space=space).turned == ["Top", "Child"]
    assert channels(child) == before


def test_a_non_uniformly_scaled_parent_is_met_through_the_parent_inverse():
    parent = add("Parent", selected=False, scale=(1, 2, 3))
    child = add("Child", parent=parent, location=(1, 1, 1))
    assert "parent inverse" in reasons(assert_rotates([child], "z 40").warnings)["Child"]
    assert np.degrees(child.rotation_euler) == pytest.approx((0, 0, 40))


def test_a_turn_about_the_axis_of_the_stretch_needs_no_shear():
    child = add("Child", parent=add("Parent", selected=False, scale=(2, 2, 5)))
    assert not assert_rotates([child], "z 40").warnings
    assert np.array_equal(child.matrix_parent_inverse, np.eye(4))


@pytest.mark.parametrize("link", ["OBJECT", "VERTEX", "VERTEX_3", "CHILD_OF"])
def test_zero_scale_under_any_parent(link, rng):
    parent, child = add("Parent", mesh(), selected=False), add("Child", scale=(0, 0, 2))
    if link == "CHILD_OF":
        constrain(child, link, target=parent)
    else:
        child.parent, child.parent_type, child.parent_vertices = parent, link, (0, 1, 2)
    scramble(parent, rng)
    scramble(child, rng)
    assert_rotates([child])
    assert tuple(child.scale) == (0, 0, 2)


def test_a_parent_of_zero_scale_is_reported():
    child = add("Child", parent=add("Parent", selected=False, scale=(1, 0, 1)))
    assert "zero" in reasons(rotate(items=[child]).skipped)["Child"]


def test_a_child_on_a_path(rng):
    bpy.ops.curve.primitive_bezier_circle_add(rotation=(1, 2, 3))
    path = bpy.context.object
    path.data.use_path = path.data.use_path_follow = True
    path.data.eval_time = 30
    child = add("Child", parent=path)
    scramble(child, rng)
    assert_rotates([child])
    assert_rotates([child, path])


def test_a_child_with_a_parent_and_a_child_of_is_not_turned_twice(rng):
    first, second = add("First"), add("Second")
    child = add("Child", parent=first)
    constrain(child, "CHILD_OF", target=second)
    for obj in (first, second, child):
        scramble(obj, rng)
    assert_rotates([first, second, child])


def test_a_child_of_without_rotation(rng):
    parent, child = add("Parent"), add("Child")
    constrain(
        child, "CHILD_OF", target=parent, use_rotation_x=False, use_rotation_y=False, use_rotation_z=False
    )
    scramble(parent, rng)
    scramble(child, rng)
    assert_rotates([parent, child])


def test_a_chain_deeper_than_the_python_stack():
    chain = [add("0")]
    for index in range(1, 1200):
        chain.append(add(str(index), parent=chain[-1], location=(0.01, 0, 0)))
    before = [channels(obj) for obj in chain[1:]]
    assert len(rotate().turned) == len(chain)
    assert [channels(obj) for obj in chain[1:]] == before


def test_a_dependency_cycle_ends():
    first, second = add("First"), add("Second", location=(1, 0, 0))
    constrain(first, "COPY_SCALE", target=second)
    constrain(second, "COPY_SCALE", target=first)
    assert_rotates([first, second])


def test_a_failure_midway_leaves_the_scene_as_it_was(monkeypatch):
    objects, _ = random_hierarchy(np.random.default_rng(3), count=60)
    before, calls, write = [channels(obj) for obj in objects], [], solver.write

    def fail_in_the_second_pass(*arguments):
        shears = write(*arguments)
        calls.append([channels(obj) for obj in objects])
        if len(calls) == 2:
            raise KeyboardInterrupt
        return shears

    monkeypatch.setattr(solver, "write", fail_in_the_second_pass)
    with pytest.raises(KeyboardInterrupt):
        rotate(items=objects)
    assert calls[-1] != before
    assert [channels(obj) for obj in objects] == before


def test_every_sample(samples):
    for path in sample_files(samples):
        open_sample(path)
        objects = [obj for obj in bpy.context.scene.objects if obj.visible_get()]
        before = [world(obj) for obj in objects]
        assert not rotate(items=selection.by_name(bpy.context, everything=True)).skipped
        for obj, old in zip(objects, before, strict=True):
            assert_close(world(obj), about(POINT) @ old)
        for item in [*objects, *(bone for obj in objects if obj.pose for bone in obj.pose.bones)]:
            old = world(item)
            assert rotate(items=[item], pivot="MEDIAN_POINT").turned
            assert_close(world(item), about(old[:3, 3]) @ old)


@pytest.fixture
def evaluations():
    counted = []

    def count(*_):
        counted.append(None)

    bpy.app.handlers.depsgraph_update_post.append(count)
    yield counted
    bpy.app.handlers.depsgraph_update_post.remove(count)


@pytest.mark.parametrize("space", ["WORLD", "PARENT"])
@pytest.mark.parametrize("location", [None, (0.1, 0, 0)])
def test_set_orientation_evaluates_a_chain_once_and_not_for_each_link(space, location, rng, evaluations):
    chain = []
    for index in range(200):
        chain.append(add(str(index), parent=chain[-1] if chain else None, lock_rotation=(index == 50,) * 3))
        scramble(chain[-1], rng)
        chain[-1].location /= 10
    report = api.set_orientation(chain, TILTED, space=space, location=location)
    assert (codes(report.skipped), report.warnings) == ([("50", "locked")], [])
    assert len(evaluations) < 5
    for obj in chain[1:50] + chain[51:]:
        frame = world(obj.parent) if space == "PARENT" else np.eye(4)
        assert_close(world(obj)[:3, :3], frame[:3, :3] @ rotation(TILTED), 5e-5)


def test_overruled_children_are_taken_back_together(evaluations):
    parent = add("Parent", selected=False, scale=(1, 2, 3))
    children = [add(str(index), parent=parent) for index in range(100)]
    for child in children:
        constrain(child, "COPY_ROTATION", target=parent)
    before = [channels(child) for child in children]
    assert len(rotate().skipped) == 100
    assert len(evaluations) < 6
    assert [channels(child) for child in children] == before
