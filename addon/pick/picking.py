"""Axes, pivots and rotations that are read from the scene, in world space. Nothing is changed."""

from typing import NamedTuple, TypeVar

import numpy as np
from bpy.types import Context, EditBone

from ..core import linear
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.least_squares import PrincipalAxes
from ..core.quaternion import Quaternion
from ..core.steps import AXES, Vector
from ..scene.data.items import Item, owner_of, present
from ..scene.data.tolerances import SAME_VALUE
from ..scene.run import revealed
from ..scene.settings import Space
from ..scene.targets import placement, selection
from ..scene.targets.base import axes_of
from ..scene.targets.transformable import Transformable
from . import selected_geometry
from .features import pointing
from .selected_geometry import SelectedGeometry

_FOR_A_LINE = "select an edge, two vertices, a bone, or two objects"
_FOR_AN_AXIS = "select an edge, two vertices, a face, a bone, or two objects"
_FOR_A_PLANE = "select a face, or three or more vertices that are not in line"
_FOR_A_HEADING = "nothing gives the heading: in Edit Mode, select an edge last, so that it is the active one"
_DOWN = np.array([0.0, 0.0, -1.0])

# Vertices that are this much narrower than long, with no face between them, stand for a line.
_SLENDER = 0.05

_Pickable = TypeVar("_Pickable", bound=Item | EditBone)


class Axis(NamedTuple):
    direction: Array
    point: Array
    source: str
    is_normal: bool = False


class Picked(NamedTuple):
    rotation: Quaternion
    source: str
    location: Array | None = None


def axis(context: Context) -> Axis:
    """The line along the selection or, if it is flat, the normal through its centre."""
    shape = selected_geometry.selected(context)
    principal = _principal_axes(shape, _FOR_AN_AXIS)
    point = principal.centre if shape.pivot is None else shape.pivot
    slender = not shape.has_faces and principal.widths[1] < _SLENDER * principal.widths[0]
    if principal.normal is not None and not slender:
        return Axis(_normal(shape, principal, -_DOWN), point, f"the normal of {shape.what}", True)
    if principal.line is None:
        raise ExactRotateError(f"{shape.what} have no one direction: {_FOR_AN_AXIS}")
    positive = np.eye(3)[np.abs(principal.line).round(6).argmax()]
    return Axis(_line(shape, principal.line, positive), point, f"the line through {shape.what}")


def centre(context: Context) -> Array:
    shape = selected_geometry.selected(context)
    if not len(shape.points):
        raise ExactRotateError("nothing is selected: select what the pivot should be in the middle of")
    return np.asarray(shape.points.mean(axis=0)) if shape.pivot is None else shape.pivot


def cursor_axis(context: Context) -> Axis:
    frame = placement.cursor_frame(present(context.scene))
    return Axis(frame[:3, 2], frame[:3, 3], "the Z axis of the 3D cursor")


def flat(context: Context, facing: Vector, heading: Vector | None = None) -> Picked:
    """The rotation after which the selection's outside faces one way, and its length points another."""
    shape = selected_geometry.selected(context, geometry=True)
    principal = _principal_axes(shape, _FOR_A_PLANE)
    if principal.normal is None:
        fault = (
            "are in line" if principal.widths[1] <= principal.noise else "are not flat in any one direction"
        )
        raise ExactRotateError(f"the selected points {fault}: {_FOR_A_PLANE}")
    rotation = Quaternion.between(_normal(shape, principal, _DOWN), facing)
    if heading is not None:
        # A single face goes by its longest edge, since its principal axis may run along a diagonal.
        principal_line = principal.line if shape.normal is None else None
        guides = (shape.active_edge, principal_line, shape.longest_edge)
        guide = next((guide for guide in guides if guide is not None), None)
        rotation = _headed(rotation, facing, guide, heading, signed=False)
    if shape.normal is not None:
        return Picked(rotation, shape.what)
    source = f"the plane through {shape.what}"
    if principal.widths[2] > principal.noise:
        source += f" ({principal.widths[2]:.2g} from them on average)"
    return Picked(rotation, source)


def along(context: Context, direction: Vector, heading: Vector | None = None) -> Picked:
    """The rotation after which the selection runs one way, and its side faces another."""
    shape = selected_geometry.selected(context)
    if len(shape.points) == 1:
        shape = selected_geometry.selected(context, geometry=True)
    principal = _principal_axes(shape, _FOR_A_LINE)
    if principal.line is None:
        raise ExactRotateError(f"the selected points are not long in any one direction: {_FOR_A_LINE}")
    rotation = Quaternion.between(_line(shape, principal.line, np.abs(direction)), direction)
    if heading is not None:
        side = shape.side if principal.normal is None else _normal(shape, principal, -_DOWN)
        rotation = _headed(rotation, direction, side, heading, signed=True)
    return Picked(rotation, f"the line through {shape.what}")


