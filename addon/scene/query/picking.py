"""Axes, pivots and rotations that are read from the scene, in world space. Nothing is changed."""

from typing import Any, NamedTuple

import numpy as np

from ...core import linear
from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.plane import PrincipalAxes
from ...core.quaternion import Quaternion
from ...core.steps import AXES, Vector
from ..data import cursor
from ..settings import Space
from ..targets.base import axes_of
from ..targets.objects import Objects
from ..targets.pose_bones import PoseBones
from ..targets.transformable import Transformable, revealed
from . import selected_geometry
from .selected_geometry import Shape

_FOR_A_LINE = "select an edge, two vertices, a bone, or two objects"
_FOR_AN_AXIS = "select an edge, two vertices, a face, a bone, or two objects"
_FOR_A_PLANE = "select a face, or three or more vertices that are not in line"
_FOR_A_HEADING = "nothing gives the heading: in Edit Mode, select an edge last, so that it is the active one"
_DOWN = np.array([0.0, 0.0, -1.0])

# Vertices that are this much narrower than long, with no face between them, stand for a line.
_SLENDER = 0.05
# The cosine below which a hint says too little about which way a direction points.
_CLEAR = 0.05


class Axis(NamedTuple):
    direction: Array
    point: Array
    source: str


class Picked(NamedTuple):
    rotation: Quaternion
    source: str
    location: Array | None = None


def axis(context: Any) -> Axis:
    """The line along the selection or, if it is flat, the normal through its centre."""
    shape = selected_geometry.selected(context)
    spread = _spread(shape, _FOR_AN_AXIS)
    point = spread.centre if shape.pivot is None else shape.pivot
    slender = not shape.has_faces and spread.widths[1] < _SLENDER * spread.widths[0]
    if spread.normal is not None and not slender:
        return Axis(_normal(shape, spread, -_DOWN), point, f"the normal of {shape.what}")
    if spread.line is None:
        raise ExactRotateError(f"{shape.what} have no one direction: {_FOR_AN_AXIS}")
    positive = np.eye(3)[np.abs(spread.line).round(6).argmax()]
    return Axis(_line(shape, spread.line, positive), point, f"the line through {shape.what}")


def centre(context: Any) -> Array:
    shape = selected_geometry.selected(context)
    if not len(shape.points):
        raise ExactRotateError("nothing is selected: select what the pivot should be in the middle of")
    return np.asarray(shape.points.mean(axis=0)) if shape.pivot is None else shape.pivot


def cursor_axis(context: Any) -> Axis:
    frame = cursor.frame(context.scene)
    return Axis(frame[:3, 2], frame[:3, 3], "the Z axis of the 3D cursor")


def flat(context: Any, facing: Vector, heading: Vector | None = None) -> Picked:
    """The turn after which the selection's outside faces one way, and its length points another."""
    shape = selected_geometry.selected(context, geometry=True)
    spread = _spread(shape, _FOR_A_PLANE)
    if spread.normal is None:
        fault = "are in line" if spread.widths[1] <= spread.noise else "are not flat in any one direction"
        raise ExactRotateError(f"the selected points {fault}: {_FOR_A_PLANE}")
    rotation = Quaternion.between(_normal(shape, spread, _DOWN), facing)
    if heading is not None:
        # The longest edge is a rectangle's or a square's own; its spread may run along a diagonal.
        guides = [shape.active_edge, spread.line, shape.longest_edge]
        if shape.normal is not None:
            del guides[1]
        guide = next((guide for guide in guides if guide is not None), None)
        rotation = _headed(rotation, facing, guide, heading, signed=False)
    miss = f" ({spread.widths[2]:.2g} from them on average)" * bool(spread.widths[2] > spread.noise)
    return Picked(
        rotation, shape.what if shape.normal is not None else f"the plane through {shape.what}{miss}"
    )


def along(context: Any, direction: Vector, heading: Vector | None = None) -> Picked:
    """The turn after which the selection runs one way, and its side faces another."""
    shape = selected_geometry.selected(context)
    if len(shape.points) == 1:
        shape = selected_geometry.selected(context, geometry=True)
    spread = _spread(shape, _FOR_A_LINE)
    if spread.line is None:
        raise ExactRotateError(f"the selected points are not long in any one direction: {_FOR_A_LINE}")
    rotation = Quaternion.between(_line(shape, spread.line, np.abs(direction)), direction)
    if heading is not None:
        side = shape.side if spread.normal is None else _normal(shape, spread, -_DOWN)
        rotation = _headed(rotation, direction, side, heading, signed=True)
    return Picked(rotation, f"the line through {shape.what}")


