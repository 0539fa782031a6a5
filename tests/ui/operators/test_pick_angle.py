import bpy
import numpy as np
import pytest
from parts import TILT, box, normal, prism, select
from stage import assert_close, rotation

from exact_rotate import api

ops = bpy.ops.exact_rotate


@pytest.fixture
def panel(addon, empty_scene):
    return bpy.context.scene.exact_rotate


def lid_and_box(**properties):
    lid, base = box("Lid", **properties), box("Box")
    select(lid, faces=[0])
    select(base, faces=[1])
    return lid, base


@pytest.mark.parametrize(("flip", "text"), [(False, "x -70"), (True, "x 110")])
def test_the_two_angles_are_round(panel, flip, text):
    lid_and_box(rotation_euler=(np.radians(-110), 0, 0))
    panel.text = "x 5"
    bpy.ops.object.mode_set(mode="EDIT")
    ops.pick_angle(flip=flip)
    assert panel.text == text
    assert ("opposite ways" in panel.note) == flip


@pytest.mark.parametrize("space", ["WORLD", "LOCAL"])
def test_no_angle_comes_nearer(panel, space):
    lid, base = lid_and_box(scale=(1, -2, 1), **TILT)
    panel.text, panel.space = "(1, 2, 0.5) 5", space
    frame = np.array(lid.matrix_basis) if space == "LOCAL" else None
    tried = [rotation(f"(1, 2, 0.5) {degrees}", frame) @ normal(lid, 0) for degrees in range(360)]
    ops.pick_angle()
    api.apply(lid, panel.text, space=space)
    cosine = abs(normal(lid, 0) @ normal(base, 1))
    assert cosine >= np.abs(np.array(tried)[:, 2]).max()
    assert float(panel.note.split("within ")[1].split("°")[0]) == pytest.approx(
        np.degrees(np.arccos(cosine)), abs=1e-3
    )


def test_two_faces_of_one_mesh(panel):
    wedge = prism("Wedge", [(0, 0), (3, 0), (0, 1)])
    select(wedge, faces=[2, 3])
    wedge.data.polygons.active = 2
    panel.text = "z 5"
    ops.pick_angle()
    assert_close(rotation(panel.text) @ normal(wedge, 3), -normal(wedge, 2))


@pytest.mark.parametrize(
    ("text", "faces", "message"),
    [
        ("z 5", [0], "pick another axis"),
        ("x 5, y 5", [0], "one step"),
        ("x 5", [], "No face is selected in 'Lid'"),
        ("x 5", [0, 2], "not two flat sides"),
    ],
)
def test_refusals(panel, text, faces, message):
    select(lid_and_box()[0], faces=faces)
    panel.text = text
    with pytest.raises(RuntimeError, match=message):
        ops.pick_angle()
    assert panel.text == text
