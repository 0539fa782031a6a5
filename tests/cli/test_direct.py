"""Which jobs an editor does, with no Blender, and what a command loads."""

import subprocess
import sys
from pathlib import Path

import pytest

from exact_rotate import Quaternion, RigidTransform, Track, write_track
from exact_rotate.cli.job import FileJob

POINT = """ply
format ascii 1.0
element vertex 1
property float x
property float y
property float z
end_header
1 2 3
"""


@pytest.fixture
def no_blender(monkeypatch):
    monkeypatch.delitem(sys.modules, "bpy", raising=False)
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)


@pytest.mark.parametrize(
    ("command", "is_direct"),
    [
        ("apply in.GLB --rotate x90 --all --pivot world --actions all", True),
        ("apply in.gltf --rotate x90 --all --pivot 1,2,3 --bake", True),
        ("apply in.vrm --rotate x90", True),
        ("apply in.glb --move 1,2,3 --space local", True),
        ("bake-transform in.glb --all", True),
        ("bake-transform in.glb --scale", True),
        ("square-up in.glb --all", False),
        ("apply in.blend --rotate x90 --all --pivot world", False),
        ("apply in.obj --rotate x90", False),
        ("apply in.glb --rotate x90 --pivot bounds", False),
        ("apply in.glb --rotate x90 --all --set", False),
        ("apply in.glb --rotate x90 --select * --pivot world", False),
        *(
            (f"apply in.glb --rotate x90 --all --pivot world {flag}", False)
            for flag in ("--exclude A", "--bone A", "--space local", "--affect data", "--scope pose")
        ),
        ("apply in.glb --rotate x90 --all --pivot world --actions active", False),
    ],
)
def test_which_jobs_an_editor_does(cli, monkeypatch, no_blender, command, is_direct):
    edited = []
    monkeypatch.setattr(FileJob, "edit_file", lambda job, *arguments, rotates: edited.append(job))
    Path(command.split()[1]).write_text("a model")
    outcome = cli(*command.split(), "--output", "out.glb")
    assert (bool(edited), "needs Blender" in outcome.err) == (is_direct, not is_direct)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("in.ply --pivot bounds --output out.ply", "--pivot bounds needs Blender"),
        ("in.ply --select scan --output out.ply", "--select needs Blender"),
        ("in.ply --output out.glb", "going from .ply to .glb needs Blender"),
        ("in.ply --output out.pyl", "its name gives the format"),
        ("missing.blend --output out.blend", "cannot open"),
        ("model --space local --output out", "a camera solve is rotated as a whole"),
    ],
)
def test_without_blender_the_cause_is_named(cli, no_blender, arguments, cause):
    Path("in.ply").write_text(POINT)
    write_track(Track(RigidTransform(Quaternion.identity(), [[0, 0, 0], [1, 0, 0]])), "model", "colmap")
    cli("apply", "--rotate", "x 90", *arguments.split()).refused(cause)


@pytest.mark.parametrize(
    "argv", [["compute", "z 90"], ["apply", "in.ply", "--rotate", "z 90", "--output", "out.ply"]]
)
def test_a_command_loads_only_what_it_needs(tmp_path, argv):
    """Of `scene`, the settings alone are needed, to check the flags."""
    (tmp_path / "in.ply").write_text(POINT)
    script = (
        "import sys, exact_rotate.cli as cli; before = set(sys.modules); assert cli.main() == 0;"
        "print(*set(sys.modules) - before, file=sys.stderr)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *argv], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    loaded = {name.removeprefix("exact_rotate.") for name in done.stderr.split()}
    heavy = ("bpy", "api", "files.tracks", "files.gltf", "files.blender", "notation.detect", "scene.")
    assert "cli.program" in loaded
    assert {name for name in loaded if name.startswith(heavy)} <= {"scene.settings"}
