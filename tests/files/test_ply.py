"""In a PLY only points, normals and splats change. `plyfile` writes the inputs and reads the results."""

import io
from pathlib import Path

import numpy as np
import pytest
from direct_edits import OBLIQUE, QUARTER_TURNS, TURNS, Editing, codes, fuzz, gap, write
from plyfile import PlyData, PlyElement
from scipy.spatial.transform import Rotation

from exact_rotate import RigidTransform
from exact_rotate.files import ply

POINTS = np.array([[0, -0.0, 0], [100, 0, 1], [0, 2, 0], [0.5, 0.25, 3]])
NORMALS = np.array([[0, 0, -1], [0.6, 0.8, 0], [0, 1, 0], [0, 0.6, 0.8]])
FORMS = ["text", "<", ">"]

# `plyfile` warns of an empty list in a text file.
pytestmark = pytest.mark.filterwarnings("ignore:loadtxt")


@pytest.fixture
def editing(cli):
    return Editing(cli, "ply")


def element(name, **columns):
    table = np.empty(len(next(iter(columns.values()))), [(key, it.dtype) for key, it in columns.items()])
    for key, column in columns.items():
        table[key] = column
    return PlyElement.describe(table, name)


def named(names, values, kind="f4"):
    return dict(zip(names.split(), np.asarray(values).astype(kind).T, strict=True))


def lists(*rows):
    column = np.empty(len(rows), object)
    column[:] = [np.array(row, "i4") for row in rows]
    return column


def saved(form, *elements, comments=()):
    file = io.BytesIO()
    PlyData(elements, form == "text", "=" if form == "text" else form, comments).write(file)
    return file.getvalue()


def cloud(form, points=POINTS, kind="f4", **more):
    return saved(form, element("vertex", **named("x y z", points, kind), **more))


def model(form, last_face=(0, 1, 2, 3)):
    """Its properties are out of order, its faces come first, and its lists differ in length."""
    flags = np.arange(4, dtype="u1")
    faces = element("face", flag=flags[:3], vertex_indices=lists((0, 2, 1), (), last_face))
    vertices = element(
        "vertex",
        red=flags,
        **named("z x y", POINTS[:, [2, 0, 1]], "f8"),
        **named("normal_x normal_y normal_z", NORMALS),
        quality=np.array([np.nan, 1, 2, 3], "f4"),
    )
    edges = element("edge", **named("vertex1 vertex2", [(0, 3)], "i2"))
    return saved(form, faces, vertices, edges, comments=["x 1 2 3"])


def read(content):
    return PlyData.read(io.BytesIO(content))


def columns(content, names):
    table = read(content)["vertex"]
    return np.column_stack([table[name] for name in names.split()]).astype(float)


def header(content):
    return content.partition(b"end_header")[0]


@pytest.mark.parametrize("steps", TURNS)
@pytest.mark.parametrize("form", FORMS)
def test_only_points_and_normals_change(editing, form, steps):
    content = model(form)
    result = editing.rotated(content, steps, "--move", "1,2,3")
    assert gap(columns(result, "x y z"), TURNS[steps].apply(POINTS) + np.array([1, 2, 3])) < 1e-9
    assert gap(columns(result, "normal_x normal_y normal_z"), TURNS[steps].apply(NORMALS)) < 1e-7
    np.testing.assert_array_equal(columns(result, "red quality"), columns(content, "red quality"))
    assert [it.tolist() for it in read(result)["face"]["vertex_indices"]] == [[0, 2, 1], [], [0, 1, 2, 3]]
    assert (header(result), codes(editing.report)) == (header(content), [])


@pytest.mark.parametrize(("there", "back"), QUARTER_TURNS)
@pytest.mark.parametrize("form", FORMS)
def test_a_quarter_turn_and_its_inverse_give_the_file_back(editing, form, there, back):
    head, end, body = model(form).partition(b"end_header\n")
    content = (head + end).replace(b"\n", b"\r\n") + body + b"\n\0"
    turned = editing.rotated(content, there)
    assert turned != content
    assert editing.rotated(turned, back) == content


