"""The evaluated transforms of some items and of what they hang on: now, and at other moments."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from bpy.types import Depsgraph, Object, PoseBone
from mathutils import Matrix

from ...core import linear
from ...core.arrays import Array, Indices, Mask
from ..data import bulk
from ..data.items import Item, active_constraints, owner_of, present
from ..data.tolerances import verification_units
from ..targets.transformable import Transformable, is_carried
from .deviation import inverse
from .moments import Moment
from .playback import playback


class Recording(NamedTuple):
    """Each array starts with (moments, watched items). The first moment is the real scene as it stands."""

    world: Array
    basis: Array
    scale: Array
    winding: Array  # the largest stored angle, whose rounding grows with it
    hidden: Array  # 1 where keys disable it in viewports, so that Blender does not evaluate it
    influence: Array  # a number that changes whenever the influence of one of its constraints does

    def at(self, moments: Sequence[int]) -> "Recording":
        return Recording(*(array[list(moments)] for array in self))


class Recorder:
    """Watches some rows of the targets. Each index array gives a watched item for each of those rows."""

    def __init__(self, targets: Transformable, rows: Indices) -> None:
        self.rows, self._view_layer = rows, targets.view_layer
        hierarchy, selected = targets.hierarchy, {item: row for row, item in enumerate(targets.items)}
        dependencies = [hierarchy.dependencies[row] for row in rows.tolist()]
        # The row of the selected item that each one follows, as its carrier or as a constraint's target.
        self.followed_rows = np.array(
            [
                carrier
                if carrier >= 0
                else next((selected[it] for it in found.targets if it in selected), -1)
                for carrier, found in zip(hierarchy.carrier[rows].tolist(), dependencies, strict=True)
            ],
            dtype=np.intp,
        )
        items = [targets.items[row] for row in rows.tolist()]
        self._only_constrained = np.array(
            [bool(active_constraints(it)) and not is_carried(it) for it in items], dtype=bool
        )
        self._watched: dict[Item | None, int] = {None: 0}  # None stands for the world.
        self.own = self._watch(items)
        self.parent = self._watch([found.parent for found in dependencies])
        self.carrier = self._watch([found.carrier for found in dependencies])
        self.followed = self._watch([targets.items[row] if row >= 0 else None for row in self.followed_rows])

        self._objects = {item: index for item, index in self._watched.items() if isinstance(item, Object)}
        self._bones: dict[Object, dict[str, int]] = defaultdict(dict)
        for item, index in self._watched.items():
            if isinstance(item, PoseBone):
                self._bones[owner_of(item)][item.name] = index
        self._constrained = [
            (item, index) for item, index in self._watched.items() if item and item.constraints
        ]

    def _watch(self, items: Sequence[Item | None]) -> Indices:
        return np.array([self._watched.setdefault(item, len(self._watched)) for item in items], dtype=np.intp)

    def record(self, moments: Sequence[Moment] = ()) -> Recording:
        self._view_layer.update()
        readings = [self.read(None)]
        if moments:
            with playback({**self._objects, **self._bones}, self._view_layer, moments) as player:
                readings += [self.read(player.evaluate(moment)) for moment in moments]
        return joined(readings)

    def read(self, depsgraph: Depsgraph | None) -> Recording:
        """One moment: as the depsgraph has it, or else the real scene."""

        def evaluated(obj: Object) -> Object:
            return obj.evaluated_get(depsgraph) if depsgraph else obj

        count = len(self._watched)
        world, basis, scale = linear.identities(count, 4), linear.identities(count, 4), np.ones((count, 3))
        angles, (hidden, influence) = np.zeros((count, 4)), np.zeros((2, count))
        for original, index in self._objects.items():
            obj = evaluated(original)
            world[index], basis[index] = _rows(obj.matrix_world), _rows(obj.matrix_basis)
            scale[index] = (obj.scale * obj.delta_scale)[:]
            angles[index] = *obj.rotation_euler[:], obj.rotation_axis_angle[0]
            hidden[index] = obj.hide_viewport
        for original, indices in self._bones.items():
            armature = evaluated(original)
            bones, watched = present(armature.pose).bones, list(indices.values())
            places = [bones.find(name) for name in indices]
            world[watched] = np.array(_rows(armature.matrix_world)) @ bulk.matrices(bones, "matrix")[places]
            hidden[watched] = armature.hide_viewport
            basis[watched] = bulk.matrices(bones, "matrix_basis")[places]
            scale[watched] = bulk.points(bones, "scale")[places]
            angles[watched, :3] = bulk.points(bones, "rotation_euler")[places]
            angles[watched, 3] = bulk.get(bones, "rotation_axis_angle", np.float32, 4)[places, 0]
        for item, index in self._constrained:
            obj = evaluated(owner_of(item))
            constraints = (
                obj.constraints
                if isinstance(item, Object)
                else present(obj.pose).bones[item.name].constraints
            )
            influence[index] = sum(
                number * it.influence * it.enabled for number, it in enumerate(constraints, 1)
            )
        winding = np.abs(np.nan_to_num(angles)).max(axis=1)
        return Recording(world[None], basis[None], scale[None], winding[None], hidden[None], influence[None])

    def parent_frames(self, recording: Recording, measured: Mask) -> list[Array]:
        """What "its parent's frame" may mean for each row, as (moments, rows, 4, 4).

        Where `measured` allows, that includes all that stands before its channels, which covers vertex
        parents, paths, and bones that inherit only in part.
        """
        parent = recording.world[:, self.parent]
        unscaled = parent.copy()
        unscaled[..., :3, :3] = linear.unit_columns(parent[..., :3, :3])
        before_channels = recording.world[:, self.own] @ inverse(recording.basis[:, self.own])
        before_channels = np.where(measured[:, None, None], before_channels, parent)
        return [parent, before_channels, unscaled, recording.world[:, self.carrier]]

    def narrowed(self, readings: list[Array]) -> list[Array]:
        """Of readings in the `parent_frames`: a constraint that is no parent does not take a pivot along."""
        by_parent, measured, *others = readings
        measured = measured.copy()
        measured[..., 3] = np.where(self._only_constrained[:, None], by_parent[..., 3], measured[..., 3])
        return [by_parent, measured, *others]

    def steady(self, recording: Recording) -> Mask:
        """The rows whose constraints keep their influence, and so may count as part of their frame."""
        return np.asarray(np.ptp(recording.influence[:, self.own], axis=0) == 0)

    def units(self, *recordings: Recording) -> float:
        """What rounding may leave of a position, with these coordinates involved."""
        return verification_units(*(recording.world[..., :3, 3] for recording in recordings))


def joined(recordings: Sequence[Recording]) -> Recording:
    return Recording(*map(np.concatenate, zip(*recordings, strict=True)))


def _rows(matrix: Matrix) -> list[tuple[float, ...]]:
    """Several times as quick as handing NumPy the matrix."""
    return [row[:] for row in matrix.row]
