"""Reading and writing, against programs that we did not write: Blender, usd-core and SciPy."""

import ast
import json

import bpy
import mathutils
import numpy as np
import pytest
from pxr import Gf, Usd, UsdGeom
from scipy.spatial.transform import Rotation

from exact_rotate import Quaternion
from exact_rotate.notation.poses import Pose, read_pose, write_pose

TURNS = [Rotation.from_quat(xyzw) for xyzw in np.random.default_rng(7).normal(size=(4, 4))]
PLACE = (1.5, -2.0, 3.25)
ORDERS = ("XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX")
Y_UP = Rotation.from_euler("x", 90, degrees=True).as_matrix()


def pose_of(turn):
    return Pose(Quaternion(np.roll(turn.as_quat(), 1)), PLACE)


def assert_pose(pose, matrix, location=PLACE, tolerance=1e-5):
    assert pose.rotation.to_matrix(3) == pytest.approx(np.array(matrix)[:3, :3], abs=tolerance)
    assert pose.location == (None if location is None else pytest.approx(tuple(location), abs=tolerance))


@pytest.fixture
def things(empty_scene):
    """An empty, a camera and a light for each turn."""
    for turn in TURNS:
        for data in (None, bpy.data.cameras.new("camera"), bpy.data.lights.new("light", "SPOT")):
            thing = bpy.data.objects.new("thing", data)
            thing.location, thing.rotation_euler = PLACE, turn.as_euler("xyz")
            empty_scene.collection.objects.link(thing)
    bpy.context.view_layer.update()
    return {thing.name: thing for thing in empty_scene.objects}


@pytest.fixture
def nodes(things, tmp_path):
    """Each thing, and the node that Blender's glTF exporter makes of it."""
    path = tmp_path / "scene.gltf"
    bpy.ops.export_scene.gltf(
        filepath=str(path), export_format="GLTF_SEPARATE", export_cameras=True, export_lights=True
    )
    pairs = [(things[node["name"]], node) for node in json.loads(path.read_text())["nodes"]]
    assert len(pairs) == 3 * len(TURNS)
    return pairs


def test_reads_what_the_gltf_exporter_writes(nodes):
    for thing, node in nodes:
        camera = thing.data is not None
        assert_pose(read_pose(json.dumps(node, indent=4), camera=camera), thing.matrix_world)
        for same_frame in ("godot", "three"):
            assert_pose(read_pose(json.dumps(node), same_frame, camera=camera), thing.matrix_world)


@pytest.mark.parametrize("form", ["gltf", "gltf-matrix"])
def test_the_gltf_importer_reads_what_we_write(form, empty_scene, tmp_path):
    pose = pose_of(TURNS[0])
    nodes = [
        json.loads(f'{{"name": "object", {write_pose(pose, form)}}}'),
        json.loads(f'{{"name": "camera", "camera": 0, {write_pose(pose, form, camera=True)}}}'),
    ]
    lens = {"type": "perspective", "perspective": {"yfov": 1, "znear": 0.1}}
    document = {"asset": {"version": "2.0"}, "scenes": [{"nodes": [0, 1]}], "nodes": nodes, "cameras": [lens]}
    (tmp_path / "scene.gltf").write_text(json.dumps(document))
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "scene.gltf"))
    bpy.context.view_layer.update()
    for name in ("object", "camera"):
        matrix = bpy.data.objects[name].matrix_world
        assert_pose(pose, matrix, matrix.translation)


def test_unity_is_gltf_with_x_reversed(nodes):
    """That is how Unity imports. Its cameras look the other way, so they turn half round their own Y."""
    mirror = np.diag([-1.0, 1, 1])
    for thing, node in nodes:
        turn = Rotation.from_matrix(mirror @ Rotation.from_quat(node["rotation"]).as_matrix() @ mirror)
        if thing.data:
            turn = turn * Rotation.from_euler("y", 180, degrees=True)
        z, x, y = turn.as_euler("zxy", degrees=True)
        text = f"position = {(mirror @ node['translation']).tolist()}\nQuaternion.Euler({x}f, {y}f, {z}f)"
        assert_pose(read_pose(text, camera=thing.data is not None), thing.matrix_world)


