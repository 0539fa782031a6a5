"""In an OBJ only the numbers of `v` and `vn` lines change, and its materials are found from the output."""

import os
import re
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from direct_edits import OBLIQUE, QUARTER_TURNS, TURNS, Editing, codes, fuzz, gap, in_y_up, write

from exact_rotate.files import coordinates, obj

MODEL = (
    b"# v 1 2 3 in C:\\models\\\n"
    b"v 1 2 3\n"
    b"o Gr\xfcn\n"
    b"  v\t-0.500000  .25 -0.000000 1 0.5 0 # red\r\n"
    b"v 1e2 \\\n 2.5E-3 0\n"
    b"\n"
    b"v 4. -5 6 0.5\n"
    b"vt 0.1 0.2 0.3\nvp 1 2 3\n"
    b"vn 0 0.6 0.8\nvn -1.#IND00 -1.#IND00 -1.#IND00\n"
    b"g a b\ns 1\nusemtl v\n"
    b"f 1/1/1 2/1/1 \\\r\n 3/1/2\no Second\nf -1//-1 -2//-1 -3//-1\nl 1 2\np 4\nunknown 1 2 3\n\0"
)
TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\nusemtl m\nf 1 2 3\n"


@pytest.fixture
def editing(cli):
    return Editing(cli, "obj")


def vectors(content, keyword=b"v"):
    lines = (line.split() for line in re.sub(rb"(?<= )\\\r?\n", b"", content).splitlines())
    return np.array([words[1:4] for words in lines if words[:1] == [keyword] and b"#" not in words[1]], float)


