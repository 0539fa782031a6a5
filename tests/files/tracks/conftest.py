"""A small track whose right values come from SciPy, and files that hold it."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from exact_rotate import read_track


@pytest.fixture(scope="session")
def truth():
    random = np.random.default_rng(7)
    xyzw = random.normal(size=(12, 4))
    rotations = Rotation.from_quat(xyzw)
    locations = random.uniform(-5, 5, (12, 3))
    body = np.tile(np.eye(4), (12, 1, 1))
    body[:, :3, :3], body[:, :3, 3] = rotations.as_matrix(), locations
    return SimpleNamespace(
        rotations=rotations,
        xyzw=rotations.as_quat(),
        wxyz=rotations.as_quat()[:, [3, 0, 1, 2]],
        locations=locations,
        times=np.arange(12) / 8,
        body=body,
        camera=body @ np.diag([1, -1, -1, 1]),
    )


@pytest.fixture
def table():
    """Text with a row for each pose, from columns of numbers or text."""

    def make(*columns, header=None, separator=","):
        rows = zip(*([np.atleast_1d(row).tolist() for row in column] for column in columns), strict=True)
        lines = [separator.join(str(cell) for cells in row for cell in cells) for row in rows]
        return "\n".join([header] * (header is not None) + lines) + "\n"

    return make


@pytest.fixture
def read(tmp_path):
    def read_content(content, format=None, *, name="track.txt", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_track(path, format, **options)

    return read_content


@pytest.fixture
def same():
    def check(track, matrices, tolerance=1e-12):
        np.testing.assert_allclose(track.poses.to_matrix(), matrices, rtol=0, atol=tolerance)

    return check
