"""Import Track, judged by what Blender plays."""

import json

import bpy
import numpy as np
import pytest
from imported_tracks import FRAMES, LENSES, POSES, assert_follows, imported, key_frames, notes
from scipy.spatial.transform import Rotation
from stage import (
    MODES,
    add,
    assert_close,
    curves,
    played,
    scramble,
    walk,
)
from track_files import OPTICAL, colmap, tum, wander, without_scale

from exact_rotate import api


def test_a_new_camera_has_a_key_for_each_sample(scene, file):
    report = imported(None, file, frame_start=10)
    camera = bpy.data.objects["walk"]
    assert report.turned == report.created == ["walk"]
    assert camera == scene.camera == bpy.context.active_object
    assert key_frames(camera, "location") == key_frames(camera, "rotation_quaternion") == list(FRAMES + 9)
    assert_follows(camera, FRAMES + 9, POSES @ OPTICAL)
    assert "12 poses, read as TUM" in notes(report)["read-as"]


def test_the_active_object_or_a_new_empty(file):
    active = add("Active")
    assert imported(None, file).created == []
    assert imported([], file, forward="OBJECT").created == ["walk"]
    assert bpy.data.objects["walk"].type == "EMPTY"
    assert_follows(active)
    assert_follows(bpy.data.objects["walk"])


@pytest.mark.parametrize("mode", MODES)
def test_every_rotation_mode_with_deltas_and_no_flips(tmp_path, rng, mode):
    poses, obj = wander(40, step=60), add("Body", delta_location=(1, 2, 3), delta_rotation_euler=(0.3, 1, 2))
    obj.delta_rotation_quaternion, obj.scale = (1, 2, 3, 4), (1, 2, 3)
    scramble(obj, rng, mode)
    imported(obj, tum(tmp_path / "t.txt", poses, np.arange(40) / 8))
    assert obj.rotation_mode == mode
    assert_follows(obj, 1 + 3 * np.arange(40), poses)
    # The way that it goes is hardly longer than the shortest.
    route = Rotation.from_matrix(without_scale(played([obj], np.arange(1, 118.1, 0.25))[:, 0])[:, :3, :3])
    length = (route[1:] * route[:-1].inv()).magnitude().reshape(39, 12).sum(axis=1)
    assert (length < 1.3 * (route[12::12] * route[:-1:12].inv()).magnitude()).all()


def test_the_frame_rate_and_the_unit_scale(scene, tmp_path):
    scene.render.fps, scene.render.fps_base, scene.unit_settings.scale_length = 30, 1.001, 0.01
    obj, in_units = add("Body"), POSES.copy()
    in_units[:, :3, 3] *= 100
    imported(obj, tum(tmp_path / "t.txt", POSES, np.arange(12) * 100.1 / 30))
    assert key_frames(obj, "location") == list(range(1, 1102, 100))
    assert scene.frame_end == 1101
    assert_follows(obj, np.arange(1, 1102, 100), in_units)


def test_a_scene_with_other_animation_keeps_its_range(scene, file, rng):
    walk(add("Other"), rng)
    assert "past-range" in notes(imported([], file, frame_start=245))
    assert scene.frame_end == 250


def test_stamps_are_sorted_and_thinned(tmp_path):
    obj, times = add("Body"), [0.5, 0, 0.25, 0.25, 0.2501, 0.75, 0.7502]
    report = imported(obj, tum(tmp_path / "t.txt", POSES[:7], times))
    assert "3 of its 7" in notes(report)["samples-thinned"]
    assert "track-file" in notes(report)
    np.testing.assert_allclose(key_frames(obj, "location"), [1, 7, 13, 19.0048], atol=1e-4)
    assert_follows(obj, key_frames(obj, "location"), POSES[[1, 2, 0, 6]])


def test_one_pose(tmp_path):
    obj = add("Body")
    imported(obj, tum(tmp_path / "t.txt", POSES[:1]), format="tum")
    assert_follows(obj, [1], POSES[:1])


def test_a_file_with_no_locations_leaves_the_location_alone(tmp_path):
    rows = np.column_stack([np.arange(12) / 32, Rotation.from_matrix(POSES[:, :3, :3]).as_quat()])
    np.savetxt(tmp_path / "imu.csv", rows, delimiter=",", header="time [s],qx,qy,qz,qw", comments="")
    obj, expected = add("Body", location=(1, 2, 3), lock_location=(True,) * 3), POSES.copy()
    expected[:, :3, 3] = 1, 2, 3
    imported(obj, tmp_path / "imu.csv")
    assert {name for name, _ in curves(obj)} == {"rotation_euler"}
    assert_follows(obj, poses=expected)


