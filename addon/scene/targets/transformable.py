"""Objects and pose bones as targets: channels in a parent frame, evaluated to a world matrix."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, cast

import bpy
import numpy as np
from bpy.types import Armature, ChildOfConstraint, Constraint, Curve, Object, PoseBone
from mathutils import Matrix

from ...core import linear, matrix
from ...core.arrays import Array, Indices, Mask
from ...core.report import Cause
from ..data.bulk import ObjectTable, Table, as_matrix
from ..data.channels import Channels
from ..data.hierarchy import Hierarchy
from ..data.items import (
    Item,
    active_constraints,
    bone_or_object,
    linked_reason,
    name_of,
    owner_of,
    present,
    world_matrix,
)
from ..data.rollback import Rollback
from ..data.tolerances import NOISE
from ..settings import Request
from .base import Selection, Targets, axes_of

# These put their owner into another frame, as a parent does.
_CARRYING_CONSTRAINTS = {"CHILD_OF", "ARMATURE", "FOLLOW_PATH"}

NOT_FINITE = Cause("not-finite", "its transform holds NaN or infinity", "correct those numbers and try again")
ZERO_SCALE = Cause("zero-scale", "its scale is zero", "give it another scale and try again")

# A translation that measures a bone's location frame. It is so large that the bone's own position vanishes.
_PROBE = 2.0**50

_REST_POSITION = Cause("rest-position", "its armature is in Rest Position", "switch it to Pose Position")


class Frames(NamedTuple):
    """The 3x3 matrices that take the rotation and the location channels to the world."""

    rotation: Array
    location: Array  # the same array, except for bones
    known: Mask  # false where they must be measured from the world matrix


class State(NamedTuple):
    """Where some items are, and in which frames. The identity stands in for a frame that is flat."""

    axes: Array  # the 3x3 parts of the world matrices
    origins: Array
    rotation_frame: Array
    location_frame: Array
    flat: Mask

    def at(self, rows: Indices) -> "State":
        if len(rows) == len(self.flat):  # Rows are always in order, so these are all of them.
            return self
        frames = self.rotation_frame[rows], self.location_frame[rows]
        return State(self.axes[rows], self.origins[rows], *frames, self.flat[rows])

    def moved(self, changes: Array) -> "State":
        """After each item has been carried along by a rigid 4x4 matrix."""
        rotations = changes[:, :3, :3]
        origins = linear.apply(rotations, self.origins) + changes[:, :3, 3]
        rotation_frame = linear.without_residue(rotations @ self.rotation_frame)
        location_frame = linear.without_residue(rotations @ self.location_frame)
        return State(rotations @ self.axes, origins, rotation_frame, location_frame, self.flat)


class ParentInverse(NamedTuple):
    """The free 4x4 matrix between an item and what carries it: an object's own, or a Child Of's."""

    holder: Object | ChildOfConstraint

    @property
    def _name(self) -> str:
        return "matrix_parent_inverse" if isinstance(self.holder, Object) else "inverse_matrix"

    def read(self) -> Array:
        return np.array(getattr(self.holder, self._name), dtype=np.float64)

    def write(self, values: Array, rollback: Rollback) -> None:
        rollback.set(self.holder, self._name, as_matrix(values))


class Transformable(Targets):
    """Objects or pose bones. Every array has a row for each item."""

    items: Sequence[Item]
    names: list[str]
    table: Table
    has_deltas: bool

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self.rows = np.arange(len(selection.items))

    @abstractmethod
    def world_matrices(self, rows: Indices) -> Array:
        """As Blender evaluates them now."""

    @abstractmethod
    def parent_frames(self, rows: Indices) -> Frames:
        """As they are now, before any constraint."""

    @abstractmethod
    def parent_matrices(self, rows: Indices) -> Array:
        """The world matrix of each item's parent as it is now; the identity where there is none."""

    def evaluate(self) -> None:
        """Have Blender evaluate what has been written."""
        self.view_layer.update()

    def read_only(self) -> dict[int, Cause]:
        """The rows that cannot be changed at all."""
        found = dict.fromkeys(np.flatnonzero(~self.finite).tolist(), NOT_FINITE)
        for row, item in enumerate(self.items if bpy.data.libraries else ()):
            owner = owner_of(item)
            if owner.library:
                found[row] = Cause("linked", linked_reason(owner.library))
            elif owner.override_library and item.is_property_readonly("location"):
                found[row] = Cause(
                    "linked", "its library override is not editable", "make it editable and try again"
                )
        return found

    def connected(self) -> Mask:
        """The rows that ignore their location, as connected bones do."""
        return np.zeros(len(self.rows), dtype=bool)

    def parent_inverse(self, row: int) -> ParentInverse | None:
        """The parent inverse that is applied directly above the item's channels, if there is one."""
        return None

    @cached_property
    def channels(self) -> Channels:
        return Channels.read(self.table, self.has_deltas)

    @cached_property
    def hierarchy(self) -> Hierarchy:
        return Hierarchy(self.items)

    @cached_property
    def _raw_world(self) -> Array:
        return self.world_matrices(self.rows)

    @cached_property
    def finite(self) -> Mask:
        return np.asarray(self.channels.finite & np.isfinite(self._raw_world).all(axis=(1, 2)))

    @cached_property
    def world(self) -> Array:
        """The world matrices before the operation."""
        return _finite_or_zero(self._raw_world)

    @cached_property
    def start(self) -> State:
        """The state of all items before the operation."""
        return self._state(self.rows, self.world)

    def state(self, rows: Indices) -> State:
        """The present state of rows whose own channels have not changed yet."""
        return self._state(rows, _finite_or_zero(self.world_matrices(rows)))

    def _state(self, rows: Indices, world: Array) -> State:
        rotation, location, known = self.parent_frames(rows)
        for place in np.flatnonzero(self.hierarchy.influenced[rows]):
            known[place] &= not is_carried(self.items[rows[place]])
        if not known.all():
            measured = self._measured_frames(rows[~known], world[~known])
            if location is not rotation:
                correction = measured @ linear.inverse(_invertible(rotation[~known])[0])
                location[~known] = correction @ location[~known]
            rotation[~known] = measured
        rotation_frame, flat = _invertible(rotation)
        location_frame, also_flat = (rotation_frame, flat) if location is rotation else _invertible(location)
        return State(world[:, :3, :3], world[:, :3, 3], rotation_frame, location_frame, flat | also_flat)

    def _measured_frames(self, rows: Indices, world: Array) -> Array:
        """The parent frames, found by dividing the channels out of the world matrix. Any parent will do."""
        scale = self.channels.scale[rows]
        flat = (scale == 0).any(axis=-1)
        if flat.any():
            world, scale = world.copy(), np.where(flat[:, None], 1.0, scale)
            world[flat] = self._unscaled_world(rows[flat])
        own = matrix.from_quaternion(self.channels.quaternions[rows])
        return np.asarray((world[:, :3, :3] / scale[:, None, :]) @ own.swapaxes(1, 2))

    def _unscaled_world(self, rows: Indices) -> Array:
        """The world matrices with the scale set to one for a moment, since a zero scale hides the frame."""
        probe = Rollback()
        try:
            names = ("scale", "delta_scale") if self.has_deltas else ("scale",)
            self.table.write(dict.fromkeys(names, (rows, np.ones((len(rows), 3)))), probe)
            self.view_layer.update()
            return _finite_or_zero(self.world_matrices(rows))
        finally:
            probe.undo()
            self.view_layer.update()

    def origins(self) -> Array:
        return self.world[:, :3, 3]

    def pivot_points(self, request: Request) -> Array:
        # Like Blender's own Rotate, leave out what a selected parent carries along.
        counted = self.finite & ~self.hierarchy.nested if request.affect == "OBJECT" else self.finite
        return self.origins()[counted] if counted.any() else self.origins()

    def active_origin(self) -> Array | None:
        active = self.selection.active
        return None if active is None else world_matrix(active)[:3, 3]

    def own_axes(self) -> Array:
        # Prefer the channels, which give float64 axes even at zero scale, unless the world matrix disagrees.
        frames, _ = _invertible(self.parent_frames(self.rows).rotation)
        axes = linear.unit_columns(frames @ self.channels.directions(self.rows))
        evaluated = linear.unit_columns(self.world[:, :3, :3])
        differs = (np.abs(evaluated - axes).max(axis=1) > NOISE) & evaluated.any(axis=1)
        return linear.unflattened(np.where(differs[:, None, :], evaluated, axes))

    def parent_axes(self) -> Array:
        return axes_of(self.parent_matrices(self.rows))

    def orientations(self) -> Array:
        """Each item's rotation in the world as a quaternion, whatever the signs of its own scale."""
        return linear.rotation_of(self.own_axes() * self.channels.signs)


