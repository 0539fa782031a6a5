"""What Bake Transform does to an object's keys and to an armature's poses, in every clip.

Baking into an armature changes only its rest pose. Every other length in its space must follow.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from bpy.types import Constraint, Object, PoseBone, Scene

from ...core import linear
from ...core.arrays import Array
from ...core.fit import CLOSEST
from ...core.report import Cause
from ...scene.data import bulk
from ...scene.data.bulk import sample
from ...scene.data.geometry import B_BONE_OFFSETS, size_of
from ...scene.data.items import pose_bones_of, present, world_matrix
from ...scene.data.rollback import Rollback
from ...scene.data.rotation_modes import AXIS_ANGLE, MODES, EulerMode
from ...scene.data.tolerances import KEY_DEGREES, NOISE, SAME_VALUE
from ...scene.keys import nla
from ...scene.keys import slots as action_slots
from ...scene.keys.actions import (
    DELETE_KEYS,
    Actions,
    ActionSlot,
    Channel,
    UnsupportedAnimation,
    channels_of,
    group_of,
)
from ...scene.keys.keyframes import BEZIER, LINEAR, Keys
from ...scene.readers.change import Adjustment
from ...scene.solve.key_plans import CurveEdit, KeyPlan, linear_remap, product_remap
from .baking import BakeSolution

_MOST_TIMES = 32
# Fitted scale keys keep an object of this size within the tolerance.
_SCALE_UNIT = 10.0
# How far from a whole or a half turn fitted keys may leave an angle, in radians.
_NEAR_A_TURN = 0.01

_LIMITS = tuple(f"{end}_{axis}" for end in ("min", "max") for axis in "xyz")
# The constraint spaces that measure in the armature's units.
_IN_ARMATURE = ("POSE", "LOCAL", "LOCAL_WITH_PARENT", "LOCAL_OWNER_ORIENT")


def is_steady(obj: Object, slots: list[ActionSlot]) -> bool:
    """Whether every clip leaves the rotation and the scale as they are now."""
    for name in (MODES[obj.rotation_mode].attribute, "scale", "delta_scale"):
        for values in _keyed_values(obj, name, slots):
            if not np.allclose(values, getattr(obj, name)[:], rtol=SAME_VALUE, atol=SAME_VALUE):
                return False
    return True


def is_in_proportion(obj: Object, slots: list[ActionSlot]) -> bool:
    """Whether every clip scales all axes alike."""
    for name in ("scale", "delta_scale"):
        for values in _keyed_values(obj, name, slots):
            now = np.array(getattr(obj, name)[:])
            if np.abs(np.cross(values, now)).max() > 10 * NOISE * np.abs(values).max() * np.abs(now).max():
                return False
    return True


def _keyed_values(obj: Object, name: str, slots: list[ActionSlot]) -> Iterator[Array]:
    """For each clip that keys the property, rows of its values at some keys and between them."""
    for slot in slots:
        resting = getattr(obj, name)[:]
        channels = channels_of(obj, name)
        times = [keys.times for keys in map(slot.read, channels) if keys]
        if times:
            frames = np.unique(np.concatenate(times))
            frames = np.append(frames, (frames[1:] + frames[:-1]) / 2)
            frames = frames[sample(len(frames), _MOST_TIMES)]
            yield np.array([_values_at(frame, slot, channels, resting) for frame in frames.tolist()])


def _values_at(
    frame: float, slot: ActionSlot, channels: list[Channel], resting: Iterable[float]
) -> list[float]:
    curves = map(slot.playing, channels)
    return [curve.evaluate(frame) if curve else rest for curve, rest in zip(curves, resting, strict=True)]


def plan_keys(
    obj: Object, baking: BakeSolution, values: dict[str, Array], unit: float, actions: Actions, scene: Scene
) -> KeyPlan:
    """`values` are the new ones at the current frame, and `unit` is the new location's, in world units."""
    plan, mode, slots = KeyPlan(obj, actions, scene), baking.mode, actions.slots_of(obj)
    if not slots:
        return plan
    remaps = {
        name: linear_remap(obj, name, weights, unit if name.endswith("location") else _SCALE_UNIT)
        for name, weights in baking.maps.items()
    }
    if baking.rotates_channels:
        remaps[mode.attribute] = product_remap(obj, baking.before, baking.after, values[mode.attribute])
        _require_plain_rotation(obj, baking, slots)
    for name, remap in remaps.items():
        plan.add(remap, values[name])
    return plan


