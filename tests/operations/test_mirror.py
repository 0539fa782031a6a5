"""X-Mirror, with Blender's own Rotate as the oracle."""

import bmesh
import bpy
import numpy as np
import pytest
from stage import (
    MODES,
    POINT,
    about,
    add,
    all_keys,
    assert_close,
    assert_on_path,
    channels,
    curves,
    played,
    rig,
    rotate,
    scramble,
    walk,
    world,
)

from exact_rotate import api
from exact_rotate.cli import main
from exact_rotate.operations import mirror_pose

FLIP = np.diag([-1.0, 1, 1, 1])


def ours(pivot="POINT"):
    return api.apply(None, "y 35", pivot=pivot, point=POINT, mirror=True)


def blenders(pivot="POINT"):
    # Without a 3D View, Blender rotates about the centre of the bounds.
    centre = {"center_override": POINT} if pivot == "POINT" else {}
    bpy.ops.transform.rotate(
        value=np.radians(35),
        orient_axis="Y",
        orient_type="GLOBAL",
        constraint_axis=(False, True, False),
        mirror=True,
        **centre,
    )


def compare(build, read, pivot="POINT"):
    """Holds our result against Blender's, each in a scene of its own. Returns the report."""
    obj = build()
    before = read(obj)
    blenders(pivot)
    expected = read(obj)
    assert np.abs(expected - before).max() > 0.01
    bpy.ops.wm.read_homefile(use_empty=True)
    obj = build()
    report = ours(pivot)
    assert_close(read(obj), expected)
    return report


def codes(remarks):
    return [remark[:2] for remark in remarks]


def body(connected=False):
    bones = {"spine": ((0, 0, 0), (0, 0, 1), None, False)}
    for side, x in (("L", 1), ("R", -1)):
        bones[f"arm.{side}"] = ((0.2 * x, 0, 1), (x, 0.2, 1.1), "spine", False)
        bones[f"hand.{side}"] = ((x, 0.2, 1.1), (1.6 * x, 0, 0.8), f"arm.{side}", connected)
    obj = rig("Rig", bones, location=(1, 2, 0), rotation_euler=(0.2, 0.1, 0.5), scale=(1.5,) * 3)
    bpy.ops.object.mode_set(mode="EDIT")
    for bone in obj.data.edit_bones:
        bone.roll = {"L": 0.4, "R": -0.4}.get(bone.name[-1], 0)
        bone.select = bone.select_head = bone.select_tail = False
    return obj


def posed(selected, relative=False, mode=None):
    """With a rotation mode, the two sides are in different poses."""
    obj = body()
    bpy.ops.object.mode_set(mode="POSE")
    obj.pose.use_mirror_x, obj.pose.use_mirror_relative = True, relative
    rng = np.random.default_rng(3)
    for bone in obj.pose.bones:
        (bone if hasattr(bone, "select") else bone.bone).select = bone.name in selected
        if mode:
            scramble(bone, rng, mode)
    bpy.context.view_layer.update()
    return obj


def pose_of(obj):
    return np.array([world(bone) for bone in obj.pose.bones])


@pytest.mark.parametrize("pivot", ["POINT", "BOUNDING_BOX_CENTER"])
@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("mode", [None, *MODES[:3]])
@pytest.mark.parametrize(
    ("selected", "mirrored"),
    [
        ("arm.R", "arm.L"),
        ("arm.L hand.L", "arm.R"),
        ("arm.L arm.R", ""),
        ("arm.L hand.L arm.R hand.R", ""),
        ("spine arm.L", ""),
    ],
)
def test_pose_bones(selected, mirrored, mode, relative, pivot):
    report = compare(lambda: posed(selected.split(), relative, mode), pose_of, pivot)
    assert sorted(report.turned) == sorted(f"Rig/{name}" for name in f"{selected} {mirrored}".split())
    assert report.skipped + report.warnings + report.notes == []


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("setting", ["use_local_location", "negative scale"])
def test_pose_bones_in_unusual_frames(setting, relative):
    def build():
        obj = posed(["arm.R"], relative, "QUATERNION")
        if setting == "negative scale":
            obj.scale.x *= -1
        else:
            for name in ("arm.L", "arm.R"):
                setattr(obj.data.bones[name], setting, False)
        bpy.context.view_layer.update()
        return obj

    compare(build, pose_of)


