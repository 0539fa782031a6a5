"""What is written reads back the same, and is written whole or not at all."""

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
    back = read_track(tmp_path / "out", camera=True)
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


@pytest.mark.parametrize("old", ["images.bin", "frames.txt", "rigs.txt", "points3D.txt"])
def test_an_old_model_neither_overrules_nor_is_lost(old, track, truth, same, tmp_path):
    write_track(Track(track.poses[:3]), tmp_path, "colmap")
    (tmp_path / old).write_text("1 2 3")
    before = {path.name: content for path, content in contents(tmp_path).items()}
    assert "previous" in write_track(track, tmp_path / "images.txt", "colmap")[-1]
    same(read_track(tmp_path), truth.camera)
    assert {path.name: content for path, content in contents(tmp_path / "previous").items()} == before
    assert not write_track(track, tmp_path, "colmap")
    names = sorted(path.name for path in tmp_path.iterdir())
    assert names == ["cameras.txt", "images.txt", "points3D.txt", "previous"]


def test_kitti_tracks_in_one_folder_keep_their_own_times(track, truth, tmp_path):
    write_track(track, tmp_path / "a.txt", "kitti")
    write_track(Track(track.poses, truth.times * 2), tmp_path / "b.txt", "kitti")
    assert [read_track(tmp_path / name).times[1] for name in ("a.txt", "b.txt")] == [0.125, 0.25]


def test_old_times_do_not_outlive_their_poses(track, tmp_path):
    write_track(track, tmp_path / "a.txt", "kitti")
    assert "removed" in write_track(Track(track.poses), tmp_path / "a.txt", "kitti")[0]
    assert [path.name for path in tmp_path.iterdir()] == ["a.txt"]


@pytest.mark.parametrize("format", ["tum", "kitti", "colmap"])
@pytest.mark.parametrize("old", [None, "plain", "binary"])
@pytest.mark.parametrize("step", ["os.fsync", "pathlib.Path.replace"])
def test_a_failure_at_any_step_changes_nothing(format, old, step, track, tmp_path, monkeypatch):
    target = tmp_path / "out"
    if old:
        write_track(Track(track.poses[:2], [0, 1]), target, format)
    if old == "binary" and target.is_dir():
        (target / "images.bin").write_bytes(b"old")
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
