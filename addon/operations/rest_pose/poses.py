"""The bones' channel values under a new rest pose: at present, and in the keys of every clip."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from bpy.types import Object, PoseBone, Scene

from ...core import algebra, linear
from ...core.arrays import Array
from ...core.report import Cause, Skip
from ...scene.data.items import owner_of, pose_bones_of
from ...scene.data.rollback import Rollback
from ...scene.data.rotation_modes import AXIS_ANGLE, MODES, QUATERNION
from ...scene.data.tolerances import CARRIED_NOISE, KEY_UNITS, NOISE
from ...scene.keys import nla
from ...scene.keys.actions import (
    DELETE_KEYS,
    Actions,
    ActionSlot,
    UnsupportedAnimation,
    bones_in,
    channels_of,
    group_of,
)
from ...scene.keys.fit_error import Locations, Rotations
from ...scene.keys.keyframes import Keys
from ...scene.keys.remap import Remap
from ...scene.solve.key_plans import KeyPlan, linear_remap, product_remap
from .changes import BoneChange

# The values of each bone's location, rotation and scale, by the name of the property.
Pose: TypeAlias = dict[tuple[PoseBone, str], Array]

# The errors of fitted keys add up along a chain of bones, so each aims for a part of the tolerance.
_ROTATION_SHARE = 1 / 8
# How far fitted locations and scales may stray, as a part of the rig's size and of the scale.
_STRAY = 2e-5
_MOST_TIMES = 64


def properties_of(bone: PoseBone) -> tuple[str, str, str]:
    return "location", MODES[bone.rotation_mode].attribute, "scale"


def default_of(bone: PoseBone, name: str) -> Array:
    return {"location": np.zeros(3), "scale": np.ones(3)}.get(name, MODES[bone.rotation_mode].rest)


def read(rig: Object) -> Pose:
    return {
        (bone, name): np.array(getattr(bone, name)[:])
        for bone in pose_bones_of(rig)
        for name in properties_of(bone)
    }


def write(pose: Pose) -> None:
    for (bone, name), values in pose.items():
        if (values != getattr(bone, name)[:]).any():
            setattr(bone, name, values.tolist())


def clips_of(rig: Object, actions: Actions) -> list[ActionSlot]:
    """The slots that fit the rig and key any of its bones."""
    return [slot for slot in actions.slots_of(rig) if bones_in(path for path, _ in slot.curves)]


def underlying(rig: Object, pose: Pose, baked: Iterable[tuple[PoseBone, str]]) -> Pose:
    """What a clip shows where it has no curve.

    That is the present pose, but for what only the playing clip has set, and for what is being baked.
    """
    actions = Actions("ALL")
    playing, found = nla.playing_slots(rig, actions), {}
    at_rest = set(baked) if clips_of(rig, actions) else set()
    for (bone, name), values in pose.items():
        is_keyed = [any(slot.playing(it) for slot in playing) for it in channels_of(bone, name)]
        found[bone, name] = np.where((bone, name) in at_rest or is_keyed, default_of(bone, name), values)
    return found


def sampled(bone: PoseBone, name: str, slot: ActionSlot, resting: Array, frames: Array) -> Array:
    """A property's values in a clip, with a row for each frame."""
    values = np.tile(resting, (len(frames), 1))
    for index, curve in enumerate(map(slot.playing, channels_of(bone, name))):
        if curve:
            values[:, index] = [curve.evaluate(frame) for frame in frames.tolist()]
    return values