def orientation(context: Context, space: Space = "WORLD") -> Picked:
    """The active item's rotation and location, such that Set Orientation leaves it as it is."""
    scene, view_layer = present(context.scene), present(context.view_layer)
    view_layer.update()
    item = active_item(context)
    if item is None:
        kind = "bone" if context.mode in ("POSE", "EDIT_ARMATURE") else "object"
        raise ExactRotateError(f"no {kind} is active: click one")
    if isinstance(item, EditBone):
        bones = dict(selected_geometry.edit_bones(context))
        if item not in bones:
            raise ExactRotateError("no bone is active: click one")
        rotation, origin = _rotation(bones[item]), bones[item][:3, 3]
        armature = selected_geometry.world_of(present(view_layer.objects.active))
        parent = bones.get(item.parent, armature) if item.parent else armature
    else:
        with revealed([owner_of(item)], scene, view_layer):
            targets = _finite_targets(context, [item])
            rotation, origin = Quaternion(targets.orientations()[0]), targets.origins()[0]
            parent = targets.parent_matrices(targets.rows)[0]
    if space == "PARENT":
        frame = parent
    elif space == "CURSOR":
        frame = placement.cursor_frame(scene)
    else:
        frame = np.eye(4)
    if linear.is_flat(frame[:3, :3]):
        raise ExactRotateError(
            f"the parent of {item.name} has a scale of zero: give it another scale, or set Space to World"
        )
    location = linear.inverse(frame[:3, :3]) @ (origin - frame[:3, 3])
    return Picked(_rotation(frame).conjugate() @ rotation, item.name, location)


def active_item(context: Context) -> Item | EditBone | None:
    """The active bone in the modes that have one, and otherwise the active object."""
    if context.mode in ("POSE", "EDIT_ARMATURE"):
        return context.active_pose_bone if context.mode == "POSE" else context.active_bone
    return present(context.view_layer).objects.active


def difference(context: Context) -> Picked:
    """The rotation that gives the other of two selected items the orientation of the active one."""
    view_layer = present(context.view_layer)
    view_layer.update()
    if context.mode == "EDIT_ARMATURE":
        frames = {bone: frame for bone, frame in selected_geometry.edit_bones(context) if bone.select}
        bones = _other_and_active(list(frames), context)
        start, end = (_rotation(frames[bone]) for bone in bones)
        names = [bone.name for bone in bones]
    else:
        selected: list[Item] = []
        if context.mode == "OBJECT":
            selected += view_layer.objects.selected
        elif context.mode == "POSE":
            selected += context.selected_pose_bones or ()
        items = _other_and_active(selected, context)
        start, end = map(Quaternion, _finite_targets(context, items).orientations())
        names = [item.name for item in items]
    return Picked(end @ start.conjugate(), " to ".join(names))


def _other_and_active(items: list[_Pickable], context: Context) -> list[_Pickable]:
    active = active_item(context)
    if len(items) != 2 or active not in items:
        raise ExactRotateError(
            "select two objects or two bones: first the one to rotate, then the one to match"
        )
    return sorted(items, key=lambda item: item == active)


def _finite_targets(context: Context, items: list[Item]) -> Transformable:
    targets = selection.transformable(selection.of_items(context, items), "Picking")
    if not targets.finite.all():
        name = targets.names[targets.finite.argmin()]
        raise ExactRotateError(f"the transform of {name} holds NaN or infinity: correct those numbers first")
    return targets


def _rotation(frame: Array) -> Quaternion:
    return Quaternion(linear.rotation_of(axes_of(frame)))


def _principal_axes(shape: SelectedGeometry, advice: str) -> PrincipalAxes:
    if len(shape.points) < 2:
        fault = "a single point has no direction" if len(shape.points) else "nothing is selected"
        raise ExactRotateError(f"{fault}: {advice}")
    principal = PrincipalAxes.of(shape.points)
    if principal.widths[0] <= principal.noise:
        raise ExactRotateError(f"the selected points are all in one place: {advice}")
    return principal


def _line(shape: SelectedGeometry, fitted: Array, preferred: Array) -> Array:
    if shape.line is not None:
        return shape.line
    direction = shape.points[1] - shape.points[0] if len(shape.points) == 2 else fitted
    return direction if direction @ preferred >= 0 else -direction


def _normal(shape: SelectedGeometry, principal: PrincipalAxes, preferred: Array) -> Array:
    """The normal that points out of the surface or, in a cloud, away from the unselected points."""
    normal = shape.normal if shape.normal is not None and shape.normal.any() else principal.directions[2]
    away = None if shape.rest is None else (principal.centre - shape.rest) / principal.widths[0]
    return pointing(normal if normal @ preferred >= 0 else -normal, shape.outward, away)


def _headed(
    rotation: Quaternion, first: Vector, guide: Array | None, heading: Vector, signed: bool
) -> Quaternion:
    """Add the rotation about `first` that points the guide along the heading."""
    if np.dot(first, heading):
        letter = next(name for name, unit in AXES.items() if np.dot(unit, first))
        raise ExactRotateError(
            f"the heading must be across the axis, so it cannot be along {letter.upper()} too: "
            "choose another heading"
        )
    if guide is None:
        raise ExactRotateError(
            "nothing gives the heading: select an edge of a face" if signed else _FOR_A_HEADING
        )
    rotated = rotation.rotate(guide)
    if not signed and rotated @ np.abs(heading) < 0:  # The positive heading gets the smaller rotation.
        rotated = -rotated
    sin, cos = np.cross(rotated, heading) @ first, rotated @ heading
    if np.hypot(sin, cos) <= SAME_VALUE * np.linalg.norm(guide):
        raise ExactRotateError(
            "the second direction does not run across the first, so it gives no heading: "
            "select an edge that does, or set Heading to None"
        )
    return Quaternion.from_axis_angle(first, np.arctan2(sin, cos)) @ rotation
