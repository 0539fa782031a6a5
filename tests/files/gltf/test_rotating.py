import numpy as np
import pytest
from gltf_files.builder import Builder, one_triangle
from gltf_files.random_documents import RandomDocument
from gltf_files.validator import assert_nothing_new
from gltf_files.viewer import Viewer, assert_moved, composed, motion
from scipy.spatial.transform import Rotation

X_90 = motion((1, 0, 0), 90)
HALF = 0.5**0.5


@pytest.mark.parametrize(
    ("steps", "rotation", "translation"),
    [
        ("x 90", [HALF, 0, 0, HALF], [1, -3, 2]),
        ("y 90", [0, 0, -HALF, HALF], [2, -1, 3]),
        ("z 90", [0, HALF, 0, HALF], [3, 2, -1]),
    ],
)
def test_steps_are_in_blenders_axes(apply, tmp_path, steps, rotation, translation):
    apply(one_triangle(translation=[1, 2, 3]).save(tmp_path / "in.glb"), steps=steps)
    [node] = Viewer(tmp_path / "out.glb").nodes
    assert (node["rotation"], node["translation"]) == (pytest.approx(rotation, abs=2e-16), translation)


def test_all_but_the_root_stays_as_it_was(apply, tmp_path):
    builder = one_triangle(children=[1], scale=[1, 1, 1], extras={"uri": "mine.txt", "id": 2**70 + 1})
    builder.add(
        "nodes", name="Zähler 部品 \ud800", translation=[0.1, 1e-30, 3], extensions={"ACME_a": [None]}
    )
    builder.clip(1, "scale", builder.accessor([[1, 2, 3], [4, 5, 6]]))
    builder.json["extensions"] = {"ACME_b": {"bufferView": builder.view(b"secret")}}
    builder.data += b"in no view.."
    builder.uses("ACME_b", required=True)
    source = builder.save(tmp_path / "in.glb", chunks=[(b"ACME", b"1234")])
    assert apply(source, "out.glb", "--strict")["notes"] == []
    before, after = Viewer(source), Viewer(tmp_path / "out.glb")
    del after.nodes[0]["rotation"]
    assert (after.json, after.chunks[1:]) == (before.json, before.chunks[1:])
    assert [it["code"] for it in apply(source, "out.gltf")["warnings"]] == ["chunks-dropped"]


def test_keys_that_a_child_shares_are_copied(apply, tmp_path):
    builder = one_triangle(children=[1])
    builder.add("nodes", mesh=0)
    keys = builder.accessor([[1, 2, 3], [4, 5, 6]])
    builder.clip(0, "translation", keys)
    builder.json["animations"][0]["channels"].append(
        {"sampler": 0, "target": {"node": 1, "path": "translation"}}
    )
    apply(builder.save(tmp_path / "in.glb"))
    before, after = assert_moved(tmp_path / "in.glb", tmp_path / "out.glb", X_90)
    assert after.stored(keys).tolist() == before.stored(keys).tolist()


def test_an_animated_node_with_a_matrix(apply, tmp_path):
    """glTF forbids it. Readers take the matrix for the properties that have no keys."""
    pose = {"translation": [1, 2, 3], "rotation": [0, 0.6, 0, 0.8], "scale": [2, 3, 4]}
    for name, transform in (("clean", pose), ("in", {"matrix": composed(**pose).T.ravel().tolist()})):
        builder = one_triangle(**transform)
        builder.clip(0, "translation", builder.accessor([[1, 2, 3], [4, 5, 6]]))
        builder.save(tmp_path / f"{name}.glb")
    apply(tmp_path / "in.glb")
    assert_moved(tmp_path / "clean.glb", tmp_path / "out.glb", X_90)


def test_a_root_with_compressed_keys_gets_a_parent(apply, tmp_path):
    builder = one_triangle()
    builder.clip(0, "rotation", builder.accessor([[0, 0, 0, 1], [0, 1, 0, 0]]))
    view = builder.json["bufferViews"][1]
    stored = view | {"byteStride": 16, "count": 2, "mode": "ATTRIBUTES"}
    view |= {"buffer": 1, "byteOffset": 0, "extensions": {"EXT_meshopt_compression": stored}}
    fallback = {"byteLength": 32, "extensions": {"EXT_meshopt_compression": {"fallback": True}}}
    builder.json["buffers"] = [{}, fallback]
    source = builder.save(tmp_path / "in.gltf", "in.bin")
    assert [(it["name"], it["code"]) for it in apply(source)["notes"]] == [("Part", "parent-added")]
    after = Viewer(tmp_path / "out.glb")
    assert after.json["scenes"] == [{"nodes": [1]}]
    assert (after.nodes[0], after.nodes[1]["children"]) == (builder.json["nodes"][0], [0])
    assert after.local_matrices()[1] == pytest.approx(X_90)
    assert (after.json["bufferViews"], after.json["buffers"][1]) == (builder.json["bufferViews"], fallback)
    assert after.buffer(0) == builder.data
    apply(
        source, "baked.glb", "--bake", refused="the animation of the node 'Part' is compressed with meshopt"
    )


def test_invert_undoes_the_rotation_and_the_move(apply, tmp_path):
    source = RandomDocument(3, uniform=False).save(tmp_path / "in.glb")
    flags = "--pivot", "1,2,3", "--move", "4,-5,6"
    apply(source, "there.glb", *flags, steps="x 20, z 50")
    apply(tmp_path / "there.glb", "back.glb", *flags, "--invert", steps="x 20, z 50")
    assert_moved(source, tmp_path / "back.glb", np.eye(4))


@pytest.mark.parametrize("move", ["1e39,0,0", "1.7e308,1.7e308,0", "3e38,0,0"])
def test_a_move_past_the_range_of_the_format(apply, tmp_path, move):
    builder = one_triangle()
    builder.clip(0, "translation", builder.accessor([[0, 0, 0], [3e38, 0, 0]]))
    apply(builder.save(tmp_path / "in.glb"), "out.glb", "--move", move, refused="too large for glTF")


def test_matrices_with_a_large_scale_stay_valid(apply, tmp_path):
    """The validator allows a matrix an absolute error, which float32 exceeds in large oblique ones."""
    builder = Builder()
    for number, scale in enumerate([10, 39.37, 100, 254, 1000, 1e5] * 8):
        rotation = Rotation.create_group("O")[number % 24].as_quat()
        matrix = composed([1, 2, 3], rotation, scale).round(6)
        builder.root(matrix=matrix.T.ravel().tolist(), mesh=builder.triangle())
    source = builder.save(tmp_path / "in.glb")
    apply(source, steps="(1,2,3) 50")
    assert_moved(source, tmp_path / "out.glb", motion((1, 2, 3), 50))
    assert_nothing_new([(source, tmp_path / "out.glb")])


def test_a_hierarchy_deeper_than_pythons_stack(apply, tmp_path):
    builder = one_triangle(children=[1])
    for index in range(1, 1500):
        builder.add("nodes", children=[index + 1])
    builder.add("nodes", translation=[1, 2, 3])
    apply(builder.save(tmp_path / "in.glb"), "out.glb", "--bake")
    assert Viewer(tmp_path / "out.glb").nodes[-1] == {"translation": [1, -3, 2]}
