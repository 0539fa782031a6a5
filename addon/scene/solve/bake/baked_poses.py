"""What an armature's poses need when its scale or rotation goes into its bones.

Blender changes the rest pose alone. Whatever else is a length in the armature's space must follow.
"""

import numpy as np
from bpy.types import Constraint, Object, PoseBone, Scene

from ....core import linear
from ....core.arrays import Array
from ....core.report import Cause
from ...data import bulk
from ...data.geometry import B_BONE_OFFSETS, size_of
from ...data.items import pose_bones_of, present, world_matrix
from ...data.rollback import Rollback
from ...fcurves import slots as action_slots
from ...fcurves.actions import Actions, ActionSlot, Channel, channels_of
from ...fcurves.keyframes import Keys
from ..key_plans import CurveEdit, KeyPlan, linear_remap

_LIMITS = tuple(f"{end}_{axis}" for end in ("min", "max") for axis in "xyz")
_IN_ARMATURE = ("POSE", "LOCAL", "LOCAL_WITH_PARENT", "LOCAL_OWNER_ORIENT")


def plan_poses(armature: Object, change: Array, actions: Actions, scene: Scene) -> dict[PoseBone, KeyPlan]:
    """The new keys of each bone."""
    plans, size, slots = {}, size_of(change), actions.slots_of(armature)
    for bone in pose_bones_of(armature) if slots else ():
        plan = plans[bone] = KeyPlan(bone, actions, scene)
        lengths = [(holder.path_from_id(name), 0) for holder, name in _lengths(bone)]
        if _moves_in_armature_axes(bone) and (change[:3, :3] != size * np.eye(3)).any():
            unit = linear.column_lengths(world_matrix(armature)[:3, :3]).max() / size
            plan.add(linear_remap(bone, "location", change[:3, :3], float(unit)))
        else:
            lengths += channels_of(bone, "location")
        if size != 1:
            edits = (_scaled(slot, channel, size) for slot in slots for channel in lengths)
            plan.edits += [edit for edit in edits if edit]
    return plans


def write_poses(armature: Object, change: Array, rollback: Rollback) -> None:
    """The values at the current frame."""
    size = size_of(change)
    for bone in pose_bones_of(armature):
        weights = change[:3, :3] if _moves_in_armature_axes(bone) else size * np.eye(3)
        if any(bone.location[:]):
            rollback.set(bone, "location", bulk.stored(weights @ bone.location[:]).tolist())
        if size == 1:
            continue
        for holder, name in _lengths(bone):
            value = getattr(holder, name)
            if value:
                rollback.set(holder, name, value * size)
        if bone.custom_shape:
            rollback.set(bone, "custom_shape_translation", bone.custom_shape_translation * size)
            if not bone.use_custom_shape_bone_size:
                rollback.set(bone, "custom_shape_scale_xyz", bone.custom_shape_scale_xyz * size)


def scale_obstacle(armature: Object) -> Cause | None:
    """These break only in some poses. No clip may show those, so verification could miss them."""
    data = armature.animation_data
    driven = {curve.data_path for curve in data.drivers} if data else set()
    for bone in pose_bones_of(armature):
        if driven and bone.path_from_id("location") in driven:
            fact = f"a driver sets the location of its bone '{bone.name}'"
            return Cause("has-dependants", fact, "remove the driver and try again")
        for constraint in bone.constraints:
            if _counts_in_armature_units(constraint, bone):
                fact = f"the constraint '{constraint.name}' of its bone '{bone.name}' depends on it"
                return Cause("has-dependants", fact, "remove the constraint and try again")
    return None


def _counts_in_armature_units(constraint: Constraint, bone: PoseBone) -> bool:
    sets, reads = constraint.owner_space in _IN_ARMATURE, constraint.target_space in _IN_ARMATURE
    if constraint.type == "TRANSFORM":
        maps = getattr(constraint, "map_from", ""), getattr(constraint, "map_to", "")
        return (reads and maps[0] == "LOCATION") or (sets and maps[1] == "LOCATION")
    action = getattr(constraint, "action", None)
    if action:
        curves = action_slots.fcurves_of(action, action_slots.slot_of(constraint)) or ()
        moves = any(curve.data_path == bone.path_from_id("location") for curve in curves)
        return moves or (reads and getattr(constraint, "transform_channel", "").startswith("LOCATION"))
    return False


def _moves_in_armature_axes(bone: PoseBone) -> bool:
    return not (bone.parent or present(bone.bone).use_local_location)


def _lengths(bone: PoseBone) -> list[tuple[PoseBone | Constraint, str]]:
    """The settings of a bone and of its constraints that count in the armature's units."""
    found: list[tuple[PoseBone | Constraint, str]] = [(bone, name) for name in B_BONE_OFFSETS]
    for constraint in bone.constraints:
        if constraint.type == "STRETCH_TO":
            found.append((constraint, "rest_length"))
        elif constraint.owner_space in _IN_ARMATURE:
            names = {"LIMIT_LOCATION": _LIMITS, "LIMIT_DISTANCE": ("distance",), "FLOOR": ("offset",)}
            found += [(constraint, name) for name in names.get(constraint.type, ())]
    return found


def _scaled(slot: ActionSlot, channel: Channel, size: float) -> CurveEdit | None:
    """Scaling a length mixes no channels and keeps zero, so it holds for any blend of NLA strips too."""
    curve = slot.curves.get(channel)
    if curve is None or curve.is_empty:
        return None
    old = slot.read(channel) or Keys.read(curve)  # A muted curve may be switched on later.
    if old.modifiers and set(old.modifiers) != {"STEPPED"}:
        raise slot.modifier_error(channel, old)
    if not old.key_values.any():
        return None
    if slot.is_locked(channel):
        slot.require_writable(channel)
    new = old.with_key_values(old.key_values * size)
    new.table["amplitude"] *= size
    return CurveEdit(slot, channel, old, new)
