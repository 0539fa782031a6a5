"""Bakes a turn into an object's data."""

from typing import Any

import numpy as np

from ...core import linear, matrix
from ...core.arrays import Array
from ..settings import Request
from ..solve.motion import NOISE
from . import bulk
from .rollback import Rollback

# As vectors, custom normals are not tied to their faces, and Blender leaves them unturned.
FREE_NORMALS = "custom_normal"

# These keep their points in attributes, which we turn in float64. The others have Blender's `transform`.
_POINT_TYPES = ("MESH", "CURVES", "POINTCLOUD")
_TRANSFORM_TYPES = ("ARMATURE", "CURVE", "META", "SURFACE")


def local_rotation(frames: Array, rotations: Array, turn: Request) -> Array:
    """World rotations as seen in objects' own spaces. Quarter turns there are exactly 0 and ±1."""
    local = linear.inverse(frames) @ rotations @ frames
    asked = matrix.from_quaternion(turn.steps.path().quaternion())
    if (asked != np.rint(asked)).any():
        return local
    whole = np.rint(local) + 0.0
    return np.where((linear.gap(local, whole) < 1e-6)[:, None, None], whole, local)


def turned_normals(normals: Array, rotation: Array) -> Array:
    turned = normals @ linear.inverse(rotation)
    if is_rigid(rotation):
        return turned
    lengths = np.linalg.norm(turned, axis=1, keepdims=True)
    return np.asarray(turned / np.where(lengths > 0, lengths, 1.0))


def is_rigid(change: Array) -> bool:
    return bool(linear.gap(change[:3, :3].T @ change[:3, :3], np.eye(3)) < NOISE)


def obstacle(obj: Any, change: Array) -> str | None:
    """Why the 4x4 matrix cannot be baked into the object's data, if there is a reason."""
    data = obj.data
    if obj.type not in _POINT_TYPES + _TRANSFORM_TYPES:
        return f"an object of type {obj.type.lower()} has no geometry that a turn can be baked into"
    if data.library or data.override_library:
        return f"its data '{data.name}' comes from a library"
    if obj.type in _TRANSFORM_TYPES and not is_rigid(change):
        return "its scale is not uniform, and its data cannot hold shear; apply the scale first"
    if obj.type == "CURVE" and data.dimensions == "2D" and np.abs(change[2, [0, 1, 3]]).max() > NOISE:
        return "a 2D curve cannot leave its plane"
    if obj.type == "ARMATURE" and any(not (bone.parent or bone.use_local_location) for bone in data.bones):
        return "a root bone has Local Location off, so its poses would not follow"
    return None


def bake(obj: Any, change: Array, rollback: Rollback) -> None:
    data = obj.data
    rollback.on_undo(data.update_tag)
    if obj.type == "MESH":
        _bake_mesh(data, change, rollback)
    elif obj.type in _POINT_TYPES:
        for name in ("position", "handle_left", "handle_right"):
            if name in data.attributes:
                _move(data.attributes[name].data, "vector", change, rollback)
    else:
        options = {"shape_keys": True} if getattr(data, "shape_keys", None) else {}
        data.transform(bulk.as_matrix(change), **options)
        rollback.on_undo(lambda: data.transform(bulk.as_matrix(np.linalg.inv(change)), **options))
    data.update_tag()


def _move(collection: Any, name: str, change: Array, rollback: Rollback) -> None:
    old = bulk.get(collection, name, 3)
    bulk.replace(collection, name, old, bulk.stored(linear.carry(change, old)), rollback)


def _bake_mesh(mesh: Any, change: Array, rollback: Rollback) -> None:
    free = mesh.attributes.get(FREE_NORMALS)
    is_free = free is not None and free.data_type == "FLOAT_VECTOR"
    # Custom normals of the older kind follow their faces through a rigid turn, but not through shear.
    sheared = mesh.has_custom_normals and not is_free and not is_rigid(change)
    normals = bulk.get(mesh.corner_normals, "vector", 3) if sheared else None
    if normals is not None:
        rollback.on_undo(lambda: mesh.normals_split_custom_set(normals.tolist()))
    rollback.on_undo(mesh.update)
    _move(mesh.vertices, "co", change, rollback)
    for key in mesh.shape_keys.key_blocks if mesh.shape_keys else ():
        _move(key.data, "co", change, rollback)
    if is_free:
        values = mesh.attributes[FREE_NORMALS].data
        old = bulk.get(values, "vector", 3)
        bulk.replace(values, "vector", old, bulk.stored(turned_normals(old, change[:3, :3])), rollback)
    mesh.update()
    if normals is not None:
        mesh.normals_split_custom_set(turned_normals(normals, change[:3, :3]).tolist())
