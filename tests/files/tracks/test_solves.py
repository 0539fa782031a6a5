"""Camera solves: COLMAP and transforms.json."""

import json
import math
import struct

import numpy as np
import pytest

from exact_rotate import ExactRotateError, Lens, read_track
from exact_rotate.files.tracks import AmbiguousTrack

NAMES = tuple(f"shot {number}.jpg" for number in range(1, 13))
LENS = Lens(800, 810, 330, 230, 640, 480)


@pytest.fixture
def images(truth):
    """Each as (id, the seven numbers, name), in the order of a plain sort."""
    back = truth.rotations.inv()
    poses = np.column_stack([back.as_quat()[:, [3, 0, 1, 2]], -back.apply(truth.locations)]).tolist()
    return sorted(zip(range(12), poses, NAMES, strict=True), key=lambda image: image[2])


@pytest.fixture
def model(tmp_path, images):
    def write(place=".", binary=False, points="1.5 2.5 -1 3.5 4.5 7\n"):
        folder = tmp_path / place
        folder.mkdir(parents=True, exist_ok=True)
        if binary:
            records = [
                struct.pack("<I7dI", number, *pose, 5) + name.encode() + struct.pack("<xQ48x", 2)
                for number, pose, name in images
            ]
            (folder / "images.bin").write_bytes(struct.pack("<Q", 12) + b"".join(records))
            (folder / "cameras.bin").write_bytes(
                struct.pack("<QIiQQ4d", 1, 5, 1, 640, 480, 800, 810, 330, 230)
            )
            (folder / "points3D.bin").write_bytes(bytes(8))
        else:
            lines = [
                f"{number} {' '.join(map(str, pose))} 5 {name}\n{points}" for number, pose, name in images
            ]
            (folder / "images.txt").write_text("".join(lines))
            (folder / "cameras.txt").write_text("# cameras\n5 PINHOLE 640 480 800 810 330 230\n")
            (folder / "points3D.txt").touch()
        return folder

    return write


@pytest.mark.parametrize("suffix", ["txt", "bin"])
@pytest.mark.parametrize(
    "way", ["", "sparse", "sparse/0", *(f"sparse/0/{part}." for part in ("images", "cameras", "points3D"))]
)
def test_a_model_by_any_of_its_names(way, suffix, model, truth, same, tmp_path):
    model("sparse/0", binary=suffix == "bin")
    track = read_track(tmp_path / (way + suffix * way.endswith(".")), camera=False)
    same(track, truth.camera)
    assert (track.names, track.lenses, track.camera, track.notes) == (NAMES, (LENS,) * 12, True, ())
    assert "world to camera" in track.read_as


@pytest.mark.parametrize("points", ["", "\n", "\n\n\n", "1.5 2.5 -1 " * 9000 + "\n"], ids=len)
def test_the_line_of_points(points, model, truth, same):
    same(read_track(model(points=points)), truth.camera)


def test_a_text_model_from_windows(model, truth, same):
    folder = model()
    for path in folder.iterdir():
        path.write_text(path.read_text().replace(".jpg", "é.jpg"), encoding="utf-16", newline="\r\n")
    same(read_track(folder / "images.txt"), truth.camera)
    assert read_track(folder).names[0] == "shot 1é.jpg"


def test_binary_comes_first_unless_the_text_is_named(model):
    model()
    folder = model(binary=True)
    assert read_track(folder).read_as.startswith("COLMAP binary")
    assert "images.bin" in read_track(folder / "images.txt").notes[0]


def test_several_models(model, tmp_path):
    model("sparse/0")
    model("sparse/1", binary=True)
    with pytest.raises(AmbiguousTrack) as question:
        read_track(tmp_path)
    assert question.value.readings == (("colmap-model0", "sparse/0"), ("colmap-model1", "sparse/1"))
    assert "sparse/1/images.bin" in read_track(tmp_path, "colmap-model1").read_as


@pytest.mark.parametrize("name", ["images.bin", "cameras.bin"])
def test_a_binary_file_cut_off_anywhere(name, model):
    path = model(binary=True) / name
    whole = path.read_bytes()
    for size in [*range(0, len(whole), 7), len(whole) - 1]:
        path.write_bytes(whole[:size])
        with pytest.raises(ExactRotateError, match=f"{name}.*cut off"):
            read_track(path)


@pytest.mark.parametrize("count", [11, 13, 2**40, 2**64 - 1])
@pytest.mark.parametrize("of_points", [False, True])
def test_a_count_is_never_trusted(count, of_points, model):
    path = model(binary=True) / "images.bin"
    content = bytearray(path.read_bytes())
    struct.pack_into("<Q", content, len(content) - 56 if of_points else 0, count)
    path.write_bytes(content)
    with pytest.raises(ExactRotateError, match="damaged"):
        read_track(path)