def test_real_files(samples):
    for name, expected in json.loads((samples / "tracks/expected.json").read_text()).items():
        if not isinstance(expected, dict):
            continue
        obj = bpy.data.objects[imported([], samples / "tracks" / name).created[0]]
        frames = key_frames(obj, "rotation_quaternion")
        assert (len(frames), obj.type == "CAMERA") == (expected["count"], expected["camera"])
        for pose in expected["poses"]:
            frame = 1 + (pose["index"] if pose["time"] is None else 24 * pose["time"])
            assert frames[pose["index"]] == pytest.approx(frame, abs=1e-3)
            [[world]] = played([obj], [frames[pose["index"]]])
            if name.startswith("px4"):  # Its world and its body both have Z down.
                world = OPTICAL @ world @ OPTICAL
            assert_close(world[:3], np.column_stack([pose["matrix3"], pose["location"] or (0, 0, 0)]))
            bpy.context.scene.frame_set(round(frame))
            for setting in ("lens", "shift_x", "shift_y") if "lens" in pose else ():
                assert getattr(obj.data, setting) == pytest.approx(pose["lens"][setting], abs=1e-5)


def test_automatic_leaves_a_mesh_alone_only_for_a_file_with_a_lens(empty_scene, tmp_path):
    solve = colmap(tmp_path / "solve", wander(), [(640, 480, 800, 800, 320, 240)])
    bpy.ops.mesh.primitive_cube_add()
    cube = bpy.context.object
    assert api.import_track([cube], solve, onto="AUTO").created == ["solve"]
    assert (cube.animation_data, bpy.data.cameras["solve"].lens) == (None, 45)
    report = api.import_track([bpy.data.objects["solve"]], solve, onto="AUTO")
    assert (report.turned, report.created) == (["solve"], [])
    assert api.import_track([cube], tum(tmp_path / "walk.txt", wander()), onto="AUTO").turned == ["Cube"]


@pytest.mark.parametrize(
    ("pattern", "numbers", "start", "frames"),
    [
        ("{:04}.jpg", (2, 3, 5), 1, [2, 3, 5]),
        ("shot_2/plate.{}.jp2", (1001, 1011, 1021), 1, [1001, 1011, 1021]),
        ("{:04}.jpg", (2, 3, 5), 40, [40, 41, 43]),
        ("IMG_{}.JPG", (4711, 4712, 4714), 1, [1, 2, 4]),
        ("{}.png", (1403636579763555584, 1403636579813555456, 1403636579863555584), 1, [1, 2, 3]),
        ("{}/1.png", (1, 2, 4), 1, [1, 2, 3]),
    ],
)
def test_a_sequence_of_images_is_keyed_at_its_numbers(pattern, numbers, start, frames, tmp_path):
    solve = colmap(tmp_path / "solve", POSES[:3], [LENSES["landscape"]], list(map(pattern.format, numbers)))
    imported(None, solve, frame_start=start)
    assert key_frames(bpy.data.objects["solve"], "location") == frames
    assert_follows(bpy.data.objects["solve"], frames, POSES[:3] @ OPTICAL)


def test_px4_comes_in_the_right_way_up_and_goes_out_as_it_was(tmp_path):
    """The aircraft heads east, and then lifts its nose. With north along X and Z up, east is -Y."""
    wxyz = np.roll(Rotation.from_euler("ZY", [(90, 0), (90, 30)], degrees=True).as_quat(), 1, axis=1)
    log = tmp_path / "log.csv"
    np.savetxt(log, np.column_stack([(0, 1e6), wxyz]), delimiter=",", header="timestamp,q[0],q[1],q[2],q[3]")
    body, camera = add("Body"), add("Camera", bpy.data.cameras.new("Camera"))
    imported(body, log)
    imported(camera, log)
    level, climbing = played([body, camera], [1, 25])[:, :, :3, :3]
    assert_close([level[0, :, 2], level[1, :, 1]], [(0, 0, 1)] * 2)
    assert_close([climbing[0, :, 0], -climbing[1, :, 2]], [(0, -(0.75**0.5), 0.5)] * 2)
    for obj in (body, camera):
        api.export_track(obj, tmp_path / "out.csv")
        xyzw = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3, 4))
        assert_close(np.abs((np.roll(xyzw, 1, axis=1) * wxyz).sum(axis=1)), [1, 1])


@pytest.mark.parametrize("name", ["again.txt", "again.csv"])
def test_an_opengl_camera_keeps_its_axes_there_and_back(file, tmp_path, name):
    imported([], file, forward="OPENGL_CAMERA")
    api.export_track(None, tmp_path / name)
    imported([], tmp_path / name)
    for camera in (bpy.data.objects["walk"], bpy.data.objects["again"]):
        assert camera.type == "CAMERA"
        assert_follows(camera)


def test_progress_moves_with_each_curve(file):
    steps = []
    imported(None, file, progress=steps.append)
    assert steps == sorted(steps)
    assert len(set(steps)) >= 10
