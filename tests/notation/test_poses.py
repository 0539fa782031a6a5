"""The published test values, writing, and the choice between steps and notations."""

import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from exact_rotate import ExactRotateError, Quaternion, compose
from exact_rotate.notation.poses import (
    READERS,
    WRITERS,
    AmbiguousPose,
    NoRotation,
    ParsedRotation,
    Pose,
    read_pose,
    read_rotation,
    write_pose,
)
from exact_rotate.notation.steps import StepError, parse_steps

UNITY = "m_LocalRotation: {x: 0.40821788, y: -0.23456968, z: 0.10938163, w: 0.8754261}"
POSE = Pose(compose("x 10, y 20, z 30"), (1.25, -2.0, 3.5))
ROTATION_ONLY = {"unity-inspector", "unreal-inspector", "godot-inspector", "steps"}
NOTATIONS = [name for name in WRITERS if name != "steps"]


@pytest.mark.parametrize(
    ("text", "tool", "shown", "camera", "euler"),
    [
        (UNITY, "unity", True, False, (50, 0, 30)),
        ("Vector3(50,-30,0)", "unity", False, False, (50, 0, 30)),
        ("Vector3(50,-30,0)", "unity", False, True, (40, 0, -150)),
        ("(Pitch=10.0,Yaw=20.0,Roll=30.0)", "unreal", True, False, (30, -10, -20)),
        ("(X=-0.239298,Y=-0.127679,Z=0.144878,W=0.951549)", "unreal", True, False, (30, -10, -20)),
        ("[0.0381346, 0.2392984, -0.1893079, 0.9515485]", "gltf", False, False, (10, 20, 30)),
        ("[-0.6458812, 0.3030704, 0.0353486, 0.6998116]", "gltf", False, True, (10, 20, 30)),
        (
            "Transform3D(0.866025, 0, 0.5, 0, 1, 0, -0.5, 0, 0.866025, 0, 0, 0)",
            "godot",
            True,
            False,
            (0, 0, 30),
        ),
        (
            "new THREE.Euler(0.174533, 0.349066, 0.523599, 'XYZ')",
            *("three", True, False, (11.212275, -32.945302, 14.130611)),
        ),
        (
            "1 0.851773 0.0165051 0.503764 -0.142941 -0.7 1.0 3.7 1 a.jpg",
            *("colmap", True, False, (160.7131, -58.59075, 29.944439)),
        ),
        ("0.1729 -0.00259987 0.984729 0.0201838", "wxyz", False, False, (177.631676, 19.914916, 179.886699)),
        ("rvec: [0.3, -0.2, 1.1]", "opencv", True, False, (-171.599871, 17.794918, -62.358065)),
        ("glRotatef(45.0f, 1.2f, 3.454f, 3.65f);", "opengl", True, False, (19.524202, 25.129621, 37.014354)),
    ],
)
def test_reference_values(text, tool, shown, camera, euler):
    pose = read_pose(text, tool, camera=camera)
    assert pose.rotation.to_euler(degrees=True) == pytest.approx(euler, abs=1e-3)
    if shown:
        assert read_pose(text).read_as == pose.read_as
    else:
        with pytest.raises(AmbiguousPose) as question:
            read_pose(text, camera=camera)
        assert dict(question.value.readings)[tool] in pose.read_as


def test_the_grammar_is_loaded_on_first_use():
    loaded = "print('exact_rotate.notation.literals' in sys.modules)"
    code = f"import sys, exact_rotate; {loaded}; exact_rotate.read_pose('Euler((0, 0, 1))'); {loaded}"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert result.stdout.split() == ["False", "True"]


def test_says_how_it_read():
    assert read_pose(UNITY).read_as == "Unity quaternion, w last, left-handed, Y up"


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("camera", [False, True])
@pytest.mark.parametrize("invert", [False, True])
def test_written_text_comes_back(name, camera, invert):
    random = np.random.default_rng(5)
    special = ["x 0", "x 90", "y 90", "y -90, z 40", "z 180", "x 90, z 90", "x 1e-7", "y 89.99999"]
    for rotation in [*map(compose, special), *map(Quaternion, random.normal(size=(3, 4)))]:
        for location in (None, tuple(random.normal(size=3) * 100)):
            text = write_pose(Pose(rotation, location), name, camera=camera, invert=invert)
            back = read_pose(text, name, camera=camera, invert=invert)
            assert back.rotation.angle_to(rotation) < 1e-14, text
            if location and name not in ROTATION_ONLY:
                assert back.location == pytest.approx(location, abs=1e-11), text
            else:
                assert back.location in (None, (0, 0, 0)), text


@pytest.mark.parametrize("name", NOTATIONS)
@pytest.mark.parametrize("pose", [POSE, Pose(POSE.rotation)])
def test_written_text_is_never_misread_without_its_name(name, pose):
    text = write_pose(pose, name)
    try:
        rotations = [read_pose(text).rotation]
    except AmbiguousPose as question:
        rotations = [read_pose(text, choice).rotation for choice, _ in question.readings]
    assert min(rotation.angle_to(pose.rotation) for rotation in rotations) < 1e-14


