"""Import Track onto an object that is animated already."""

import numpy as np
import pytest
from imported_tracks import FRAMES, assert_follows, imported, key_frames, notes
from stage import (
    add,
    assert_close,
    attribute,
    codes,
    curves,
    played,
    push_down,
    share_action,
    walk,
)
from track_files import tum, wander

from exact_rotate import api


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ", "AXIS_ANGLE"])
def test_old_keys_outside_the_track_stay(file, rng, mode):
    obj, outside = walk(add("Body"), rng, mode, frames=(1, 14, 25, 40, 50)), [1, 7.5, 19.5, 40, 50]
    before = played([obj], outside)
    assert "keys-kept" in notes(imported(obj, file, frame_start=20))
    assert_follows(obj, FRAMES + 19)
    assert_close(played([obj], outside), before)
    last, following = (
        np.array([curves(obj)[attribute(obj), i].evaluate(f) for i in range(3 + (mode != "XYZ"))])
        for f in (28.25, 40)
    )
    assert last @ following > 0 if mode == "QUATERNION" else np.abs(last - following).max() <= np.pi


def test_a_second_import_replaces_the_first(file, tmp_path):
    obj = add("Body")
    imported(obj, tum(tmp_path / "other.txt", wander(seed=9)))
    imported(obj, file)
    assert key_frames(obj, "location") == list(FRAMES)
    assert_follows(obj)


def test_a_shared_action_and_unkeyed_poses_are_left_alone(file, rng):
    obj, twin = walk(add("Body"), rng), add("Twin", rotation_mode="QUATERNION")
    share_action(obj, twin)
    before = played([twin], FRAMES)
    twin.location = 7, 8, 9
    assert "action-copied" in notes(imported(obj, file))
    assert twin.location[:] == (7, 8, 9)
    assert_close(played([twin], FRAMES), before)
    assert_follows(obj)


def test_nla_strips_play_on_before_the_track(file, rng):
    obj = walk(add("Body"), rng)
    push_down(obj, 1)
    before = played([obj], [3, 12])
    assert codes(api.import_track(obj, file, frame_start=20).warnings) == [("Body", "nla-hidden")] * 2
    assert_close(played([obj], [3, 12]), before)
    assert_follows(obj, FRAMES + 19)
