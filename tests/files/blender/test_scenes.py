"""FBX, glTF and USD, as Blender's importers show them with their default options."""

import ctypes
import json
from pathlib import Path

import bpy
import numpy as np
import pytest
from io_scene_fbx import parse_fbx
from model_files import POINTS, USDA, Y_UP, obj_text
from scipy.spatial.transform import Rotation

from exact_rotate import ExactRotateError
from exact_rotate.files.blender import scenes

STEPS = "x 20, z 30"
ROTATION = Rotation.from_euler("xz", (20, 30), degrees=True).as_matrix()


def export_fbx(name, **options):
    bpy.ops.export_scene.fbx(
        filepath=str(Path(name).absolute()),
        add_leaf_bones=False,
        use_custom_props=True,
        bake_anim_use_all_actions=False,
        bake_anim_simplify_factor=0,
        **options,
    )


def opened(name):
    bpy.ops.wm.read_homefile(use_empty=True)
    importer = bpy.ops.import_scene.fbx if str(name).endswith(".fbx") else bpy.ops.import_scene.gltf
    options = {} if str(name).endswith(".fbx") else {"disable_bone_shape": True}
    importer(filepath=str(Path(name).absolute()), **options)
    return bpy.context.scene


def played(name, shown):
    """The vertices at some frames of each of the armature's clips, by the clip's name."""
    (armature,) = (obj for obj in opened(name).objects if obj.type == "ARMATURE")
    data, clips = armature.animation_data, {}
    data.use_nla = False
    for action in bpy.data.actions:
        if any(word in action.name for word in ("Skin|", "Lamp|", "Camera|", "Cylinder|")):
            continue
        for bone in armature.pose.bones:
            bone.matrix_basis.identity()
        data.action = action
        if hasattr(data, "action_slot"):
            data.action_slot = action.slots[0]
        clips[action.name.removeprefix("Rig|").removesuffix("_Rig")] = [shown(frame) for frame in (1, 2, 4)]
    return clips


def assert_rotated(new, old):
    assert list(new) == list(old)
    for name, frames in old.items():
        for before, after in zip(frames, new[name], strict=True):
            distances = np.linalg.norm((before @ ROTATION.T)[:, None] - after, axis=2)
            assert max(distances.min(0).max(), distances.min(1).max()) < 1e-4 * np.ptp(before), name


def child(node, name):
    return next(it for it in node.elems if it.id == name)


def properties(node):
    return {it.props[0].decode(): it.props[4:] for it in child(node, b"Properties70").elems}


def fbx_objects(name, kind):
    objects = child(parse_fbx.parse(name)[0], b"Objects").elems
    return {it.props[1].partition(b"\0")[0].decode(): it for it in objects if it.id == kind}


def fbx_settings(name):
    settings = properties(child(parse_fbx.parse(name)[0], b"GlobalSettings"))
    return {key: value for key, value in settings.items() if key.endswith(("Axis", "Sign", "Factor", "Rate"))}


@pytest.mark.parametrize(
    "saved_with",
    [{}, {"axis_up": "Z", "axis_forward": "Y", "apply_scale_options": "FBX_SCALE_ALL"}],
    ids=["Y up in centimetres", "Z up in metres"],
)
def test_an_fbx_keeps_its_takes_bones_axes_unit_and_frame_rate(rotate, rig, shown, saved_with):
    export_fbx("in.fbx", **saved_with)
    assert rotate("in.fbx", "out.fbx", steps=STEPS) == []
    assert list(fbx_objects("out.fbx", b"AnimationStack")) == ["Wave", "Bow"]
    assert set(fbx_objects("out.fbx", b"Model")) == {"Rig", "Skin", "Bone", "Arm"}
    assert fbx_settings("out.fbx") == fbx_settings("in.fbx")
    assert_rotated(played("out.fbx", shown), played("in.fbx", shown))
    assert (bpy.context.scene.render.fps, bpy.data.objects["Skin"]["health"]) == (50, 3)


def test_a_baked_fbx_has_no_rotation_in_its_own_axes(rotate, rig, shown):
    export_fbx("in.fbx")
    assert rotate("in.fbx", "out.fbx", "--bake", steps=STEPS) == []
    models = fbx_objects("out.fbx", b"Model")
    for name in ("Rig", "Skin"):
        assert properties(models[name]).get("Lcl Rotation", [0, 0, 0]) == pytest.approx([0, 0, 0], abs=1e-4)
    assert_rotated(played("out.fbx", shown), played("in.fbx", shown))


