"""A rotated BVH plays the rotated motion, with its joints, channels and layout as they were."""

import re

import numpy as np
import pytest
from direct_edits import OBLIQUE, QUARTER_TURNS, TURNS, Editing, codes, fuzz, gap, in_y_up
from scipy.spatial.transform import Rotation

from exact_rotate.files import bvh

PLACE, TURN = "Xposition Yposition Zposition", "Zrotation Xrotation Yrotation"
HIERARCHY = """HIERARCHY
ROOT Hips
{{
\tOFFSET 1.50 2 -3
\tCHANNELS {}
\tJOINT Left Arm
\t{{
\t\tOFFSET 0.5  4 0
\t\tCHANNELS {} \r
\t\tJOINT Hand {{OFFSET 0 3 1 CHANNELS 3 Yrotation Zrotation Xrotation
\t\t\tEnd Site {{OFFSET 0 1 .5}}
\t\t}}
\t}}
}}
MOTION
Frames: {}
Frame Time: .0083333
"""


@pytest.fixture
def editing(cli):
    return Editing(cli, "bvh")


def clip(root=f"{PLACE} {TURN}", arm=TURN, frames=4, values=None):
    count = len(f"{root} {arm}".split()) + 3
    if values is None:
        values = np.random.default_rng(count).uniform(-180, 180, (frames, count))
    head = HIERARCHY.format(*(f"{len(it.split())} {it}" for it in (root, arm)), len(values))
    return (head + "".join("\t".join(f"{it:.4f}" for it in row) + " \r\n" for row in values)).encode()


def table(content):
    return np.array([line.split() for line in content.partition(b"Time:")[2].splitlines()[1:]], float)


def channels(content):
    return [it.split() for it in re.findall(r"CHANNELS \d+((?: [XYZ]\w+)*)", content.decode())]


def world(content):
    """The matrices of the joints and the End Site, by frame. Position channels replace the offset."""
    offsets = np.array(re.findall(rb"OFFSET +(\S+) +(\S+) +([^\s}]+)", content), float)
    values, matrices = iter(table(content).T), [np.tile(np.eye(4), (len(table(content)), 1, 1))]
    for offset, names in zip(offsets, [*channels(content), []], strict=True):
        local, scale = matrices[0].copy(), matrices[0].copy()
        local[:, :3, 3] = offset
        for name in names:
            axis, column = "XYZ".index(name[0]), next(values)
            if name[1:] == "rotation":
                step = Rotation.from_euler(name[0], column[:, None], degrees=True).as_matrix()
                local[:, :3, :3] = local[:, :3, :3] @ step
            elif name[1:] == "position":
                local[:, axis, 3] = column
            else:
                scale[:, axis, axis] = column
        matrices.append(matrices[-1] @ local @ scale)
    assert next(values, None) is None
    return np.array(matrices[1:])


def assert_rotated(result, content, steps, move=(0, 0, 0)):
    turn = np.eye(4)
    turn[:3, :3] = in_y_up(steps).as_matrix()
    expected = turn @ world(content) @ turn.T
    expected[..., :3, 3] += move
    assert gap(world(result), expected) < 1e-6


def layout(content):
    return re.sub(rb"[-\d.]+(e-\d+)?", b"0", content)


@pytest.mark.parametrize("steps", TURNS)
@pytest.mark.parametrize("arm", [TURN, f"Xrotation Yrotation Zrotation {PLACE}", ""])
def test_the_motion_rotates_and_the_layout_stays(editing, steps, arm):
    content = clip(arm=arm)
    result = editing.rotated(content, steps, "--move", "1,2,3")
    assert_rotated(result, content, steps, (1, 3, -2))
    assert (layout(result), codes(editing.report)) == (layout(content), [])
    assert b"Frames: 4\nFrame Time: .0083333\n" in result


@pytest.mark.parametrize(("there", "back"), QUARTER_TURNS)
def test_a_quarter_turn_and_its_inverse_give_back_offsets_and_positions(editing, there, back):
    content = clip()
    result = editing.rotated(editing.rotated(content, there), back)
    assert result.partition(b"MOTION")[0] == content.partition(b"MOTION")[0]
    assert gap(table(result)[:, :3], table(content)[:, :3]) == 0
    assert gap(world(result), world(content)) < 1e-6
    assert result == content or there != "z 180"


