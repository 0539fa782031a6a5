"""Fixtures that the whole suite shares."""

import os
import typing
from pathlib import Path

import pytest
from hypothesis import settings

import exact_rotate

# The same examples on every run, and no deadline, since a busy machine is not a fault.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_unconfigure():
    # The wheel shuts Blender down when its module is freed, and 4.2 crashes at exit if that never happens.
    # After a glTF export, the caches of `typing` hold on to it.
    for clear_cache in typing._cleanups:
        clear_cache()


@pytest.fixture
def empty_scene():
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True)
    return bpy.context.scene


@pytest.fixture
def addon():
    """The add-on, registered. Left registered at exit, it would crash Blender 4.2 and hang 4.5."""
    exact_rotate.register()
    yield exact_rotate
    exact_rotate.unregister()


@pytest.fixture(scope="session")
def samples():
    """A folder of real .blend and .glb files, which are not part of the repository."""
    folder = os.environ.get("EXACT_ROTATE_SAMPLES")
    if not folder:
        pytest.skip("set EXACT_ROTATE_SAMPLES to a folder of .blend and .glb files")
    assert Path(folder).is_dir(), f"EXACT_ROTATE_SAMPLES is {folder}, which is not a folder"
    return Path(folder).resolve()