def _require_plain_rotation(obj: Object, baking: BakeSolution, slots: list[ActionSlot]) -> None:
    if any(slot.playing(("rotation_mode", 0)) for slot in slots):
        raise UnsupportedAnimation("its rotation mode is animated", DELETE_KEYS)
    if baking.mode is not AXIS_ANGLE:
        for values in _keyed_values(obj, f"delta_{baking.mode.attribute}", slots):
            if np.abs(values - baking.mode.rest).max() > SAME_VALUE:
                raise UnsupportedAnimation("its delta rotation is animated", DELETE_KEYS)


def unwind(obj: Object, frame: float, actions: Actions, rollback: Rollback) -> None:
    """Change the Euler keys so that they read zero at this frame.

    Fitted keys run on from the first one, so they may arrive here at 360°, or at 180° on all three axes.
    They are also only close to the true motion between two keys, so this frame gets a key of its own.
    """
    mode, slot = MODES[obj.rotation_mode], actions.slot_of(obj, obj.animation_data)
    if not isinstance(mode, EulerMode) or slot is None or slot not in nla.playing_slots(obj, actions):
        return
    channels = channels_of(obj, mode.attribute)
    angles = np.array(_values_at(frame, slot, channels, mode.rest))
    halves = np.rint(angles / np.pi)
    if np.abs(angles - halves * np.pi).max() > _NEAR_A_TURN or np.ptp(halves % 2):
        return  # The object has an unkeyed pose, and that is what was baked.
    for channel, angle, count in zip(channels, angles.tolist(), halves.tolist(), strict=True):
        is_fit_error = SAME_VALUE < abs(angle - count * np.pi) < 2 * np.radians(KEY_DEGREES)
        keys = slot.read(channel) if count or is_fit_error else None
        if keys:
            is_mirrored = count % 2 and "XYZ"[channel[1]] == mode.order[1]
            values = keys.key_values - (angle if is_fit_error else count * np.pi)
            new = keys.with_key_values(-values if is_mirrored else values)
            actions.make_single_user(slot, rollback)
            slot.write(
                channel, keys, _with_zero_at(new, frame) if is_fit_error else new, group_of(obj), rollback
            )


def _with_zero_at(keys: Keys, frame: float) -> Keys:
    """For a curve that passes through zero at this frame. Only a fitted one gets a key there."""
    after = int(np.searchsorted(keys.times, frame))
    if not 0 < after < len(keys.times) or np.abs(keys.times - frame).min() < CLOSEST:
        return keys
    table = np.insert(keys.table, after, keys.table[after - 1])
    left, middle, right = table[after - 1 : after + 2]
    points = np.array([left["co"], left["handle_right"], right["handle_left"], right["co"]], dtype=np.float64)
    is_fitted = np.allclose(np.diff(points[:, 0]), (points[3, 0] - points[0, 0]) / 3, rtol=0.01)
    if not (is_fitted and left["interpolation"] in (LINEAR, BEZIER)):
        return keys
    # De Casteljau's construction splits the segment without changing its shape.
    part = (frame - points[0, 0]) / (points[3, 0] - points[0, 0])
    first = points[:-1] + part * np.diff(points, axis=0)
    second = first[:-1] + part * np.diff(first, axis=0)
    left["handle_right"], right["handle_left"] = first[0], first[2]
    middle["handle_left"], middle["co"], middle["handle_right"] = second[0], (frame, 0.0), second[1]
    return replace(keys, table=table)


def plan_settings(adjustments: Iterable[Adjustment], actions: Actions, scene: Scene) -> Iterator[KeyPlan]:
    """The new keys of the lengths that are scaled, such as a Bevel's width."""
    for holder, name, _, factor in adjustments:
        owner, path = holder.id_data, holder.path_from_id(name)
        if factor is not None and isinstance(owner, Object):
            channels = ((slot, it) for slot in actions.slots_of(owner) for it in slot.curves if it[0] == path)
            edits = (_scaled(slot, channel, factor) for slot, channel in channels)
            yield KeyPlan(owner, actions, scene, [edit for edit in edits if edit])


def plan_poses(armature: Object, change: Array, actions: Actions, scene: Scene) -> list[KeyPlan]:
    """The new keys of each bone."""
    plans, size, slots = [], size_of(change), actions.slots_of(armature)
    for bone in pose_bones_of(armature) if slots else ():
        plan = KeyPlan(bone, actions, scene)
        plans.append(plan)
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
    """Adjust the bones' locations and other lengths at the current frame."""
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
    """A driver or a constraint of a bone that baking the armature's scale would break.

    It breaks only in some poses, which may be in no clip, so verification could miss it.
    """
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
