"""What depends on a bone's axes or rest pose: what is adjusted to match, and what stands in the way."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import TypeAlias, cast

import bpy
import numpy as np
from bpy.types import (
    ID,
    AnimData,
    ArmatureModifier,
    ChildOfConstraint,
    Constraint,
    DriverVariable,
    HookModifier,
    KinematicConstraint,
    Object,
    PoseBone,
)

from ...core import euler, linear, matrix
from ...core.arrays import Array
from ...core.report import Cause
from ...scene.data.bulk import as_matrix, stored
from ...scene.data.geometry import B_BONE_OFFSETS
from ...scene.data.hierarchy import ik_chain, target_of, uses_all_channels
from ...scene.data.items import Item, bone_or_object, name_of, owner_of, pose_bones_of, present
from ...scene.data.rollback import Rollback
from ...scene.data.rotation_modes import MODES
from ...scene.data.tolerances import CARRIED_NOISE
from ...scene.keys.actions import Actions
from ...scene.keys.unkeyed import animated_blocks
from .changes import Aspects, BoneChange, Changes
from .rests import Y_AXIS

Obstacles: TypeAlias = Iterator[tuple[PoseBone, Cause]]

_NOTHING = Aspects()
_LOCATION, _ROTATION, _SCALE = Aspects(["location"]), Aspects(["rotation"]), Aspects(["scale"])
_TAIL, _DEFORMATION = Aspects(["tail"]), Aspects(["deformation"])
_TRANSFORM = _LOCATION | _ROTATION | _SCALE

# What a kind of constraint uses of its owner and of its target. Any other kind may use all of both.
_USES = {
    "ARMATURE": (_NOTHING, _DEFORMATION),
    "CLAMP_TO": (_LOCATION, _NOTHING),
    "COPY_LOCATION": (_LOCATION, _LOCATION),
    "COPY_ROTATION": (_ROTATION, _ROTATION),
    "COPY_SCALE": (_SCALE, _SCALE),
    "DAMPED_TRACK": (_TAIL, _LOCATION),
    "FLOOR": (_LOCATION, _LOCATION),
    "IK": (_TAIL, _LOCATION),
    "LIMIT_DISTANCE": (_LOCATION, _LOCATION),
    "LIMIT_LOCATION": (_LOCATION, _NOTHING),
    "LIMIT_ROTATION": (_ROTATION, _NOTHING),
    "LIMIT_SCALE": (_SCALE, _NOTHING),
    "LOCKED_TRACK": (_ROTATION, _LOCATION),
    "MAINTAIN_VOLUME": (_SCALE, _NOTHING),
    "SPLINE_IK": (_TAIL, _NOTHING),
    "STRETCH_TO": (_TAIL, _LOCATION),
    "TRACK_TO": (_ROTATION, _LOCATION),
}
_BY_PREFIX = {"LOC": _LOCATION, "ROT": _ROTATION, "SCA": _SCALE}
_BONE_PROPERTY = re.compile(r'pose\.bones\["(?P<bone>(?:[^"\\]|\\.)*)"\]\.(?P<name>\w+)')
_IK_SETTINGS = [f"{name}_{axis}" for name in ("lock_ik", "use_ik_limit", "ik_stiffness") for axis in "xyz"]
_LEAVE_OUT = "remove that, or leave this bone out"


class Dependants:
    """`objects` are the rig and all that refer to it."""

    def __init__(self, rig: Object, objects: Sequence[Object], changes: Changes) -> None:
        self._rig, self._objects, self._changes = rig, objects, changes
        owners: list[Item] = [*objects, *(bone for obj in objects for bone in pose_bones_of(obj))]
        self._constraints = [(owner, it) for owner in owners for it in owner.constraints]

    def _change_of(self, item: Item | None) -> BoneChange | None:
        return self._changes.get(item) if isinstance(item, PoseBone) else None

    def _affected(self, item: Item | None, uses: Aspects, space: str = "WORLD") -> list[PoseBone]:
        """The item, if it is a bone and any of these aspects would read differently in this space."""
        change = self._change_of(item)
        if change is None:
            return []
        differing = change.in_channels if space == "LOCAL" else change.in_world
        if space.startswith("LOCAL_"):  # These spaces count from the rest pose in the armature.
            differing |= _TRANSFORM
        return [cast(PoseBone, item)] if uses & (differing | change.in_world & _TAIL) else []

    def obstacles(self) -> Obstacles:
        """The bones that something depends on. It may break only in poses that no clip has."""
        for owner, constraint in self._constraints:
            if constraint.enabled and constraint.is_valid:
                for bone in self._broken_by(owner, constraint):
                    whose = "its" if bone == owner else "the"
                    where = "" if bone == owner else f" of '{name_of(owner)}'"
                    yield bone, _in_the_way(f"{whose} constraint '{constraint.name}'{where} would break")
        yield from self._drivers()
        yield from self._bendy_bones()
        yield from self._envelopes()
        for holder, name, bone, _ in self._attachments():
            if holder.is_property_readonly(name):
                fact = f"'{holder.id_data.name}' follows it, and comes from a library"
                yield bone, Cause("linked", fact, "make that local and try again")

    def _broken_by(self, owner: Item, constraint: Constraint) -> list[PoseBone]:
        if self._copies_like_from_like(owner, constraint):
            return []
        of_owner, of_target = _uses(constraint)
        owner_space = "LOCAL" if constraint.type == "ACTION" else constraint.owner_space
        found = self._affected(owner, of_owner, owner_space)
        for holder in getattr(constraint, "targets", [constraint]):
            found += self._affected(target_of(holder), of_target, constraint.target_space)
        if "CUSTOM" in (constraint.owner_space, constraint.target_space):
            found += self._affected(target_of(constraint, "space_object", "space_subtarget"), _TRANSFORM)
        for bone in ik_chain(owner, constraint):
            found += self._affected(bone, _TAIL)
            if any(getattr(bone, name) for name in _IK_SETTINGS):
                found += self._affected(bone, _ROTATION, "LOCAL")
        top = _top_of_pole_chain(owner, constraint)
        if top and _is_animated(owner_of(owner), constraint.path_from_id("pole_angle")):
            found += self._affected(top, _ROTATION)
        return found

    def _copies_like_from_like(self, owner: Item, constraint: Constraint) -> bool:
        """Whether it copies a whole rotation or transform from a bone that gets the same new axes."""
        own, other = self._change_of(owner), self._change_of(target_of(constraint))
        space = constraint.owner_space
        if not (own and other) or constraint.type not in ("COPY_ROTATION", "COPY_TRANSFORMS"):
            return False
        if "deformation" in own.in_world | other.in_world or constraint.target_space != space:
            return False
        is_whole = all(
            getattr(constraint, f"use_{axis}", True) and not getattr(constraint, f"invert_{axis}", False)
            for axis in "xyz"
        )
        mix = getattr(constraint, "mix_mode", "")
        commutes = (
            mix not in ("ADD", "OFFSET") if space == "LOCAL" else mix == "REPLACE" and space != "CUSTOM"
        )
        reads_tail = getattr(constraint, "head_tail", 0) and "tail" in other.in_world
        return (
            is_whole
            and commutes
            and not reads_tail
            and bool(linear.gap(own.after, other.after) < CARRIED_NOISE)
        )

    def _drivers(self) -> Obstacles:
        for block in animated_blocks():
            data: AnimData | None = getattr(block, "animation_data", None)
            for curve in (it for it in present(data).drivers if not it.mute):
                for bone in self._at_path(block, curve.data_path):
                    yield bone, _in_the_way("a driver sets one of its channels, and would break")
                for variable in present(curve.driver).variables:
                    for bone in self._read_by(variable):
                        yield bone, _in_the_way(f"the driver of {curve.data_path} in '{block.name}' reads it")

    def _at_path(self, block: ID | None, path: str) -> list[PoseBone]:
        found = _BONE_PROPERTY.match(path) if block == self._rig else None
        if found is None:
            return []
        bone, name = bone_or_object(self._rig, bpy.utils.unescape_identifier(found["bone"])), found["name"]
        if name.startswith(("location", "rotation_", "scale")):
            return self._affected(bone, _BY_PREFIX[name[:3].upper()], "LOCAL")
        if name.startswith("matrix") or name.endswith("_axis"):
            return self._affected(bone, _TRANSFORM, "LOCAL_WITH_PARENT")
        return self._affected(bone, _TAIL) if name in ("tail", "length", "vector", "center") else []

    def _read_by(self, variable: DriverVariable) -> Iterator[PoseBone]:
        for target in variable.targets:
            if target.id != self._rig:
                continue
            bone = bone_or_object(self._rig, target.bone_target)
            space = "WORLD" if target.transform_space == "WORLD_SPACE" else "LOCAL"
            if variable.type == "SINGLE_PROP":
                yield from self._at_path(target.id, target.data_path)
            elif variable.type == "ROTATION_DIFF":
                yield from self._affected(bone, _ROTATION)
            elif variable.type == "LOC_DIFF":
                yield from self._affected(bone, _LOCATION, space)
            elif variable.type == "TRANSFORMS":
                yield from self._affected(bone, _BY_PREFIX[target.transform_type[:3]], space)

    def _bendy_bones(self) -> Obstacles:
        for bone in pose_bones_of(self._rig):
            settings = present(bone.bone)
            if settings.bbone_segments < 2:
                continue
            handles = [bone.bbone_custom_handle_start, bone.bbone_custom_handle_end]
            handles += [bone.parent] if settings.use_connect else []
            handles += [child for child in bone.children if present(child.bone).use_connect]
            is_curved = any(getattr(holder, name) for holder in (bone, settings) for name in B_BONE_OFFSETS)
            found = self._affected(bone, _TAIL | _ROTATION if is_curved else _TAIL)
            for affected in found + [it for handle in handles for it in self._affected(handle, _TAIL)]:
                fact = f"it shapes the Bendy Bone '{bone.name}', which would bend differently"
                yield (
                    affected,
                    Cause("has-dependants", fact, "set that bone's Segments to 1, or leave this out"),
                )

    def _envelopes(self) -> Obstacles:
        for obj in self._objects:
            skinning = (
                it for it in obj.modifiers if isinstance(it, ArmatureModifier) and it.object == self._rig
            )
            if any(modifier.use_bone_envelopes for modifier in skinning):
                fact = f"its envelope deforms '{obj.name}', and would move"
                for bone, change in self._changes.items():
                    if present(bone.bone).use_deform and change.in_world & (_TAIL | _DEFORMATION) == _TAIL:
                        yield bone, Cause("has-dependants", fact, "bind that to vertex groups, and try again")

    def _attachments(self) -> Iterator[tuple[Object | Constraint | HookModifier, str, PoseBone, Array]]:
        """Each inverse matrix under a changed bone: its holder, its name, the bone, and its new factor."""
        for holder, name, bone in self._inverse_matrices():
            if change := self._change_of(bone):
                bone, factor = cast(PoseBone, bone), linear.inverse_or_nan(change.correction)
                if isinstance(holder, Object) and present(bone.bone).use_relative_parent:
                    factor = change.new.matrix @ factor @ np.linalg.inv(change.old.matrix)
                elif isinstance(holder, Object):  # A child hangs on the tail.
                    factor = _along_y(-change.new.length) @ factor @ _along_y(change.old.length)
                if linear.gap(factor, np.eye(4)) > CARRIED_NOISE * min(change.old.length, 1) / 10:
                    yield holder, name, bone, factor

    def _inverse_matrices(self) -> Iterator[tuple[Object | Constraint | HookModifier, str, Item | None]]:
        for obj in self._objects:
            if obj.parent_type == "BONE":
                yield obj, "matrix_parent_inverse", target_of(obj, "parent", "parent_bone")
            for modifier in obj.modifiers:
                if isinstance(modifier, HookModifier):
                    yield modifier, "matrix_inverse", target_of(modifier, "object")
        for _, constraint in self._constraints:
            if isinstance(constraint, ChildOfConstraint) and uses_all_channels(constraint):
                yield constraint, "inverse_matrix", target_of(constraint)

    def adjust(self, rollback: Rollback) -> None:
        """Keep things on bones, IK chains with a pole, and custom shapes in place. Locks follow too."""
        for holder, name, _, factor in self._attachments():
            rollback.set(holder, name, as_matrix(factor @ np.array(getattr(holder, name))))
        for owner, constraint in self._constraints:
            change = self._change_of(_top_of_pole_chain(owner, constraint))
            if change and isinstance(constraint, KinematicConstraint) and "rotation" in change.in_world:
                roll = math.atan2(change.after[0, 2], change.after[2, 2])
                rollback.set(constraint, "pole_angle", math.remainder(constraint.pole_angle + roll, math.tau))
        for bone in pose_bones_of(self._rig):
            if bone.custom_shape:
                self._keep_custom_shape(bone, rollback)
        for bone, change in self._changes.items():
            if change.swaps_axes:
                old_axes = np.abs(change.after).argmax(axis=0).tolist()
                for name in ("lock_location", "lock_rotation", "lock_scale"):
                    rollback.set(bone, name, [getattr(bone, name)[axis] for axis in old_axes])

    def _keep_custom_shape(self, bone: PoseBone, rollback: Rollback) -> None:
        own, carrier = self._change_of(bone), self._change_of(bone.custom_shape_transform or bone)
        growth = carrier.size if carrier else 1.0
        if own and bone.use_custom_shape_bone_size:
            growth *= own.old.length / own.new.length
        if abs(growth - 1) > CARRIED_NOISE:
            rollback.set(bone, "custom_shape_scale_xyz", bone.custom_shape_scale_xyz * growth)
        if carrier and carrier.in_world - _DEFORMATION:
            offset = np.array(bone.custom_shape_translation[:]) @ carrier.after * carrier.size
            rollback.set(bone, "custom_shape_translation", stored(offset).tolist())
            axes = matrix.from_quaternion(
                MODES["XYZ"].quaternion(np.array(bone.custom_shape_rotation_euler[:]))
            )
            angles = euler.from_quaternion(linear.rotation_of(carrier.after.T @ axes), order="XYZ")
            rollback.set(bone, "custom_shape_rotation_euler", stored(angles).tolist())


def _in_the_way(fact: str) -> Cause:
    return Cause("has-dependants", fact, _LEAVE_OUT)


def _uses(constraint: Constraint) -> tuple[Aspects, Aspects]:
    """What the constraint uses of its owner and of its target, with its present settings."""

    def setting(name: str) -> str:
        return str(getattr(constraint, name, ""))

    of_owner, of_target = _USES.get(constraint.type, (_TRANSFORM, _TRANSFORM))
    if isinstance(constraint, ChildOfConstraint) and uses_all_channels(constraint):
        return _NOTHING, _NOTHING
    if constraint.type == "TRANSFORM":
        return _BY_PREFIX[setting("map_to")[:3]], _BY_PREFIX[setting("map_from")[:3]]
    if constraint.type == "ACTION":
        of_target = _BY_PREFIX[setting("transform_channel")[:3]]
    tracks_sideways = constraint.type == "DAMPED_TRACK" and not setting("track_axis").endswith("Y")
    stretches_one_way = setting("keep_axis").startswith("PLANE") or setting("volume") in (
        "VOLUME_X",
        "VOLUME_Z",
    )
    if tracks_sideways or stretches_one_way:
        of_owner |= _ROTATION
    if getattr(constraint, "use_rotation", False):
        of_owner, of_target = of_owner | _ROTATION, of_target | _ROTATION
    if getattr(constraint, "use_target_z", False):
        of_target |= _ROTATION
    if getattr(constraint, "head_tail", 0):
        of_target |= _TAIL
    return of_owner, of_target


def _top_of_pole_chain(owner: Item, constraint: Constraint) -> PoseBone | None:
    """The bone whose X axis the pole angle counts from."""
    chain = ik_chain(owner, constraint)
    return chain[-1] if chain and getattr(constraint, "pole_target", None) else None


def _is_animated(obj: Object, path: str) -> bool:
    is_driven = obj.animation_data is not None and obj.animation_data.drivers.find(path) is not None
    return is_driven or any(slot.playing((path, 0)) for slot in Actions("ALL").slots_of(obj))


def _along_y(distance: float) -> Array:
    return linear.affine(np.eye(3), np.zeros(3), Y_AXIS * distance)
