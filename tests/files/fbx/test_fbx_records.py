"""Reading and writing: what is sound passes through, and what is not is refused."""

import random
import re
import struct
import zlib

import pytest
from fbx_files import LINEAR, SceneText, random_scene

from exact_rotate.core.errors import ExactRotateError
from exact_rotate.core.quaternion import Quaternion
from exact_rotate.files.editing import Edit, NeedsBlender
from exact_rotate.files.fbx import edit
from exact_rotate.files.fbx.document import read_fbx
from exact_rotate.files.saving import Drafts

TILT = Quaternion.from_euler((20, 0, 30), degrees=True)


@pytest.fixture
def rewritten(tmp_path):
    def run(data, **job):
        (tmp_path / "in.fbx").write_bytes(data)
        with Drafts(tmp_path / "out.fbx") as drafts:
            edit(tmp_path / "in.fbx", Edit(**job), drafts)
            drafts.publish()
        return (tmp_path / "out.fbx").read_bytes()

    return run


def binary(*records, version=7400, order="<"):
    """A record is its name, a list of packed values, and its children."""
    start = struct.Struct(order + ("QQQB" if version >= 7500 else "IIIB"))

    def listed(records, at):
        data = b""
        for name, values, *children in records:
            body = name.encode() + b"".join(values)
            body += listed(children, at + len(data) + start.size + len(body)) if children else b""
            end = at + len(data) + start.size + len(body)
            data += start.pack(end, len(values), sum(map(len, values)), len(name)) + body
        return data + bytes(start.size)

    return (
        b"Kaydara FBX Binary  \0\x1a" + struct.pack(order + "?I", order == ">", version) + listed(records, 27)
    )


def triangle(vertices=None, indices=(0, 1, -3), version=7400, order="<", points=range(9)):
    def text(value):
        return b"S" + struct.pack(order + "I", len(value)) + value

    def number(value):
        return b"L" + struct.pack(order + "q", value)

    vertices = vertices or b"d" + struct.pack(order + "III9d", 9, 0, 72, *points)
    faces = b"i" + struct.pack(order + "III3i", 3, 0, 12, *indices)
    arrays = ("Vertices", [vertices]), ("PolygonVertexIndex", [faces])
    mesh = "Geometry", [number(2), text(b"\0\1Geometry"), text(b"Mesh")], *arrays
    model = "Model", [number(1), text(b"\xe9t\xe9\0\1Model"), text(b"Mesh")]
    links = [("C", [text(b"OO"), number(source), number(source - 1)]) for source in (1, 2)]
    return binary(("Objects", [], model, mesh), ("Connections", [], *links), version=version, order=order)


def compressed(count, data):
    return b"d" + struct.pack("<III", count, 1, len(data)) + data


@pytest.mark.parametrize(("version", "order"), [(7400, "<"), (7500, "<"), (7400, ">")])
def test_a_baked_quarter_turn_changes_only_the_vertices(rewritten, version, order):
    turn = Quaternion.from_euler((90, 0, 0), degrees=True)
    output = rewritten(triangle(version=version, order=order), rotation=turn, bake=True)
    assert output == triangle(version=version, order=order, points=(0, -2, 1, 3, -5, 4, 6, -8, 7))


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: b"\xef\xbb\xbf" + text.partition(b"\n")[2].strip(),
        lambda text: text.replace(b"\n}", b' ; "a" {comment\n}', 3).replace(b"N0", b"\xe9;{"),
    ],
    ids=["CRLF", "BOM", "comments and Latin-1"],
)
def test_text_passes_through_as_it_was_saved(rewritten, saved):
    text = random_scene(3).text().encode()
    assert rewritten(saved(text)) == saved(text)
    assert rewritten(saved(text), rotation=TILT) == saved(rewritten(text, rotation=TILT))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"a: ", b"a : "),
        (b"{\na: ", b"{ ; 3 numbers, or more\na: "),
        (b",0.0,", b", ; a comment\n0.0,"),
        (b"a: 0,1,-3,", b"a: 0.0,1.000,-3.,"),
        (b"Vertices:", b"Vertices :"),
        (b"FBXHeaderExtension: {\nFBXVersion: 7500\n}\n", b""),
    ],
)
def test_text_from_other_exporters_gives_the_same_result(rewritten, tmp_path, old, new):
    scene = SceneText()
    scene.node("A")
    text = scene.text().encode()
    assert old in text
    meshes = []
    for data in (text, text.replace(old, new)):
        rewritten(data, rotation=TILT, bake=True)
        (mesh,) = read_fbx(tmp_path / "out.fbx").of_kind("Geometry")
        meshes.append(mesh.record.child("Vertices").floats().tolist())
    assert meshes[0] == meshes[1]


