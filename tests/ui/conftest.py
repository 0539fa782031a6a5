import bpy
import pytest


@pytest.fixture
def panel(addon):
    """The panel's settings in Blender's default scene."""
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    return bpy.context.scene.exact_rotate


@pytest.fixture
def cube(panel):
    return bpy.data.objects["Cube"]
