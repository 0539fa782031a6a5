"""The oracle notices an operation that is made silently wrong."""

import dataclasses
import functools

import bpy
import numpy as np
import pytest

from exact_rotate import api
from random_scenes import operations, trials
from random_scenes.animation import curves_of
from random_scenes.recording import record

pytestmark = pytest.mark.usefixtures("empty_scene", "addon")


@functools.cache
def first_right_seed(fits, mirrored=False, place=0):
    """The first seed whose operation at that place fits, and is right when it runs alone."""
    for seed in range(2000):
        items, chosen = trials.generate(seed, mirrored)
        if fits(items, chosen[place]) and trials.run_trial(items, chosen[place]).verdict == trials.RIGHT:
            return seed
    raise AssertionError("no seed has such an operation")


def first_right(fits, mirrored=False, place=0):
    items, chosen = trials.generate(first_right_seed(fits, mirrored, place), mirrored)
    return items, chosen[place]


def right_operation(operator, **arguments):
    return first_right(in_plain_scene(operator, **arguments))


@functools.cache
def in_plain_scene(operator, **arguments):
    """The scene has no keys and no constraints, and only a part of it is selected."""

    def fits(items, operation):
        plain = not bpy.data.actions and not any(item.influenced or item.parent for item in items.values())
        same = operation.operator == operator and arguments.items() <= operation.arguments.items()
        partly_selected = len(operation.selected) < len(items) and items[operation.selected[0]].kind == "MESH"
        return plain and same and partly_selected

    return fits


def silent_faults(monkeypatch, items, operation, run):
    monkeypatch.setattr(operations, "run", run)
    return {fault.kind for fault in trials.run_trial(items, operation).silent}


@pytest.mark.parametrize(
    ("operator", "arguments", "kind"),
    [
        ("apply", {"affect": "OBJECT"}, "transform"),
        ("apply", {"affect": "ORIGIN"}, "transform"),
        ("apply", {"affect": "DATA"}, "geometry"),
        ("set_orientation", {}, "transform"),
        ("animate", {}, "transform"),
    ],
)
def test_the_oracle_catches_half_a_degree(monkeypatch, operator, arguments, kind):
    items, operation = right_operation(operator, **arguments)
    (axis, degrees), *rest = operation.steps
    wrong, run = dataclasses.replace(operation, steps=[(axis, degrees + 0.5), *rest]), operations.run
    assert kind in silent_faults(monkeypatch, items, operation, lambda _: run(wrong))


def move_a_bystander(items, operation):
    name = next(name for name in items if name not in operation.selected)
    items[name].get().location.x += 0.01


def move_a_vertex(items, operation):
    mesh = items[operation.selected[0]].get().data
    mesh.vertices[0].co.x += 0.1
    mesh.update()


def key_before_the_range(items, operation):
    obj = items[operation.selected[0]].get()
    for frame, offset in ((operation["frame_start"] - 1, 1), (operation["frame_start"], 0)):
        obj.delta_location.x += offset
        obj.keyframe_insert("delta_location", frame=frame)
        obj.delta_location.x -= offset


@pytest.mark.parametrize(
    ("operator", "arguments", "side_effect", "kind"),
    [
        ("apply", {"affect": "OBJECT"}, move_a_bystander, "bystander-moved"),
        ("apply", {"affect": "ORIGIN"}, move_a_vertex, "geometry-moved"),
        ("animate", {}, key_before_the_range, "before-range"),
    ],
)
def test_the_oracle_catches_a_side_effect(monkeypatch, operator, arguments, side_effect, kind):
    items, operation = right_operation(operator, **arguments)
    run = operations.run
    found = silent_faults(
        monkeypatch, items, operation, lambda _: run(operation) or side_effect(items, operation)
    )
    assert kind in found


def test_a_refusal_that_changes_something_is_silently_wrong(monkeypatch):
    items, operation = right_operation("apply", affect="OBJECT")
    run = operations.run
    assert "refusal-moved" in silent_faults(
        monkeypatch, items, operation, lambda _: run(operation) or "Refused"
    )


def converts_moving_euler_keys(items, operation):
    obj = items[operation.active].get()
    if operation["mode"] != "QUATERNION" or operation.selected != [obj.name] or len(obj.rotation_mode) != 3:
        return False
    angles = record(items, operation.times).rotation(obj.name)
    return not items[obj.name].driven and np.ptp(angles, axis=0).max() > 0.1


