"""An item's rotation curves in another rotation mode, in all its clips: first planned, and then written."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np
from bpy.types import ActionConstraint, EnumProperty, Object, Scene

from ....core import algebra
from ....core.arrays import Array
from ....core.fit import CLOSEST
from ....core.report import Cause, listed
from ...data.items import Item, owner_of, pose_bones_of, present
from ...data.rollback import Rollback
from ...data.tolerances import NOISE, SAME_VALUE
from ...fcurves import nla, slots
from ...fcurves.actions import Actions, ActionSlot, Channel, UnsupportedAnimation
from ...fcurves.keyframes import LINEAR, Keys
from ...fcurves.remap import new_curves
from .mode_maps import ModeMap


class Clips:
    """All that play an object's rotation curves. An Action constraint reads them in its owner's mode too."""

    def __init__(self) -> None:
        self.actions = Actions("ALL")
        self._of_constraints: dict[Object, list[ActionSlot]] = {}

    def of(self, owner: Object) -> list[ActionSlot]:
        return [*self.actions.slots_of(owner), *self.of_constraints(owner)]

    def of_constraints(self, owner: Object) -> list[ActionSlot]:
        if owner not in self._of_constraints:
            found: dict[object, ActionSlot] = {}
            items: list[Item] = [owner, *pose_bones_of(owner)]
            for constraint in (it for item in items for it in item.constraints):
                if isinstance(constraint, ActionConstraint) and constraint.action:
                    user = cast(slots.ActionUser, constraint)
                    slot = found.setdefault((user.action, slots.slot_of(user)), ActionSlot(owner, user))
                    slot.users = list(dict.fromkeys([*slot.users, user]))
            self._of_constraints[owner] = list(found.values())
        return self._of_constraints[owner]

    def make_single_user(self, slot: ActionSlot, rollback: Rollback) -> list[Cause]:
        action = slot.action
        is_own = not action.library and action.users - action.use_fake_user <= len(slot.users)
        if is_own and slot in self.of_constraints(slot.owner):
            return []
        return self.actions.make_single_user(slot, rollback)


class _Edit(NamedTuple):
    """Of one property in one clip."""

    slot: ActionSlot
    old: dict[Channel, Keys]
    new: dict[Channel, Keys]
    dormant: list[Channel]  # curves that the old mode ignores, but the new one would play

    @property
    def keeps_numbers(self) -> bool:
        """Whether the new curves hold what the old ones did."""
        return all(
            channel in self.new
            and keys.has_timing_of(self.new[channel])
            and np.allclose(keys.values, self.new[channel].values, rtol=0, atol=SAME_VALUE)
            for channel, keys in self.old.items()
            if keys.varies
        )


@dataclass
class ModeKeys:
    item: Item
    clips: Clips
    edits: list[_Edit] = field(default_factory=list)
    remarks: list[Cause] = field(default_factory=list)

    def plan_mode(self, mode: str) -> None:
        """Some keying sets key the rotation mode itself, which would bring the old one back."""
        channel = self.item.path_from_id("rotation_mode"), 0
        numbers = cast(EnumProperty, self.item.bl_rna.properties["rotation_mode"]).enum_items
        for slot in self.clips.of(owner_of(self.item)):
            if keys := slot.read(channel):
                if keys.varies or keys.values[0] != numbers[self.item.rotation_mode].value:
                    raise UnsupportedAnimation(
                        f"its rotation mode is animated in '{slot.action.name}'",
                        "delete those keys and try again",
                    )
                self.edits.append(
                    _Edit(slot, {channel: keys}, {channel: keys.flattened(numbers[mode].value)}, [])
                )

    def plan(self, mapping: ModeMap, share: float, scene: Scene) -> None:
        """Raises `UnsupportedAnimation` if the curves cannot be converted."""
        item, owner = self.item, owner_of(self.item)
        inputs, outputs = mapping.inputs(item), mapping.outputs(item)
        for slot in self.clips.of(owner):
            dormant = [it for it in outputs if it not in inputs and it in slot.curves]
            old = _read(slot, inputs, outputs)
            if old:
                new = self._converted(mapping, slot, old, share, scene)
                self.edits.append(_Edit(slot, old, dict(zip(outputs, new, strict=True)), dormant))
            elif any(map(slot.playing, dormant)) and not self._replaces(slot, dormant):
                self.edits.append(_Edit(slot, {}, {}, dormant))

    def _replaces(self, slot: ActionSlot, channels: list[Channel]) -> bool:
        return any(edit.slot is slot and channels[0] in edit.old for edit in self.edits)

    def _converted(
        self, mapping: ModeMap, slot: ActionSlot, old: dict[Channel, Keys], share: float, scene: Scene
    ) -> list[Keys]:
        remap, frames = mapping.remap(self.item, share), (scene.frame_start, scene.frame_end)
        resting = self._resting(mapping, slot, frames)
        new, remarks = new_curves(remap, slot, [old.get(it) for it in remap.inputs], resting, frames)
        self.remarks += [remark for remark in remarks if remark.code != "keys-added"]
        fullest = max(old.values(), key=lambda keys: len(keys.table))
        ends = min(keys.times[0] for keys in old.values()), max(keys.times[-1] for keys in old.values())
        curves = [keys if isinstance(keys, Keys) else fullest.flattened(keys) for keys in new]
        return [_spanning(_with_key_types(keys, fullest), *ends) for keys in curves]

    def _resting(self, mapping: ModeMap, slot: ActionSlot, frames: tuple[int, int]) -> Array:
        """What the inputs hold where a clip has no curve for them."""
        if slot in self.clips.of_constraints(slot.owner):
            return mapping.defaults
        inputs = mapping.inputs(self.item)
        reset, has_gap = nla.coverage(slot.owner, inputs, self.clips.actions, frames)
        resting = np.where(
            [channel in reset for channel in inputs], mapping.defaults, mapping.read(self.item)
        )
        if has_gap and algebra.angle_between(mapping.poses(resting), algebra.IDENTITY) > NOISE:
            raise UnsupportedAnimation(nla.GAP)
        return resting

    def write(self, rollback: Rollback) -> None:
        for slot, old, new, dormant in self.edits:
            self.remarks += self.clips.make_single_user(slot, rollback)
            groups = (slot.curves[channel].group for channel in old)
            # No group is made: once a bone has one, an Action constraint plays nothing outside it.
            group = next((it.name for it in groups if it), "")
            for channel in (*old, *dormant):
                if new:
                    _remove(slot, channel, rollback)
                else:
                    rollback.set(slot.curves[channel], "mute", True)
            for channel, keys in new.items():
                slot.write(channel, None, keys, group, rollback)
        self.remarks += self._notes()

    def _notes(self) -> Iterator[Cause]:
        def names(edits: Iterator[_Edit]) -> str:
            return listed(sorted({f"'{edit.slot.action.name}'" for edit in edits}))

        if changed := names(edit for edit in self.edits if edit.new):
            yield Cause("actions-changed", f"its keys were converted in {changed}")
        if added := sum(max(_frame_count(edit.new) - _frame_count(edit.old), 0) for edit in self.edits):
            yield Cause("keys-added", f"its rotation needed keys at {added:,} more times to stay on its path")
        for fate, has_new in (("replaced", True), ("muted", False)):
            if found := names(edit for edit in self.edits if edit.dormant and bool(edit.new) == has_new):
                reason = f"in {found} it had F-Curves for the new mode, which never played; they were {fate}"
                yield Cause("unused-curves", reason)


def _read(slot: ActionSlot, inputs: list[Channel], outputs: list[Channel]) -> dict[Channel, Keys]:
    old = {channel: keys for channel in inputs if (keys := slot.read(channel))}
    for channel in inputs:
        # Curves that are all muted can stay, unless the new mode would read them another way.
        if old or channel in outputs:
            slot.require_writable(channel)
        if channel in old and old[channel].modifiers:
            raise slot.modifier_error(channel, old[channel])
    return old


def _remove(slot: ActionSlot, channel: Channel, rollback: Rollback) -> None:
    """Until all is verified, the curve is only set aside, since that can be undone with all its settings."""
    curve = slot.curves.pop(channel)
    rollback.set(curve, "mute", True)
    rollback.set(curve, "data_path", f"replaced.{curve.data_path}")
    rollback.on_commit(partial(present(slots.fcurves_of(slot.action, slot.identifier)).remove, curve))


def _frame_count(curves: dict[Channel, Keys]) -> int:
    return len(np.unique(np.concatenate([[], *(keys.times for keys in curves.values())])))


def _with_key_types(keys: Keys, old: Keys) -> Keys:
    """Breakdowns, extremes and the like keep their marks."""
    _, places, old_places = np.intersect1d(keys.times, old.times, return_indices=True)
    table = keys.table.copy()
    table["type"][places] = old.table["type"][old_places]
    return replace(keys, table=table)


def _spanning(keys: Keys, start: float, end: float) -> Keys:
    """An old curve that held still may have been the one that gave the action its range."""
    if keys.cycles or keys.extrapolation == "LINEAR":
        return keys
    parts = [keys.table.copy()]
    if end - keys.times[-1] >= CLOSEST:
        parts[0]["interpolation"][-1] = LINEAR
        parts.append(Keys.at(np.array([end]), keys.values[-1]).table)
    if keys.times[0] - start >= CLOSEST:
        parts.insert(0, Keys.at(np.array([start]), keys.values[0]).table)
        parts[0]["interpolation"] = LINEAR
    return replace(keys, table=np.concatenate(parts))
