"""A damaged file is refused with its cause, and nothing is written."""

import io
import os
import random
import zipfile
from pathlib import Path

import bpy
import pytest
from model_files import BVH, FACES, USDA, obj_text, ply_bytes, stl_bytes

from exact_rotate.core.errors import ExactRotateError
from exact_rotate.files.blender import format_of
from exact_rotate.files.blender.scan.contents import MAX_BYTES


def usdz():
    package = io.BytesIO()
    with zipfile.ZipFile(package, "w") as file:
        file.writestr("scene.usda", USDA)
    return package.getvalue()


WHOLE = {
    "text.stl": stl_bytes(text=True),
    "binary.stl": stl_bytes(),
    "text.ply": ply_bytes(),
    "binary.ply": ply_bytes(text=False),
    "motion.bvh": BVH.encode(),
    "scene.usda": USDA.encode(),
    "package.usdz": usdz(),
}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    bpy.ops.export_scene.fbx(filepath=str(folder / "binary.fbx"))
    bpy.ops.export_scene.gltf(filepath=str(folder / "binary.glb"))
    bpy.ops.wm.usd_export(filepath=str(folder / "binary.usdc"))
    return WHOLE | {path.name: path.read_bytes() for path in folder.glob("binary.*")}


@pytest.fixture
def refuses(cli):
    def refuses(name, content, cause):
        Path(name).write_bytes(content)
        cli("apply", name, "--all", "--rotate", "x 90", "--output", "out.obj").refused(cause)
        assert os.listdir() == [name]

    return refuses


@pytest.mark.parametrize("name", [*WHOLE, "binary.fbx", "binary.glb", "binary.usdc"])
def test_a_file_that_is_cut_off(refuses, whole, name):
    for kept in (0.03, 0.5, 0.75, 0.97):
        refuses(name, whole[name][: int(kept * len(whole[name]))], "cut off")


@pytest.mark.parametrize("suffix", ["fbx", "obj", "stl", "ply", "bvh", "usd", "glb"])
def test_a_file_that_is_something_else(refuses, suffix):
    refuses(f"in.{suffix}", b"<html>Not Found</html>\n" * 9, "damaged")
    refuses(f"in.{suffix}", random.Random(1).randbytes(999), "damaged")
    refuses(f"in.{suffix}", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull")


FAULTS = {
    "an OBJ cut in a face": ("in.obj", obj_text()[:-3].encode(), "its last line"),
    "an OBJ cut in a vertex": ("in.obj", obj_text()[:13].encode(), "it has the line"),
    "an OBJ cut in its normals": ("in.obj", b"v 0 0 0\nv 1 0 0\nvn 0 0 1\n", "before its first face"),
    "an OBJ's index": ("in.obj", (obj_text() + "f 1 2 5\n").encode(), "out of range"),
    "an OBJ's negative index": ("in.obj", (obj_text() + "f 1 2 -5\n").encode(), "out of range"),
    "an OBJ's coordinate": ("in.obj", obj_text().replace("100", "nan").encode(), "it has the line"),
    "a PLY's index": ("in.ply", ply_bytes(faces=[*FACES, (0, 1, 4)]), "out of range"),
    "a PLY's count": ("in.ply", ply_bytes().replace(b"vertex 4", b"vertex 4000000000"), "ends before"),
    "a PLY's coordinate": ("in.ply", ply_bytes().replace(b"100", b"inf"), "not a finite number"),
    "an STL's count": ("in.stl", stl_bytes()[:80] + b"\xff" * 4 + stl_bytes()[84:], "triangles need"),
    "an STL's facet": ("in.stl", stl_bytes(text=True).replace(b"100", b"", 1), "three vertices"),
    "a USD's count": ("in.usda", USDA.replace("[3, 3, 3", "[3, 3, 7").encode(), "out of range"),
    "a USD's index": ("in.usda", USDA.replace("[0, 2, 1", "[0, 2, 4").encode(), "out of range"),
    "a BVH's count": ("in.bvh", BVH.replace("Frames: 3", "Frames: 999999999").encode(), "over the limit"),
    "a BVH's time": ("in.bvh", BVH.replace("0.008333", "0").encode(), "Frame Time is 0"),
    "a BVH's brace": ("in.bvh", BVH.replace("}", "", 1).encode(), "a brace"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named(refuses, fault):
    refuses(*FAULTS[fault])


def test_a_file_over_the_limit_is_not_read(cli):
    with open("in.stl", "wb") as file:
        file.truncate(MAX_BYTES + 1)
    cli("apply", "in.stl", "--rotate", "x 90", "--output", "out.stl").refused("larger than the limit")


@pytest.mark.parametrize("name", [*(it for it in WHOLE if "usd" not in it), "binary.fbx", "text.obj"])
def test_changed_bytes_are_refused_or_read_but_never_a_bug(whole, tmp_path, name):
    chance, path, refused = random.Random(name), tmp_path / name, 0
    for _ in range(100):
        content = bytearray(whole.get(name) or obj_text().encode())
        for _ in range(3):
            content[chance.randrange(len(content))] = chance.choice(b"\0\xff\n -9{}")
        path.write_bytes(content)
        try:
            format_of(path).scan(path)
        except ExactRotateError:
            refused += 1
    assert refused