@pytest.mark.parametrize(
    ("name", "steps", "text"),
    [
        ("unity-inspector", "x 50, z 30", "Vector3(50,-30,0)"),
        ("unity-code", "z 180", "new Quaternion(0f, -1f, 0f, 0f)"),
        ("unreal", "x 30, y -10, z -20", "(Pitch=10,Yaw=20,Roll=30)"),
        ("unreal-code", "x 30, y -10, z -20", "FRotator(10, 20, 30)"),
        ("godot", "z 90", "Transform3D(0, 0, 1, 0, 1, 0, -1, 0, 0, 0, 0, 0)"),
        ("godot-code", "z 90", "Basis(Vector3(0, 0, -1), Vector3(0, 1, 0), Vector3(1, 0, 0))"),
        ("ros", "x 0", "orientation:\n  x: 0.0\n  y: 0.0\n  z: 0.0\n  w: 1.0"),
        ("opengl", "z 30", "glRotated(30, 0, 0, 1);"),
        ("steps", "(1, 1, 1) 120", "x 90, z 90"),
    ],
)
def test_round_numbers_are_written_round(name, steps, text):
    assert write_pose(compose(steps), name) == text


def test_quarter_turns_stay_exact_through_every_frame():
    for name in WRITERS:
        for camera in (False, True):
            text = write_pose(compose("x 90"), name, camera=camera)
            if name != "opencv":  # A third of a turn, times its axis, is not a round number.
                matrix = read_pose(text, name, camera=camera).rotation.to_matrix(3)
                assert np.abs(matrix - [[1, 0, 0], [0, 0, -1], [0, 1, 0]]).max() < 1e-15, text
    assert set(read_pose("Vector3(90,-90,0)", "unity", camera=True).rotation.to_matrix().flat) <= {0, 1, -1}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("camera", [False, True])
def test_all_quarter_turns_are_read_as_exact_steps(name, camera):
    for rotation in Rotation.create_group("O"):
        exact = rotation.as_matrix().round()
        text = write_pose(Quaternion.from_matrix(exact), name, camera=camera)
        parsed = read_rotation(text, name, camera=camera)
        assert {step.degrees % 90 for step in parsed.steps.items} == {0}, text
        assert parsed.quaternion().to_matrix(3).tolist() == exact.tolist(), text


def test_a_notation_is_animated_the_shortest_way_and_steps_as_written():
    parsed = read_rotation("(Pitch=0,Yaw=90,Roll=90)")
    assert parsed.steps == parse_steps("x 90, z -90")
    (step,) = parsed.steps_to_animate.items
    assert step.degrees == pytest.approx(120)
    assert read_rotation("x 90, z 630").steps_to_animate == parse_steps("x 90, z 630")


def test_a_notation_gives_a_positive_w_and_steps_their_own_sign():
    parsed = read_rotation("170 -80 170", "blender-xyz-deg")
    assert parsed.quaternion().wxyz[0] > 0
    assert parsed.quaternion().angle_to(compose("x 170, y -80, z 170")) < 2e-15
    assert read_rotation("z 360").quaternion().wxyz.tolist() == [-1, 0, 0, 0]


@pytest.mark.parametrize(
    ("text", "camera", "read_for"),
    [
        (UNITY, False, "OBJECT"),
        (UNITY, True, "CAMERA"),
        ("Quaternion((1, 0, 0, 0))", True, "ANY"),
        ("1 1 0 0 0 0 0 4 1 a.jpg", False, "ANY"),
        ("z 90", True, "ANY"),
    ],
)
def test_says_whose_forward_axis_it_read_with(text, camera, read_for):
    assert read_rotation(text, camera=camera).read_for == read_for


def test_a_pose_read_as_a_camera_is_written_as_one():
    pose = read_pose("1 0.851773 0.0165051 0.503764 -0.142941 -0.7 1.0 3.7 1 a.jpg")
    assert pose.camera
    assert write_pose(pose, "unity") == write_pose(Pose(pose.rotation, pose.location), "unity", camera=True)
    assert write_pose(pose, "unity") != write_pose(Pose(pose.rotation, pose.location), "unity")


@pytest.mark.parametrize(
    ("pose", "tool", "message"),
    [
        (POSE, "maya", "cannot write 'maya'; choose one of blender"),
        (POSE, None, "cannot write None"),
        ((1, 0, 0, 0), "unity", "must be a Quaternion"),
        (Quaternion([0, 0, 0, 0]), "unity", "zero quaternion"),
        (Quaternion(np.eye(4)), "unity", "batch"),
        (Pose(POSE.rotation, (1, 2, np.nan)), "unity", "finite"),
    ],
)
def test_write_refuses(pose, tool, message):
    with pytest.raises(ExactRotateError, match=message):
        write_pose(pose, tool)


