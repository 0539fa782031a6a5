"""Bakes a transform into an object's data."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import cast

import bpy
import numpy as np
from bpy.types import (
    ID,
    Armature,
    Curve,
    Curves,
    FloatAttribute,
    FloatVectorAttribute,
    Mesh,
    MetaBall,
    Object,
    PointCloud,
    UILayout,
)

from ...core import algebra, linear, matrix
from ...core.arrays import Array, Indices
from ...core.report import Cause
from ...core.steps import Steps
from . import attributes, bulk, splats
from .attributes import Geometry
from .curves import keeping_path_radii, keeping_profiles
from .items import present
from .rollback import Rollback
from .tolerances import NOISE, SAME_VALUE, is_rigid

# The attribute of custom normals that are stored as vectors. Blender does not rotate these with their faces.
FREE_NORMALS = "custom_normal"
# Besides `position`, the attributes that are in the object's own axes.
_POINTS = ("handle_left", "handle_right", "rest_position")
_NORMALS = (FREE_NORMALS, "normal")
_VECTORS = ("velocity",)

# These keep their points in attributes, which we rotate in float64. The others cannot hold shear.
_POINT_TYPES = ("MESH", "CURVES", "POINTCLOUD")
_TRANSFORM_TYPES = ("ARMATURE", "CURVE", "META", "SURFACE")
# What Blender draws where there is no radius attribute.
_DEFAULT_RADIUS = {Curves: 0.005, PointCloud: 0.01}
# The sizes of a metaball's elements that are lengths, and how large Blender lets them be.
_META_SIZES = {"CAPSULE": ["size_x"], "PLANE": ["size_x", "size_y"], "CUBE": ["size_x", "size_y", "size_z"]}
_LARGEST_META_SIZE = 20
# Lengths of a Bendy Bone, at rest and in a pose, which `Armature.transform` leaves as they are.
B_BONE_OFFSETS = ("bbone_curveinx", "bbone_curveinz", "bbone_curveoutx", "bbone_curveoutz")


def local_rotation(frames: Array, rotations: Array, steps: Steps) -> Array:
    """World rotations as seen in objects' own spaces. Quarter turns there are exactly 0 and ±1."""
    local = linear.inverse(frames) @ rotations @ frames
    asked = matrix.from_quaternion(steps.path().quaternion())
    if (asked != np.rint(asked)).any():
        return local
    rounded = np.rint(local) + 0.0
    return np.where((linear.gap(local, rounded) < SAME_VALUE)[:, None, None], rounded, local)


def size_of(change: Array) -> float:
    """The factor by which a 3x3 or 4x4 matrix scales. It is exactly 1 for a rotation."""
    size = float(np.cbrt(abs(linear.determinant(change[:3, :3]))))
    return 1.0 if abs(size - 1) < SAME_VALUE else size


def keeps_angles(change: Array) -> bool:
    return is_rigid(change / size_of(change))


def mirrors(change: Array) -> bool:
    return bool(linear.determinant(change[:3, :3]) < 0)


def holds_shear(obj: Object) -> bool:
    return obj.type in _POINT_TYPES or obj.data is None


def rotated_normals(normals: Array, rotation: Array) -> Array:
    rotated = normals @ linear.inverse(rotation)
    return rotated if is_rigid(rotation) else linear.unit_columns(rotated.T).T


def is_spatial(name: str, data: object) -> bool:
    """Whether `bake` changes the attribute of this name."""
    if name in ("position", *_POINTS, *_NORMALS, *_VECTORS, "radius"):
        return True
    return bool(splats.ATTRIBUTES.fullmatch(name)) and splats.are_in(data)


