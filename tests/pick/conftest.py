# With the wheel, `bmesh` exists only once `bpy` is imported.
import bpy  # noqa: F401
import numpy as np
import pytest


@pytest.fixture(autouse=True)
def scene(empty_scene):
    return empty_scene


@pytest.fixture
def rng():
    return np.random.default_rng(7)
