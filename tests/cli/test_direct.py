"""Which jobs an editor does, with no Blender."""

import pytest

from exact_rotate.cli import arguments
from exact_rotate.cli.commands import direct
from exact_rotate.cli.job import Job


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
def test_which_jobs_an_editor_does(command, is_direct):
    options = arguments.parse([*command.split(), "--output", "out.glb"], "exact-rotate")
    assert bool(direct.editor_of(Job(options, options.inputs[0], "out.glb"))) == is_direct
