"""OBJ, STL and PLY on their way through Blender."""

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


def test_groups_are_lost_with_a_warning(rotate):
    Path("in.obj").write_text(obj_text(before_faces=("", "g b\n", "g c\n", "")))
    [warning] = rotate("in.obj", "out.blend")
    assert "does not import its groups" in warning


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_obj_as_windows_editors_save_it(rotate, encoding):
    Path("in.obj").write_text(obj_text(), encoding, newline="\r\n")
    assert rotate("in.obj", "out.obj") == []
    assert (read_obj("out.obj")[0] == POINTS @ X90.T).all()


@pytest.mark.parametrize("text", [False, True])
def test_an_stl_keeps_its_encoding_and_its_winding(rotate, text):
    Path("in.stl").write_bytes(stl_bytes(text))
    assert rotate("in.stl", "out.stl") == []
    assert (b"endsolid" in Path("out.stl").read_bytes()) == text
    assert (read_stl("out.stl") == POINTS[np.array(FACES)] @ X90.T).all()


def test_triangles_that_blender_drops_are_warned_of(rotate):
    Path("in.stl").write_bytes(stl_bytes(faces=[*FACES, (0, 0, 1)]))
    assert rotate("in.stl", "out.stl") == [
        "Blender does not import 1 of its 5 faces, which have no area or repeat another"
    ]


@pytest.mark.parametrize(
    ("text", "faces", "options"),
    [(True, FACES, ()), (False, FACES, ("--bake",)), (True, [], ("--affect", "data")), (False, [], ())],
    ids=["mesh", "baked mesh", "data of a cloud", "cloud"],
)
def test_a_ply_keeps_its_colours_and_its_normals_rotate(rotate, text, faces, options):
    content = ply_bytes(text, faces)
    Path("in.ply").write_bytes(content.replace(b"float n", b"float normal_") if text else content)
    assert rotate("in.ply", "out.ply", *options, steps="x 20, z 30") == []
    vertices, written = read_ply("out.ply"), Path("out.ply").read_bytes()
    assert columns(vertices, "x y z") == pytest.approx(POINTS @ OBLIQUE.T, abs=1e-4)
    assert columns(vertices, "nx ny nz") == pytest.approx(NORMALS @ OBLIQUE.T, abs=1e-5)
    assert (columns(vertices, "red green blue") == COLOURS).all()
    assert (b"format ascii" in written) == text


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


@pytest.mark.parametrize("name", ["in.obj", "in.stl", "in.ply"])
def test_a_survey_that_float32_cannot_hold_is_refused(cli, monkeypatch, name):
    monkeypatch.setattr(model_files, "POINTS", np.add(POINTS, (0, 4_000_000.1, 0)))
    content = {"in.obj": obj_text().encode(), "in.stl": stl_bytes(text=True), "in.ply": ply_bytes()}
    Path(name).write_bytes(content[name])
    cli("apply", name, "--rotate", "x 90", "--output", "out.glb").refused("bring it to the origin")
    assert "its coordinates" in cli("inspect", name, "--json").json["warnings"][0]["reason"]


@pytest.mark.parametrize("content", [stl_bytes() + bytes(7), stl_bytes(text=True).upper()])
def test_an_stl_that_blender_would_read_as_empty(rotate, content):
    Path("part.stl").write_bytes(content)
    assert rotate("part.stl", "out.obj") == []
    assert rows(read_obj("out.obj")[0]) == rows(POINTS @ (Y_UP.T @ X90).T)


def test_gaussian_splats_rotate_as_an_object_or_not_at_all(cli, reopen):
    names = "x y z f_dc_0 f_dc_1 f_dc_2 opacity scale_0 scale_1 scale_2 rot_0 rot_1 rot_2 rot_3".split()  # noqa: SIM905
    header = "ply\nformat binary_little_endian 1.0\nelement vertex 1\n"
    header += "".join(f"property float {name}\n" for name in names) + "end_header\n"
    Path("in.ply").write_bytes(header.encode() + np.arange(len(names), dtype="<f4").tobytes())
    command = ("apply", "in.ply", "--select", "in", "--rotate", "x 90", "--output")
    for rest in (["no.ply"], ["no.glb"], ["no.blend", "--bake"], ["no.blend", "--affect", "data"]):
        cli(*command, *rest).refused("Gaussian splats")
    assert cli(*command, "out.blend", "--strict").status == 0
    assert np.array(reopen()["in"].matrix_world)[:3, :3] == pytest.approx(X90, abs=1e-6)
    cli("apply", "out.blend", "--all", "--rotate", "x 90", "--output", "no.ply").refused("Gaussian splats")
    assert not list(Path().glob("no.*"))
