"""evo and pycolmap read what we write, and we read what they write.

They are the extra `oracles`, which is large. With EXACT_ROTATE_ORACLES set, their absence is a failure.
"""

import importlib
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from exact_rotate import ExactRotateError, Lens, RigidTransform, Track, read_track, write_track

NAMES = [f"{number}.png" for number in range(12)]
LENS = Lens(800, 810, 330, 230, 640, 480)
oracle = importlib.import_module if os.environ.get("EXACT_ROTATE_ORACLES") else pytest.importorskip


@pytest.fixture
def evo(tmp_path_factory, monkeypatch):
    # When it is imported, evo writes its settings into the home folder.
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path_factory.getbasetemp()))
    return oracle("evo.tools.file_interface")


@pytest.fixture
def pycolmap():
    return oracle("pycolmap")


@pytest.fixture
def track(truth):
    poses = RigidTransform.from_matrix(truth.camera)
    return Track(poses, truth.times, NAMES, start_time=1305031098.5, lenses=[LENS] * 12, camera=True)


@pytest.mark.parametrize("camera", [True, False])
def test_evo_and_tum(camera, evo, track, truth, same, tmp_path):
    track.camera = camera
    write_track(track, tmp_path / "ours", "tum")
    theirs = evo.read_tum_trajectory_file(tmp_path / "ours")
    assert np.array(theirs.poses_se3) == pytest.approx(truth.body if camera else truth.camera, abs=1e-12)
    assert theirs.timestamps.tolist() == (1305031098.5 + truth.times).tolist()
    evo.write_tum_trajectory_file(tmp_path / "theirs", theirs)
    back = read_track(tmp_path / "theirs", camera=camera)
    same(back, truth.camera)
    assert back.times.tolist() == truth.times.tolist()


def test_evo_and_kitti(evo, track, truth, same, tmp_path):
    write_track(track, tmp_path / "ours", "kitti")
    theirs = evo.read_kitti_poses_file(tmp_path / "ours")
    assert np.array(theirs.poses_se3) == pytest.approx(truth.body, abs=1e-12)
    evo.write_kitti_poses_file(tmp_path / "theirs", theirs)
    same(read_track(tmp_path / "theirs"), truth.camera)


def check_model(model, bodies):
    images = [model.images[number] for number in sorted(model.images)]
    assert [image.name for image in images] == NAMES
    matrices = np.array([image.cam_from_world().inverse().matrix() for image in images])
    assert matrices == pytest.approx(bodies[:, :3], abs=1e-12)
    assert images[0].camera.params.tolist() == [800, 810, 330, 230]


@pytest.mark.parametrize("save", ["write_text", "write_binary"])
def test_pycolmap(save, pycolmap, track, truth, same, tmp_path):
    write_track(track, tmp_path / "ours", "colmap")
    model = pycolmap.Reconstruction(tmp_path / "ours")
    check_model(model, truth.body)
    getattr(model, save)(tmp_path)
    for path in filter(os.path.isfile, tmp_path.iterdir()):
        same(read_track(path), truth.camera)
    # Its own `frames` and `.bin` files would overrule a model that is written over them.
    track.poses = track.poses[::-1]
    write_track(track, tmp_path, "colmap")
    check_model(pycolmap.Reconstruction(tmp_path), truth.body[::-1])


@pytest.mark.parametrize("save", ["write_text", "write_binary"])
def test_every_camera_model_of_pycolmap(save, pycolmap, track, tmp_path):
    write_track(track, tmp_path, "colmap")
    model = pycolmap.Reconstruction(tmp_path)
    for kind in pycolmap.CameraModelId.__members__.values():
        if 0 <= int(kind) <= 17:
            camera = pycolmap.Camera.create_from_model_id(1, kind, 800.0, 640, 480)
            model.cameras[1].model, model.cameras[1].params = kind, camera.params
            getattr(model, save)(tmp_path)
            lenses = read_track(tmp_path).lenses
            assert lenses is None if int(kind) == 17 else lenses[0] == Lens(800, 800, 320, 240, 640, 480)


def reprojection(model):
    """The pixel of each observed point."""
    observations = [
        (image, point.point3D_id)
        for _, image in sorted(model.images.items())
        for point in image.points2D
        if point.has_point3D()
    ]
    return np.array([image.project_point(model.points3D[point].xyz) for image, point in observations])


@pytest.mark.parametrize("save", ["write_text", "write_binary"])
@pytest.mark.parametrize(("steps", "rotvec"), [("x 90", (90, 0, 0)), ("(2, 3, 6) 35", (10, 15, 30))])
def test_a_real_model_keeps_its_reprojection(save, steps, rotvec, pycolmap, models, cli):
    old = pycolmap.Reconstruction(models / "colmap_sceaux_bin")
    Path("in").mkdir()
    getattr(old, save)("in")
    assert cli("apply", "in", "--rotate", steps, "--move", "1,-2,30", "--output", "out").status == 0
    new, rotation = pycolmap.Reconstruction("out"), Rotation.from_rotvec(rotvec, degrees=True)
    assert np.abs(reprojection(new) - reprojection(old)).max() < 1e-9
    for number, point in old.points3D.items():
        assert new.points3D[number].xyz == pytest.approx(
            np.add(rotation.apply(point.xyz), (1, -2, 30)), abs=1e-12
        )
    assert sorted(os.listdir("out")) == sorted(os.listdir("in"))


@pytest.mark.parametrize("save", ["write_text", "write_binary"])
def test_a_rig_of_two_cameras(save, pycolmap, cli):
    options = pycolmap.SyntheticDatasetOptions(num_rigs=1, num_cameras_per_rig=2, num_frames_per_rig=3)
    old = pycolmap.synthesize_dataset(options)
    Path("in").mkdir()
    getattr(old, save)("in")
    assert cli("apply", "in", "--rotate", "x 20, z 70", "--move", "1,2,3", "--output", "in").status == 0
    assert np.abs(reprojection(pycolmap.Reconstruction("in")) - reprojection(old)).max() < 1e-9
    track = read_track("in")
    track.poses = track.poses[::-1]
    with pytest.raises(ExactRotateError, match="points, rigs"):
        write_track(track, "in", "colmap")
