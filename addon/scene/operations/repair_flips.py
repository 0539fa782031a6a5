"""Removes sign flips from quaternion curves: q and −q are one pose, but the way between them is a spin."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core import winding
from ...core.arrays import Array
from ..data.rollback import Rollback
from ..fcurves.actions import Actions, ActionSlot, UnsupportedAnimation, group_of
from ..fcurves.keyframes import Keys
from ..fcurves.sampling import Sampler
from ..report import Remark, Report
from ..targets.transformable import Transformable


def repair(targets: Transformable, rollback: Rollback) -> tuple[Report, int]:
    """An object's actions are repaired whole, its bones' curves included. The report names what had flips."""
    actions, report, total = Actions(), Report(), 0
    for thing, name in zip(targets.things, targets.names, strict=True):
        owner, found = thing.id_data, 0
        for take in actions.takes(owner):
            paths = {path for path, _ in take.curves if path.endswith("rotation_quaternion")}
            for path in sorted(
                paths if thing == owner else paths & {thing.path_from_id("rotation_quaternion")}
            ):
                try:
                    count, edits = _plan(take, path)
                except UnsupportedAnimation as cause:
                    report.skipped.append(Remark(name, str(cause)))
                    continue
                if count and (remark := actions.claim(take, rollback, friends=targets.things)):
                    report.warnings.append(Remark(name, remark))
                for index, (old, new) in edits.items():
                    take.write((path, index), old, new, _group(take, path), rollback, keep_shape=False)
                found += count
        if found:
            report.turned.append(name)
        total += found
    return report, total


def _plan(take: ActionSlot, path: str) -> tuple[int, dict[int, tuple[Keys | None, Keys]]]:
    """The number of flips, and the old and the new keys of each channel that changes."""
    old = [take.read((path, index)) for index in range(4)]
    if not any(old):
        return 0, {}
    times = np.unique(np.concatenate([keys.times for keys in old if keys]))
    whole = [_keyed_at(times, take, path, index, keys) for index, keys in enumerate(old)]
    poses = np.column_stack([keys.values for keys in whole])
    signs = np.where((winding.follow_quaternions(poses, poses[0]) != poses).any(axis=1), -1.0, 1.0)
    count = int(np.count_nonzero(np.diff(signs)))
    if not count:
        return 0, {}
    if take.owner.library:
        raise UnsupportedAnimation(f"it is linked from the library '{take.owner.library.name}'")
    changing = [index for index in range(4) if whole[index].key_values.any()]
    for index in changing:
        take.require_writable((path, index))
        if whole[index].modifiers or "REPEAT_OFFSET" in (whole[index].cycles or ()):
            raise UnsupportedAnimation(
                f"a quaternion curve in '{take.action.name}' has a modifier that depends on its sign"
            )
    return count, {i: (old[i], whole[i].with_key_values(whole[i].key_values * signs + 0.0)) for i in changing}


def _keyed_at(times: Array, take: ActionSlot, path: str, index: int, keys: Keys | None) -> Keys:
    """A sign can change only for all four channels at once, so each needs a key wherever one has."""
    if keys is None:
        try:
            return Keys.at(times, take.owner.path_resolve(path)[index])
        except ValueError:  # The curves are those of a bone that is gone.
            return Keys.at(times, float(index == 0))
    missing = np.setdiff1d(times, keys.times)
    added = Keys.at(missing, Sampler(take.curves[path, index], keys)(missing))
    places = np.searchsorted(keys.times, missing)
    added.table["interpolation"] = keys.table["interpolation"][np.maximum(places - 1, 0)]
    return replace(keys, table=np.insert(keys.table, places, added.table))


def _group(take: ActionSlot, path: str) -> str:
    groups: list[Any] = [
        curve.group for index in range(4) if (curve := take.curves.get((path, index))) and curve.group
    ]
    return str(groups[0].name) if groups else group_of(take.owner)
