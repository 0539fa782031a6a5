"""Make Hinge: puts objects under an Empty that sits on an axis, and is free to rotate only about it.

The objects' channels and keys stay as they are. Parent inverses make up for the new parent, so at an angle
of zero nothing has changed at any frame. They also cancel the old parent's scale above the Empty, which
keeps the swing rigid.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Collection, Object, Scene

from ..core import axis_angle, linear
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.report import Report, listed
from ..core.steps import Vector
from ..scene.data.bulk import as_matrix, stored
from ..scene.data.items import present, world_matrix
from ..scene.data.rollback import Rollback
from ..scene.data.tolerances import CARRIED_NOISE, verification_units
from ..scene.evaluate.moments import animation_data, whole_animation
from ..scene.evaluate.player import WORLD, playable, record
from ..scene.evaluate.references import References
from ..scene.run import revealed, transaction
from ..scene.targets.base import Selection
from ..scene.targets.selection import require_objects
from ..scene.targets.transformable import Objects
from ..scene.verify.deviation import Tolerance, deviations

# The angles in degrees at which the new hinge is tried. There is one each way, since a limit may be near.
_TRIAL_ANGLES = (67.0, -67.0)


class _Parenting(NamedTuple):
    """An object's place in the hierarchy. The fields have the names of Blender's properties."""

    parent: Object | None
    parent_type: str = "OBJECT"
    parent_bone: str = ""
    parent_vertices: tuple[int, ...] = (0, 0, 0)

    @classmethod
    def of(cls, obj: Object) -> "_Parenting":
        if obj.parent is None:
            return cls(None)
        bone = obj.parent_bone if obj.parent_type == "BONE" else ""
        vertices = tuple(obj.parent_vertices[:]) if obj.parent_type.startswith("VERTEX") else (0, 0, 0)
        return cls(obj.parent, obj.parent_type, bone, vertices)

    def give_to(self, obj: Object, inverse: Array) -> None:
        obj.parent = None  # This also clears a type of parenting that the new parent may not offer.
        for name, value in self._asdict().items():
            setattr(obj, name, value)
        obj.matrix_parent_inverse = as_matrix(inverse)  # Last, since a new parent clears it.


def make_hinge(selection: Selection, direction: Vector, through: Vector) -> Report:
    require_objects(selection, "Make Hinge")
    if not any(direction):
        raise ExactRotateError("the axis is zero, so it has no direction: give another one")
    axis, point = np.array(direction) / math.hypot(*direction), np.array(through)
    with transaction(selection) as runner:
        targets = Objects(selection)
        parts = _topmost(targets)
        promise = _SwingsAsOne(targets)
        hinge = _new_empty(parts, selection.scene, runner.rollback)
        with revealed([hinge], selection.scene, selection.view_layer):
            parent_frame = _put_on_axis(hinge, _Parenting.of(parts[0]), axis, point, selection)
            to_old_frame = np.linalg.inv(world_matrix(hinge)) @ parent_frame
            for part in parts:
                _put_under(hinge, part, to_old_frame, runner.rollback)
            promise.check(hinge, axis, point)
    return Report(created=[hinge.name])


def _topmost(targets: Objects) -> list[Object]:
    """The objects that no other of them carries along. Refuses unless all can get one new parent."""
    read_only = targets.read_only()
    rows = np.flatnonzero(targets.hierarchy.carrier < 0).tolist()
    parts = [targets.items[row] for row in rows]
    if not parts:
        raise ExactRotateError("the objects follow each other in a circle: clear one of those relations")
    for row, part in zip(rows, parts, strict=True):
        if obstacle := read_only[row].reason if row in read_only else _obstacle(part):
            raise ExactRotateError(f"'{part.name}' cannot be put on a hinge: {obstacle}")
    by_parenting = {_Parenting.of(part): part.name for part in parts}
    if len(by_parenting) > 1:
        raise ExactRotateError(
            f"{listed(list(by_parenting.values()))} have different parents, and a hinge has only one: "
            "parent the others to the main part, or make a hinge for each"
        )
    return parts


def _obstacle(part: Object) -> str:
    if part.rigid_body and not part.rigid_body.kinematic:
        return "its rigid body ignores a parent; switch on Animated, or use a rigid body constraint"
    if part.parent and part.parent_type in ("ARMATURE", "LATTICE"):
        return f"its parent '{part.parent.name}' deforms it; select that too, or use a modifier instead"
    if part.parent and part.parent.instance_type in ("VERTS", "FACES"):
        return f"its parent '{part.parent.name}' makes instances of it; select that too"
    return ""


def _new_empty(parts: Sequence[Object], scene: Scene, rollback: Rollback) -> Object:
    hinge = bpy.data.objects.new(f"{parts[0].name} Hinge", None)
    rollback.on_undo(lambda: bpy.data.objects.remove(hinge))
    for collection in _collections_for(parts[0], scene):
        collection.objects.link(hinge)
    hinge.empty_display_type, hinge.show_in_front = "SINGLE_ARROW", True
    hinge.empty_display_size = max(max(part.dimensions[:]) for part in parts) / 2 or 1.0
    hinge.lock_rotation = (True, True, False)
    return hinge


def _collections_for(part: Object, scene: Scene) -> list[Collection]:
    """The part's own collections in the scene, as far as they can be changed."""
    root = present(scene.collection)
    in_scene = {root, *root.children_recursive}
    own = [it for it in part.users_collection if it in in_scene and not (it.library or it.override_library)]
    return own or [root]


