"""Export Track: what Blender plays is what the file holds."""

import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector
from scipy.spatial.transform import Rotation
from stage import add, assert_close, constrain, curves, key, mesh, played, walk
from track_files import OPTICAL, colmap, inventory, read_tum, tum, wander, without_scale

from exact_rotate import ExactRotateError, api, read_track


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.txt"


def test_it_writes_the_evaluated_pose_at_the_scenes_frames(scene, rng, out):
    scene.frame_start, scene.frame_end, scene.frame_step = 5, 25, 2
    scene.render.fps, scene.render.fps_base, scene.unit_settings.scale_length = 30, 1.001, 0.5
    target, parent = walk(add("Target"), rng), walk(add("Parent", scale=(2, 2, 2)), rng)
    camera = add("Camera", bpy.data.cameras.new("Camera"), parent=parent, location=(1, 2, 3))
    constrain(camera, "TRACK_TO", target=target)
    expected = without_scale(played([camera], range(5, 26, 2))[:, 0]) @ OPTICAL
    expected[:, :3, 3] /= 2
    scene.frame_set(7, subframe=0.5)
    target.location, before = (7, 8, 9), inventory()
    assert api.export_track(None, out, "tum").turned == ["Camera"]
    stamps, poses = read_tum(out)
    assert_close(poses, expected)
    assert_close(stamps, np.arange(11) * 2 * 1.001 / 30, 1e-6)
    assert (scene.frame_current_final, target.location[:], inventory()) == (7.5, (7, 8, 9), before)


def test_time_stretching(scene, rng, out):
    scene.frame_end, scene.render.frame_map_new, obj = 9, 200, walk(add("Body"), rng)
    api.export_track(obj, out)
    assert_close(read_tum(out)[1], played([obj], range(1, 10))[:, 0])


def test_a_rigid_body_is_played_in_the_real_scene(scene, rng, out):
    scene.frame_start, scene.frame_end = 4, 12
    other, falling = walk(add("Other"), rng), add("Falling", mesh())
    bpy.ops.rigidbody.object_add()
    other.location = 7, 8, 9
    api.export_track(falling, out)
    assert (scene.frame_current, other.location[:]) == (1, (7, 8, 9))
    poses = read_tum(out)[1]
    assert poses[-1, 2, 3] < -0.5
    assert_close(poses, played([falling], range(1, 13))[3:, 0])


@pytest.mark.parametrize("forward", ["CAMERA", "OBJECT"])
def test_an_imported_track_comes_back_as_it_was(scene, tmp_path, out, forward):
    scene.unit_settings.scale_length = 0.01
    poses = wander(offset=(452_000, 5_411_000, 300))
    file = tum(tmp_path / "in.txt", poses, np.arange(12) ** 2 / 100)
    obj = add("Body", scale=(-1, 2, 3), parent=add("Parent", rotation_euler=(1, 2, 3), scale=(1, 1, -1)))
    assert api.import_track(obj, file, up="-Y", forward=forward, frame_start=7).turned
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    api.export_track(bpy.data.objects["Body"], "//out.txt")
    np.testing.assert_allclose(read_tum(out)[0], read_tum(file)[0], rtol=0, atol=1e-6)
    np.testing.assert_allclose(read_tum(out)[1], poses, rtol=0, atol=1e-5)


def test_the_scenes_frames_on_request_or_after_retiming(scene, tmp_path, out):
    scene.frame_end, obj = 20, add("Body")
    api.import_track(obj, tum(tmp_path / "in.txt", wander()), up="Y")
    api.export_track(obj, out, as_imported=False)
    assert_close(read_tum(out)[1], played([obj], range(1, 21))[:, 0])
    for curve in curves(obj).values():
        for point in curve.keyframe_points:
            point.co.x += 4
    assert "20 poses at the scene's frames" in api.export_track(obj, out).notes[0].reason
    assert_close(read_tum(out)[1][4], wander()[0])


@pytest.mark.parametrize(("format", "name"), [("colmap", "out"), ("nerf", "out.json")])
def test_image_names_and_lenses_come_back(scene, tmp_path, format, name):
    scene.render.resolution_percentage = 50
    lenses = [(1920, 1080, 1500.0, 1490.0, 900.0, 600.0), (600, 1000, 700.0, 700.0, 320.0, 450.0)]
    model = colmap(tmp_path / "model", wander(), lenses)
    api.import_track(None, model)
    api.export_track(None, tmp_path / name, format)
    api.export_track(None, tmp_path / "timed.txt")
    assert_close(read_tum(tmp_path / "timed.txt")[0], np.arange(12) / 24)
    old, new = read_track(model), read_track(tmp_path / name)
    assert new.names == old.names
    assert_close(new.poses.to_matrix(), old.poses.to_matrix())
    assert_close(*(np.array([list(vars(lens).values()) for lens in it.lenses]) for it in (new, old)), 1e-6)