def keyed_frames(bone: PoseBone, names: Iterable[str], slot: ActionSlot) -> Array:
    """The frames at which the properties' curves are highest and lowest, and some others."""
    found = [np.empty(0)]
    for keys in filter(None, map(slot.read, channels_of(bone, *names))):
        found.append(keys.times[[keys.values.argmin(), keys.values.argmax()]])
        found.append(keys.times[:: len(keys.times) // _MOST_TIMES + 1])
    return np.unique(np.concatenate(found))


class Remapper:
    """Gives each changed bone of one rig its new values and keys, for one attempt."""

    def __init__(self, rig: Object, present: Pose, resting: Pose, reach: float, scene: Scene) -> None:
        self.present, self.resting = dict(present), dict(resting)  # each bone's entries change with `plan`
        self._scene, self._actions, self._reach = scene, Actions("ALL"), reach
        self._clips = clips_of(rig, self._actions)

    def plan(self, bone: PoseBone, change: BoneChange, rollback: Rollback) -> KeyPlan:
        """Raises `Skip`. It already writes the old rest pose into the clips that need it."""
        plan = KeyPlan(bone, self._actions, self._scene)
        if any(slot.playing((bone.path_from_id("rotation_mode"), 0)) for slot in self._clips):
            raise UnsupportedAnimation("its rotation mode is animated", DELETE_KEYS)
        for name, remap in self._remaps(bone, change):
            default, resting = default_of(bone, name), self.resting[bone, name]
            if np.abs(remap.start(default) - default).max() > NOISE * (
                self._reach if name == "location" else 1
            ):
                self._key_old_rest(plan, name, rollback)
            solved = self.present[bone, name] = self._tidy(bone, name, remap.start(self.present[bone, name]))
            self.resting[bone, name] = remap.start(resting)
            plan.add(replace(remap, resting=resting), solved)
        return plan

    def _remaps(self, bone: PoseBone, change: BoneChange) -> Iterator[tuple[str, Remap]]:
        if "location" in change.in_channels:

            def locations(old: Array) -> Array:
                return linear.apply(change.location_weights, old) + change.location_offset

            channels, kind = (
                channels_of(bone, "location"),
                Locations(KEY_UNITS / (_STRAY * self._reach), self._reach),
            )
            yield "location", Remap(channels, channels, np.zeros(3), kind, locations, locations)
        if "rotation" in change.in_channels:
            yield MODES[bone.rotation_mode].attribute, self._rotation_remap(bone, change)
        if "scale" in change.in_channels and self._needs_new_scale(bone, change):
            yield "scale", linear_remap(bone, "scale", change.scale_weights, KEY_UNITS / _STRAY)

    def _rotation_remap(self, bone: PoseBone, change: BoneChange) -> Remap:
        mode, (before, after) = (
            MODES[bone.rotation_mode],
            linear.rotation_of(np.array([change.before, change.after])),
        )
        if algebra.multiply(before, after)[0] < 0:  # Of the two signs, take the one that leaves W positive.
            before = -before
        remap = replace(product_remap(bone, before, after, mode.rest), kind=Rotations(mode, _ROTATION_SHARE))
        if mode is QUATERNION:
            return remap
        at_old_rest = remap.start(mode.rest)

        def start(old: Array) -> Array:
            """The angles nearest to the old ones in the new axes, so that they keep their whole turns."""
            near = (
                np.append(old[0], old[1:] @ change.after)
                if mode is AXIS_ANGLE
                else old @ change.after + at_old_rest
            )
            return product_remap(bone, before, after, near).start(old)

        return replace(remap, start=start)

    def _needs_new_scale(self, bone: PoseBone, change: BoneChange) -> bool:
        """Raises `Skip` if a scale would turn into shear."""
        resting = self.resting[bone, "scale"]
        in_clips = {
            f" in '{slot.action.name}'": sampled(
                bone, "scale", slot, resting, keyed_frames(bone, ["scale"], slot)
            )
            for slot in self._clips
        }
        is_uniform = True
        for where, scales in {"": self.present[bone, "scale"][None], **in_clips}.items():
            tolerances = CARRIED_NOISE / 2 * np.abs(scales).max(axis=1)
            in_new_axes = change.after.T @ (scales[:, :, None] * change.after)
            if (np.abs(in_new_axes * (1 - np.eye(3))).max(axis=(1, 2)) > tolerances).any():
                fact = f"its axes are scaled differently{where}, which the new axes cannot hold"
                raise Skip(Cause("non-uniform-scale", fact, "rotate them by quarter turns, or leave it out"))
            is_uniform &= bool((np.ptp(scales, axis=1) <= tolerances / 10).all())
        return not is_uniform or change.scale_factor != 1

    def _tidy(self, bone: PoseBone, name: str, values: Array) -> Array:
        """A pose that has become the rest pose reads exactly as that."""
        default = default_of(bone, name)
        if name.startswith("rotation"):
            mode = MODES[bone.rotation_mode]
            is_at_rest = Rotations(mode).agree(values, algebra.IDENTITY) and np.abs(values).max() < np.pi
        else:
            is_at_rest = np.abs(values - default).max() < NOISE * (
                self._reach / 2 if name == "location" else 1
            )
        return default if is_at_rest else values

    def _key_old_rest(self, plan: KeyPlan, name: str, rollback: Rollback) -> None:
        """A clip with no keys for a property would show the new rest pose, so key the old one there."""
        bone, channels = plan.item, channels_of(plan.item, name)
        assert isinstance(bone, PoseBone)
        overlaid = nla.overlaid_slots(owner_of(bone), channels, self._actions)
        for slot in self._clips:
            start, end = slot.action.frame_range[:]
            # A pose asset is meant to leave the other bones alone.
            is_pose_asset = slot.action.asset_data is not None and not slot.users and end - start <= 1
            if is_pose_asset or slot in overlaid or any(map(slot.playing, channels)):
                continue
            plan.remarks += self._actions.make_single_user(slot, rollback)
            for channel, value in zip(channels, self.resting[bone, name].tolist(), strict=True):
                slot.require_writable(channel)
                slot.write(channel, None, Keys.at(np.array([start]), value), group_of(bone), rollback)
