"""`apply` on a COLMAP model or a transforms.json, and writing a track back into its solve."""

import contextlib
import json
import random
import struct
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from exact_rotate import ExactRotateError, RigidTransform, read_track, write_track
from exact_rotate.files.editing import Edit
from exact_rotate.files.saving import Drafts
from exact_rotate.files.tracks.solves import edit, is_solve

JOB = ("--rotate", "(2, 3, 6) 35", "--move", "1,-2,3")
MOTION = np.eye(4)
MOTION[:3, :3], MOTION[:3, 3] = Rotation.from_rotvec((10, 15, 30), degrees=True).as_matrix(), (1, -2, 3)
POINT = np.array([4, 5, 6, 1])
CLOUD = "ply\nformat ascii 1.0\nelement vertex 1\n{}end_header\n4 5 6\n".format(
    "".join(f"property double {axis}\n" for axis in "xyz")
)
TEXT_MODEL = {
    "cameras.txt": b"9 SIMPLE_RADIAL 640 480 800 320 240 -0.1\n",
    "images.txt": b"# Number of images: 1\n7 0.8 0 0.6 0 1 0 4 9 a b.jpg\n1.50 2.50 3\n",
    "frames.txt": b"2 1 0.8 0 0.6 0 1 0 4 1 CAMERA 9 7\n",
    "points3D.txt": b"# Number of points: 1\n3 4 5 6 10 20 30 0.50 7 0\n",
}
EXAMPLES = 100
POSE = 0.8, 0, 0.6, 0, 1, 0, 4
BINARY_MODEL = {
    "cameras.bin": struct.pack("<QIiQQ4d", 1, 9, 2, 640, 480, 800, 320, 240, -0.1),
    "images.bin": struct.pack("<QI7dI6sQddq", 1, 7, *POSE, 9, b"a.jpg", 1, 1.5, 2.5, 3),
    "frames.bin": struct.pack("<QII7dIiIQ", 1, 2, 1, *POSE, 1, 0, 9, 7),
    "points3D.bin": struct.pack("<QQ3d3BdQII", 1, 3, 4, 5, 6, 10, 20, 30, 0.5, 1, 7, 0),
}


