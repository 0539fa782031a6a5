"""The axes of Blender's Normal, Gimbal, View and custom Transform Orientations, in the world."""

from collections.abc import Sequence
from typing import cast

import bpy
import numpy as np
from bmesh.types import BMEdge, BMFace, BMVert
from bpy.types import MetaBall, Scene, SpaceView3D

from ...core import axis_angle, linear, matrix
from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ..data.bulk import finite
from ..data.items import Item, owner_of, present, world_matrix
from ..settings import Pivot
from . import header
from .base import Targets, axes_of
from .edit_mode import EditBones, EditedArmature, EditedMesh, EditTargets, Vertices
from .transformable import Transformable


def header_axes(targets: Targets, pivot: Pivot) -> Array:
    """The axes as the columns of matrices: one for each item, or one for all."""
    match header.orientation(targets.scene):
        case "NORMAL" if isinstance(targets, Transformable):
            return _normal_of_items(targets, pivot)[None]
        case "NORMAL" if pivot == "INDIVIDUAL_ORIGINS":
            return _normal_of_each(cast(EditTargets, targets))
        case "NORMAL":
            active = _normal_of_active(cast(EditTargets, targets)) if pivot == "ACTIVE_ELEMENT" else None
            return (_normal_of_selection(targets) if active is None else active)[None]
        case "GIMBAL":
            return _gimbal(targets)
    return fixed_axes(targets.scene)[None]


def fixed_axes(scene: Scene) -> Array:
    """The axes of a custom orientation or of the view, which do not depend on the selection."""
    if custom := scene.transform_orientation_slots[0].custom_orientation:
        return _squared(finite(np.array(custom.matrix), "the custom orientation"))
    area = header.viewport()
    if area is None:
        raise ExactRotateError(
            "the header's orientation is View, but there is no 3D Viewport: choose another space"
        )
    space = cast(SpaceView3D, area.spaces.active)
    view = present(space.region_3d)
    camera = space.camera if space.use_local_camera else scene.camera
    if view.view_perspective == "CAMERA" and camera:
        return _squared(world_matrix(camera))
    return _squared(np.array(view.view_rotation.to_matrix()))


def _squared(frame: Array) -> Array:
    """Axes at right angles in float64, from float32 ones. Those along the world's axes become exact."""
    return axes_of(matrix.from_quaternion(linear.rotation_of(axes_of(frame))))


def _from_z_and_y(z: Array, y: Array) -> Array:
    """Axes with this Z, and with Y as near to `y` as it can be. They are the world's if the two cancel."""
    x = np.cross(y, z)
    return axes_of(np.stack([x, np.cross(z, x), z], axis=-1))


def _normal_of_items(targets: Transformable, pivot: Pivot) -> Array:
    """As in Blender: the axes of the active object, or the mean of those of the topmost bones."""
    axes, active = targets.own_axes(), targets.selection.active
    if targets.selection.kind == "objects" or pivot == "ACTIVE_ELEMENT":
        return np.asarray(axes[targets.items.index(active) if active in targets.items else 0])
    total = axes[~targets.hierarchy.nested].sum(axis=0)
    return _from_z_and_y(total[:, 2], total[:, 1])


def _normal_of_each(targets: EditTargets) -> Array:
    """With Individual Origins, each island of a mesh and each chain of bones has its own normal."""
    if isinstance(targets, Vertices):
        return np.concatenate([_in_world(mesh.world, _island_axes(mesh)) for mesh in targets.edited])
    if isinstance(targets, EditBones):
        return np.concatenate([_in_world(it.world, _chain_axes(it)) for it in targets.edited])
    if len(np.unique(targets.origins(), axis=0)) > 1:
        raise ExactRotateError(
            "only meshes and armatures can rotate about a normal for each origin: "
            "select one point, or choose another pivot or space"
        )
    return _normal_of_selection(targets)[None]


def _normal_of_active(targets: EditTargets) -> Array | None:
    for edited in sorted(targets.edited, key=lambda it: it.obj != targets.selection.active):
        if isinstance(edited, EditedMesh) and (element := edited.mesh.select_history.active):
            if isinstance(element, BMVert):
                return _upright(np.array(element.normal) @ linear.inverse_or_nan(edited.world[:3, :3]))
            normal, tangent = _normal_and_tangent(element)
            return _in_world(edited.world, _from_z_and_y(normal, -tangent))  # Blender reverses Y here.
        if isinstance(edited, EditedArmature) and (bone := edited.bones.active):
            return _in_world(edited.world, np.array(bone.matrix)[:3, :3])
    return None


def _in_world(world: Array, axes: Array) -> Array:
    """Z stays at right angles to the surface, even under a non-uniform scale."""
    frame = linear.unflattened(linear.without_residue(world[:3, :3]))
    return _from_z_and_y(axes[..., 2] @ linear.inverse(frame), axes[..., 1] @ frame.T)