def test_a_mesh_that_moves_in_a_bones_hand_keeps_its_keys(rotate, rig):
    sword = bpy.data.objects.new("Sword", bpy.data.objects["Skin"].data.copy())
    bpy.context.scene.collection.objects.link(sword)
    sword.parent, sword.parent_type, sword.parent_bone = rig, "BONE", "Arm"
    for frame in (0, 4):
        sword.location.x = frame
        sword.keyframe_insert("location", frame=frame)
    bpy.context.scene.frame_start, bpy.context.scene.frame_end = 0, 4
    export_fbx("in.fbx", bake_anim_use_nla_strips=False)
    assert rotate("in.fbx", "out.fbx", steps=STEPS) == []

    def keys(name):
        """Those of the curve that goes from 0 to 4, since Blender's importer would not show them."""
        curves = (
            it for it in child(parse_fbx.parse(name)[0], b"Objects").elems if it.id == b"AnimationCurve"
        )
        values = (list(child(curve, b"KeyValueFloat").props[0]) for curve in curves)
        return next(it for it in values if it[-1] - it[0] == pytest.approx(4, abs=1e-4))

    assert keys("out.fbx") == pytest.approx(keys("in.fbx"), abs=1e-4)


def test_a_take_that_holds_an_object_away_from_its_default_pose(cli, rig, shown):
    rig.animation_data.nla_tracks.remove(rig.animation_data.nla_tracks["Bow"])
    export_fbx("in.fbx")
    options = ("--select", "Rig", "--pivot", "world", "--actions", "active", "--json")
    result = cli("apply", "in.fbx", "--rotate", STEPS, *options, "--output", "out.fbx").json
    assert [warning["code"] for warning in result["warnings"]] == ["re-exported"]
    assert_rotated(played("out.fbx", shown), played("in.fbx", shown))


def test_a_clip_keeps_its_length_at_a_frame_rate_that_is_not_whole(rotate, default_scene):
    default_scene.render.fps, default_scene.render.fps_base, default_scene.frame_end = 30, 1.001, 60
    cube = bpy.data.objects["Cube"]
    for frame in (1, 60):
        cube.location.x = frame
        cube.keyframe_insert("location", frame=frame)
    export_fbx("in.fbx", bake_anim_use_nla_strips=False, object_types={"MESH"})
    assert rotate("in.fbx", "out.fbx") == rotate("in.fbx", "out.gltf") == []
    curves = child(parse_fbx.parse("out.fbx")[0], b"Objects").elems
    ticks = max(child(it, b"KeyTime").props[0][-1] for it in curves if it.id == b"AnimationCurve")
    tree = json.loads(Path("out.gltf").read_text())
    seconds = tree["accessors"][tree["animations"][0]["samplers"][0]["input"]]["max"][0]
    assert (ticks / 46_186_158_000, seconds) == pytest.approx((2.002, 2.002), abs=1e-5)


def test_a_real_fbx(rotate, samples, shown):
    source = str(samples / "assets/huesitos.fbx")
    assert rotate(source, "out.fbx", steps=STEPS) == []
    for kind in (b"Model", b"AnimationStack", b"Material"):
        assert set(fbx_objects("out.fbx", kind)) == set(fbx_objects(source, kind))
    assert_rotated(played("out.fbx", shown), played(source, shown))


def test_a_hidden_object_of_an_fbx_stays_hidden(rotate, default_scene, save):
    bpy.data.objects["Cube"].hide_viewport = True
    rotate(save(), "out.fbx")
    models = fbx_objects("out.fbx", b"Model")
    assert [properties(models[name]).get("Visibility", [1]) for name in ("Cube", "Light")] == [[0], [1]]


def test_an_fbx_becomes_a_gltf_with_its_clips(rotate, rig, shown):
    export_fbx("in.fbx")
    assert rotate("in.fbx", "out.gltf", steps=STEPS) == []
    tree = json.loads(Path("out.gltf").read_text())
    ends = {
        clip["name"]: tree["accessors"][clip["samplers"][0]["input"]]["max"][0] for clip in tree["animations"]
    }
    assert ends == pytest.approx({"Wave": 6 / 50, "Bow": 4 / 50})
    assert len(tree["skins"][0]["joints"]) == 2


def test_a_gltf_job_through_blender_names_the_lossless_flags(cli, rig, shown):
    rig.location = 0, 0, 0
    bpy.context.scene.render.fps = 24
    bpy.ops.export_scene.gltf(filepath=str(Path("in.glb").absolute()), export_extras=True)
    result = cli(
        "apply", "in.glb", "--select", "Rig", "--rotate", STEPS, "--output", "out.glb", "--json"
    ).json
    [warning] = result["warnings"]
    assert warning["code"] == "re-exported"
    assert "--all --pivot world" in warning["reason"]
    assert_rotated(played("out.glb", shown), played("in.glb", shown))
    assert bpy.data.objects["Skin"]["health"] == 3


