"""Random documents, rotated and baked, before a viewer of our own and Khronos's validator."""

import numpy as np
from gltf_files.random_documents import SEEDS, RandomDocument
from gltf_files.validator import ERROR, assert_nothing_new
from gltf_files.viewer import assert_moved, motion

QUARTER_TURNS = [((1, 0, 0), 90), ((0, 0, 1), -90), ((0, 1, 0), 180), ((1, 1, 1), 120)]
OBLIQUE = [((0, 0, 1), 30), ((1, -2, 3), 77), ((0, 0, 1), 0)]


def has_rotation(matrix):
    """A mirror along an axis is none, and neither is a pair of negative scales."""
    return np.abs(matrix[:3, :3] * (1 - np.eye(3))).max() > 1e-6


def assert_no_rotation_gained(before, after):
    joints = {joint for skin in after.json.get("skins", []) for joint in skin["joints"]}
    for index, (old, new) in enumerate(zip(before.local_matrices(), after.local_matrices(), strict=True)):
        node = after.nodes[index]
        if index in joints or "camera" in node or "KHR_lights_punctual" in node.get("extensions", {}):
            continue
        if index not in after.parents or not ("rotation" in before.nodes[index] or has_rotation(old)):
            assert "rotation" not in node
            assert not has_rotation(new)


def test_all_that_is_shown_moves_and_the_validator_finds_nothing_new(apply, tmp_path):
    pairs = []
    for seed in range(SEEDS):
        random, uniform = np.random.default_rng(seed), seed % 2 == 0
        source = RandomDocument(seed, uniform).save(tmp_path / f"{seed}{random.choice(['.glb', '.gltf'])}")
        for bake in ([], ["--bake"]):
            choices = QUARTER_TURNS + (OBLIQUE if uniform or not bake else [])
            axis, degrees = choices[random.integers(len(choices))]
            pivot, move = random.integers(-3, 4, (2, 3)) * random.integers(2)
            flags = ["--pivot", ",".join(map(str, pivot)), "--move", ",".join(map(str, move)), "--strict"]
            output = tmp_path / f"{seed}-{len(bake)}{random.choice(['.glb', '.gltf'])}"
            apply(source, output, *flags, *bake, steps=f"{axis} {degrees}")
            before, after = assert_moved(source, output, motion(axis, degrees, pivot, move), times=[1.3])
            if bake:
                assert_no_rotation_gained(before, after)
            pairs.append((source, output))
    issues = assert_nothing_new(pairs)
    assert not [issue for source, _ in pairs for issue in issues[source] if issue["severity"] == ERROR]
