"""No part of a text is ignored if it matters, and none is held against the text if it does not."""

import numpy as np
import pasted
import pytest
from pasted import NESTED, PUBLISHER, ROWS, WXYZ, XYZW, Q, listed

from exact_rotate import ExactRotateError
from exact_rotate.notation.poses import AmbiguousPose, read_pose, read_rotation

NO_CODE = "Paste runs no code"


@pytest.mark.parametrize("case", pasted.ALL, ids=lambda case: case.text[:40])
def test_the_forms_of_public_code(case):
    case.check(read_rotation(case.text, case.tool).pose)
    case.check(read_pose("\ufeff" + case.text.replace("\n", "\r\n") + "\r\n", case.tool))


@pytest.mark.parametrize("text", pasted.REFUSED, ids=lambda text: text[:40])
def test_a_program_is_refused(text):
    with pytest.raises(
        ExactRotateError, match=r"paste (only )?the value|print the value|one pose|plain numbers"
    ):
        read_pose(text)


@pytest.mark.parametrize(
    "statement",
    ["q.x, q.y = q.y, q.x", "q.x = 0.5", "plot(q)", "q = other", "r = q[::-1]", "mesh.up = [0, 0, 1]"],
)
def test_a_refusal_quotes_the_statement_and_says_what_to_do(statement):
    with pytest.raises(ExactRotateError, match="print the value and paste that") as refusal:
        read_pose(f"q = Quaternion((0.7071,0.7071,0,0))\n{statement}")
    assert repr(statement) in str(refusal.value)


EXPRESSIONS = [
    (f"Quaternion(({WXYZ}))", None),
    ("Quaternion.Euler(10, 20, 30)", None),
    ("FRotator(10, 20, 30)", None),
    ("new THREE.Euler(0.1, 0.2, 0.3, 'YXZ')", None),
    ("R.from_euler('zyx', [10, 20, 30], degrees=True)", None),
    ("Eigen::AngleAxisd(0.5, Eigen::Vector3d::UnitX())", None),
    ("eul2rotm([0.1 0.2 0.3])", None),
    (f"np.array({NESTED})", None),
    (f"[{XYZW}]", "xyzw"),
]
# fmt: off
CHANGES = [
    "-@", "~@", "@.inverse()", "@.inv()", "@.conj()", "@.T", "@.I", "@'", "@ᵀ", "@⁻¹", "@^-1", "@ ** 2",
    "@ * other", "other * @", "@\n    * other", "other *\n    @", "@ × other", "@[::-1]", "@.frobnicate()",
    "@\n  .mirrored()", "@.opposite", "frobnicate(@)", "np.linalg.inv(@)", "Quaternion.Inverse (@)",
    "slerp(start, @, amount)", "to_left_handed(@)", "the inverse of @", "@, inverse=True",
    "a = @\na = a.T", "a = @\nb = a'", "a = @\nb = a * other", "a = @\na *= other", "a = @\nb = -a",
    "a = @\na.invert()", "a = @\na.frobnicate()", "a = @\nb = frobnicate(a)", "a = @\na[0] = other",
    "a = @\na = other", "a = @\nb = a.normalized()\nc = other * b", "a = @;\na.x = other;",
    "a = @;\nitem.LookAt(target);", "a = @;\nitem.Rotate(0, 90, 0);", "a = @\nyaw = 90",
    "a = @\nq2 = [0, 0.6, 0, 0.8]", "a = @\nb = rotz(0.5)", "a = @\nb = R.from_mrp([0, 0, 0.1])",
    "a = @\na.x, a.y = a.y, a.x", "a = @\na.x, a.y = 0.5, 0.1", "a = @\na.x = 0.5",
    "x = @\nx.y = 0", "a = @\na = 1",
    "a = @\na = 'text'", "a = @\na[1] = 0.5", "a = @\na(1) = 0.5", "a = @\nif flag: a.x = 0", "a = @\na.x++",
    "a = @\na.conjugate", "a = @\ndel a", "a = @\nprint(-a)", "a = @\nname = a", "a = @\na = Quaternion()",
    "a = @\nitem.setRotation(a)", "a = @\nNudge(amount=1)", "a = @\n  - other", "a = @\nitem.up = [0, 0, 1]",
    "a = @\n>>> a.invert()", "a = @\na:invert()", "a = @\nfrom math import tau as pi",
    "@ if flag else other", "@ .T", "Unflip(rotation=@)", "@\nbut with the first two exchanged", "pi = 3\n@",
]
# fmt: on


