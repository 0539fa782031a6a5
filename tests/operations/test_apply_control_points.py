"""Apply in the Edit Modes that go through Blender's Rotate. The points are read after leaving Edit Mode."""

import math

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Vector

from exact_rotate import ExactRotateError, api
from exact_rotate.core.steps import NO_ROTATION
from exact_rotate.notation.steps import parse_steps
from exact_rotate.operations import blender_rotate
from exact_rotate.pick.ghost import Ghost
from exact_rotate.scene.settings import Request
from exact_rotate.scene.targets import selection

ops = bpy.ops
STEPS = "x 30, (1,2,3) 410"
ROTATION = Matrix.Rotation(math.radians(50), 4, Vector((1, 2, 3))) @ Matrix.Rotation(math.radians(30), 4, "X")
OLD_PENCIL = bpy.app.version < (4, 3)


def hair(add=ops.curve.primitive_nurbs_path_add):
    add()
    ops.object.convert(target="CURVES")


def pencil():
    (ops.object.gpencil_add if OLD_PENCIL else ops.object.grease_pencil_add)(type="STROKE")
    layer = bpy.context.object.data.layers[-1]
    setattr(layer, "location" if OLD_PENCIL else "translation", (1, 2, 3))
    layer.rotation = (0.2, 0.4, 0)


def metaballs():
    ops.object.metaball_add(type="CAPSULE")
    bpy.context.object.data.elements.new().co = (1, 2, 0)


KINDS = {
    "bezier": (ops.curve.primitive_bezier_curve_add, "curve"),
    "nurbs": (ops.curve.primitive_nurbs_path_add, "curve"),
    "surface": (ops.surface.primitive_nurbs_surface_sphere_add, "curve"),
    "lattice": (lambda: ops.object.add(type="LATTICE"), "lattice"),
    "metaball": (metaballs, "mball"),
    "hair": (hair, "curves"),
    "bezier hair": (lambda: hair(ops.curve.primitive_bezier_circle_add), "curves"),
    "pencil": (pencil, "gpencil" if OLD_PENCIL else "grease_pencil"),
}


def edit():
    ops.object.mode_set(mode="EDIT_GPENCIL" if bpy.context.object.type == "GPENCIL" else "EDIT")


def edited(kind, action="SELECT"):
    add, module = KINDS[kind]
    add()
    obj = bpy.context.object
    obj.location, obj.rotation_euler, obj.scale = (3, 1, -2), (0.3, 0.5, 0.7), (2, 1, 0.5)
    edit()
    with bpy.context.temp_override(area=next(it for it in bpy.context.screen.areas if it.type == "VIEW_3D")):
        getattr(ops, module).select_all(action=action)
    return obj


def points(obj):
    """In the world, with handles."""
    ops.object.mode_set(mode="OBJECT")
    data, matrix = obj.data, obj.matrix_world
    if obj.type in ("CURVE", "SURFACE"):
        [spline] = data.splines
        found = [it.co.xyz for it in spline.points]
        found += [place for it in spline.bezier_points for place in (it.co, it.handle_left, it.handle_right)]
    elif obj.type == "GPENCIL":
        matrix = matrix @ data.layers[-1].matrix_layer
        found = [it.co for it in data.layers[-1].frames[0].strokes[0].points]
    elif obj.type == "GREASEPENCIL":
        matrix = matrix @ data.layers[-1].matrix_local
        found = [it.position for it in data.layers[-1].frames[0].drawing.strokes[0].points]
    else:
        name = {"LATTICE": "co_deform", "CURVES": "position"}.get(obj.type, "co")
        items = getattr(data, {"META": "elements", "MESH": "vertices"}.get(obj.type, "points"))
        found = [getattr(it, name) for it in items]
    found = [matrix @ Vector(point) for point in found]
    edit()
    return found


@pytest.mark.parametrize("kind", KINDS)
def test_the_points_rotate_as_the_ghost_shows(empty_scene, kind):
    obj, pivot = edited(kind), Vector((1, -2, 0.5))
    expected = [ROTATION @ (point - pivot) + pivot for point in points(obj)]
    ghost = Ghost(
        selection.snapshot(selection.from_context(bpy.context)),
        Request(NO_ROTATION, "WORLD", "POINT", pivot),
        9000,
    )
    ghost.follow(parse_steps(STEPS))
    shown = ghost.lines_at(2)
    assert api.apply(None, STEPS, pivot="POINT", point=pivot).turned == [obj.name]
    np.testing.assert_allclose(points(obj), expected, atol=1e-5)
    places = np.concatenate([shown.reshape(-1, 3), shown.mean(axis=1)])
    assert np.linalg.norm(places[:, None] - np.array(expected), axis=2).min(axis=0).max() < 1e-5


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_selected(empty_scene, kind):
    edited(kind, "DESELECT")
    with pytest.raises(ExactRotateError, match="nothing is selected: select the points"):
        api.apply(None, "z 5")