def saved(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def data_set(tmp_path, truth):
    frames = [
        {
            "file_path": f"images/{number}",
            "mask_path": "masks\\m.png",
            "transform_matrix": matrix.tolist(),
            "é": 1,
        }
        for number, matrix in enumerate(truth.camera[:5] * (0.2, 0.2, 0.2, 1))
    ]
    top = {"camera_model": "OPENCV_FISHEYE", "fl_x": 500, "w": 640, "h": 480, "k1": 0.1, "up": [0, 0, 1]}
    top |= {"ply_file_path": "sparse.ply", "train_filenames": ["images/0"], "frames": frames[::-1]}
    files = {f"images/{number}.png": b"image" for number in range(5)}
    files |= {
        "masks/m.png": b"mask",
        "sparse.ply": CLOUD.encode(),
        "transforms.json": json.dumps(top).encode(),
    }
    return saved(tmp_path / "set", files) / "transforms.json"


def load(path):
    return json.loads(Path(path).read_text())


def matrices(document):
    return np.array([frame["transform_matrix"] for frame in document["frames"]])


def cloud_point(path):
    return np.array((Path(path).parent / load(path)["ply_file_path"]).read_text().split()[-3:], float)


@pytest.mark.parametrize("output", ["set/transforms.json", "set/upright.json", "other/transforms.json"])
def test_cameras_and_cloud_move_together_and_all_else_stays(output, data_set, cli, tmp_path):
    (tmp_path / "other").mkdir()
    old, before = load(data_set), contents(data_set.parent)
    assert cli("apply", data_set, *JOB, "--output", output, "--dry-run").status == 0
    assert contents(tmp_path) == before
    assert cli("apply", data_set, *JOB, "--output", output, "--strict").status == 0
    new, folder = load(output), Path(output).parent
    assert matrices(new) == pytest.approx(MOTION @ matrices(old))
    assert cloud_point(output) == pytest.approx((MOTION @ POINT)[:3])
    assert new["up"] == pytest.approx(MOTION[:3, 2])
    assert (list(new), new["k1"], list(new["frames"][0])) == (list(old), 0.1, list(old["frames"][0]))
    first = new["frames"][-1]
    assert (folder / f"{first['file_path']}.png").samefile("set/images/0.png")
    assert (folder / first["mask_path"].replace("\\", "/")).samefile("set/masks/m.png")
    assert new["train_filenames"] == [first["file_path"]]
    if output != "set/transforms.json":
        assert before.items() <= contents(tmp_path).items()


def test_a_cloud_that_another_file_uses_stays(data_set, cli):
    data_set.with_name("transforms_test.json").write_text(data_set.read_text())
    assert cli("apply", data_set, *JOB, "--output", data_set).status == 0
    assert cloud_point(data_set) == pytest.approx((MOTION @ POINT)[:3])
    assert cloud_point("set/transforms_test.json").tolist() == [4, 5, 6]


def test_what_nerfstudio_and_instant_ngp_place_in_the_world(cli, tmp_path):
    frame = {"transform_matrix_start": np.eye(4)[:3].tolist(), "transform_matrix_end": np.eye(4).tolist()}
    top = {"aabb": [[0, 0, 0], [1, 2, 3]], "scale": 0.5, "offset": [0.5, 0, 0.5], "render_aabb": []}
    saved(tmp_path, {"t.json": json.dumps(top | {"frames": [frame]}).encode(), "colmap/sparse/0/x": b""})
    result = cli("apply", "t.json", "--rotate", "x 90", "--output", "out.json", "--json").json
    new, turn = load("out.json"), [[1, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0]]
    assert new["frames"] == [{"transform_matrix_start": turn, "transform_matrix_end": [*turn, [0, 0, 0, 1]]}]
    assert (new["aabb"], new["offset"]) == ([[0, -3, 0], [1, 0, 2]], [0.5, 0.5, 0])
    assert new["applied_transform"] == [[0, 1, 0, 0], [0, 0, 1, 0], [1, 0, 0, 0]]
    assert "render_aabb" in result["warnings"][0]["reason"]


def test_a_quarter_turn_of_a_text_model_changes_only_its_numbers(cli, tmp_path):
    saved(tmp_path / "in", TEXT_MODEL | {"points3D.ply": CLOUD.encode()})
    saved(tmp_path / "out", BINARY_MODEL)
    assert cli("apply", "in", "--rotate", "x 90", "--output", "out").status == 0
    new = {path.name: content.decode() for path, content in contents(tmp_path / "out").items()}
    assert new.keys() == {*TEXT_MODEL, "points3D.ply"}
    assert new["points3D.txt"] == "# Number of points: 1\n3 4.0 -6.0 5.0 10 20 30 0.50 7 0\n"
    assert list(map(float, new["points3D.ply"].split()[-3:])) == [4, -6, 5]
    assert new["images.txt"].endswith(" 1.0 0.0 4.0 9 a b.jpg\n1.50 2.50 3\n")
    assert new["frames.txt"].split()[2:9] == new["images.txt"].splitlines()[1].split()[1:8]
    assert new["cameras.txt"].encode() == TEXT_MODEL["cameras.txt"]


def test_a_binary_model(cli, tmp_path):
    old = read_track(saved(tmp_path / "in", BINARY_MODEL))
    assert cli("apply", "in", *JOB, "--output", "out").status == 0
    assert read_track("out").poses.to_matrix() == pytest.approx(MOTION @ old.poses.to_matrix())
    assert np.fromfile("out/points3D.bin", "<f8", 3, offset=16) == pytest.approx((MOTION @ POINT)[:3])
    assert Path("out/frames.bin").read_bytes()[16:72] == Path("out/images.bin").read_bytes()[12:68]


def test_refusals_change_nothing(data_set, cli, tmp_path):
    saved(tmp_path / "project/sparse/0", TEXT_MODEL)
    saved(tmp_path / "cut", BINARY_MODEL | {"points3D.bin": BINARY_MODEL["points3D.bin"][:-1]})
    saved(tmp_path, {"package.json": b"{}"})
    before = contents(tmp_path)
    for source, output, cause in [
        ("set/images", "out", "is a folder, and no COLMAP model; use --output-dir"),
        ("project", "out", "name its solve"),
        ("project/sparse/0", "out.blend", "as a folder"),
        ("cut", "out", "points3D.bin: it is cut off"),
        ("package.json", "out.json", "not a transforms.json"),
        (data_set, "package.json", "is no transforms.json"),
        (data_set, "out.ply", "as JSON"),
    ]:
        cli("apply", source, *JOB, "--output", output).refused(cause)
    assert (contents(tmp_path), Path("out").exists()) == (before, False)
    names = data_set, "project/sparse/0", "project", "package.json"
    assert [is_solve(Path(name)) for name in names] == [True, True, False, False]


def test_a_track_goes_back_into_its_transforms_json(data_set):
    old, track = load(data_set), read_track(data_set)
    write_track(track, data_set, "nerf")
    assert load(data_set) == old
    track.poses = RigidTransform.from_matrix(MOTION) @ track.poses
    for _ in range(2):  # The cloud moves only once.
        write_track(track, data_set, "nerf")
        assert matrices(load(data_set)) == pytest.approx(MOTION @ matrices(old))
        assert cloud_point(data_set) == pytest.approx((MOTION @ POINT)[:3])


def test_the_cloud_stays_for_one_edited_pose_but_cannot_follow_a_scale(data_set):
    expected, track = matrices(load(data_set)), read_track(data_set)
    expected[-1, 0, 3] += 1
    track.poses = RigidTransform(track.poses.rotation, expected[::-1, :3, 3])
    write_track(track, data_set, "nerf")
    assert matrices(load(data_set)) == pytest.approx(expected)
    assert cloud_point(data_set).tolist() == [4, 5, 6]
    track.poses = RigidTransform(track.poses.rotation, track.poses.location * 2)
    with pytest.raises(ExactRotateError, match="would lose ply_file_path"):
        write_track(track, data_set, "nerf")


@pytest.mark.parametrize("key", ["latlong", "equirectangular", "orthographic"])
def test_a_panorama_is_no_pinhole(key, data_set):
    data_set.write_text(json.dumps(load(data_set) | {key: True}))
    assert read_track(data_set).lenses is None


def damaged(content, chance):
    data = bytearray(content)
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(data) + 1)
        junk = chance.choice(
            [b"", b"\xff" * 8, b'"', b"\n", b" ", b",", b"\0", b"nan", b"1e999", b"#", b"[", b"-"]
        )
        data[start : start + chance.choice([0, 1, len(junk), 30])] = junk
    return bytes(data)


