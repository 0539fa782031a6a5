"""What Bake Transform does to the keys of an object's own channels, in all its clips."""

from collections.abc import Iterable, Iterator

import numpy as np
from bpy.types import Object, Scene

from ....core.arrays import Array
from ...data.rollback import Rollback
from ...data.rotation_modes import AXIS_ANGLE, MODES, EulerMode
from ...data.subset import sample
from ...data.tolerances import NOISE, SAME_VALUE
from ...fcurves import nla
from ...fcurves.actions import (
    DELETE_KEYS,
    Actions,
    ActionSlot,
    Channel,
    UnsupportedAnimation,
    channels_of,
    group_of,
)
from ..key_plans import KeyPlan, linear_remap, product_remap
from .baking import BakeSolution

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
    """Shift the Euler keys so that they read zero at this frame.

    Fitted keys run on from the first one, so they may arrive here at 360°, or at 180° on all three axes.
    """
    mode, slot = MODES[obj.rotation_mode], actions.slot_of(obj, obj.animation_data)
    if not isinstance(mode, EulerMode) or slot is None or slot not in nla.playing_slots(obj, actions):
        return
    channels = channels_of(obj, mode.attribute)
    angles = np.array(_values_at(frame, slot, channels, mode.rest))
    halves = np.rint(angles / np.pi)
    if np.abs(angles - halves * np.pi).max() > _NEAR_A_TURN or np.ptp(halves % 2):
        return  # The object has an unkeyed pose, and that is what was baked.
    for channel, count in zip(channels, halves.tolist(), strict=True):
        keys = slot.read(channel) if count else None
        if keys:
            is_mirrored = count % 2 and "XYZ"[channel[1]] == mode.order[1]
            new = (keys.key_values - count * np.pi) * (-1 if is_mirrored else 1)
            slot.write(channel, keys, keys.with_key_values(new), group_of(obj), rollback)
