"""What can be seen of evaluated objects, as a bounded sample of points in the world."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from bpy.types import Curves, Depsgraph, Mesh, MetaBall, Object, PointCloud
from mathutils.bvhtree import BVHTree
from numpy.typing import ArrayLike

from ...core import linear
from ...core.arrays import Array
from ..data import bulk
from ..data.bulk import sample
from ..data.geometry import vector_attribute
from ..data.items import present, world_matrix

_CONVERTED_TO_MESH = ("CURVE", "SURFACE", "FONT")
_MOST_INSTANCES = 2000
_POINTS_OF_AN_INSTANCE = 4
# An origin and the tips of its axes.
_TRIPOD = np.vstack([np.zeros(3), np.eye(3)])


class Appearance(NamedTuple):
    world: Array
    points: Array  # of its geometry or its bones. An empty, a camera or a light has none.
    instanced: Array  # of what it instances

    @property
    def axes(self) -> Array:
        return _carry(self.world, _TRIPOD)

    @property
    def geometry(self) -> Array:
        return np.concatenate([self.points, self.instanced])


def appearances(
    objects: Sequence[Object], depsgraph: Depsgraph, most_points: int
) -> dict[Object, Appearance]:
    instanced = _instanced(objects, depsgraph)
    found = {}
    for obj in objects:
        evaluated = obj.evaluated_get(depsgraph)
        world = world_matrix(evaluated)
        points = _carry(world, _own_points(evaluated, most_points))
        found[obj] = Appearance(world, points, np.concatenate([np.empty((0, 3)), *instanced.get(obj, ())]))
    return found


def distance_to_surface(obj: Object, depsgraph: Depsgraph, points: Array) -> float:
    """The furthest that any of the points is from an evaluated mesh, whose vertices may be in any order."""
    evaluated = obj.evaluated_get(depsgraph)
    world = world_matrix(evaluated)
    if obj.type != "MESH" or linear.is_flat(world[:3, :3]):
        return np.inf
    surface: BVHTree = BVHTree.FromObject(obj, depsgraph)  # type: ignore[assignment]
    nearest = [surface.find_nearest(point)[0] for point in _carry(np.linalg.inv(world), points).tolist()]
    if any(point is None for point in nearest):
        return np.inf
    return float(np.linalg.norm(_carry(world, np.array(nearest)) - points, axis=1).max())


def _carry(matrix: ArrayLike, points: Array) -> Array:
    affine = np.asarray(matrix, dtype=np.float64)
    with np.errstate(invalid="ignore"):
        return np.asarray(points @ affine[:3, :3].T + affine[:3, 3])


def _own_points(evaluated: Object, most: int) -> Array:
    if evaluated.pose is not None:
        bones = evaluated.pose.bones
        matrices, lengths = bulk.matrices(bones, "matrix"), bulk.get(bones, "length", np.float32)
        tips = (_TRIPOD * lengths[:, None, None]) @ matrices[:, :3, :3].swapaxes(1, 2)
        return np.asarray(tips + matrices[:, None, :3, 3]).reshape(-1, 3)
    if isinstance(evaluated.data, MetaBall):  # Its surface is sampled on a grid, which has axes of its own.
        return bulk.points(evaluated.data.elements)
    if evaluated.type not in _CONVERTED_TO_MESH:
        return _positions(evaluated.data, most)
    try:
        return _positions(evaluated.to_mesh(), most)
    finally:
        evaluated.to_mesh_clear()


def _positions(data: object, most: int) -> Array:
    if isinstance(data, Mesh | Curves | PointCloud) and (position := vector_attribute(data, "position")):
        stored = bulk.get(position.data, "vector", np.float32, 3)
        return stored[sample(len(stored), most)].astype(np.float64)
    return np.empty((0, 3))


def _instanced(objects: Sequence[Object], depsgraph: Depsgraph) -> dict[Object, list[Array]]:
    instancers = {
        obj for obj in objects if obj.is_instancer or any(it.type == "NODES" for it in obj.modifiers)
    }
    found: dict[Object, list[Array]] = defaultdict(list)
    if not instancers:
        return found
    instances = (
        it
        for it in depsgraph.object_instances
        if it.is_instance and present(it.parent).original in instancers
    )
    shapes: dict[int, Array] = {}
    for instance in itertools.islice(instances, _MOST_INSTANCES):
        if data := present(instance.object).data:
            if data.as_pointer() not in shapes:
                shapes[data.as_pointer()] = _positions(data, _POINTS_OF_AN_INSTANCE)
            instancer = present(present(instance.parent).original)
            found[instancer].append(_carry(np.array(instance.matrix_world), shapes[data.as_pointer()]))
    return found
