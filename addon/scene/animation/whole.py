"""Turns an item's whole animation by the motion that it made at the current frame."""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array, Mask
from ..journal import Journal
from ..landing import Landing
from ..links import constraints_of, is_whole_child_of
from ..report import Progress
from ..rigged import Rigged
from . import nla
from .actions import Actions, Channel, Take, Unfit, describe, group_of
from .keys import Keys
from .remap import Remap, rewrite
from .turned_channels import Following, TurnedChannels


class _Edit(NamedTuple):
    row: int
    take: Take
    channel: Channel
    old: Keys | None
    new: Keys


class WholeAnimation:
    def __init__(self, targets: Rigged, following: Following, progress: Progress) -> None:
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
            except Unfit as cause:
                unfit[row] = str(cause)
        return unfit

    def write(self, landing: Landing, journal: Journal) -> None:
        for row, take, channel, old, new in self._edits:
            if remark := self._actions.claim(take, journal):
                self._remarks.append((row, remark))
            take.write(channel, old, new, group_of(self._targets.things[row]), journal)
        landing.warnings += dict.fromkeys(self._remarks)

    def _plan_item(self, landing: Landing, row: int) -> None:
        thing, motion, following = self._targets.things[row], landing.motion(row), self._following
        if motion.follows:
            following = following._replace(axes=False)  # The axes are its carrier's, not its own.
        turned = TurnedChannels(landing, row, following)

        def varies(properties: dict[str, Array]) -> bool:
            found = (
                take.read(channel)
                for take in self._actions.takes(thing.id_data)
                for channel in turned.channels(properties)
            )
            return any(keys and keys.varies for keys in found)

        if motion.sheared and (
            (following.axes and varies(turned.rotations)) or (following.origin and varies(turned.locations))
        ):
            raise Unfit("its parent is stretched, and the shear that the turn needs would change over time")
        if following.offset and varies(dict.fromkeys(("scale", "delta_scale"), np.ones(3))):
            raise Unfit("its scale is animated, so its geometry could not stay in place")
        edits = len(self._edits)
        for remap, held in (
            (turned.rotation(), landing.locks.rotation),
            (turned.location(), landing.locks.location),
        ):
            if remap is not None:
                self._plan_property(row, remap, held.mask[row])
        names = [constraint.name for constraint in constraints_of(thing) if not is_whole_child_of(constraint)]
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
        key_all = len(takes) > 1
        keyed = {channel for channel in remap.outputs if key_all or channel in reset}
        for take in takes:
            old, new, remarks = rewrite(remap, take, resting, self._frames)
            self._remarks += [(row, remark) for remark in remarks]
            first_time = min(keys.times[0] for keys in old if keys)
            for index, (channel, before, after) in enumerate(zip(remap.outputs, old, new, strict=False)):
                if isinstance(after, float):
                    if (
                        before is None
                        and channel not in keyed
                        and np.isclose(after, landed[index], 1e-6, 1e-7)
                    ):
                        continue
                    after = (
                        before.with_heights(np.full_like(before.heights, after))
                        if before
                        else Keys.at(np.array([first_time]), after)
                    )
                if _same(before, after) or (
                    held[index]
                    and not after.varies
                    and np.isclose(after.values[0], resting[index], atol=2e-6)
                ):
                    continue
                if held[index]:
                    raise Unfit(
                        f"its {describe(channel)} is locked or driven, and would change at other frames"
                    )
                take.require_writable(channel)
                keyed.add(channel)
                self._edits.append(_Edit(row, take, channel, before, after))
        idle = np.where([channel in keyed for channel in remap.outputs], defaults[: remap.width], landed)
        if has_gap and not np.allclose(remap.start(resting), idle, atol=1e-6):
            raise Unfit(
                "there are frames that none of its NLA strips covers, where it falls back to its defaults"
            )


def _default(thing: Any, channel: Channel) -> float:
    return float(thing.bl_rna.properties[channel[0].rpartition(".")[2]].default_array[channel[1]])


def _same(old: Keys | None, new: Keys) -> bool:
    return (
        old is not None
        and np.array_equal(old.times, new.times)
        and np.allclose(old.heights, new.heights, 1e-7, 1e-9)
        and new.in_step_with(old)
    )
