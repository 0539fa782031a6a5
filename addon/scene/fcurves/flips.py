"""Sign flips in quaternion curves: q and −q are one pose, but the way between them is a spin."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from bpy.types import Object
from mathutils import Quaternion

from ...core import algebra, winding
from ...core.arrays import Array
from ..data.items import linked_reason, resolve
from .actions import BAKE_CURVE, ActionSlot, UnsupportedAnimation, group_of
from .keyframes import Keys
from .sampling import CurveSampler


class Repair(NamedTuple):
    flips: int
    edits: dict[int, tuple[Keys | None, Keys]]  # the old and the new keys of each channel that changes
    group: str = ""


def plan_repair(slot: ActionSlot, path: str) -> Repair:
    old = [slot.read((path, index)) for index in range(4)]
    if not any(old):
        return Repair(0, {})
    times = np.unique(np.concatenate([keys.times for keys in old if keys]))
    complete = [_keyed_at(times, slot, path, index, keys) for index, keys in enumerate(old)]
    poses = np.column_stack([keys.values for keys in complete])
    signs = np.where((winding.follow_quaternions(poses, poses[0]) != poses).any(axis=1), -1.0, 1.0)
    flips = int(np.count_nonzero(np.diff(signs)))
    if not flips:
        return Repair(0, {})
    edits = {
        index: (old[index], keys.with_key_values(keys.key_values * signs + 0.0))
        for index, keys in enumerate(complete)
        if keys.key_values.any()
    }
    return Repair(flips, edits, _group(slot, path))


def require_repairable(slot: ActionSlot, path: str, repair: Repair) -> None:
    if slot.owner.library:
        raise UnsupportedAnimation(linked_reason(slot.owner.library))
    for index, (_, keys) in repair.edits.items():
        slot.require_writable((path, index))
        if keys.modifiers or "REPEAT_OFFSET" in (keys.cycles or ()):
            raise UnsupportedAnimation(
                f"{slot.describe((path, index))} has a modifier that the repair would change",
                f"remove that, or {BAKE_CURVE}",
            )


def resting_values(owner: Object, path: str) -> Array:
    """What a rotation property holds where it has no curve."""
    try:
        return np.array(cast(Quaternion, resolve(owner, path))[:])
    except ValueError:  # The curves are those of a bone that is gone.
        return algebra.IDENTITY


def _keyed_at(times: Array, slot: ActionSlot, path: str, index: int, keys: Keys | None) -> Keys:
    """A sign can change only for all four channels at once, so each needs a key wherever one has."""
    if keys is None:
        return Keys.at(times, resting_values(slot.owner, path)[index])
    missing = np.setdiff1d(times, keys.times)
    added = Keys.at(missing, CurveSampler(slot.curves[path, index], keys)(missing))
    places = np.searchsorted(keys.times, missing)
    added.table["interpolation"] = keys.table["interpolation"][np.maximum(places - 1, 0)]
    return replace(keys, table=np.insert(keys.table, places, added.table))


def _group(slot: ActionSlot, path: str) -> str:
    curves = (slot.curves.get((path, index)) for index in range(4))
    return next((curve.group.name for curve in curves if curve and curve.group), group_of(slot.owner))
