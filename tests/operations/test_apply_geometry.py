"""Edit mode, and turning the data or the origin alone."""

import bmesh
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
    constrain,
    mesh,
    reasons,
    rotate,
    scramble,
    seen,
    world,
)

from exact_rotate import ExactRotateError


def points(obj, source=None):
    """In the world."""
    local = np.array([point.co for point in source or obj.data.vertices])
    return moved(world(obj), local)


def moved(matrix, places):
    return places @ matrix[:3, :3].T + matrix[:3, 3]


def normals(obj):
    found = np.array([normal.vector for normal in obj.data.corner_normals]) @ np.linalg.inv(
        world(obj)[:3, :3]
    )
    return found / np.linalg.norm(found, axis=1, keepdims=True)


def dressed(rng, name="A", free_normals=False, **properties):
    """A mesh with a shape key and custom normals."""
    obj = add(name, mesh(), **properties)
    scramble(obj, rng)
    obj.shape_key_add(name="Basis")
    shape = obj.shape_key_add(name="Smile")
    shape.data[1].co, shape.value = (2, 1, 0), 0
    obj.data.shade_smooth()
    leaning = np.array([normal.vector for normal in obj.data.corner_normals]) + np.array([0.1, 0.2, 0.1])
    leaning /= np.linalg.norm(leaning, axis=1, keepdims=True)
    if free_normals:
        attribute = obj.data.attributes.new("custom_normal", "FLOAT_VECTOR", "CORNER")
        attribute.data.foreach_set("vector", leaning.ravel())
    else:
        obj.data.normals_split_custom_set(leaning.tolist())
    obj.data.update()
    return obj


def edit(*rows):
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT" if rows else "SELECT")
    for obj in bpy.context.objects_in_mode if rows else ():
        editing = bmesh.from_edit_mesh(obj.data)
        for vertex in editing.verts:
            vertex.select = vertex.index in rows
        editing.select_flush_mode()


def leave():
    bpy.ops.object.mode_set(mode="OBJECT")


def shapes(obj):
    return np.array([points(obj, block.data) for block in obj.data.shape_keys.key_blocks])


# Blender stores a custom normal of the older kind in 16 bits.
NORMAL_STEP = 1e-3


def test_selected_vertices_of_several_meshes_with_their_shape_keys(rng):
    objects = [dressed(rng, "A", scale=(1, 2, -3)), dressed(rng, "B")]
    expected = np.array([shapes(obj) for obj in objects])
    median = expected[:, 0, 1:3].mean(axis=(0, 1))
    expected[:, :, 1:3] = moved(about(median), expected[:, :, 1:3])
    edit(1, 2)
    assert sorted(rotate(pivot="MEDIAN_POINT").turned) == ["A", "B"]
    leave()
    assert_close([shapes(obj) for obj in objects], expected)
    assert_close([points(obj) for obj in objects], expected[:, 0])


def test_a_shape_key_that_is_being_edited_turns_alone(rng):
    obj = dressed(rng, active_shape_key_index=0)
    obj.active_shape_key_index, before = 1, shapes(obj)
    edit()
    rotate()
    leave()
    assert_close(shapes(obj), [before[0], moved(about(POINT), before[1])])


@pytest.mark.parametrize("free_normals", [False, True])
@pytest.mark.parametrize("scale", [(2, 2, 2), (1, 2, 3)])
@pytest.mark.parametrize("way", ["EDIT", "DATA", "ORIGIN"])
def test_geometry_shape_keys_and_normals_follow(way, scale, free_normals, rng):
    obj = dressed(rng, free_normals=free_normals, scale=scale)
    if not obj.data.has_custom_normals:  # Without them, smooth shading would not survive the stretch.
        obj.data.shade_flat()
    before, old_normals, old_world = shapes(obj), normals(obj), world(obj)
    if way == "EDIT":
        edit()
    report = rotate(affect="OBJECT" if way == "EDIT" else way)
    leave()
    data_turn, object_turn = (np.eye(4), about(POINT)) if way == "ORIGIN" else (about(POINT), np.eye(4))
    assert_close(world(obj), object_turn @ old_world)
    assert_close(shapes(obj), moved(data_turn, before))
    assert_close(points(obj), moved(data_turn, before[0]))
    if way == "EDIT" and scale == (1, 2, 3) and not free_normals:
        assert "normals" in reasons(report.warnings)["A"]
    elif obj.data.has_custom_normals:  # Free normals arrived in Blender 4.5.
        assert_close(normals(obj), old_normals @ data_turn[:3, :3].T, NORMAL_STEP)


