import numpy as np
import pytest


@pytest.fixture(autouse=True)
def scene(empty_scene):
    return empty_scene


@pytest.fixture
def rng():
    return np.random.default_rng(7)
