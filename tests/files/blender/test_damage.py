"""A damaged file never reaches Blender's importer. The editors' own tests cover the kinds of damage."""

import os
from pathlib import Path

import bpy
import pytest
from model_files import BVH, USDA, obj_text, ply_bytes, stl_bytes

WHOLE = {
    "in.obj": obj_text().encode(),
    "in.stl": stl_bytes(),
    "in.ply": ply_bytes(text=False),
    "in.bvh": BVH.encode(),
    "in.usda": USDA.encode(),
}


@pytest.mark.parametrize("name", [*WHOLE, "in.fbx", "in.glb"])
def test_a_file_that_is_cut_off(cli, default_scene, name):
    exporters = {"in.fbx": bpy.ops.export_scene.fbx, "in.glb": bpy.ops.export_scene.gltf}
    if name in exporters:
        exporters[name](filepath=os.path.abspath(name))
    content = WHOLE.get(name) or Path(name).read_bytes()
    Path(name).write_bytes(content[: -3 if name == "in.obj" else len(content) * 3 // 4])
    cli("apply", name, "--rotate", "x 90", "--output", "out.blend").refused("copy the file again")
    assert os.listdir() == [name]
