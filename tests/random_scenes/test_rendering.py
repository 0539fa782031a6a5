"""New axes in dressed random scenes: whatever is skipped, Cycles renders the same picture."""

import random

import bpy
from renders import changed_share, render

from exact_rotate import api

from .dressing import dress
from .scenes import build

FRAME = 11


def trial(seed):
    """The report, and the share of pixels that changed."""
    rng = random.Random(seed)
    objects = [item.get() for item in build(rng).values() if item.kind != "BONE"]
    dress(objects, rng)
    chosen = objects if rng.random() < 0.6 else rng.sample(objects, rng.randint(1, len(objects)))
    scene = bpy.context.scene
    current = scene.frame_current

    def picture():
        scene.frame_set(FRAME)
        pixels = render(20, 96)
        scene.frame_set(current)
        return pixels

    before = picture()
    if rng.random() < 0.6:
        report = api.bake_transform(chosen, scale=rng.random() < 0.7)
    else:
        steps, pivot = rng.choice(["x 90", "z -90", "y 40"]), rng.choice(["INDIVIDUAL_ORIGINS", "WORLD"])
        report = api.apply(chosen, steps, affect="ORIGIN", scope="ANIMATION", space="LOCAL", pivot=pivot)
    return report, changed_share(before, picture())


def test_the_render_stays(empty_scene):
    trials = {seed: trial(seed) for seed in range(20)}
    assert not [seed for seed, (_, share) in trials.items() if share > 0.04]
    assert sum(len(it.turned) for it, _ in trials.values()) > sum(
        len(it.skipped) for it, _ in trials.values()
    )