def test_bones_that_inherit_no_rotation():
    """Blender's Rotate misses the pivot with these, so it cannot be the oracle."""
    obj = posed(["arm.R"], mode="QUATERNION")
    left, right = obj.pose.bones["arm.L"], obj.pose.bones["arm.R"]
    left.bone.use_inherit_rotation = right.bone.use_inherit_rotation = False
    expected = about(POINT, "y 35") @ world(right)
    ours()
    assert_close(world(right), expected)
    assert_close(left.matrix_basis, FLIP @ np.array(right.matrix_basis) @ FLIP)


@pytest.mark.parametrize(("option", "argument"), [(True, False), (False, True)])
def test_both_the_option_and_the_argument_are_needed(option, argument):
    posed(["arm.L"]).pose.use_mirror_x = option
    assert rotate(mirror=argument).turned == ["Rig/arm.L"]


def test_a_locked_bone_on_the_other_side_is_skipped():
    other = posed(["arm.L", "arm.R"]).pose.bones["arm.R"]
    other.lock_rotation = (True,) * 3
    before, report = channels(other), ours()
    assert (report.turned, codes(report.skipped)) == (["Rig/arm.L"], [("Rig/arm.R", "locked")])
    assert channels(other) == before


def test_what_is_not_copied_is_reported():
    bone = posed(["arm.L"]).pose.bones["arm.L"]
    bone.scale, bone.bbone_rollin = (2, 2, 2), 1
    report = ours()
    assert codes(report.warnings + report.notes) == [("Rig/arm.R", "not-mirrored"), ("Rig/arm.R", "mirror")]


def test_auto_keying_keys_both_sides(scene, monkeypatch):
    monkeypatch.setattr(bpy.context.preferences.edit, "use_keyframe_insert_available", False)
    obj = posed(["arm.L", "hand.R"], mode="XYZ")
    scene.tool_settings.use_keyframe_insert_auto = True
    assert not ours().warnings
    assert {path.split('"')[1] for path, _ in curves(obj)} == {"arm.L", "arm.R", "hand.L", "hand.R"}
    expected = pose_of(obj)
    assert_close(played(obj.pose.bones, [7])[0], expected)


@pytest.mark.parametrize("selected", [["arm.L"], ["arm.L", "arm.R"]])
@pytest.mark.parametrize("space", ["WORLD", "LOCAL"])
@pytest.mark.parametrize("pivot", ["POINT", "INDIVIDUAL_ORIGINS"])
@pytest.mark.parametrize("scale", [1, -2])
def test_the_other_side_s_own_animation_gets_the_mirrored_rotation(selected, space, pivot, scale):
    """The oracle is the mirrored request, typed in by hand."""
    times, results = [1, 8.5, 25, 33], []
    for by_hand in (False, True):
        bpy.ops.wm.read_homefile(use_empty=True)
        obj = posed(selected)
        obj.location, obj.rotation_euler, obj.scale = (
            (0, 0, 0),
            (0, 0, 0),
            (scale, 1, 1) if scale > 0 else (scale, 2, 2),
        )
        left, right = obj.pose.bones["arm.L"], obj.pose.bones["arm.R"]
        walk(left, np.random.default_rng(1))
        walk(right, np.random.default_rng(2))
        settings = {"scope": "ANIMATION", "space": space, "pivot": pivot}
        if by_hand:
            rotate("(1, 2, 3) 40", [left], **settings)
            rotate("(1, -2, -3) 40", [right], point=FLIP[:3, :3] @ POINT, **settings)
        else:
            report = rotate("(1, 2, 3) 40", mirror=True, **settings)
            assert (report.turned, report.warnings) == (["Rig/arm.L", "Rig/arm.R"], [])
        results.append(played([left, right], times))
    assert_on_path(*results)


