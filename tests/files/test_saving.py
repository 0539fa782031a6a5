"""An output and its side files appear together or not at all, and harm no other file."""

import json
from pathlib import Path

import pytest
from fbx_files import SceneText
from gltf_files.builder import one_triangle, png

from exact_rotate import ExactRotateError
from exact_rotate.files.saving import Drafts, NameTaken
from exact_rotate.files.side_files import SideFiles


def contents(folder):
    return {it.relative_to(folder).as_posix(): it.is_file() and it.read_text() for it in folder.rglob("*")}


def publish(folder, texts, **settings):
    with Drafts(folder / "model.obj", **settings) as drafts:
        for name, text in texts.items():
            drafts.beside(folder / name).write_text(text)
        drafts.publish()


def test_a_failure_at_the_last_file_brings_back_the_others(tmp_path, monkeypatch):
    publish(tmp_path, {"model.obj": "old", "model.mtl": "old"})
    before, replace = contents(tmp_path), Path.replace

    def fail_on_the_output(draft, path):
        if path.name == "model.obj":
            raise OSError("no")
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", fail_on_the_output)
    with pytest.raises(OSError, match="no"):
        publish(tmp_path, {"model.obj": "new", "model.mtl": "new", "maps/wood.png": "new"})
    assert contents(tmp_path) == before


