"""Fixtures that run a command, and save and open its files."""

import io
import json
import sys
from typing import NamedTuple

import pytest

from exact_rotate.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def refused(self, cause, status=1):
        assert (self.status, self.out) == (status, "")
        assert cause in self.err
        assert "Traceback" not in self.err
        assert "a bug" not in self.err


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*argv, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        capsys.readouterr()
        return Outcome(main([str(argument) for argument in argv]), *capsys.readouterr())

    return run


@pytest.fixture
def default_scene():
    import bpy

    bpy.ops.wm.read_homefile(use_factory_startup=True)
    return bpy.context.scene


@pytest.fixture
def save(tmp_path):
    """Saves the open scene in the command's folder."""
    import bpy

    def save(name="in.blend", **settings):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / name), **settings)
        return tmp_path / name

    return save


@pytest.fixture
def reopen(tmp_path):
    """Opens a file of the command's folder, and returns its objects."""
    import bpy

    def reopen(name="out.blend"):
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / name))
        return bpy.data.objects

    return reopen
