"""Texts in the forms that public code has, with the pose that each means. SciPy works out the values."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

# Each tool's (x, y, z) in Blender.
SAME = np.eye(3)
Y_UP = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])
UNITY = np.array([[-1, 0, 0], [0, 0, -1], [0, 1, 0]])
UNREAL = np.diag([1, -1, 1])


class Pasted(NamedTuple):
    text: str
    rotation: Rotation  # in the tool's frame
    location: tuple | None = None  # in the tool's frame, in metres
    axes: np.ndarray = SAME
    tool: str | None = None

    def check(self, pose):
        expected = self.axes @ self.rotation.as_matrix() @ self.axes.T
        assert pose.rotation.to_matrix(3) == pytest.approx(expected, abs=1e-5), self.text
        place = None if self.location is None else pytest.approx(tuple(self.axes @ self.location), abs=1e-6)
        assert pose.location == place, self.text


def degrees(axes, *angles):
    return radians(axes, *np.radians(angles))


def radians(axes, *angles):
    # Older versions of SciPy take a list of one angle for a batch.
    return Rotation.from_euler(axes, angles if len(angles) > 1 else angles[0])


def rotator(pitch, yaw, roll):
    return degrees("xyz", -roll, -pitch, yaw)


def unity(x, y, z):
    return degrees("zxy", z, x, y)


def listed(numbers, between=", "):
    return between.join(f"{number:.7f}" for number in np.ravel(numbers))


Q = degrees("xyz", 25, -40, 65)
x, y, z, w = (f"{number:.7f}" for number in Q.as_quat())
XYZW, WXYZ, ROWS = f"{x}, {y}, {z}, {w}", f"{w}, {x}, {y}, {z}", listed(Q.as_matrix())
NESTED = str(Q.as_matrix().round(7).tolist())
RPY = radians("xyz", 0.4, -0.5, 0.6)
T = (0.5, -1.25, 2.0)
X90, Y90, Z90 = (degrees(axis, 90) for axis in "xyz")

# fmt: off
SCIPY = [
    *(
        Pasted(f"R.from_euler('{axes}', [70, 10, -20], degrees=True)", degrees(axes, 70, 10, -20))
        for axes in ("xyz", "XYZ", "zyx", "ZYX", "yxz", "ZXY", "zxz", "ZYZ")
    ),
    Pasted('r = Rotation.from_euler("xyz", (0.4, -0.5, 0.6))', RPY),
    Pasted("R.from_euler('z', 90, degrees=True)", Z90),
    Pasted("R.from_euler('x', [np.pi/2])", X90),
    Pasted("R.from_euler('ZY', [30, 45], True)", degrees("ZY", 30, 45)),
    Pasted("R.from_euler('xyz',[0,0,np.pi/2],degrees=False)", Z90),
    Pasted("R.from_euler(angles=[1, 2, 3], degrees=True, seq='yzx')", degrees("yzx", 1, 2, 3)),
    Pasted("R.from_euler('xyz', np.deg2rad([10, 20, -30]))", degrees("xyz", 10, 20, -30)),
    Pasted("R.from_euler('xyz', np.radians(np.array([10, 20, -30])))", degrees("xyz", 10, 20, -30)),
    Pasted("R.from_euler('xyz', np.array([10, 20, -30]) * np.pi / 180)", degrees("xyz", 10, 20, -30)),
    Pasted("R.from_euler('xyz', [math.radians(10), 0, -30 * (math.pi / 180)])", degrees("xz", 10, -30)),
    Pasted("m = R.from_euler('XYZ', [[10, 20, 30]], degrees=True).as_matrix()", degrees("XYZ", 10, 20, 30)),
    Pasted("R.from_euler('xyz', [0.4, -0.5, 0.6]).as_euler('ZYX', degrees=True)", RPY),
    Pasted("scipy.spatial.transform.Rotation.from_euler(\n    'y',\n    90,\n    degrees=True,\n)", Y90),
    Pasted("R.from_euler('y', 90, degrees=True)", Y90, None, Y_UP, "gltf"),
    Pasted("r = R.from_euler('z', 90, degrees=True)\nt = np.array([0.5, -1.25, 2])", Z90, T),
    Pasted(f"R.from_quat([{XYZW}]).as_quat(scalar_first=True)", Q),
    Pasted(f"R.from_quat(np.array([{XYZW}], dtype=np.float64), scalar_first=False)", Q),
    Pasted(f"R.from_matrix({NESTED}).as_euler('zyx', degrees=True)", Q),
    Pasted("R.from_rotvec([0, 0, 1.5707963], degrees=False)", Z90),
    Pasted("R.from_rotvec(np.pi/2 * np.array([0, 0, 1]))", Z90),
    Pasted("R.from_rotvec(90 * np.array([0, -1, 0]), degrees=True)", Y90.inv()),
    Pasted("R.from_mrp([0.1, -0.2, 0.3])", Rotation.from_mrp([0.1, -0.2, 0.3])),
    Pasted(f"R.from_dcm({NESTED})", Q),
    Pasted("R.from_quat([0, 0, np.sin(np.pi/4), np.cos(np.pi/4)])", Z90),
    Pasted("R.from_quat([-np.sqrt(2)/2, 0, 0, 1 / math.sqrt(2)])", X90.inv()),
    Pasted("RigidTransform.from_components([0.5, -1.25, 2], R.from_euler('z', np.pi / 2))", Z90, T),
    Pasted("R.from_euler('zy',(90,45),degrees=True)", degrees("zy", 90, 45)),
    Pasted(f"print(r.as_quat(scalar_first=True))\n[{WXYZ}]", Q, tool="xyzw"),
    Pasted(f">>> r.as_quat(canonical=True)\narray([{XYZW}])", Q),
    Pasted("print(r.as_euler('ZYX'))  # [0.6 -0.5 0.4]", RPY, tool="ros"),
    Pasted(">>> r.as_euler('zyx', degrees=True)\narray([70., 10., -20.])", degrees("zyx", 70, 10, -20)),
    Pasted(f">>> r = make()\n>>> r.as_quat()\narray([{XYZW}])", Q),
]

OTHER_FUNCTIONS = [
    Pasted("q = tf.transformations.quaternion_from_euler(0.4, -0.5, 0.6)", RPY),
    Pasted("quaternion_from_euler(0.6, -0.5, 0.4, 'rzyx')", RPY),
    Pasted("euler_matrix(1, 2, 3, axes='syxz')", radians("yxz", 1, 2, 3)),
    Pasted("tf2::Quaternion q; q.setRPY(-M_PI_2, 0, 0); q.normalize();", X90.inv()),
    Pasted("m.setEulerYPR(0.6, -0.5, 0.4);", RPY),
    Pasted("goal.pose.orientation = tf::createQuaternionMsgFromYaw(M_PI / 2);", Z90),
    Pasted("p.getQuaternionFromEuler([0.4, -0.5, 0.6])", RPY),
    Pasted("A.attitude = eul2rotm([0.6 -0.5 0.4]) ;", RPY),
    Pasted('eul2tform(deg2rad([10 20 30]), "XYZ")', degrees("XYZ", 10, 20, 30)),
    Pasted(">> eul = rotm2eul(R)\n\neul =\n\n    0.6000   -0.5000    0.4000", RPY, tool="ros"),
    Pasted(f"val q = Quaternionf({XYZW})", Q, tool="xyzw"),
    Pasted("tf2::Quaternion q(tf2::Vector3(0, 0, 1), angles::from_degrees(90));", Z90),
    Pasted("q = angle2quat(0.6, -0.5, 0.4)", RPY),
    Pasted("axang2rotm([0 1 0 pi/2])", Y90),
    Pasted("aim = glm::quat(glm::vec3(0.4f, -0.5f, 0.6f));", RPY),
    Pasted("glm::quat q(glm::radians(glm::vec3(0, 90, 0)));", Y90),
    Pasted("glm::angleAxis(glm::radians(90.0f), glm::vec3(1.0f, 0.0f, 0.0f))", X90),
    Pasted("m = glm::rotate(glm::mat4(1.0f), glm::half_pi<float>(), glm::vec3(0, 0, 1));", Z90),
    Pasted("Matrix.Rotation(math.radians(90), 4, 'X')", X90),
    Pasted("mathutils.Matrix.Rotation(pi / 2, 3, Vector((0, 1, 0)))", Y90),
    Pasted("Matrix.Translation((0.5, -1.25, 2)) @ Matrix.Rotation(pi / 2, 4, 'Z')", Z90, T),
    Pasted("glm::rotate(glm::radians(120.0f), glm::normalize(glm::vec3(1, 1, 1)))", Z90 * X90),
    Pasted(f"np.quaternion({WXYZ})", Q, tool="xyzw"),
    Pasted(f"Quat::from_xyzw({XYZW})", Q),
    Pasted("p.loadURDF('arm.urdf', [0.5, -1.25, 2], p.getQuaternionFromEuler([0.4, -0.5, 0.6]))", RPY, T),
    Pasted("bpy.context.object.rotation_euler[2] = 1.5707963", Z90),
    Pasted("Quaternion(axis=[0, 0, 1], degrees=90)", Z90),
    Pasted(f"new Quaternionf({x}f, {y}f, {z}f, {w}f)", Q, tool="xyzw"),
]

EIGEN = [
    Pasted(f"Eigen::Quaternionf q{{{WXYZ}}};", Q),
    Pasted(f"Eigen::Quaternion<double> q({WXYZ});", Q),
    Pasted(f"Matrix3d R = Quaterniond({WXYZ}).normalized().toRotationMatrix();", Q),
    Pasted(f"q = Eigen::Quaterniond(Eigen::Vector4d({XYZW}));", Q),
    Pasted(f"q.coeffs() << {XYZW};", Q),
    Pasted(f"q.x() = {x}; q.y() = {y}; q.z() = {z}; q.w() = {w};", Q),
    Pasted(f"Eigen::Matrix3d m;\nm << {ROWS};", Q),
    Pasted(f"cv::Mat R = (cv::Mat_<double>(3,3) << {ROWS});", Q),
    Pasted("turn = Eigen::AngleAxisd(M_PI / 2, Eigen::Vector3d::UnitY());", Y90),
    Pasted("AngleAxisd rotation_vector ( M_PI / 2, Vector3d (0, 0, 1) );", Z90),
    Pasted("Eigen::Quaternionf q(Eigen::AngleAxisf(0.5f * M_PI, -Eigen::Vector3f::UnitX()));", X90.inv()),
    Pasted("AngleAxisd(2 * EIGEN_PI / 3, Vector3d(1, 1, 1).normalized()).matrix()", Z90 * X90),
    Pasted(
        "m = AngleAxisd(0.6, Vector3d::UnitZ())\n  * AngleAxisd(-0.5, Vector3d::UnitY()) *\n"
        "  AngleAxisd(0.4, Vector3d::UnitX());",
        RPY,
    ),
    Pasted(f"Isometry3d T = Translation3d(0.5, -1.25, 2) * Quaterniond({WXYZ});", Q, T),
    Pasted(f"Affine3d T = Quaterniond({WXYZ}) * Translation3d(0.5, -1.25, 2);", Q, Q.apply(T)),
    Pasted(f"q.coeffs(): {XYZW}", Q),
    Pasted(f"Sophus::SE3d pose(Eigen::Quaterniond({WXYZ}), Eigen::Vector3d(0.5, -1.25, 2));", Q, T),
]

THREE = [
    Pasted(text, rotation, location, Y_UP, tool)
    for text, rotation, location, tool in [
        (f"Quaternion {{_x: {x}, _y: {y}, _z: {z}, _w: {w}, _onChangeCallback: ƒ}}", Q, None, None),
        (f'{{"_x":{x},"_y":{y},"_z":{z},"_w":{w}}}', Q, None, None),
        (f"_Quaternion {{isQuaternion: true, _x: {x}, _y: {y}, _z: {z}, _w: {w}, …}}", Q, None, None),
        (f"_w: {w}\n_x: {x}\n_y: {y}\n_z: {z}", Q, None, None),
        ('"rotation": [0.1, 0.2, 0.3, "YXZ"]', radians("YXZ", 0.2, 0.1, 0.3), None, None),
        ("floor.rotation.x = -Math.PI / 2;\nfloor.position.y = -1;", X90.inv(), (0, -1, 0), "three"),
        (f"mesh.quaternion.fromArray([{XYZW}])", Q, None, "three"),
        (f"(4) [{XYZW}]", Q, None, "three"),
        ("new THREE.Matrix4().makeRotationY(Math.PI / 2)", Y90, None, None),
        ("q.setFromEuler(new THREE.Euler(0,Math.PI/2,0));", Y90, None, None),
        (
            f"m.compose(new THREE.Vector3(0.5, -1.25, 2), new THREE.Quaternion({XYZW}), new "
            "THREE.Vector3(2, 2, 2))",
            Q, T, None,
        ),
    ]
]

AIMED = rotator(10, 20, 30)
ENGINES = [
    *(
        Pasted(text, rotation, location, UNREAL)
        for text, rotation, location in [
            (
                "50.000000,-125.000000,200.000000|10.000000,20.000000,30.000000|1.000000,1.000000,1.000000",
                AIMED, T,
            ),
            (
                "Translation: X=50.000 Y=-125.000 Z=200.000 Rotation: P=10.0 Y=20.0 R=30.0 Scale X=1 Y=1 Z=1",
                AIMED, T,
            ),
            (
                "Rotation: Pitch 10.0 Yaw 20.0 Roll 30.0\nTranslation: 50.0 -125.0 200.0\nScale3D: 1 1 1",
                AIMED, T,
            ),
            (
                f"<Struct 'Transform' (0x000001AB) {{rotation: {{x: {x}, y: {y}, z: {z}, w: {w}}}, "
                "translation: {x: 50.0, y: -125.0, z: 200.0}, scale3d: {x: 1.0, y: 1.0, z: 1.0}}>",
                Q, T,
            ),
            ("unreal.Rotator(pitch=-30, yaw=45)", rotator(-30, 45, 0), None),
            ("unreal.Transform(unreal.Vector(50, -125, 200), unreal.Rotator(30, 10, 20))", AIMED, T),
            ("unreal.Transform(location=[50, -125, 200], rotation=unreal.Rotator(30, 10, 20))", AIMED, T),
            ("RelativeLocation=(Z=200.0)\nRelativeRotation=(Yaw=90.000000)", rotator(0, 90, 0), (0, 0, 2)),
            (f"FTransform T(FQuat({XYZW}), FVector(50, -125, 200), FVector::OneVector);", Q, T),
            ("FTransform(FRotator(10, 20, 30).Quaternion(), FVector::ZeroVector)", AIMED, (0, 0, 0)),
            (
                "GetWorld()->SpawnActor<AActor>(Class, FVector(50, -125, 200), FRotator(10, 20, 30));",
                AIMED, T,
            ),
            ("Mesh->SetRelativeRotation(FRotator(10.f, 20.f, 30.f));", AIMED, None),
            ("FQuat(FVector::UpVector, FMath::DegreesToRadians(90.f))", Z90, None),
            ("TeleportTo(FVector3d(50, -125, 200), FRotator3d(10, 20, 30));", AIMED, T),
            ("FTransform(FRotator(10, 20, 30), FVector(50, -125, 200), FVector(1.f))", AIMED, T),
            ("(Pitch=0,Yaw=450,Roll=0)", Z90, None),
        ]
    ),
    *(
        Pasted(text, unity(10, 20, 30), location, UNITY)
        for text, location in [
            ("Instantiate(prefab, new Vector3(0.5f, -1.25f, 2f), Quaternion.Euler(10, 20, 30));", T),
            ('var q = Quaternion.Euler(10, 20, 30);\nDebug.Log("q: " + q);', None),
            ("Instantiate(prefab, new(0.5f, -1.25f, 2), Quaternion.Euler(10, 20, 30));", T),
            ("new Pose(new Vector3(0.5f, -1.25f, 2f), Quaternion.Euler(10, 20, 30))", T),
            ("Matrix4x4.TRS(new Vector3(0.5f, -1.25f, 2f), Quaternion.Euler(10, 20, 30), Vector3.one)", T),
        ]
    ),
    Pasted("Quaternion.Euler(Vector3.down * -90f)", Y90, None, UNITY),
    Pasted("rotation_degrees.y = 90", Y90, None, Y_UP),
    Pasted("Transform3D(Basis(Vector3.UP, TAU / 4), Vector3(0.5, -1.25, 2))", Y90, T, Y_UP),
    Pasted(f"Matrix.LocRotScale(Vector((0.5, -1.25, 2)), Quaternion(({WXYZ})), None)", Q, T),
]

PUBLISHER = "static_transform_publisher"
ROBOTS = [
    Pasted(f"rosrun tf {PUBLISHER} 0.5 -1.25 2 0.6 -0.5 0.4 base_link laser 100", RPY, T),
    Pasted(f"$ ros2 run tf2_ros {PUBLISHER} 0.5 -1.25 2 {x} {y} {z} {w} map cam0", Q, T),
    Pasted(f"ros2 run tf2_ros {PUBLISHER} 0.5 -1.25 2 0.6 -0.5 0.4 /a /b --ros-args -r __node:=n", RPY, T),
    Pasted(
        f"ros2 run tf2_ros {PUBLISHER} \\\n  --x 0.5 --y -1.25 --z 2 \\\n"
        "  --yaw 0.6 --pitch -0.5 --roll 0.4 \\\n"
        "  --frame-id a --child-frame-id b",
        RPY, T,
    ),
    Pasted(f"{PUBLISHER} --frame-id a --child-frame-id b --qx {x} --qy {y} --qz {z} --qw {w}", Q),
    Pasted(f"{PUBLISHER} --z 2 --yaw 1.5707963 --frame-id a --child-frame-id b", Z90, (0, 0, 2)),
    Pasted(f'<node pkg="tf2_ros" type="{PUBLISHER}" name="p" args="0.5 -1.25 2 0.6 -0.5 0.4 a b"/>', RPY, T),
    Pasted(
        f'<launch>\n<!-- the camera -->\n<node args="0.5 -1.25 2 {x} {y} {z} {w} $(arg ns)/a b 10"\n'
        ' pkg="tf" '
        f'type="{PUBLISHER}" />\n<node pkg="rviz" type="rviz" args="-d $(find a)/b.rviz"/>\n</launch>',
        Q, T,
    ),
    Pasted(
        f'Node(package="tf2_ros", executable="{PUBLISHER}", arguments=["--x", "0.5", "--y", "-1.25", '
        '"--z", "2", '
        '"--roll", "0.4", "--pitch", "-0.5", "--yaw", "0.6", "--frame-id", "a", "--child-frame-id", frame])',
        RPY, T,
    ),
    Pasted(
        f'- node:\n    pkg: tf2_ros\n    exec: {PUBLISHER}\n    args: "0.5 -1.25 2 0.6 -0.5 0.4 a b"', RPY, T,
    ),
    Pasted(
        f"[INFO] [1700000000.1] [{PUBLISHER}_a1]: Spinning until stopped - publishing transform\n"
        f"translation: ('0.5', '-1.25', '2.0')\nrotation: ('{x}', '{y}', '{z}', '{w}')\nfrom 'a' to 'b'",
        Q, T,
    ),
    Pasted('<pose relative_to="base_link">0.5 -1.25 2 0.4 -0.5 0.6</pose>', RPY, T),
    Pasted("<model name='a'>\n  <pose frame=''>0.5 -1.25 2\n 0.4 -0.5 0.6</pose>\n</model>", RPY, T),
    Pasted('<pose degrees="true">0.5 -1.25 2 0 0 90</pose>', Z90, T),
    Pasted('<pose degrees="false">0.5 -1.25 2 0 0 ${pi/2}</pose>', Z90, T),
    Pasted(f'<pose rotation_format="quat_xyzw">0.5 -1.25 2   {x} {y} {z} {w}</pose>', Q, T),
    Pasted('<origin xyz="0.5 -1.25 2" rpy="${-pi/2} 0 0"/> <!-- 90 degrees -->', X90.inv(), T),
    Pasted('<origin rpy="0 0 ${radians(90)}"/>', Z90),
    Pasted(f"tf::Transform(tf::Quaternion({XYZW}), tf::Vector3(0.5, -1.25, 2))", Q, T),
    Pasted(f"t.setOrigin(tf2::Vector3(0.5, -1.25, 2));\nt.setRotation(tf2::Quaternion({XYZW}));", Q, T),
    Pasted(f"Pose(Point(0.5, -1.25, 2), Quaternion({XYZW}))", Q, T, tool="ros"),
    Pasted(f"Pose([0.5, -1.25, 2], [{WXYZ}])", Q, T, tool="wxyz"),
    Pasted(f"([0.5, -1.25, 2.0], [{XYZW}])", Q, T, tool="ros"),
    Pasted("goal.pose.orientation.z = 0.7071068\ngoal.pose.orientation.w = 0.7071068", Z90),
    Pasted(f"{PUBLISHER} 0.5 -1.25 2 0.6 -0.5 0.4 a b 100 > /dev/null &", RPY, T),
    Pasted(f"extrinsic_T: [0.5, -1.25, 2]\nextrinsic_R: [{ROWS}]", Q, T, tool="ros"),
    Pasted(f"tf2::Matrix3x3 m({ROWS});", Q),
]

# What consoles, logs and files put around a pose.
SURROUNDED = [
    Pasted(f"tensor([{WXYZ}], device='cuda:0', grad_fn=<DivBackward0>)", Q, tool="wxyz"),
    Pasted(f"{{'R': array({NESTED}), 't': array([0.5, -1.25, 2.]), 'ok': True}}", Q, T),
    Pasted(">>> r = R.from_euler('z', 90,\n...     degrees=True)", Z90),
    Pasted(f"me@arm:~/ws$ ros2 topic echo /pose --once\nxyzw: [{XYZW}]\n^C", Q),
    Pasted(f"({XYZW})\nUnityEngine.Debug:Log (object)\nA:Start () (at Assets/A.cs:12)", Q, None, UNITY),
    Pasted("[2024.03.01-12.30.45:123][ 42]LogTemp: [Door_1] P=10.0 Y=20.0 R=30.0", AIMED, None, UNREAL),
    Pasted(
        "Begin Object Class=/Script/Engine.SceneComponent Name=Root\n  Mobility=Movable\n"
        "  Mesh=StaticMesh'\"/Game/A.A\"'\n  RelativeRotation=(Pitch=10,Yaw=20,Roll=30)\nEnd Object",
        AIMED, None, UNREAL,
    ),
    Pasted(
        f'[node name="A" instance=ExtResource("1")]\ntransform = Transform3D({ROWS}, 0.5, -1.25, 2)\n'
        'mesh = SubResource("Box")\nlight_color = Color(1, 0, 0, 1)',
        Q, T, Y_UP,
    ),
    Pasted("file: ~/a/cam-0.yaml\nsee: https://a.b/c?d=1\nrpy: [0.4, -0.5, 0.6]", RPY, tool="ros"),
    Pasted(f'{{"uri": "{"A+/" * 2000}", "xyzw": [{XYZW}]}}', Q),
    Pasted("t=12.5 frame=map state=TRACKING roll=0.4 pitch=-0.5 yaw=0.6", RPY, tool="ros"),
    Pasted("pose = Pose()\npose.position.z = 2.0\npose.orientation.w = 1.0", degrees("z", 0), (0, 0, 2)),
    Pasted(
        "import * as THREE from 'three';\nconst q = new THREE.Quaternion();\n"
        "q.setFromAxisAngle(new THREE.Vector3(0, 1, 0), Math.PI / 2);",
        Y90, None, Y_UP,
    ),
    Pasted("private static readonly Quaternion Aim = Quaternion.Euler(x: 0, y: 90, z: 0);", Y90, None, UNITY),
    Pasted('get_node("Arm").rotation_degrees = Vector3(0, 90, 0)', Y90, None, Y_UP),
    Pasted("FRotator Aim = {10, 20, 30};", AIMED, None, UNREAL),
    Pasted("A->SetActorRotation(FRotator(10, 20, 30), ETeleportType::None);", AIMED, None, UNREAL),
    Pasted("glPushMatrix();\nglTranslatef(0.5, -1.25, 2);\nglRotatef(90, 1, 0, 0);\nglPopMatrix();", X90, T),
    Pasted("R.from_euler('z', np.pi / np.sqrt(4)).as_quat().tolist()", Z90),
    Pasted("links:\n  - arm\nrpy: [0.4, -0.5, 0.6]\nabout: >\n  On the left wrist", RPY, tool="ros"),
    Pasted(f"Frame 12/300, RMS 0.01 (on 500 points), 9.8 m/s^2\nxyzw: [{XYZW}]", Q),
    Pasted(f'{{"xyzw": [{XYZW}], "flags": [true, 1, null]}}', Q),
    Pasted(f"Sample(id=3, xyzw=array([{XYZW}]), file=PosixPath('a'))", Q),
    Pasted(f"var q = new Quaternion {{ X = {x}f, Y = {y}f, Z = {z}f, W = {w}f }};", Q),
    Pasted(f"C.selected_objects[0].rotation_quaternion = ({WXYZ})", Q),
]

USD = [
    Pasted(
        'double3 xformOp:translate = (7, 8, 9)\nfloat xformOp:rotateY = 40\nfloat xformOp:rotateZ = 90\n'
        'uniform token[] xformOpOrder = ["xformOp:translate", "xformOp:rotateY", "!resetXformStack!", '
        '"xformOp:rotateZ"]',
        Z90, tool="usd-z",
    ),
    Pasted(
        'double xformOp:translateX = 5\nfloat xformOp:rotateZ = 90\n'
        'uniform token[] xformOpOrder = ["xformOp:rotateZ", "xformOp:translateX"]',
        Z90, (0, 5, 0), tool="usd-z",
    ),
]

# What the text says about its numbers counts, wherever it stands.
DESCRIBED = [
    Pasted('{\n "units": "degrees",\n "rpy": [0, 0, 90]\n}', Z90, tool="ros"),
    Pasted('{"rpy": [0.4, -0.5, 0.6], "degrees": false}', RPY, tool="ros-deg"),
    Pasted("rpy: [0, 0, 90]  # in degrees", Z90, tool="ros"),
    Pasted("rpy: [0, 0, 1.5707963]  # 90 degrees", Z90, tool="ros"),
    Pasted("Angles are in degrees.\nrpy: [0, 0, 90]", Z90, tool="ros"),
    Pasted("fov_deg: 60\nrpy: [0.4, -0.5, 0.6]", RPY, tool="ros"),
    Pasted("rotation: [0.6, -0.5, 0.4]  # yaw, pitch, roll", RPY, tool="ros"),
    Pasted("ypr_deg = [90, 0, 0]", Z90, tool="ros"),
    Pasted("pitch, roll, yaw: -0.5, 0.4, 0.6", RPY, tool="ros"),
    Pasted(f"rotation: [{WXYZ}]  # w, x, y, z", Q, tool="ros"),
    Pasted(f"[{WXYZ}] (scalar first)", Q, tool="ros"),
    Pasted(f'{{"quat": [{WXYZ}], "order": "wxyz"}}', Q, tool="ros"),
    Pasted(f"new THREE.Quaternion({XYZW}) // w, x, y, z", Q, None, Y_UP),
    Pasted(f"column-major\n{listed(Q.as_matrix().T)}", Q, tool="ros"),
    Pasted(f"columns: {Q.as_matrix().T.tolist()}", Q, tool="ros"),
    Pasted(f'quat: [{WXYZ}]\norder: ["w", "x", "y", "z"]', Q, tool="ros"),
    Pasted("euler_zyx = [0.6, -0.5, 0.4]", RPY, tool="intrinsic-rad"),
    Pasted("extrinsic ZYX: 70 10 -20 degrees", degrees("zyx", 70, 10, -20), tool="extrinsic-deg"),
    Pasted(f"position (mm): 500 -1250 2000\nxyzw: {XYZW}", Q, T),
    Pasted(f"t = [50, -125, 200] cm\nq_xyzw = [{XYZW}]", Q, T),
    Pasted(f"position_mm: [500, -1250, 2000]\nxyzw: [{XYZW}]", Q, T),
    Pasted(f"units: inches\nposition: [0, 0, 100]\nxyzw: [{XYZW}]", Q, (0, 0, 2.54)),
    Pasted("Euler((&minus;1.5707963, 0, 0))", X90.inv()),
]

# Words, calls and numbers that have no bearing on the pose.
HARMLESS = [
    Pasted(f"* position: 0.5 -1.25 2\n* xyzw: {XYZW}", Q, T),
    Pasted(f"*****\n**Quaternion:** [{XYZW}]\n*****", Q, tool="xyzw"),
    Pasted(f"--rotation {XYZW} --position 0.5 -1.25 2", Q, T, tool="xyzw"),
    Pasted(f"/camera/pose [{XYZW}]", Q, tool="xyzw"),
    Pasted(f"let q: [f32; 4] = vec![{XYZW}];", Q, tool="xyzw"),
    Pasted(f"<Rotation><X>{x}</X><Y>{y}</Y><Z>{z}</Z><W>{w}</W></Rotation>", Q),
    Pasted(r"\begin{bmatrix} 0 & -1 & 0 \\ 1 & 0 & 0 \\ 0 & 0 & 1 \end{bmatrix}", Z90),
    Pasted("w: 800\nh: 600\ninvert: off\nrpy: [0.4, -0.5, 0.6]", RPY, tool="ros"),
    Pasted(f"```python\nq = Quaternion(({WXYZ}))\n```", Q),
    Pasted(f"q_inv = Quaternion(({WXYZ}))  # the inverse of the arm's", Q),
    Pasted(f"inverse = Quaternion(({WXYZ}))", Q),
    Pasted(f"obj.matrix_parent_inverse = Matrix({NESTED})", Q),
    Pasted(f"R = torch.tensor({NESTED}, device='cuda:0', requires_grad=True)", Q),
    Pasted(f"Imu(orientation=Quaternion(x={x}, y={y}, z={z}, w={w}), orientation_covariance=[{ROWS}])", Q),
    Pasted(f"xyzw: [{XYZW}]\ncolor: [0, 0, 0, 1]\nrotation_speed: 2\ninverted: false", Q),
    Pasted("bpy.ops.mesh.primitive_cube_add(size=2, rotation=(0.4, -0.5, 0.6))", RPY, tool="blender-xyz-rad"),
    Pasted("Rotation(degrees): 0 0 90", Z90, tool="ros"),
    Pasted(f'{{"name": "Arm", "mesh": 2, "id": 7, "rotation": [{XYZW}]}}', Q, None, Y_UP),
]

# A call that rotates an item, with nothing around it, and calls that say what their numbers are.
CALLS = [
    Pasted("transform.Rotate(10, 20, 30);", unity(10, 20, 30), None, UNITY),
    Pasted("go.transform.Rotate(new Vector3(10, 20, 30), Space.World);", unity(10, 20, 30), None, UNITY),
    Pasted("transform.Rotate(Vector3.up, 90f, Space.Self);", Y90, None, UNITY),
    Pasted("transform.Rotate(Vector3.up * 90);", Y90, None, UNITY),
    Pasted("geometry.rotateX(-Math.PI / 2);", X90.inv(), None, Y_UP),
    Pasted("$Arm.rotate_z(deg_to_rad(90))", Z90, None, Y_UP),
    Pasted("Quaternion.from_euler(Vector3(0.4, -0.5, 0.6))", radians("YXZ", -0.5, 0.4, 0.6), None, Y_UP),
    Pasted("$Arm.rotation = Vector3(0, PI / 2, 0)", Y90, None, Y_UP),
    Pasted("UKismetMathLibrary::MakeRotator(30, 10, 20)", rotator(10, 20, 30), None, UNREAL),
    Pasted("Gf.Rotation(Gf.Vec3d(0, 1, 0), 90)", Y90, tool="usd-z"),
    Pasted("bpy.ops.object.camera_add(location=(0.5, -1.25, 2), rotation=(0.4, -0.5, 0.6))", RPY, T),
    Pasted("bpy.ops.mesh.primitive_plane_add(rotation=(radians(90), 0, 0), scale=(1, 1, 1))", X90),
    Pasted("cv::Mat rvec = (cv::Mat_<double>(3, 1) << 0, 0, 1.5707963);", Z90, tool="wxyz"),
    Pasted(f"Quaternionf q = Quaternionf({WXYZ});", Q),
    Pasted(f'{{"translation": [0.5, -1.25, 2], "rotation": [{XYZW}]}}', Q, T, Y_UP),
]

# Programs: they use a variable, a function that is in no table, or several items. One is a sentence.
REFUSED = [
    "angles = [10, 20, 30]\nr = R.from_euler('ZYX', angles, degrees=True)",
    "a = np.array([10, 20, 30])\nr = R.from_euler('zyx', np.deg2rad(a))",
    "roll, pitch, yaw = 0.4, -0.5, 0.6\nr = R.from_euler('ZYX', [yaw, pitch, roll])",
    "import numpy as np\nfrom scipy.spatial.transform import Rotation as R\n\n"
    "r = R.from_euler('z', 90, degrees=True)  # 90 degrees about z\nprint(r.as_quat())\n"
    "v = r.apply(points)",
    f"q = [{WXYZ}]\nr = R.from_quat(q, scalar_first=True)",
    "T = np.eye(4)\nT[:3, :3] = R.from_euler('z', np.pi / 2).as_matrix()\nT[:3, 3] = [0.5, -1.25, 2]",
    "q = quaternion_from_euler(0, 0, pi/2)\npose.orientation.x = q[0]\npose.orientation.w = q[3]",
    "q.setRPY(0,0,M_PI/2);\nmsg.orientation = tf2::toMsg(q);",
    "double roll = 0.4, pitch = -0.5, yaw = 0.6;\nq.setRPY(roll, pitch, yaw);",
    "eul = [pi/6 0 0];\nrotmZYX = eul2rotm(eul)",
    "eul = [0.1 0.2 0.3];\nq = eul2quat(eul,'ZYZ')",
    f"quat = [{WXYZ}];\nrotm = quat2rotm(quat)",
    "glm::mat4 model = glm::mat4(1.0f);\nmodel = glm::translate(model, glm::vec3(0.5f, -1.25f, 2));\n"
    "model = glm::rotate(model, glm::radians(90.0f), glm::vec3(0, 0, 1));\n"
    "model = glm::scale(model, glm::vec3(2, 2, 2));",
    f"Eigen::Quaterniond q({WXYZ});\nq.normalize();\nstd::cout << q.coeffs() << std::endl;",
    f"Eigen::Vector4d v({XYZW});\nEigen::Quaterniond q(v);",
    f"double data[4] = {{{XYZW}}};\nEigen::Quaterniond q(data);",
    "const double angle = M_PI / 2;\nauto r = AngleAxisd(angle, Vector3d::UnitZ());",
    "Isometry3d T = Isometry3d::Identity();\nT.rotate(AngleAxisd(M_PI / 2, Vector3d(0, 0, 1)));\n"
    "T.pretranslate(Vector3d(0.5, -1.25, 2));",
    f"T.setIdentity();\nT.translate(Vector3d(0.5, -1.25, 2));\nT.prerotate(Quaterniond({WXYZ}));",
    f"Quaterniond q({WXYZ});\ncout << q.coeffs().transpose() << endl;",
    "AngleAxisd roll(0.4, Vector3d::UnitX());\nAngleAxisd pitch(-0.5, Vector3d::UnitY());\n"
    "Eigen::AngleAxisd yaw(0.6, Vector3d::UnitZ());\nQuaterniond q = yaw * pitch * roll;",
    "Isometry3d T = Isometry3d::Identity();\n"
    "T.linear() = AngleAxisd(M_PI_2, Vector3d::UnitX()).matrix();\n"
    "T.translation() = Vector3d(0.5, -1.25, 2);",
    "lid.rotation.set(-Math.PI / 2, 0, 0); lid.rotation.order = 'YXZ'; lid.rotation.y = 0.5;",
    "const mesh = new THREE.Mesh(geometry, material);\nmesh.position.set(0.5, -1.25, 2);\n"
    "mesh.rotation.set(0, THREE.MathUtils.degToRad(90), 0); // in degrees\nscene.add(mesh);",
    "camera.position.z = 5;\ncube.rotation.y = Math.PI / 2;",
    "const float Aim = 20.f;\nSetActorRotation(FRotator(10.f, Aim, 30.f));",
    "var go = Instantiate(prefab, spawn.position, Quaternion.Euler(10, 20, 30));\n"
    "go.SetActive(true);",
    "float turn = 20f;\ntransform.rotation = Quaternion.Euler(10, turn, 30);",
    "transform.DORotateQuaternion(Quaternion.Euler(10, 20, 30), 0.5f);",
    "var at = new Vector3(0.5f, -1.25f, 2);\nInstantiate(a, at, Quaternion.Euler(10, 20, 30));",
    "Matrix4x4.TRS(place, Quaternion.Euler(10, 20, 30), new Vector3(2, 2, 2))",
    "void Start() {\n  transform.rotation = Quaternion.Euler (new Vector3 (10, 20, 30));\n}",
    f"tf = Node(\n    package='tf2_ros',\n    executable='{PUBLISHER}',\n    arguments=[\n"
    "        '0.5', '-1.25', '2', str(math.pi / 2), '0', '0',\n"
    "        PathJoinSubstitution([space, 'base']), space + '/laser'],\n)\n"
    "return LaunchDescription([tf])",
    f"tf::Quaternion q({XYZW});\ntf::Vector3 v(0.5, -1.25, 2);\ntf::Transform t(q, v);",
    f"The camera's rotation (from the log) is x: {x}, y: {y}, z: {z}, w: {w}. Is that right?",
    f"create_quaternion(x={x}, y={y}, z={z}, w={w})",
    f"T = torch.from_numpy(np.float32({NESTED}))\ncloud.transform(T)",
    f"R = np.array({NESTED})\npoints = points @ R.T\nmoved = R @ v",
    f"q = Quaternion(({WXYZ}))\nobj.rotation_mode = 'QUATERNION'\nobj.rotation_quaternion = q",
    f"def rotate(obj):\n    obj.rotation_quaternion = ({WXYZ})\n    count = count + 1\n    update()",
    f"q_xyzw = np.array([{XYZW}])\nq_xyzw /= np.linalg.norm(q_xyzw)",
    f"a = [{WXYZ}]\nq = Eigen::Quaterniond(a[0], a[1], a[2], a[3])",
    f"a = [{WXYZ}]\nq = np.quaternion(a[0], a[1], a[2], a[3])",
    f"a = [{WXYZ}]\nq = pyquaternion.Quaternion(a)",
    "glTranslatef(x, y, z);\nglRotatef(90, 0, 0, 1);",
    "mesh.position.copy(at); mesh.rotation.set(0, Math.PI / 2, 0);",
]
# fmt: on

ALL = [*CALLS, *SCIPY, *OTHER_FUNCTIONS, *EIGEN, *THREE, *ENGINES, *ROBOTS, *USD, *DESCRIBED, *HARMLESS]
ALL += SURROUNDED
