"""Fixtures that the whole suite shares."""

import atexit
import os
import sys
from pathlib import Path

import pytest
from commands import cli, default_scene, reopen, save  # noqa: F401
from hypothesis import settings

import exact_rotate

# The same examples on every run, and no deadline, since a busy machine is not a fault.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main():
    """With the wheel, leave with pytest's status before Python frees its modules.

    Blender shuts down when `bpy` is freed. If a cache or a test's parameter still holds it, 4.2 crashes
    and 4.5 hangs. How the product itself exits is tested in processes of its own.
    """
    status = yield
    if (bpy := sys.modules.get("bpy")) and not bpy.app.binary_path:
        sys.stdout.flush()
        atexit.register(os._exit, status)
    return status


@pytest.fixture
def empty_scene():
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True)
    return bpy.context.scene


@pytest.fixture
def addon():
    """The add-on, registered."""
    exact_rotate.register()
    yield exact_rotate
    exact_rotate.unregister()


def outside_folder(variable):
    folder = os.environ.get(variable)
    if not folder:
        pytest.skip(f"set {variable} to a folder of real files")
    assert Path(folder).is_dir(), f"{variable} is {folder}, which is not a folder"
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def samples():
    """A folder of real scenes and tracks, which are not part of the repository."""
    return outside_folder("EXACT_ROTATE_SAMPLES")


@pytest.fixture(scope="session")
def models():
    """A folder of real model files, which are not part of the repository either."""
    return outside_folder("EXACT_ROTATE_MODELS")
