import base64
import json
from urllib.parse import quote

import pytest
from gltf_files.builder import one_triangle, png
from gltf_files.validator import assert_nothing_new
from gltf_files.viewer import Viewer, assert_moved, motion

from exact_rotate.cli import main

X_90 = motion((1, 0, 0), 90)
IMAGES = ["wood.png", "maps/wood.png", "Maps 2/höhe 100%.png", "../wood.png", "../textures/wood.png"]


def files_in(folder):
    return {it.relative_to(folder).as_posix(): it.read_bytes() for it in folder.rglob("*") if it.is_file()}


def textured(path, uri, images=IMAGES):
    builder = one_triangle()
    for grey, name in enumerate(images):
        (path.parent / name).parent.resolve().mkdir(parents=True, exist_ok=True)
        (path.parent / name).write_bytes(png(grey))
        builder.add("images", uri=quote(name))
    builder.add("images", uri=f"data:image/png;base64,{base64.b64encode(png(99)).decode()}")
    return builder.save(path, uri)


def test_every_output_resolves_and_leaves_the_input_alone(apply, tmp_path):
    source = textured(tmp_path / "a/in/model.gltf", "data/out.bin")
    (tmp_path / "b/c").mkdir(parents=True)
    pairs = []
    for name in ("a/in/out.gltf", "a/in/data/out.gltf", "a/in/model.glb", "b/c/model.gltf", "b/x y.gltf"):
        old, output = files_in(tmp_path), tmp_path / name
        apply(source, output, "--bake", "--strict")
        new = files_in(tmp_path)
        assert old.items() <= new.items()
        assert all((tmp_path / it).is_relative_to(output.parent) for it in new.keys() - old.keys())
        before, after = assert_moved(source, output, X_90)
        assert after.images() == before.images()
        pairs.append((source, output))
    assert_nothing_new(pairs)


def test_images_from_outside_the_folder_come_along(apply, tmp_path):
    source = textured(tmp_path / "a/in/model.gltf", "model.bin")
    (tmp_path / "b").mkdir()
    apply(source, "b/model.gltf")
    moved = (tmp_path / "b").rename(tmp_path / "a/in/maps/moved")
    before, after = assert_moved(source, moved / "model.gltf", X_90)
    assert after.images() == before.images()


def test_another_folder_gets_the_same_names(apply, tmp_path):
    source = textured(tmp_path / "in/model.gltf", "data/scene.bin", IMAGES[:3])
    (tmp_path / "out").mkdir()
    for steps in ("z 90", "x 90"):  # The second run replaces the first.
        apply(source, "out/model.gltf", "--bake", steps=steps)
        assert files_in(tmp_path / "out").keys() == files_in(tmp_path / "in").keys()
    before, after = assert_moved(source, tmp_path / "out/model.gltf", X_90)
    assert (after.json["images"], after.json["buffers"]) == (before.json["images"], before.json["buffers"])


def test_a_glb_holds_everything_and_comes_back(apply, tmp_path):
    source = textured(tmp_path / "in/model.gltf", "model.bin")
    tree = json.loads(source.read_text())
    tree["buffers"].insert(0, {"byteLength": 3, "uri": "data:application/octet-stream;base64,AAAA"})
    tree["bufferViews"][0]["buffer"] = 1
    source.write_text(json.dumps(tree))
    (tmp_path / "out").mkdir()
    apply(source, "out/model.glb")
    assert list(files_in(tmp_path / "out")) == ["model.glb"]
    apply(tmp_path / "out/model.glb", "out/back.gltf", steps="z 0")
    assert sorted(files_in(tmp_path / "out")) == ["back.bin", "back.gltf", "model.glb"]
    before, after = assert_moved(source, tmp_path / "out/back.gltf", X_90)
    assert after.images() == before.images()


def test_an_embedded_buffer_stays_embedded(apply, tmp_path):
    apply(one_triangle().save(tmp_path / "in.gltf"), "out.gltf", "--bake")
    assert sorted(files_in(tmp_path)) == ["in.gltf", "out.gltf"]


