"""What is written reads back the same, and is written whole or not at all."""

import csv
from pathlib import Path

import numpy as np
import pytest

from exact_rotate import ExactRotateError, Lens, RigidTransform, Track, read_track, write_track
from exact_rotate.files.tracks import FORMATS

NAMES = [f"é,{number}.png" for number in range(12)]
LENSES = [Lens(800 + number // 2, 810, 330, 230, 640, 480) for number in range(12)]


@pytest.fixture
def track(truth):
    poses = RigidTransform.from_matrix(truth.camera)
    return Track(poses, truth.times, NAMES, start_time=1305031098.6659, lenses=LENSES, camera=True)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("format", FORMATS)
def test_there_and_back(format, track, truth, same, tmp_path):
    write_track(track, tmp_path / "out", format)
    back = read_track(tmp_path / "out")
    same(back, truth.camera)
    assert (back.read_as.lower().startswith(format), back.notes) == (True, ())
    if format in ("tum", "kitti", "csv"):
        assert (back.start_time, back.times.tolist()) == (track.start_time, truth.times.tolist())
    if format in ("csv", "colmap", "nerf"):
        assert back.names == track.names
    if format in ("colmap", "nerf"):
        assert back.lenses == track.lenses


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("count", [1, 12])
def test_bare_poses(format, count, truth, same, tmp_path):
    notes = write_track(Track(RigidTransform.from_matrix(truth.body[:count])), tmp_path / "out", format)
    same(read_track(tmp_path / "out", camera=False if format == "kitti" else None), truth.body[:count])
    assert bool(notes) == (format in ("tum", "colmap", "nerf"))


def test_a_csv_keeps_frame_numbers_and_the_lack_of_locations(track, tmp_path):
    poses = RigidTransform(track.poses.rotation, (0, 0, 0))
    write_track(Track(poses, frame_numbers=range(5, 17), has_locations=False), tmp_path / "out", "csv")
    back = read_track(tmp_path / "out")
    assert (back.frame_numbers.tolist(), back.has_locations) == (list(range(5, 17)), False)


def test_a_field_of_view_alone(track, tmp_path):
    wide = Track(track.poses, lenses=[Lens(0.5, 0.5, 0.5, 0.5, 1, 1)] * 12)
    for format in ("nerf", "colmap"):
        write_track(wide, tmp_path / format, format)
        lens = read_track(tmp_path / format).lenses[0]
        assert (lens.fx / lens.width, lens.has_size) == (pytest.approx(0.5), format == "colmap")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("images.bin", "1 2 3", "no COLMAP model"),
        ("rigs.txt", "1 2 CAMERA 1 CAMERA 2 0", "its rigs"),
        ("points3D.txt", "1 2 3 4 0 0 0 0", "its points"),
        ("cameras.txt", "1 SIMPLE_RADIAL 640 480 800 320 240 0.1", "its camera models"),
        ("images.txt", "1 1 0 0 0 0 0 0 1 a.png\n1.5 2.5 -1", "its points"),
        ("images.txt", "7 1 0 0 0 0 0 0 1 a.png", "its image ids"),
    ],
)
def test_a_model_that_would_lose_something_is_not_replaced(name, content, cause, track, tmp_path):
    write_track(Track(track.poses[:3]), tmp_path, "colmap")
    (tmp_path / name).write_text(content)
    before = contents(tmp_path)
    with pytest.raises(ExactRotateError, match=cause):
        write_track(track, tmp_path / "images.txt", "colmap")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("format", ["tum", "kitti", "csv", "nerf"])
@pytest.mark.parametrize(
    "old",
    [
        b"BLENDER-v402\0\0",
        b"Things to do\n1. shoot\n",
        b"v 1 2 3\nv 4 5 6\n",
        b'{"name": "package"}',
        b"1 1 0 0 0 0 0 4 1 a.jpg\n\n",
        b"t,x,y,z,qx,qy,qz,qw,battery\n0,0,0,0,0,0,0,1,97\n",
        b"0 0 0 0 0 0 0 1 97\n",
    ],
)
def test_a_file_of_another_kind_or_with_more_in_it_is_not_replaced(format, old, track, tmp_path):
    (tmp_path / "out").write_bytes(old)
    with pytest.raises(ExactRotateError, match="choose another name"):
        write_track(track, tmp_path / "out", format)
    assert contents(tmp_path) == {tmp_path / "out": old}


def test_one_table_of_poses_replaces_another(track, truth, same, tmp_path):
    (tmp_path / "out").touch()
    for format in ("csv", "csv", "tum", "tum", "kitti", "kitti", "csv"):
        write_track(track, tmp_path / "out", format)
        same(read_track(tmp_path / "out"), truth.camera)


def test_a_name_is_never_a_formula(track, tmp_path):
    names = ("=1+1", "+a.png", "-b.png", "@c.png", "'=d", "'e", "f;=2")
    write_track(Track(track.poses[:7], range(7), names), tmp_path / "out", "csv")
    with (tmp_path / "out").open() as file:
        cells = [row["image"] for row in csv.DictReader(file)]
    assert cells == ["'=1+1", "'+a.png", "'-b.png", "'@c.png", "''=d", "'e", "f;=2"]
    assert read_track(tmp_path / "out").names == names


