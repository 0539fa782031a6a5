"""What Blender's FBX importers get wrong is mended or refused. The right values follow from the format."""

from pathlib import Path

import bpy
import numpy as np
import pytest
from model_files import read_obj

from exact_rotate.files.fbx.document import Properties, read_fbx
from exact_rotate.files.fbx.records import Record

TICKS = 46_186_158_000


@pytest.fixture
def edited(tmp_path):
    """Exports the scene with Z up and in metres, and lets a function change the file."""

    def edited(change=lambda document, named: None, **options):
        path = tmp_path / "in.fbx"
        settings = {"axis_up": "Z", "axis_forward": "Y", "apply_scale_options": "FBX_SCALE_ALL"}
        settings |= {"add_leaf_bones": False, "bake_anim_use_all_actions": False}
        bpy.ops.export_scene.fbx(filepath=str(path), **settings, **options)
        document = read_fbx(path)
        change(document, {it.name: it for it in document.of_kind("Model")})
        path.write_bytes(b"".join(document.file.pieces()))
        return path

    return edited


def convert(cli, output="out.blend"):
    return cli(
        "apply", "in.fbx", "--all", "--rotate", "z 180", "--pivot", "world", "--output", output, "--json"
    )


def test_a_geometric_transform_does_not_reach_the_children(cli, default_scene, edited, reopen, shown):
    cube, light = bpy.data.objects["Cube"], bpy.data.objects["Light"]
    light.parent, light.location = cube, (5, 0, 0)

    def offset(document, named):
        named["Cube"].properties.set_vector("GeometricTranslation", np.array([1.0, 0, 10]))
        named["Cube"].properties.set_vector("GeometricRotation", np.array([10.0, 20, 30]))

    edited(offset)
    assert convert(cli).json["warnings"] == []
    objects = reopen()
    assert shown(1).mean(axis=0) == pytest.approx((-1, 0, 10), abs=1e-5)
    assert objects["Light"].matrix_world.translation[:] == pytest.approx((-5, 0, 0), abs=1e-5)


def test_a_take_keeps_its_own_range(cli, rig, edited, reopen):
    def shorten(document, named):
        [wave] = (it for it in document.of_kind("AnimationStack") if it.name == "Wave")
        for name, frame in (("LocalStop", 3), ("ReferenceStop", 3)):
            Properties(wave.record).rows[name].set(4, "L", [frame * TICKS // 50])

    edited(shorten)
    convert(cli)
    tracks = reopen()["Rig"].animation_data.nla_tracks
    assert tracks["Wave"].strips[0].action.frame_range[:] == pytest.approx((0, 3))


def test_a_bone_that_slides_away_from_its_parents_end(cli, rig, edited, reopen):
    rig.animation_data_clear()
    for frame in (1, 5):
        rig.pose.bones["Arm"].location.x = frame - 1
        rig.pose.bones["Arm"].keyframe_insert("location", frame=frame)
    bpy.context.scene.frame_end = 5
    bpy.context.scene.frame_set(5)
    expected = np.array(rig.matrix_world @ rig.pose.bones["Arm"].head) * (-1, -1, 1)
    bpy.context.scene.frame_set(1)
    edited(bake_anim_use_nla_strips=False)
    convert(cli)
    rig = reopen()["Rig"]
    bpy.context.scene.frame_set(5)
    assert (rig.matrix_world @ rig.pose.bones["Arm"].head)[:] == pytest.approx(expected, abs=1e-4)


def test_a_dual_quaternion_skin_preserves_volume(cli, rig, edited, reopen):
    def change(document, named):
        [skin] = (it for it in document.of_kind("Deformer") if it.subtype == "Skin")
        skin.record.children.append(Record("SkinningType", "S", ["DualQuaternion"]))

    edited(change)
    convert(cli)
    assert reopen()["Skin"].modifiers[0].use_deform_preserve_volume


def test_segment_scale_compensation_is_refused_only_where_it_matters(cli, rig, edited):
    def compensate(scale):
        def change(document, named):
            named["Arm"].properties.set_integer("InheritType", 2)
            named["Bone"].properties.set_vector("Lcl Scaling", np.array(scale), 1)

        edited(change, bake_anim=False)

    compensate([1.0, 2, 1])
    convert(cli).refused("segment scale compensation of Arm")
    assert not Path("out.blend").exists()
    compensate([1.0, 1, 1])
    assert convert(cli).json["warnings"] == []


@pytest.mark.parametrize(("frames_apart", "is_refused"), [(1, False), (10, True)])
def test_easing_is_refused_if_the_keys_are_sparse_and_the_output_moves(
    cli, default_scene, edited, frames_apart, is_refused
):
    cube, default_scene.frame_end = bpy.data.objects["Cube"], 21
    for frame in (1, 21):
        cube.location.x = frame
        cube.keyframe_insert("location", frame=frame)

    def ease(document, named):
        for curve in document.of_kind("AnimationCurve"):
            curve.record.child("KeyAttrFlags").set_array(np.array([0x108]))

    edited(ease, bake_anim_use_nla_strips=False, bake_anim_step=frames_apart, bake_anim_simplify_factor=0)
    assert ("the easing between the keys of Cube" in convert(cli).err) == is_refused
    assert Path("out.blend").exists() != is_refused
    assert convert(cli, "out.stl").status == 0


def test_a_shared_mesh_stays_shared_and_rotates_once(cli, default_scene, edited, reopen):
    cube = bpy.data.objects["Cube"]
    cube.shape_key_add()
    cube.shape_key_add(name="Smile")
    twin = cube.copy()
    twin.location.x = 5
    default_scene.collection.objects.link(twin)
    edited(object_types={"MESH"})
    assert convert(cli).json["warnings"] == []
    reopen()
    assert [mesh.users for mesh in bpy.data.meshes] == [2]
    assert len(bpy.data.shape_keys) == 1
    bpy.data.objects["Cube"].shape_key_clear()
    edited(object_types={"MESH"})
    convert(cli, "out.obj")
    assert sorted(set(read_obj("out.obj")[0][:, 0].round(3))) == [-1, 1, 4, 6]
