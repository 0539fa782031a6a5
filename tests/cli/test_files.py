"""Opening and saving: nothing is lost, nothing is half written, and nothing in a file is run."""

import os
import stat
import sys
from pathlib import Path

import bpy
import pytest

from exact_rotate.files.blender import blend

TURN = ("apply", "--rotate", "z 90")
OUT = ("--output", "out.blend")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX links, permissions and limits")

pytestmark = pytest.mark.usefixtures("default_scene")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def is_turned(objects):
    return objects["Cube"].rotation_euler.z == pytest.approx(1.5707964)


def stamp_version(path, major, minor):
    """Rewrite the release in the header of an uncompressed file, which has had two forms."""
    data = bytearray(path.read_bytes())
    if data.startswith(b"BLENDER17"):
        data[13:17] = b"%02d%02d" % (major, minor)
    else:
        data[9:12] = b"%d%02d" % (major, minor)
    path.write_bytes(data)


def test_the_input_stays_and_only_the_output_appears(cli, save, reopen, tmp_path):
    source = save()
    before = source.read_bytes()
    assert cli(*TURN, source, *OUT).status == 0
    assert set(contents(tmp_path)) == {"in.blend", "out.blend"}
    assert source.read_bytes() == before
    assert is_turned(reopen())


@posix
def test_in_place_keeps_the_permissions(cli, save, reopen, tmp_path):
    save().chmod(0o640)
    assert cli(*TURN, "in.blend", "--output", "in.blend").status == 0
    assert set(contents(tmp_path)) == {"in.blend"}
    assert stat.S_IMODE(Path("in.blend").stat().st_mode) == 0o640
    assert is_turned(reopen("in.blend"))


@posix
def test_a_link_is_written_through(cli, save, reopen):
    Path("out.blend").symlink_to(save("store/real.blend"))
    assert cli(*TURN, "out.blend", *OUT).status == 0
    assert Path("out.blend").is_symlink()
    assert os.listdir("store") == ["real.blend"]
    assert is_turned(reopen("store/real.blend"))


@pytest.mark.parametrize("name", ["-dash.blend", "größe 旋转 #1.blend", "UPPER.BLEND"])
def test_unusual_names(cli, save, reopen, name):
    save().rename(name)
    assert cli(*TURN, name, "--output", name).status == 0
    assert is_turned(reopen(name))


@pytest.mark.parametrize("compress", [False, True])
def test_compression_stays_as_it_was(cli, save, compress):
    cli(*TURN, save(compress=compress), *OUT)
    assert Path("out.blend").read_bytes().startswith(b"BLENDER") != compress


@pytest.mark.parametrize("output", ["out.blend", "scenes/out.blend", "scenes/../other/out.blend"])
def test_relative_paths_still_resolve(cli, save, reopen, tmp_path, output):
    Path("other").mkdir()
    image = bpy.data.images.new("Wood", 1, 1)
    image.source, image.filepath, image.use_fake_user = "FILE", "//maps/wood.png", True
    assert cli(*TURN, save("scenes/in.blend", relative_remap=False), "--output", output).status == 0
    reopen(output)
    stored = bpy.data.images["Wood"].filepath
    assert stored.startswith("//")
    assert Path(bpy.path.abspath(stored)).resolve() == tmp_path.resolve() / "scenes/maps/wood.png"


def test_the_interface_and_the_active_scene_stay(cli, save, reopen, default_scene):
    bpy.data.workspaces["Layout"].name = "Mine"
    default_scene.name = "Shot"
    bpy.data.scenes.new("Another")
    source = save()
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    assert cli(*TURN, source, *OUT).status == 0
    reopen()
    assert "Mine" in bpy.data.workspaces
    assert bpy.context.scene.name == "Shot"


def test_scripts_in_the_file_are_kept_but_not_run(cli, save, reopen):
    script = bpy.data.texts.new("startup.py")
    script.write("open('ran', 'w').close()")
    script.use_module = True
    source = save()
    bpy.ops.wm.open_mainfile(filepath=str(source), use_scripts=True)
    Path("ran").unlink()  # So it would have run.
    outcome = cli(*TURN, source, *OUT)
    assert not Path("ran").exists()
    assert outcome.status == 0
    assert "were not run" in outcome.err
    reopen()
    assert bpy.data.texts["startup.py"].use_module


