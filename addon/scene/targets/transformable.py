"""What objects and pose bones share: channels in a parent frame, which Blender evaluates to a matrix."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import ChildOfConstraint, Constraint, Object

from ...core import linear, matrix
from ...core.arrays import Array, Indices, Mask
from ...core.report import Cause
from ..data.bulk import Table, as_matrix
from ..data.channels import Channels
from ..data.hierarchy import Hierarchy
from ..data.items import Item, active_constraints, linked_reason, owner_of, world_matrix
from ..data.rollback import Rollback
from ..data.tolerances import NOISE
from ..settings import Request
from .base import Selection, Targets, axes_of

# These put their owner into another frame, as a parent does.
_CARRYING_CONSTRAINTS = {"CHILD_OF", "ARMATURE", "FOLLOW_PATH"}

NOT_FINITE = Cause("not-finite", "its transform holds NaN or infinity", "correct those numbers and try again")
ZERO_SCALE = Cause("zero-scale", "its scale is zero", "give it another scale and try again")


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
        """The one that stands just before the item's channels."""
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
        """The world matrix less the channels, which holds for any kind of parent."""
        scale = self.channels.scale[rows]
        flat = (scale == 0).any(axis=-1)
        if flat.any():
            world, scale = world.copy(), np.where(flat[:, None], 1.0, scale)
            world[flat] = self._unscaled_world(rows[flat])
        own = matrix.from_quaternion(self.channels.quaternions[rows])
        return np.asarray((world[:, :3, :3] / scale[:, None, :]) @ own.swapaxes(1, 2))

    def _unscaled_world(self, rows: Indices) -> Array:
        """A zero scale hides the frame, so look at a scale of one."""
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
        # The channels give the axes in float64, and at zero scale too. The world matrix has the last word.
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
