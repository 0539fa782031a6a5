"""Puts skins into a new rest pose. Blender's own Armature modifier says where each vertex goes."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TypeAlias, cast

import bpy
import numpy as np
from bpy.types import Armature, ArmatureModifier, Mesh, Object, PoseBone, Scene

from ...core import linear
from ...core.arrays import Array
from ...core.report import Cause, Remark
from ...scene.data import bulk, geometry
from ...scene.data.bulk import as_matrix
from ...scene.data.items import armatures_of, pose_bones_of, present, world_matrix
from ...scene.data.rollback import Rollback
from .rests import add_scratch, basis_for, scratch_scene

# Takes a place for each vertex of a mesh, and gives where the armature moves it.
_Deform: TypeAlias = Callable[[Array], Array]

_MODIFIER_SETTINGS = (
    "use_vertex_groups",
    "use_bone_envelopes",
    "use_deform_preserve_volume",
    "use_multi_modifier",
    "vertex_group",
    "invert_vertex_group",
)
# The step, as a part of the mesh's size, over which the rotation at a vertex is measured.
_STEP = 0.01


def _modifiers(skin: Object, rig: Object) -> list[ArmatureModifier]:
    """The modifiers that are switched on, or else those that may be switched on later."""
    found = [it for it in skin.modifiers if isinstance(it, ArmatureModifier) and it.object == rig]
    return [it for it in found if it.show_viewport] or found


def skins_of(rig: Object, objects: Sequence[Object]) -> list[Object]:
    def is_skin(obj: Object) -> bool:
        of_grease_pencil = (*obj.modifiers, *getattr(obj, "grease_pencil_modifiers", ()))
        return rig in armatures_of(obj) or any(
            it.type.endswith("_ARMATURE") and getattr(it, "object", None) == rig for it in of_grease_pencil
        )

    return [obj for obj in objects if obj.users and obj.data and is_skin(obj)]


def deforming(skin: Object, rig: Object, bones: Collection[PoseBone]) -> list[PoseBone]:
    """Those of the bones that may deform the skin."""
    by_envelope = skin.type == "CURVE" or any(it.use_bone_envelopes for it in _modifiers(skin, rig))
    groups = set(skin.vertex_groups.keys())
    return [it for it in bones if present(it.bone).use_deform and (by_envelope or it.name in groups)]


def obstacle(skin: Object) -> Cause | None:
    """Why the skin cannot take a new rest pose, as it is said of a bone."""
    data, fact = present(skin.data), f"it deforms '{skin.name}', which"
    if not isinstance(data, Mesh):
        return Cause("unsupported-data", f"{fact} is not a mesh", "convert that to a mesh and try again")
    if skin.library or data.library or data.override_library:
        return Cause("linked", f"{fact} comes from a library", "make that local and try again")
    if data.is_editmode:
        return Cause("unsupported-data", f"{fact} is in Edit Mode", "leave Edit Mode and try again")
    if linear.is_flat(world_matrix(skin)[:3, :3]):
        return Cause("zero-scale", f"{fact} has a scale of zero", "give that another scale and try again")
    return None


def make_single_user(obj: Object, rollback: Rollback) -> list[Remark]:
    """Give the object a copy of data that others need as it is. Returns what to report."""
    data = present(obj.data)
    if (
        data.users - data.use_fake_user == 1
        or len([it for it in geometry.users_by_data()[data] if it.users]) < 2
    ):
        return []
    copy = data.copy()
    rollback.on_undo(partial(bpy.data.batch_remove, [copy]))
    rollback.set(obj, "data", copy)
    reason = f"other objects use its data '{data.name}', so it now has the copy '{copy.name}'"
    return [Remark(obj.name, "data-copied", reason)]


def bake(
    skins: Sequence[Object],
    rig: Object,
    old_armature: Armature,
    pose: Mapping[str, Array],
    scene: Scene,
    rollback: Rollback,
) -> None:
    """Deform the meshes as the old armature does in this pose, which has every bone's matrix."""
    with scratch_scene(scene.frame_current) as scratch:
        poser = add_scratch(scratch, old_armature)
        scratch.frame_set(scene.frame_current)  # This gives it pose bones.
        for bone in pose_bones_of(poser):
            parent_pose = pose[bone.parent.name] if bone.parent else None
            bone.matrix_basis = as_matrix(basis_for(bone, pose[bone.name], parent_pose))
        for skin in skins:
            with _deformer(skin, rig, poser, scratch) as deform:
                _bake_mesh(cast(Mesh, skin.data), deform, rollback)


@contextmanager
def _deformer(skin: Object, rig: Object, poser: Object, scene: Scene) -> Iterator[_Deform]:
    """Through a copy of the skin that has nothing but its armature, and sits on it as the skin does now."""
    mesh = cast(Mesh, skin.data).copy()
    copy = add_scratch(scene, mesh)
    try:
        copy.shape_key_clear()
        copy.parent = poser
        if skin.parent == rig and skin.parent_type == "ARMATURE":
            copy.parent_type = "ARMATURE"
        copy.matrix_parent_inverse = as_matrix(np.linalg.inv(world_matrix(rig)) @ world_matrix(skin))
        for original in _modifiers(skin, rig):
            modifier = cast(ArmatureModifier, copy.modifiers.new(original.name, "ARMATURE"))
            modifier.object = poser
            for name in _MODIFIER_SETTINGS:
                setattr(modifier, name, getattr(original, name))

        def deform(points: Array) -> Array:
            mesh.vertices.foreach_set("co", bulk.stored(points).ravel())
            mesh.update()
            depsgraph = present(scene.view_layers[0].depsgraph)
            depsgraph.update()
            return bulk.points(cast(Mesh, copy.evaluated_get(depsgraph).data).vertices)

        yield deform
    finally:
        bpy.data.batch_remove([copy, mesh])


def _bake_mesh(mesh: Mesh, deform: _Deform, rollback: Rollback) -> None:
    """Custom normals of the older kind follow their faces by themselves."""
    rollback.on_undo(mesh.update)
    if normals := geometry.vector_attribute(mesh, geometry.FREE_NORMALS):
        old = bulk.points(normals.data, "vector")
        axes = _per_element(mesh, normals.domain, _local_axes(bulk.points(mesh.vertices), deform))
        new = linear.apply(linear.inverse(linear.unflattened(axes)).swapaxes(1, 2), old)
        bulk.replace(normals.data, "vector", old, linear.unit_columns(new.T).T, rollback)
    keys = mesh.shape_keys.key_blocks if mesh.shape_keys else ()
    shapes: list[bulk.BulkCollection] = [mesh.vertices, *(key.data for key in keys)]
    for points in shapes:
        old = bulk.points(points)
        bulk.replace(points, "co", old, deform(old), rollback)
    mesh.update()


def _local_axes(points: Array, deform: _Deform) -> Array:
    """For each vertex, the 3x3 matrix by which the armature deforms its surroundings."""
    step, moved = _STEP * (np.abs(points).max() or 1.0), deform(points)
    return np.stack([deform(points + step * axis) - moved for axis in np.eye(3)], axis=-1) / step


def _per_element(mesh: Mesh, domain: str, of_vertices: Array) -> Array:
    if domain == "POINT":
        return of_vertices
    of_corners = of_vertices[bulk.get(mesh.loops, "vertex_index", np.int32)]
    if domain == "CORNER":
        return of_corners
    return np.asarray(np.add.reduceat(of_corners, bulk.get(mesh.polygons, "loop_start", np.int32)))
