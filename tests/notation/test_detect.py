"""Text as people really paste it. SciPy makes the numbers, and says what they should give."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from exact_rotate import ExactRotateError
from exact_rotate.notation.poses import READERS, AmbiguousPose, NoRotation, read_pose
from exact_rotate.notation.steps import MAX_LENGTH

TURN = Rotation.from_euler("xyz", (10, -20, 30), degrees=True)
R = TURN.as_matrix()
T = (1.5, -2.0, 3.0)
M = np.block([[R, np.array([T]).T], [np.zeros(3), 1]])
UNMOVED = np.block([[R, np.zeros((3, 1))], [np.zeros(3), 1]])
NO_CODE = "Paste runs no code"
WRAP = ",\n"
x, y, z, w = (f"{number:.6f}" for number in TURN.as_quat())
a, b, c = (f"{number:.6f}" for number in TURN.as_euler("xyz"))

# Each tool's (x, y, z) in Blender.
SAME = np.eye(3)
Y_UP = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])
UNITY = np.array([[-1, 0, 0], [0, 0, -1], [0, 1, 0]])
UNREAL = np.diag([1, -1, 1])


def joined(numbers, between=", ", digits=6):
    return between.join(f"{number:.{digits}f}" for number in np.ravel(numbers))


def lines(matrix, between=" ", digits=6, end="\n"):
    return end.join(joined(row, between, digits) for row in matrix)


def vectors(matrix, name="Vector3"):
    return ", ".join(f"{name}({joined(row)})" for row in matrix)


def check(pose, axes=SAME, location=None):
    assert pose.rotation.to_matrix(3) == pytest.approx(axes @ R @ axes.T, abs=1e-5)
    assert pose.location == (None if location is None else pytest.approx(tuple(axes @ location)))


TF2_ECHO = f"""At time 1714913843.708748879
- Translation: [1.500, -2.000, 3.000]
- Rotation: in Quaternion (xyzw) [{joined(TURN.as_quat(), digits=3)}]
- Rotation: in RPY (radian) [{joined(TURN.as_euler("xyz"), digits=3)}]
- Rotation: in RPY (degree) [10.000, -20.000, 30.000]
- Matrix:
{lines(M, digits=3)}
"""
ODOMETRY = f"""header:
  stamp:
    sec: 17
    nanosec: 250000000
  frame_id: odom
pose:
  pose:
    position:
      x: 1.5
      y: -2.0
      z: 3.0
    orientation:
      x: {x}
      y: {y}
      z: {z}
      w: {w}
  covariance: [{joined(np.eye(6))}]
twist:
  linear:
    x: 0.2
    y: 0.0
    z: 0.0
---
"""
UNITY_SCENE = f"""--- !u!4 &963194228
Transform:
  m_ObjectHideFlags: 0
  m_GameObject: {{fileID: 963194225, guid: 3f2a00e1000000000000000000000e10, type: 3}}
  m_LocalRotation: {{x: {x}, y: {y}, z: {z}, w: {w}}}
  m_LocalPosition: {{x: 1.5, y: -2, z: 3}}
  m_LocalScale: {{x: 1, y: 1, z: 1}}
  m_Children: []
  m_LocalEulerAnglesHint: {{x: 0, y: 0, z: 0}}
