"""The lossless route for glTF, as Blender's importer shows its results."""

import subprocess
import sys

import bpy
import numpy as np
import pytest
from gltf_files.builder import one_triangle
from gltf_files.random_documents import SEEDS, RandomDocument
from gltf_files.viewer import BLENDER_TO_FILE, Viewer, assert_moved, motion

WHOLE = "--all", "--pivot", "world"


def imported(path):
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=str(path), disable_bone_shape=True)


def shown():
    """In the file's axes: each mesh's evaluated vertices, and the origin and axes of each camera or light."""
    depsgraph, found = bpy.context.evaluated_depsgraph_get(), {}
    for obj in bpy.context.scene.objects:
        evaluated, points = obj.evaluated_get(depsgraph), np.eye(4, 3, dtype="f4")
        if obj.type == "MESH":
            points = np.empty((len(evaluated.data.vertices), 3), "f4")
            evaluated.data.vertices.foreach_get("co", points.ravel())
        if obj.type in ("MESH", "CAMERA", "LIGHT"):
            world = np.array(evaluated.matrix_world)
            # A mesh that shares its node gets an object below it, with a name that depends on its copies.
            name = f"{obj.parent.name} {obj.parent_bone}" if obj.name.startswith("Mesh_") else obj.name
            found[name] = (points @ world[:3, :3].T + world[:3, 3]) @ BLENDER_TO_FILE.T
    return found


def in_every_clip(frame):
    """The importer gives each clip a muted NLA track of its name, on each object that it moves."""
    animated = [obj.animation_data for obj in bpy.data.objects if obj.animation_data]
    found = {None: shown()}
    for clip in sorted({track.name for data in animated for track in data.nla_tracks}):
        for data in animated:
            play(data, data.nla_tracks.get(clip))
        bpy.context.scene.frame_set(frame)
        found[clip] = shown()
    return found


def play(data, track):
    """As the active action. Unmuting the track leaves the order of evaluation to chance."""
    data.action = track and track.strips[0].action
    if track and hasattr(data, "action_slot"):
        data.action_slot = track.strips[0].action_slot


def assert_shows(actual, expected, moved):
    assert actual.keys() == expected.keys()
    for moment, objects in expected.items():
        assert objects
        assert actual[moment].keys() == objects.keys()
        size = max(np.abs(points).max() for points in objects.values())
        for name, points in objects.items():
            wanted = points @ moved[:3, :3].T + moved[:3, 3]
            assert np.abs(actual[moment][name] - wanted).max() < 1e-4 * size, (moment, name)


def assert_rotates(cli, source, axis, degrees, frame):
    imported(source)
    before = in_every_clip(frame)
    for flags in ([], ["--bake"]):
        command = "apply", source, "--all", "--rotate", f"{axis} {degrees}", "--pivot", "1,2,3", "--strict"
        assert cli(*command, *flags, "--output", "out.glb").status == 0
        imported("out.glb")
        assert_shows(in_every_clip(frame), before, motion(axis, degrees, pivot=(1, 2, 3)))


@pytest.mark.parametrize(
    ("name", "axis", "degrees"),
    [
        ("Fox.glb", (1, 2, 3), 50),
        ("cubes_with_mirroring_and_pivot.glb", (1, 2, 3), 50),
        ("assets/player.glb", (1, 0, 0), 90),
    ],
)
def test_the_importer_shows_a_real_file_rotated_in_every_clip(cli, samples, name, axis, degrees):
    assert_rotates(cli, samples / name, axis, degrees, frame=7)


def test_the_importer_shows_instances_rotated(cli, tmp_path):
    builder = one_triangle(rotation=[0.6, 0, 0, 0.8], translation=[3, 2, 1])
    attributes = {
        "TRANSLATION": builder.accessor([[1, 2, 3], [4, 5, 7]]),
        "ROTATION": builder.accessor([[0, 0.6, 0, 0.8], [0, 0, 0, 1]]),
        "SCALE": builder.accessor([[1, 2, 3], [2, 2, 2]]),
    }
    builder.json["nodes"][0]["extensions"] = {"EXT_mesh_gpu_instancing": {"attributes": attributes}}
    builder.uses("EXT_mesh_gpu_instancing")
    assert_rotates(cli, builder.save(tmp_path / "in.glb"), (1, 2, 3), 50, frame=1)
    assert sum(obj.type == "MESH" for obj in bpy.data.objects) == 2


