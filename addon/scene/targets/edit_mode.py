"""What the targets of Edit Mode share: points in the data of one or more objects."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from bpy.types import Object

from ...core import linear
from ...core.arrays import Array, Indices
from ..data.items import owner_of, world_matrix
from ..settings import Request
from .base import Targets, axes_of


class EditedObject(ABC):
    """The selected points of one object."""

    points: Array  # in the object's own space

    def __init__(self, obj: Object) -> None:
        self.obj, self.world = obj, world_matrix(obj)

    @abstractmethod
    def centres(self) -> Array:
        """Each point's pivot under Individual Origins, in the object's own space."""

    @abstractmethod
    def active_point(self) -> Array | None: ...

    @abstractmethod
    def read_back(self, rows: Indices) -> Array:
        """Where some of the selected points are now."""

    def in_world(self, points: Array) -> Array:
        frame = np.column_stack([linear.without_residue(self.world[:3, :3]), self.world[:3, 3]])
        return linear.carry(frame, points)


class EditTargets(Targets):
    """The items are the selected points, those of one object after another's."""

    edited: Sequence[EditedObject]

    @property
    def names(self) -> list[str]:
        return [edited.obj.name for edited in self.edited]

    @cached_property
    def starts(self) -> list[int]:
        """The row of each object's first point, and the number of all points."""
        return [0, *np.cumsum([len(edited.points) for edited in self.edited]).tolist()]

    @property
    def _leading(self) -> Object:
        """As in Blender, the active object lends its axes to all."""
        return owner_of(self.selection.active or self.edited[0].obj)

    def origins(self) -> Array:
        return np.concatenate([edited.in_world(edited.centres()) for edited in self.edited])

    def pivot_points(self, request: Request) -> Array:
        return np.concatenate([edited.in_world(edited.points) for edited in self.edited])

    def active_origin(self) -> Array | None:
        for edited in sorted(self.edited, key=lambda edited: edited.obj != self._leading):
            if (point := edited.active_point()) is not None:
                return linear.carry(edited.world, point)
        return None

    def own_axes(self) -> Array:
        return axes_of(world_matrix(self._leading)[None])

    def parent_axes(self) -> Array:
        parent = self._leading.parent
        return axes_of(world_matrix(parent)[None]) if parent else linear.identities(1)
