import codecs
import json
import os
import struct

import pytest
from gltf_files.builder import INDICES, glb, one_triangle

from exact_rotate import ExactRotateError
from exact_rotate.files.gltf import read_gltf, schema


def edited(place, value):
    """A file with a bit of everything, and with the property at `place` replaced."""
    builder = one_triangle(children=[1])
    builder.add("nodes", name="Child", children=[2])
    builder.add("nodes", name="Leaf")
    builder.json["meshes"][0]["primitives"][0]["indices"] = builder.accessor([0, 1, 2], "u2", INDICES)
    builder.clip(0, "translation", builder.sparse([[0, 0, 0], [1, 2, 3]], [1]))
    *path, last = (int(key) if key.isdigit() else key for key in place.split("."))
    holder = builder.json
    for key in path:
        holder = holder[key]
    holder[last] = value
    return builder


POINTER = {"path": "pointer", "extensions": {"KHR_animation_pointer": {"pointer": "/nodes/9/scale"}}}


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        ("asset", None, "no asset.version"),
        ("asset.version", "1.0", "needs glTF version 1"),
        ("asset.minVersion", "2.1", "needs glTF version 2.1"),
        ("nodes", {}, "nodes is not a list"),
        ("nodes.0.mesh", 1, "nodes[0].mesh is 1, which is out of range"),
        ("nodes.0.mesh", -1, "nodes[0].mesh is -1, which is out of range"),
        ("nodes.0.mesh", True, "nodes[0].mesh is not a whole number"),
        ("nodes.0.rotation", [0, 0, 1], "nodes[0].rotation is not a list of 4 numbers"),
        ("nodes.0.scale", [1, 1, 1e39], "other than finite numbers"),
        ("nodes.0.scale", [1, 1, float("nan")], "it holds NaN"),
        ("scenes.0.nodes", [3], "scenes[0].nodes[0] is 3"),
        ("nodes.2.children", [0], "cycle, in which 'Part' is its own ancestor"),
        ("nodes.2.children", [2], "'Leaf' has two parents"),
        ("accessors.0.count", 4, "accessors[0] reaches past the end of its buffer view"),
        ("accessors.0.count", 2, "vertex index that is out of range"),
        ("accessors.0.type", "VEC5", "accessors[0].type is 'VEC5'"),
        ("accessors.2.count", 1, "sparse index that is out of range"),
        ("accessors.2.count", 10**12, "past the limit of 50,000,000"),
        ("bufferViews.0.byteStride", 8, "larger than their byteStride"),
        ("bufferViews.0.byteOffset", 10**6, "bufferViews[0] reaches past the end of its buffer"),
        ("animations.0.channels.0.sampler", 1, "the sampler 1, which is out of range"),
        ("animations.0.channels.0.target", POINTER, "points to nodes[9]"),
        ("animations.0.samplers.0.output", 0.5, "output is not a whole number"),
    ],
)
def test_damage_is_named(apply, tmp_path, place, value, cause):
    apply(edited(place, value).save(tmp_path / "in.glb"), refused=cause)


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("asset.version", "2.1"),
        ("nodes.0.mesh", 0.0),
        ("nodes.0.camera", None),
        ("nodes.0.matrix", []),
        ("nodes.0.rotation", [0, 0, 0, 0]),
        ("nodes.2.children", []),
        ("scenes.0.nodes", [0, 1]),
        ("bufferViews.0.byteStride", 0),
        ("animations.0.channels.0.target", {"path": "unknown"}),
        ("images", [{"uri": "https://example.invalid/wood.png"}]),
    ],
)
def test_harmless_flaws_are_passed_over(apply, tmp_path, place, value):
    assert apply(edited(place, value).save(tmp_path / "in.glb"), "out.glb", "--strict")["written"]


@pytest.mark.parametrize("name", ["in.glb", "in.gltf"])
def test_a_file_that_is_cut_off_anywhere_is_refused(tmp_path, name):
    path = one_triangle().save(tmp_path / name)
    whole = path.read_bytes()
    for length in [*range(24), *range(24, len(whole), 13), len(whole) - 1]:
        path.write_bytes(whole[:length])
        with pytest.raises(ExactRotateError, match="cut off"):
            read_gltf(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"[" * 100_000, "nested too deeply"),
        (b'{"asset": "\xe9"}', "not UTF-8"),
        (struct.pack("<4sIIII", b"glTF", 1, 20, 0, 0), "glTF version 1"),
        (glb(b"{}") + b"more", "its header says 24"),
        (glb(b"{}").replace(b"JSON", b"BIN\0"), "first chunk is not JSON"),
        (b'{"asset": {"version": "2.0"}}', "has no nodes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_gltf(apply, tmp_path, content, cause):
    (tmp_path / "in.glb").write_bytes(content)
    apply(tmp_path / "in.glb", refused=cause)


@pytest.mark.parametrize(
    ("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_LE, "utf-16-le")]
)
def test_a_byte_order_mark(tmp_path, mark, encoding):
    path = one_triangle().save(tmp_path / "in.gltf")
    path.write_bytes(mark + path.read_text().replace("Part", "Rädchen").encode(encoding))
    assert read_gltf(path).json["nodes"][0]["name"] == "Rädchen"


@pytest.mark.parametrize(
    ("uri", "cause"),
    [
        ("https://example.invalid/in.bin", "network address"),
        ("//example.invalid/in.bin", "network address"),
        ("\\\\example.invalid\\share\\in.bin", "network address"),
        ("file://example.invalid/in.bin", "network address"),
        ("%2F%2Fexample.invalid/in.bin", "network address"),
        ("gone.bin", "'gone.bin' cannot be read: there is no such file"),
        ("nul%00.bin", "no such file"),
        (".", "not a regular file"),
        ("short.bin", "shorter than it claims: it has 35 bytes, and should have 36"),
        ("data:application/octet-stream;base64,AAAA", "shorter than it claims"),
        ("data:application/octet-stream;base64,A?AA", "not valid Base64"),
        (None, "buffers[0] has no data"),
    ],
)
def test_a_buffer_that_cannot_be_read(apply, tmp_path, uri, cause):
    path = one_triangle().save(tmp_path / "in.gltf", "in.bin")
    (tmp_path / "short.bin").write_bytes(bytes(35))
    path.write_text(path.read_text().replace('"in.bin"', json.dumps(uri)))
    apply(path, refused=cause)


@pytest.mark.parametrize("name", ["in.gltf", "in.bin"])
def test_a_file_past_the_limit_is_not_read(tmp_path, name):
    path = one_triangle().save(tmp_path / "in.gltf", "in.bin")
    os.truncate(tmp_path / name, schema.MAX_BYTES + 1)
    with pytest.raises(ExactRotateError, match="is 4,294,967,296, which is past the limit"):
        read_gltf(path)
    (tmp_path / name).unlink()


def test_too_many_nodes(apply, tmp_path):
    nodes = b",".join([b"{}"] * (schema.MAX_NODES + 1))
    (tmp_path / "in.gltf").write_bytes(b'{"asset": {"version": "2.0"}, "nodes": [%b]}' % nodes)
    apply(tmp_path / "in.gltf", refused="number of nodes is 1,000,001")
