"""Import Track gives a camera the file's lenses."""

import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from imported_tracks import LENSES, POSES, assert_follows, imported, notes
from mathutils import Vector
from stage import (
    add,
    curves,
    key,
)
from track_files import OPTICAL, colmap


def assert_projects(scene, camera, frame, pose, lens):
    width, height, fx, fy, cx, cy = lens
    scene.frame_set(frame)
    for x, y, z in ((0.3, -0.2, 2.0), (-1.0, 0.7, 5.0)):
        u, v, _ = world_to_camera_view(scene, camera, Vector((pose @ [x, y, z, 1])[:3]))
        np.testing.assert_allclose(
            [u * width, (1 - v) * height], [fx * x / z + cx, fy * y / z + cy], atol=0.01
        )


@pytest.mark.parametrize("name", LENSES)
def test_a_camera_projects_as_the_file_says(scene, tmp_path, name):
    data = bpy.data.cameras.new("Camera")
    data.type, data.sensor_fit, data.sensor_width = "ORTHO", "VERTICAL", 23.5
    camera, twin = add("Camera", data), add("Twin", data)
    report = imported(camera, colmap(tmp_path / "model", POSES, [LENSES[name]]))
    assert "data-copied" in notes(report)
    assert (twin.data.type, camera.data.animation_data) == ("ORTHO", None)
    for frame in (1, 2, 10):
        assert_projects(scene, camera, frame, POSES[frame - 1], LENSES[name])


def test_lenses_that_change_are_keyed_and_old_lens_keys_give_way(scene, tmp_path):
    zoom = [(1920, 1080, 1000.0 + 90 * step, 1000.0 + 90 * step, 950.0 + step, 540.0) for step in range(12)]
    camera = add("Camera", bpy.data.cameras.new("Camera"))
    key(camera.data, "shift_y", {-9: 0.25, 1: 0.1, 12: 0.3})
    imported(camera, colmap(tmp_path / "model", POSES, zoom))
    assert curves(camera.data)["shift_y", 0].evaluate(-9) == 0.25
    for frame, lens in enumerate(zoom, 1):
        assert_projects(scene, camera, frame, POSES[frame - 1], lens)


def test_gaps_in_the_images_and_mixed_sizes_are_noted(tmp_path):
    lenses = [LENSES["landscape"], LENSES["portrait"]]
    report = imported(None, colmap(tmp_path / "model", POSES[:3], lenses, ["a2.png", "a3.png", "a10.png"]))
    assert "after 'a3.png'" in notes(report)["images-missing"]
    assert "1920 × 1080" in notes(report)["lens-differs"]
    assert_follows(bpy.data.objects["model"], [2, 3, 10], POSES[:3] @ OPTICAL)
