"""One function for each operation. The panel, the command line and scripts all come through here.

Each has its operator's name and arguments, needs no window, and returns a `Report`. A bad request raises an
`ExactRotateError` and changes nothing. An item that cannot be rotated is named in `Report.skipped`.
docs/python.md is the manual. These parameters mean the same everywhere:

    items: Objects or pose bones, selected or not. `None` stands for Blender's selection.
    active: The item that the pivot ACTIVE_ELEMENT means. By default it is Blender's active one.
    progress: A function that is called during long work with the fraction that is done.

Each function imports its operation when it is first called, which keeps Blender's start short.
"""

import functools
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import ParamSpec, TypeAlias

import bpy
from bpy.types import Object, PoseBone

from .core.arrays import checked
from .core.errors import ExactRotateError
from .core.report import Progress, Remark, Report, last_report, no_progress, set_last_report
from .core.rigid import RigidTransform
from .core.steps import NO_ROTATION, Steps, Vector, as_vector
from .core.track import Track
from .notation.steps import parse_steps
from .scene import settings
from .scene.data.items import Item, forward_axis_of, owner_of, present
from .scene.settings import Request, Roll, Timing
from .scene.targets import header
from .scene.targets.base import Selection
from .scene.targets.selection import from_context, of_items

__all__ = [
    "Remark",
    "Report",
    "aim",
    "animate",
    "animate_roll",
    "apply",
    "bake_transform",
    "convert_rotation_mode",
    "export_track",
    "import_track",
    "last_report",
    "lay_flat",
    "make_hinge",
    "mate",
    "radial_copies",
    "repair_flips",
    "set_orientation",
    "square_up",
]

Items: TypeAlias = Iterable[Item] | Item | None
_Arguments = ParamSpec("_Arguments")