def test_nothing_is_written_outside_the_folder(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/link").symlink_to(tmp_path)
    for name in ("../wood.png", "link/wood.png"):
        with pytest.raises(ExactRotateError, match="outside"):
            publish(tmp_path / "out", {"model.obj": "new", name: "new"})
    assert [it.name for it in tmp_path.iterdir()] == ["out"]


def place(output, name, content, source=None):
    """Returns the name that the side file was given."""
    with Drafts(output) as drafts:
        path = SideFiles(source, drafts).place(Path(name), content)
        drafts.beside(output).write_text(naming(output, path.name))
        drafts.publish()
    assert path.read_bytes() == content
    return path.name


def naming(model, address):
    if model.suffix == ".obj":
        return f"mtllib {address}\r\n"
    return json.dumps({"ply_file_path" if model.suffix == ".json" else "uri": address})


KINDS = pytest.mark.parametrize(("model", "side"), [("gltf", "bin"), ("obj", "mtl"), ("json", "ply")])


@KINDS
def test_only_the_outputs_own_side_file_is_replaced(tmp_path, model, side):
    output, name = tmp_path / f"a/höhe 1.{model}", f"höhe 1.{side}"
    assert [place(output, name, content) for content in (b"old", b"new")] == [name, name]
    assert place(output.with_stem("other"), name, b"new") == name
    assert place(output, name, b"newer") == f"höhe 1-1.{side}"
    assert (tmp_path / "a" / name).read_bytes() == b"new"


@KINDS
@pytest.mark.parametrize(("folder", "way"), [("a", ""), (".", "a/"), ("b", "..\\a\\"), ("a/c", "../")])
def test_a_side_file_that_a_model_nearby_uses_stays(tmp_path, model, side, folder, way):
    output, other = tmp_path / f"a/part.{model}", tmp_path / folder / f"other.{model}"
    place(output, f"part.{side}", b"old")
    other.parent.mkdir(exist_ok=True)
    other.write_text(naming(other, f"{way}part.{side}"))
    assert place(output, f"part.{side}", b"new") == f"part-1.{side}"


def test_a_texture_a_link_and_a_read_only_file_are_never_replaced(tmp_path):
    output = tmp_path / "part.gltf"
    assert [place(output, "wood.png", it) for it in (b"oak", b"pine")] == ["wood.png", "wood-1.png"]
    place(output, "part.bin", b"old")
    (tmp_path / "part.bin").chmod(0o444)
    assert place(output, "part.bin", b"new") == "part-1.bin"
    (tmp_path / "part-1.bin").rename(tmp_path / "target")
    (tmp_path / "part-1.bin").symlink_to("target")
    assert place(output, "part.bin", b"newer") == "part-2.bin"


def test_a_read_only_output_is_refused(tmp_path):
    publish(tmp_path, {"model.obj": "old"})
    (tmp_path / "model.obj").chmod(0o444)
    with pytest.raises(ExactRotateError, match="read-only"):
        publish(tmp_path, {"model.obj": "new"})
    assert contents(tmp_path) == {"model.obj": "old"}


def test_a_file_that_another_run_has_just_written_stays(tmp_path):
    with Drafts(tmp_path / "a.gltf") as drafts:
        SideFiles(None, drafts).place(Path("wood.png"), b"oak")
        drafts.beside(drafts.output).write_text("a")
        place(tmp_path / "b.gltf", "wood.png", b"pine")
        with pytest.raises(NameTaken):
            drafts.publish()
    assert contents(tmp_path).keys() == {"b.gltf", "wood.png"}
    assert contents(tmp_path)["wood.png"] == "pine"


def test_the_command_then_tries_again(cli, tmp_path, monkeypatch):
    builder = one_triangle()
    builder.add("images", uri="wood.png")
    builder.save(tmp_path / "in/a.gltf").with_name("wood.png").write_bytes(png(1))
    real = Drafts.publish

    def after_another_run(drafts, *arguments):
        (tmp_path / "wood.png").write_text("theirs")
        real(drafts, *arguments)

    monkeypatch.setattr(Drafts, "publish", after_another_run)
    assert cli("apply", "in/a.gltf", "--rotate", "x 90", "--output", "a.gltf").status == 0
    assert json.loads(Path("a.gltf").read_text())["images"] == [{"uri": "wood-1.png"}]
    assert (Path("wood.png").read_text(), Path("wood-1.png").read_bytes()) == ("theirs", png(1))


def test_a_link_does_not_carry_a_file_from_outside(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "private.txt").write_text("not for the build")
    link = tmp_path / "in/wood.png"
    link.symlink_to("../private.txt")
    with Drafts(tmp_path / "out/a.obj") as drafts:
        assert SideFiles(tmp_path / "in/a.obj", drafts).carry(link) == link
        drafts.publish()
    assert not (tmp_path / "out").exists()


TILED = {
    "model.obj": "mtllib model.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nusemtl skin\nf 1 2 3\n",
    "model.ply": "ply\nformat ascii 1.0\ncomment TextureFile maps/skin.<UDIM>.png\nelement vertex 1\n"
    "property float x\nproperty float y\nproperty float z\nend_header\n1 2 3\n",
    "model.usda": '#usda 1.0\ndef Xform "Top" {\n    asset skin = @maps/skin.<UDIM>.png@\n}\n',
}


def tiled_fbx():
    scene = SceneText()
    scene.node("A")
    scene.add("Texture", "", body='RelativeFilename: "maps/skin.<UDIM>.png"\n')
    return scene.text()


@pytest.mark.parametrize("is_taken", [False, True])
@pytest.mark.parametrize("model", [*TILED, "model.fbx"])
def test_each_tile_of_a_texture_is_carried(cli, model, is_taken):
    for folder in ("in/maps", "out/maps"):
        Path(folder).mkdir(parents=True)
    Path("in", model).write_text(TILED.get(model) or tiled_fbx())
    Path("in/model.mtl").write_text("newmtl skin\nmap_Kd -s 1 1 1 maps/skin.<UDIM>.png\n")
    for tile in ("1001", "1012", "preview"):
        Path(f"in/maps/skin.{tile}.png").write_text(tile)
    others = {"skin.1012.png": "another model's"} if is_taken else {}
    for name, text in others.items():
        Path("out/maps", name).write_text(text)
    outcome = cli("apply", f"in/{model}", "--rotate", "x 90", "--output", f"out/{model}")
    assert (outcome.status, outcome.err) == (0, "")
    number = "-1" if is_taken else ""
    tiles = {f"skin.{tile}{number}.png": tile for tile in ("1001", "1012")}
    assert contents(Path("out/maps")) == tiles | others
    assert f"maps/skin.<UDIM>{number}.png" in Path("out", model.replace(".obj", ".mtl")).read_text()