@pytest.mark.parametrize(
    ("camera", "lens", "note"),
    [
        ("SIMPLE_RADIAL 640 480 800 330 230 0.1", Lens(800, 800, 330, 230, 640, 480), "distortion"),
        ("FISHEYE 640 480 800 810 330 230", LENS, "distortion"),
        ("EQUIRECTANGULAR 640 480 640 480", None, "not a pinhole"),
    ],
)
def test_camera_models(camera, lens, note, model):
    (model() / "cameras.txt").write_text(f"5 {camera}")
    track = read_track(model("other").parent)
    assert (track.lenses and track.lenses[0]) == lens
    assert note in track.notes[0]


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("images.txt", " 5 shot 10.jpg", "", "line 3: an image has 10 values"),
        ("images.txt", " 5 shot 10.jpg", " 5", "line 3: an image has 10 values"),
        ("images.txt", " 5 shot 10", "x 5 shot 10", "line 3: .* not a number"),
        ("images.txt", " 5 shot 10", " 6 shot 10", "no camera 6"),
        ("cameras.txt", " 230", "", "cameras.txt: line 2: PINHOLE has 4 parameters"),
        ("cameras.txt", "800", "0", "line 2: the focal length"),
    ],
)
@pytest.mark.parametrize("points", ["\n", "1 2 3\n"])
def test_a_bad_line(name, old, new, cause, points, model):
    path = model(points=points) / name
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ExactRotateError, match=cause):
        read_track(path)


@pytest.fixture
def transforms(truth):
    def make(own=None, scale=1, **top):
        matrices = (truth.camera * [scale, scale, scale, 1]).tolist()
        frames = [{"file_path": name, "transform_matrix": m} for name, m in zip(NAMES, matrices, strict=True)]
        frames[0] |= own or {}
        return json.dumps({**top, "frames": frames[::-1]}, indent=1)

    return make


def test_transforms(transforms, truth, read, same, tmp_path):
    content = transforms({"fl_x": 400}, 0.2, fl_x=800, fl_y=810, cx=330, cy=230, w=640.0, h=480)
    track = read(content, name="transforms.json")
    same(track, truth.camera)
    assert track.names == NAMES
    assert track.lenses[:2] == (Lens(400, 400, 330, 230, 640, 480), LENS)
    assert track.notes == ("The matrices have a scale of 0.2, which was left out.",)
    same(read_track(tmp_path), truth.camera)


@pytest.mark.parametrize(
    ("keys", "focal"),
    [
        ({"camera_angle_x": math.pi / 2}, 0.5),
        ({"camera_angle_x": math.pi / 2, "w": 640, "h": 480}, 0.5),
        ({"camera_angle_x": 1, "fl_x": 640, "w": 640, "h": 480}, 1),
        ({"x_fov": 90, "fl_x": 640, "w": 640, "h": 480}, 0.5),
    ],
)
def test_which_focal_length_counts(keys, focal, transforms, read):
    lens = read(transforms(**keys)).lenses[0]
    assert (lens.fx / lens.width, lens.fy, lens.cx) == pytest.approx((focal, lens.fx, lens.width / 2))
    assert lens.has_size == ("w" in keys)


def test_a_note_on_images_in_several_folders(transforms, read):
    assert "2 folders" in read(transforms().replace("shot 1", "left/shot 1")).notes[0]


def test_bad_transforms(transforms, truth, read):
    for content, cause in [
        (transforms()[:-200], r"line \d+, column \d+: the file is cut off"),
        (transforms({"transform_matrix": None}), r"frames\[11\] \(shot 1.jpg\): it has no"),
        (transforms({"transform_matrix": [[1, 2], [3]]}), "4 rows of 4"),
        (transforms({"transform_matrix": truth.body[0].T.tolist()}), "row by row"),
        (transforms(fl_x="wide", w=2, h=2), "must be a number"),
        ('{"nodes": []}', "no list of"),
        ("[" * 100_000, "nested too deeply"),
    ]:
        with pytest.raises(ExactRotateError, match=cause):
            read(content)


def test_comments_as_instant_ngp_allows_them(transforms, truth, read, same):
    content = transforms(source="a//b/*c").replace('"frames": [', '"frames": [ // of shot "A\n/* all\n12 */')
    same(read("/* made by hand */\n" + content), truth.camera)


def test_a_camera_that_moves_during_the_exposure(transforms, truth, read, same):
    same(read(transforms().replace("transform_matrix", "transform_matrix_start")), truth.camera)
