"""A bounded sample of many items, vertices or steps."""

import numpy as np

from ...core.arrays import Indices


def sample(count: int, most: int) -> Indices:
    """At most `most` of `count` indices, in order, at places that no regular pattern lines up with."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))
