"""Turns an item's whole animation by the motion that it made at the current frame."""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Mask
from ..data.dependencies import constraints_of, is_whole_child_of
from ..data.rollback import Rollback
from ..fcurves import nla
from ..fcurves.actions import Actions, ActionSlot, Channel, UnsupportedAnimation, describe, group_of
from ..fcurves.keyframes import Keys
from ..fcurves.remap import Remap, rewrite
from ..report import Progress
from ..targets.transformable import Transformable
from ..verify import keyed_constraints
from .channel_maps import KeySpace, TurnedChannels
from .solver import Landing


class _Edit(NamedTuple):
    row: int
    take: ActionSlot
    channel: Channel
    old: Keys | None
    new: Keys


class WholeAnimation:
    def __init__(self, targets: Transformable, following: KeySpace, progress: Progress) -> None:
        self._targets, self._following, self._progress = targets, following, progress
        self._actions = Actions()
        self._frames = targets.scene.frame_start, targets.scene.frame_end
        self._edits: list[_Edit] = []
        self._remarks: list[tuple[int, str]] = []

    def plan(self, landing: Landing) -> dict[int, str]:
        """Work out all new keys. Returns the rows whose animation cannot be turned, each with the cause."""
        self._edits, self._remarks, unfit = [], [], {}
        things = self._targets.things
        rows = [row for row in np.flatnonzero(landing.own).tolist() if things[row].id_data.animation_data]
        for done, row in enumerate(rows):
            self._progress(done / len(rows))
            try:
                self._plan_item(landing, row)
            except UnsupportedAnimation as cause:
                unfit[row] = str(cause)
        return unfit

    def write(self, landing: Landing, rollback: Rollback) -> None:
        for row, take, channel, old, new in self._edits:
            if remark := self._actions.claim(take, rollback):
                self._remarks.append((row, remark))
            take.write(channel, old, new, group_of(self._targets.things[row]), rollback)
        landing.warnings += dict.fromkeys(self._remarks)
        landing.warnings += keyed_constraints.warnings(self._targets, self._actions)

    def _plan_item(self, landing: Landing, row: int) -> None:
        turned = TurnedChannels(landing, row, self._following)
        turned.require_steady(self._actions.takes(turned.thing.id_data))
        edits, locks = len(self._edits), landing.locks
        for remap, held in ((turned.rotation(), locks.rotation), (turned.location(), locks.location)):
            if remap is not None:
                self._plan_property(row, remap, held.mask[row])
        names = [other.name for other in constraints_of(turned.thing) if not is_whole_child_of(other)]
        if names and len(self._edits) > edits:
            self._remarks.append((row, f"the constraint '{names[0]}' was checked at the current frame only"))

    def _plan_property(self, row: int, remap: Remap, held: Mask) -> None:
        thing = self._targets.things[row]
        takes = [take for take in self._actions.takes(thing.id_data) if any(map(take.playing, remap.inputs))]
        if not takes:
            return
        reset, has_gap = nla.inspect(thing.id_data, remap.inputs, self._actions, self._frames)
        defaults = [_default(thing, channel) for channel in remap.inputs]
        resting = np.where([channel in reset for channel in remap.inputs], defaults, remap.resting)
        landed = np.array(thing.id_data.path_resolve(remap.outputs[0][0]))
        # Where several actions take turns, none can lean on a value that another one may have left.
        keyed = {channel for channel in remap.outputs if len(takes) > 1 or channel in reset}
        for take in takes:
            old, new, remarks = rewrite(remap, take, resting, self._frames)
            self._remarks += [(row, remark) for remark in remarks]
            for index, channel in enumerate(remap.outputs):
                needs_no_curve = (
                    old[index] is None and channel not in keyed and _stays_at(new[index], landed[index])
                )
                if needs_no_curve or _same(old[index], new[index]):
                    continue
                if not held[index]:
                    take.require_writable(channel)
                    keyed.add(channel)
                    self._edits.append(_Edit(row, take, channel, old[index], new[index]))
                elif not _stays_at(new[index], resting[index]):
                    raise UnsupportedAnimation(
                        f"its {describe(channel)} is locked or driven, but would change at other frames"
                    )
        idle = np.where([channel in keyed for channel in remap.outputs], defaults[: remap.width], landed)
        if has_gap and not np.allclose(remap.start(resting), idle, atol=1e-6):
            raise UnsupportedAnimation(
                "at frames that none of its NLA strips covers, it falls back to its defaults"
            )


def _stays_at(keys: Keys, value: float) -> bool:
    return not keys.varies and bool(np.isclose(keys.values[0], value, rtol=1e-6, atol=1e-6))


def _default(thing: Any, channel: Channel) -> float:
    return float(thing.bl_rna.properties[channel[0].rpartition(".")[2]].default_array[channel[1]])


def _same(old: Keys | None, new: Keys) -> bool:
    return (
        old is not None
        and np.array_equal(old.times, new.times)
        and np.allclose(old.key_values, new.key_values, 1e-7, 1e-9)
        and new.in_step_with(old)
    )
