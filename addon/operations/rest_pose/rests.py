"""The rest pose of an armature: reading it, working out a new one, and writing that through Edit Mode."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple, TypeAlias, cast

import bpy
import numpy as np
from bpy.types import Armature, Object, PoseBone, Scene

from ...core import axis_angle, linear, matrix
from ...core.arrays import Array
from ...scene.data import bulk, geometry
from ...scene.data.bulk import as_matrix
from ...scene.data.items import pose_bones_of, present
from ...scene.data.rollback import Rollback
from ...scene.data.tolerances import NOISE

Y_AXIS = np.array([0.0, 1.0, 0.0])


class Rest(NamedTuple):
    """One bone at rest, in its armature's space."""

    matrix: Array
    tail: Array
    is_connected: bool

    @property
    def head(self) -> Array:
        return self.matrix[:3, 3]

    @property
    def length(self) -> float:
        return float(np.linalg.norm(self.tail - self.head))


Rests: TypeAlias = dict[str, Rest]  # by the bones' names


def armature_of(rig: Object) -> Armature:
    return cast(Armature, rig.data)


def read(rig: Object) -> Rests:
    return {
        bone.name: Rest(
            np.array(bone.matrix_local, float), np.array(bone.tail_local, float), bone.use_connect
        )
        for bone in armature_of(rig).bones
    }


def reach_of(rests: Rests) -> float:
    """The largest coordinate of any bone, which sets how finely float32 holds them all."""
    return float(np.abs([(rest.head, rest.tail) for rest in rests.values()]).max())


def in_hierarchy_order(rig: Object) -> list[PoseBone]:
    bones = [bone for bone in pose_bones_of(rig) if bone.parent is None]
    children: dict[PoseBone | None, list[PoseBone]] = {}
    for bone in pose_bones_of(rig):
        children.setdefault(bone.parent, []).append(bone)
    for bone in bones:
        bones += children.get(bone, ())
    return bones


def basis_for(bone: PoseBone, pose: Array, parent_pose: Array | None, *, invert: bool = True) -> Array:
    """The basis that gives a bone this pose, by Blender's rules of inheritance; or the pose for a basis."""
    rest, convert = present(bone.bone).matrix_local, present(bone.bone).convert_local_to_pose
    if bone.parent is None or parent_pose is None:
        return np.array(convert(as_matrix(pose), rest, invert=invert), float)
    parent_rest = present(bone.parent.bone).matrix_local
    converted = convert(
        as_matrix(pose),
        rest,
        parent_matrix=as_matrix(parent_pose),
        parent_matrix_local=parent_rest,
        invert=invert,
    )
    return np.array(converted, float)


def with_new_axes(rig: Object, old: Rests, changes: Mapping[PoseBone, Array]) -> Rests:
    """The bones that differ after each 3x3 change in a bone's own axes, whose scale lengthens the bone."""
    new: Rests = {}
    for bone in in_hierarchy_order(rig):
        rest = old[bone.name]
        if bone in changes:
            change, axes = changes[bone], rest.matrix.copy()
            axes[:3, :3] = rest.matrix[:3, :3] @ linear.unit_columns(change)
            only_rolls = np.abs(change[:, 1] - Y_AXIS).max() < NOISE
            tail = rest.tail if only_rolls else rest.head + rest.matrix[:3, :3] @ change[:, 1] * rest.length
            rest = new[bone.name] = rest._replace(matrix=axes, tail=tail)
        parent = bone.parent.name if bone.parent else ""
        if rest.is_connected and parent in new and (new[parent].tail != old[parent].tail).any():
            new[bone.name] = rest._replace(is_connected=False)
    return new