@pytest.mark.parametrize("form", ["text", "<"])
def test_many_blocks_of_unlike_rows_and_the_normals_of_faces(editing, form):
    chance = np.random.default_rng(3)
    points, normals = chance.normal(size=(2, 5000, 3)).astype("f4")
    rows = lists(*(range(length) for length in chance.integers(3, 30, len(points))))
    vertices = element("vertex", views=rows, **named("x y z", points))
    content = saved(form, vertices, element("face", **named("nx ny nz", normals), vertex_indices=rows))
    result = read(editing.rotated(content, OBLIQUE))
    for name, names, old in (("vertex", "xyz", points), ("face", ("nx", "ny", "nz"), normals)):
        assert gap(np.column_stack([result[name][it] for it in names]), TURNS[OBLIQUE].apply(old)) < 3e-7
    assert all(map(np.array_equal, result["face"]["vertex_indices"], rows))


@pytest.mark.parametrize("form", FORMS)
def test_map_coordinates_keep_their_digits(editing, form):
    points = POINTS / 100 + (500000.123, 5400000.456, 100)
    result = editing.rotated(cloud(form, points, "f8"), OBLIQUE)
    assert gap(columns(result, "x y z"), TURNS[OBLIQUE].apply(points)) < 1e-8


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("kind", "steps", "move", "is_widened"),
    [
        ("i2", "x 90", 5, False),
        ("i2", "x 90", 0.5, True),
        ("i2", "x 90", 32700, True),
        ("u1", "x 90", 0, True),
        ("i4", OBLIQUE, 0, True),
        ("f4", OBLIQUE, 1000, False),
        ("f4", OBLIQUE, 5400000, True),
    ],
)
def test_a_type_that_cannot_hold_the_result_becomes_double(editing, form, kind, steps, move, is_widened):
    content = cloud(form, POINTS.round(), kind, label=np.arange(4, dtype="u2"))
    result = editing.rotated(content, steps, "--move", f"{move},0,0")
    expected = TURNS[steps].apply(POINTS.round()) + np.array([move, 0, 0])
    assert gap(columns(result, "x y z"), expected) < (1e-8 if is_widened else 1e-4)
    assert read(result)["vertex"]["y"].dtype.str[1:] == ("f8" if is_widened else kind)
    assert read(result)["vertex"]["label"].tolist() == [0, 1, 2, 3]
    assert codes(editing.report) == ["not-kept"] * is_widened


def test_vectors_of_unknown_meaning_get_a_note(editing):
    result = editing.rotated(cloud("<", **named("vx vy vz", NORMALS)))
    assert gap(columns(result, "vx vy vz"), NORMALS) < 1e-7
    assert codes(editing.report) == ["not-baked"]


def splats(form, count):
    """With its properties in alphabetical order."""
    names = ["x", "y", "z", "f_dc_0", "opacity", "scale_0", "rot_0", "rot_1", "rot_2", "rot_3"]
    names = sorted(names + [f"f_rest_{number}" for number in range(count)])
    values = np.random.default_rng(count).normal(size=(5, len(names)))
    return saved(form, element("vertex", **named(" ".join(names), values)))


