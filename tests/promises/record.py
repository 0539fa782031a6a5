"""Record a release: its interface, and the settings, hinges, imported tracks and preset that it saved.

Run `python record.py FOLDER` with that release and the oldest supported bpy installed, so that every
Blender opens the file. What a release has recorded is never changed.
"""

import json
import math
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import bpy
import interface
from stored_tracks import TRACKS

import exact_rotate
from exact_rotate import api


def fill_panel(panel):
    panel.text = "x 360/7, y 10/3, (1, 1/3, -2/7) 100/9, z 810, z 1"
    panel.steps[1].enabled = False
    panel.steps[4].angle = math.radians(22.5)  # As typed into the list, so only its float32 is stored.
    panel.active_index = 2
    panel.axes, panel.space, panel.pivot, panel.point = "MOVING", "CURSOR", "POINT", (1, -2, 0.5)
    panel.affect, panel.scope = "DATA", "ANIMATION"
    panel.use_location, panel.location = True, (4, 5, -6)
    panel.frame_start, panel.frame_end, panel.easing = -3, 41, "EASE_IN_OUT"
    panel.test_point, panel.note, panel.read_for = (0.25, 2, 3), "Read as Unity, 90°", "CAMERA"
    panel.actions, panel.move = "ALL", (0.5, 0, -8)
    panel.repeat, panel.count, panel.fill = True, 7, False


def forget_folders():
    """Blender would save the home folder and the temporary folder of whoever records."""
    for scene in bpy.data.scenes:
        scene.render.filepath = "//"
    for screen in bpy.data.screens:
        for area in screen.areas:
            if area.type == "FILE_BROWSER" and area.spaces.active.params:
                area.spaces.active.params.directory = b"//"


def save_blend(path):
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.mesh.primitive_cube_add()
    bpy.context.scene.cursor.rotation_euler = (0.25, 0.5, 0.75)
    fill_panel(bpy.context.scene.exact_rotate)
    # Wrong text blocks Apply, so it has a scene of its own.
    draft = bpy.data.scenes.new("Draft").exact_rotate
    draft.text = "y 15"
    draft.text = "y 15, q 3"
    save(path)


def save_hinge(path):
    """A lid at (3, 0, 0), whose upper back edge was picked. The edge runs along X through (3, 1, 1)."""
    import bmesh  # With the wheel, it exists only after bpy.

    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.mesh.primitive_cube_add(location=(3, 0, 0), enter_editmode=True)
    bpy.context.object.name = "Lid"
    bpy.ops.mesh.select_all(action="DESELECT")
    mesh = bmesh.from_edit_mesh(bpy.context.object.data)
    for vertex in mesh.verts:
        vertex.select = vertex.co.yz[:] == (1, 1)
    mesh.select_flush(True)
    bpy.ops.exact_rotate.pick_axis()
    bpy.ops.object.mode_set(mode="OBJECT")
    save(path)


def save_tracks(path, scratch):
    """Each track is on an object with the name of its file."""
    bpy.ops.wm.read_homefile(use_empty=True)
    for name, text in TRACKS.items():
        (scratch / name).parent.mkdir(exist_ok=True)
        (scratch / name).write_text(text, encoding="utf-8")
    for name, up in (("walk.txt", "FILE"), ("solve", "-Y"), ("nerf.json", "FILE")):
        [created] = api.import_track([], scratch / name, frame_start=5, up=up).created
        bpy.data.objects[created].name = name
    save(path)


def save(path):
    forget_folders()
    bpy.ops.wm.save_as_mainfile(filepath=str(path), compress=True, copy=True)


def save_preset(path, scratch):
    with mock.patch.object(bpy.utils, "user_resource", return_value=str(scratch)):
        bpy.ops.exact_rotate.add_preset(name="saved")
    shutil.copy(scratch / "saved.py", path)


if __name__ == "__main__":
    folder = Path(sys.argv[1]).absolute()
    exact_rotate.register()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            save_hinge(folder / "hinge.blend")
            save_tracks(folder / "tracks.blend", Path(scratch))
            save_blend(folder / "settings.blend")
            save_preset(folder / "preset.py", Path(scratch))
            described = interface.describe(Path(scratch))
        (folder / "interface.json").write_text(json.dumps(described, indent=1) + "\n", encoding="utf-8")
    finally:
        exact_rotate.unregister()
