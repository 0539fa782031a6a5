"""What Bake Transform does to the keys of an object's own channels, in all its clips."""

from collections.abc import Iterator

import numpy as np
from bpy.types import Object, Scene

from ....core import algebra, linear, matrix
from ....core.arrays import Array
from ...data.rollback import Rollback
from ...data.rotation_modes import AXIS_ANGLE, MODES, QUATERNION, EulerMode
from ...data.subset import sample
from ...data.tolerances import NOISE, SAME_VALUE
from ...fcurves import nla
from ...fcurves.actions import ANIMATED_MODE, Actions, ActionSlot, Channel, UnsupportedAnimation, group_of
from ...fcurves.fit_error import Rotations
from ...fcurves.remap import Remap, probes_between
from ..key_plans import KeyPlan, linear_remap, plan_property
from .baking import Baking

_SMALL_ANGLE = 0.01
_MOST_TIMES = 32
# Fitted scale keys keep an object of this size within the tolerance.
_SCALE_UNIT = 10.0
# How far from a whole or a half turn fitted keys may leave an angle, in radians.
_NEAR_A_TURN = 0.01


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
        curves = [slot.playing((name, index)) for index in range(len(resting))]
        if times := [keys.times for index in range(len(resting)) if (keys := slot.read((name, index)))]:
            frames = np.unique(np.concatenate(times))
            frames = np.append(frames, (frames[1:] + frames[:-1]) / 2)
            yield np.array(
                [
                    [
                        curve.evaluate(frame) if curve else rest
                        for curve, rest in zip(curves, resting, strict=True)
                    ]
                    for frame in frames[sample(len(frames), _MOST_TIMES)].tolist()
                ]
            )


def plan_keys(
    obj: Object, baking: Baking, values: dict[str, Array], unit: float, actions: Actions, scene: Scene
) -> KeyPlan:
    """`values` are the new ones at the current frame, and `unit` is the new location's, in world units."""
    plan, mode, slots = KeyPlan([], []), baking.mode, actions.slots_of(obj)
    if not slots:
        return plan
    remaps = {
        name: linear_remap(obj, name, weights, unit if name.endswith("location") else _SCALE_UNIT)
        for name, weights in baking.maps.items()
    }
    if baking.rotates_channels:
        remaps[mode.attribute] = _rotation(obj, baking, values[mode.attribute])
        _require_plain_rotation(obj, baking, slots)
    for name, remap in remaps.items():
        free = np.zeros(remap.width, dtype=bool)
        plan_property(plan, obj, remap, values[name], free, actions, (scene.frame_start, scene.frame_end))
    return plan


def _require_plain_rotation(obj: Object, baking: Baking, slots: list[ActionSlot]) -> None:
    if any(slot.playing(("rotation_mode", 0)) for slot in slots):
        raise UnsupportedAnimation(ANIMATED_MODE)
    if baking.mode is not AXIS_ANGLE:
        for values in _keyed_values(obj, f"delta_{baking.mode.attribute}", slots):
            if np.abs(values - baking.mode.rest).max() > SAME_VALUE:
                raise UnsupportedAnimation(
                    "its delta rotation is animated", "delete those keys and try again"
                )


def _channels(name: str, width: int) -> list[Channel]:
    return [(name, index) for index in range(width)]


def _rotation(obj: Object, baking: Baking, new_now: Array) -> Remap:
    mode, old_now = baking.mode, np.array(getattr(obj, baking.mode.attribute)[:])
    of_quaternions = algebra.multiply(algebra.multiply(baking.before, np.eye(4)), baking.after).T

    def start(old: Array) -> Array:
        new = of_quaternions @ old if mode is QUATERNION else mode.follow(baking.poses(old[None]), new_now)[0]
        return np.where(np.abs(new) < SAME_VALUE, 0.0, new)

    def affine(low: Array, high: Array) -> tuple[Array, Array] | None:
        if mode is QUATERNION:  # Multiplying by constants is linear in the four channels.
            return np.where(np.abs(of_quaternions) < SAME_VALUE / 10, 0.0, of_quaternions), np.zeros(4)
        # Otherwise it is exact only if each angle goes on as one angle, as in a spin about one axis.
        old = np.clip(old_now, low, high)
        if mode is AXIS_ANGLE:
            weights = np.eye(4)
            weights[1:, 1:] = linear.without_residue(matrix.from_quaternion(baking.before))
            offset = np.array([new_now[0] - old_now[0], 0, 0, 0])
        else:
            new = start(old)
            nudged = [mode.follow(baking.poses(it[None]), new)[0] for it in old + _SMALL_ANGLE * np.eye(3)]
            weights = np.rint((np.array(nudged) - new).T / _SMALL_ANGLE) * (low != high)
            offset = new - weights @ old
        probes = probes_between(low, high)
        apart = algebra.angle_between(mode.quaternion(probes @ weights.T + offset), baking.poses(probes))
        return (weights, offset) if apart.max() < NOISE else None

    channels = _channels(mode.attribute, mode.width)
    return Remap(channels, old_now, mode.width, Rotations(mode), baking.poses, start, affine)


def unwind(obj: Object, frame: float, actions: Actions, rollback: Rollback) -> None:
    """Fitted Euler keys count from the first one, and may reach no rotation as 360°, or as thrice 180°."""
    mode, slot = MODES[obj.rotation_mode], actions.slot_of(obj, obj.animation_data)
    if not isinstance(mode, EulerMode) or slot is None or slot not in nla.playing_slots(obj, actions):
        return
    channels = _channels(mode.attribute, 3)
    angles = np.array([curve.evaluate(frame) if (curve := slot.playing(it)) else 0.0 for it in channels])
    halves = np.rint(angles / np.pi)
    if np.abs(angles - halves * np.pi).max() > _NEAR_A_TURN or np.ptp(halves % 2):
        return  # The object has an unkeyed pose, and that is what was baked.
    for channel, count in zip(channels, halves.tolist(), strict=True):
        if count and (keys := slot.read(channel)):
            is_mirrored = count % 2 and "XYZ"[channel[1]] == mode.order[1]
            new = (keys.key_values - count * np.pi) * (-1 if is_mirrored else 1)
            slot.write(channel, keys, keys.with_key_values(new), group_of(obj), rollback)