def colours(content, count, direction):
    """With the polynomials and the constants of the paper's renderer."""
    x, y, z = direction
    first = 0.4886025119 * np.array([-y, z, -x])
    second = [1.0925484306 * x * y, -1.0925484306 * y * z, 0.3153915653 * (3 * z * z - 1)]
    second += [-1.0925484306 * x * z, 0.5462742153 * (x * x - y * y)]
    third = [-0.5900435899 * y * (3 * x * x - y * y), 2.8906114426 * x * y * z]
    third += [-0.4570457995 * y * (5 * z * z - 1), 0.3731763326 * z * (5 * z * z - 3)]
    third += [-0.4570457995 * x * (5 * z * z - 1), 1.4453057213 * z * (x * x - y * y)]
    third += [-0.5900435899 * x * (x * x - 3 * y * y)]
    coefficients = columns(content, " ".join(f"f_rest_{number}" for number in range(count)))
    return coefficients.reshape(-1, 3, count // 3) @ np.array([*first, *second, *third])[: count // 3]


@pytest.mark.parametrize("steps", ["x 90", OBLIQUE])
@pytest.mark.parametrize(("form", "count"), [("<", 9), ("<", 24), ("<", 45), ("text", 45)])
def test_splats_rotate_with_their_axes_and_their_colours(editing, form, count, steps):
    content, turn = splats(form, count), TURNS[steps]
    result = editing.rotated(content, steps)
    old, new = (columns(it, "rot_1 rot_2 rot_3 rot_0") for it in (content, result))
    assert gap(Rotation.from_quat(new).as_matrix(), (turn * Rotation.from_quat(old)).as_matrix()) < 1e-6
    assert gap(np.linalg.norm(new, axis=1), np.linalg.norm(old, axis=1)) < 1e-6
    for direction in Rotation.random(8, 4).apply((0, 0, 1)):
        assert gap(colours(result, count, turn.apply(direction)), colours(content, count, direction)) < 1e-6
    assert gap(*(columns(it, "f_dc_0 opacity scale_0") for it in (content, result))) == 0


def test_a_bake_saves_the_file_as_it_is(editing):
    write("in.ply", splats("<", 45))
    assert editing.cli("bake-transform", "in.ply", "--all", "--output", "out.ply").status == 0
    assert Path("out.ply").read_bytes() == splats("<", 45)


def test_a_texture_comes_along(editing):
    write("in/my scan.png", "new"), write("taken/my scan.png", "old")
    vertices = element("vertex", **named("x y z", POINTS))
    source = write("in/scan.ply", saved("<", vertices, comments=["TextureFile  my scan.png"]))
    assert b"comment TextureFile  my scan.png\n" in editing.run(source, "out/scan.ply")
    assert b"comment TextureFile  my scan-1.png\n" in editing.run(source, "taken/scan.ply")
    assert Path("out/my scan.png").read_text() == Path("taken/my scan-1.png").read_text() == "new"


def test_a_rotated_copy(tmp_path):
    motion = RigidTransform(np.roll(TURNS[OBLIQUE].as_quat(), 1), (1, 2, 3))
    assert ply.write_rotated(write(tmp_path / "a.ply", model("<")), tmp_path / "b", motion) == []
    expected = TURNS[OBLIQUE].apply(POINTS) + np.array([1, 2, 3])
    assert gap(columns((tmp_path / "b").read_bytes(), "x y z"), expected) < 1e-12
    assert ply.check(tmp_path / "b") == (4, 3, False)


FAULTS = {
    "a cut": (model("<")[:-9], "ends before the last of the 4 'vertex'"),
    "a cut in text": (model("text")[:-3], "ends before the last of the 1 'edge'"),
    "a cut in the header": (model("<")[:99], "no whole header"),
    "a count": (cloud("<").replace(b"vertex 4", b"vertex 4000000000"), "ends before"),
    "an index": (model("<", (0, 1, 4)), "an index of a face is out of range"),
    "a negative index": (model("text", (0, 1, -1)), "out of range"),
    "a length": (model("text").replace(b"0 3 0 2 1", b"0 -3 0 2 1"), "has the length -3"),
    "a coordinate": (cloud("<", POINTS + np.inf), "not a finite number"),
    "a word": (cloud("text").replace(b"100", b"1,5"), "other than numbers"),
    "lost bytes": (cloud("text").replace(b"100", b"1\0\0"), "not text"),
    "a type": (cloud("<").replace(b"float y", b"real y"), "its header has the line"),
    "no z": (cloud("<").replace(b"float z", b"float w"), "no vertices with x, y and z"),
    "harmonics": (splats("<", 10), "10 f_rest properties"),
    "compression": (cloud("<").replace(b"float x", b"uint packed_position"), "compressed"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_what_cannot_be_rotated_is_named(editing, fault):
    editing.refuses(*FAULTS[fault])


@pytest.mark.parametrize("content", [model("text"), model("<"), cloud(">", kind="i2")], ids=FORMS)
def test_fuzzing(tmp_path, content):
    fuzz(ply.check, tmp_path / "in.ply", content)