def test_a_move_that_makes_up_for_a_parent_is_not_mirrored_in_keys():
    posed(["arm.L", "hand.L"]).pose.bones["arm.L"].lock_location = (True,) * 3
    report = rotate(scope="ANIMATION", mirror=True)
    assert codes(report.warnings) == [("Rig/arm.L", "location-held"), ("Rig/hand.R", "not-mirrored")]


def test_a_failure_on_the_other_side_undoes_both(monkeypatch, scene):
    obj, auto_key = posed(["arm.L"]), mirror_pose.auto_key
    scene.tool_settings.use_keyframe_insert_auto = True

    def fail(*arguments):
        auto_key(*arguments)
        raise KeyError

    monkeypatch.setattr(mirror_pose, "auto_key", fail)
    before = [channels(bone) for bone in obj.pose.bones]
    with pytest.raises(KeyError):
        ours()
    assert ([channels(bone) for bone in obj.pose.bones], all_keys()) == (before, {})


@pytest.mark.parametrize("scope", ["POSE", "ANIMATION"])
@pytest.mark.parametrize("pivot", ["POINT", "INDIVIDUAL_ORIGINS"])
def test_the_armature_is_not_evaluated_for_each_bone(scope, pivot):
    def evaluations(count):
        bpy.ops.wm.read_homefile(use_empty=True)
        places = (*range(1, count + 1), *range(-count, 0))
        obj = rig("Rig", {f"{abs(x)}.{'LR'[x < 0]}": ((x, 0, 0), (x, 0, 1), None, False) for x in places})
        obj.pose.use_mirror_x, updates = True, []
        bpy.app.handlers.depsgraph_update_post.append(lambda *_: updates.append(1))
        report = rotate(items=obj.pose.bones[:count], scope=scope, pivot=pivot, mirror=True)
        bpy.app.handlers.depsgraph_update_post.pop()
        assert len(report.turned) == 2 * count
        return len(updates)

    assert 0 < evaluations(30) == evaluations(3)


def test_the_operator_and_the_command(addon, tmp_path):
    posed(["arm.L"])
    bpy.ops.exact_rotate.apply(steps="z 20", mirror=True)
    assert api.last_report().turned == ["Rig/arm.L", "Rig/arm.R"]
    path = str(tmp_path / "rig.blend")
    bpy.ops.wm.save_as_mainfile(filepath=path)
    for flags, count in (([], 1), (["--mirror"], 2)):
        assert main(["apply", path, "--rotate", "z 20", "--output", path, *flags]) == 0
        assert len(api.last_report().turned) == count


def edited(selected, connected=True):
    obj = body(connected)
    for name in selected:
        bone = obj.data.edit_bones[name.removesuffix(":tail")]
        bone.select_tail = True
        for child in bone.children:
            child.select_head |= child.use_connect
        if not name.endswith(":tail"):
            bone.select = bone.select_head = True
            if bone.use_connect:
                bone.parent.select_tail = True
    obj.data.edit_bones["hand.R"].tail.z += 0.1
    obj.data.use_mirror_x = True
    return obj


def ends_of(obj):
    return np.array([[bone.head, bone.tail] for bone in obj.data.edit_bones])


@pytest.mark.parametrize("connected", [False, True])
@pytest.mark.parametrize("selected", ["arm.L", "hand.R", "arm.R:tail", "arm.L arm.R", "spine arm.R hand.L"])
def test_edit_bones(selected, connected):
    report = compare(lambda: edited(selected.split(), connected), ends_of)
    bones, name = bpy.context.object.data.edit_bones, selected.split()[-1].partition(".")[0]
    assert {f"Rig/{name}.L", f"Rig/{name}.R"} <= set(report.turned)
    assert bones[f"{name}.L"].roll == -bones[f"{name}.R"].roll != 0.4
    assert not report.skipped + report.warnings


def test_a_locked_edit_bone_stays():
    obj = edited(["arm.L"], connected=False)
    obj.data.edit_bones["arm.R"].lock = True
    before, report = ends_of(obj), ours()
    assert (report.turned, codes(report.skipped)) == (["Rig/arm.L"], [("Rig/arm.R", "locked")])
    assert (ends_of(obj)[3:] == before[3:]).all()


