"""Hinges: one that moves with the object or the bone that it was picked on, and the Empty of Make Hinge."""

from collections.abc import Iterator
from typing import NamedTuple, Self, cast

import numpy as np
from bpy.types import Mesh, Object

from ..core import linear
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.steps import Vector, as_vector
from ..scene.data import bulk
from ..scene.data.items import Item, owner_of, world_matrix
from ..scene.targets.base import axes_of
from .picking import Axis

_ORIGIN = (0.0, 0.0, 0.0)


class Hinge(NamedTuple):
    """
    is_normal:  whether the direction is a plane's normal, which non-uniform scale transforms differently
    vertex:     the position of a vertex near the hinge, or the origin if there is none. If the mesh no
                longer has a vertex there, a transform was applied and the hinge's coordinates are stale.
    """

    point: Vector
    direction: Vector
    is_normal: bool
    vertex: Vector

    @classmethod
    def on(cls, item: Item, axis: Axis) -> Self | None:
        """None if the item has a scale of zero, and so no coordinates of its own."""
        world = world_matrix(item)
        if linear.is_flat(world[:3, :3]):
            return None
        to_local = linear.inverse(world[:3, :3])
        point = to_local @ (axis.point - world[:3, 3])
        direction = axis.direction @ world[:3, :3] if axis.is_normal else to_local @ axis.direction
        vertices = _vertices(item)
        vertices = vertices[vertices.any(axis=1)]  # An applied rotation leaves the origin where it is.
        distances = np.linalg.norm(vertices - point, axis=1)
        nearest = as_vector(vertices[distances.argmin()]) if len(vertices) else _ORIGIN
        return cls(as_vector(point), as_vector(direction), axis.is_normal, nearest)

    def in_world(self, item: Item) -> tuple[Array, Array]:
        """The point and the direction, with the item where it is now."""
        world = world_matrix(item)
        if not np.isfinite(world).all() or linear.is_flat(world[:3, :3]):
            raise ExactRotateError(
                f"{item.name} has a scale of zero, or its transform holds NaN or infinity: correct that first"
            )
        axes, direction = linear.without_residue(world[:3, :3]), np.array(self.direction)
        point = axes @ self.point + world[:3, 3]
        return point, direction @ linear.inverse(axes) if self.is_normal else axes @ direction

    def check(self, item: Item) -> None:
        if self.vertex != _ORIGIN and not (_vertices(item) == self.vertex).all(axis=1).any():
            raise ExactRotateError(
                f"the mesh of {owner_of(item).name} has changed at its hinge: pick the hinge again"
            )


def empties_of(obj: Object) -> Iterator[Object]:
    """The hinge Empties that swing the object and no other parent of it, from the object itself upward."""
    above = obj if _is_hinge(obj) else obj.parent
    while above and _is_hinge(above):
        yield above
        above = above.parent


def _is_hinge(obj: Object) -> bool:
    """Whether it is an Empty that is free to rotate only about its own Z, whoever made it."""
    if obj.type != "EMPTY" or obj.lock_rotation[:] != (True, True, False) or len(obj.rotation_mode) != 3:
        return False
    return obj.rotation_mode.startswith("Z") or not any(obj.rotation_euler[:2])


def axis_of(empty: Object) -> Axis:
    world = world_matrix(empty)
    return Axis(axes_of(world)[:, 2], world[:3, 3], "the axis")


def _vertices(item: Item) -> Array:
    if not isinstance(item, Object) or item.type != "MESH":
        return np.empty((0, 3))
    if item.mode == "EDIT":
        item.update_from_editmode()
    return bulk.points(cast(Mesh, item.data).vertices)
