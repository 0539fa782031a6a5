import numpy as np
import pytest
from gltf_files.builder import TRIANGLE, one_triangle
from gltf_files.random_documents import SEEDS, RandomDocument
from gltf_files.validator import assert_nothing_new
from gltf_files.viewer import assert_moved, composed


@pytest.fixture
def bake(cli, tmp_path):
    def run(builder, refused=None, name="out"):
        source, output = builder.save(tmp_path / f"{name}-source.glb"), tmp_path / f"{name}.glb"
        outcome = cli("bake-transform", source, "--all", "--scale", "--strict", "--json", "--output", output)
        if refused:
            return outcome.refused(refused)
        notes = [(note["name"], note["code"]) for note in outcome.json["notes"]]
        return assert_moved(source, output, np.eye(4), rescaled=True)[1], notes

    return run


def test_a_scale_goes_into_the_mesh_the_children_and_the_keys(bake):
    builder = one_triangle(scale=[0.5] * 3, translation=[1, 2, 3], children=[1])
    builder.add("nodes", translation=[2, 4, 6], scale=[4] * 3)
    builder.clip(1, "translation", builder.accessor([[2, 0, 0], [0, 8, 0]]))
    builder.clip(1, "scale", builder.accessor([[4, 4, 4], [8, 4, 2]]))
    after, notes = bake(builder)
    assert (notes, after.attribute(0).tolist()) == ([], (np.array(TRIANGLE) / 2).tolist())
    assert ("scale" in after.nodes[0], after.nodes[1]) == (False, {"translation": [1, 2, 3]})
    assert after.stored(after.json["animations"][1]["samplers"][0]["output"]).tolist() == [
        [1] * 3,
        [2, 1, 0.5],
    ]


@pytest.mark.parametrize(
    ("scale", "left"), [([1, 2, 3], [1, 2, 3]), ([-2, 2, 2], [-1, 1, 1]), ([0] * 3, [0] * 3)]
)
def test_scales_that_stay(bake, scale, left):
    after, notes = bake(one_triangle(scale=scale))
    assert (after.nodes[0]["scale"], notes) == (left, [("Part", "transform-kept")])


def test_a_camera_keeps_its_scale_in_the_world(bake):
    builder = one_triangle(scale=[2] * 3, children=[1])
    builder.add("nodes", name="Camera", camera=builder.add("cameras"))
    after, notes = bake(builder)
    assert (after.nodes[1]["scale"], notes) == ([2] * 3, [("Camera", "transform-kept")])


@pytest.mark.parametrize("in_metres", [True, False])
def test_a_rig_in_centimetres_is_left_with_no_scale(bake, in_metres):
    builder = one_triangle(skin=0)
    builder.root(scale=[0.01] * 3, children=[2])
    builder.add("nodes", translation=[0, 100, 0])
    inverse = np.linalg.inv(
        composed([0, 1, 0], [0, 0, 0, 1], 0.01) if in_metres else composed([0, 100, 0], [0, 0, 0, 1], 1)
    )
    builder.add("skins", joints=[2], inverseBindMatrices=builder.accessor([inverse.T]))
    builder.json["meshes"][0]["primitives"][0]["attributes"] |= {
        "JOINTS_0": builder.accessor(np.zeros((3, 4)), "u1"),
        "WEIGHTS_0": builder.accessor([[1, 0, 0, 0]] * 3),
    }
    after, _ = bake(builder)
    stored = after.values(after.json["skins"][0]["inverseBindMatrices"]).reshape(4, 4).T
    assert stored == pytest.approx(composed([0, -1, 0], [0, 0, 0, 1], 1))


def test_the_thickness_of_glass_follows(bake):
    builder = one_triangle(scale=[4] * 3)
    glass = builder.add("materials", extensions={"KHR_materials_volume": {"thicknessFactor": 0.5}})
    builder.json["meshes"][0]["primitives"][0]["material"] = glass
    assert bake(builder)[0].json["materials"][0]["extensions"]["KHR_materials_volume"]["thicknessFactor"] == 2
    builder.root(mesh=0)
    bake(builder, refused="serves meshes of different scales")


def test_random_documents(bake, tmp_path):
    for seed in range(SEEDS):
        builder = RandomDocument(seed, uniform=seed % 3 > 0)
        after, _ = bake(builder, name=seed)
        joints = {joint for skin in after.json.get("skins", []) for joint in skin["joints"]}
        for index, (node, matrix) in enumerate(zip(after.nodes, after.local_matrices(), strict=True)):
            is_directed = "camera" in node or "KHR_lights_punctual" in node.get("extensions", {})
            if builder.uniform and not is_directed and index not in joints:
                assert np.linalg.norm(matrix[:3, :3], axis=0) == pytest.approx(1)
    assert_nothing_new([(tmp_path / f"{seed}-source.glb", tmp_path / f"{seed}.glb") for seed in range(SEEDS)])