def test_islands_turn_about_the_mean_of_their_edges_as_in_blender():
    data = bpy.data.meshes.new("Mesh")
    data.from_pydata(
        [(0, 0, 0), (1, 0, 0), (5, 0, 0), (9, 9, 9), (0, 4, 0), (2, 4, 0)], [(0, 1), (1, 2), (4, 5)], []
    )
    obj = add("A", data)
    edit()
    rotate("z 90", pivot="INDIVIDUAL_ORIGINS")
    leave()
    assert_close(
        points(obj), [(1.75, -1.75, 0), (1.75, -0.75, 0), (1.75, 3.25, 0), (9, 9, 9), (1, 3, 0), (1, 5, 0)]
    )


def test_vertices_about_the_active_edge_in_local_space(rng):
    obj = add("A", mesh())
    scramble(obj, rng)
    before = points(obj)
    edit()
    editing = bmesh.from_edit_mesh(obj.data)
    edge = next(iter(editing.edges))
    editing.select_history.add(edge)
    middle = before[[vertex.index for vertex in edge.verts]].mean(axis=0)
    rotate(pivot="ACTIVE_ELEMENT", space="LOCAL")
    leave()
    assert_close(points(obj), moved(about(middle, frame=world(obj)), before))


def bumpy_grid(rng, selected):
    """In Edit Mode, with one loose vertex, which is the last."""
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=20, y_subdivisions=20, enter_editmode=True)
    bpy.ops.mesh.select_all(action="DESELECT")
    edited = bmesh.from_edit_mesh(bpy.context.object.data)
    edited.verts.new()
    for vertex in edited.verts:
        vertex.co = np.array(vertex.co) + rng.uniform(-0.03, 0.03, 3)
    for vertex in np.array(edited.verts[:])[selected]:
        vertex.select = True
    edited.normal_update()
    return edited


@pytest.mark.parametrize("selected", [[0, 200, 201, -1], slice(100, 300), slice(None)])
@pytest.mark.parametrize("steps", ["z 90, x 180", TILTED])
def test_edited_vertices_are_rounded_once_and_get_blender_s_normals(selected, steps, rng):
    edited, pivot = bumpy_grid(rng, selected), (0.3, 0.7, -1.1)
    expected = np.array([vertex.co for vertex in edited.verts], dtype=float)
    turn = about(np.zeros(3), steps)[:3, :3].round(14)  # SciPy leaves a residue in quarter turns.
    expected[selected] = (expected[selected] - pivot) @ turn.T + pivot
    rotate(steps, point=pivot)
    assert np.array_equal([vertex.co for vertex in edited.verts], expected.astype(np.float32))
    ours = np.array([it.normal for it in (*edited.verts, *edited.faces)])
    edited.normal_update()
    assert_close(ours, np.array([it.normal for it in (*edited.verts, *edited.faces)]))


@pytest.mark.parametrize("strays", [[], [5, 9000]])
def test_a_small_selection_is_found_whole_in_a_large_mesh(strays):
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=99, y_subdivisions=99, enter_editmode=True)
    bpy.ops.mesh.select_all(action="DESELECT")
    edited = bmesh.from_edit_mesh(bpy.context.object.data)
    vertices = edited.verts[:]
    rows = sorted([*range(4010, 4100), *range(4110, 4200), *strays])
    for row in rows:
        vertices[row].select = True
    expected = np.array([vertex.co for vertex in vertices])
    expected[rows] = moved(about(POINT), expected[rows])
    rotate()
    assert_close([vertex.co for vertex in vertices], expected)


def test_a_stale_count_of_selected_vertices_moves_no_others(rng):
    edited = bumpy_grid(rng, slice(0, 222))
    for vertex in edited.verts[:220]:
        edited.verts.remove(vertex)
    before = np.array([vertex.co for vertex in edited.verts])
    assert bpy.context.object.data.total_vert_sel == len(before)
    rotate("z 90")
    assert np.flatnonzero(([vertex.co[:] for vertex in edited.verts] != before).any(axis=1)).tolist() == [
        0,
        1,
    ]


def test_what_edit_mode_refuses():
    add("A", mesh())
    edit(9)
    with pytest.raises(ExactRotateError, match="select the vertices"):
        rotate()
    edit()
    with pytest.raises(ExactRotateError, match="work on objects, not on vertices"):
        rotate(affect="DATA")


def rest_matrices(obj):
    return np.array([world(obj) @ np.array(bone.matrix_local) for bone in obj.data.bones])