def posed(rig: Object, old: Rests, bases: Mapping[PoseBone, Array]) -> tuple[Rests, dict[str, float]]:
    """The bones that move if these get these bases and the others none; and how much each of them grows."""
    poses: dict[PoseBone | None, Array] = {}
    new, sizes = {}, {}
    for bone in in_hierarchy_order(rig):
        if bone not in bases and bone.parent not in poses:
            continue
        rest, parent_rest = old[bone.name], old[bone.parent.name].matrix if bone.parent else None
        basis, parent_pose = bases.get(bone, np.eye(4)), poses.get(bone.parent, parent_rest)
        pose = poses[bone] = basis_for(bone, basis, parent_pose, invert=False)
        size = sizes[bone.name] = geometry.size_of(pose) if abs(geometry.size_of(pose) - 1) > NOISE else 1.0
        unscaled = pose @ np.diag([1 / size] * 3 + [1.0])
        new[bone.name] = rest._replace(matrix=unscaled, tail=linear.carry(pose, Y_AXIS * rest.length))
    return new, sizes


def toward(rest: Rest, point: Array) -> Array:
    """The smallest change of a bone's own axes that puts its tail on a point."""
    offset = (point - rest.head) @ rest.matrix[:3, :3]
    rotation = matrix.from_quaternion(axis_angle.between(Y_AXIS, offset))
    return np.asarray(rotation * np.linalg.norm(offset) / rest.length)


def write(rig: Object, old: Rests, new: Rests, scene: Scene, rollback: Rollback) -> None:
    """The rig must be the only user of its armature."""
    edit, edit_back = (partial(_edit, rests=it, frame=scene.frame_current) for it in (new, old))
    geometry.edit_on_commit(armature_of(rig), [rig], edit, edit_back, rollback)


def _edit(armature: Armature, rests: Rests, frame: int) -> None:
    """Write in bulk, since setting one bone's end would also move its X-mirror twin and its neighbours."""
    with _in_edit_mode(armature, frame):
        bones = armature.edit_bones
        rows, wanted = [bones.find(name) for name in rests], list(rests.values())
        for name, values in (("head", [it.head for it in wanted]), ("tail", [it.tail for it in wanted])):
            points = bulk.points(bones, name)
            points[rows] = values
            bones.foreach_set(name, bulk.stored(points).ravel())
        for row, rest in zip(rows, wanted, strict=True):
            if bones[row].use_connect != rest.is_connected:
                bones[row].use_connect = rest.is_connected
        # Roll counts from axes that depend on the bone's direction, so ask Blender where they are now.
        axes, z_axes = bulk.matrices(bones, "matrix")[rows], np.array([it.matrix[:3, 2] for it in wanted])
        along_x, _, along_z = linear.apply(axes[:, :3, :3].swapaxes(1, 2), z_axes).T
        roll = bulk.get(bones, "roll", np.float32).astype(np.float64)
        roll[rows] = _within_a_half_turn(roll[rows] + np.arctan2(along_x, along_z))
        bones.foreach_set("roll", bulk.stored(roll))


def _within_a_half_turn(radians: Array) -> Array:
    return np.asarray(np.arctan2(np.sin(radians), np.cos(radians)))


@contextmanager
def _in_edit_mode(armature: Armature, frame: int) -> Iterator[None]:
    """Through an object in its own scene, so that the user's mode, selection and hiding do not matter."""
    with scratch_scene(frame) as scene:
        obj, view_layer = add_scratch(scene, armature), scene.view_layers[0]
        view_layer.objects.active = obj
        with bpy.context.temp_override(scene=scene, view_layer=view_layer, active_object=obj, object=obj):
            bpy.ops.object.mode_set(mode="EDIT")
            try:
                yield
            finally:
                bpy.ops.object.mode_set(mode="OBJECT")


@contextmanager
def scratch_scene(frame: int) -> Iterator[Scene]:
    """An empty scene, which is removed afterwards with all its objects."""
    scene = bpy.data.scenes.new("Exact Rotate")
    scene.frame_current = frame
    try:
        yield scene
    finally:
        bpy.data.batch_remove([*scene.objects, scene])


def add_scratch(scene: Scene, data: Armature | bpy.types.Mesh) -> Object:
    obj = bpy.data.objects.new("Exact Rotate", data)
    present(scene.collection).objects.link(obj)
    return obj
