"""Files from public data sets, against values that were worked out apart from our readers."""

import json

import numpy as np
import pytest

from exact_rotate import read_track


def test_the_samples(samples):
    expected = json.loads((samples / "tracks/expected.json").read_text())
    assert expected
    for name, wanted in expected.items():
        track = read_track(samples / "tracks" / name)
        assert (len(track), track.camera) == (wanted["count"], wanted["camera"]), name
        for pose in wanted["poses"]:
            index = pose["index"]
            assert track.poses[index].rotation.to_matrix(3) == pytest.approx(
                np.array(pose["matrix3"]), abs=1e-7
            )
            assert track.poses.location[index] == pytest.approx(pose["location"] or [0, 0, 0], abs=1e-9)
            assert track.has_locations == (pose["location"] is not None)
            assert (None if track.times is None else track.times[index]) == pose["time"]
            assert (track.names and track.names[index]) == pose["name"]
            if "lens" in pose:
                lens = track.lenses[index]
                assert pose["lens"] == pytest.approx(
                    {
                        "width": lens.width,
                        "height": lens.height,
                        "lens": 36 * lens.fx / lens.width,
                        "shift_x": 0.5 - lens.cx / lens.width,
                        "shift_y": (lens.cy - lens.height / 2) / lens.width * lens.fx / lens.fy,
                        "pixel_aspect_y_over_x": lens.fx / lens.fy,
                    }
                )