@pytest.mark.parametrize(
    "text", ["x 45, y 30", "z 720", "x 10, y 20, z 30", "x=10 y=20 z=30", "(1,1,1) 120", "[0 0 1] 90", "x: 4"]
)
def test_steps_stay_steps(text):
    assert read_rotation(text, axes="moving") == ParsedRotation(parse_steps(text, "moving"), None, "ANY")
    assert read_rotation(text, invert=True) == ParsedRotation(parse_steps(text).inverse(), None, "ANY")
    with pytest.raises(NoRotation):
        read_pose(text)


@pytest.mark.parametrize(
    "text",
    [
        *("", "x", "45", "x 45, y", "x 45, q 30", "x 10, y 20, z 30 foo", "x 10 20 30", "x 45, 10, 20, 30"),
        *(
            "(1,1) 120",
            "(0,0,0) 90",
            "(1,1,1 120",
            "(1,1,1), 120",
            "x 1/0",
            "x 10, y 20, z 30/",
            "rotate x 45",
            "(1,1,1) 12o",
        ),
        *("(1,0,0) 90, (0,1,0)", "(1,0,0) (0,1,0) 90", "x 10, y 20, z 30, x", "x 45 twice, y 10, z 5"),
    ],
)
def test_a_mistyped_step_gets_the_step_error(text):
    with pytest.raises(StepError):
        read_rotation(text)


@pytest.mark.parametrize("text", ["x: 50\ny: -30\nz: 0", "x: 50, y: -30, z: 0", "X=50.000 Y=-30.000 Z=0.000"])
def test_printed_angles_are_not_taken_for_steps(text):
    with pytest.raises(AmbiguousPose) as question:
        read_rotation(text)
    assert {"steps", "unity", "ros"} <= dict(question.value.readings).keys() <= READERS.keys()
    assert read_rotation(text, "steps") == ParsedRotation(parse_steps(text))
    assert read_rotation(text, prefer_steps=True) == ParsedRotation(parse_steps(text))
    assert read_pose(text, "steps").rotation.angle_to(compose("x 50, y -30")) < 1e-15
    parsed = read_rotation(text, "unity", prefer_steps=True)
    steps, pose = parsed.steps, parsed.pose
    assert pose.rotation.to_euler(degrees=True) == pytest.approx((50, 0, 30))
    assert steps.quaternion().angle_to(pose.rotation) < 1e-15


@pytest.mark.parametrize("text", ["1 2 3 0 0 0 1", "m_LocalPosition: {x: 1, y: 2, z: 3}"])
def test_text_that_is_nothing_like_steps_gets_its_own_error(text):
    with pytest.raises(NoRotation):
        read_rotation(text)


@pytest.mark.parametrize(
    ("named", "spelled"),
    [
        ("Quaternion.AngleAxis(90, Vector3.up)", "Quaternion.Euler(0, 90, 0)"),
        ("Quaternion.AngleAxis(90, Vector3.forward)", "Quaternion.Euler(0, 0, 90)"),
        ("Basis(Vector3.UP, deg_to_rad(90))", "rotation_degrees = Vector3(0, 90, 0)"),
        ("Basis(Vector3.FORWARD, PI / 2)", "rotation_degrees = Vector3(0, 0, -90)"),
    ],
)
def test_named_axes(named, spelled):
    assert read_pose(named).rotation.angle_to(read_pose(spelled).rotation) < 1e-15


def test_named_quaternion_is_not_taken_for_steps():
    pose = read_rotation("x: 0.1, y: 0.2, z: 0.3, w: 0.9").pose
    assert pose.rotation.to_matrix(3) == pytest.approx(Rotation.from_quat([0.1, 0.2, 0.3, 0.9]).as_matrix())


@pytest.mark.parametrize("text", ["x 45, y 30", "(1,1,1) 120", "z 10, y 20, x 30"])
def test_steps_with_a_tool_are_refused(text):
    with pytest.raises(NoRotation, match="list of steps"):
        read_rotation(text, "unity")


_WRITTEN = [write_pose(POSE, name) for name in WRITERS]
_PIECES = sorted({piece for text in _WRITTEN for piece in re.findall(r"[A-Za-z_:]+|\W", text)})


@settings(max_examples=300)
@given(st.sampled_from(_WRITTEN), st.data(), st.sampled_from([None, None, None, *READERS]))
def test_damaged_text_gives_a_pose_or_a_refusal(text, data, tool):
    start = data.draw(st.integers(0, len(text)))
    patch = data.draw(st.lists(st.sampled_from([*_PIECES, "0", "1e999", "1e-320", "nan", "\0"]), max_size=3))
    try:
        pose = read_pose(text[:start] + "".join(patch) + text[start + data.draw(st.integers(0, 30)) :], tool)
    except ExactRotateError:
        return
    assert pose.rotation.norm() == pytest.approx(1)
    assert np.isfinite(pose.location or 0).all()
