"""`import-track` and `export-track`."""

import json

import bpy
import pytest
from stage import assert_close, constrain, played
from track_files import OPTICAL, colmap, read_tum, tum, wander

from exact_rotate import read_track


@pytest.fixture
def track(tmp_path):
    return tum(tmp_path / "walk.txt", wander())


def test_a_track_goes_into_a_new_scene_and_back_out(cli, track, reopen, tmp_path):
    result = cli(
        "import-track", track, "--frame-start", 10, "--up", "-y", "--output", "out.blend", "--json"
    ).json
    assert result["turned"] == result["created"] == ["walk"]
    assert [note["code"] for note in result["notes"]] == ["read-as"]
    assert reopen().keys() == ["walk"]
    assert (bpy.context.scene.frame_start, bpy.context.scene.frame_end) == (10, 19)
    assert cli("export-track", "out.blend", "--output", "back.txt", "--json").json["poses"] == 12
    assert_close(read_tum(tmp_path / "back.txt")[1], wander())
    assert (
        cli("export-track", "out.blend", "--scene-frames", "--output", "b.csv", "--json").json["poses"] == 10
    )


def test_into_a_scene(cli, track, default_scene, save, reopen):
    save()
    assert cli("import-track", track, "--into", "in.blend", "--output", "out.blend", "--json").json["created"]
    assert (
        cli("import-track", track, "--into", "in.blend", "--select", "Cam*", "--output", "in.blend").status
        == 0
    )
    assert_close(played([reopen("in.blend")["Camera"]], [4])[0, 0], wander()[4] @ OPTICAL)


@pytest.mark.parametrize("output", ["copy", "copy/images.txt"])
def test_a_colmap_folder(cli, tmp_path, output):
    model = colmap(tmp_path / "model", wander(), [(640, 480, 500.0, 500.0, 320.0, 240.0)])
    assert cli("import-track", "model", "--output", "out.blend").status == 0
    export = ("export-track", "out.blend", "--select", "model", "--format", "colmap", "--output", output)
    assert cli(*export, "--dry-run").status == 0
    assert not (tmp_path / "copy").exists()
    assert cli(*export).status == cli(*export).status == 0
    assert read_track(tmp_path / "copy").names == read_track(model).names


def test_refusals_write_nothing(cli, track, default_scene, save, tmp_path):
    constrain(bpy.data.objects["Cube"], "TRACK_TO", target=bpy.data.objects["Light"])
    bpy.data.objects["Light"].lock_location[0] = True
    scene = save().read_bytes()
    into = ("import-track", track, "--output", "out.blend", "--into", "in.blend")
    cli(*into, "--select", "Cube", "--strict", "--report", "report.json").refused("--strict")
    assert json.loads((tmp_path / "report.json").read_text())["warnings"][0]["code"] == "off-target"
    cli(*into, "--select", "Light").refused("X location is locked")
    cli(*into, "--select", "C*").refused("one object")
    cli(*into, "--report", track).refused("--report would write")
    cli(*into[:4], "--select", "Cube").refused("needs --into", status=2)
    cli("export-track", "in.blend", "--output", "in.blend").refused("would replace")
    cli("export-track", "in.blend", "--output", "out.txt", "--format", "ply").refused("no format 'ply'")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.blend", "report.json", "walk.txt"]
    assert (tmp_path / "in.blend").read_bytes() == scene


def test_a_python_driver_stops_the_export_of_what_it_drives(cli, default_scene, save):
    bpy.data.objects["Cube"].driver_add("location", 0).driver.expression = "bpy.context.scene.frame_current"
    bpy.data.cameras["Camera"].driver_add("lens").driver.expression = "bpy.context.scene.frame_current"
    save()
    export = ("export-track", "in.blend", "--select")
    cli(*export, "Cube", "--output", "out.txt").refused("Python driver")
    cli(*export, "Camera", "--output", "out.json").refused("Python driver")
    assert cli(*export, "Camera", "--output", "out.txt").status == 0


def test_a_dry_run_sees_what_is_in_the_folder(cli, track, tmp_path):
    assert cli("import-track", track, "--forward", "opengl-camera", "--output", "out.blend").status == 0
    (tmp_path / "times.txt").write_text("0\n")
    before = sorted(tmp_path.iterdir())
    export = ("export-track", "out.blend", "--dry-run", "--json", "--output")
    assert cli(*export, "a.kitti").json["notes"][-1]["reason"] == "The times are in a_times.txt."
    assert cli(*export, "times.txt").status == 1
    assert sorted(tmp_path.iterdir()) == before
