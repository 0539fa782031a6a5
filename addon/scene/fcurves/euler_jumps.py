"""Jumps in Euler curves: two keys that are spelled further apart than their poses are.

In a wrap, one angle is off by whole turns. In a flip, the pose takes its other solution, in which the outer
angles gain a half turn and the middle one is mirrored about a quarter turn.
"""

from functools import reduce

import numpy as np

from ...core.arrays import Array, Mask
from ..data.tolerances import NOISE
from .actions import ActionSlot
from .flips import Repair
from .keyframes import Keys

_TURN = 2 * np.pi


def plan_repair(slot: ActionSlot, path: str, order: str) -> Repair:
    """The first key of each curve stays. Angles that jump at the same frame count as one jump."""
    found = {index: slot.read((path, index)) for index in range(3)}
    old = {index: keys for index, keys in found.items() if keys and not _is_endless_spin(keys)}
    middle = "XYZ".index(order[1])
    flips = _flip_times(list(old.values()), middle) if len(old) == 3 else np.empty(0)
    edits: dict[int, tuple[Keys | None, Keys]] = {}
    jumps = set(flips.tolist())
    for index, keys in old.items():
        flipped = np.searchsorted(flips, keys.times, side="right") % 2 == 1
        values = np.where(flipped, _other_solution(keys.key_values, index == middle), keys.key_values)
        turns = _whole_turns(np.diff(values[1], prepend=values[1, 0]))
        jumps.update(keys.times[turns != 0].tolist())
        if flipped.any() or turns.any():
            edits[index] = keys, keys.with_key_values(values - _TURN * np.cumsum(turns))
    return Repair(len(jumps), edits)


def _is_endless_spin(keys: Keys) -> bool:
    """Two keys that a cycle or linear extrapolation continues are far apart on purpose."""
    return len(keys.table) == 2 and (keys.cycles is not None or keys.extrapolation == "LINEAR")


def _other_solution(angles: Array, is_middle: Mask | bool) -> Array:
    return np.where(is_middle, np.pi - angles, angles + np.pi)


def _whole_turns(steps: Array) -> Array:
    """The turns to take out of each step to make it the shortest. A half turn stays, whichever its way."""
    return np.asarray(np.rint((steps - NOISE * np.sign(steps)) / _TURN))


def _flip_times(curves: list[Keys], middle: int) -> Array:
    """The keys that are nearer to the ones before them in their other solution.

    All three angles flip at once, so only keys that are neighbours in all three curves can tell.
    """
    times: Array = reduce(np.intersect1d, (keys.times for keys in curves))
    places = np.array([np.searchsorted(keys.times, times) for keys in curves])
    angles = np.column_stack([keys.values[own] for keys, own in zip(curves, places, strict=True)])

    def distance(later: Array) -> Array:
        steps = later[1:] - angles[:-1]
        return np.asarray(np.linalg.norm(steps - _TURN * _whole_turns(steps), axis=1))

    nearer = distance(_other_solution(angles, np.arange(3) == middle)) < distance(angles) - NOISE
    return np.asarray(times[1:][nearer & (np.diff(places) == 1).all(axis=0)])
