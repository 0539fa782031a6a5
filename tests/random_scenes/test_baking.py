"""Bake Transform on the random scenes: whatever it skips, nothing visible moves."""

import random

import numpy as np

from exact_rotate import api

from .recording import record
from .scenes import build

TIMES = [1, 4.25, 9.625, 13, 17.375, 22.5, 30]


def trial(seed):
    """The report, and how far a vertex or a bone's head has moved, as a part of the scene's size."""
    rng = random.Random(seed)
    items = build(rng)
    objects = [item.get() for item in items.values() if item.kind != "BONE"]
    chosen = objects if rng.random() < 0.6 else rng.sample(objects, rng.randint(1, len(objects)))

    def visible():
        now = record(items, TIMES)
        heads = [now.world[bone.name][:, None, :3, 3] for bone in items.of_kind("BONE")]
        return np.concatenate([np.zeros((len(now.times), 1, 3)), *now.vertices.values(), *heads], axis=1)

    before = visible()
    report = api.bake_transform(chosen, scale=rng.random() < 0.6)
    return report, np.abs(visible() - before).max() / (1 + np.abs(before).max())


def test_nothing_moves(empty_scene):
    trials = {seed: trial(seed) for seed in range(40)}
    assert not [seed for seed, (_, moved) in trials.items() if not moved < 1e-3]
    assert sum(not report.skipped for report, _ in trials.values()) > len(trials) / 2