@pytest.mark.parametrize("fit", ["AUTO", "HORIZONTAL", "VERTICAL"])
@pytest.mark.parametrize("size", [(800, 600), (500, 900)])
def test_the_lens_projects_as_blenders_camera_does(scene, rng, tmp_path, fit, size):
    scene.frame_end, render = 3, scene.render
    render.resolution_x, render.resolution_y, render.pixel_aspect_y = *size, 1.2
    camera = walk(add("Camera", bpy.data.cameras.new("Camera")), rng)
    camera.data.sensor_fit, camera.data.shift_x, camera.data.shift_y = fit, 0.1, -0.07
    key(camera.data, "lens", {1: 30, 3: 60})
    api.export_track(camera, tmp_path / "model", "colmap")
    track = read_track(tmp_path / "model")
    assert track.names == ("0001.png", "0002.png", "0003.png")
    for frame, (pose, lens) in enumerate(zip(track.poses, track.lenses, strict=True), 1):
        scene.frame_set(frame)
        u, v, _ = world_to_camera_view(scene, camera, Vector(pose.apply((0.3, 0.2, -2))))
        pixel = lens.cx + lens.fx * 0.15, lens.cy - lens.fy * 0.1
        np.testing.assert_allclose([u * size[0], (1 - v) * size[1]], pixel, atol=0.01)


def test_a_solve_keeps_its_ids_and_its_distortion_though_its_files_are_gone(tmp_path):
    model = tmp_path / "in"
    model.mkdir()
    (model / "cameras.txt").write_text("4 SIMPLE_RADIAL 2800 2100 3000.1 1400 1050 -0.16\n")
    (model / "images.txt").write_text("7 1 0 0 0 0 0 4 4 a.jpg\n\n3 0.8 0 0.6 0 1 0 4 4 b.jpg\n\n")
    api.import_track(None, model)
    model.rename(tmp_path / "gone")

    def exported():
        api.export_track(None, tmp_path / "out", "colmap")
        lines = (tmp_path / "out/images.txt").read_text().splitlines()[3::2]
        assert [line.split()[::8] for line in lines] == [["7", "4"], ["3", "4"]]
        return (tmp_path / "out/cameras.txt").read_text().splitlines()[1]

    assert exported() == "4 SIMPLE_RADIAL 2800 2100 3000.1 1400.0 1050.0 -0.16"
    bpy.context.object.data.lens = 18
    assert exported() == "4 SIMPLE_RADIAL 2800 2100 1400.0 1400.0 1050.0 -0.16"


def test_a_real_model_takes_its_points_along(models, tmp_path):
    source = models / "colmap_sceaux_bin"
    api.import_track(None, source, up="-Y")
    api.export_track(None, tmp_path / "same", "colmap")
    for file in source.iterdir():
        assert (tmp_path / "same" / file.name).read_bytes() == file.read_bytes()
    api.apply(bpy.context.object, "z 30", pivot="WORLD", scope="ANIMATION")
    api.export_track(None, tmp_path / "same", "colmap")
    old, new = (np.fromfile(it / "points3D.bin", "<f8", 3, offset=16) for it in (source, tmp_path / "same"))
    assert_close(new, Rotation.from_rotvec((0, -30, 0), degrees=True).apply(old))


def test_a_panoramic_camera_is_not_written_as_a_pinhole(tmp_path):
    camera = add("Camera", bpy.data.cameras.new("Camera"))
    camera.data.type = "PANO"
    with pytest.raises(ExactRotateError, match="panoramic"):
        api.export_track(camera, tmp_path / "out", "colmap")


def test_a_thinned_track_does_not_replace_its_file(tmp_path):
    file = tum(tmp_path / "in.txt", wander(3), [0, 0.0001, 1])
    api.import_track(None, file)
    with pytest.raises(ExactRotateError, match="only 2 of its 3 rows"):
        api.export_track(None, file)


def test_refusals_write_nothing(out):
    with pytest.raises(ExactRotateError, match="no object to export"):
        api.export_track(None, out)
    obj = add("Body")
    with pytest.raises(ExactRotateError, match="no format 'ply'"):
        api.export_track(obj, out, "ply")
    key(obj, "scale", {1: (1, 1, 1), 9: (0, 0, 0)})
    with pytest.raises(ExactRotateError, match="scale of zero at frame 9"):
        api.export_track(obj, out)
    assert not out.exists()