def obstacle(obj: Object, change: Array, poses_follow: bool = False) -> Cause | None:
    """Why the 4x4 matrix cannot be baked into the object's data, if there is a reason."""
    data = obj.data
    if data is None or obj.type not in _POINT_TYPES + _TRANSFORM_TYPES:
        kind = UILayout.enum_item_name(obj, "type", obj.type)
        advice = "convert it to a mesh and try again" if obj.type == "FONT" else "leave it out"
        return Cause("unsupported-data", f"a rotation cannot go into the data of {kind} objects", advice)
    if data.library or data.override_library:
        return Cause("linked", f"its data '{data.name}' comes from a library", "make it local and try again")
    if getattr(data, "is_editmode", False):
        return Cause("unsupported-data", "it is in Edit Mode", "switch to Object Mode and try again")
    has_splats = splats.are_in(data)
    if has_splats and not splats.has_known_harmonics(cast(Geometry, data)):
        return Cause("unsupported-data", "its splats have an unknown number of harmonics", "leave it out")
    if (obj.type in _TRANSFORM_TYPES or has_splats) and not keeps_angles(change):
        reason = "it has non-uniform scale, and its data cannot hold shear; apply the scale and try again"
        return Cause("non-uniform-scale", reason)
    elements = data.elements if isinstance(data, MetaBall) else ()
    sizes = (getattr(it, name) for it in elements for name in _META_SIZES.get(it.type, ()))
    if max(sizes, default=0) * size_of(change) > _LARGEST_META_SIZE:
        return Cause(
            "unsupported-data", "an element would get too large for Blender", "leave its scale as it is"
        )
    leaves_plane = np.abs(change[2, [0, 1, 3]]).max() > NOISE * size_of(change)
    if obj.type == "CURVE" and cast(Curve, data).dimensions == "2D" and leaves_plane:
        return Cause("unsupported-data", "a 2D curve cannot leave its plane", "set it to 3D and try again")
    if (
        isinstance(data, Armature)
        and not poses_follow
        and any(not (bone.parent or bone.use_local_location) for bone in data.bones)
    ):
        return Cause(
            "unsupported-data",
            "a root bone has Local Location off, so its poses would not follow",
            "switch that on and try again",
        )
    return None


def bake(obj: Object, change: Array, users: Iterable[Object], rollback: Rollback) -> None:
    """`users` are all the objects that have this data."""
    data = present(obj.data)
    rollback.on_undo(data.update_tag)
    if isinstance(data, Mesh):
        _bake_mesh(data, change, rollback)
    elif isinstance(data, Curves | PointCloud):
        if len(data.points):
            attributes.edit(data, ["position"], partial(linear.carry, change), rollback)
        _bake_attributes(data, change, rollback)
        _scale_radii(data, size_of(change), rollback)
    elif isinstance(data, Armature):
        inverse = np.linalg.inv(change).astype(np.float64)
        edit_on_commit(
            data,
            list(users),
            partial(_transform, change=change),
            partial(_transform, change=inverse),
            rollback,
        )
    elif isinstance(data, Curve):
        with keeping_profiles(obj, change[:3, :3], rollback), keeping_path_radii(obj, rollback):
            _transform_undoably(data, change, rollback)
    elif isinstance(data, MetaBall):
        _bake_metaball(data, change, rollback)
    if isinstance(data, Mesh | Curve | MetaBall) and not data.use_auto_texspace:
        middle = linear.carry(change, np.array(data.texspace_location))
        rollback.set(data, "texspace_location", middle.tolist())
        rollback.set(data, "texspace_size", data.texspace_size * size_of(change))
    data.update_tag()


def users_by_data() -> dict[ID | None, list[Object]]:
    users: dict[ID | None, list[Object]] = defaultdict(list)
    for obj in bpy.data.objects:
        users[obj.data].append(obj)
    return users


def _bake_attributes(data: Geometry, change: Array, rollback: Rollback) -> None:
    axes, size = change[:3, :3], size_of(change)
    kinds: list[tuple[tuple[str, ...], Callable[[Array], Array]]] = [
        (_POINTS, partial(linear.carry, change)),
        (_NORMALS, lambda old: rotated_normals(old, axes)),
        (_VECTORS, lambda old: old @ axes.T),
    ]
    for names, transform in kinds:
        for name in names:
            if vector_attribute(data, name):
                attributes.edit(data, [name], transform, rollback)
    if splats.are_in(data):
        splats.transform(data, axes / size, size, rollback)


def _scale_radii(data: Curves | PointCloud, size: float, rollback: Rollback) -> None:
    if size == 1:
        return
    radii: object = data.attributes.get("radius")
    if radii is None and not splats.are_in(data):
        radii = data.attributes.new("radius", "FLOAT", "POINT")
        rollback.on_undo(lambda: data.attributes.remove(data.attributes["radius"]))
        points = cast(FloatAttribute, radii).data
        points.foreach_set("value", np.full(len(points), _DEFAULT_RADIUS[type(data)], dtype=np.float32))
    if isinstance(radii, FloatAttribute):
        attributes.edit(data, ["radius"], lambda old: old * size, rollback)


def vector_attribute(data: Geometry, name: str) -> FloatVectorAttribute | None:
    attribute: object = data.attributes.get(name)
    return attribute if isinstance(attribute, FloatVectorAttribute) else None


