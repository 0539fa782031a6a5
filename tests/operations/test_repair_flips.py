"""Repair Flips."""

import numpy as np
import pytest
from stage import (
    arm,
    assert_close,
    curves,
    key,
    moments,
    played,
)

from exact_rotate import api


@pytest.mark.parametrize("whole_rig", [False, True])
def test_repair_flips(whole_rig):
    obj = arm()
    bone = obj.pose.bones[1]
    poses = {
        1 + 5 * n: sign * np.array([np.cos(n / 5), 0, np.sin(n / 5), 0.1])
        for n, sign in enumerate([1, -1, -1, 1, -1])
    }
    key(bone, "rotation_quaternion", poses)
    key(bone, "rotation_quaternion", {8.5: -0.1}, 3)
    times = [*poses, 8.5]
    before, items = played([bone], times), [obj] if whole_rig else [bone]
    report = api.repair_flips(items)
    assert (report.flips, report.turned) == (3, ["Rig" if whole_rig else "Rig/lower"])
    assert_close(played([bone], times), before, 1e-6)
    assert (
        min(
            curves(obj)[bone.path_from_id("rotation_quaternion"), 0].evaluate(time)
            for time in moments(-3, 45)
        )
        > 0.5
    )
    assert api.repair_flips(items).flips == 0
