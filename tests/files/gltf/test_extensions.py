import numpy as np
import pytest
from gltf_files.builder import one_triangle
from gltf_files.validator import assert_nothing_new
from gltf_files.viewer import Viewer, assert_moved, motion

X_90 = motion((1, 0, 0), 90)
HOLDERS = {
    "file": lambda json: json,
    "scene": lambda json: json["scenes"][0],
    "node": lambda json: json["nodes"][0],
    "primitive": lambda json: json["meshes"][0]["primitives"][0],
    "accessor": lambda json: json["accessors"][0],
}


@pytest.fixture
def extended(tmp_path):
    def save(name, value, holder="file", builder=None):
        builder = builder or one_triangle()
        builder.uses(name)
        HOLDERS[holder](builder.json)["extensions"] = {name: value}
        return builder.save(tmp_path / "in.glb")

    return save


def graph(pointer):
    return {"graphs": [{"nodes": [{"configuration": {"pointer": {"value": [pointer]}}}]}]}


@pytest.mark.parametrize("holder", HOLDERS)
def test_an_unknown_extension_stops_a_bake_but_no_rotation(apply, extended, tmp_path, holder):
    source = extended("ACME_wind", {"strength": 2}, holder)
    apply(source, "out.glb", "--bake", refused="ACME_wind may hold positions")
    apply(source, "out.glb", "--bake", refused="Or leave out --bake")
    apply(source, "out.glb", "--strict")
    assert_moved(source, tmp_path / "out.glb", X_90)


def test_a_bake_that_changes_no_data_suits_any_extension(apply, extended, tmp_path):
    lying = one_triangle(rotation=[-(0.5**0.5), 0, 0, 0.5**0.5])
    apply(extended("KHR_physics_rigid_bodies", {}, "node", lying), "out.glb", "--bake")
    assert "rotation" not in Viewer(tmp_path / "out.glb").nodes[0]


@pytest.mark.parametrize("name", ["KHR_node_visibility", "KHR_materials_variants", "KHR_xmp_json_ld"])
def test_extensions_that_hold_no_directions(apply, extended, name):
    assert apply(extended(name, {}, "node"), "out.glb", "--bake", "--strict")["notes"] == []


def test_a_custom_vector_is_told_of(apply, tmp_path):
    builder = one_triangle()
    builder.json["meshes"][0]["primitives"][0]["attributes"]["_WIND"] = 0
    [note] = apply(builder.save(tmp_path / "in.glb"), "out.glb", "--bake")["notes"]
    assert (note["name"], note["code"]) == ("Part", "not-baked")


def test_places_in_the_world(apply, extended, tmp_path):
    bounds = {"worldBounds": {"min": [0, 0, 0], "max": [1, 2, 3]}}
    apply(extended("FB_geometry_metadata", bounds, "scene"), refused="holds places in the world")
    source = extended("CESIUM_RTC", {"center": [1000, 0, 0]})
    apply(source, refused="leave out --pivot")
    apply(source, "out.glb", "--pivot", "median", "--bake")
    assert_moved(source, tmp_path / "out.glb", X_90)


@pytest.mark.parametrize("pointer", ["/nodes/0/rotation", "/nodes/{target}/translation"])
def test_a_root_that_a_graph_sets_gets_a_parent(apply, extended, tmp_path, pointer):
    source = extended("KHR_interactivity", graph(pointer))
    assert [note["code"] for note in apply(source)["notes"]] == ["parent-added"]
    after = Viewer(tmp_path / "out.glb")
    assert after.nodes[0] == Viewer(source).nodes[0]
    assert after.local_matrices()[after.parents[0]] == pytest.approx(X_90)
    apply(source, "out.glb", "--bake", refused="KHR_interactivity sets transforms")


def test_other_graphs(apply, extended):
    apply(extended("KHR_interactivity", graph("/nodes/0/globalMatrix")), refused="places in the world")
    colour = graph("/materials/0/emissiveFactor")
    assert apply(extended("KHR_interactivity", colour), "out.glb", "--bake")["notes"] == []


def test_keys_that_an_extension_holds(apply, tmp_path):
    builder = one_triangle()
    builder.clip(0, "translation", builder.add("accessors", componentType=5126, count=2, type="VEC3"))
    builder.json["animations"][0]["samplers"][0]["extensions"] = {"ACME_packed_keys": {}}
    assert [note["code"] for note in apply(builder.save(tmp_path / "in.glb"))["notes"]] == ["parent-added"]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("VRMC_springBone", {"colliders": [{"node": 1, "shape": {"sphere": {"offset": [1, 2, 3]}}}]}),
        ("VRM", {"secondaryAnimation": {"colliderGroups": [{"node": 1, "colliders": []}]}}),
        ("VRM", {"secondaryAnimation": {"boneGroups": [{"bones": [1], "center": -1}]}}),
    ],
)
def test_the_nodes_of_an_avatar_keep_their_axes(apply, cli, extended, tmp_path, name, value):
    builder = one_triangle(children=[1], scale=[2, 2, 2])
    builder.add("nodes", translation=[0, 1, 0])
    source = extended(name, value, builder=builder)
    apply(source, "out.glb", "--bake")
    before, after = assert_moved(source, tmp_path / "out.glb", X_90)
    assert np.matmul(*after.local_matrices()) == pytest.approx(X_90 @ np.matmul(*before.local_matrices()))
    cli("bake-transform", source, "--all", "--scale", "--output", "out.glb").refused("holds lengths")


def test_a_vrm_comes_back_as_one(apply, models, tmp_path):
    source, output = models / "sphere.vrm", tmp_path / "out.vrm"
    apply(source, output, "--bake", "--strict")
    before, after = assert_moved(source, output, X_90)
    assert (after.json["extensions"], len(after.chunks)) == (before.json["extensions"], 2)
    assert_nothing_new([(source, output)])
    apply(one_triangle().save(tmp_path / "in.glb"), output, refused="not a VRM")


def test_the_single_root_of_godot_gets_no_transform(apply, tmp_path):
    builder = one_triangle(children=[1])
    builder.uses("GODOT_single_root")
    builder.add("nodes", mesh=0)
    assert [it["code"] for it in apply(builder.save(tmp_path / "in.glb"))["warnings"]] == ["not-kept"]
    assert "extensionsUsed" not in Viewer(tmp_path / "out.glb").json
    del builder.json["nodes"][0]["mesh"]
    apply(builder.save(tmp_path / "in.glb"), "out.glb", "--strict")
    before, after = assert_moved(tmp_path / "in.glb", tmp_path / "out.glb", X_90)
    assert after.nodes[0] == before.nodes[0]
