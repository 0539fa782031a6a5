"""The surface of an object as Blender shows it, with its modifiers."""

from typing import NamedTuple

import numpy as np
from bpy.types import Mesh, Object, PointCloud, Scene, ViewLayer

from ...core import linear
from ...core.arrays import Array
from ..data import bulk
from ..data.copies import with_descendants
from ..data.items import present
from .selected_geometry import cloud_points, world_of

_BECOME_MESHES = ("CURVE", "SURFACE", "FONT", "META")


class Surface(NamedTuple):
    """In the world."""

    points: Array
    area_vectors: Array  # each face's normal, of either sign, times its area


_NOTHING = Surface(np.empty((0, 3)), np.empty((0, 3)))


def of_part(obj: Object, scene: Scene, view_layer: ViewLayer) -> Surface:
    """An object with no geometry, such as the empty at the top of an imported model, has its children's."""
    own = _of_object(obj, view_layer)
    if len(own.points):
        return own
    shown = [it for it in with_descendants([obj], scene)[1:] if it.visible_get(view_layer=view_layer)]
    parts = [own, *(_of_object(it, view_layer) for it in shown)]
    return Surface(*map(np.concatenate, zip(*parts, strict=True)))


def _of_object(obj: Object, view_layer: ViewLayer) -> Surface:
    evaluated, world = obj.evaluated_get(present(view_layer.depsgraph)), world_of(obj)
    if isinstance(evaluated.data, PointCloud):
        return _NOTHING._replace(points=linear.carry(world, cloud_points(evaluated.data)))
    if isinstance(evaluated.data, Mesh) and not evaluated.data.is_editmode:
        return _of_mesh(evaluated.data, world)
    if obj.type not in ("MESH", *_BECOME_MESHES):
        return _NOTHING
    try:
        mesh = evaluated.to_mesh()
        return _NOTHING if mesh is None else _of_mesh(mesh, world)
    finally:
        evaluated.to_mesh_clear()


def _of_mesh(mesh: Mesh, world: Array) -> Surface:
    if not mesh.vertices:
        return _NOTHING
    areas = bulk.get(mesh.polygons, "area", np.float32)
    x, y, z = world[:3, :3].T
    cofactors = np.array([np.cross(y, z), np.cross(z, x), np.cross(x, y)])
    area_vectors = (bulk.points(mesh.polygon_normals, "vector") * areas[:, None]) @ cofactors
    return Surface(linear.carry(world, bulk.points(mesh.vertices)), area_vectors)