def files():
    return {path.as_posix(): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_quarter_turn_swaps_and_negates_the_text(editing):
    expected = (
        MODEL.replace(b"\nv 1 2 3", b"\nv 1 -3 2")
        .replace(b".25 -0.000000", b"-0.000000 .25")
        .replace(b"2.5E-3 0", b"0 2.5E-3")
        .replace(b"-5 6", b"-6 -5")
        .replace(b"0.6 0.8", b"-0.8 0.6")
    )
    assert editing.rotated(MODEL) == expected
    assert (editing.report["turned"], codes(editing.report)) == (["Gr\ufffdn", "Second"], [])


@pytest.mark.parametrize(("there", "back"), QUARTER_TURNS)
@pytest.mark.parametrize(
    "content", [MODEL, b"v +1e+0 -2e+0 +3e+0\nv -1 +2 -3\n"], ids=["model", "plus signs"]
)
def test_a_quarter_turn_and_its_inverse_give_the_file_back(editing, content, there, back):
    turned = editing.rotated(content, there)
    assert turned != content
    assert editing.rotated(turned, back) == content


@pytest.mark.parametrize("steps", TURNS)
def test_points_rotate_about_a_pivot_and_normals_only_rotate(editing, steps):
    result = editing.rotated(MODEL, steps, "--pivot", "1,2,3", "--move", "10,20,30")
    pivot, move = np.array([1, 3, -2]), (10, 30, -20)
    assert gap(vectors(result), in_y_up(steps).apply(vectors(MODEL) - pivot) + pivot + move) < 1e-9
    assert gap(vectors(result, b"vn"), in_y_up(steps).apply(vectors(MODEL, b"vn"))) < 1e-9
    assert result.partition(b"vn -1.#")[2] == MODEL.partition(b"vn -1.#")[2]
    assert b" 1 0.5 0 # red\r\n" in result


@pytest.mark.parametrize(
    "numbers",
    ["1 0 0", "500000.123 5400000.456 100", "1.5e-12 -2e-13 0", "0.1234567890123 1 2", "1.2345678901e-3 0 1"],
)
def test_an_oblique_turn_loses_no_digit(editing, numbers):
    old = np.array(numbers.split(), float)
    result = editing.rotated(f"v {numbers}\n", OBLIQUE)
    last_digit = 10.0 ** min(Decimal(word).as_tuple().exponent for word in numbers.split())
    assert gap(vectors(result), in_y_up(OBLIQUE).apply(old)) < min(last_digit / 10, np.abs(old).max() * 1e-8)


def test_what_does_not_change_keeps_its_spelling(editing):
    assert editing.rotated("v 1.00 2.50 0.00\n", "z 30") == b"v 0.866025404 2.50 -0.5\n"
    write("in.obj", MODEL)
    assert editing.cli("bake-transform", "in.obj", "--all", "--scale", "--output", "out.obj").status == 0
    assert Path("out.obj").read_bytes() == MODEL


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\r", "\r\n"])
def test_the_encoding_and_the_line_ends_stay(editing, encoding, line_end):
    def saved(numbers):
        return f"\ufeffv {numbers}{line_end}o Grün{line_end}p 1".encode(encoding)

    assert editing.rotated(saved("1 2 3")) == saved("1 -3 2")


def test_a_file_of_many_blocks(editing):
    points = np.random.default_rng(1).normal(size=(9000, 3)).round(6)
    faces = "v {} {} \\\n{}\nv 0 0 1\nf -1 -2 \\\n 1\n"
    content = "".join(faces.format(*point) for point in points).encode()
    assert len(content) > 1.5 * coordinates.BLOCK_BYTES
    assert gap(vectors(editing.rotated(content, OBLIQUE))[::2], in_y_up(OBLIQUE).apply(points)) < 1e-9
    assert obj.check(Path("in.obj")).faces == len(points)


FAULTS = {
    TRIANGLE[:-3]: "its last line",
    TRIANGLE + "f 1/1 2/1 3": "its last line",
    TRIANGLE[:13]: "it has the line 'v 1 0'",
    "v 0 0 0\nv 1 0 0\nvn 0 0 1\n": "before its first face",
    "mtllib a.mtl\nv 0 0 0\nv 1 0 0": "before its first face",
    "<html>Not Found</html>\n": "no vertices",
    "v 0 0 0\n\0\0v 1 1 1\n": "not text",
    TRIANGLE + "f 1 2 4\n": "an index of 4 is out of range for its 3 vertices",
    TRIANGLE + "f 1 2 0\n": "out of range",
    TRIANGLE + "f 1 2 -4\nv 0 0 0\n": "out of range",
    TRIANGLE + "vt 0 0\nf 1/1 2/1 3/2\n": "texture coordinates",
    TRIANGLE + "vn 0 0 1\nf 1//1 2//1 3//2\n": "normals",
    TRIANGLE + "f 1 2 3.5\n": "it has the line",
    TRIANGLE + "f 1 2 3/1/1/1\n": "it has the line",
    TRIANGLE + "v 1 nan 0\n": "it has the line",
    TRIANGLE + "v 1 1e39 0\n": "not a finite number",
    TRIANGLE + "v 1,5 0 0\n": "it has the line 'v 1,5 0 0'",
    TRIANGLE + "v 1_0 0 0\n": "it has the line",
    TRIANGLE + "v 1/2 0\n": "it has the line",
    TRIANGLE + "v 1 0 0 red\n": "it has the line",
    TRIANGLE + "vn 0,6 0,8 0\n": "it has the line",
}


@pytest.mark.parametrize("content", FAULTS)
def test_damage_is_named(editing, content):
    editing.refuses(content, FAULTS[content])


def test_a_file_over_the_limit_is_not_read(editing, monkeypatch):
    monkeypatch.setattr(coordinates, "MAX_BYTES", 10)
    editing.refuses(TRIANGLE, "past the limit")


def test_fuzzing(tmp_path):
    write(tmp_path / "a.mtl", "map_Kd -s 1 1 1 a.png\n")
    fuzz(obj.check, tmp_path / "in.obj", b"mtllib a.mtl\n" + MODEL)


def textured(statement="wood.png", library="part.mtl"):
    write(f"a/in/{library}", f"# mine\r\nnewmtl m\r\nmap_aat on\r\n\tmap_Kd {statement}\r\n")
    return write("a/in/part.obj", f"mtllib  {library} \r\n{TRIANGLE}")


@pytest.mark.parametrize(
    "statement",
    [
        "maps/old wood.png",
        "-s 2 2 1 maps/old wood.png",
        r".\maps\old wood.png -bm 0.2",
        '"maps/old wood.png" # oak',
    ],
)
def test_a_library_and_its_textures_are_copied_as_they_are(editing, statement):
    write("a/in/maps/old wood.png", "wood")
    assert editing.run(textured(statement), "out/new.obj").startswith(b"mtllib  part.mtl \r\n")
    assert files()["out/part.mtl"] == files()["a/in/part.mtl"]
    assert files()["out/maps/old wood.png"] == b"wood"
    assert codes(editing.report) == []


def test_a_name_that_is_taken_gets_a_number(editing):
    write("a/in/wood.png", "oak"), write("out/wood.png", "pine"), write("out/part.mtl", "another")
    assert editing.run(textured(r"-s 2 2 1 C:\art\wood.png"), "out/new.obj").startswith(
        b"mtllib  part-1.mtl \r\n"
    )
    assert files()["out/part-1.mtl"].endswith(b"map_Kd -s 2 2 1 wood-1.png\r\n")
    assert [files()[f"out/{it}"] for it in ("wood.png", "wood-1.png", "part.mtl")] == [
        b"pine",
        b"oak",
        b"another",
    ]


def test_files_outside_the_inputs_folder_stay_where_they_are(editing):
    write("a/wood.png", "oak")
    editing.run(textured("../wood.png"), "out/one.obj")
    assert files()["out/part.mtl"].endswith(b"map_Kd ../a/wood.png\r\n")
    assert editing.run(textured(library="../all.mtl"), "out/two.obj").startswith(b"mtllib  ../a/all.mtl \r\n")
    assert sorted(os.listdir("out")) == ["one.obj", "part.mtl", "two.obj"]


def test_several_libraries_and_a_missing_one(editing):
    write("in/a.mtl", "newmtl a\n"), write("in/b c.mtl", "newmtl b\nmap_Kd gone.png\n")
    head = b"mtllib a.mtl lost.mtl # two\nmtllib b c.mtl\n"
    assert editing.run(write("in/x.obj", head + TRIANGLE.encode()), "out/x.obj").startswith(head)
    assert sorted(os.listdir("out")) == ["a.mtl", "b c.mtl", "x.obj"]
    assert editing.report["notes"][0]["reason"].endswith("gone.png, lost.mtl")
    assert [path.name for path in obj.check(Path("in/x.obj")).libraries] == ["a.mtl", "lost.mtl", "b c.mtl"]


def test_a_name_in_the_windows_code_page(editing):
    source = textured()
    write("a/in/grün.png", "green"), write("a/in/part.mtl", b"map_Kd gr\xfcn.png\nbump fehlt\xe4.png\n")
    editing.run(source, "out/part.obj")
    assert (files()["out/grün.png"], files()["out/part.mtl"]) == (b"green", files()["a/in/part.mtl"])
    assert codes(editing.report) == ["missing-files"]


def test_the_library_that_blender_finds_by_the_models_name_comes_along(editing):
    write("in/renamed.mtl", "newmtl m\n")
    editing.run(write("in/renamed.obj", TRIANGLE), "out/new.obj")
    assert files()["out/new.mtl"] == b"newmtl m\n"


@pytest.mark.parametrize("output", ["a/in/part.obj", "a/in/other.obj"])
def test_in_the_same_folder_only_the_output_is_written(editing, output):
    write("a/in/wood.png", "oak")
    source, before = textured(), files()
    editing.run(source, output)
    assert [name for name, data in files().items() if data != before.get(name)] == [output]