def _put_on_axis(
    hinge: Object, parenting: _Parenting, axis: Array, point: Array, selection: Selection
) -> Array:
    """Give the Empty its parent and its place. Returns the 4x4 frame that the parent gives its children."""
    # With no transform of its own, the Empty shows that frame, whatever the kind of parent.
    parenting.give_to(hinge, np.eye(4))
    selection.view_layer.update()
    parent_frame = world_matrix(hinge)
    if not np.isfinite(parent_frame).all() or linear.is_flat(parent_frame[:3, :3]):
        raise ExactRotateError(
            f"the parent '{present(parenting.parent).name}' has a scale of zero: give it another scale"
        )
    hinge.matrix_parent_inverse = as_matrix(np.linalg.inv(parent_frame))
    hinge.location = stored(point).tolist()
    # The delta rotation points Z along the axis, so Clear Rotation closes the hinge. Blender's Rotate adds
    # it to the Euler angles, which is right if Z comes first. Of those orders, take the one further from
    # gimbal lock.
    x, y, z = axis.tolist()
    if abs(x) > abs(y):
        hinge.rotation_mode = "ZXY"
        hinge.delta_rotation_euler = (0.0 - math.asin(y), math.atan2(x, z), 0.0)
    else:
        hinge.rotation_mode = "ZYX"
        hinge.delta_rotation_euler = (math.atan2(0.0 - y, z), math.asin(x), 0.0)
    selection.view_layer.update()
    return parent_frame


def _put_under(hinge: Object, part: Object, to_old_frame: Array, rollback: Rollback) -> None:
    old, old_inverse = _Parenting.of(part), np.array(part.matrix_parent_inverse, dtype=np.float64)
    rollback.on_undo(lambda: old.give_to(part, old_inverse))
    # Blender ignores the parent inverse of an object that has no parent.
    _Parenting(hinge).give_to(part, to_old_frame @ old_inverse if old.parent else to_old_frame)


class _SwingsAsOne:
    """The promise: the objects rotate rigidly with the angle, and at zero they move as they did.

    Only a constraint or a driver can notice the new parent, so only its owner is played at other frames.
    """

    def __init__(self, targets: Objects) -> None:
        self._targets, self._before, references = targets, targets.world, References()
        influenced = [targets.items[row] for row in np.flatnonzero(targets.hierarchy.influenced).tolist()]
        self._played = playable(influenced, references)[0]
        animated = animation_data(references.dependencies(self._played))
        self._moments = whole_animation(animated, self._played, targets.scene)
        self._motion = self._record_motion()

    def check(self, hinge: Object, axis: Array, point: Array) -> None:
        targets = Objects(self._targets.selection)  # A snapshot does not outlast a new object in the file.
        for degrees in (*_TRIAL_ANGLES, 0.0):
            hinge.rotation_euler.z = math.radians(degrees)
            targets.evaluate()
            rotation = axis_angle.rodrigues(axis, np.array(degrees), degrees=True)[:3, :3]
            expected = linear.affine(rotation, point, point) @ self._before
            self._require(targets.items, targets.world_matrices(targets.rows)[None], expected[None])
        if self._moments:
            self._require(self._played, self._record_motion(), self._motion)

    def _record_motion(self) -> Array:
        return record(self._played, self._moments, WORLD, view_layer=self._targets.view_layer)[0]

    def _require(self, objects: Sequence[Object], actual: Array, expected: Array) -> None:
        tolerance = Tolerance(CARRIED_NOISE, verification_units(expected[..., :3, 3]))
        for place, deviation in deviations(actual, [expected], tolerance):
            obj = objects[place]
            influences = self._targets.hierarchy.influences(self._targets.items.index(obj))
            cause = f"because of {influences}: disable that" if influences else "so leave it out"
            raise ExactRotateError(f"on the hinge, '{obj.name}' would be off by {deviation}, {cause}")