def test_a_move_goes_into_the_channels_or_else_the_offset(editing):
    moved = editing.rotated(clip(), None, "--move", "10,0,0")
    assert b"OFFSET 1.50 2 -3" in moved
    assert gap(table(moved) - table(clip()), np.eye(12)[0] * 10) < 1e-9
    assert editing.rotated(clip(TURN), None, "--move", "10,0,0") == clip(TURN).replace(b"1.50", b"11.5")


@pytest.mark.parametrize(
    ("arm", "steps", "expected"),
    [
        ("Xrotation", "x 90", "Xrotation"),
        ("Yrotation Yposition", "z 30", "Yrotation Yposition"),
        ("Zrotation", "x 90", "Zrotation Xrotation Yrotation"),
        ("Yrotation Xrotation", OBLIQUE, "Yrotation Xrotation Zrotation"),
        ("Zposition Xrotation", OBLIQUE, "Zposition Xposition Yposition Xrotation Yrotation Zrotation"),
    ],
)
def test_channels_are_added_only_where_they_are_needed(editing, arm, steps, expected):
    result = editing.rotated(clip(arm=arm), steps)
    assert_rotated(result, clip(arm=arm), steps)
    assert f"CHANNELS {len(expected.split())} {expected} \r\n".encode() in result
    assert codes(editing.report) == ["channels-added"] * (arm != expected)


def test_scales_follow_a_quarter_turn_and_a_shear_is_refused(editing):
    arm, values = f"{TURN} Xscale Yscale Zscale", np.random.default_rng(1).uniform(0.5, 2, (3, 15))
    uneven = clip(arm=arm, values=values)
    editing.refuses(uneven, "would become a shear", OBLIQUE)
    assert_rotated(editing.rotated(uneven), uneven, "x 90")
    values[:, 9:12] = 2
    even = clip(arm=arm, values=values)
    assert_rotated(editing.rotated(even, OBLIQUE), even, OBLIQUE)


@pytest.mark.parametrize("steps", ["x 90", OBLIQUE])
def test_a_long_spin_has_no_jumps(editing, steps):
    values = np.zeros((4000, 12))
    values[:, 3] = values[:, 8] = np.arange(len(values)) / 4 % 360 - 180  # through gimbal lock
    content = clip(values=values)
    result = editing.rotated(content, steps)
    assert_rotated(result, content, steps)
    assert np.abs(np.diff(table(result), axis=0)).max() < 5


def test_no_frames_and_a_frame_too_many(editing):
    assert b"OFFSET 1.50 3 2" in editing.rotated(clip(frames=0))
    content = clip().replace(b"Frames: 4", b"Frames: 3")
    assert_rotated(editing.rotated(content), content, "x 90")


FAULTS = {
    "a cut": (clip()[:-30], "need 48 numbers"),
    "a cut in the hierarchy": (clip()[:99], "lacks HIERARCHY, or MOTION"),
    "too low a count": (clip().replace(b"Frames: 4", b"Frames: 1"), "but it has 48"),
    "too high a count": (clip().replace(b"Frames: 4", b"Frames: 999999999"), "over the limit"),
    "the time": (clip().replace(b".0083333", b"0"), "Frame Time is 0"),
    "a brace": (clip().replace(b"}", b"", 1), "a brace"),
    "an offset": (clip().replace(b"1.50", b"nan"), "OFFSET"),
    "a channel": (clip().replace(b"Yposition", b"Xposition"), "repeated channel"),
    "a value": (clip(values=np.full((1, 12), np.inf)), "finite"),
    "lost bytes": (clip(values=np.ones((1, 12))).replace(b"1.0000", b"1.\0\0\0\0"), "not text"),
    "the depth": (clip().replace(b"JOINT", b"JOINT a { OFFSET 0 0 0 " * 300 + b"JOINT"), "nested deeper"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_damage_is_named(editing, fault):
    editing.refuses(*FAULTS[fault])


def test_fuzzing(tmp_path):
    fuzz(bvh.check, tmp_path / "in.bvh", clip(arm="Zposition Xrotation Xscale", frames=2), rounds=200)