@pytest.mark.parametrize("seed", range(SEEDS // 3))
def test_the_importer_shows_a_random_file_rotated_in_every_clip(cli, tmp_path, seed):
    """At a key, since the importer makes up its own tangents."""
    document = RandomDocument(seed, uniform=True, for_blender=True)
    for index, node in enumerate(document.json["nodes"]):
        node["name"] = f"Node {index}"
    assert_rotates(cli, document.save(tmp_path / "in.glb"), (1, 2, 3), 50, frame=24)


@pytest.mark.parametrize(
    "flags",
    [
        ("--rotate", "x 20, z 50", "--axes", "moving", "--pivot", "1,2,3", "--move", "4,5,6"),
        ("--rotate", "x 20, z 50", "--pivot", "1,2,3", "--move", "4,5,6", "--invert", "--bake"),
        ("--rotate", "(Pitch=10,Yaw=20,Roll=30)", "--pivot", "world"),
        ("--move", "4,5,6", "--invert"),
    ],
)
def test_it_agrees_with_the_route_through_blender(cli, reopen, tmp_path, flags):
    builder = one_triangle(rotation=[0.6, 0, 0, 0.8], children=[1])
    builder.add("nodes", name="Child", mesh=0, translation=[1, 0, 2])
    builder.clip(0, "translation", builder.accessor([[1, 2, 3], [4, 5, 7]]))
    builder.save(tmp_path / "in.glb")
    direct, through = (
        cli("apply", "in.glb", "--all", *flags, "--json", "--output", it).json for it in ("o.glb", "o.blend")
    )
    assert (sorted(direct["turned"]), direct["matrix"]) == (sorted(through["turned"]), through["matrix"])
    assert direct.keys() == through.keys()
    reopen("o.blend")
    expected = in_every_clip(7)
    imported("o.glb")
    assert_shows(in_every_clip(7), expected, np.eye(4))


def test_bake_transform_and_a_dry_run(cli, tmp_path):
    one_triangle(rotation=[0, 1, 0, 0]).save(tmp_path / "in.gltf", "in.bin")
    assert cli("bake-transform", "in.gltf", "--all", "--output", "out.gltf", "--dry-run").status == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.bin", "in.gltf"]
    assert "baked  Part" in cli("bake-transform", "in.gltf", "--all", "--output", "out.gltf").out
    before, after = Viewer(tmp_path / "in.gltf"), Viewer(tmp_path / "out.gltf")
    assert after.nodes == [{"name": "Part", "mesh": 0}]
    assert after.attribute(0).tolist() == (before.attribute(0) * [-1, 1, -1]).tolist()


@pytest.mark.wheel
def test_it_never_loads_blender(tmp_path):
    one_triangle().save(tmp_path / "in.glb")
    script = "import sys, exact_rotate.cli as cli; sys.modules['bpy'] = None; sys.exit(cli.main())"
    command = "apply", "in.glb", *WHOLE, "--rotate", "x 90", "--bake", "--output", "out.gltf"
    subprocess.run([sys.executable, "-c", script, *command], cwd=tmp_path, check=True)
    assert (tmp_path / "out.bin").exists()


@pytest.mark.parametrize("seed", range(8))
def test_the_default_pivot_is_the_median_of_blenders_top_objects(cli, tmp_path, seed):
    builder = RandomDocument(seed, uniform=True, for_blender=True)
    builder.json.pop("animations", None)
    builder.json["scenes"] = [
        {"nodes": sorted({it for scene in builder.json["scenes"] for it in scene["nodes"]})}
    ]
    source = builder.save(tmp_path / "in.glb")
    imported(source)
    pivot = np.mean([obj.matrix_world.translation for obj in bpy.data.objects if not obj.parent], axis=0)
    assert cli("apply", source, "--all", "--rotate", "x 40", "--output", "out.glb").status == 0
    assert_moved(source, tmp_path / "out.glb", motion((1, 0, 0), 40, pivot))