@pytest.mark.parametrize("user", [None, "calib.txt", "other.kitti"])
def test_times_that_serve_something_else_stay(user, track, truth, tmp_path):
    write_track(track, tmp_path / "a.txt", "kitti")
    times = (tmp_path / "times.txt").read_text()
    if user:
        (tmp_path / user).write_text((tmp_path / "a.txt").read_text() if "other" in user else "P0: 7")
    write_track(Track(track.poses, truth.times * 2), tmp_path / "a.txt", "kitti")
    assert read_track(tmp_path / "a.txt").times[1] == 0.25
    assert ((tmp_path / "times.txt").read_text() == times) == bool(user)


def test_a_file_that_only_has_the_name_of_our_times_stays(track, tmp_path):
    (tmp_path / "a_times.txt").write_text("lunch at noon")
    with pytest.raises(ExactRotateError, match=r"a_times\.txt"):
        write_track(track, tmp_path / "a.txt", "kitti")
    assert contents(tmp_path) == {tmp_path / "a_times.txt": b"lunch at noon"}


def test_kitti_tracks_in_one_folder_keep_their_own_times(track, truth, tmp_path):
    write_track(track, tmp_path / "a.txt", "kitti")
    write_track(Track(track.poses, truth.times * 2), tmp_path / "b.txt", "kitti")
    assert [read_track(tmp_path / name).times[1] for name in ("a.txt", "b.txt")] == [0.125, 0.25]


def test_old_times_do_not_outlive_their_poses(track, tmp_path):
    write_track(track, tmp_path / "a.txt", "kitti")
    assert "removed" in write_track(Track(track.poses), tmp_path / "a.txt", "kitti")[0]
    assert [path.name for path in tmp_path.iterdir()] == ["a.txt"]


@pytest.mark.parametrize("format", ["tum", "kitti", "colmap"])
@pytest.mark.parametrize("old", [None, "plain", "with frames"])
@pytest.mark.parametrize("step", ["os.fsync", "pathlib.Path.replace"])
def test_a_failure_at_any_step_changes_nothing(format, old, step, track, tmp_path, monkeypatch):
    target = tmp_path / "out"
    if old:
        write_track(Track(track.poses[:2], [0, 1]), target, format)
    if old == "with frames" and target.is_dir():
        (target / "frames.txt").write_text("1 1 1 0 0 0 0 0 0 1 CAMERA 1 1")
    before = contents(tmp_path)
    real = Path.replace if "replace" in step else lambda descriptor: None
    calls_left = 0

    def failing(*arguments):
        nonlocal calls_left
        calls_left -= 1
        if calls_left == -1:
            raise OSError(28, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(step, failing)
    for successes in range(20):
        calls_left = successes
        try:
            write_track(track, target, format)
            break
        except ExactRotateError:
            assert contents(tmp_path) == before
    assert 0 < successes < 19


def test_refusals(track, tmp_path):
    broken = Track(track.poses[:1], names=["a\nb"])
    for arguments, cause in [
        ((track, tmp_path / "no/file", "tum"), "no folder"),
        ((track, tmp_path, "tum"), "is a folder"),
        ((track, tmp_path / "model.txt", "colmap"), "name a folder"),
        ((track, tmp_path / "times.txt", "kitti"), "choose another"),
        ((track, tmp_path / "out", "csv-deg"), "only for reading"),
        ((track, tmp_path / "out", None), "no format"),
        ((track.poses, tmp_path / "out", "tum"), "must be a Track"),
        ((broken, tmp_path / "out", "colmap"), "one line"),
    ]:
        with pytest.raises(ExactRotateError, match=cause):
            write_track(*arguments)
    assert not contents(tmp_path)


def test_a_track_checks_its_parts(track):
    for arguments, cause in [
        ({"times": [0]}, "one for each"),
        ({"times": -track.times}, "must not decrease"),
        ({"names": "abcdefghijkl"}, "12 str"),
        ({"lenses": [50] * 12}, "12 Lens"),
        ({"frame_numbers": track.times}, "whole"),
        ({"start_time": np.nan}, "finite"),
    ]:
        with pytest.raises(ExactRotateError, match=cause):
            Track(track.poses, **arguments)
    with pytest.raises(ExactRotateError, match="batch"):
        Track(track.poses[0])


def test_stamps_go_out_with_the_digits_that_they_came_with(truth, tmp_path):
    stamps = ["114.767108", "114.775108", "114.787114"]
    poses = RigidTransform.from_matrix(truth.body[:3])
    write_track(Track(poses, [0, 0.008, 0.020006], start_time=114.767108), tmp_path / "out.csv", "csv")
    assert [line.split(",")[0] for line in (tmp_path / "out.csv").read_text().split()[1:]] == stamps
