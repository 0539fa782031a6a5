from pathlib import Path

import pytest
from fbx_files import Evaluated


@pytest.fixture
def run_on(cli):
    """Runs a command on a scene, from in.fbx to out.fbx."""

    def run(scene, command, *flags):
        Path("in.fbx").write_text(scene.text())
        return cli(command, "in.fbx", "--all", *flags, "--output", "out.fbx", "--json")

    return run


@pytest.fixture
def edited(run_on):
    """Returns the scene before and after a command, and the codes of its notes by name."""

    def run(scene, *argv):
        notes = {it["name"]: it["code"] for it in run_on(scene, *argv).json["notes"]}
        return Evaluated(scene.text()), Evaluated(Path("out.fbx").read_text()), notes

    return run
