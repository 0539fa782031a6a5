"""Takes actions off their objects, and plays them again as a user would."""

from contextlib import contextmanager

import bpy


def unassign(obj):
    action = obj.animation_data.action
    action.use_fake_user, obj.animation_data.action = True, None
    return action


@contextmanager
def playing(obj, action):
    """The action alone. Afterwards the object has its own again."""
    data = obj.animation_data or obj.animation_data_create()
    old, slot, use_nla = data.action, getattr(data, "action_slot", None), data.use_nla
    data.action, data.use_nla = action, False
    if hasattr(action, "slots"):
        data.action_slot = action.slots.get(f"OB{obj.name}") or action.slots[0]
    yield
    data.action, data.use_nla = old, use_nla
    if slot:
        data.action_slot = slot
    if not (old or data.nla_tracks or data.drivers):
        obj.animation_data_clear()
    bpy.context.scene.frame_set(bpy.context.scene.frame_current)
