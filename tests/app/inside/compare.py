"""Given IN and OUT: all that OUT shows is IN, turned by 40° about (1, 2, 3). So is the operator's result."""

import sys

import bpy
import numpy as np
from mathutils import Matrix

source, result = sys.argv[sys.argv.index("--") + 1 :]
TURN = np.array(Matrix.Rotation(np.radians(40), 4, (1, 2, 3)))


def load(path):
    if path.endswith(".blend"):
        bpy.ops.wm.open_mainfile(filepath=path)
    else:
        bpy.ops.wm.read_homefile(use_empty=True)
        bpy.ops.import_scene.gltf(filepath=path)


def visible():
    return sorted(bpy.context.visible_objects, key=lambda item: item.name)


def matrices():
    bpy.context.view_layer.update()
    return np.array([item.matrix_world for item in visible()])


def animation():
    for frame, between in ((1, 0.0), (7, 0.5), (18, 0.25), (40, 0.0)):
        bpy.context.scene.frame_set(frame, subframe=between)
        yield matrices()


load(source)
before = np.array(list(animation()))
assert before.size
load(result)
np.testing.assert_allclose(list(animation()), TURN @ before, atol=1e-3)

load(source)
if bpy.context.mode != "OBJECT":
    bpy.ops.object.mode_set(mode="OBJECT")
before = matrices()
for item in visible():
    item.select_set(True)
assert bpy.ops.exact_rotate.apply(steps="(1,2,3) 40", pivot="WORLD") == {"FINISHED"}
np.testing.assert_allclose(matrices(), TURN @ before, atol=1e-5 * np.abs(before).max())