def is_carried(item: Item) -> bool:
    return any(map(carries, active_constraints(item)))


def carries(constraint: Constraint) -> bool:
    """Whether it gives its owner another frame, as a parent does."""
    return constraint.type in _CARRYING_CONSTRAINTS or getattr(constraint, "mix_mode", "") == "BEFORE_FULL"


def _finite_or_zero(array: Array) -> Array:
    finite = np.isfinite(array)
    return array if finite.all() else np.where(finite, array, 0.0)


def _invertible(frames: Array) -> tuple[Array, Mask]:
    """The frames with the identity for each flat one, and which those are."""
    frames = linear.without_residue(_finite_or_zero(frames))
    flat = linear.is_flat(frames)
    frames[flat] = np.eye(3)
    return frames, flat


class Objects(Transformable):
    items: Sequence[Object]
    has_deltas = True

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self.items = cast(Sequence[Object], selection.items)
        self.table, self.names = ObjectTable(self.items), [obj.name for obj in self.items]

    def evaluate(self) -> None:
        """A rigid body under another is in a dependency cycle, and follows its parent one update late."""
        super().evaluate()
        for obj in self._nested_rigid_bodies:
            obj.update_tag(refresh={"OBJECT"})
        if self._nested_rigid_bodies:
            super().evaluate()

    @cached_property
    def _nested_rigid_bodies(self) -> list[Object]:
        children = (self.items[row] for row in np.flatnonzero(self.hierarchy.level > 0).tolist())
        return [obj for obj in children if obj.rigid_body]

    def world_matrices(self, rows: Indices) -> Array:
        return self.table.read("matrix_world", rows)

    def parent_matrices(self, rows: Indices) -> Array:
        return self._parent_matrices(rows)[0]

    @cached_property
    def _has_parent(self) -> Mask:
        return np.isin(self.rows, self.hierarchy.children)

    def _parent_matrices(self, rows: Indices) -> tuple[Array, Indices]:
        """Also the places in `rows` that have a parent."""
        places = np.flatnonzero(self._has_parent[rows])
        matrices = linear.identities(len(rows), 4)
        if len(places):
            table = ObjectTable([present(self.items[row].parent) for row in rows[places].tolist()])
            matrices[places] = table.read("matrix_world", np.arange(len(places)))
        return matrices, places

    def parent_frames(self, rows: Indices) -> Frames:
        matrices, places = self._parent_matrices(rows)
        frames, known = matrices[:, :3, :3], np.ones(len(rows), dtype=bool)
        for place, row in zip(places.tolist(), rows[places].tolist(), strict=True):
            obj = self.items[row]
            parent = present(obj.parent)
            bone = bone_or_object(parent, obj.parent_bone) if obj.parent_type == "BONE" else None
            if obj.parent_type == "VERTEX":
                frames[place] = np.eye(3)
            elif isinstance(bone, PoseBone):
                pose = bone.matrix_channel if present(bone.bone).use_relative_parent else bone.matrix
                frames[place] = frames[place] @ np.array(pose)[:3, :3]
            elif obj.parent_type == "VERTEX_3" or _is_path(parent):
                known[place] = False
        if len(places):
            inverses = self.table.read("matrix_parent_inverse", rows[places])
            frames[places] = frames[places] @ inverses[:, :3, :3]
        return Frames(frames, frames, known)

    def parent_inverse(self, row: int) -> ParentInverse | None:
        obj = self.items[row]
        if obj.parent is not None:
            return ParentInverse(obj)
        first = next(iter(active_constraints(obj)), None)
        return ParentInverse(first) if isinstance(first, ChildOfConstraint) else None


