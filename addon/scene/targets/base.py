"""What all targets have: points and axes, from which a request's space and pivot are found."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, cast

import numpy as np
from bpy.types import EditBone, Object, Scene, ViewLayer

from ...core import linear
from ...core.arrays import Array
from ..data.items import Item, owner_of
from ..settings import Request

Kind = Literal["objects", "pose bones", "vertices", "edit bones", "control points"]


@dataclass(frozen=True)
class Selection:
    """Which items an operation is for. It holds none of their values, so it never goes stale."""

    scene: Scene
    view_layer: ViewLayer
    kind: Kind
    items: Sequence[Item]  # in Edit Mode, the objects that are being edited
    active: Item | None
    visible_bones: Sequence[EditBone] = ()

    def objects(self) -> Sequence[Object]:
        """The objects that hold the items."""
        if self.kind != "pose bones":
            return cast(Sequence[Object], self.items)
        return list(dict.fromkeys(map(owner_of, self.items)))

    def objects_and_active(self) -> list[Object]:
        """The objects, and the active item's too, since it may be the pivot even if it is not selected."""
        return [*self.objects(), *([owner_of(self.active)] if self.active else [])]


class Targets(ABC):
    """A snapshot of a selection, each part read when it is first asked for. It serves one operation."""

    def __init__(self, selection: Selection) -> None:
        self.selection, self.scene, self.view_layer = selection, selection.scene, selection.view_layer

    @abstractmethod
    def origins(self) -> Array:
        """Each item's pivot under Individual Origins."""

    @abstractmethod
    def pivot_points(self, request: Request) -> Array:
        """The points whose median or bounds Blender would take."""

    @abstractmethod
    def active_origin(self) -> Array | None: ...

    @abstractmethod
    def own_axes(self) -> Array: ...

    @abstractmethod
    def parent_axes(self) -> Array: ...


def axes_of(world: Array) -> Array:
    """The directions of the axes of 4x4 matrices. A flat one has the world's."""
    return linear.unflattened(linear.without_residue(linear.unit_columns(np.nan_to_num(world[..., :3, :3]))))
