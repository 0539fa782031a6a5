"""An import that fails leaves nothing behind."""

import bpy
import numpy as np
import pytest
from imported_tracks import LENSES, POSES
from stage import (
    add,
    all_keys,
    channels,
    codes,
    curves,
    walk,
)
from track_files import colmap, inventory, tum

from exact_rotate import ExactRotateError, api


def link(camera, tmp_path):
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {camera})
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, loaded):
        loaded.objects = [camera.name]
    bpy.context.scene.collection.objects.link(loaded.objects[0])
    return loaded.objects[0]


@pytest.mark.parametrize(
    ("obstacle", "code"),
    [
        ("location lock", "locked"),
        ("rotation lock", "locked"),
        ("Euler lock on a quaternion", "locked"),
        ("driver", "locked"),
        ("stretched parent", "non-uniform-scale"),
        ("flat parent", "zero-scale"),
        ("library", "linked"),
        ("lens driver", "unsupported-animation"),
        ("muted curve", "unsupported-animation"),
    ],
)
def test_a_skipped_object_leaves_nothing_behind(tmp_path, rng, obstacle, code):
    camera = add("Camera", bpy.data.cameras.new("Camera"))
    add("Twin", camera.data)
    camera.lock_location[1] = obstacle == "location lock"
    camera.lock_rotation[0] = obstacle in ("rotation lock", "Euler lock on a quaternion")
    if "quaternion" in obstacle:
        camera.rotation_mode, camera.lock_rotations_4d = "QUATERNION", False
    elif obstacle == "driver":
        camera.driver_add("location", 2).driver.expression = "1"
    elif "parent" in obstacle:
        camera.parent = add("Parent", scale=(1, 2, 3 * (obstacle != "flat parent")))
    elif obstacle == "library":
        camera = link(camera, tmp_path)
    elif obstacle == "lens driver":
        camera.data.driver_add("lens").driver.expression = "50"
    elif obstacle == "muted curve":
        curves(walk(camera, rng))["location", 1].mute = True
    bpy.context.scene.frame_set(1)
    before = inventory(), all_keys(), channels(camera), camera.data
    report = api.import_track(
        camera, colmap(tmp_path / "model", POSES, [LENSES["tall pixels"], LENSES["portrait"]])
    )
    assert (report.turned, codes(report.skipped), report.notes) == ([], [("Camera", code)], [])
    assert (inventory(), all_keys(), channels(camera), camera.data) == before


@pytest.mark.parametrize("stop", [0.5, 0.7, 0.9])
def test_an_interrupted_import_leaves_nothing_behind(tmp_path, stop):
    def progress(done):
        if done >= stop:
            raise KeyboardInterrupt

    before = inventory()
    with pytest.raises(KeyboardInterrupt):
        api.import_track(None, colmap(tmp_path / "model", POSES, list(LENSES.values())), progress=progress)
    assert inventory() == before


def test_refusals(file, tmp_path):
    before = inventory()
    for path, options, cause in (
        (file, {"frame_start": 1_048_570}, "go no further than"),
        (tum(tmp_path / "same.txt", POSES, np.arange(12) / 100_000), {}, "fall on one frame"),
        (tmp_path / "missing.txt", {}, "missing.txt"),
        (file, {"up": "W"}, "up must be one of"),
        ("", {}, "no file was named"),
    ):
        with pytest.raises(ExactRotateError, match=cause):
            api.import_track(None, path, **options)
    assert inventory() == before
    with pytest.raises(ExactRotateError, match="one object"):
        api.import_track([add("A"), add("B")], file)
