import numpy as np
import pytest
from gltf_files.builder import TRIANGLE, VERTICES, Builder, one_triangle
from gltf_files.viewer import Viewer, assert_moved, composed, motion

X_90, Z_30 = motion((1, 0, 0), 90), motion((0, 0, 1), 30)
LYING = [-0.7071068, 0, 0, 0.7071067]  # x −90, as exporters round it


def upright(points):
    x, y, z = np.array(points).T
    return np.stack([x, -z, y], axis=1)


@pytest.fixture
def bake(apply, tmp_path):
    def run(builder, steps="x 90", refused=None):
        source = builder.save(tmp_path / "in.glb")
        result = apply(source, "out.glb", "--bake", "--strict", steps=steps, refused=refused)
        if not refused:
            viewer = assert_moved(source, tmp_path / "out.glb", {"x 90": X_90, "z 30": Z_30}[steps])[1]
            return viewer, [(note["name"], note["code"]) for note in result["notes"]]
        return None

    return run


def with_attributes(interleaved, **arrays):
    builder = Builder()
    if interleaved:
        indices = builder.accessors(list(arrays.values()), VERTICES, interleaved=True)
    else:
        indices = [builder.accessors([array], VERTICES)[0] for array in arrays.values()]
    builder.root(
        mesh=builder.add("meshes", primitives=[{"attributes": dict(zip(arrays, indices, strict=True))}])
    )
    return builder


@pytest.mark.parametrize("interleaved", [False, True])
def test_a_quarter_turn_keeps_every_bit_and_the_layout(bake, apply, tmp_path, interleaved):
    points, tangents = np.random.default_rng(1).normal(size=(2, 30, 4)).astype("f4")
    points[0] = 0, -0.0, 1e-42, 0
    builder = with_attributes(interleaved, POSITION=(points[:, :3].copy(), {}), TANGENT=(tangents, {}))
    after, _ = bake(builder)
    assert after.attribute(0).tobytes() == upright(points[:, :3]).tobytes()
    assert after.attribute(0, "TANGENT")[:, 3].tolist() == tangents[:, 3].tolist()
    assert after.json["bufferViews"] == builder.json["bufferViews"]
    apply(tmp_path / "out.glb", "back.glb", "--bake", steps="x -90")
    assert Viewer(tmp_path / "back.glb").buffer(0) == builder.data


def test_a_rounded_quarter_turn_of_the_root_counts_as_one(bake):
    after, _ = bake(one_triangle(rotation=LYING, scale=[1, 2, 3]))
    assert after.nodes == [{"name": "Part", "mesh": 0, "scale": [1, 2, 3]}]
    assert after.attribute(0).tolist() == TRIANGLE


@pytest.mark.parametrize(
    ("dtype", "normalized", "largest", "result"),
    [
        ("i2", True, -32768, "i2"),
        ("i2", False, -32768, "f4"),
        ("u2", False, 16383, "i2"),
        ("u1", True, 255, "f4"),
    ],
)
def test_quantised_positions_stay_integers_where_they_can(bake, dtype, normalized, largest, result):
    points = np.array([[1, 2, largest], [4, 5, 6], [7, 8, 9]], dtype)
    after, _ = bake(with_attributes(False, POSITION=(points, {"normalized": normalized})))
    assert after.attribute(0).dtype == result


@pytest.mark.parametrize("interleaved", [False, True])
def test_replaced_data_does_not_linger(bake, interleaved):
    points = np.random.default_rng(2).integers(300, 60_000, (30, 3)).astype("u2")
    builder = with_attributes(interleaved, POSITION=(points, {}), COLOR_0=(np.ones((30, 3), "f4"), {}))
    after, _ = bake(builder, "z 30")
    assert not [point for point in points if point.tobytes() in after.buffer(0)]
    assert after.attribute(0, "COLOR_0").tolist() == [[1, 1, 1]] * 30
    assert len(after.buffer(0)) == 30 * (12 + 12 + 8 * interleaved) - 8 * interleaved


def test_two_views_of_the_same_bytes(bake):
    builder = one_triangle()
    view = builder.add("bufferViews", **builder.json["bufferViews"][0])
    accessor = builder.add("accessors", **builder.json["accessors"][0] | {"bufferView": view})
    builder.root(mesh=builder.add("meshes", primitives=[{"attributes": {"POSITION": accessor}}]))
    after, _ = bake(builder)
    assert (len(after.buffer(0)), len(after.json["bufferViews"])) == (72, 2)


