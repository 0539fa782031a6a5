"""What users stored with a release opens whole. record.py shows what was entered."""

import json
import math
from pathlib import Path

import bpy
import numpy as np
import pytest
from mathutils import Euler, Matrix, Vector
from promises.stored_tracks import NERF, TRACKS

from exact_rotate import api

FIRST, LATEST = (Path(__file__).parent / commit for commit in ("4e8b64c", "9a948c7"))
SETTINGS = {
    "active_index": 2,
    "axes": "MOVING",
    "space": "CURSOR",
    "pivot": "POINT",
    "affect": "DATA",
    "scope": "ANIMATION",
    "use_location": True,
    "frame_start": -3,
    "frame_end": 41,
    "easing": "EASE_IN_OUT",
    "note": "Read as Unity, 90°",
    "read_for": "CAMERA",
}
VECTORS = {"point": (1, -2, 0.5), "location": (4, 5, -6), "test_point": (0.25, 2, 3)}
TEXT = f"x {360 / 7}, (1, {1 / 3}, {-2 / 7}) {100 / 9}, z 810, z 22.5"


def expected_rotation():
    """About moving axes, each later step multiplies from the right."""
    rotation = Matrix()
    for axis, degrees in (("X", 360 / 7), (Vector((1, 1 / 3, -2 / 7)), 100 / 9), ("Z", 90), ("Z", 22.5)):
        rotation @= Matrix.Rotation(math.radians(degrees), 4, axis)
    return rotation


def opened(path):
    bpy.ops.wm.open_mainfile(filepath=str(path), load_ui=False)
    return bpy.context.scene.exact_rotate


@pytest.fixture(params=[FIRST, LATEST], ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def panel(addon, release):
    return opened(release / "settings.blend")


def test_every_setting_opens(panel):
    assert {name: getattr(panel, name) for name in SETTINGS} == SETTINGS
    assert {name: getattr(panel, name)[:] for name in VECTORS} == VECTORS


def test_the_steps_open_with_all_their_digits(panel):
    assert panel.text == TEXT
    assert [step.enabled for step in panel.steps] == [True, False, True, True, True]
    panel.steps[1].enabled = True
    assert panel.text == TEXT.replace(", (", f", y {10 / 3}, (")


def test_unfinished_text_opens(panel):
    draft = bpy.data.scenes["Draft"].exact_rotate
    assert draft.text == "y 15, q 3"
    draft.steps[0].axis = "X"
    assert draft.text == "x 15"


def test_the_opened_settings_make_their_rotation(panel):
    cube = bpy.data.objects["Cube"]
    frame = Matrix.LocRotScale(VECTORS["point"], Euler((0.25, 0.5, 0.75)), None)
    expected = [frame @ expected_rotation() @ frame.inverted() @ vertex.co for vertex in cube.data.vertices]
    assert bpy.ops.exact_rotate.apply() == {"FINISHED"}
    np.testing.assert_allclose([vertex.co for vertex in cube.data.vertices], expected, rtol=0, atol=2e-6)
    assert cube.matrix_world == Matrix()


def test_the_preset_loads_and_makes_its_rotation(addon, release):
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    bpy.ops.exact_rotate.load_preset(filepath=str(release / "preset.py"))
    panel = bpy.context.scene.exact_rotate
    assert (panel.text, panel.axes) == (TEXT, "MOVING")
    bpy.ops.exact_rotate.apply()
    bpy.context.view_layer.update()
    np.testing.assert_allclose(bpy.data.objects["Cube"].matrix_world, expected_rotation(), rtol=0, atol=1e-6)


def test_the_settings_that_the_first_release_lacked_open(addon):
    panel = opened(LATEST / "settings.blend")
    assert (panel.actions, panel.move[:]) == ("ALL", (0.5, 0, -8))
    assert (panel.repeat, panel.count, panel.fill) == (True, 7, False)


def test_steps_keep_the_defaults_that_they_were_saved_with(addon):
    """The scene Draft has a step, and its space, pivot and affect were never touched."""
    opened(LATEST / "settings.blend")
    draft = bpy.data.scenes["Draft"].exact_rotate
    assert (draft.space, draft.pivot, draft.affect) == ("WORLD", "MEDIAN_POINT", "OBJECT")


def test_a_panel_that_was_never_used_follows_the_header_from_then_on(addon, tmp_path):
    opened(LATEST / "tracks.blend").text = "x 30"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "later.blend"))
    panel = opened(tmp_path / "later.blend")
    assert (panel.space, panel.pivot, panel.affect) == ("HEADER", "HEADER", "HEADER")


@pytest.mark.parametrize("kept_by", ["panel", "object"])
def test_the_hinge_opens_and_follows_its_object(addon, kept_by):
    panel, lid = opened(LATEST / "hinge.blend"), bpy.data.objects["Lid"]
    lid.location.z = 2
    bpy.context.view_layer.update()
    if kept_by == "object":
        bpy.ops.exact_rotate.reset()
        bpy.ops.exact_rotate.load_hinge()
    panel.angle = math.pi
    bpy.ops.exact_rotate.animate(frame_start=1, frame_end=9)
    bpy.context.scene.frame_set(9)
    np.testing.assert_allclose(lid.matrix_world.translation, (3, 2, 4), atol=1e-5)


def exported(name, path):
    opened(LATEST / "tracks.blend")
    api.export_track([bpy.data.objects[name]], path, "colmap" if name == "solve" else "AUTO")
    return path


def test_an_imported_log_exports_with_its_stamps_and_its_origin(addon, tmp_path):
    found = np.loadtxt(exported("walk.txt", tmp_path / "walk.txt"))
    wanted = np.loadtxt(TRACKS["walk.txt"].splitlines())
    found[:, 4:] *= np.sign(found[:, 7:])
    np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-5)


def test_an_imported_colmap_model_exports_with_its_names_and_its_lens(addon, tmp_path):
    folder = exported("solve", tmp_path / "solve")
    [camera], images = (
        [line.split() for line in (folder / name).read_text().splitlines() if line and line[0] != "#"]
        for name in ("cameras.txt", "images.txt")
    )
    assert [row[9] for row in images] == ["a.jpg", "b.jpg"]
    poses = np.array([row[1:8] for row in images], float)
    poses[:, :4] *= np.sign(poses[:, :1])
    np.testing.assert_allclose(poses, [(1, 0, 0, 0, 0, 0, 4), (0.8, 0, 0.6, 0, 1, 0, 4)], atol=1e-5)
    assert camera[1] == "PINHOLE"
    np.testing.assert_allclose(np.array(camera[2:], float), (2800, 2100, 3000, 3000, 1400, 1050), rtol=1e-6)


def test_an_imported_transforms_json_exports_with_its_names(addon, tmp_path):
    frames = json.loads(exported("nerf.json", tmp_path / "nerf.json").read_text())["frames"]
    for found, wanted in zip(frames, NERF["frames"], strict=True):
        assert found["file_path"] == wanted["file_path"]
        np.testing.assert_allclose(found["transform_matrix"], wanted["transform_matrix"], atol=1e-5)