def test_a_gltf_becomes_the_blend_that_blenders_importer_makes(rotate, rig, reopen):
    def described():
        owners = (obj for obj in bpy.data.objects if obj.animation_data)
        tracks = [(track.name, track.mute) for obj in owners for track in obj.animation_data.nla_tracks]
        scene = bpy.context.scene
        return bpy.data.objects.keys(), bpy.data.actions.keys(), tracks, scene.render.fps, scene.frame_end

    bpy.ops.export_scene.gltf(filepath=str(Path("in.glb").absolute()))
    opened("in.glb")
    expected = described()
    assert rotate("in.glb", "out.blend") == []
    reopen()
    assert described() == expected


def test_draco_without_a_decoder(cli, samples, monkeypatch):
    def missing(path):
        raise OSError(f"{path}: cannot open shared object file")

    monkeypatch.setattr(ctypes.cdll, "LoadLibrary", missing)
    source = samples / "assets/draco/2CylinderEngine.gltf"
    cli("apply", source, "--all", "--rotate", "x 90", "--output", "out.fbx").refused("has no decoder")
    assert not Path("out.fbx").exists()


def test_usd_keeps_its_unit_its_frame_rate_and_its_motion(rotate, reopen, shown):
    Path("in.usda").write_text(USDA)
    assert rotate("in.usda", "out.blend", steps=STEPS) == []
    reopen()
    assert bpy.context.scene.render.fps == 60
    for frame in (0, 3):
        expected = np.add(POINTS, (100 * frame, 0, 0)) / 100 @ (ROTATION @ Y_UP).T
        assert shown(frame) == pytest.approx(expected, abs=1e-5)


def test_the_rebuild_is_always_said_and_fails_a_strict_run_only_if_it_was_not_asked_for(
    cli, default_scene, save
):
    def codes(source, output, *options):
        result = cli(
            "apply", source, "--select", "Cube", "--rotate", "x 90", "--output", output, "--json"
        ).json
        return [[remark["code"] for remark in result[kind]] for kind in ("warnings", "notes")]

    assert codes(save(), "a.blend") == [[], []]
    for source, output in (("a.blend", "b.fbx"), ("b.fbx", "c.glb"), ("c.glb", "d.blend")):
        assert codes(source, output) == [[], ["converted"]]
    for source, output in (("b.fbx", "e.fbx"), ("c.glb", "f.gltf")):
        assert codes(source, output) == [["re-exported"], []]


def test_a_rebuilt_file_never_replaces_its_input(cli):
    Path("in.obj").write_text(obj_text())
    for output in (("--output", "in.obj"), ("--output-dir", ".")):
        cli("square-up", "in.obj", *output).refused("will not overwrite")
    assert Path("in.obj").read_text() == obj_text()


@pytest.mark.parametrize("output", ["out.usda", "out.usdz", "out.vrm"])
def test_formats_that_blender_is_not_asked_to_write(output):
    with pytest.raises(ExactRotateError, match="only from another of its format"):
        scenes.load(None, Path(output))


def test_a_report_names_only_the_file_s_own_clips(cli, rig):
    export_fbx("in.fbx")
    result = cli(
        "apply", "in.fbx", "--rotate", STEPS, "--select", "Rig", "--json", "--output", "out.fbx"
    ).json
    [reason] = [note["reason"] for note in result["notes"] if note["code"] == "actions-changed"]
    assert "Bow" in reason
    assert "Default Pose" not in reason


def test_hair_that_the_output_cannot_hold(cli, default_scene, save):
    hair = bpy.data.objects.new("Fur", bpy.data.hair_curves.new("Fur"))
    hair.data.add_curves([4])
    default_scene.collection.objects.link(hair)
    result = cli("apply", save(), "--all", "--rotate", STEPS, "--json", "--output", "out.fbx").json
    assert any("hair curves" in it["reason"] and "Fur" in it["reason"] for it in result["warnings"])


def test_the_prototype_of_usd_instances_is_no_object_of_the_output(cli):
    mesh = """def Mesh "Leaf" {
        int[] faceVertexCounts = [3]
        int[] faceVertexIndices = [0, 1, 2]
        point3f[] points = [(0, 0, 0), (1, 0, 0), (0, 1, 0)]
    }"""
    instances = (f'def Xform "{name}" (instanceable = true; references = </Source>) {{}}' for name in "AB")
    Path("in.usda").write_text("\n".join(["#usda 1.0", 'class "Source" {', mesh, "}", *instances]))
    assert not cli("apply", "in.usda", "--rotate", STEPS, "--json", "--output", "out.gltf").json["warnings"]
    assert sum("mesh" in node for node in json.loads(Path("out.gltf").read_text())["nodes"]) == 2