def _recorded(function: Callable[_Arguments, Report]) -> Callable[_Arguments, Report]:
    """Keeps the function's report for `last_report`, or an empty one if it raises."""

    @functools.wraps(function)
    def run(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Report:
        set_last_report(Report())
        set_last_report(function(*arguments, **keywords))
        return last_report()

    return run


@_recorded
def apply(
    items: Items,
    steps: str | Steps,
    *,
    axes: str = "FIXED",
    space: settings.Space = "WORLD",
    invert: bool = False,
    pivot: settings.Pivot = "MEDIAN_POINT",
    point: Sequence[float] = (0.0, 0.0, 0.0),
    affect: settings.Affect = "OBJECT",
    scope: settings.Scope = "POSE",
    actions: settings.ActionChoice = "USED",
    mirror: bool = False,
    move: Sequence[float] = (0.0, 0.0, 0.0),
    proportional_size: float = 0.0,
    active: Item | None = None,
    progress: Progress = no_progress,
) -> Report:
    """Rotate the items by the steps, and then move them in the world.

    Args:
        steps: Step text, such as "x 45, (1,1,1) 120". It may be empty if there is a move.
        axes: FIXED, or MOVING if each step uses the axes as the earlier steps have left them.
        space: Whose axes the steps use: WORLD, LOCAL, PARENT, CURSOR, or those of the 3D Viewport's HEADER.
        invert: Undo the steps and the move.
        pivot: The point that stays: MEDIAN_POINT, INDIVIDUAL_ORIGINS, BOUNDING_BOX_CENTER,
            ACTIVE_ELEMENT, CURSOR, WORLD, POINT, or that of the HEADER.
        point: The pivot POINT, in the world.
        affect: Rotate the OBJECT, only its DATA, or only its ORIGIN. The ORIGIN of a pose bone is its
            axes at rest, which rotate about its head, with every clip kept whatever the scope.
        scope: Rotate the current POSE or the whole ANIMATION.
        actions: With the scope ANIMATION, rotate the actions that are USED, the ACTIVE one, or ALL that fit.
        mirror: Follow the X-Mirror option of the armature or the mesh.
        move: A move in the world, after the rotation.
        proportional_size: In Edit Mode, points this near to the selection follow, with the scene's falloff.

    Example:
        >>> cube = bpy.data.objects["Cube"]
        >>> apply(cube, "z 90", pivot="POINT", point=(1, 0, 0)).turned
        ['Cube']
        >>> cube.location[:]
        (1.0, -1.0, 0.0)
    """
    from .operations import apply as operation

    x, y, z = _vector(move, "the move")
    move = (-x, -y, -z) if invert else (x, y, z)
    rotation = NO_ROTATION if any(move) and steps == "" else _steps(steps, axes, invert)
    request = Request(
        rotation,
        space,
        pivot,
        _point(pivot, point),
        affect,
        scope,
        move,
        move_first=invert,
        actions=actions,
        mirror=mirror,
        proportional_size=_number(proportional_size, "the proportional size"),
    )
    selection = _selection(items, active)
    return operation.apply(selection, header.resolved(request, selection), progress)


@_recorded
def set_orientation(
    items: Items,
    steps: str | Steps,
    *,
    axes: str = "FIXED",
    space: settings.Space = "WORLD",
    invert: bool = False,
    scope: settings.Scope = "POSE",
    location: Sequence[float] | None = None,
    use_location: bool | None = None,
    read_for: settings.ReadFor = "ANY",
    progress: Progress = no_progress,
) -> Report:
    """Give each item the rotation of the steps and, if there is one, the location.

    Args:
        steps, axes, invert, scope: As for `apply`.
        space: The axes that the orientation is measured in: WORLD, PARENT, CURSOR or HEADER.
        location: Where to put each item, in that space.
        use_location: Whether to set the location. By default it is set if it is given.
        read_for: OBJECT or CAMERA, if the rotation was converted from another tool for that kind of item.
            An item of the other kind gets a warning.

    Example:
        >>> cube = bpy.data.objects["Cube"]
        >>> set_orientation(cube, "x 90", location=(0, 0, 2)).turned
        ['Cube']
        >>> cube.location[:]
        (0.0, 0.0, 2.0)
    """
    from .operations import set_orientation as operation

    space = header.absolute_space(present(bpy.context.scene), space)
    request = Request(_steps(steps, axes, invert), space, scope=scope)
    if use_location is None:
        use_location = location is not None
    if location is None:
        location = (0.0, 0.0, 0.0)
    place = _vector(location, "the location") if use_location else None
    settings.require_choice("read_for", read_for, settings.ReadFor)
    return operation.set_orientation(_selection(items), request, place, read_for, progress)


@_recorded
def animate(
    items: Items,
    steps: str | Steps,
    *,
    axes: str = "FIXED",
    space: settings.Space = "WORLD",
    invert: bool = False,
    pivot: settings.Pivot = "MEDIAN_POINT",
    point: Sequence[float] = (0.0, 0.0, 0.0),
    frame_start: int = 1,
    frame_end: int = 97,
    easing: settings.Easing = "LINEAR",
    repeat: bool = False,
    active: Item | None = None,
    progress: Progress = no_progress,
) -> Report:
    """Key the steps one after another over a range of frames, with whole turns kept.

    Args:
        steps, axes, space, invert, pivot, point: As for `apply`.
        frame_start, frame_end: The frames of the first and the last key.
        easing: LINEAR for a steady speed, or EASE_IN_OUT.
        repeat: Keep rotating after the last frame.

    Example:
        >>> animate(bpy.data.objects["Cube"], "z 720", frame_start=1, frame_end=49).turned
        ['Cube']
    """
    from .operations import animate as operation

    request = Request(_steps(steps, axes, invert), space, pivot, _point(pivot, point))
    timing = Timing(_frame(frame_start), _frame(frame_end), easing, repeat)
    selection = _selection(items, active)
    return operation.animate(selection, header.resolved(request, selection), timing, progress)


@_recorded
def animate_roll(
    items: Items,
    *,
    shape: settings.Shape = "BALL",
    axle: settings.Axle = "X",
    radius: float = 0.0,
    frame_start: int | None = None,
    frame_end: int | None = None,
    progress: Progress = no_progress,
) -> Report:
    """Key each item to roll along the motion that it has.

    Args:
        shape: A BALL rolls in any direction, and a WHEEL about its axle.
        axle: The wheel's own X, Y or Z axis.
        radius: The distance from the center to the ground. With 0, it is measured from each item's size.
        frame_start, frame_end: The frames to key. By default they are the scene's range.
    """
    from .operations import animate_roll as operation

    roll, selection = Roll(shape, axle, _number(radius, "the radius")), _selection(items)
    start = selection.scene.frame_start if frame_start is None else _frame(frame_start)
    end = selection.scene.frame_end if frame_end is None else _frame(frame_end)
    return operation.animate_roll(selection, roll, Timing(start, end), progress)


@_recorded
def convert_rotation_mode(
    items: Items, mode: settings.RotationMode = "XYZ", *, progress: Progress = no_progress
) -> Report:
    """Give the items another rotation mode, and keep their motion in every clip.

    Args:
        mode: An Euler order such as XYZ, or QUATERNION or AXIS_ANGLE.
    """
    from .operations import convert_rotation_mode as operation

    return operation.convert_rotation_mode(_selection(items), mode, progress)


@_recorded
def repair_flips(items: Items, *, euler: bool = False) -> Report:
    """Remove the sign flips from quaternion keys. `Report.flips` counts them.

    Args:
        euler: Also remove jumps of a whole turn, and flips, from Euler keys. Deliberate spins go too.
    """
    from .operations import repair_flips as operation

    return operation.repair_flips(_selection(items), euler)


@_recorded
def mate(
    obj: Iterable[Item] | Item,
    source: RigidTransform,
    target: RigidTransform,
    *,
    gap: float = 0.0,
    twist: float = 0.0,
    flip: bool = False,
    align: settings.Align = "NONE",
    at: settings.SeatAt = "CENTER",
    point: Sequence[float] | None = None,
    scope: settings.Scope = "POSE",
) -> Report:
    """Move the object so that two frames in the world meet, with their Z axes facing each other.

    Args:
        obj: The object that moves, or several that move as one.
        source: A frame on that object, with Z pointing out of it.
        target: The frame to meet, with Z pointing out of the other part.
        gap: The distance to leave along the target's Z.
        twist: A further rotation about the target's Z, in degrees.
        flip: Make the two Z axes point the same way.
        align: NONE makes the smallest rotation. EDGES also makes the frames' X axes parallel, before `twist`.
        at: Seat the source at the target's CENTER, which is its origin, or at a POINT.
        point: That point, in the world.
        scope: As for `apply`.
    """
    from .operations import mate as operation

    settings.require_choice("align", align, settings.Align)
    settings.require_choice("at", at, settings.SeatAt)
    if at == "POINT" and point is None:
        raise ExactRotateError("there is no point to seat the part at: give one, or seat it at the center")
    seat = _vector(point, "the point") if at == "POINT" and point is not None else None
    joint = operation.Seating(
        _number(gap, "the gap"), _number(twist, "the twist"), flip, align == "EDGES", seat
    )
    frames = _transform(source, "the source"), _transform(target, "the target")
    return operation.mate(_selection(_distinct(obj)), *frames, joint, scope)


@_recorded
def lay_flat(
    obj: Iterable[Item] | Item, face: RigidTransform, *, drop: bool = True, scope: settings.Scope = "POSE"
) -> Report:
    """Rotate the object about a frame in the world until that frame's Z points down.

    Args:
        obj: The object that moves, or several that move as one.
        face: A frame on the face to lie on, with Z pointing out of the object.
        drop: Also move the face straight up or down to a height of zero.
        scope: As for `apply`.
    """
    from .operations import mate as operation

    return operation.lay_flat(_selection(_distinct(obj)), _transform(face, "the face"), drop, scope)


@_recorded
def make_hinge(
    items: Items, axis: Sequence[float] = (0.0, 0.0, 1.0), point: Sequence[float] = (0.0, 0.0, 0.0)
) -> Report:
    """Put the objects under a new Empty, whose `rotation_euler.z` swings them. `Report.created` names it.

    The Empty takes their place in the hierarchy. Its angle is zero at the present pose, and nothing moves.

    Args:
        axis: The direction of the hinge, in the world.
        point: A point on the hinge, in the world.

    Example:
        >>> make_hinge(bpy.data.objects["Cube"], axis=(0, 0, 1), point=(1, 1, 0)).created
        ['Cube Hinge']
    """
    from .operations import make_hinge as operation

    return operation.make_hinge(_selection(items), _vector(axis, "the axis"), _vector(point, "the point"))


@_recorded
def square_up(
    items: Items, *, affect: settings.SquareAffect = "OBJECT", scope: settings.Scope = "POSE"
) -> Report:
    """Line up each object with the world by the axes of its shape, or give it those axes.

    Args:
        affect: OBJECT rotates the object. ORIGIN rotates its axes, and leaves the geometry in place.
            Pose bones need ORIGIN, which points each bone's Y axis at its child.
        scope: As for `apply`.
    """
    from .operations import square_up as operation

    settings.require_choice("affect", affect, settings.SquareAffect)
    request = Request(NO_ROTATION, pivot="INDIVIDUAL_ORIGINS", affect=affect, scope=scope)
    return operation.square_up(_selection(items), request)


@_recorded
def aim(
    items: Items,
    target: Item | Sequence[float],
    *,
    forward: settings.Direction = "-Z",
    up: settings.Direction = "Y",
    scope: settings.Scope = "POSE",
) -> Report:
    """Point each item's own forward axis at an object, a pose bone or a point in the world.

    Args:
        target: An object, a pose bone, or three numbers.
        forward: The item's axis that points at the target: X, Y, Z, -X, -Y or -Z.
        up: The item's axis that points up, as nearly as it can.
        scope: As for `apply`.

    Example:
        >>> aim(bpy.data.objects["Camera"], (0, 0, 1)).turned
        ['Camera']
    """
    from .operations import aim as operation

    settings.require_choice("forward", forward, settings.Direction)
    settings.require_choice("up", up, settings.Direction)
    if isinstance(target, Object | PoseBone):
        return operation.aim(_selection(items), _item(target), forward, up, scope)
    return operation.aim(
        _selection(items), checked(_vector(target, "the target"), "the target"), forward, up, scope
    )


@_recorded
def radial_copies(
    items: Items,
    steps: str | Steps,
    *,
    axes: str = "FIXED",
    space: settings.Space = "WORLD",
    pivot: settings.Pivot = "MEDIAN_POINT",
    point: Sequence[float] = (0.0, 0.0, 0.0),
    count: int = 6,
    linked: bool = True,
    active: Item | None = None,
    progress: Progress = no_progress,
) -> Report:
    """Copy objects and their children, each copy rotated once more. `Report.created` names the copies.

    Args:
        steps, axes, space, pivot, point: The rotation from one copy to the next, as for `apply`.
        count: The number of copies, counting the original.
        linked: Let the copies share the original's data.

    Example:
        >>> radial_copies(bpy.data.objects["Light"], "z 120", pivot="WORLD", count=3).created
        ['Light.001', 'Light.002']
    """
    from .operations import radial_copies as operation

    request = Request(_steps(steps, axes, invert=False), space, pivot, _point(pivot, point))
    if _number(count, "the count") % 1:
        raise ExactRotateError(f"the count must be a whole number, not {count!r:.60}")
    selection = _selection(items, active)
    request = header.resolved(request, selection)
    return operation.radial_copies(selection, request, int(count), linked, progress)


@_recorded
def bake_transform(items: Items, *, scale: bool = False, progress: Progress = no_progress) -> Report:
    """Apply the objects' rotation to their data, and adjust keys and children so that nothing moves.

    The pose of pose bones becomes their rest pose. Skins follow, and every joint stays in every clip.

    Args:
        scale: Also apply the scale, if it is uniform.
    """
    from .operations import bake_transform as operation
    from .operations import rest_pose

    selection = _selection(items)
    bake = rest_pose.bake_pose if selection.kind == "pose bones" else operation.bake_transform
    return bake(selection, scale, progress)


@_recorded
def import_track(
    items: Items,
    filepath: str | os.PathLike[str],
    format: str | None = "AUTO",
    *,
    onto: settings.Onto = "ACTIVE",
    forward: settings.PosesOf = "AUTO",
    frame_start: int = 1,
    up: settings.Up = "FILE",
    progress: Progress = no_progress,
) -> Report:
    """Key one object from a file of poses. `None` means the active object or, with none, a new one.

    Args:
        filepath: The file, or a COLMAP folder.
        format: A format's name, or AUTO to detect it.
        onto: Key the ACTIVE object, which is the given one, or a NEW one. AUTO makes a new camera if the
            file has lenses and the object is not a camera.
        forward: Whose poses the file holds: an OBJECT's, a CAMERA's with the format's axes, or an
            OPENGL_CAMERA's. AUTO goes by the object, or else by the format.
        frame_start: The frame of the first pose.
        up: The axis of the file's world that points up, such as Y or -Z. FILE goes by the file.
    """
    from .files import tracks
    from .operations import import_track as operation

    settings.require_choice("onto", onto, settings.Onto)
    settings.require_choice("forward", forward, settings.PosesOf)
    settings.require_choice("up", up, settings.Up)
    selection = _one_object([] if onto == "NEW" else items)
    path, start = _track_path(filepath), _frame(frame_start)
    kind = forward_axis_of(selection.items[0]) if forward == "AUTO" and selection.items else forward
    progress(0.0)
    is_camera = None if kind == "AUTO" else kind != "OBJECT"
    track = tracks.read(
        path, tracks.named_format(format), is_camera, "opengl" if kind == "OPENGL_CAMERA" else None
    )
    # A camera solve is not meant for whichever mesh happens to be selected, which cannot take its lenses.
    if onto == "AUTO" and track.lenses and not all(_is_camera(item) for item in selection.items):
        selection = _one_object([])
    return operation.import_track(selection, track, path, start, up, progress)


@_recorded
def export_track(
    items: Items,
    filepath: str | os.PathLike[str],
    format: str | None = "AUTO",
    *,
    as_imported: bool = True,
    progress: Progress = no_progress,
) -> Report:
    """Write the poses that Blender evaluates for one object. `None` means the active object.

    Args:
        filepath: The file to write, or a folder for COLMAP.
        format: tum, kitti, csv, colmap or nerf. AUTO goes by the file's name.
        as_imported: Write an imported track with the times, names, up axis and origin of its file.
    """
    from .files import tracks

    path = _track_path(filepath)
    format = tracks.output_format(format, path)
    track, report = sampled_track(items, format, as_imported, progress)
    notes = tracks.write_track(track, path, format)
    report.notes += [Remark(report.turned[0], "track-file", note) for note in notes]
    return report


def sampled_track(items: Items, format: str, as_imported: bool, progress: Progress) -> tuple[Track, Report]:
    """For the command line: what `export_track` writes."""
    from .operations import export_track as operation

    selection = _one_object(items)
    track, report = operation.export_track(selection, as_imported, progress)
    has_own_cameras = track.source is not None and track.source.format == format
    if format == "colmap" and _is_camera(selection.items[0]) and not (track.lenses or has_own_cameras):
        raise ExactRotateError(
            "COLMAP would get a pinhole lens, but the camera is panoramic or orthographic; "
            "set its Type to Perspective, or choose another format"
        )
    return track, report


def all_or_nothing(items: Items) -> AbstractContextManager[object]:
    """For the command line: if the block raises, every operation inside it is taken back."""
    from .scene.run import transaction

    return transaction(_selection(items))


def _track_path(given: str | os.PathLike[str]) -> Path:
    """As in Blender, a path that starts with // is relative to the open file."""
    if not isinstance(given, str | os.PathLike) or not os.fspath(given):
        raise ExactRotateError("no file was named: give the track's path as filepath")
    return Path(os.path.expanduser(bpy.path.abspath(os.fspath(given)))).absolute()


def _is_camera(item: Item) -> bool:
    return isinstance(item, Object) and item.type == "CAMERA"


def _one_object(items: Items) -> Selection:
    """A selection of one object or of none. `None` stands for the active object."""
    scene, view_layer = present(bpy.context.scene), present(bpy.context.view_layer)
    view_layer.update()  # A script may have linked or hidden something a moment ago.
    if items is None:
        items = view_layer.objects.active or []
    objects = _distinct(items)
    if len(objects) > 1 or not all(isinstance(it, Object) for it in objects):
        raise ExactRotateError("a track belongs to one object: pass one object, and no pose bone")
    return Selection(scene, view_layer, "objects", objects, None)


def _steps(given: str | Steps, axes: str, invert: bool) -> Steps:
    steps = given if isinstance(given, Steps) else parse_steps(given, axes)
    return steps.inverse() if invert else steps


def _point(pivot: str, point: Sequence[float]) -> Vector:
    """Other pivots ignore the point, so it is checked only for POINT."""
    return _vector(point, "the pivot point") if pivot == "POINT" else (0.0, 0.0, 0.0)


def _vector(given: Sequence[float], name: str) -> Vector:
    values = checked(given, name)
    if values.shape != (3,):
        raise ExactRotateError(f"{name} must be three numbers, not {given!r:.60}")
    return as_vector(values)


def _number(given: float, name: str) -> float:
    value = checked(given, name)
    if value.ndim:
        raise ExactRotateError(f"{name} must be one number, not {given!r:.60}")
    return float(value)


def _transform(given: object, name: str) -> RigidTransform:
    if not isinstance(given, RigidTransform) or given.location.ndim > 1:
        raise ExactRotateError(f"{name} must be one RigidTransform, not {given!r:.60}")
    return given


def _frame(given: float) -> int:
    frame = checked(given, "a frame")
    if frame.ndim or frame % 1:
        raise ExactRotateError(f"a frame must be a whole number, not {given!r:.60}")
    return int(frame)


def _selection(items: Items, active: Item | None = None) -> Selection:
    if active is not None:
        active = _item(active)
    if items is None:
        selection = from_context(bpy.context)
        return replace(selection, active=active) if active else selection
    given = _distinct(items)
    if not given:
        raise ExactRotateError("there are no items: pass the objects or the pose bones to rotate")
    if len({isinstance(item, Object) for item in given}) > 1:
        raise ExactRotateError("the items mix objects and pose bones: pass one kind at a time")
    return of_items(bpy.context, given, active)


def _distinct(items: Items) -> list[Item]:
    several = items if isinstance(items, Iterable) and not isinstance(items, str) else [items]
    return list(dict.fromkeys(map(_item, several)))


def _item(given: object) -> Item:
    if not isinstance(given, Object | PoseBone):
        raise ExactRotateError(f"an item must be an object or a pose bone, not {type(given).__name__}")
    try:
        owner = owner_of(given)
    except ReferenceError:
        raise ExactRotateError("one of the items has been deleted from the file: leave it out") from None
    if owner.is_evaluated:
        raise ExactRotateError(f"'{given.name}' is an evaluated copy: pass the original")
    return given
