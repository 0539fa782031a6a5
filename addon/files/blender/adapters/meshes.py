"""For the formats that hold nothing but geometry in the world."""

import bpy
import numpy as np
from bpy.types import Mesh, Object

from ....core.arrays import Array
from ....scene.data import bulk, geometry
from ....scene.data.items import present
from ....scene.data.rollback import Rollback

VIEWPORT = {"evaluation_mode": "DAG_EVAL_VIEWPORT"}  # Some releases would export what is rendered.
_RESIDUE = 4e-7  # of a quarter turn in float32


def in_scene() -> list[tuple[Object, Mesh]]:
    return [(obj, obj.data) for obj in present(bpy.context.view_layer).objects if isinstance(obj.data, Mesh)]


def without_residue(linear: Array) -> Array:
    """A 3x3 matrix with exactly 0 and ±1 where quarter turns left all but that."""
    whole = np.round(linear)
    if np.abs(linear - whole).max() < _RESIDUE:
        return whole
    return np.where(np.abs(linear) < _RESIDUE * np.abs(linear).max(), 0.0, linear)


def apply_transforms() -> None:
    """The exporters multiply in float32, where a quarter turn makes 0.000004 of a 0 beside a 100."""
    parents = {obj.parent for obj in bpy.data.objects}
    has_references = any(obj.modifiers or obj.constraints for obj in bpy.data.objects)
    for obj, mesh in in_scene():
        world = np.array(obj.matrix_world)
        world[:3, :3] = without_residue(world[:3, :3])
        is_plain = np.linalg.det(world) > 0 and geometry.keeps_angles(world) and not mesh.shape_keys
        if is_plain and mesh.users == 1 and not (obj.parent or obj in parents or has_references):
            geometry.bake(obj, world, [obj], Rollback())
            obj.matrix_world = bulk.as_matrix(np.eye(4))
    present(bpy.context.view_layer).update()