@pytest.mark.parametrize("steps", [TILTED, "z -101.3099", "x 0.01"])
def test_edit_bones_keep_their_roll(steps, rng):
    rigs = [arm("A", connected=True, scale=(-2, 2, 2)), arm("B")]
    scramble(rigs[0], rng)
    rigs[0].data.use_mirror_x = True
    before = np.array([rest_matrices(obj) for obj in rigs])
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.armature.select_all(action="SELECT")
    assert len(rotate(steps).turned) == 6
    leave()
    assert_close([rest_matrices(obj) for obj in rigs], about(POINT, steps) @ before)


def select_edit_bones(obj, *names):
    bpy.ops.object.mode_set(mode="EDIT")
    for bone in obj.data.edit_bones:
        bone.select = bone.select_head = bone.select_tail = bone.name in names
    return obj.data.edit_bones


def test_one_edit_bone_takes_its_joints_along():
    obj = arm(connected=True)
    before = rest_matrices(obj)
    select_edit_bones(obj, "lower")
    assert rotate().turned == ["Rig/lower"]
    leave()
    upper, lower, hand = obj.data.bones
    assert_close(rest_matrices(obj)[1], about(POINT) @ before[1])
    assert_close([upper.tail_local, hand.head_local], [lower.head_local, lower.tail_local])
    assert_close([upper.head_local, hand.tail_local], [(0, 0, 1), (2.5, 0.1, 1)])


@pytest.mark.parametrize("connected", [False, True])
def test_edit_bones_about_their_heads(connected):
    obj = arm(connected=connected)
    before = rest_matrices(obj)
    select_edit_bones(obj, "lower", "hand")
    rotate(pivot="INDIVIDUAL_ORIGINS")
    leave()
    assert_close(rest_matrices(obj)[1], about(before[1, :3, 3]) @ before[1])
    assert_close(rest_matrices(obj)[2], about(before[1 if connected else 2, :3, 3]) @ before[2])


def test_a_locked_edit_bone():
    bones = select_edit_bones(arm(), "upper", "hand")
    bones["hand"].lock = True
    report = rotate()
    assert (report.turned, reasons(report.skipped)) == (
        ["Rig/upper"],
        {"Rig/hand": "it is locked; unlock it and try again"},
    )
    assert_close(bones["hand"].head, (2, 0, 1.3), 1e-7)


@pytest.mark.parametrize(
    ("angles", "space", "steps"),
    [((0, 0, 0), "WORLD", "x 90"), ((0, 0, 90), "WORLD", "y 90"), ((10, 20, 30), "LOCAL", "x 90")],
)
def test_quarter_turns_are_baked_bit_for_bit(angles, space, steps):
    obj = add("A", mesh(), location=(0.3, 0.7, 9), rotation_euler=np.radians(angles), scale=(0.3, 0.3, 0.3))
    obj.data.vertices[0].co = (0, 0, 1)
    expected, before = [(x, -z, y) for x, y, z in (vertex.co for vertex in obj.data.vertices)], channels(obj)
    rotate(steps, affect="DATA", pivot="MEDIAN_POINT", space=space)
    assert [tuple(vertex.co) for vertex in obj.data.vertices] == expected
    assert channels(obj) == before


@pytest.mark.parametrize("affect", ["DATA", "ORIGIN"])
@pytest.mark.parametrize("scale", [(1, 1, 1), (1, 2, -3)])
def test_children_stay_where_they_are(affect, scale, rng):
    parent, skeleton = add("Parent", mesh(), scale=scale), arm()
    children = [
        add(kind, parent=parent, parent_type=kind, parent_vertices=(0, 1, 2))
        for kind in ("OBJECT", "VERTEX", "VERTEX_3")
    ]
    children += [add("Bone", parent=skeleton, parent_type="BONE", parent_bone="hand"), add("ChildOf")]
    children += [add("Grandchild", parent=children[1]), add("Disabled", parent=parent)]
    constrain(children[4], "CHILD_OF", target=parent)
    for obj in (parent, skeleton, *children):
        scramble(obj, rng)
    before, bones = [world(child) for child in children], rest_matrices(skeleton)
    children[-1].hide_viewport = True
    report = rotate(items=[parent, skeleton], affect=affect)
    children[-1].hide_viewport = False
    assert (report.skipped, report.warnings) == ([], [])
    assert_close([world(child) for child in children], before)
    assert_close(rest_matrices(skeleton), about(POINT) @ bones if affect == "DATA" else bones)


