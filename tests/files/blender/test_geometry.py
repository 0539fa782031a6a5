"""OBJ, STL and PLY come back rotated, and otherwise as they were."""

import itertools
from pathlib import Path

import model_files
import numpy as np
import pytest
from model_files import (
    COLOURS,
    FACES,
    NORMALS,
    POINTS,
    Y_UP,
    columns,
    obj_text,
    ply_bytes,
    read_obj,
    read_ply,
    read_stl,
    rows,
    stl_bytes,
)
from scipy.spatial.transform import Rotation

X90 = Rotation.from_euler("x", 90, degrees=True).as_matrix().round()
Z90 = Rotation.from_euler("z", 90, degrees=True).as_matrix().round()
OBLIQUE = Rotation.from_euler("xz", (20, 30), degrees=True).as_matrix()
CONTENT = {".obj": obj_text().encode(), ".stl": stl_bytes(), ".ply": ply_bytes()}
AXES = {".obj": Y_UP, ".stl": np.eye(3), ".ply": np.eye(3)}
READERS = {
    ".obj": lambda path: read_obj(path)[0],
    ".stl": lambda path: np.unique(read_stl(path).reshape(-1, 3), axis=0),
    ".ply": lambda path: columns(read_ply(path), "x y z"),
}


@pytest.mark.parametrize(("source", "target"), list(itertools.product(CONTENT, repeat=2)))
def test_steps_are_in_blenders_axes_between_any_two_formats(rotate, source, target):
    Path(f"part{source}").write_bytes(CONTENT[source])
    warnings = rotate(f"part{source}", f"out/part{target}", steps="x 20, z 30")
    expected = POINTS @ (AXES[target].T @ OBLIQUE @ AXES[source]).T
    assert rows(READERS[target](f"out/part{target}")) == rows(expected)
    loses_colours = (source, target) == (".ply", ".stl")
    assert warnings == ["it lacks these colour attributes: colour 1"] * loses_colours


def test_an_obj_keeps_its_names_and_a_quarter_turn_is_exact(rotate):
    long_name = "painted steel " * 6 + "plate"
    statements = ("o My Part\ng left side\nusemtl Old Wood\n", "", f"g right\nusemtl {long_name}\n", "")
    Path("in.obj").write_text(obj_text(before_faces=statements))
    assert rotate("in.obj", "out.obj", steps="z 90") == []
    points, faces = read_obj("out.obj")
    assert (points == POINTS @ (Y_UP.T @ Z90 @ Y_UP).T).all()
    assert [face[1:] for face in faces] == [
        *[("My Part", "left side", "Old Wood")] * 2,
        *[("My Part", "right", long_name)] * 2,
    ]
    assert "vn " not in Path("out.obj").read_text()


def test_faces_before_the_first_group_and_a_group_that_comes_back(rotate):
    Path("in.obj").write_text(obj_text(before_faces=("", "g a b\n", "g c\nusemtl M\n", "g a b\n")))
    assert rotate("in.obj", "out.obj") == []
    assert [face[2:] for face in read_obj("out.obj")[1]] == [("", ""), ("a b", ""), ("c", "M"), ("a b", "M")]


@pytest.mark.parametrize("first", ["", "g office\n", "g a\no Next\n"])
def test_faces_outside_any_group_do_not_crash_blender(rotate, first):
    Path("in.obj").write_text(obj_text(before_faces=(first, "g b\n", "g c\n", "")))
    [warning] = rotate("in.obj", "out.blend")
    assert warning.startswith("only an OBJ as the output keeps its groups")


def test_smooth_groups_stay_apart(rotate):
    Path("in.obj").write_text(obj_text(before_faces=("s 1\n", "", "s 2\n", "s off\n")))
    assert rotate("in.obj", "out.obj") == []
    statements = [line for line in Path("out.obj").read_text().splitlines() if line[0] in "sfug"]
    assert statements == ["s 1", "f 1 3 2", "f 1 2 4", "s 2", "f 2 3 4", "s off", "f 3 1 4"]