def test_the_first_line_gives_the_version_if_the_header_does_not(rewritten):
    text = random_scene(0).text().replace("FBXVersion: 7500", "").replace("FBX 7.5.0", "FBX 6.1.0")
    with pytest.raises(NeedsBlender):
        rewritten(text.encode())


def test_connections_that_are_stated_twice_count_once(rewritten):
    def doubled(text):
        return re.sub(rb'(C: "O[OP]",) ?([^\n]*\n)', rb"\1\2\1\2", text)

    scene, job = SceneText(), {"rotation": Quaternion.from_euler((90, 0, 0), degrees=True), "bake": True}
    mesh = scene.mesh()
    scene.keys(scene.node("A", mesh=mesh), "T", y=((0, 2), (0, 50), LINEAR))
    scene.node("B", mesh=mesh, R=(10.0, 0, 0))
    text = scene.text().encode()
    assert rewritten(doubled(text), **job) == doubled(rewritten(text, **job))


def with_repeated_id(kind):
    scene = SceneText()
    scene.node("A")
    scene.add("Material", "")
    scene.objects += [it for it in scene.objects if it.startswith(kind)]
    return scene.text().encode()


def test_a_repeated_id_is_refused_only_if_the_job_edits_that_object(rewritten):
    assert rewritten(with_repeated_id("Material"), rotation=TILT, bake=True).count(b"Material::") == 2
    assert rewritten(with_repeated_id("Geometry"), rotation=TILT).count(b"Geometry::") == 2
    for kind, bake in (("Geometry", True), ("Model", False)):
        with pytest.raises(ExactRotateError, match=f"its {kind} .* same id"):
            rewritten(with_repeated_id(kind), rotation=TILT, bake=bake)


def cycle():
    scene = SceneText()
    scene.link(scene.node("A", 999), scene.node("B", 102))
    return scene.text().replace(",999", ",104").encode()


def nested(depth):
    return ("A", [], nested(depth - 1)) if depth else ("A", [])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"solid cube", "does not start as"),
        (triangle()[:-40], "ends in the middle"),
        (random_scene(0).text().encode()[:-30], "ends in the middle"),
        (random_scene(0).text().partition("Connections")[0].encode(), "lacks its"),
        (triangle(indices=(0, 1, -4)), "out of range in the mesh '.t.'"),
        (triangle(compressed(9, zlib.compress(bytes(72))[:-1] + b"?")), "cannot be read"),
        (triangle(compressed(9, zlib.compress(bytes(10**7)))), "cannot be read"),
        (triangle(compressed(2**30, zlib.compress(bytes(72)))), "past the limit"),
        (binary(nested(70)), "past the limit"),
        (b"FBXHeaderExtension: {" + b"A: {" * 70, "past the limit"),
        (cycle(), "cycle"),
    ],
    ids=lambda it: it if isinstance(it, str) else "",
)
def test_damage_is_refused(rewritten, tmp_path, data, cause):
    with pytest.raises(ExactRotateError, match=cause):
        rewritten(data, rotation=TILT)
    assert [it.name for it in tmp_path.iterdir()] == ["in.fbx"]


def test_version_6_is_checked_and_left_to_blender(rewritten, models):
    data = (models / "fbx/maya_cube_6100_binary.fbx").read_bytes()
    with pytest.raises(NeedsBlender):
        rewritten(data)
    with pytest.raises(ExactRotateError, match="ends in the middle"):
        rewritten(data[:9000])


@pytest.mark.parametrize("is_text", [True, False])
def test_mutated_files_are_refused_or_give_a_sound_file(rewritten, tmp_path, is_text):
    chance, refused = random.Random(1), 0
    words = [b"", b"0", b"-1", b"1e308", b"nan", b'"', b"{", b"}", b",", b"99999999999999999999", b"\xff\xff"]
    sound = random_scene(4).text().encode() if is_text else triangle()
    for _ in range(100):
        at, word = chance.randrange(len(sound)), chance.choice(words)
        data = sound[:at] + word + sound[at + (chance.randrange(4) if is_text else len(word)) :]
        try:
            rewritten(data, rotation=TILT, bake=chance.random() < 0.7)
        except ExactRotateError:
            refused += 1
        else:
            read_fbx(tmp_path / "out.fbx")
    assert 10 < refused < 95