def test_in_place(apply, tmp_path):
    original, source = (textured(tmp_path / f"{it}/in/model.gltf", "scene.bin") for it in "ab")
    old = files_in(tmp_path)
    apply(source, source, "--bake")
    assert {name for name, _ in files_in(tmp_path).items() ^ old.items()} == {
        "b/in/model.gltf",
        "b/in/scene.bin",
    }
    assert_moved(original, source, X_90)


@pytest.mark.parametrize("uri", ["shared.bin", "../outside.bin"])
def test_in_place_spares_a_buffer_that_is_not_its_own(apply, tmp_path, uri):
    source = one_triangle().save(tmp_path / "in/a.gltf", uri)
    other = one_triangle().save(tmp_path / ("in/b.gltf" if uri == "shared.bin" else "else/b.gltf"), uri)
    old = Viewer(other).buffer(0)
    apply(source, source, "--bake")
    assert Viewer(other).buffer(0) == old
    assert_moved(other, source, X_90)


def test_files_that_are_in_the_way_are_kept(apply, tmp_path):
    source = textured(tmp_path / "in/model.gltf", "model.bin", IMAGES[:3])
    for folder in ("out", "elsewhere"):
        (tmp_path / folder).mkdir()
    for name in ("model.bin", "wood.png", "Maps 2"):
        (tmp_path / "out" / name).write_text("mine")
    (tmp_path / "out/maps").symlink_to(tmp_path / "elsewhere")
    old = files_in(tmp_path)
    apply(source, "out/model.gltf")
    assert old.items() <= files_in(tmp_path).items()
    assert not files_in(tmp_path / "elsewhere")
    before, after = assert_moved(source, tmp_path / "out/model.gltf", X_90)
    assert after.images() == before.images()


@pytest.mark.parametrize(
    "uri", ["höhe 1.bin", "h%C3%B6he%201.bin", "./höhe 1.bin", "x\\..\\höhe 1.bin", None]
)
def test_addresses_as_exporters_write_them(apply, tmp_path, uri):
    source = one_triangle().save(tmp_path / "in/model.gltf", "höhe 1.bin")
    clean = source.with_name("clean.gltf")
    clean.write_text(source.read_text())
    uri = uri or source.with_name("höhe 1.bin").as_uri()
    source.write_text(source.read_text().replace(json.dumps("höhe 1.bin"), json.dumps(uri)))
    apply(source, "model.gltf", "--bake")
    assert_moved(clean, tmp_path / "model.gltf", X_90)


@pytest.mark.parametrize("output", ["out/deep/model.gltf", "out/deep/model.glb"])
def test_a_file_from_elsewhere_that_is_no_image_is_not_copied(apply, tmp_path, output):
    (tmp_path / "out/deep").mkdir(parents=True)
    (tmp_path / "private.txt").write_text("not for the build")
    builder = one_triangle()
    builder.add("images", uri="../private.txt")
    apply(builder.save(tmp_path / "in/model.gltf"), output)
    assert Viewer(tmp_path / output).json["images"] == [{"uri": "../../private.txt"}]
    assert len(files_in(tmp_path / "out")) == 1


@pytest.mark.parametrize("output", ["out/model.gltf", "out/model.glb"])
@pytest.mark.parametrize("name", ["notes.txt", "notes.bin"])
@pytest.mark.parametrize("is_link", [False, True])
def test_a_buffer_carries_no_unrelated_file(apply, tmp_path, output, name, is_link):
    (tmp_path / "out").mkdir()
    (tmp_path / name).write_text("not for the build")
    builder = one_triangle()
    builder.json["buffers"] = [{}, {"byteLength": 17, "uri": "link.bin" if is_link else f"../{name}"}]
    source = builder.save(tmp_path / "in/model.gltf")
    source.with_name("link.bin").symlink_to(tmp_path / name)
    apply(source, output)
    assert not any(b"for the build" in content for content in files_in(tmp_path / "out").values())
    view = builder.add("bufferViews", buffer=1, byteLength=17)
    if name == "notes.txt":
        builder.add("images", bufferView=view)
    apply(builder.save(source), output, refused="outside the model's folder")


