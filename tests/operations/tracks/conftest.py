import pytest
from imported_tracks import POSES
from track_files import tum


@pytest.fixture
def file(tmp_path):
    return tum(tmp_path / "walk.txt", POSES)