def test_a_missing_library_is_noted_and_stays_linked(cli, save, reopen):
    library = save("library.blend", copy=True)
    with bpy.data.libraries.load(str(library), link=True) as (_, wanted):
        wanted.objects = ["Light"]
    bpy.context.scene.collection.objects.link(wanted.objects[0])
    source = save()
    library.unlink()
    assert "library.blend" in cli(*TURN, source, "--select", "Cube", *OUT).err
    assert [item.name for item in reopen() if item.library] == ["Light"]


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize(
    ("kept", "cause"), [(0, "empty"), (0.0001, "cut off"), (0.5, "cut off"), (0.9, "cut off")]
)
def test_a_file_that_is_cut_off(cli, save, tmp_path, compress, kept, cause):
    source = save(compress=compress)
    source.write_bytes(source.read_bytes()[: int(kept * source.stat().st_size)])
    before = contents(tmp_path)
    cli(*TURN, source, "--output", source).refused(cause)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("gone.blend", None, "No such file"),
        (".", None, "is a folder"),
        ("model.dae", b"<COLLADA/>" * 9, "none of these: .blend, .glb"),
        ("pointer.blend", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("short.glb", b"glTF\2\0\0\0\0", "cut off"),
        ("short.gltf", b'{"asset": ', "cut off"),
    ],
)
def test_an_input_that_cannot_be_opened(cli, name, data, cause):
    if data:
        Path(name).write_bytes(data)
    cli(*TURN, name, *OUT).refused(cause)
    assert not Path("out.blend").exists()


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("no/out.blend", "no folder"),
        (".", "is a folder"),
        ("out.dae", ".blend"),
        ("x" * 300 + ".blend", "long"),
    ],
    ids=["no folder", "folder", "suffix", "long"],
)
def test_an_output_that_cannot_be_written(cli, tmp_path, output, cause):
    cli(*TURN, "--output", output).refused(cause)
    assert not contents(tmp_path)


def test_a_read_only_output(cli, save, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: False)  # No permission stops root.
    cli(*TURN, "--output", save()).refused("read-only")


@posix
@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("room", [0, 0.2, 0.5, 0.95])
def test_a_full_disk_leaves_the_old_output_whole(cli, save, tmp_path, compress, room):
    import resource

    source = save(compress=compress)
    before, limits = contents(tmp_path), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(room * source.stat().st_size), limits[1]))
    try:
        outcome = cli(*TURN, source, "--output", source)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    outcome.refused("the disk is full")
    assert contents(tmp_path) == before


def test_a_compressed_draft_that_lacks_any_part_is_found_out(save):
    draft = save(compress=True)
    whole = draft.read_bytes()
    assert not blend.is_cut_off(draft)
    for damaged in (b"", whole[:6], whole[:-1], whole[:5000] + whole[6000:]):
        draft.write_bytes(damaged)
        assert blend.is_cut_off(draft)


def test_a_folder_that_denies_writing_is_tried_once(cli, monkeypatch):
    tried = []

    def deny(path, *arguments):
        tried.append(path)
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(os, "open", deny)  # No permission stops root.
    cli(*TURN, *OUT).refused("Permission denied")
    assert len(tried) == 1


def test_all_notes_the_scenes_that_it_leaves_out(cli, save):
    bpy.data.scenes.new("Own").collection.objects.link(bpy.data.objects.new("Far", None))
    bpy.data.scenes.new("Shared").collection.objects.link(bpy.data.objects["Cube"])
    bpy.data.scenes.new("Empty")
    outcome = cli(*TURN, save(), "--all", "--strict", "--json", *OUT)
    assert [(note["name"], note["code"]) for note in outcome.json["notes"]] == [("Own", "other-scenes")]
    assert "note: Own: this scene has objects that were left out" in outcome.err
    assert cli(*TURN, "in.blend", "--json", *OUT).json["notes"] == []


def test_a_file_from_an_older_blender_is_noted(cli, save):
    major, minor, _ = bpy.app.version
    stamp_version(save(compress=False), *((major, minor - 1) if minor else (major - 1, 5)))
    outcome = cli(*TURN, "in.blend", *OUT, "--strict")
    assert outcome.status == 0
    assert "may not open" in outcome.err


def test_a_file_from_a_newer_blender_is_a_warning_and_is_never_overwritten(cli, save, tmp_path):
    major, minor, _ = bpy.app.version
    stamp_version(save(compress=False), major, minor + 1)
    before = contents(tmp_path)
    cli(*TURN, "in.blend", "--output", tmp_path / "in.blend").refused("will not overwrite")
    cli(*TURN, "in.blend", *OUT, "--strict").refused("may lose data")
    assert contents(tmp_path) == before
    [warning] = cli(*TURN, "in.blend", *OUT, "--json").json["warnings"]
    assert warning["name"] == "in.blend"
    assert f"{major}.{minor + 1}" in warning["reason"]


@pytest.mark.parametrize(("name", "form"), [("cube.glb", "GLB"), ("cube.gltf", "GLTF_SEPARATE")])
def test_gltf_is_imported_into_an_empty_scene(cli, reopen, tmp_path, name, form):
    bpy.data.objects["Cube"].location = (1, 0, 0)
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / name), export_format=form, use_selection=True)
    assert cli(*TURN, name, "--pivot", "world", *OUT, "--json").json["turned"] == ["Cube"]
    assert [tuple(item.location) for item in reopen()] == [(0, 1, 0)]


def test_gltf_with_its_add_on_switched_off(cli, tmp_path):
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "cube.glb"), use_selection=True)
    bpy.ops.preferences.addon_disable(module="io_scene_gltf2")
    assert cli(*TURN, "cube.glb", *OUT, "--strict").status == 0


def test_a_rigged_gltf_gains_no_objects(cli, samples):
    assert sorted(cli(*TURN, samples / "Fox.glb", "--all", *OUT, "--json").json["turned"]) == ["fox", "root"]