@pytest.mark.parametrize(("expression", "tool"), EXPRESSIONS)
def test_no_change_to_a_rotation_is_ignored(expression, tool):
    expected = read_pose(expression, tool).rotation
    for harmless in (
        "a = @;",
        "print(@)",
        "a = @ # inverse * 2",
        "/* a * b */ @",
        "import numpy as np\nconst a = @;\nprint(a)",
        ">>> a = @",
    ):
        assert read_pose(harmless.replace("@", expression), tool).rotation.angle_to(expected) == 0
    read = []
    for change in CHANGES:
        try:
            read_pose(change.replace("@", expression), tool)
        except ExactRotateError:
            continue
        read.append(change)
    assert read == []


@pytest.mark.parametrize(
    ("text", "tool", "message"),
    [
        ("[?0.7071, 0, 0, 0.7071]", "xyzw", "lost sign"),
        ("x: 0.6, y: \ufffd0.8, z: 0, w: 0", None, "lost sign"),
        ("âˆ’0.6 0 0 0.8", "xyzw", "may be a sign"),
        ("minus 30, 0, 0", "unity", "may be a sign"),
        ("RelativeRotation=(Pitch=0,Yaw=0,Roll=16384)", None, "Unreal Engine 3"),
        ("Rotation=(Yaw=-32768)", None, "Unreal Engine 3"),
        ("Quaternion.Euler(0, Mathf.PI / 2, 0)", None, "takes degrees"),
        ("Quaternion.Euler(0, 90 * Mathf.Deg2Rad, 0)", None, "takes degrees"),
        ("transform.eulerAngles = new Vector3(0, Mathf.PI, 0);", None, "takes degrees"),
        ("FRotator(0, PI, 0)", None, "takes degrees"),
        ("glRotatef(M_PI, 0, 0, 1)", None, "takes degrees"),
        ("R.from_euler('z', np.pi, degrees=True)", None, "takes degrees"),
        ("Euler((90°, 0, 0))", None, NO_CODE),
        ("R.from_euler('xYz', [1, 2, 3])", None, NO_CODE),
        ("R.from_euler('xxz', [1, 2, 3])", None, NO_CODE),
        ("R.from_euler('z', [10, 20, 30])", None, NO_CODE),
        ("R.from_euler('xyz', [1, 2, 3], degrees=flag)", None, NO_CODE),
        ("angles = [1, 2, 3]\nR.from_euler(order, angles)", "ros", NO_CODE),
        ("a = [1, 2, 3]\na[0] = 5\nR.from_euler('xyz', a)", None, NO_CODE),
        ("a = [1, 2, 3]\na = [4, 5, 6]\nR.from_euler('xyz', a)", None, NO_CODE),
        ("yaw = 0.5\nyaw += step\nq.setRPY(0, 0, yaw)", None, NO_CODE),
        (f"R.from_quat([{XYZW}], scalar_first=flag)", None, NO_CODE),
        ("R.from_euler('x', 1) * R.from_euler('y', 1)", None, NO_CODE),
        ("a = R.from_euler('x', 1)\nb = R.from_euler('y', 1)", None, "several rotations"),
        ("glm::rotate(model, 0.5f, glm::vec3(0, 0, 1))", None, NO_CODE),
        ("new THREE.Euler(0.1, 0.2, 0.3, order)", None, NO_CODE),
        ("mesh.rotation.set(0.1, 0.2, 0.3, sequence)", "three", NO_CODE),
        ("Euler((0.1, 0.2, 0.3), 'body')", None, NO_CODE),
        (f"Quaternion(({WXYZ}), local=True)", None, NO_CODE),
        ("rotation = [0.1, 0.2, 0.3, real]", "ros", "'real' stands among"),
        ("rotation = np.degrees([0.1, 0.2, 0.3])", "unity", NO_CODE),
        ("Quaternion.LookRotation (new Vector3(1, 0, 0))", "unity", NO_CODE),
        ("mesh.rotation.set(0, 1, 0); mesh.rotation.y += 0.5;", "three", NO_CODE),
        ("mesh.rotation.set(0, 1, 0); other.rotation.y = 0.5;", "three", "both mesh and other"),
        ("mesh.rotation.y = turn; mesh.rotation.x = 0.5;", "three", NO_CODE),
        ("mesh.rotation.set(0, 1, 0); mesh.quaternion.copy(other);", "three", NO_CODE),
        ("t.transform.rotation.z = 0.7071", "ros", "only z"),
        ("mesh.rotation.set(0, 1, 0); mesh.rotation.order = order;", "three", NO_CODE),
        ("mesh.rotation.set(0, 1, 0); camera.position.set(1, 2, 3);", "three", "both camera and mesh"),
        ("transform.rotation = Quaternion.Euler(0, 9, 0); transform.up = normal;", None, NO_CODE),
        ("left ? Quaternion.Euler(0, 180, 0) : Quaternion.identity", None, NO_CODE),
        ("R.from_euler('z', 1) if left else other", None, NO_CODE),
        ("a = 1\nfor a in turns:\n    R.from_euler('z', a)", None, NO_CODE),
        (f"q = [{XYZW}]\nobj.rotation_quaternion = (q[3], q[0], q[1], q[2])", None, NO_CODE),
        (f"q = [{WXYZ}]\nmsg.w = q[0]\nmsg.x = q[1]", "ros", NO_CODE),
        *(
            (f"q = [{WXYZ}]\n{code}", "xyzw", NO_CODE)
            for code in ("r = q[::-1]", "r = [q[i] for i in order]", "r = [q(2) q(3) q(4) q(1)]", "qw = q[0]")
        ),
        ("mesh.rotation.set(0, 1, 0); mesh.translateX(5);", "three", NO_CODE),
        ("SetActorRotation(FRotator(1, 2, 3)); AddActorWorldOffset(step);", None, NO_CODE),
        ("a.rotation.set(0, 1, 0); a.position.set(1, 2, 3); a.position.copy(b);", "three", NO_CODE),
        ("mesh.rotation.set(0, 1, 0); mesh.rotateY(1);", "three", NO_CODE),
        ("transform.Rotate(0, speed, 0);", None, NO_CODE),
        ("rpy: [0, 0, 90]  # the mount's angles in degrees", "ros", "a comment suggests"),
        (f"[{WXYZ}]  # in wxyz order for the simulator", "xyzw", "a comment suggests"),
        ("rpy: [1, 2, 3]\nunit: mil", "ros", "not known"),
        (f'{{"convention": "opencv", "matrix": {NESTED}}}', None, "choose the tool"),
        ("rpy: [0.1, 0.2, 0.3]\nframe: NED", "ros", "points down"),
        ("{X 100, Y 200, Z 300, A 10, B 20, C 30}", "ros", "a, b, c are not known"),
        ("gravity = (0, -9.8, 0)", "unity", "no rotation"),
        ("[7.071 e-1, 0, 0, 0.7071]", "xyzw", "a part of a number"),
        ("R.from_rotvec([0, 0, 1] * 2)", None, NO_CODE),
        ("orientation: {z: 0.5, w: 0.5}", None, "only z, w"),
        ("([1, 2, 3], [4, 5, 6, 7])", "xyzw", "no quaternion"),
        (f"Qt.quaternion({WXYZ})", None, "axes are not known"),
        pytest.param("Euler((0, 0, 1))" + "(" * 24_000, None, "brackets are open", id="brackets"),
        ("rotation: {x: 0, y: 0, z: 1, angle: 90}", "unity", "'angle' is left over"),
        ("X,Y,Z,Omega,Phi,Kappa\n1,2,3,10,20,30", "ros", "'Omega' is left over"),
        ("rotation: [10, 20, 30]\nrotation_order: 12", "usd", "left over"),
        ("rotation 0 1 0 1.5708", None, "an axis and an angle"),
        ("Quaternion(0, 1, 0, pi / 2)", "unity", "is an angle"),
        ("new Quaternion(new Vector3(0, 0.6f, 0), 0.8f)", None, "or x, y, z and w"),
        ("rotation: 0 0 100 gon", "unity", "unit is not known"),
        ("rotation (turns): 0 0 0.25", "unity", "unit is not known"),
        ("rpy_deg: [0, 0, 90]\nunits: radians", "ros", "two things"),
        (f"qvec: [{XYZW}]\norder: xyzw", None, "two things"),
        ("roll: 1, pitch: 2, yaw: 3, order: YXZ", "ros", "states YXZ"),
        ("roll: 1, pitch: 2, yaw: 3 (intrinsic XYZ)", "ros", "states XYZ"),
        ("intrinsic angles: 10 20 30", "ros", "moving axes"),
        ("euler: [1, 2, 3]\naxes: rzyx", "ros", "as steps"),
        ("angles (z, y, x): 1 2 3", "ros", "each name before"),
        (f"JPL quaternion: {XYZW}", "xyzw", "not known"),
        (f"np.array([{ROWS}]).reshape(3, 3, order='F')", "ros", NO_CODE),
        ("{_isDirty: true, _x: 0, _y: 0.6, _z: 0, _w: 0.8}", None, "axes are not known"),
        ("carla.Rotation(pitch=10, yaw=20, roll=30)", None, "axes are not known"),
        ("left-handed\nEuler((0.1, 0.2, 0.3))", None, "does not fit"),
        (f"{PUBLISHER} 1 2 3 0 0 0", None, "two frames"),
        (f"{PUBLISHER} 1 2 3 0 0 0 $(arg w) a b", None, "two frames"),
        (f"{PUBLISHER} --yaw $YAW --frame-id a", None, "--yaw needs a plain number"),
        (f"{PUBLISHER} --yaw 1 --qw 1", None, "not both"),
        (f"{PUBLISHER} --yaw 1 --degrees", None, "unknown or repeated"),
        (f"{PUBLISHER} 0 0 0 1 0 0 a b\n{PUBLISHER} 0 0 0 0 0 1 b c", None, "several rotations"),
        ("<pose>1 2 3 0 0 0 1</pose>", None, "has 7"),
        ('<pose units="mm">1 2 3 0 0 1</pose>', None, "no attribute 'units'"),
        ("<pose>1 2 3 0 0 ${yaw}</pose>", None, "rpy"),
    ],
)
def test_each_refusal_names_its_cause(text, tool, message):
    with pytest.raises(ExactRotateError, match=message) as refusal:
        read_pose(text, tool)
    assert not isinstance(refusal.value, AmbiguousPose)


