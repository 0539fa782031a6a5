"""evo and pycolmap read what we write, and we read what they write.

They are the extra `oracles`, which is large. With EXACT_ROTATE_ORACLES set, their absence is a failure.
"""

import importlib
import os

import numpy as np
import pytest

from exact_rotate import Lens, RigidTransform, Track, read_track, write_track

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