def _island_axes(mesh: EditedMesh) -> Array:
    directions = np.tile(np.eye(3)[[2, 1]], (len(mesh.points), 1, 1))  # A lone vertex has nothing to rotate.
    for island in mesh.islands():
        rows = [mesh.rows[vertex] for element in island for vertex in element.verts]
        directions[rows] = sum(map(_normal_and_tangent, island))
    return _from_z_and_y(directions[:, 0], directions[:, 1])


def _upright(normal: Array) -> Array:
    """The axes that Blender gives a vertex: X is level."""
    return _from_z_and_y(normal, np.array([0.0, 0.0, -1.0] if normal[:2].any() else [-1.0, 0.0, 0.0]))


def _normal_and_tangent(element: BMEdge | BMFace) -> Array:
    """The Z and the Y that Blender gives an edge or a face of an island."""
    if isinstance(element, BMFace):
        is_quad = len(element.verts) == 4
        tangent = element.calc_tangent_edge_pair() if is_quad else element.calc_tangent_edge()
        return np.array([element.normal, tangent])
    start, end = sorted(element.verts, key=lambda vertex: -vertex.co.y)
    if element.is_boundary:
        start, end = element.link_loops[0].vert, element.link_loops[0].link_loop_next.vert
    along = np.array((end.co - start.co).normalized())
    normal = np.array(start.normal + end.normal)
    normal -= along * (normal @ along)
    return np.array([normal / (np.linalg.norm(normal) or 1), -along])


def _chain_axes(armature: EditedArmature) -> Array:
    """Connected bones stay connected, so they share the first one's axes, as they share its head."""
    bones, whole = list(armature.bones), np.asarray(armature.selected.all(axis=1))
    rows, matrices = {bone: row for row, bone in enumerate(bones)}, armature.matrices()[:, :3, :3]
    axes = linear.identities(armature.joints.size)
    for row in np.flatnonzero(whole).tolist():
        first = bones[row]
        while first.use_connect and first.parent and whole[rows[first.parent]]:
            first = first.parent
        axes[armature.joints[row]] = matrices[rows[first]]
    return np.asarray(axes[armature.joints][armature.selected])


def _normal_of_selection(targets: Targets) -> Array:
    """Blender tells the Normal orientation only by making a custom one of it, which is deleted again."""
    scene, edited = targets.scene, owner_of(targets.selection.items[0])
    if isinstance(edited.data, MetaBall):  # It makes none of a metaball.
        total = sum(np.array(it.rotation.to_matrix()) for it in edited.data.elements if it.select)
        return _in_world(world_matrix(edited), np.asarray(total))
    if edited.type not in ("MESH", "ARMATURE", "CURVE"):  # Nor of the rest, which get the world's axes.
        return np.eye(3)
    slot, transform = scene.transform_orientation_slots[0], bpy.ops.transform
    area = header.viewport()
    if area is None:
        raise ExactRotateError(
            "the header's orientation is Normal, but there is no 3D Viewport: choose another space"
        )
    with bpy.context.temp_override(area=area):
        try:
            transform.create_orientation(name="Exact Rotate", use=True)
        except RuntimeError:
            return np.eye(3)  # The selection has no normal. Blender's Rotate then uses the world's axes too.
        axes = fixed_axes(scene)
        transform.delete_orientation()
    slot.type = "NORMAL"
    present(bpy.context.view_layer).update()  # Otherwise the preview would later take this for an edit.
    return axes


def _gimbal(targets: Targets) -> Array:
    """The axes that the Euler angles rotate about. In Edit Mode they are the active object's."""
    if isinstance(targets, Transformable):
        return np.asarray(targets.own_axes() * targets.channels.signs @ _euler_axes(targets.items))
    edited = owner_of(targets.selection.active or targets.selection.items[0])
    return np.asarray(targets.own_axes() * np.sign(edited.scale[:]) @ _euler_axes([edited]))


def _euler_axes(items: Sequence[Item]) -> Array:
    """In each item's own axes. An item in another rotation mode has no gimbal, and keeps its own."""
    modes = [item.rotation_mode for item in items]
    orders = np.array([["XYZ".index(it) for it in (mode if len(mode) == 3 else "XYZ")] for mode in modes])
    angles = np.array([it.rotation_euler[:] if len(it.rotation_mode) == 3 else (0, 0, 0) for it in items])
    rows, axes, undone = np.arange(len(items)), linear.identities(len(items)), linear.identities(len(items))
    for letters in orders.T:
        axes[rows, :, letters] = undone[rows, :, letters]
        back = axis_angle.to_quaternion(np.eye(3)[letters], -np.nan_to_num(angles[rows, letters]))
        undone = undone @ matrix.from_quaternion(back)
    return linear.without_residue(axes)
