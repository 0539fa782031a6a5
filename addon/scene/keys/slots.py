"""The difference between legacy actions and the slotted ones of Blender 4.4 and later.

The type stubs are those of Blender 4.2, which has no slots. So this file, and no other, goes untyped.
"""

from typing import TYPE_CHECKING, Any, TypeAlias

import bpy
from bpy.types import ID, Action, AnimData, Constraint, FCurve, NlaStrip

from ..data.rollback import Rollback

if TYPE_CHECKING:  # It is gone in Blender 5.
    from bpy.types import ActionFCurves

ActionUser: TypeAlias = AnimData | NlaStrip

HAS_SLOTS = hasattr(bpy.types, "ActionSlot")


def _untyped(value: Action | ActionUser | Constraint) -> Any:
    return value


def slot_of(user: ActionUser | Constraint) -> str | None:
    """The identifier of the slot that it plays."""
    slot = _untyped(user).action_slot if HAS_SLOTS else None
    return slot.identifier if slot else None


def assign(user: ActionUser, action: Action | None, slot: str | None) -> None:
    user.action = action
    if action is not None and slot is not None:
        _untyped(user).action_slot = _untyped(action).slots[slot]


def is_legacy(slot: str | None) -> bool:
    """Whether the slot stands for a whole action from before slots, and so does not name an object."""
    return slot is None or slot[2:] == "Legacy Slot"


def is_for_objects(action: Action, slot: str | None) -> bool:
    return action.id_root == "OBJECT" if slot is None else slot.startswith("OB")


def swap(data: AnimData, new_action: Action, new_slot: str | None, rollback: Rollback) -> None:
    """Make an action and its slot the active ones."""
    action, slot = data.action, slot_of(data)
    last_slot = _untyped(data).last_slot_identifier if HAS_SLOTS else None

    def swap_back() -> None:
        data.action = action
        if HAS_SLOTS:
            if action is not None:
                _untyped(data).action_slot = _untyped(action).slots[slot] if slot else None
            _untyped(data).last_slot_identifier = last_slot

    rollback.on_undo(swap_back)
    assign(data, new_action, new_slot)


def ensure_slot(data: AnimData, name: str, rollback: Rollback) -> None:
    """Give the active action a slot for its data-block, if it plays none."""
    if HAS_SLOTS and slot_of(data) is None:
        slots = _untyped(data).action.slots
        slot = _untyped(data).action_slot = slots.new(data.id_data.id_type, name)
        rollback.on_undo(lambda: slots.remove(slot))


def identifiers(action: Action) -> list[str]:
    return [slot.identifier for slot in _untyped(action).slots] if HAS_SLOTS else []


def slot_users(action: Action, slot: str) -> set[ID]:
    return set(_untyped(action).slots[slot].users())


def unused_slots(action: Action) -> list[str | None]:
    """A legacy action counts as one slot with no identifier."""
    if not HAS_SLOTS:
        return [] if action.users > action.use_fake_user else [None]
    is_unused = action.users == action.use_fake_user  # A shortcut, since `slot.users()` searches the file.
    action_slots = _untyped(action).slots
    return [it.identifier for it in action_slots if is_unused or (len(action_slots) > 1 and not it.users())]


def fcurves_of(action: Action, slot: str | None) -> "ActionFCurves | None":
    if not HAS_SLOTS:
        return action.fcurves
    layers = _untyped(action).layers
    if not (slot and layers and layers[0].strips):
        return None
    channelbag = layers[0].strips[0].channelbag(_untyped(action).slots[slot])
    return channelbag.fcurves if channelbag else None


def new_fcurve(action: Action, slot: str | None, path: str, index: int, group: str) -> FCurve:
    if not HAS_SLOTS:
        return action.fcurves.new(path, index=index, action_group=group)
    layers = _untyped(action).layers
    layer = layers[0] if layers else layers.new("Layer")
    strip = layer.strips[0] if layer.strips else layer.strips.new(type="KEYFRAME")
    channelbag = strip.channelbag(_untyped(action).slots[slot], ensure=True)
    curve: FCurve = channelbag.fcurves.new(path, index=index)
    if group:
        curve.group = channelbag.groups.get(group) or channelbag.groups.new(group)
    return curve