def edit_on_commit(
    armature: Armature,
    users: list[Object],
    edit: Callable[[Armature], None],
    edit_back: Callable[[Armature], None],
    rollback: Rollback,
) -> None:
    """Edit a copy until the result is checked, since editing the armature back would round every bone."""
    stand_ins = [armature.copy()]

    def remove_stand_in() -> None:
        while stand_ins:
            for user in users:
                user.data = armature
            bpy.data.armatures.remove(stand_ins.pop())

    def commit() -> None:
        remove_stand_in()
        edit(armature)
        rollback.on_undo(lambda: edit_back(armature))
        armature.update_tag()

    rollback.on_undo(remove_stand_in)
    rollback.on_commit(commit)
    edit(stand_ins[0])
    for user in users:
        user.data = stand_ins[0]


def _bake_metaball(data: MetaBall, change: Array, rollback: Rollback) -> None:
    """`MetaBall.transform` gets the sizes of some elements wrong, and their rotation under a mirror."""
    size = size_of(change)
    # This takes a mirror as a scale of −1, which leaves an element as it is.
    rotation = linear.rotation_of(change[:3, :3] / size)
    for element in data.elements:
        rollback.set(element, "co", linear.carry(change, np.array(element.co)).tolist())
        rollback.set(element, "rotation", algebra.multiply(rotation, np.array(element.rotation)).tolist())
        for name in ("radius", *_META_SIZES.get(element.type, ())):
            rollback.set(element, name, getattr(element, name) * size)
    for name in ("resolution", "render_resolution"):
        rollback.set(data, name, getattr(data, name) * size)


def _transform_undoably(data: Curve, change: Array, rollback: Rollback) -> None:
    _transform(data, change)
    rollback.on_undo(lambda: _transform(data, np.linalg.inv(change).astype(np.float64)))


def _transform(data: Armature | Curve, change: Array) -> None:
    if isinstance(data, Curve):
        data.transform(bulk.as_matrix(change), shape_keys=True)
    else:
        data.transform(bulk.as_matrix(change))
    if isinstance(data, Armature) and (size := size_of(change)) != 1:
        for name in B_BONE_OFFSETS:
            data.bones.foreach_set(name, bulk.get(data.bones, name, np.float32) * np.float32(size))


def _move(collection: bulk.BulkCollection, name: str, change: Array, rollback: Rollback) -> None:
    old = bulk.points(collection, name)
    bulk.replace(collection, name, old, linear.carry(change, old), rollback)


def _bake_mesh(mesh: Mesh, change: Array, rollback: Rollback) -> None:
    has_free_normals = vector_attribute(mesh, FREE_NORMALS) is not None
    # Custom normals of the older kind follow their faces through a rotation, not through shear or a mirror.
    lost = mesh.has_custom_normals and not has_free_normals and (mirrors(change) or not keeps_angles(change))
    normals = bulk.points(mesh.corner_normals, "vector") if lost else None
    if normals is not None:
        rollback.on_undo(partial(_set_normals, mesh, normals.astype(np.float32)))
    rollback.on_undo(mesh.update)
    # Writing the attribute `position` instead would leave the mesh's bounds as they were in Blender 4.2.
    _move(mesh.vertices, "co", change, rollback)
    _bake_attributes(mesh, change, rollback)
    for key in mesh.shape_keys.key_blocks if mesh.shape_keys else ():
        _move(key.data, "co", change, rollback)
    for skin in mesh.skin_vertices:
        radii = bulk.get(skin.data, "radius", np.float32, 2)
        bulk.replace(skin.data, "radius", radii, radii.astype(np.float64) * size_of(change), rollback)
    if mirrors(change):  # Flip the faces, which a mirror would leave inside out.
        mesh.flip_normals()
        rollback.on_undo(mesh.flip_normals)
        normals = None if normals is None else normals[_flipped_corners(mesh)]
    mesh.update()
    if normals is not None:
        _set_normals(mesh, rotated_normals(normals, change[:3, :3]))


def _set_normals(mesh: Mesh, normals: Array | bulk.Stored) -> None:
    """Passes tuples, since many small lists would keep Python's garbage collector busy."""
    rows = list(zip(*normals.T.tolist(), strict=True))
    mesh.normals_split_custom_set(cast("list[list[float]]", rows))  # The stubs allow only lists.


def _flipped_corners(mesh: Mesh) -> Indices:
    """Where each corner was before its face was flipped, which keeps the first and reverses the rest."""
    counts = bulk.get(mesh.polygons, "loop_total", np.int32)
    starts = np.repeat(bulk.get(mesh.polygons, "loop_start", np.int32), counts)
    return np.asarray(starts + (starts - np.arange(len(starts))) % np.repeat(counts, counts), dtype=np.intp)