def _is_path(obj: Object) -> bool:
    return obj.type == "CURVE" and cast(Curve, obj.data).use_path


class PoseBones(Transformable):
    items: Sequence[PoseBone]
    has_deltas = False

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self.items = cast(Sequence[PoseBone], selection.items)
        self.table, self.names = Table(self.items), [name_of(bone) for bone in self.items]

    def world_matrices(self, rows: Indices) -> Array:
        return np.array([world_matrix(self.items[row]) for row in rows])

    def parent_matrices(self, rows: Indices) -> Array:
        bones = (self.items[row] for row in rows.tolist())
        return np.array([world_matrix(bone.parent or owner_of(bone)) for bone in bones])

    def parent_frames(self, rows: Indices) -> Frames:
        frames = np.array([_bone_frames(self.items[row]) for row in rows])
        return Frames(frames[:, 0], frames[:, 1], np.ones(len(rows), dtype=bool))

    def read_only(self) -> dict[int, Cause]:
        armatures = (cast(Armature, owner_of(bone).data) for bone in self.items)
        resting = (row for row, armature in enumerate(armatures) if armature.pose_position == "REST")
        return dict.fromkeys(resting, _REST_POSITION) | super().read_only()

    def connected(self) -> Mask:
        return np.array([present(bone.bone).use_connect for bone in self.items], dtype=bool)


def _bone_frames(pose_bone: PoseBone) -> tuple[Array, Array]:
    """The frames of a bone's rotation and location, as Blender's own inheritance rules give them."""
    bone, parent = present(pose_bone.bone), pose_bone.parent

    def posed(basis: Matrix) -> Matrix:
        if not parent:
            return bone.convert_local_to_pose(basis, bone.matrix_local)
        parent_rest = present(parent.bone).matrix_local
        return bone.convert_local_to_pose(
            basis, bone.matrix_local, parent_matrix=parent.matrix, parent_matrix_local=parent_rest
        )

    steps = (np.eye(3) * _PROBE).tolist()
    probes = np.array([posed(Matrix.Translation(step)) for step in steps], dtype=np.float64)
    rotation, location = probes[0, :3, :3], probes[:, :3, 3].T / _PROBE
    if parent and bone.inherit_scale == "ALIGNED":  # The parent's scale comes after the bone's rotation.
        rotation = linear.unit_columns(rotation)
    armature = world_matrix(owner_of(pose_bone))[:3, :3]
    return armature @ rotation, armature @ location
