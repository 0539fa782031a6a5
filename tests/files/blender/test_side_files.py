"""Textures and material libraries go with the output, and nothing is written outside its folder."""

import json
import os
from pathlib import Path

import bpy
import pytest
from model_files import obj_text


def files():
    return {path.as_posix(): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def texture(name, shade=0.0):
    image = bpy.data.images.new("Texture", 1, 1)
    image.pixels[0] = shade
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    image.save(filepath=str(Path(name).absolute()))


def textured_obj(address, library="part.mtl"):
    Path("a/in").mkdir(parents=True, exist_ok=True)
    Path("a/in", library).write_text(f"# mine\nnewmtl Wood\nNs 12\nmap_Kd -s 2 2 1 {address}\n")
    Path("a/in/part.obj").write_text(obj_text(f"mtllib {library}\n", ("usemtl Wood\n", "", "", "")))
    return "a/in/part.obj"


def linked_textures(path):
    """What Blender's importer finds."""
    bpy.ops.wm.read_homefile(use_empty=True)
    importer = {".obj": bpy.ops.wm.obj_import, ".fbx": bpy.ops.import_scene.fbx}[Path(path).suffix]
    importer(filepath=str(Path(path).absolute()))
    return [Path(bpy.path.abspath(image.filepath)).resolve() for image in bpy.data.images]


def test_a_texture_is_copied_to_its_place(rotate):
    texture("a/in/maps/old wood.png")
    assert rotate(textured_obj("maps/old wood.png"), "out/new.obj") == []
    assert b" maps/old wood.png\n" in files()["out/new.mtl"]
    assert files()["out/maps/old wood.png"] == files()["a/in/maps/old wood.png"]
    assert linked_textures("out/new.obj") == [Path("out/maps/old wood.png").resolve()]


@pytest.mark.parametrize("output", ["out/part.obj", "out/part.fbx"])
def test_files_outside_the_inputs_folder_are_referred_to_where_they_are(rotate, output):
    texture("a/wood.png")
    source = textured_obj("wood.png", library="../common.mtl")
    before = files()
    assert rotate(source, output) == []
    assert files().keys() - before.keys() <= {output, "out/part.mtl"}
    assert linked_textures(output) == [Path("a/wood.png").resolve()]


def test_another_file_of_a_textures_name_is_not_replaced(rotate):
    texture("a/in/wood.png")
    texture("out/wood.png", shade=1.0)
    source, other = textured_obj("wood.png"), files()["out/wood.png"]
    rotate(source, "out/part.obj")
    assert files()["out/wood.png"] == other
    assert [path.read_bytes() for path in linked_textures("out/part.obj")] == [files()["a/in/wood.png"]]


@pytest.mark.skipif(os.name == "nt", reason="needs links")
def test_a_link_in_the_outputs_folder_is_not_followed(rotate):
    texture("a/in/maps/wood.png")
    Path("out").mkdir(), Path("elsewhere").mkdir()
    Path("out/maps").symlink_to("../elsewhere")
    rotate(textured_obj("maps/wood.png"), "out/part.obj")
    assert os.listdir("elsewhere") == []
    assert linked_textures("out/part.obj") == [Path("out/wood.png").resolve()]


@pytest.mark.parametrize("output", ["out/part.gltf", "out/part.obj", "out/part.fbx"])
def test_the_name_of_an_embedded_image_leads_nowhere(rotate, tmp_path, output):
    texture("a/in/wood.png")
    rotate(textured_obj("wood.png"), "a/part.gltf")
    tree = json.loads(files()["a/part.gltf"])
    tree["images"][0]["name"] = f"{'../' * 9}{tmp_path}/escaped"
    Path("a/part.gltf").write_text(json.dumps(tree))
    before = files()
    rotate("a/part.gltf", output)
    assert {name: data for name, data in files().items() if not name.startswith("out/")} == before
    assert any(before["a/in/wood.png"] in data for name, data in files().items() if name.startswith("out/"))


def test_a_dry_run_writes_nothing(rotate):
    texture("a/in/wood.png")
    source = textured_obj("wood.png")
    before = files()
    for output in ("out/part.obj", "out/part.fbx", "out/part.gltf"):
        assert rotate(source, output, "--dry-run") == []
    assert files() == before


@pytest.mark.parametrize(("model", "side_file"), [("chair.obj", "chair.mtl"), ("chair.gltf", "chair.bin")])
def test_a_side_file_is_replaced_only_while_no_other_model_uses_it(
    rotate, default_scene, save, model, side_file
):
    rotate(save(), model)
    bpy.ops.wm.open_mainfile(filepath=os.path.abspath("in.blend"))
    bpy.data.materials[0].name, bpy.data.objects["Cube"].data.vertices[0].co.x = "Changed", 5
    for material in bpy.data.materials:
        material.name += " again"
    save("changed.blend")
    first = files()
    rotate("changed.blend", model)
    assert files().keys() == first.keys()
    assert files()[side_file] != first[side_file]
    Path(model).rename(f"other{Path(model).suffix}")
    second = files()
    rotate("in.blend", model)
    assert files()[side_file] == second[side_file]
