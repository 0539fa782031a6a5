"""How messages name a channel."""

import pytest

from exact_rotate.scene.keys.actions import describe, describe_property


@pytest.mark.parametrize(
    ("channel", "whole", "short"),
    [
        (("location", 1), "Y location", "location"),
        (("delta_location", 0), "X delta location", "delta location"),
        (("delta_rotation_euler", 2), "Z delta Euler rotation", "delta rotation"),
        (('pose.bones["a.L"].rotation_quaternion', 0), "W quaternion rotation", "rotation"),
        (("rotation_axis_angle", 3), "Z axis-angle rotation", "rotation"),
        (("rotation_mode", 0), "rotation mode", "rotation mode"),
    ],
)
def test_a_channel_is_named_in_words(channel, whole, short):
    assert (describe(channel), describe_property(channel)) == (whole, short)
