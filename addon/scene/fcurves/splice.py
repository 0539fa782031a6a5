"""Puts fitted keys into an item's active action, in place of those in their range of frames."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Mask
from ...core.fit import CLOSEST, Fit
from ..data.rollback import Rollback
from . import nla
from .actions import Actions, Channel, UnsupportedAnimation, describe, group_of
from .keyframes import BEZIER, LINEAR, Keys


class Splice:
    def __init__(self, thing: Any, actions: Actions) -> None:
        self._thing, self._owner, self._actions = thing, thing.id_data, actions
        self._edits: dict[Channel, tuple[Keys | None, Keys]] = {}
        self._remarks: list[str | None] = []
        data = self._owner.animation_data
        if data is not None:
            nla.require_outright(data)
        self._take = actions.take_of(self._owner, data)
        self._playing = nla.playing_takes(self._owner, actions)

    def add(self, name: str, fit: Fit, held: Mask, shortfall: str | None) -> None:
        """Plan the keys of one property. Raises `UnsupportedAnimation` if they would not play as they are."""
        self._remarks.append(shortfall)
        for index in range(len(fit.last)):
            channel, new = (self._thing.path_from_id(name), index), Keys.of_fit(fit, index)
            if held[index]:
                if np.ptp(new.values) > 1e-5:
                    raise UnsupportedAnimation(f"its {describe(channel)} is locked or driven")
                continue
            deltas = (take.read((f"delta_{channel[0]}", index)) for take in self._playing)
            if any(keys and keys.varies for keys in deltas):
                raise UnsupportedAnimation(f"its delta {describe(channel)[2:]} is animated")
            if any(take.playing(channel) for take in self._playing if take is not self._take):
                self._remarks.append(f"the new keys hide the {name.split('_')[0]} of its NLA strips")
            old = None
            if self._take:
                self._take.require_writable(channel)
                old = self._take.read(channel)
            if old:
                if old.modifiers:
                    raise UnsupportedAnimation(
                        f"its {describe(channel)} curve has a {old.modifiers[0].lower()} modifier"
                    )
                if old.cycles and old.varies and _widens(old, new):
                    span = f"frames {old.times[0]:g} to {old.times[-1]:g}"
                    raise UnsupportedAnimation(
                        f"its {describe(channel)} is cyclic, and keys beyond {span} change the cycle"
                    )
                new = _spliced(old, new)
            self._edits[channel] = old, new

    def write(self, rollback: Rollback) -> list[str]:
        """Returns what to report."""
        if self._edits:
            take = self._actions.active(self._owner, rollback)
            self._remarks.append(self._actions.claim(take, rollback))
            for channel, (old, new) in self._edits.items():
                take.write(channel, old, new, group_of(self._thing), rollback)
        return list(dict.fromkeys(filter(None, self._remarks)))


def _outside(keys: Keys, other: Keys) -> tuple[Mask, Mask]:
    """The keys before the other curve's first, and those after its last."""
    return keys.times < other.times[0] - CLOSEST / 2, keys.times > other.times[-1] + CLOSEST / 2


def _widens(old: Keys, new: Keys) -> bool:
    """Whether old keys would stay, in a longer range than they had."""
    return bool(np.any(_outside(old, new)) and np.any(_outside(new, old)))


def _spliced(old: Keys, new: Keys) -> Keys:
    """The spin's speed must not spill into the stretches that join its keys to the old ones."""
    earlier, later = _outside(old, new)
    keys = replace(old, table=np.concatenate([old.table[earlier], new.table, old.table[later]]))
    first = int(earlier.sum())
    if earlier.all():
        keys.table["interpolation"][first - 1] = LINEAR  # as the curve was extrapolated
    elif first and old.table["interpolation"][first - 1] == BEZIER:
        _cut(keys, old, first)
    if later.any():
        last = first + len(new.table) - 1
        keys.table["interpolation"][last] = LINEAR
        if not later.all():
            for name in ("interpolation", "easing", "back", "amplitude", "period"):
                keys.table[name][last] = old.table[name][later.argmax() - 1]
        if keys.table["interpolation"][last] == BEZIER:
            keys.aim("handle_right", last, (keys.times[last + 1] - keys.times[last]) / 3, 0.0)
    return keys


def _cut(keys: Keys, old: Keys, first: int) -> None:
    """Set the handles before the first new key so that the way to it keeps its shape (de Casteljau)."""
    before, after = old.table[first - 1], old.table[first]
    a, b, c, d = np.array(
        [before["co"], before["handle_right"], after["handle_left"], after["co"]], dtype=np.float64
    )
    # As Blender does, shorten a handle that reaches past the other key.
    b, c = (
        key + (handle - key) * min(1, (d - a)[0] / max(abs(handle - key)[0], 1e-30))
        for key, handle in ((a, b), (d, c))
    )
    us = np.linspace(0, 1, 4097)
    xs = (1 - us) ** 3 * a[0] + 3 * us * (1 - us) * ((1 - us) * b[0] + us * c[0]) + us**3 * d[0]
    u = np.interp(keys.times[first], xs, us)
    ab, bc = a + u * (b - a), b + u * (c - b)
    keys.table["handle_right"][first - 1], keys.table["handle_left"][first] = ab, ab + u * (bc - ab)