def test_a_joint_of_both_sides_that_leaves_the_plane_is_warned_of():
    bones = edited(["arm.L"]).data.edit_bones
    bones["arm.L"].use_connect = bones["arm.R"].use_connect = True
    assert ("Rig/arm.R", "not-mirrored") in codes(ours().warnings)


def modelled(chosen, axes="x", topology=False, shape="monkey"):
    if shape == "monkey":
        bpy.ops.mesh.primitive_monkey_add()
    else:
        bpy.ops.mesh.primitive_uv_sphere_add(segments=8, ring_count=6)
    obj = bpy.context.object
    obj.location, obj.rotation_euler, obj.scale = (1, 2, 0), (0.2, 0.1, 0.5), (1, 2, 1.5)
    for axis in axes:
        setattr(obj.data, f"use_mirror_{axis}", True)
    obj.data.use_mirror_topology = topology
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT")
    mesh = bmesh.from_edit_mesh(obj.data)
    for index, vertex in enumerate(mesh.verts):
        vertex.select = chosen(*vertex.co)
        vertex.hide = not vertex.select and index % 7 == 0
        if index % 11 == 0 and shape == "monkey":
            vertex.co.z += 0.01  # Only the topology still finds these.
    bmesh.update_edit_mesh(obj.data)
    bpy.context.view_layer.update()
    return obj


def points_of(obj):
    return np.array([vertex.co for vertex in bmesh.from_edit_mesh(obj.data).verts])


SELECTIONS = {
    "one side": lambda x, y, z: x > 0.3 and z > 0.1 and y < -0.1,
    "the other, with the plane": lambda x, y, z: x < 0.01 and z > -0.01,
    "both sides": lambda x, y, z: x > -0.6 and z > 0.1 and y < 0.6,
    "all": lambda x, y, z: True,
}


@pytest.mark.parametrize("pivot", ["POINT", "BOUNDING_BOX_CENTER"])
@pytest.mark.parametrize("topology", [False, True])
@pytest.mark.parametrize("selection", SELECTIONS)
def test_vertices(selection, topology, pivot):
    report = compare(lambda: modelled(SELECTIONS[selection], topology=topology), points_of, pivot)
    assert (report.turned, report.warnings) == (["Suzanne"], [])
    assert any("mirror plane" in note.reason for note in report.notes) == (selection != "one side")


@pytest.mark.parametrize("axes", ["y", "z", "xy", "xyz"])
@pytest.mark.parametrize("selection", SELECTIONS)
def test_vertices_across_other_axes(selection, axes):
    compare(lambda: modelled(SELECTIONS[selection], axes, shape="sphere"), points_of)


def test_topology_across_several_axes_and_free_normals_are_warned_of():
    obj = modelled(SELECTIONS["one side"], "xy", topology=True)
    bmesh.from_edit_mesh(obj.data).verts.layers.float_vector.new("custom_normal")
    axes, normals = ours().warnings
    assert ("only the first" in axes.reason, "custom normals" in normals.reason) == (True, True)


@pytest.mark.parametrize("selected", [[0], [0, 1]])
def test_shape_keys_stay_symmetric(selected):
    data = bpy.data.meshes.new("Pair")
    data.from_pydata([(1, 2, 3), (-1, 2, 3)], [], [])
    obj = add("Pair", data)
    basis, shape = obj.shape_key_add(), obj.shape_key_add()
    shape.data[0].co, shape.data[1].co, data.use_mirror_x = (2, 2, 4), (-2, 2, 4), True
    for vertex in data.vertices:
        vertex.select = vertex.index in selected
    bpy.ops.object.mode_set(mode="EDIT")
    api.apply(None, "z 90", pivot="WORLD", mirror=True)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert_close([point.co for point in basis.data], [(-2, 1, 3), (2, 1, 3)])
    assert_close([point.co for point in shape.data], [(-2, 2, 4), (2, 2, 4)])