@pytest.mark.parametrize("kind", ["text", "binary", "json", "tum", "csv"])
def test_damage_gives_a_result_or_a_refusal(kind, data_set, tmp_path):
    files = {
        "text": TEXT_MODEL,
        "binary": BINARY_MODEL,
        "json": {"t.json": data_set.read_bytes()},
        "tum": {"t.txt": b"# t x y z qx qy qz qw\n1305031098.5 1 2 3 0 0 0 1\n1305031099.5 1 2 3 0 1 0 0\n"},
        "csv": {
            "t.csv": b'Run 1\n"time\n(s)";x;y;z;yaw (deg);image\n0,5;1;2;3;40;"a.png"\n1;1;2;3;4;b.png\n'
        },
    }[kind]
    chance, refusals = random.Random(kind), 0
    for _ in range(EXAMPLES):
        name = chance.choice(list(files))
        folder = saved(tmp_path / "in", files | {name: damaged(files[name], chance)})
        source = folder if len(files) > 1 else folder / name
        try:
            assert np.isfinite(read_track(source).poses.to_matrix()).all()
        except ExactRotateError:
            refusals += 1
        with contextlib.suppress(ExactRotateError), Drafts(tmp_path / f"out{source.suffix}") as drafts:
            edit(source, Edit(move=(1, 2, 3)), drafts)
    assert 0 < refusals < EXAMPLES
