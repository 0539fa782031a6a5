"""An output and its side files appear together or not at all."""

from pathlib import Path

import pytest

from exact_rotate import ExactRotateError
from exact_rotate.files.saving import Drafts


def contents(folder):
    return {it.relative_to(folder).as_posix(): it.is_file() and it.read_text() for it in folder.rglob("*")}


def publish(folder, texts, **settings):
    with Drafts(folder / "model.obj", **settings) as drafts:
        for name, text in texts.items():
            drafts.beside(folder / name).write_text(text)
        drafts.publish()


def test_a_failure_at_the_last_file_brings_back_the_others(tmp_path, monkeypatch):
    publish(tmp_path, {"model.obj": "old", "model.mtl": "old"})
    before, replace = contents(tmp_path), Path.replace

    def fail_on_the_output(draft, path):
        if path.name == "model.obj":
            raise OSError("no")
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", fail_on_the_output)
    with pytest.raises(OSError, match="no"):
        publish(tmp_path, {"model.obj": "new", "model.mtl": "new", "maps/wood.png": "new"})
    assert contents(tmp_path) == before


def test_nothing_is_written_outside_the_folder(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/link").symlink_to(tmp_path)
    for name in ("../wood.png", "link/wood.png"):
        with pytest.raises(ExactRotateError, match="outside"):
            publish(tmp_path / "out", {"model.obj": "new", name: "new"})
    assert [it.name for it in tmp_path.iterdir()] == ["out"]


def test_the_inputs_of_a_run_share_a_side_file_only_if_it_is_the_same(tmp_path):
    written = set()
    for _ in range(2):
        publish(tmp_path, {"wood.png": "oak"}, written=written)
    with pytest.raises(ExactRotateError, match=r"a different wood\.png"):
        publish(tmp_path, {"wood.png": "pine"}, written=written)
    assert contents(tmp_path) == {"wood.png": "oak"}