@pytest.mark.parametrize("name", ["in.obj", "in.stl", "in.ply"])
def test_a_survey_that_float32_cannot_hold_is_warned_of(rotate, monkeypatch, name):
    monkeypatch.setattr(model_files, "POINTS", np.add(POINTS, (0, 4_000_000.1, 0)))
    content = {"in.obj": obj_text().encode(), "in.stl": stl_bytes(text=True), "in.ply": ply_bytes()}
    Path(name).write_bytes(content[name])
    assert "the double precision of its coordinates" in rotate(name, name)[0]


def test_groups_become_the_vertex_groups_of_a_blend(rotate, reopen):
    Path("in.obj").write_text(obj_text(before_faces=("g a\n", "", "g b\n", "")))
    assert rotate("in.obj", "out.blend") == []
    assert reopen()[0].vertex_groups.keys() == ["a", "b"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_obj_as_windows_editors_save_it(rotate, encoding):
    Path("in.obj").write_text(obj_text(), encoding, newline="\r\n")
    assert rotate("in.obj", "out.obj") == []
    assert (read_obj("out.obj")[0] == POINTS @ X90.T).all()


def test_the_spider_keeps_its_groups_and_materials(rotate, samples):
    source = samples / "assets/spider.obj"
    assert rotate(source, "spider.obj") == []
    old, new = (read_obj(path)[1] for path in (source, "spider.obj"))

    def described(faces, rotation):
        return sorted((face.group, face.material, rows(face.corners @ rotation.T)) for face in faces)

    assert described(new, np.eye(3)) == described(old, X90)
    assert Path("spider.mtl").read_bytes() == source.with_suffix(".mtl").read_bytes()


@pytest.mark.parametrize("text", [False, True])
def test_an_stl_keeps_its_encoding_and_its_winding(rotate, text):
    Path("in.stl").write_bytes(stl_bytes(text))
    assert rotate("in.stl", "out.stl") == []
    assert (b"endsolid" in Path("out.stl").read_bytes()) == text
    assert (read_stl("out.stl") == POINTS[np.array(FACES)] @ X90.T).all()


def test_triangles_that_blender_drops_are_warned_of(rotate):
    Path("in.stl").write_bytes(stl_bytes(faces=[*FACES, (0, 0, 1)]))
    assert rotate("in.stl", "out.stl") == [
        "Blender leaves out 1 of its 5 faces, which have no area or repeat another"
    ]


@pytest.mark.parametrize(
    ("text", "faces", "options"),
    [(True, FACES, ()), (False, FACES, ("--bake",)), (True, [], ("--affect", "data")), (False, [], ())],
    ids=["mesh", "baked mesh", "data of a cloud", "cloud"],
)
def test_a_ply_keeps_its_colours_and_its_normals_rotate(rotate, text, faces, options):
    Path("in.ply").write_bytes(ply_bytes(text, faces))
    assert rotate("in.ply", "out.ply", *options, steps="x 20, z 30") == []
    vertices, written = read_ply("out.ply"), Path("out.ply").read_bytes()
    assert columns(vertices, "x y z") == pytest.approx(POINTS @ OBLIQUE.T, abs=1e-4)
    assert columns(vertices, "nx ny nz") == pytest.approx(NORMALS @ OBLIQUE.T, abs=1e-5)
    assert (columns(vertices, "red green blue") == COLOURS).all()
    assert (b"format ascii" in written) == text
    assert b"comment made for a test" in written


def test_what_a_format_cannot_hold_is_named_and_fails_a_strict_run(cli, rotate, rig, save):
    rig.animation_data.nla_tracks["Bow"].mute = True
    warnings = rotate(save(), "out.stl")
    assert {"it lacks these bones: Bone, Arm", "it lacks these clips: Wave, Bow"} <= set(warnings)
    cli("apply", "in.blend", "--all", "--rotate", "x 90", "--strict", "--output", "no.stl").refused(
        "--strict"
    )
    assert not Path("no.stl").exists()


def test_a_point_cloud_is_no_stl(cli):
    Path("in.ply").write_bytes(ply_bytes(faces=[]))
    cli("apply", "in.ply", "--rotate", "x 90", "--output", "out.stl").refused("STL holds only faces")
    assert not Path("out.stl").exists()