"""
UNITY_PREFAB = "".join(
    f"    - target: {{fileID: 400000, type: 3}}\n      propertyPath: m_Local{name}\n      value: {number}\n"
    for name, number in zip(
        ["Position.x", "Position.y", "Position.z", "Rotation.w", "Rotation.x", "Rotation.y", "Rotation.z"],
        [*T, w, x, y, z],
        strict=True,
    )
)
NODE = {"name": "ZYX Basis(1) #2", "extras": {"note": "a #1"}, "children": [1, 2, 3, 4], "mesh": 0}
ANGLE_AXIS = joined([math.degrees(TURN.magnitude()), *TURN.as_rotvec()], digits=9)
UNITY_ANGLES = TURN.as_euler("zxy", degrees=True)[[1, 2, 0]]
GODOT_ANGLES = TURN.as_euler("YXZ")[[1, 0, 2]]

PASTED = [
    # Blender
    (f"Quaternion(({w}, {x}, {y}, {z}))", SAME, None),
    (f">>> Euler((0.1, 0.2, 0.3)).to_quaternion()\nQuaternion(({w}, {x}, {y}, {z}))\n\n>>> ", SAME, None),
    (f">>> q = mathutils.Quaternion([{w}, {x}, {y}, {z}])", SAME, None),
    (f">>> C.object.rotation_quaternion[:]\n({w}, {x}, {y}, {z})", SAME, None),
    (f"Quaternion(({joined(TURN.as_rotvec())}), {TURN.magnitude()})", SAME, None),
    ("Euler((math.radians(10), radians(-20), pi/6))", SAME, None),
    (f"o.rotation_mode = 'XYZ'\no.location = (1.5, -2, 3)\no.rotation_euler = ({a}, {b}, {c})", SAME, T),
    (f"W {w}\nX {x}\nY {y}\nZ {z}", SAME, None),
    # NumPy, SciPy and JSON
    (str(R), SAME, None),
    (repr(M), SAME, T),
    (repr(R.astype(np.float32)), SAME, None),
    (f"In [3]: pose\nOut[3]:\n{M[:3]!r}", SAME, T),
    ("[" + ", ".join(f"[{', '.join(f'np.float64({n})' for n in row)}]" for row in R) + "]", SAME, None),
    (
        json.dumps({"file_path": "./train/r_0", "rotation": 0.03, "transform_matrix": M.tolist()}, indent=2),
        SAME,
        T,
    ),
    (json.dumps(dict(zip("wxyz", map(float, (w, x, y, z)), strict=True)), indent=1), SAME, None),
    (f"R = {R.tolist()}\nt = [1.5, -2, 3]", SAME, T),
    (f"Rotation.from_quat([{x}, {y}, {z}, {w}])", SAME, None),
    (f"R.from_quat([{w}, {x}, {y}, {z}], scalar_first=True)", SAME, None),
    (f"R.from_rotvec([{joined(TURN.as_rotvec(degrees=True))}], degrees=True)", SAME, None),
    (joined(M), SAME, T),
    # Spreadsheets and MATLAB
    (lines(M, "\t"), SAME, T),
    (lines(R, ";").replace(".", ","), SAME, None),
    (lines(R, "\t").replace(".", ","), SAME, None),
    (lines(R, ","), SAME, None),
    (f"R = [{lines(R, end='; ')}];", SAME, None),
    (f"rotm = 3×3\n\n{lines(R, '    ')}", SAME, None),
    (f"x\ty\tz\tw\n{x}\t{y}\t{z}\t{w}", SAME, None),
    (f"Frame;QW;QX;QY;QZ\n7;{w};{x};{y};{z}".replace(".", ","), SAME, None),
    (f'"name","x","y","z","qx","qy","qz","qw"\n"cam 1","1,5",-2,3,{x},{y},{z},{w}', SAME, T),
    (f"# timestamp tx ty tz qx qy qz qw\n1305031102.17 1.5 -2 3 {x} {y} {z} {w}", SAME, T),
    (f"Pos X (mm),Pos Y (mm),Pos Z (mm),Rot W,Rot X,Rot Y,Rot Z\n1500,-2000,3000,{w},{x},{y},{z}", SAME, T),
    (f"     w     x     y     z\n0  {w} {x} {y} {z}", SAME, None),
    (f"q (x, y, z, w) = ({x}, {y}, {z}, {w})", SAME, None),
    (f"quat = quaternion\n   {w} +  {x}i -  {y[1:]}j + {z}k", SAME, None),
    # Engines
    (UNITY_SCENE, UNITY, T),
    (UNITY_PREFAB, UNITY, T),
    (f"transform.rotation = Quaternion.Euler({joined(UNITY_ANGLES, 'f, ')}f); // door 2", UNITY, None),
    (f"transform.eulerAngles = new Vector3({joined(UNITY_ANGLES)});", UNITY, None),
    (
        f"Quaternion.AngleAxis({math.degrees(TURN.magnitude())}f, new {vectors([TURN.as_rotvec()])})",
        UNITY,
        None,
    ),
    ("P=20.000000 Y=30.000000 R=-10.000000", UNREAL, None),
    ("X=150.000 Y=-200.000 Z=300.000 P=20.000000 Y=30.000000 R=-10.000000", UNREAL, T),
    ("FRotator Request(20.f, 30.f, -10.f);", UNREAL, None),
    ("FRotator::MakeFromEuler(FVector(-10, 20, 30))", UNREAL, None),
    ("FQuat::MakeFromEuler(FVector(-10, 20, 30))", UNREAL, None),
    ("SetActorLocationAndRotation(FVector(150, -200, 300), FRotator(20, 30, -10));", UNREAL, T),
    (f"FQuat(FVector({joined(TURN.as_rotvec())}), {TURN.magnitude()})", UNREAL, None),
    (f"quaternion.Euler({joined(np.radians(UNITY_ANGLES))})", UNITY, None),
    (f"q.setFromAxisAngle(new THREE.Vector3({joined(TURN.as_rotvec())}), {TURN.magnitude()})", Y_UP, None),
    ("unreal.Rotator(-10, 20, 30)", UNREAL, None),
    ("<Struct 'Rotator' (0x000001F3) {pitch: 20.000000, yaw: 30.000000, roll: -10.000000}>", UNREAL, None),
    ("FTransform(FRotator(20, 30, -10), FVector(150, -200, 300), FVector(2, 2, 2))", UNREAL, T),
    (
        f"(Rotation=(X={x},Y={y},Z={z},W={w}),Translation=(X=150,Y=-200,Z=300),Scale3D=(X=1,Y=1,Z=1))",
        *(UNREAL, T),
    ),
    (json.dumps(NODE | {"rotation": TURN.as_quat().tolist(), "translation": T}, indent=2) + ",", Y_UP, T),
    (json.dumps(NODE | {"matrix": M.T.ravel().tolist()}, separators=(",", ":")), Y_UP, T),
    (
        f'"matrix": [\n{lines(UNMOVED.T, ", ", end=WRAP)}\n]',
        Y_UP,
        (0, 0, 0),
    ),
    (f'[node name="A" type="Node3D" parent="."]\ntransform = Transform3D({joined(R)}, 1.5, -2, 3)', Y_UP, T),
    (f"transform = Transform( {joined(R)}, 1.5, -2, 3 )", Y_UP, T),
    (f"Basis({joined(R)})", Y_UP, None),
    (f"Transform3D(Basis({vectors(R.T)}), Vector3(1.5, -2, 3))", Y_UP, T),
    (f"[X: ({joined(R.T[0])}), Y: ({joined(R.T[1])}), Z: ({joined(R.T[2])}), O: (1.5, -2, 3)]", Y_UP, T),
    (f"rotation_degrees = Vector3({joined(np.degrees(GODOT_ANGLES))})", Y_UP, None),
    (f"Basis.from_euler(Vector3({joined(GODOT_ANGLES)}))", Y_UP, None),
    (f'[node name="A"]\nrotation = Vector3({joined(TURN.as_euler("XYZ"))})\nrotation_order = 0', Y_UP, None),
    (f"new THREE.Euler({a}, {b}, Math.PI / 6, 'ZYX')", Y_UP, None),
    (f"Euler {{\n  isEuler: true,\n  _x: {a},\n  _y: {b},\n  _z: {c},\n  _order: 'ZYX'\n}}", Y_UP, None),
    (f"Matrix4 {{\n  elements: [\n{lines(M.T.reshape(8, 2), ', ', end=WRAP)}\n  ]\n}}", Y_UP, T),
    (f"new THREE.Matrix3().set({joined(R)})", Y_UP, None),
    # Robots and scans
    (ODOMETRY, SAME, T),
    (TF2_ECHO, SAME, T),
    (f"$ ros2 run tf2_ros tf2_echo map cam1\n{TF2_ECHO}{TF2_ECHO}", SAME, T),
    (f'<joint name="j1">\n<origin rpy="{a} {b} ${{pi/6}}" xyz="1.5 -2 3"/>\n<axis xyz="0 0 1"/>', SAME, T),
    (f"<pose>1.5 -2 3 {a} {b} {c}</pose>", SAME, T),
    (
        "geometry_msgs.msg.Pose(position=geometry_msgs.msg.Point(x=1.5, y=-2.0, z=3.0), "
        f"orientation=geometry_msgs.msg.Quaternion(x={x}, y={y}, z={z}, w={w}))",
        *(SAME, T),
    ),
    # Code
    (f"{x}i + {y}j + {z}k + {w}", SAME, None),
    (f"Eigen::Quaterniond q({w}, {x}, {y}, {z});", SAME, None),
    (f"glm::quat({w}f, {x}f, {y}f, {z}f)", SAME, None),
    (f"tf2::Quaternion q({x}, {y}, {z}, {w});", SAME, None),
    (f"glm::mat3({joined(R.T)})", SAME, None),
    (f"double R[3][3] = {{{{{lines(R, ', ', end='}, {')}}}}};", SAME, None),
    (
        f"glTranslatef(1.5f, -2, 3);\nglRotatef({ANGLE_AXIS});",
        SAME,
        T,
    ),
    (
        f"glRotated({ANGLE_AXIS}); glTranslated(1, 0, 0);",
        SAME,
        R[:, 0],
    ),
]

DAMAGE = {
    "clean": lambda text: text,
    "windows": lambda text: "\ufeff" + text.replace("\n", "\r\n") + "\r\n\r\n",
    "web page": lambda text: "\n  " + text.replace("-", "−").replace(" ", "\u00a0") + "\u200b ",
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize(("text", "axes", "location"), PASTED, ids=range(len(PASTED)))
def test_text_that_shows_its_tool(text, axes, location, damage):
    check(read_pose(DAMAGE[damage](text)), axes, location)


@pytest.mark.parametrize(
    ("text", "name", "axes"),
    [
        (f"{w} {x} {y} {z}", "wxyz", SAME),
        (f"{x}\n{y}\n{z}\n{w}", "xyzw", SAME),
        (f"quat:\n- {x}\n- {y}\n- {z}\n- {w}", "ros", SAME),
        (f"({x}, {y}, {z}, {w})".replace(".", ","), "unity", UNITY),
        (f"Quaternion({x},{y},{z},{w})", "unity", UNITY),
        (f"Quaternion({x}, {y}, {z}, {w})", "godot", Y_UP),
        ("10, -20, 30", "blender-xyz-deg", SAME),
        ("10° -20° 30°", "ros", SAME),
        ("10 -20 30\ndegrees", "ros", SAME),
        (f"x: {a}\ny: {b}\nz: {c}\n---", "ros", SAME),
        (f"'[{x}, {y}, {z}, {w}]'", "xyzw", SAME),
        (joined(TURN.as_euler("zxy")[[1, 2, 0]]), "blender-zxy-rad", SAME),
        (f"rotation_euler = ({a}, {b}, {c})", "blender-xyz-rad", SAME),
        (joined(UNITY_ANGLES), "unity", UNITY),
        ("-10 20 30", "unreal-rpy", UNREAL),
        ("20 30 -10", "unreal-pyr", UNREAL),
        (f"Vector3({joined(GODOT_ANGLES)})", "godot", Y_UP),
        (f"Vector3({joined(np.degrees(GODOT_ANGLES))})", "godot-deg", Y_UP),
        (joined(TURN.as_euler("XYZ", degrees=True)), "three-deg", Y_UP),
        ("yaw: 30, pitch: -20, roll: 10", "ros-deg", SAME),
        ("Yaw\tPitch\tRoll\n30\t-20\t10", "ros-deg", SAME),
        ("Roll=10 Pitch=-20 Yaw=30", "ros-deg", SAME),
        (f"roll (rad);pitch (rad);yaw (rad)\n{a};{b};{c}", "ros", SAME),
        (joined(R), "blender-rows", SAME),
        (joined(R.T), "blender-columns", SAME),
        (joined(R.T), "three", Y_UP),
        (f"quatf xformOp:orient = ({w}, {x}, {y}, {z})", "usd", Y_UP),
        ("float3 xformOp:rotateXYZ = (10, -20, 30)", "usd-z", SAME),
    ],
)
def test_ambiguous_text_is_a_question_whose_answers_all_work(text, name, axes):
    with pytest.raises(AmbiguousPose, match="--from") as question:
        read_pose(text)
    readings = dict(question.value.readings)
    assert name in readings
    for choice, description in readings.items():
        assert choice in READERS
        assert choice in str(question.value)
        assert read_pose(text, choice).read_as.startswith(description)
    check(read_pose(text, name), axes)
    assert pickle.loads(pickle.dumps(question.value)).readings == question.value.readings


@pytest.mark.parametrize(
    ("text", "tool", "names"),
    [
        ("10 20 30", "unreal", {"unreal-rpy", "unreal-pyr"}),
        ("10 20 30 ZXY", "blender", {"blender-zxy-deg", "blender-zxy-rad"}),
        (joined(R), "unity", {"unity-rows", "unity-columns"}),
        (joined(R), "blender", {"blender-rows", "blender-columns"}),
        ("xformOp:rotateX = 90", None, {"usd", "usd-z"}),
    ],
)
def test_a_tool_alone_may_not_settle_it(text, tool, names):
    with pytest.raises(AmbiguousPose) as question:
        read_pose(text, tool)
    assert dict(question.value.readings).keys() == names


@pytest.mark.parametrize(
    ("text", "tool", "said"),
    [
        (lines(M @ np.diag([2, 3, 0.5, 1])), None, "scale (2, 3, 0.5) left out"),
        (lines(M, digits=3), None, "corrected to the nearest rotation"),
        (lines(M), None, "4x4 matrix by rows, in Blender's axes"),
        (f"Matrix({R.tolist()})", "usd-z", "3x3 matrix by rows"),
        (lines(M.T), "blender", "4x4 matrix by columns"),
        (joined(2 * TURN.as_quat()), "xyzw", "normalized from length 2"),
        (f"quaternion {joined(50 * TURN.as_quat())}", "xyzw", "normalized from length 50"),
        (f"q = {joined(TURN.as_quat())}\nscale = 1 -1 1", "xyzw", "scale (1, -1, 1) left out, which mirrors"),
        (ODOMETRY, None, "other numbers in the text left out"),
        (TF2_ECHO, None, "the most precise of 4 notations"),
        (f"{a} {b} {float(c) + 4 * math.pi}", "ros", "more than a full turn"),
        (f'{{"camera": 0, "rotation": [{x}, {y}, {z}, {w}]}}', "ros", "the text names a camera"),
    ],
)
def test_says_what_it_left_out_or_corrected(text, tool, said):
    pose = read_pose(text, tool)
    assert said in pose.read_as
    assert pose.rotation.to_matrix(3) == pytest.approx(R, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "tool", "message"),
    [
        (lines(R @ np.diag([1, 1, -1])), None, "reflection"),
        (joined(R @ np.diag([1, 1, -1])), None, "reflection"),
        ("0 0 0 0", None, "zero quaternion"),
        ("Quaternion((nan, 0, 0, 1))", None, "NaN"),
        ("x: .nan, y: 0, z: 0, w: 1", None, "NaN"),
        ("-nan(ind) 0 0 1", "ros", "NaN"),
        ("[null, 0, 0.6, 0.8]", "unity", "NaN"),
        ("1e999 0 0", None, "infinity"),
        (ODOMETRY.replace("1.5", "inf"), None, "infinity.* location"),
        ("1 2 3\n4 5 6\n7 8 10", None, "far from a rotation"),
        ("1 0.3 0\n0 1 0\n0 0 1", None, "far from a rotation"),
        ("1 0 0\n0 1 0\n0 0 0", None, "singular"),
        ("1 0 0 0\n0 1 0 0\n0 0 -1 -0.2\n0 0 -1 0", None, "last row"),
        ("glRotatef(45, 0, 0, 0)", None, "axis is zero"),
        ("Quaternion((1, 0, 0, 0))\nQuaternion((0, 1, 0, 0))", None, "several rotations"),
        ("Quaternion((1, 0, 0, 0))\nEuler((1, 0, 0))", None, "several rotations"),
        ("Quaternion((1, 0, 0, 0))\n0 1 0 0", None, "several rotations"),
        ("glRotatef(45, 0, 0, 1); glRotatef(45, 0, 0, 1);", None, "several rotations"),
        ("1 0 0 0\n0 1 0 0", "wxyz", "several rotations"),
        ("w,x,y,z\n1,0,0,0\n0,1,0,0", None, "several rotations"),
        ("1 1 0 0 0 0 0 0 1 a.jpg\n\n2 0 1 0 0 0 0 0 1 b.jpg", None, "several rotations"),
        (TF2_ECHO + TF2_ECHO.replace("[1.500", "[1.600"), None, "several locations"),
        ("quatf xformOp:orient.timeSamples = {\n1: (1, 0, 0, 0),\n2: (0, 1, 0, 0),\n}", "usd", "animated"),
        ('xformOp:rotateX = 9\nxformOpOrder = ["xformOp:rotateX", "xformOp:rotateY"]', "usd", "no value"),
        ("w,x,y,z\n1,0,,0", None, "cell under y"),
        ("t,w,x,y,z\n1,0,0,0", None, "5 columns"),
        ("orientation:\n  x: 0.1\n  y: 0.2\n  z: 0.3", "ros", "only x, y, z"),
        ("Quaternion((1, 0, 0))", None, NO_CODE),
        ("m_LocalRotation: {x: 0, y: 0, z: 0.6, w: 0.", None, "cut off"),
        ("[0.5, 0.5, 0.5", "unity", "cut off"),
        ("Euler((1/2, 0, 0))", None, NO_CODE),
        ("1/2 0 0", "wxyz", "arithmetic"),
        ("0.5 - 0.5 0.5 0.5", "wxyz", NO_CODE),
        ("- 0.5, 0.5, 0.5, 0.5", "wxyz", "arithmetic"),
        ("Quaternion.Euler(0, 90, 0) * other", None, NO_CODE),
        ("other @ Quaternion((0, 1, 0, 0))", None, NO_CODE),
        ("transform.rotation *= Quaternion.Euler(0, 90, 0);", None, NO_CODE),
        ("Quaternion((0.6, 0.8, 0, 0)).inverted()", None, NO_CODE),
        (f"np.array({R.tolist()}).T", None, NO_CODE),
        (f"[{lines(R, end='; ')}]'", None, NO_CODE),
        ("FRotator(0, 90, 0).GetInverse()", None, NO_CODE),
        (f"Basis({joined(R)}).affine_inverse()", None, NO_CODE),
        (f"Basis({joined(R)}).rotated(Vector3.UP, PI)", None, NO_CODE),
        ("mesh.rotation.set(0, 1, 0);\nmesh.rotateZ(0.5);", "three", NO_CODE),
        ("FRotator Rot = FVector(1, 0, 0).Rotation();", None, NO_CODE),
        ("x 10, y 20, z 30, w 5", None, "hardly a quaternion"),
        ("transform.localRotation = Quaternion.LookRotation(new Vector3(1, 0, 0));", None, NO_CODE),
        ("22,5, 0, 0", "unity", "hardly a quaternion"),
        ("0 0 1 90", "xyzw", "hardly a quaternion"),
        ("2024-01-02", "unity", "nothing between"),
        ("12:30:45", "unity", "between its numbers"),
        ("Quaternion(w, 0.1, 0.2, 0.3)", None, NO_CODE),
        ("x,y,z,w,x,y,z\n1,2,3,0.8,0,0.6,0", None, "name them qx"),
        ("0.6,,0.8,0", "unity", "a number is missing"),
        ("Euler((0.1, 0.2, 0.3), 'ZXZ')", None, "repeats an axis"),
        ("0.1 0.2 0.3 zyx", "ros", "always XYZ"),
        ('[{"translation": [1, 2, 3]}, {"rotation": [0, 0, 0, 1]}]', None, "several .* objects"),
        ('<origin xyz="1 2 3"/>\n<origin rpy="0 0 1"/>', None, "several .* objects"),
        ("make_rotor('zyx', [1, 2, 3])", None, NO_CODE),
        ("tf2::Quaternion q; q.setEuler(0.1, 0.2, 0.3);", None, NO_CODE),
        ("axis: 0 0 1\nangle: 90", "unity", "no rotation"),
        ("x = 0.6 0 0 0.8", "unity", "only some"),
        ("10 deg, 1 rad, 0", "ros", "mix degrees and radians"),
        (UNITY_SCENE, "ros", "Unity's notation"),
        ("10 20 30", "gltf", "no notation of three angles"),
        ("1 0 0 0", "opencv", "no order"),
        ("roll: 1, pitch: 2, yaw: 3", "unity", "not Unity's names"),
        ("1 0 0 0", "maya", "cannot read 'maya'"),
        (b"1 0 0 0", None, "must be text"),
        pytest.param("0 " * MAX_LENGTH, None, "the limit is 200,000", id="too long"),
    ],
)
def test_each_refusal_names_its_cause(text, tool, message):
    with pytest.raises(ExactRotateError, match=message) as refusal:
        read_pose(text, tool)
    assert not isinstance(refusal.value, AmbiguousPose)


@pytest.mark.parametrize(
    "text",
    [
        *("", "hello", "1 2", "1 2 3 4 5", "Color(1, 0, 0, 1)"),
        *('{"translation": [1, 2, 3]}', "m_LocalPosition: {x: 1, y: 2, z: 3}", "<Vector (1.0, 2.0)>"),
        *('[node name="A"]\nsize = Vector3(1, 2, 3)'),
        *('{"children": [3, 4, 5, 6], "translation": [1, 3, -2]}', '{"weights": [0, 0.5, 0, 1]}'),
    ],
)
def test_text_with_no_rotation(text):
    with pytest.raises(NoRotation, match="no rotation"):
        read_pose(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ınf ınf", "no rotation"),
        ("[[1e-320,0,0,3], [0,1e-320,0,0], [0,0,1e-320,0], [0,0,0,1]]", "too small to invert"),
    ],
)
def test_what_python_or_numpy_cannot_take_is_a_refusal(text, message):
    with pytest.raises(ExactRotateError, match=message):
        read_pose(text, invert=True)


@pytest.mark.parametrize(
    "text",
    [
        "global_matrix = [[0,-1,0], [1,0,0], [0,0,1]]\nglobal_position = (1, 2, 3)",
        "global_rotation = (w: 1, x: 0, y: 0, z: 1)\nglobal_position = (1, 2, 3)",
        "glTranslatef(1, 2, 3);\nglm::mat3(0,1,0, -1,0,0, 0,0,1)",
    ],
)
def test_only_gl_calls_are_multiplied_and_a_3x3_can_be_among_them(text):
    pose = read_pose(text, "opengl")
    assert pose.location == (1, 2, 3)
    assert pose.rotation.to_matrix(3).tolist() == [[0, -1, 0], [1, 0, 0], [0, 0, 1]]
