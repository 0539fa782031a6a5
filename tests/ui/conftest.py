import bpy
import pytest

from exact_rotate.ui.settings import preview


@pytest.fixture
def panel(addon):
    """The panel's settings in Blender's default scene."""
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    return bpy.context.scene.exact_rotate


@pytest.fixture
def cube(panel):
    return bpy.data.objects["Cube"]


@pytest.fixture
def options(panel):
    """The preview's settings, with the preview on."""
    options = preview.of(bpy.context)
    options.show, options.progress, options.operation = True, 100, "APPLY"
    return options
