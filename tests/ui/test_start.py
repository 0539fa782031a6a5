"""Blender enables the extension at every start, so that loads only what the interface needs."""

import subprocess
import sys

import pytest

import exact_rotate
from exact_rotate.files import tracks
from exact_rotate.pick import selected_geometry
from exact_rotate.ui.operators import picks
from exact_rotate.ui.operators.tracks import FORMATS

SCRIPT = """
import sys, bpy, exact_rotate
exact_rotate.register()
bpy.data.objects["Cube"].location.x = 1
bpy.context.view_layer.update()  # This runs the handlers.
print("loaded:", *(name.partition(".")[2] for name in sys.modules if name.startswith("exact_rotate.")))
"""
ON_FIRST_USE = (
    "cli.",
    "files",
    "notation.detect",
    "notation.grammar",
    "scene.evaluate",
    "operations",
    "pick",
    "scene.run",
    "scene.solve",
    "scene.verify",
)


@pytest.mark.wheel
def test_commands_formats_operations_and_picking_are_not_loaded():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    loaded = done.stdout.partition("loaded:")[2].splitlines()[0].split()
    assert "ui.fields" in loaded
    assert [name for name in loaded if name.startswith(ON_FIRST_USE)] == ["cli.blender_command"]


def test_names_that_load_on_first_use_are_listed_and_can_be_imported():
    script = (
        "import exact_rotate; assert set(exact_rotate.__all__) <= set(dir(exact_rotate));"
        "from exact_rotate import *; assert read_track.__name__ == 'read_track'"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
    assert not hasattr(exact_rotate, "read_tracks")


def test_the_interface_repeats_two_tables_of_modules_that_it_does_not_load():
    assert list(FORMATS.items()) == list(tracks.FORMATS.items())
    assert set(picks.EXACT_ROTATE_OT_pick_axis.modes) == set(selected_geometry.READERS)
