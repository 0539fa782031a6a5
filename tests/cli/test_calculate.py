"""`compute` and `convert`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

ROTATION_KEYS = {"quaternion_wxyz", "matrix", "axis", "angle_degrees", "euler_xyz_degrees"}


@pytest.mark.parametrize(("axes", "order"), [("fixed", "zyx"), ("moving", "ZYX"), ("MOVING", "ZYX")])
def test_compute_agrees_with_scipy(cli, axes, order):
    result = cli("compute", "z 10, y 20, x 30", "--axes", axes, "--test-point", "1,2,3", "--json").json
    expected = Rotation.from_euler(order, [10, 20, 30], degrees=True)
    assert set(result) == ROTATION_KEYS | {"test_point"}
    assert_allclose(result["quaternion_wxyz"], np.roll(expected.as_quat(), 1), atol=1e-15)
    assert_allclose(np.array(result["matrix"])[:3, :3], expected.as_matrix(), atol=1e-15)
    assert_allclose(np.multiply(result["axis"], result["angle_degrees"]), expected.as_rotvec(degrees=True))
    assert_allclose(result["euler_xyz_degrees"], expected.as_euler("xyz", degrees=True))
    assert_allclose(result["test_point"], expected.apply([1, 2, 3]))


def test_text_is_aligned_and_exact(cli):
    assert cli("compute", "z 90", "--test-point", "1,2,3e20").out == (
        "quaternion w x y z  0.707106781187  0  0  0.707106781187\n"
        "matrix              0  -1  0  0\n"
        "                    1   0  0  0\n"
        "                    0   0  1  0\n"
        "                    0   0  0  1\n"
        "axis                0  0  1\n"
        "angle, degrees      90\n"
        "Euler XYZ, degrees  0  0  90\n"
        "test point goes to  -2  1  3e+20\n"
    )


def test_no_test_point_is_null(cli):
    assert cli("compute", "z 90", "--json").json["test_point"] is None


@pytest.mark.parametrize("steps", [["-z 90"], ["-z90"], ["-Z=90"], ["z", "-90"], ["-z", "90"], ["−z 90"]])
def test_steps_with_a_minus_work_as_typed(cli, steps):
    assert cli("compute", *steps, "--json").json["euler_xyz_degrees"] == [0, 0, -90]


@pytest.mark.parametrize("point", ["-1.5,2,3", "(-1.5, 2, 3)", "[-1.5 2 3]", "−1.5,2,3", "-1,5; 2; 3"])
def test_a_point_as_people_write_it(cli, point):
    assert cli("compute", "z 180", "--test-point", point, "--json").json["test_point"] == [1.5, -2, 3]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_standard_input(cli, encoding):
    piped = cli("compute", "-", "--json", stdin="x 45°\r\ny 30\r\n".encode(encoding))
    assert piped.json == cli("compute", "x 45, y 30", "--json").json


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"", "expected an axis"), (b"x 45\x81", "not text in UTF-8"), (b"x 1 " * 2**20, "limit")],
    ids=["empty", "no-text", "huge"],
)
def test_bad_standard_input(cli, data, cause):
    cli("compute", "-", stdin=data).refused(cause)


def test_a_degree_sign_from_windows_notepad(cli):
    assert cli("compute", "-", "--json", stdin=b"x 45\xb0").json["angle_degrees"] == pytest.approx(45)


@pytest.mark.parametrize(
    ("steps", "cause"),
    [("(0,0,0) 45", "axis is zero"), ("x nan", "expected an angle"), ("x 45, q 3", "column 7"), ("", "axis")],
)
def test_bad_steps(cli, steps, cause):
    cli("compute", steps, "--json").refused(cause)


def test_a_point_that_overflows(cli):
    cli("compute", "z 45", "--test-point", "1.7e308,1.7e308,0").refused("overflow")


def test_convert_recognises_the_tool(cli):
    result = cli("convert", "(Pitch=10.0,Yaw=20.0,Roll=30.0)", "--json").json
    assert set(result) == ROTATION_KEYS | {"read_as", "location", "text"}
    assert "Unreal" in result["read_as"]
    assert result["location"] is None
    assert_allclose(result["euler_xyz_degrees"], [30, -10, -20])


@pytest.mark.parametrize(("flags", "euler"), [((), [50, 0, 30]), (("--camera",), [40, 0, -150])])
def test_convert_from_a_tool_and_to_another(cli, flags, euler):
    there = cli("convert", "Vector3(50,-30,0)", "--from", "unity", "--to", "gltf", *flags, "--json").json
    back = cli("convert", "-", "--from", "gltf", *flags, "--json", stdin=there["text"].encode()).json
    assert_allclose(there["euler_xyz_degrees"], euler, atol=1e-9)
    assert_allclose(back["euler_xyz_degrees"], euler, atol=1e-9)


def test_invert_turns_the_whole_pose_round_once(cli):
    text = "[[0, -1, 0, 1], [1, 0, 0, 2], [0, 0, 1, 3], [0, 0, 0, 1]]"
    inverse = cli("convert", text, "--invert", "--json").json
    for result in (inverse, cli("convert", inverse["text"], "--json").json):
        assert_allclose(result["euler_xyz_degrees"], [0, 0, -90], atol=1e-12)
        assert_allclose(result["location"], [-2, 1, -3])


def test_ambiguous_text_is_offered_readings_that_work(cli):
    outcome = cli("convert", "-0.5", "0.5", "0.5", "0.5")
    outcome.refused("--from xyzw")
    for line in outcome.err.splitlines():
        if line.startswith("  --from"):
            assert cli("convert", "-0.5 0.5 0.5 0.5", *line.split()[:2]).status == 0, line


def test_convert_takes_steps_too(cli):
    written = cli("convert", "z 30", "--to", "unity", "--json").json["text"]
    back = cli("convert", written, "--from", "unity", "--json").json
    assert_allclose(back["euler_xyz_degrees"], [0, 0, 30], atol=1e-9)


@pytest.mark.parametrize(
    ("argv", "steps"),
    [
        (("(Pitch=0,Yaw=90,Roll=90)",), "x 90, z -90"),
        (("z 720, x 30",), "z 720, x 30"),
        (("z 720, x 30", "--invert"), "x -30, z -720"),
    ],
)
def test_convert_writes_steps(cli, argv, steps):
    assert cli("convert", *argv, "--to", "steps", "--json").json["text"] == steps


def test_convert_asks_whether_printed_angles_are_steps(cli):
    cli("convert", "x: 10, y: 20, z: 30").refused("--from steps")


@pytest.mark.parametrize(
    ("argv", "cause"),
    [
        (("hello",), "no rotation"),
        (("0 0 0 0", "--from", "wxyz"), "zero"),
        (("0 0 0 1", "--from", "unty"), "unity"),
        (("z 30", "--to", "unty"), "unity"),
    ],
)
def test_convert_refuses(cli, argv, cause):
    cli("convert", *argv).refused(cause)


@pytest.mark.parametrize("text", ["x 1,080", "x 45, w 30", "(0,0,0) 90"])
def test_convert_shows_the_place_of_a_mistyped_step(cli, text):
    cli("convert", text).refused("^")