@pytest.mark.parametrize("kind", KINDS)
def test_a_wrong_result_is_taken_back(empty_scene, kind, monkeypatch):
    obj = edited(kind)
    before = points(obj)
    monkeypatch.setattr(blender_rotate, "_as_blender_reads", lambda pivot, _: pivot + 1)
    with pytest.raises(ExactRotateError, match="units off"):
        api.apply(None, STEPS)
    assert points(obj) == before
    assert kind != "metaball" or obj.data.elements[0].rotation.angle == 0


@pytest.mark.parametrize("pivot", ["MEDIAN_POINT", "ACTIVE_ELEMENT"])
def test_the_unselected_points_stay(empty_scene, pivot):
    obj = edited("nurbs", "DESELECT")
    ops.curve.de_select_last()
    ops.curve.select_more()
    before, empty_scene.cursor.location = points(obj), (7, 8, 9)
    centre = (before[3] + before[4]) / 2  # Without an active point, Blender takes the median too.
    api.apply(None, STEPS, pivot=pivot)
    expected = before[:3] + [ROTATION @ (point - centre) + centre for point in before[3:]]
    np.testing.assert_allclose(points(obj), expected, atol=1e-5)
    assert empty_scene.cursor.location[:] == (7, 8, 9)


def test_the_active_metaball_is_the_pivot(empty_scene):
    obj = edited("metaball")
    ops.object.metaball_add(location=(5, 5, 5))
    ops.mball.select_all(action="SELECT")
    api.apply(None, STEPS, pivot="ACTIVE_ELEMENT")
    np.testing.assert_allclose(points(obj)[-1], (5, 5, 5), atol=1e-5)


def test_handles_rotate_about_their_own_points(empty_scene):
    obj = edited("bezier")
    before = points(obj)
    if bpy.app.version < (4, 5):
        with pytest.raises(ExactRotateError, match="a window"):
            api.apply(None, STEPS, pivot="INDIVIDUAL_ORIGINS")
        return
    api.apply(None, STEPS, pivot="INDIVIDUAL_ORIGINS")
    knots = [before[place // 3 * 3] for place in range(6)]
    expected = [ROTATION @ (point - knot) + knot for point, knot in zip(before, knots, strict=True)]
    np.testing.assert_allclose(points(obj), expected, atol=1e-5)
    assert empty_scene.tool_settings.transform_pivot_point == "MEDIAN_POINT"


@pytest.mark.skipif(bpy.app.version < (4, 5), reason="it needs a window there")
@pytest.mark.parametrize("kind", ["lattice", "surface", "hair", "bezier hair", "pencil", "metaball"])
def test_individual_origins(empty_scene, kind):
    obj = edited(kind)
    before = points(obj)
    centres = (
        before if kind in ("metaball", "bezier hair") else [sum(before, Vector()) / len(before)] * len(before)
    )
    api.apply(None, STEPS, pivot="INDIVIDUAL_ORIGINS")
    expected = [ROTATION @ (point - centre) + centre for point, centre in zip(before, centres, strict=True)]
    np.testing.assert_allclose(points(obj), expected, atol=1e-5)


def test_a_flat_curve_rotates_only_in_its_plane(empty_scene):
    obj = edited("bezier")
    obj.data.dimensions, obj.scale = "2D", (1, 1, 1)
    before = points(obj)
    with pytest.raises(ExactRotateError, match="2D curve"):
        api.apply(None, "x 30", space="LOCAL")
    assert points(obj) == before
    assert api.apply(None, "z 30", space="LOCAL").turned


def column(scene):
    """Vertices at the heights 0 to 4, of which the lowest is selected."""
    mesh = bpy.data.meshes.new("Column")
    mesh.from_pydata([(1, 0, z) for z in range(5)], [], [])
    mesh.vertices.foreach_set("select", [True] + [False] * 4)
    obj = bpy.data.objects.new("Column", mesh)
    scene.collection.objects.link(obj)
    bpy.context.view_layer.objects.active = obj
    edit()
    tools = scene.tool_settings
    tools.use_proportional_edit, tools.proportional_edit_falloff = True, "LINEAR"
    tools.proportional_distance = 4
    return obj


def test_proportional_editing_spreads_whole_turns_out(addon, empty_scene):
    obj, panel = column(empty_scene), empty_scene.exact_rotate
    panel.text, panel.pivot = "z 360", "WORLD"
    ops.exact_rotate.apply()
    expected = [(1, 0, 0), (0, -1, 1), (-1, 0, 2), (0, 1, 3), (1, 0, 4)]
    np.testing.assert_allclose(points(obj), expected, atol=2e-6)


def test_a_script_has_to_ask_for_proportional_editing(addon, empty_scene):
    obj = column(empty_scene)
    ops.exact_rotate.apply(steps="z 90", pivot="WORLD")
    assert [point[:] for point in points(obj)[:2]] == [(0, 1, 0), (1, 0, 1)]
    ops.object.mode_set(mode="OBJECT")
    with pytest.raises(ExactRotateError, match="not on objects"):
        api.apply(obj, "z 90", proportional_size=1)


def test_mirror_clipping_is_reported(empty_scene):
    column(empty_scene).modifiers.new("Mirror", "MIRROR").use_clip = True
    [warning] = api.apply(None, "z 170", pivot="WORLD", proportional_size=4).warnings
    assert warning.code == "off-target"