@pytest.mark.parametrize(
    ("rotator", "looks", "up"),
    [
        ("(Pitch=0,Yaw=0,Roll=0)", (1, 0, 0), (0, 0, 1)),
        ("(Pitch=90,Yaw=0,Roll=0)", (0, 0, 1), (-1, 0, 0)),  # nose up
        ("(Pitch=0,Yaw=90,Roll=0)", (0, -1, 0), (0, 0, 1)),  # clockwise from above
        ("(Pitch=0,Yaw=0,Roll=90)", (1, 0, 0), (0, -1, 0)),  # clockwise, looking ahead
        ("(Pitch=90,Yaw=90,Roll=90)", (0, 0, 1), (-1, 0, 0)),  # yaw, then pitch, then roll
    ],
)
def test_unreal_cameras_turn_as_its_manual_says(rotator, looks, up):
    rotation = read_pose(rotator, camera=True).rotation
    assert rotation.rotate([(0, 0, -1), (0, 1, 0)]) == pytest.approx(np.array([looks, up]), abs=1e-15)


@pytest.mark.parametrize("show", [str, repr])
@pytest.mark.parametrize("order", ORDERS)
def test_reads_what_mathutils_prints(show, order):
    euler = mathutils.Euler((0.4, -1.1, 2.3), order)
    for thing in (euler, euler.to_quaternion(), euler.to_matrix()):
        assert_pose(read_pose(show(thing)), euler.to_matrix(), None, 3e-4)
    scaled = mathutils.Matrix.LocRotScale(PLACE, euler, (2, 1, 0.5))
    assert_pose(read_pose(show(scaled)), euler.to_matrix(), PLACE, 3e-4)


def test_copy_global_transform_reads_what_we_write():
    """Its Paste button takes the text after "Matrix" as a Python literal."""
    pose = pose_of(TURNS[1])
    text = write_pose(pose, "blender-matrix")
    matrix = mathutils.Matrix(ast.literal_eval(text.removeprefix("Matrix")))
    assert_pose(pose, matrix.to_quaternion().to_matrix(), matrix.translation)


def usd_matrix(prim):
    return np.array(UsdGeom.Xformable(prim).GetLocalTransformation()).T


def add_pivoted(prim):
    prim.AddTranslateOp().Set(PLACE)
    prim.AddTranslateOp(opSuffix="pivot").Set((1, 2, 3))
    prim.AddRotateYXZOp().Set((10, 20, 30))
    prim.AddScaleOp().Set((1, 2, 3))
    prim.AddTranslateOp(opSuffix="pivot", isInverseOp=True)


STACKS = {
    "orient": lambda prim: (
        prim.AddTranslateOp().Set(PLACE),
        prim.AddOrientOp().Set(Gf.Quatf(0.5, 0.1, -0.7, 0.5)),
        prim.AddScaleOp().Set((2, 2, 2)),
    ),
    **{
        order: lambda prim, order=order: (
            prim.AddTranslateOp().Set(PLACE),
            getattr(prim, f"AddRotate{order}Op")().Set((10, -50, 130)),
        )
        for order in ORDERS
    },
    "turn, then move": lambda prim: (
        prim.AddRotateZOp().Set(40),
        prim.AddRotateXOp(opSuffix="tilt").Set(-25),
        prim.AddTranslateOp().Set(PLACE),
    ),
    "pivot": add_pivoted,
    "matrix": lambda prim: prim.AddTransformOp().Set(
        Gf.Matrix4d(Gf.Rotation((1, 2, 3), 70), Gf.Vec3d(*PLACE))
    ),
}


@pytest.mark.parametrize("stack", STACKS)
@pytest.mark.parametrize(("up", "axes", "metres"), [("Y", Y_UP, None), ("Z", np.eye(3), 0.5)])
def test_reads_what_usd_writes(stack, up, axes, metres):
    stage = Usd.Stage.CreateInMemory()
    UsdGeom.SetStageUpAxis(stage, up)
    if metres:
        UsdGeom.SetStageMetersPerUnit(stage, metres)
    prim = UsdGeom.Xform.Define(stage, "/Thing1")
    STACKS[stack](prim)
    matrix, text = usd_matrix(prim), stage.GetRootLayer().ExportToString()
    turn = matrix[:3, :3] / np.linalg.norm(matrix[:3, :3], axis=0)
    location = axes @ matrix[:3, 3] * UsdGeom.GetStageMetersPerUnit(stage)
    assert_pose(read_pose(text), axes @ turn @ axes.T, location)
    assert_pose(read_pose(text, "usd", camera=True), axes @ turn, location)