@pytest.mark.parametrize("output", ["out/model.gltf", "out/model.glb"])
def test_a_buffer_that_folders_share_comes_along(apply, tmp_path, output):
    (tmp_path / "out").mkdir()
    source = one_triangle().save(tmp_path / "in/model.gltf", "../common.bin")
    with (tmp_path / "common.bin").open("ab") as file:
        file.write(b"another model's")
    apply(source, output, "--bake")
    assert_moved(source, tmp_path / output, X_90)
    assert not any(b"another" in content for content in files_in(tmp_path / "out").values())


def test_an_extensions_file_comes_along_and_a_missing_one_is_told(apply, tmp_path):
    builder = one_triangle()
    builder.json["extensions"] = {"KHR_audio": {"audio": [{"uri": "hum.mp3"}, {"uri": "gone.mp3"}]}}
    source = builder.save(tmp_path / "in/model.gltf")
    source.with_name("hum.mp3").write_text("hum")
    assert [(it["name"], it["code"]) for it in apply(source)["warnings"]] == [("gone.mp3", "file-missing")]
    assert (tmp_path / "hum.mp3").read_text() == "hum"


@pytest.mark.parametrize("changed", [0, 1])
def test_in_place_with_two_buffers_in_one_file(apply, tmp_path, changed):
    builder = one_triangle()
    builder.add("bufferViews", buffer=1 - changed, byteLength=36)
    builder.json["bufferViews"][0]["buffer"] = changed
    builder.json["buffers"] = [{}, {"byteLength": 36, "uri": "in.bin"}]
    original, source = (builder.save(tmp_path / f"{it}/in.gltf", "in.bin") for it in "ab")
    apply(source, source, "--bake")
    assert assert_moved(original, source, X_90)[1].view(1) == builder.data


@pytest.mark.parametrize("owner", ["a", "z"])
def test_a_folder_in_place_whose_subfolders_share_a_buffer(tmp_path, owner):
    """Whichever comes first must not change the data under the other."""
    original = one_triangle().save(tmp_path / "original.glb")
    folder = tmp_path / "assets"
    models = [
        one_triangle().save(folder / owner / "model.gltf", "shared.bin"),
        one_triangle().save(folder / "m/model.gltf", f"../{owner}/shared.bin"),
    ]
    job = "--all", "--pivot", "world", "--rotate", "x 90", "--bake"
    for moved in (X_90, X_90 @ X_90):
        assert main(["apply", str(folder), *job, "--output-dir", str(folder)]) == 0
        for model in models:
            assert_moved(original, model, moved)


def test_a_fallback_buffer_does_not_become_that_of_a_glb(apply, tmp_path):
    builder = one_triangle()
    stored = {"buffer": 1, "byteLength": 3, "byteStride": 12, "count": 3, "mode": "ATTRIBUTES"}
    builder.json["bufferViews"][0]["extensions"] = {"EXT_meshopt_compression": stored}
    builder.json["buffers"] = [
        {"extensions": {"EXT_meshopt_compression": {"fallback": True}}},
        {"byteLength": 3, "uri": "data:application/octet-stream;base64,AQID"},
    ]
    apply(builder.save(tmp_path / "in.gltf", "in.bin"))
    after = Viewer(tmp_path / "out.glb")
    assert after.json["buffers"] == [{"byteLength": 40}]
    assert after.json["bufferViews"][0]["extensions"] == {"EXT_meshopt_compression": stored | {"buffer": 0}}
    assert (after.buffer(0)[:3], after.view(0)) == (bytes([1, 2, 3]), builder.data)
