"""A bounded sample of many items, vertices or steps."""

import functools

import numpy as np

from ...core.arrays import Indices


@functools.lru_cache(maxsize=64)
def _scattered(count: int, most: int) -> Indices:
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))


def sample(count: int, most: int) -> Indices:
    """At most `most` of `count` indices, in order, at places that no regular pattern lines up with."""
    return np.arange(count) if count <= most else _scattered(count, most).copy()
