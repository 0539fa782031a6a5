"""In an STL only the corners and the normals change."""

import re
import struct

import numpy as np
import pytest
from direct_edits import OBLIQUE, QUARTER_TURNS, TURNS, Editing, fuzz, gap

from exact_rotate.files import stl

# Each has a normal and three corners.
TRIANGLES = np.array([[[0, 0.6, 0.8], [0, -0.0, 0], [100, 0, 1], [0.5, 2, -3]], [[0, 0, 0], *np.eye(3)]])


@pytest.fixture
def editing(cli):
    return Editing(cli, "stl")


def binary(triangles=TRIANGLES):
    records = (struct.pack("<12fH", *it.ravel(), number) for number, it in enumerate(triangles, 7))
    return b"solid, though binary COLOR=".ljust(80) + struct.pack("<I", len(triangles)) + b"".join(records)


def text(triangles=TRIANGLES):
    corner = "\t\tvertex {:e}  {:e} {:e}\r\n"
    facet = f" facet normal {{:g}} {{:g}} {{:g}}\r\n outer loop\r\n{corner * 3} endloop\r\n endfacet\r\n"
    solid = f"solid vertex 1 2 3\r\n{facet}endsolid normal 1 2 3\r\n"
    return "".join(solid.format(*it.ravel()) for it in triangles).encode()


def read(content):
    """The triangles, and all else."""
    if b"endsolid" in content.lower():
        vectors = re.compile(rb"(?i)(?:\tvertex|facet normal) +(\S+) +(\S+) +(\S+)")
        return np.array(vectors.findall(content), float).reshape(-1, 4, 3), vectors.sub(b"", content)
    records = np.array(list(struct.iter_unpack("<12fH", content[84:])))
    return records[:, :12].reshape(-1, 4, 3), (content[:84], records[:, 12].tolist())


FORMS = {"binary": binary(), "text": text(), "capitals": text().upper()}


@pytest.mark.parametrize("steps", TURNS)
@pytest.mark.parametrize("form", FORMS)
def test_corners_rotate_and_move_and_normals_rotate(editing, form, steps):
    triangles, rest = read(editing.rotated(FORMS[form], steps, "--move", "1,2,3"))
    expected = TRIANGLES @ TURNS[steps].as_matrix().T
    expected[:, 1:] += (1, 2, 3)
    assert gap(triangles, expected) < (4e-6 if form == "binary" else 1e-9)
    assert rest == read(FORMS[form])[1]
    assert editing.report["turned"] == ["in"]


ODD = {
    "padded": binary() + b"\0" * 99,
    "no normals": binary(np.where(TRIANGLES == 0.6, np.nan, TRIANGLES)),
    "no normals in text": text().replace(b"0 0.6 0.8", b"-nan(ind) 1.#QNAN nan").replace(b" 0 0 0\r", b"\r"),
    "one line": text(TRIANGLES[:1]).replace(b"\r\n", b" "),
    "UTF-16": text().decode().encode("utf-16"),
}


@pytest.mark.parametrize(("there", "back"), QUARTER_TURNS)
@pytest.mark.parametrize("form", FORMS | ODD)
def test_a_quarter_turn_and_its_inverse_give_the_file_back(editing, form, there, back):
    content = (FORMS | ODD)[form]
    turned = editing.rotated(content, there)
    assert turned != content
    assert editing.rotated(turned, back) == content


@pytest.mark.parametrize(("form", "count"), [(binary, 6000), (text, 1500)])
def test_corners_that_were_equal_stay_equal_in_a_file_of_many_blocks(editing, form, count):
    chance = np.random.default_rng(2)
    points = chance.normal(size=(50, 3)) * 10.0 ** chance.integers(-3, 3, (50, 1))
    content = form(points[chance.integers(50, size=(count, 4))])
    old, new = (read(it)[0][:, 1:].reshape(-1, 3) for it in (content, editing.rotated(content, OBLIQUE)))
    assert len(np.unique(new, axis=0)) == 50
    assert gap(new, TURNS[OBLIQUE].apply(old)) < 2e-5


def test_a_move_that_float32_cannot_hold_is_refused(editing):
    editing.refuses(binary(), "seven digits", "x 90", "--move", "500000,5400000,0")


FAULTS = {
    "a cut": (binary()[:-9], "triangles need"),
    "too low a count": (binary() + binary()[84:], "more than the 2 triangles"),
    "infinity": (binary(TRIANGLES + np.inf), "not a finite number"),
    "a cut in text": (text()[:-30], "does not end in 'endsolid'"),
    "a missing number": (text().replace(b"1.000000e+02", b""), "three vertices"),
    "a decimal comma": (text().replace(b"0.6", b"0,6"), "'0,6' in place of a number"),
    "NaN in text": (text().replace(b"1.000000e+02", b"nan"), "not a finite number"),
    "something else": (b"<html>Not Found</html>\n" * 9, "does not start as an STL"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_damage_is_named(editing, fault):
    editing.refuses(*FAULTS[fault])


@pytest.mark.parametrize("form", ["binary", "text"])
def test_fuzzing(tmp_path, form):
    fuzz(stl.check, tmp_path / "in.stl", FORMS[form])
