"""Presets keep every digit, and hold nothing but steps."""

import ast
from pathlib import Path

import bpy
import numpy as np
import pytest

import exact_rotate
from exact_rotate.notation.steps import format_steps

ops = bpy.ops.exact_rotate


@pytest.fixture
def own_presets(panel, tmp_path, monkeypatch):
    """Keeps the test out of a person's own presets."""
    folder = tmp_path / "presets/exact_rotate"
    folder.mkdir(parents=True)
    monkeypatch.setattr(bpy.utils, "user_resource", lambda *_, **__: str(folder))
    bpy.utils.register_preset_path(str(tmp_path))
    yield folder
    bpy.utils.unregister_preset_path(str(tmp_path))


def test_a_preset_comes_back_exactly_and_holds_no_typed_text(panel, own_presets):
    panel.text, panel.axes = "x 360/7 then (1, 1/3, 0) pi/5", "MOVING"
    before = panel.read()
    ops.add_preset(name='It\'s "mine"')
    [path] = own_presets.iterdir()
    _, call = ast.parse(path.read_text()).body
    assert [keyword.value.value for keyword in call.value.keywords] == [format_steps(before), "MOVING", 1]
    ops.load_steps(steps="z 1")
    ops.load_preset(filepath=str(path))
    assert panel.read() == before
    ops.add_preset(name=path.stem, remove_name=True)
    assert not path.exists()


@pytest.mark.parametrize(
    ("text", "name", "cause"), [("", "A", "no steps"), ("x '", "A", "column 3"), ("x 1", "?", "name")]
)
def test_a_refused_preset_leaves_no_file(panel, own_presets, text, name, cause):
    panel.text = text
    with pytest.raises(RuntimeError, match=cause):
        ops.add_preset(name=name)
    assert not list(own_presets.iterdir())


def test_a_broken_preset_is_named(panel, own_presets):
    (own_presets / "Bad.py").write_text("import bpy\nbpy.ops.exact_rotate.load_steps(steps='w 1')\n")
    with pytest.raises(RuntimeError, match=r"Bad\.py: Expected an axis"):
        ops.load_preset(filepath=str(own_presets / "Bad.py"))


def test_the_shipped_presets_do_what_their_names_say(panel):
    def direction(name):
        sign = -1 if name.startswith("-") or name.endswith("Down") else 1
        return sign * np.eye(3)["XYZ".index(name.lstrip("-")[0])]

    folder = Path(exact_rotate.__file__).parent / "ui/presets/exact_rotate"
    assert str(folder) in bpy.utils.preset_paths("exact_rotate")
    paths = list(folder.glob("*.py"))
    assert len(paths) == 8
    for path in paths:
        ops.load_preset(filepath=str(path))
        old, new = map(direction, path.stem.removeprefix("Forward_").split("_to_"))
        assert panel.read().quaternion().rotate(old).tolist() == new.tolist(), path.name
