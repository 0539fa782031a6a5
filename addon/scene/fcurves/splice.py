"""Puts fitted keys into an item's active action, in place of those in their range of frames."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Mask
from ...core.fit import CLOSEST, Fit
from ..data.items import Item, owner_of
from ..data.rollback import Rollback
from ..data.tolerances import NOISE
from ..report import Cause
from . import nla
from .actions import Actions, Channel, UnsupportedAnimation, describe, group_of
from .keyframes import BEZIER, LINEAR, SEGMENT_SETTINGS, Keys


class Splice:
    """The new keys of one item: first planned, which changes nothing, and then written."""

    def __init__(self, item: Item, actions: Actions) -> None:
        self._item, self._owner, self._actions = item, owner_of(item), actions
        self._edits: dict[Channel, tuple[Keys | None, Keys]] = {}
        self.remarks: list[Cause] = []
        data = self._owner.animation_data
        if data is not None:
            nla.require_unblended(data)
        self._slot = actions.slot_of(self._owner, data)
        self._playing = nla.playing_slots(self._owner, actions)

    def add(self, name: str, fit: Fit, held: Mask) -> None:
        """Plan the keys of one property. Raises `UnsupportedAnimation` if they would not play as they are."""
        for index in range(len(fit.last)):
            channel, new = (self._item.path_from_id(name), index), Keys.of_fit(fit, index)
            if held[index]:
                if np.ptp(new.values) > NOISE:
                    raise UnsupportedAnimation(f"its {describe(channel)} is locked or driven")
                continue
            deltas = (slot.read((f"delta_{channel[0]}", index)) for slot in self._playing)
            if any(keys and keys.varies for keys in deltas):
                raise UnsupportedAnimation(f"its delta {describe(channel)[2:]} is animated")
            if any(slot.playing(channel) for slot in self._playing if slot is not self._slot):
                reason = f"the new keys hide the {name.split('_')[0]} of its NLA strips"
                self.remarks.append(Cause("nla-hidden", reason))
            old = self._old_keys(channel, new)
            self._edits[channel] = old, _spliced(old, new) if old else new

    def _old_keys(self, channel: Channel, new: Keys) -> Keys | None:
        if self._slot is None:
            return None
        self._slot.require_writable(channel)
        old = self._slot.read(channel)
        if old and old.modifiers:
            raise UnsupportedAnimation(
                f"its {describe(channel)} curve has a {old.modifiers[0].lower()} modifier"
            )
        if old and old.cycles and old.varies and _widens(old, new):
            span = f"frames {old.times[0]:g} to {old.times[-1]:g}"
            raise UnsupportedAnimation(
                f"its {describe(channel)} is cyclic, and keys beyond {span} change the cycle"
            )
        return old

    def write(self, rollback: Rollback) -> None:
        if not self._edits:
            return
        slot = self._actions.ensure_active(self._owner, rollback)
        self.remarks += self._actions.make_single_user(slot, rollback)
        for channel, (old, new) in self._edits.items():
            slot.write(channel, old, new, group_of(self._item), rollback)


def _outside(keys: Keys, other: Keys) -> tuple[Mask, Mask]:
    """The keys before the other curve's first, and those after its last."""
    return keys.times < other.times[0] - CLOSEST / 2, keys.times > other.times[-1] + CLOSEST / 2


def _widens(old: Keys, new: Keys) -> bool:
    """Whether old keys would stay, in a longer range than they had."""
    return bool(np.any(_outside(old, new)) and np.any(_outside(new, old)))


def _spliced(old: Keys, new: Keys) -> Keys:
    """The spin's speed must not spill into the segments that join its keys to the old ones."""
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
            for name in SEGMENT_SETTINGS:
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
