"""Binary files from real programs, as Blender's importers show them before and after."""

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

HAS_UFBX = bpy.app.version >= (4, 5)
TILT = Rotation.from_euler("xyz", (20, 0, 30), degrees=True)
ROTATE = ("apply", "--rotate", "x 20, z 30", "--pivot", "world", "--move", "1,2,3")
JOBS = {"rotate": ROTATE, "bake": (*ROTATE, "--bake"), "scale": ("bake-transform", "--scale")}


def shown(path):
    """The points of every mesh in the world, at a few frames."""
    bpy.ops.wm.read_homefile(use_empty=True)
    importer = bpy.ops.wm.fbx_import if HAS_UFBX else bpy.ops.import_scene.fbx
    importer(filepath=str(path))
    points = []
    for frame in (1, 6, 14):
        bpy.context.scene.frame_set(frame)
        for obj in sorted(bpy.data.objects, key=lambda it: it.name):
            if obj.type == "MESH":
                evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
                points += [evaluated.matrix_world @ it.co for it in evaluated.data.vertices]
    return np.array(points)


def assert_jobs_hold(cli, source):
    before = shown(source)
    for name, (command, *flags) in JOBS.items():
        assert cli(command, source, "--all", *flags, "--strict", "--output", f"{name}.fbx").status == 0
        expected = before if name == "scale" else TILT.apply(before) + np.array((1, 2, 3))
        np.testing.assert_allclose(
            shown(f"{name}.fbx"), expected, atol=1e-4 * np.ptp(before) + 2e-6, err_msg=name
        )


@pytest.mark.parametrize(
    "name",
    [
        "blender_279_sausage_7400",
        "blender440_shape_weight_anim_7400",
        "blender_293_instancing_7400",
        "max_transformed_skin_7500",
        "maya_game_sausage_7500",
        "maya_pivots_7500",
        "revit_wall_square_7700",
        # The add-on hands a geometric transform on to children, and reads no in-between shapes.
        *(["max_geometry_transform_7700", "maya_blend_inbetween_7500"] if HAS_UFBX else []),
    ],
)
def test_real_files(cli, models, name):
    assert_jobs_hold(cli, models / f"fbx/{name}_binary.fbx")


def test_a_new_parent_in_a_binary_file(cli, models):
    source = models / "fbx/maya_constraint_zoo_7500_binary.fbx"
    assert cli(*ROTATE, source, "--all", "--output", "out.fbx").status == 0
    shown(source)
    before = {it.name: it.matrix_world.translation[:] for it in bpy.data.objects if it.type == "EMPTY"}
    shown("out.fbx")
    after = [bpy.data.objects[name].matrix_world.translation[:] for name in before]
    np.testing.assert_allclose(after, TILT.apply(list(before.values())) + np.array((1, 2, 3)), atol=1e-5)
    assert [it.name for it in bpy.data.objects if not it.parent] == ["Rotation"]


def skinned_cube():
    bpy.ops.object.armature_add(location=(1, 2, 0), rotation=(0.3, 0, 0.5))
    rig = bpy.context.object
    bpy.ops.mesh.primitive_cube_add(location=(0, 1, 1))
    cube = bpy.context.object
    cube.parent, cube.modifiers.new("", "ARMATURE").object = rig, rig
    cube.vertex_groups.new(name="Bone").add(range(8), 1, "REPLACE")
    return rig


def test_a_joint_that_is_scaled_in_its_pose(cli, empty_scene):
    rig = bpy.context.view_layer.objects.active = skinned_cube()
    bpy.ops.object.mode_set(mode="EDIT")
    top = rig.data.edit_bones["Bone"].parent = rig.data.edit_bones.new("Top")
    top.head, top.tail = (1, 0, -1), (0, 0, 0)
    bpy.ops.object.mode_set(mode="OBJECT")
    parent, child = rig.pose.bones["Top"], rig.pose.bones["Bone"]
    for frame, size in ((1, 1.5), (20, 0.8)):
        parent.scale = child.location = (size,) * 3
        parent.keyframe_insert("scale", frame=frame)
        child.keyframe_insert("location", frame=frame)
    empty_scene.frame_set(1)
    bpy.ops.export_scene.fbx(filepath="in.fbx", add_leaf_bones=False, bake_anim_simplify_factor=0)
    assert_jobs_hold(cli, "in.fbx")


def test_a_rig_that_blender_exported(cli, empty_scene):
    from io_scene_fbx import parse_fbx

    rig = skinned_cube()
    for frame in (1, 20):
        rig.pose.bones[0].location = rig.rotation_euler = (frame / 20, 0.2, frame / 30)
        rig.pose.bones[0].keyframe_insert("location", frame=frame)
        rig.keyframe_insert("rotation_euler", frame=frame)
    empty_scene.frame_end = 20
    bpy.ops.export_scene.fbx(filepath="in.fbx", add_leaf_bones=False, bake_anim_simplify_factor=0)
    assert_jobs_hold(cli, "in.fbx")

    def scales(path):
        objects = next(it for it in parse_fbx.parse(path)[0].elems if it.id == b"Objects")
        rows = [row for model in objects.elems for part in model.elems for row in part.elems]
        return {value for row in rows if row.props[:1] == [b"Lcl Scaling"] for value in row.props[4:]}

    assert max(scales("in.fbx")) == pytest.approx(100)
    assert scales("scale.fbx") == {1}