@pytest.mark.parametrize(("form", "axes"), [("usd", Y_UP), ("usd-z", np.eye(3))])
def test_usd_reads_what_we_write(form, axes):
    stage, pose = Usd.Stage.CreateInMemory(), pose_of(TURNS[2])
    stage.GetRootLayer().ImportFromString(
        f'#usda 1.0\ndef Camera "C" {{\n{write_pose(pose, form, camera=True)}\n}}'
    )
    frustum = UsdGeom.Camera(stage.GetPrimAtPath("/C")).GetCamera().frustum
    assert axes @ frustum.ComputeViewDirection() == pytest.approx(TURNS[2].apply((0, 0, -1)), abs=1e-9)
    assert axes @ frustum.ComputeUpVector() == pytest.approx(TURNS[2].apply((0, 1, 0)), abs=1e-9)
    assert axes @ frustum.position == pytest.approx(PLACE, abs=1e-12)


def seen_by_blender(scene, camera_pose, point):
    """Where Blender's own projection puts a point: right and down from the centre, at depth 1."""
    from bpy_extras.object_utils import world_to_camera_view

    camera = bpy.data.objects.new("camera", bpy.data.cameras.new("camera"))
    scene.collection.objects.link(camera)
    scene.render.resolution_x = scene.render.resolution_y
    camera.data.lens = camera.data.sensor_width
    camera.location, camera.rotation_euler = camera_pose.location, camera_pose.rotation.to_euler()
    bpy.context.view_layer.update()
    across, up, depth = world_to_camera_view(scene, camera, mathutils.Vector(point))
    assert depth > 0
    return across - 0.5, 0.5 - up


@pytest.mark.parametrize("turn", TURNS)
def test_vision_poses_project_to_the_same_pixel(turn, empty_scene):
    """COLMAP, OpenCV and ROS's optical frame see the point X at R X + t, with Y down and Z ahead."""
    t, in_view = np.array(PLACE), np.array([0.3, -0.8, 5.0])
    point, pixel = turn.inv().apply(in_view - t), pytest.approx(in_view[:2] / in_view[2], abs=1e-5)
    x, y, z, w = turn.as_quat()
    colmap = f"# Number of images: 1\n7 {w} {x} {y} {z} 1.5 -2 3.25 1 IMG 01.JPG\n2362.3 248.4 -1"
    opencv = f"rvec:\n{turn.as_rotvec()[:, None]}\ntvec:\n{t[:, None]}"
    ros = f"position: {t.tolist()}\norientation: {turn.as_quat().tolist()}"
    for pose in (
        read_pose(colmap),
        read_pose(opencv, camera=True),
        read_pose(ros, "ros", camera=True, invert=True),
    ):
        assert seen_by_blender(empty_scene, pose, point) == pixel
    marker, still = read_pose(opencv), Pose(Quaternion([1, 0, 0, 0]), (0, 0, 0))
    assert seen_by_blender(empty_scene, still, marker.rotation.rotate(point) + marker.location) == pixel


@pytest.mark.parametrize("turn", TURNS)
def test_invert_is_the_inverse_matrix(turn):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = turn.as_matrix() @ np.diag([2, 3, 0.5]), PLACE
    assert_pose(read_pose(str(np.linalg.inv(matrix).tolist()), invert=True), turn.as_matrix(), PLACE, 1e-12)


@pytest.mark.parametrize("turn", TURNS)
def test_scipy_reads_what_we_write(turn):
    rotation = pose_of(turn).rotation
    urdf = write_pose(rotation, "ros-urdf").split('"')[1].split()
    three = ast.literal_eval(write_pose(rotation, "three-euler").removeprefix("new THREE.Euler"))
    godot = np.array(ast.literal_eval(write_pose(rotation, "godot-inspector")))
    y_up = Rotation.from_matrix(Y_UP)
    for back in (
        Rotation.from_quat(json.loads(write_pose(rotation, "xyzw"))),
        Rotation.from_euler("xyz", [float(angle) for angle in urdf]),
        y_up * Rotation.from_euler(three[3], three[:3]) * y_up.inv(),
        y_up * Rotation.from_euler("YXZ", godot[[1, 0, 2]], degrees=True) * y_up.inv(),
    ):
        assert (back * turn.inv()).magnitude() < 1e-14
