"""The preview's geometry, and when it reads the scene. The window's test draws it."""

import math

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Vector

from exact_rotate.ui.panels import widgets
from exact_rotate.ui.viewport import cache, dials


@pytest.fixture
def options(panel):
    options = cache.options(bpy.context)
    options.show, options.progress, options.operation = True, 100, "APPLY"
    return options


def shown():
    bpy.context.view_layer.update()
    cache.current(bpy.context)
    cache.watch(bpy.context).cost = 0
    cache.refresh()
    return cache.current(bpy.context)


@pytest.mark.parametrize("degrees", [30, -200, 765, 1e6])
def test_an_arc_ends_where_the_turn_does(degrees):
    axis, start = np.array([0, 0.6, 0.8]), np.array([1.0, 0, 0])
    arc = dials.arc_points(axis, start, degrees, 1)
    end = Matrix.Rotation(math.radians(degrees % 360), 3, axis) @ Vector(start)
    np.testing.assert_allclose(arc[-1] / np.linalg.norm(arc[-1]), end, atol=1e-6)
    assert np.sign(np.cross(arc[0], arc[1]) @ axis) == np.sign(degrees)
    assert len(arc) < 400


@pytest.mark.parametrize(("axes", "second"), [("FIXED", (0, 1, 0)), ("MOVING", (0, 0, 1))])
def test_fixed_and_moving_axes_can_be_seen_to_differ(panel, options, cube, axes, second):
    panel.text, panel.axes, cube.location, options.progress = "x 90, y 60", axes, (1, 2, 3), 75
    [dial] = shown().dials
    assert dial.pivot.tolist() == [1, 2, 3]
    assert [(label.step, label.degrees) for label in dial.labels] == [(0, 90), (1, 30)]
    tip = next(stroke for stroke in dial.strokes if stroke.colour == "y").points[0, 1]
    np.testing.assert_allclose(tip / np.linalg.norm(tip), second, atol=1e-15)


def test_scrubbing_stops_at_whole_steps(panel, options):
    panel.text, options.progress, seen = "x 1, y 2, z 3", 50, []
    for by in (1, 1, 1, -1, -1, -1, -1):
        bpy.ops.exact_rotate.scrub(by=by)
        seen.append(cache.progress(bpy.context, panel.read()))
    assert seen == [2, 3, 3, 2, 1, 0, 0]


def test_the_scene_is_read_again_only_when_it_changes(panel, options, cube):
    panel.text = "z 10"
    shown()
    state = cache.watch(bpy.context)
    forecast = state.forecast
    panel.text, options.progress, options.operation = "z 90", 50, "INVERSE"
    assert shown().dials[0].labels[0].degrees == -45
    assert state.forecast is forecast
    cube.location.x = 4
    assert shown().dials[0].pivot.tolist() == [4, 0, 0]
    panel.pivot = "CURSOR"
    shown()
    bpy.context.scene.cursor.location = (0, 7, 0)
    assert shown().dials[0].pivot.tolist() == [0, 7, 0]
    cube.select_set(False)
    assert shown() is None
    assert "nothing is selected" in state.fault


def test_a_slow_reading_waits_for_the_scene_to_rest(panel, options, cube):
    panel.text = "z 10"
    shown()
    state = cache.watch(bpy.context)
    state.cost, forecast = 1.0, state.forecast
    cache.outdate()
    state.changed_at += 60
    assert cache.refresh() is not None
    assert state.forecast is forecast
    state.changed_at -= 120
    assert cache.refresh() is None
    assert state.forecast is not forecast


def test_a_large_selection_gives_a_bounded_figure(panel, options, cube):
    for index in range(1000):
        copy = cube.copy()
        copy.location.x = index
        bpy.context.collection.objects.link(copy)
    panel.text, panel.pivot = "z 10, " * 50, "INDIVIDUAL_ORIGINS"
    drawn = shown()
    assert not cache.watch(bpy.context).forecast.complete
    assert 0 < len(drawn.ghost) <= cache.MOST_LINES
    assert [len(dial.labels) for dial in drawn.dials] == [dials.MOST_ARCS] * dials.MOST_DIALS


def test_numbers_and_angles_as_the_panel_shows_them(panel):
    assert [widgets.number(value, 4) for value in (-1e-9, 0.5, 123456)] == ["0.0000", "0.5000", "1.2e+05"]
    assert widgets.angle(bpy.context, -90) == "-90°"
    bpy.context.scene.unit_settings.system_rotation = "RADIANS"
    assert widgets.angle(bpy.context, -90) == "-1.5708 rad"