def orientation(context: Any, space: Space = "WORLD") -> Picked:
    """The active item's rotation and location, such that Set Orientation leaves it as it is."""
    context.view_layer.update()
    if context.mode == "EDIT_ARMATURE":
        bones = dict(selected_geometry.edit_bones(context))
        if (item := context.active_bone) not in bones:
            raise ExactRotateError("no bone is active: click one")
        rotation, origin = _rotation(bones[item]), bones[item][:3, 3]
        parent = bones.get(item.parent, selected_geometry.world_of(context.view_layer.objects.active))
    else:
        if (item := active_item(context)) is None:
            raise ExactRotateError(
                f"no {'bone' if context.mode == 'POSE' else 'object'} is active: click one"
            )
        with revealed([item.id_data], context.scene, context.view_layer):
            targets = _transformable(context, [item])
            rotation, origin = Quaternion(targets.orientations()[0]), targets.origins()[0]
            parent = targets.parent_matrices()[0]
    frame = parent if space == "PARENT" else cursor.frame(context.scene) if space == "CURSOR" else np.eye(4)
    if linear.is_flat(frame[:3, :3]):
        raise ExactRotateError(f"the parent of {item.name} has a scale of zero")
    location = linear.inverse(frame[:3, :3]) @ (origin - frame[:3, 3])
    return Picked(_rotation(frame).conjugate() @ rotation, item.name, location)


def active_item(context: Any) -> Any:
    """The active bone in the modes that have one, and otherwise the active object."""
    if context.mode in ("POSE", "EDIT_ARMATURE"):
        return context.active_pose_bone if context.mode == "POSE" else context.active_bone
    return context.view_layer.objects.active


def difference(context: Any) -> Picked:
    """The turn that gives the other of two selected items the orientation of the active one."""
    context.view_layer.update()
    frames = {}
    if context.mode == "EDIT_ARMATURE":
        frames = {bone: frame for bone, frame in selected_geometry.edit_bones(context) if bone.select}
    chosen = {"OBJECT": context.view_layer.objects.selected, "POSE": context.selected_pose_bones}
    items, active = list(chosen.get(context.mode, frames) or ()), active_item(context)
    if len(items) != 2 or active not in items:
        raise ExactRotateError(
            "select two objects or two bones: first the one to turn, then the one to match"
        )
    items.sort(key=lambda item: item == active)
    if frames:
        start, end = (_rotation(frames[item]) for item in items)
    else:
        start, end = map(Quaternion, _transformable(context, items).orientations())
    return Picked(end @ start.conjugate(), f"{items[0].name} to {items[1].name}")


def _transformable(context: Any, items: list[Any]) -> Transformable:
    targets = (PoseBones if context.mode == "POSE" else Objects)(context, items)
    if not targets.finite.all():
        raise ExactRotateError(
            f"the transform of {targets.names[targets.finite.argmin()]} holds NaN or infinity"
        )
    return targets


def _rotation(frame: Array) -> Quaternion:
    return Quaternion(linear.rotation_of(axes_of(frame)))


def _spread(shape: Shape, advice: str) -> PrincipalAxes:
    if len(shape.points) < 2:
        fault = "a single point has no direction" if len(shape.points) else "nothing is selected"
        raise ExactRotateError(f"{fault}: {advice}")
    spread = PrincipalAxes.of(shape.points)
    if spread.widths[0] <= spread.noise:
        raise ExactRotateError(f"the selected points are all in one place: {advice}")
    return spread


def _pointing(direction: Array, *hints: Array | None) -> Array:
    """The direction or its opposite, as the first hint that is clear about it says."""
    unit = direction / np.linalg.norm(direction)
    for hint in hints:
        if hint is not None and abs(agreement := unit @ hint) > _CLEAR:
            return unit if agreement > 0 else -unit
    return unit


def _line(shape: Shape, fitted: Array, preferred: Array) -> Array:
    if shape.line is not None:
        return shape.line
    direction = shape.points[1] - shape.points[0] if len(shape.points) == 2 else fitted
    return direction if direction @ preferred >= 0 else -direction


def _normal(shape: Shape, spread: PrincipalAxes, preferred: Array) -> Array:
    """It points out of the surface or, in a cloud, away from the points that are not selected."""
    normal = shape.normal if shape.normal is not None and shape.normal.any() else spread.directions[2]
    away = None if shape.rest is None else (spread.centre - shape.rest) / spread.widths[0]
    return _pointing(normal if normal @ preferred >= 0 else -normal, shape.outward, away)


def _headed(
    rotation: Quaternion, first: Vector, guide: Array | None, heading: Vector, signed: bool
) -> Quaternion:
    """Add the turn about `first` that points the guide along the heading."""
    if np.dot(first, heading):
        letter = next(name for name, unit in AXES.items() if np.dot(unit, first))
        raise ExactRotateError(
            f"the heading must be across the axis, so it cannot be along {letter.upper()} too"
        )
    if guide is None:
        raise ExactRotateError(
            "nothing gives the heading: select an edge of a face" if signed else _FOR_A_HEADING
        )
    turned = rotation.rotate(guide)
    if not signed and turned @ np.abs(heading) < 0:  # The positive heading gets the smaller turn.
        turned = -turned
    sin, cos = np.cross(turned, heading) @ first, turned @ heading
    if np.hypot(sin, cos) <= 1e-6 * np.linalg.norm(guide):
        raise ExactRotateError("the second direction does not run across the first, so it gives no heading")
    return Quaternion.from_axis_angle(first, np.arctan2(sin, cos)) @ rotation
