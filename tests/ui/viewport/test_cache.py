"""The preview's geometry, and when it reads the scene. The window's test draws it."""

import bpy
import numpy as np
import pytest

from exact_rotate.pick import ghost
from exact_rotate.ui.viewport import cache, dials


def shown():
    bpy.context.view_layer.update()
    cache.current(bpy.context)
    cache.of(bpy.context).cost = 0
    cache.refresh()
    return cache.current(bpy.context)


@pytest.mark.parametrize(("axes", "second"), [("FIXED", (0, 1, 0)), ("MOVING", (0, 0, 1))])
def test_fixed_and_moving_axes_can_be_seen_to_differ(panel, options, cube, axes, second):
    panel.text, panel.axes, cube.location, options.progress = "x 90, y 60", axes, (1, 2, 3), 75
    [dial] = shown().dials
    assert dial.pivot.tolist() == [1, 2, 3]
    assert [(label.step, label.degrees) for label in dial.labels] == [(0, 90), (1, 30)]
    tip = next(stroke for stroke in dial.strokes if stroke.colour == "y").points[0, 1]
    np.testing.assert_allclose(tip / np.linalg.norm(tip), second, atol=1e-15)


def test_the_scene_is_read_again_only_when_it_changes(panel, options, cube):
    panel.text = "z 10"
    shown()
    cached = cache.of(bpy.context)
    ghost = cached.ghost
    panel.text, options.progress, options.operation = "z 90", 50, "INVERSE"
    assert shown().dials[0].labels[0].degrees == -45
    assert cached.ghost is ghost
    cube.location.x = 4
    assert shown().dials[0].pivot.tolist() == [4, 0, 0]
    panel.pivot = "CURSOR"
    shown()
    bpy.context.scene.cursor.location = (0, 7, 0)
    assert shown().dials[0].pivot.tolist() == [0, 7, 0]
    cube.select_set(False)
    assert shown() is None
    assert "nothing is selected" in cached.fault


def test_no_ghost_shows_before_a_setting_or_after_apply(panel, options, cube):
    assert shown() is None
    panel.angle = 1
    assert shown() is not None
    bpy.ops.exact_rotate.apply()
    cube.location.x = 3
    assert shown() is None
    assert cache.watched(bpy.context).ghost is not None, "the dial needs it"
    for change in (2, 1):
        panel.angle = change
        assert shown() is not None


@pytest.mark.parametrize("pivot", ["WORLD", "INDIVIDUAL_ORIGINS"])
def test_the_copies_are_previewed_where_they_will_be(panel, options, cube, pivot):
    child = bpy.data.objects.new("Child", cube.data)
    bpy.context.collection.objects.link(child)
    child.parent, child.location, cube.location = cube, (0, 3, 0), (4, 0, 1)
    child.select_set(True)
    panel.text, panel.pivot, panel.count = "(1,2,3) 10", pivot, 5
    ends = shown().ghost_lines.reshape(-1, 3)
    bpy.ops.exact_rotate.radial_copies(count=5, fill=True)
    assert shown() is None
    copies = [obj for obj in bpy.data.objects if obj.type == "MESH" and obj not in (cube, child)]
    corners = np.array([obj.matrix_world @ vertex.co for obj in copies for vertex in obj.data.vertices])
    distances = np.linalg.norm(ends[:, None] - corners, axis=2)
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-5


def test_a_slow_reading_waits_for_the_scene_to_rest(panel, options, cube):
    panel.text = "z 10"
    shown()
    cached = cache.of(bpy.context)
    cached.cost, ghost = 1.0, cached.ghost
    cache.invalidate()
    cached.changed_at += 60
    assert cache.refresh() is not None
    assert cached.ghost is ghost
    cached.changed_at -= 120
    assert cache.refresh() is None
    assert cached.ghost is not ghost


def test_a_large_selection_gives_a_bounded_drawing(panel, options, cube):
    for index in range(1000):
        copy = cube.copy()
        copy.location.x = index
        bpy.context.collection.objects.link(copy)
    panel.text, panel.pivot = "z 10, " * 50, "INDIVIDUAL_ORIGINS"
    drawn = shown()
    assert not cache.of(bpy.context).ghost.complete
    assert 0 < len(drawn.ghost_lines) <= cache.MOST_LINES
    assert [len(dial.labels) for dial in drawn.dials] == [dials.MOST_ARCS] * dials.MOST_DIALS


def test_a_bug_is_not_shown_as_a_refusal(panel, options, monkeypatch):
    panel.text = "z 10"
    monkeypatch.setattr(ghost, "Ghost", lambda *_: np.zeros(2) + np.zeros(3))
    with pytest.raises(ValueError, match="operands"):
        shown()
    assert not cache.of(bpy.context).fault


def test_the_arc_starts_at_the_selection_and_sweeps_as_it_will(panel, options, cube):
    panel.text, panel.pivot, cube.location = "x 90, z 90", "WORLD", (-4, 3, 0)
    [dial] = shown().dials
    np.testing.assert_allclose([dial.trail[0, 0], dial.trail[-1, 1]], [(-4, 0, 3), (0, -4, 3)], atol=1e-6)
    arc = next(stroke for stroke in dial.strokes if stroke.colour == "z" and stroke.width == 2.5).points
    np.testing.assert_allclose(arc[0, 0] / np.linalg.norm(arc[0, 0]), (-1, 0, 0), atol=1e-6)
