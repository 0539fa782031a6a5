"""No random scene is silently wrong, and the oracle would notice one that is."""

import dataclasses

import bpy
import pytest

from random_scenes import operations, trials

pytestmark = pytest.mark.usefixtures("empty_scene", "addon")


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_no_result_is_silently_wrong(first):
    results = {seed: trials.run_seed(seed) for seed in range(first, first + 50)}
    silent = [f"seed {seed}: {trial}" for seed in results for trial in results[seed] if trial.silent]
    assert not silent, "\n".join(silent)
    # Refusing everything would not be silently wrong either.
    verdicts = [trial.verdict for seed in results for trial in results[seed]]
    assert verdicts.count(trials.RIGHT) > len(verdicts) / 3


def right_operation(operator, **arguments):
    """The first seed with a keyless, unconstrained scene whose first operation is of this kind, and right."""
    for seed in range(2000):
        items, (operation, *_) = trials.generate(seed)
        plain = not bpy.data.actions and not any(item.influenced or item.parent for item in items.values())
        fits = operation.operator == operator and arguments.items() <= operation.arguments.items()
        partly_selected = len(operation.selected) < len(items) and items[operation.selected[0]].kind == "MESH"
        if plain and fits and partly_selected and trials.run_trial(items, operation).verdict == trials.RIGHT:
            items, (operation, *_) = trials.generate(seed)
            return items, operation
    raise AssertionError("no seed has such an operation")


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
