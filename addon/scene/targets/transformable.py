"""What objects and pose bones share: channels in a frame, which Blender evaluates to a world matrix."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import bpy
import numpy as np

from ...core import linear, matrix
from ...core.arrays import Array, Indices, Mask
from ..data import cursor
from ..data.bulk import Table
from ..data.channels import Channels
from ..data.dependencies import Node, constraints_of
from ..data.hierarchy import Hierarchy
from ..data.rollback import Rollback
from ..settings import Request
from ..solve.motion import State
from .base import Targets, axes_of

# These put their owner into another frame, as a parent does.
_CARRYING_CONSTRAINTS = {"CHILD_OF", "ARMATURE", "FOLLOW_PATH"}


class Frames(NamedTuple):
    """The 3x3 matrices that take the rotation and the location channels to the world."""

    rotation: Array
    location: Array  # the same array, except for bones
    known: Mask  # false where they must be measured from the world matrix


class Transformable(Targets):
    has_deltas: bool

    def __init__(self, context: Any, table: Table, names: list[str]) -> None:
        super().__init__(context)
        self.table, self.things, self.names = table, table.things, names
        self.rows = np.arange(len(names))

    @abstractmethod
    def world_matrices(self, rows: Indices) -> Array:
        """As Blender evaluates them now."""

    @abstractmethod
    def parent_frames(self, rows: Indices) -> Frames:
        """As they are now, before any constraint."""

    @abstractmethod
    def parent_matrices(self) -> Array:
        """The world matrix of each item's parent as it is now; the identity where there is none."""

    @abstractmethod
    def owners(self) -> Sequence[Any]:
        """The objects that hold the items."""

    def refusals(self) -> dict[int, str]:
        """The rows that cannot be changed at all, each with the cause."""
        found = dict.fromkeys(np.flatnonzero(~self.finite).tolist(), "its transform holds NaN or infinity")
        if bpy.data.libraries:
            for row, thing in enumerate(self.things):
                if thing.id_data.library is not None:
                    found[row] = f"it is linked from the library '{thing.id_data.library.name}'"
                elif thing.id_data.override_library and thing.is_property_readonly("location"):
                    found[row] = "its library override is not editable"
        return found

    def pinned(self) -> dict[int, str]:
        """The rows that ignore their location, each with the cause."""
        return {}

    def shear_holder(self, row: int) -> tuple[Any, str] | None:
        """The owner and name of a free 4x4 matrix that stands just before the item's basis."""
        return None

    @cached_property
    def channels(self) -> Channels:
        return Channels.read(self.table, self.has_deltas)

    @cached_property
    def hierarchy(self) -> Hierarchy:
        return Hierarchy(self.things)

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

    @contextmanager
    def operation(self) -> Iterator[Rollback]:
        needed = [*self.owners(), *filter(None, [self.view_layer.objects.active])]  # It may be the pivot.
        with revealed(needed, self.scene, self.view_layer), super().operation() as rollback:
            yield rollback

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
            known[place] &= not _is_carried(self.things[rows[place]])
        if not known.all():
            measured = self._measured_frames(rows[~known], world[~known])
            if location is not rotation:
                location[~known] = measured @ linear.inverse(_usable(rotation[~known])[0]) @ location[~known]
            rotation[~known] = measured
        turning, flat = _usable(rotation)
        moving, stuck = (turning, flat) if location is rotation else _usable(location)
        return State(world[:, :3, :3], world[:, :3, 3], turning, moving, flat | stuck)

    def _measured_frames(self, rows: Indices, world: Array) -> Array:
        """The world matrix less the basis, which holds for any kind of parent."""
        scale = self.channels.scale[rows]
        flat = (scale == 0).any(axis=-1)
        if flat.any():  # A zero scale hides the frame, so look at a scale of one.
            probe = Rollback()
            try:
                names = ("scale", "delta_scale") if self.has_deltas else ("scale",)
                self.table.write(dict.fromkeys(names, (rows[flat], np.ones((flat.sum(), 3)))), probe)
                self.view_layer.update()
                world, scale = world.copy(), np.where(flat[:, None], 1.0, scale)
                world[flat] = _finite_or_zero(self.world_matrices(rows[flat]))
            finally:
                probe.undo()
                self.view_layer.update()
        own = matrix.from_quaternion(self.channels.quaternions[rows])
        return np.asarray((world[:, :3, :3] / scale[:, None, :]) @ own.swapaxes(1, 2))

    def origins(self) -> Array:
        return self.world[:, :3, 3]

    def pivot_points(self, turn: Request) -> Array:
        # Like Blender's own Rotate, leave out what a selected parent carries along.
        counted = self.finite & ~self.hierarchy.nested if turn.affect == "OBJECT" else self.finite
        return self.origins()[counted] if counted.any() else self.origins()

    def carriers(self, turn: Request) -> Indices | None:
        return self.hierarchy.carrier if turn.affect == "OBJECT" else None

    def own_axes(self) -> Array:
        frames = self.parent_frames(self.rows)
        # The channels give the axes in float64, and at zero scale too. The world matrix has the last word.
        rotation = _usable(frames.rotation)[0]
        axes = linear.unit_columns(rotation @ self.channels.directions(self.rows))
        seen = linear.unit_columns(self.world[:, :3, :3])
        differs = (np.abs(seen - axes).max(axis=1) > 1e-5) & seen.any(axis=1)
        axes = np.where(differs[:, None, :], seen, axes)
        return linear.unflattened(axes)

    def parent_axes(self) -> Array:
        return axes_of(self.parent_matrices())

    def spaces(self, turn: Request) -> Array:
        """The turn's space as 4x4 matrices, with its origin."""
        if turn.space == "PARENT":
            return self.parent_matrices()
        origin = cursor.location(self.scene) if turn.space == "CURSOR" else np.zeros(3)
        return linear.affine(self.axes(turn), np.zeros(3), origin)

    def orientations(self) -> Array:
        """Each item's rotation in the world as a quaternion, whatever the signs of its own scale."""
        return linear.rotation_of(self.own_axes() * self.channels.signs)


def _is_carried(node: Node) -> bool:
    return any(
        constraint.type in _CARRYING_CONSTRAINTS or getattr(constraint, "mix_mode", "") == "BEFORE_FULL"
        for constraint in constraints_of(node)
    )


def _finite_or_zero(array: Array) -> Array:
    finite = np.isfinite(array)
    return array if finite.all() else np.where(finite, array, 0.0)


def _usable(frames: Array) -> tuple[Array, Mask]:
    """Frames that can be inverted, with the identity for each flat one, and which those are."""
    frames = linear.without_residue(_finite_or_zero(frames))
    flat = linear.is_flat(frames)
    frames[flat] = np.eye(3)
    return frames, flat


@contextmanager
def revealed(objects: Sequence[Any], scene: Any, view_layer: Any) -> Iterator[None]:
    """Have Blender evaluate objects that are disabled or excluded, whose world matrices are stale."""
    selected = set(view_layer.objects.selected)
    unseen = [obj for obj in objects if obj not in selected and not obj.visible_get(view_layer=view_layer)]
    rollback = Rollback()
    try:
        if unseen:
            stage = bpy.data.collections.new("Exact Rotate")
            rollback.on_undo(lambda: bpy.data.collections.remove(stage))
            for obj in dict.fromkeys(unseen):
                stage.objects.link(obj)
                if obj.hide_viewport:
                    rollback.set(obj, "hide_viewport", False)
            scene.collection.children.link(stage)
            view_layer.update()
        yield
    finally:
        if unseen:
            rollback.undo()
            view_layer.update()
