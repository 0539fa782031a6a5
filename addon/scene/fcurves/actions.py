"""The actions that animate an object, legacy or slotted, and how to change them for that object alone."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import bpy

from ..data.rollback import Rollback
from .keyframes import Keys

Channel = tuple[str, int]  # a data path and an array index

_HAS_SLOTS = hasattr(bpy.types, "ActionSlot")


class UnsupportedAnimation(Exception):
    """An item's animation cannot be changed as asked. The message is the cause."""


class ActionSlot:
    """One action, or one slot of it, as an owner uses it: as the active action, in NLA strips, or both."""

    def __init__(self, owner: Any, holder: Any) -> None:
        self.owner, self.holders = owner, [holder]

    @property
    def action(self) -> Any:
        return self.holders[0].action

    def _fcurves(self, create: bool = False) -> Any:
        if not _HAS_SLOTS:
            return self.action.fcurves
        slot, layers = self.holders[0].action_slot, self.action.layers
        if create:
            layer = layers[0] if layers else layers.new("Layer")
            strip = layer.strips[0] if layer.strips else layer.strips.new(type="KEYFRAME")
            return strip.channelbag(slot, ensure=True).fcurves
        bag = slot and layers and layers[0].strips and layers[0].strips[0].channelbag(slot)
        return bag.fcurves if bag else ()

    @cached_property
    def curves(self) -> dict[Channel, Any]:
        return {(curve.data_path, curve.array_index): curve for curve in self._fcurves()}

    def playing(self, channel: Channel) -> Any:
        """The curve that sets a channel, or None."""
        curve = self.curves.get(channel)
        if curve is None or curve.is_empty or _flagged(curve, "mute"):
            return None
        return curve

    def is_locked(self, channel: Channel) -> bool:
        return channel in self.curves and _flagged(self.curves[channel], "lock")

    def require_writable(self, channel: Channel) -> None:
        curve = self.curves.get(channel)
        if curve is not None:
            for state, holds in (("muted", _flagged(curve, "mute")), ("locked", _flagged(curve, "lock"))):
                if holds:
                    raise UnsupportedAnimation(
                        f"its {describe(channel)} curve in '{self.action.name}' is {state}"
                    )

    def read(self, channel: Channel) -> Keys | None:
        curve = self.playing(channel)
        if curve is None:
            return None
        if not curve.keyframe_points:
            raise UnsupportedAnimation(
                f"its {describe(channel)} curve in '{self.action.name}' has samples, not keys"
            )
        return Keys.read(curve)

    def remember(self, channel: Channel, rollback: Rollback, known: Keys | None = None) -> None:
        """Have the rollback put a curve back as it is. `known` spares reading it again."""
        keys = (known or Keys.read(self.curves[channel])) if channel in self.curves else None

        def restore() -> None:
            fcurves = self._fcurves()
            if fcurves and (curve := fcurves.find(channel[0], index=channel[1])):
                keys.write(curve, keep_shape=False) if keys else fcurves.remove(curve)
            self.action.update_tag()

        rollback.on_undo(restore)

    def write(
        self,
        channel: Channel,
        old: Keys | None,
        new: Keys,
        group: str,
        rollback: Rollback,
        keep_shape: bool = True,
    ) -> None:
        """`old` is what `read` gave."""
        self.remember(channel, rollback, old)
        if channel not in self.curves:
            self.curves[channel] = self._new_curve(channel, group)
        new.write(self.curves[channel], keep_shape)
        self.action.update_tag()

    def _new_curve(self, channel: Channel, group: str) -> Any:
        path, index = channel
        if not _HAS_SLOTS:
            return self.action.fcurves.new(path, index=index, action_group=group)
        curve = self._fcurves(create=True).new(path, index=index)
        groups = self.action.layers[0].strips[0].channelbag(self.holders[0].action_slot).groups
        curve.group = groups.get(group) or groups.new(group)
        return curve

    def assign(self, action: Any, slot: str | None) -> None:
        for holder in self.holders:
            holder.action = action
            if slot is not None:
                holder.action_slot = action.slots[slot]
        self.__dict__.pop("curves", None)