def test_a_mesh_is_copied_once_for_each_rotation(bake):
    builder = one_triangle()
    for name, rotation in (("Same", [0, 0, 0, 1]), ("Other", [0, 0.6, 0, 0.8]), ("Twin", [0, 0.6, 0, 0.8])):
        builder.root(name=name, mesh=0, rotation=rotation)
    builder.clip(0, "weights", builder.accessor([0, 1]))
    pointer = {"KHR_animation_pointer": {"pointer": "/meshes/0/weights"}}
    builder.json["animations"][0]["channels"][0]["target"] = {"path": "pointer", "extensions": pointer}
    after, notes = bake(builder)
    assert [node["mesh"] for node in after.nodes] == [0, 0, 1, 1]
    assert notes == [("Other", "data-copied"), ("Twin", "data-copied")]
    targets = [channel["target"]["extensions"] for channel in after.json["animations"][0]["channels"]]
    assert targets == [pointer, {"KHR_animation_pointer": {"pointer": "/meshes/1/weights"}}]


@pytest.mark.parametrize("scale", [[2, 5, 2], [-1, 1, 1], [1, 1, 0.99999994], [0, 0, 0], [3, 0, 3]])
def test_scales_that_let_an_oblique_rotation_through(bake, scale):
    after, _ = bake(one_triangle(scale=scale), "z 30")
    assert after.nodes == [{"name": "Part", "mesh": 0, "scale": scale}]


@pytest.mark.parametrize("scale", [[1, 1, 2], [1, 1000, 1.001], [1e-4, 1, 2e-4]])
def test_non_uniform_scale_under_an_oblique_rotation(bake, scale):
    builder = one_triangle(children=[1])
    builder.add("nodes", name="Flat", mesh=0, scale=scale)
    bake(builder, "z 30", refused="the node 'Flat' has non-uniform scale")
    assert bake(builder)[0].nodes[1]["scale"] == [scale[0], scale[2], scale[1]]


def test_keys_with_non_uniform_scale(bake):
    builder = one_triangle()
    builder.clip(0, "scale", builder.accessor([[1, 1, 1], [1, 1, 2]]))
    bake(builder, "z 30", refused="the node 'Part' has non-uniform scale")


def test_a_root_with_shear(bake):
    matrix = [1, 0, 0, 0, 0.5, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]
    bake(one_triangle(matrix=matrix), refused="the matrix of the node 'Part' has shear")


def test_a_compressed_mesh_is_refused_only_if_it_must_change(bake):
    builder = one_triangle()
    draco = {"KHR_draco_mesh_compression": {"bufferView": builder.view(b"DRACO"), "attributes": {}}}
    builder.json["meshes"][0]["primitives"][0]["extensions"] = draco
    bake(builder, refused="the mesh 'Shape' is compressed with Draco")
    builder.json["nodes"][0]["rotation"] = LYING
    assert "rotation" not in bake(builder)[0].nodes[0]


def test_a_camera_keeps_its_axes(bake):
    builder = one_triangle(children=[1])
    builder.add("nodes", name="Camera", camera=builder.add("cameras"), children=[2])
    builder.add("nodes", translation=[1, 2, 3])
    after, notes = bake(builder)
    assert (notes, after.nodes[2]) == ([("Camera", "transform-kept")], {"translation": [1, 2, 3]})


@pytest.mark.parametrize("in_the_world", [True, False])
def test_the_bind_pose_stands_as_the_scene_does(bake, in_the_world):
    """Exporters store a skin's vertices in the world's axes or in the armature's."""
    armature = composed([0, 0, 0], [0, 1, 0, 1], 1).round()
    joint = composed([1, 2, 3], [0.6, 0, 0, 0.8], 1)
    builder = one_triangle(skin=0)
    builder.root(matrix=armature.T.ravel().tolist(), children=[2])
    builder.add("nodes", matrix=joint.T.ravel().tolist())
    inverse = np.linalg.inv(armature @ joint if in_the_world else joint)
    builder.add("skins", joints=[2], inverseBindMatrices=builder.accessor([inverse.T]))
    builder.json["meshes"][0]["primitives"][0]["attributes"] |= {
        "JOINTS_0": builder.accessor(np.zeros((3, 4)), "u1"),
        "WEIGHTS_0": builder.accessor([[1, 0, 0, 0]] * 3),
    }
    after, _ = bake(builder)
    assert after.attribute(0) == pytest.approx(after.shown()[0, 0, 0, "POSITION"][:, :3], abs=1e-5)


def test_a_normal_that_is_not_a_number(apply, tmp_path):
    normals = np.array([[0, 0, 1], [1, 0, 0], [0, 1, 0]], "f4")
    builder = with_attributes(False, NORMAL=(normals, {}))
    builder.data[:4] = np.float32("nan").tobytes()
    apply(builder.save(tmp_path / "in.glb"), "out.glb", "--bake", steps="z 30")
    after = Viewer(tmp_path / "out.glb").attribute(0, "NORMAL")
    assert after[1:] == pytest.approx(normals[1:] @ Z_30[:3, :3].T)