def test_origins_of_a_parent_and_its_child(rng):
    parent = add("Parent", mesh())
    middle = add("Middle", parent=parent)
    objects = [parent, middle, add("Child", mesh(), parent=middle)]
    for obj in objects:
        scramble(obj, rng)
    before = [points(obj) for obj in objects[::2]]
    assert not assert_rotates(objects, affect="ORIGIN").warnings
    assert_close([points(obj) for obj in objects[::2]], before)


@pytest.mark.parametrize("affect", ["DATA", "ORIGIN"])
def test_shared_data_turns_once_or_not_at_all(affect, rng):
    first = add("First", mesh())
    second = add("Second", first.data)
    scramble(second, rng)
    before = [points(first), points(second)]
    assert "'Second', which would move" in reasons(rotate(items=[first], affect=affect).skipped)["First"]
    assert "different rotations" in reasons(rotate(affect=affect).skipped)["Second"]
    assert np.array_equal([points(first), points(second)], before)
    expected = [
        moved(about(world(obj)[:3, 3], frame=world(obj)), points(obj)) if affect == "DATA" else points(obj)
        for obj in (first, second)
    ]
    assert len(rotate(affect=affect, space="LOCAL", pivot="INDIVIDUAL_ORIGINS").turned) == 2
    assert_close([points(first), points(second)], expected)


def test_an_origin_that_resists_keeps_its_data():
    obj = add("A", mesh(), lock_rotation=(True,) * 3)
    twin = add("B", obj.data)
    held = add("Held", mesh(), lock_location=(True,) * 3)
    before = [points(item) for item in (obj, twin, held)]
    assert rotate(affect="ORIGIN").turned == ["Held"]
    assert_close([points(item) for item in (obj, twin, held)], before)


def test_curves_and_what_has_no_geometry():
    bpy.ops.curve.primitive_bezier_curve_add(rotation=(1, 2, 3))
    curve = bpy.context.object
    controls = curve.data.splines[0].bezier_points
    add("Camera", bpy.data.cameras.new("Camera"))
    mirrored = add("Mirrored", mesh())
    mirrored.modifiers.new("Mirror", "MIRROR")
    before = points(curve, controls)
    report = rotate(affect="DATA")
    assert_close(points(curve, controls), moved(about(POINT), before))
    assert "data of Camera objects" in reasons(report.skipped)["Camera"]
    assert "Mirror" in reasons(report.skipped)["Mirrored"]


def test_a_failure_midway_leaves_the_data_as_it_was(rng):
    obj = dressed(rng)
    add("Far", mesh(), scale=(1e-12,) * 3)
    before = shapes(obj), points(obj)
    with pytest.raises(ExactRotateError, match="too large"):
        rotate(affect="DATA", point=(1e30, 0, 0))
    assert np.array_equal(shapes(obj), before[0])
    assert np.array_equal(points(obj), before[1])


@pytest.mark.parametrize("chosen", [[0], [1], [0, 1]])
def test_a_hook_pulls_as_before_when_an_origin_rotates(chosen, rng):
    objects = [add("Mesh", mesh()), add("Hook")]
    hook = objects[0].modifiers.new("Hook", "HOOK")
    hook.object, hook.falloff_radius, hook.center = objects[1], 3, (1, 0, 0)
    hook.vertex_indices_set([1, 2])
    for obj in objects:
        scramble(obj, rng)
    before = seen(objects[:1], [1])
    report = rotate(items=[objects[index] for index in chosen], affect="ORIGIN")
    assert (report.skipped, report.warnings) == ([], [])
    assert_close(seen(objects[:1], [1]), before)


def test_an_origin_that_a_constraint_looks_at_is_skipped():
    target, camera = add("Target"), add("Camera", selected=False, location=(0, 5, 0))
    constrain(camera, "TRACK_TO", target=target)
    before = world(camera)
    assert "'Camera' depends on its transform" in reasons(rotate(affect="ORIGIN").skipped)["Target"]
    assert np.array_equal(world(camera), before)


@pytest.mark.parametrize("affect", ["DATA", "ORIGIN"])
def test_a_curve_with_keyed_points_is_not_bent_in_silence(affect):
    curve = bpy.data.curves.new("Curve", "CURVE")
    curve.dimensions = "3D"
    controls = curve.splines.new("POLY").points
    controls.add(1)
    controls[0].co, controls[1].co = (1, 0, 0, 1), (2, 1, 0, 1)
    controls[1].keyframe_insert("co", frame=1)
    add("A", curve)
    assert "keys" in reasons(rotate("z 90", affect=affect, scope="ANIMATION").skipped)["A"]
    assert_close([point.co[:3] for point in controls], [(1, 0, 0), (2, 1, 0)])
