"""No random scene is silently wrong, and each kind of operation is right as often as it is known to be."""

from collections import Counter

import pytest

from random_scenes import trials

pytestmark = pytest.mark.usefixtures("empty_scene", "addon")

# Refusing everything would not be silently wrong either. So these are, for each kind, how many operations
# are right with no skip and no warning, and how many there are. The runner prints both figures.
RIGHT_OF_ALL = {
    "animate": (139, 188),
    "apply/DATA/ANIMATION": (8, 22),
    "apply/DATA/POSE": (2, 8),
    "apply/OBJECT/ANIMATION": (107, 141),
    "apply/OBJECT/POSE": (36, 72),
    "apply/ORIGIN/ANIMATION": (13, 29),
    "apply/ORIGIN/POSE": (9, 17),
    "convert_rotation_mode": (104, 110),
    "set_orientation": (40, 65),
}
MIRRORED_RIGHT_OF_ALL = {"mirror/ANIMATION": (24, 52), "mirror/EDIT_MODE": (41, 41), "mirror/POSE": (21, 67)}
# Another processor may round a result across a tolerance, so one in this many may be lost.
SPARE = 30


@pytest.mark.parametrize(
    ("seeds", "mirrored", "known"),
    [(300, False, RIGHT_OF_ALL), (80, True, MIRRORED_RIGHT_OF_ALL)],
    ids=["plain", "mirrored"],
)
def test_results_are_right_or_reported(seeds, mirrored, known):
    silent, right, total = [], Counter(), Counter()
    for seed in range(seeds):
        for trial in trials.run_seed(seed, mirrored):
            total[trial.operation.kind] += 1
            right[trial.operation.kind] += trial.verdict == trials.RIGHT
            if trial.silent:
                silent.append(f"seed {seed}: {trial}")
    assert not silent, "\n".join(silent)
    assert total == {kind: count for kind, (_, count) in known.items()}, "the scenes have changed"
    too_few = [
        f"{kind}: {right[kind]} are right, and {count} used to be"
        for kind, (count, _) in known.items()
        if right[kind] < count - count // SPARE
    ]
    assert not too_few