def convert_nothing(obj, run):
    api.convert_rotation_mode(obj, obj.rotation_mode)


def convert_the_pose_alone(obj, run):
    convert_nothing(obj, run)
    obj.rotation_mode = "QUATERNION"


def convert_and_shift_a_curve(obj, run):
    run()
    for index in range(4):
        for key in curves_of(obj).find("rotation_quaternion", index=index).keyframe_points:
            key.co_ui.y += 0.002 * index


def convert_the_others_too(obj, run):
    run()
    for other in bpy.data.objects:
        if other != obj:
            other.rotation_mode = "ZYX" if other.rotation_mode == "XYZ" else "XYZ"


@pytest.mark.parametrize(
    ("convert", "kind"),
    [
        (convert_nothing, "not-converted"),
        (convert_the_pose_alone, "conversion"),
        (convert_and_shift_a_curve, "conversion"),
        (convert_the_others_too, "mode-changed"),
    ],
)
def test_the_oracle_catches_a_wrong_conversion(monkeypatch, convert, kind):
    items, operation = first_right(converts_moving_euler_keys, place=-1)
    obj, run = items[operation.active].get(), functools.partial(operations.run, operation)
    assert kind in silent_faults(monkeypatch, items, operation, lambda _: convert(obj, run))


@functools.cache
def mirrors_one_bone(scope, option):
    def fits(items, operation):
        same = operation["scope"] == scope and operation.x_mirror == option and operation["mirror"]
        if not (same and len(operation.selected) == 1 and items[operation.active].opposite):
            return False
        opposite = items[items[operation.active].opposite].get()
        return not (opposite.bone.use_connect or any(opposite.lock_location))

    return fits


POSE_MIRRORS = pytest.mark.parametrize(
    ("scope", "option"), [("POSE", "PLAIN"), ("POSE", "RELATIVE"), ("ANIMATION", "PLAIN")]
)


def with_arguments(operation, **arguments):
    return dataclasses.replace(operation, arguments=operation.arguments | arguments)


@POSE_MIRRORS
def test_the_oracle_catches_a_missing_mirror(monkeypatch, scope, option):
    items, operation = first_right(mirrors_one_bone(scope, option), mirrored=True)
    wrong, run = with_arguments(operation, mirror=False), operations.run
    assert silent_faults(monkeypatch, items, operation, lambda _: run(wrong)) == {"mirror"}


@POSE_MIRRORS
@pytest.mark.parametrize("error", [{"steps": "z 0.5"}, {"steps": "", "move": (0.05, 0, 0)}])
def test_the_oracle_catches_a_mirror_that_is_slightly_off(monkeypatch, scope, option, error):
    items, operation = first_right(mirrors_one_bone(scope, option), mirrored=True)
    opposite, run = items[items[operation.active].opposite].get(), operations.run

    def run_and_disturb(_):
        run(operation)
        api.apply(opposite, scope=scope, **error)

    assert silent_faults(monkeypatch, items, operation, run_and_disturb) == {"mirror"}


def test_the_oracle_catches_a_mirror_that_was_not_asked_for(monkeypatch):
    items, operation = first_right(mirrors_one_bone("POSE", "PLAIN"), mirrored=True)
    one_sided, run = with_arguments(operation, mirror=False), operations.run
    assert "bystander-moved" in silent_faults(monkeypatch, items, one_sided, lambda _: run(operation))


@functools.cache
def edits(kind):
    return lambda items, operation: operation.edited and items[operation.active].kind == kind


@pytest.mark.parametrize("kind", ["MESH", "ARMATURE"])
@pytest.mark.parametrize(
    ("arguments", "fault"), [({"mirror": False}, "mirror"), ({"pivot": "WORLD"}, "edited")]
)
def test_the_oracle_catches_a_wrong_edit(monkeypatch, kind, arguments, fault):
    items, operation = first_right(edits(kind), mirrored=True, place=-1)
    wrong, run = with_arguments(operation, **arguments), operations.run
    assert silent_faults(monkeypatch, items, operation, lambda _: run(wrong)) == {fault}
