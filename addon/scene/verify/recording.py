"""The evaluated transforms of some items and of what they hang on: now, and at other moments."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ...core import linear
from ...core.arrays import Array, Indices, Mask
from ...core.linear import inverse_or_nan
from ..data import bulk
from ..data.items import Item, active_constraints, owner_of, present
from ..data.tolerances import verification_units
from ..evaluate.moments import Moment
from ..evaluate.player import BASIS, WORLD, Quantity, record
from ..targets.transformable import Transformable, is_carried


def _scale(item: Item) -> tuple[float, ...]:
    return (item.scale * item.delta_scale if isinstance(item, Object) else item.scale)[:]


def _angles(item: Item) -> tuple[float, ...]:
    return *item.rotation_euler[:], item.rotation_axis_angle[0]


def _angles_of_bones(armature: Object) -> Array:
    bones = present(armature.pose).bones
    axis_angles = bulk.get(bones, "rotation_axis_angle", np.float32, 4)
    return np.column_stack([bulk.points(bones, "rotation_euler"), axis_angles[:, 0]])


def _influence(item: Item) -> float:
    return sum(number * it.influence * it.enabled for number, it in enumerate(item.constraints, 1))


_SCALE = Quantity(np.ones(3), _scale, lambda armature: bulk.points(present(armature.pose).bones, "scale"))
_ANGLES = Quantity(np.zeros(4), _angles, _angles_of_bones)
_HIDDEN = Quantity(0, lambda item: owner_of(item).hide_viewport)
_INFLUENCE = Quantity(0, _influence)


class Recording(NamedTuple):
    """Each array starts with (moments, watched items). The first moment is the real scene as it stands."""

    world: Array
    basis: Array
    scale: Array
    angles: Array  # the Euler angles and the angle about an axis, as they are stored
    hidden: Array  # 1 where keys disable it in viewports, so that Blender does not evaluate it
    influence: Array  # a number that changes whenever the influence of one of its constraints does

    @property
    def origins(self) -> Array:
        return self.world[..., :3, 3]

    @property
    def winding(self) -> Array:
        """The largest stored angle, whose rounding grows with it."""
        return np.asarray(np.abs(np.nan_to_num(self.angles)).max(axis=-1))

    def at(self, moments: Sequence[int]) -> "Recording":
        return Recording(*(array[list(moments)] for array in self))


class Recorder:
    """Watches some rows of the targets. Each index array gives a watched item for each of those rows."""

    def __init__(self, targets: Transformable, rows: Indices) -> None:
        self.rows, self._view_layer = rows, targets.view_layer
        hierarchy, selected = targets.hierarchy, {item: row for row, item in enumerate(targets.items)}
        dependencies = [hierarchy.dependencies[row] for row in rows.tolist()]
        # The row of the selected item that each one follows, as its carrier or as a constraint's target.
        followed_rows = []
        for carrier, found in zip(hierarchy.carrier[rows].tolist(), dependencies, strict=True):
            selected_targets = (selected[target] for target in found.targets if target in selected)
            followed_rows.append(carrier if carrier >= 0 else next(selected_targets, -1))
        self.followed_rows = np.array(followed_rows, dtype=np.intp)
        items = [targets.items[row] for row in rows.tolist()]
        self._only_constrained = np.array(
            [bool(active_constraints(it)) and not is_carried(it) for it in items], dtype=bool
        )
        self._watched: dict[Item | None, int] = {None: 0}  # None stands for the world.
        self.own = self._watch(items)
        self.parent = self._watch([found.parent for found in dependencies])
        self.carrier = self._watch([found.carrier for found in dependencies])
        self.followed = self._watch([targets.items[row] if row >= 0 else None for row in self.followed_rows])

    def _watch(self, items: Sequence[Item | None]) -> Indices:
        return np.array([self._watched.setdefault(item, len(self._watched)) for item in items], dtype=np.intp)

    def record(self, moments: Sequence[Moment] = ()) -> Recording:
        quantities = WORLD, BASIS, _SCALE, _ANGLES, _HIDDEN, _INFLUENCE
        return Recording(
            *record(list(self._watched), [None, *moments], *quantities, view_layer=self._view_layer)
        )

    def parent_frames(self, recording: Recording, measured: Mask) -> list[Array]:
        """The candidates for each row's parent frame, each as (moments, rows, 4, 4).

        For the `measured` rows, one candidate is the world matrix with the channels divided out. That covers
        vertex parents, paths, and bones that inherit only in part.
        """
        parent = recording.world[:, self.parent]
        unscaled = parent.copy()
        unscaled[..., :3, :3] = linear.unit_columns(parent[..., :3, :3])
        before_channels = recording.world[:, self.own] @ inverse_or_nan(recording.basis[:, self.own])
        before_channels = np.where(measured[:, None, None], before_channels, parent)
        return [parent, before_channels, unscaled, recording.world[:, self.carrier]]

    def narrowed(self, alternatives: list[Array]) -> list[Array]:
        """Narrow the alternatives for `parent_frames`: only a parent-like constraint moves the pivot."""
        by_parent, measured, *others = alternatives
        measured = measured.copy()
        measured[..., 3] = np.where(self._only_constrained[:, None], by_parent[..., 3], measured[..., 3])
        return [by_parent, measured, *others]

    def steady(self, recording: Recording) -> Mask:
        """The rows whose constraints keep their influence, and so may count as part of their frame."""
        return np.asarray(np.ptp(recording.influence[:, self.own], axis=0) == 0)

    def units(self, *recordings: Recording) -> float:
        """What rounding may leave of a position, with these coordinates involved."""
        return verification_units(*(recording.origins for recording in recordings))