def _flagged(curve: Any, flag: str) -> bool:
    return bool(getattr(curve, flag) or (curve.group and getattr(curve.group, flag)))


def describe(channel: Channel) -> str:
    name, index = channel[0].rpartition(".")[2], channel[1]
    letters = "WXYZ" if name.endswith(("quaternion", "axis_angle")) else "XYZ"
    return f"{letters[index]} {name.replace('_', ' ')}"


def group_of(thing: Any) -> str:
    """The channel group that Blender would put an object's or a bone's curves in."""
    return "Object Transforms" if thing == thing.id_data else str(thing.name)


def all_strips(strips: Iterable[Any]) -> Iterator[Any]:
    for strip in strips:
        yield strip
        yield from all_strips(strip.strips)


def _slot_name(holder: Any) -> str | None:
    return holder.action_slot.identifier if _HAS_SLOTS and holder.action_slot else None


class Actions:
    """The takes of each owner, found once for an operation."""

    def __init__(self) -> None:
        self._takes: dict[Any, list[ActionSlot]] = {}
        self._claimed: set[ActionSlot] = set()

    def takes(self, owner: Any) -> list[ActionSlot]:
        """Muted and stashed ones too: they are the same character's other clips."""
        if owner not in self._takes:
            data, found = owner.animation_data, dict[tuple[Any, str | None], ActionSlot]()
            strips = (
                (strip for track in data.nla_tracks for strip in all_strips(track.strips)) if data else ()
            )
            for holder in (data, *strips):
                if holder and holder.action:
                    take = found.setdefault((holder.action, _slot_name(holder)), ActionSlot(owner, holder))
                    if holder not in take.holders:
                        take.holders.append(holder)
            self._takes[owner] = list(found.values())
        return self._takes[owner]

    def take_of(self, owner: Any, holder: Any) -> ActionSlot | None:
        return next((take for take in self.takes(owner) if holder in take.holders), None)

    def active(self, owner: Any, rollback: Rollback) -> ActionSlot:
        """The take that new keys go into, made if there is none."""
        if owner.animation_data is None:
            owner.animation_data_create()
            rollback.on_undo(owner.animation_data_clear)
        data = owner.animation_data
        if data.action is None:
            action = bpy.data.actions.new(f"{owner.name}Action")
            rollback.on_undo(lambda: bpy.data.actions.remove(action))
            data.action = action
        if _HAS_SLOTS and data.action_slot is None:
            slots = data.action.slots
            slot = data.action_slot = slots.new("OBJECT", owner.name)
            rollback.on_undo(lambda: slots.remove(slot))
        if (take := self.take_of(owner, data)) is None:
            take = ActionSlot(owner, data)
            self.takes(owner).append(take)
        return take

    @cached_property
    def _users(self) -> dict[Any, set[Any]]:
        data: Any = bpy.data
        users: dict[Any, set[Any]] = data.user_map(subset=list(data.actions))
        return users

    def claim(self, take: ActionSlot, rollback: Rollback, friends: Iterable[Any] = ()) -> str | None:
        """Give the owner a copy if anything but its `friends` would feel a change. Returns what to report."""
        if take in self._claimed:
            return None
        self._claimed.add(take)
        old, owner, slot = take.action, take.owner, _slot_name(take.holders[0])
        others = set()
        if old.users - old.use_fake_user > len(take.holders):
            users = set(old.slots[slot].users()) if slot else self._users.get(old, set())
            others = users - {owner, *friends}
        nodes = (owner, *(owner.pose.bones if owner.pose else ()))
        constrains = any(getattr(c, "action", None) == old for node in nodes for c in node.constraints)
        if not (others or constrains or old.library or old.override_library):
            return None
        copy = old.copy()
        rollback.on_undo(lambda: bpy.data.actions.remove(copy))
        rollback.on_undo(lambda: take.assign(old, slot))
        take.assign(copy, slot)
        if slot is None:
            self._users.get(old, set()).discard(owner)
        cause = "comes from a library" if old.library or old.override_library else "has other users"
        return f"its action '{old.name}' {cause}, so it now has the copy '{copy.name}'"