@pytest.mark.parametrize(
    ("text", "name", "axes"),
    [
        (f'{{"token": "a", "rotation": [{WXYZ}]}}', "wxyz", pasted.SAME),
        (f'"rotation": [{WXYZ}] // w, x, y, z', "wxyz", pasted.SAME),
        (f"new Quaternionf({XYZW})", "xyzw", pasted.SAME),
        (f"display.leftRotation = Quaternionf({XYZW})", "xyzw", pasted.SAME),
        (f"new Quaternionf().set({XYZW})", "xyzw", pasted.SAME),
        (
            f'{{"translation": [0, 0, 0], "rotation": {np.roll(Q.as_quat(), 1).tolist()}}}',
            "wxyz",
            pasted.SAME,
        ),
        (f"Y-up\nxyzw: {XYZW}", "gltf", pasted.Y_UP),
        (">>> np.degrees(r.as_euler('xyz'))\narray([25., -40., 65.])", "blender-xyz-deg", pasted.SAME),
        (f">>> q_xyzw[[3, 0, 1, 2]]\narray([{WXYZ}])", "wxyz", pasted.SAME),
        ("ZYX: 65 -40 25", "intrinsic-deg", pasted.SAME),
        (f"cv2.Rodrigues(np.array([{listed(Q.as_rotvec())}]))", "wxyz", pasted.SAME),
    ],
)
def test_what_the_text_leaves_open_is_a_question_with_the_right_answer(text, name, axes):
    with pytest.raises(AmbiguousPose) as question:
        read_pose(text)
    assert name in dict(question.value.readings)
    pasted.Pasted(text, Q, (0, 0, 0) if "translation" in text else None, axes).check(read_pose(text, name))


def test_a_camera_pose_is_not_read_against_its_name():
    text = f"world_to_camera = {NESTED}"
    with pytest.raises(ExactRotateError, match="switch on Invert"):
        read_pose(text, camera=True)
    pasted.Pasted(text, Q.inv()).check(read_pose(text, camera=True, invert=True))


def test_scans_that_describe_one_camera_agree():
    centre, rows = np.array(pasted.T), listed(Q.as_matrix(), " ")
    t = listed(-Q.apply(centre), " ")
    storage = "".join(
        f'<{name} type_id="opencv-matrix">\n<rows>3</rows>\n<cols>{count}</cols>\n<dt>d</dt>\n<data>\n'
        f"{data}</data></{name}>"
        for name, count, data in (("R", 3, rows), ("T", 1, t))
    )
    xmp = f"<xcr:Rotation>{rows}</xcr:Rotation>\n<xcr:Position>0.5 -1.25 2</xcr:Position>"
    looking_down_z = pasted.Pasted("", Q.inv() * pasted.degrees("x", 180), centre)
    looking_down_z.check(read_pose(storage, camera=True))
    looking_down_z.check(read_pose(xmp))
