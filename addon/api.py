"""One function for each operation. The panel, the command line and scripts all come through here.

Each has its operator's name and arguments, takes objects or pose bones, needs no window, and returns a
`Report`. With `None` for the items it works on Blender's selection. docs/python.md is the manual.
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
from .files import tracks
from .notation.steps import parse_steps
from .scene import settings
from .scene.data.items import Item, forward_axis_of, owner_of, present
from .scene.operations.aim import aim as _aim
from .scene.operations.animate import animate as _animate
from .scene.operations.animate_roll import animate_roll as _animate_roll
from .scene.operations.apply import apply as _apply
from .scene.operations.bake_transform import bake_transform as _bake_transform
from .scene.operations.convert_rotation_mode import convert_rotation_mode as _convert_rotation_mode
from .scene.operations.export_track import export_track as _export_track
from .scene.operations.import_track import import_track as _import_track
from .scene.operations.mate import Joint
from .scene.operations.mate import lay_flat as _lay_flat
from .scene.operations.mate import mate as _mate
from .scene.operations.radial_copies import radial_copies as _radial_copies
from .scene.operations.repair_flips import repair_flips as _repair_flips
from .scene.operations.set_orientation import set_orientation as _set_orientation
from .scene.operations.square_up import square_up as _square_up
from .scene.run import transaction
from .scene.settings import Request, Roll, Timing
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
    "mate",
    "radial_copies",
    "repair_flips",
    "set_orientation",
    "square_up",
]

Items: TypeAlias = Iterable[Item] | Item | None
_Arguments = ParamSpec("_Arguments")


def _recorded(operation: Callable[_Arguments, Report]) -> Callable[_Arguments, Report]:
    @functools.wraps(operation)
    def run(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Report:
        set_last_report(Report())
        set_last_report(operation(*arguments, **keywords))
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
    active: Item | None = None,
    progress: Progress = no_progress,
) -> Report:
    """Rotate the items by the steps, and then move them in the world.

    With `mirror`, an armature's or a mesh's own X-Mirror option counts.
    """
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
    )
    return _apply(_selection(items, active), request, progress)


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
    """Give each item the rotation of the steps and, if there is one, the location."""
    request = Request(_steps(steps, axes, invert), space, scope=scope)
    if use_location is None:
        use_location = location is not None
    place = _vector((0, 0, 0) if location is None else location, "the location") if use_location else None
    settings.require_choice("read_for", read_for, settings.ReadFor)
    return _set_orientation(_selection(items), request, place, read_for, progress)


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
    """Key the steps one after another over a range of frames, with whole turns kept."""
    request = Request(_steps(steps, axes, invert), space, pivot, _point(pivot, point))
    timing = Timing(_frame(frame_start), _frame(frame_end), easing, repeat)
    return _animate(_selection(items, active), request, timing, progress)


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
    """Key each item to roll along the motion that it has. The range is the scene's unless it is given."""
    roll, selection = Roll(shape, axle, _number(radius, "the radius")), _selection(items)
    start = selection.scene.frame_start if frame_start is None else _frame(frame_start)
    end = selection.scene.frame_end if frame_end is None else _frame(frame_end)
    return _animate_roll(selection, roll, Timing(start, end), progress)


@_recorded
def convert_rotation_mode(
    items: Items, mode: settings.RotationMode = "XYZ", *, progress: Progress = no_progress
) -> Report:
    """Give the items another rotation mode, and keep their motion in every clip."""
    return _convert_rotation_mode(_selection(items), mode, progress)


@_recorded
def repair_flips(items: Items, *, euler: bool = False) -> Report:
    """Remove the sign flips from quaternion keys and, with `euler`, the wraps and flips from Euler keys."""
    return _repair_flips(_selection(items), euler)


@_recorded
def mate(
    obj: Item,
    source: RigidTransform,
    target: RigidTransform,
    *,
    gap: float = 0.0,
    twist: float = 0.0,
    flip: bool = False,
    scope: settings.Scope = "POSE",
) -> Report:
    """Move the object so that two frames in the world meet, with their Z axes facing each other."""
    joint = Joint(_number(gap, "the gap"), _number(twist, "the twist"), flip)
    frames = _transform(source, "the source"), _transform(target, "the target")
    return _mate(_selection(_item(obj)), *frames, joint, scope)


@_recorded
def lay_flat(obj: Item, face: RigidTransform, *, drop: bool = True, scope: settings.Scope = "POSE") -> Report:
    """Rotate the object about a frame in the world until that frame's Z points down."""
    return _lay_flat(_selection(_item(obj)), _transform(face, "the face"), drop, scope)


@_recorded
def square_up(
    items: Items, *, affect: settings.SquareAffect = "OBJECT", scope: settings.Scope = "POSE"
) -> Report:
    """Line up each object with the world by the axes of its shape, or give it those axes."""
    settings.require_choice("affect", affect, settings.SquareAffect)
    request = Request(NO_ROTATION, pivot="INDIVIDUAL_ORIGINS", affect=affect, scope=scope)
    return _square_up(_selection(items), request)


@_recorded
def aim(
    items: Items,
    target: Item | Sequence[float],
    *,
    forward: settings.Direction = "-Z",
    up: settings.Direction = "Y",
    scope: settings.Scope = "POSE",
) -> Report:
    """Point each item's own forward axis at an object, a pose bone or a point in the world."""
    settings.require_choice("forward", forward, settings.Direction)
    settings.require_choice("up", up, settings.Direction)
    if isinstance(target, Object | PoseBone):
        return _aim(_selection(items), _item(target), forward, up, scope)
    return _aim(_selection(items), checked(_vector(target, "the target"), "the target"), forward, up, scope)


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
    """Copy objects and their children, each copy rotated once more. `Report.created` names the copies."""
    request = Request(_steps(steps, axes, invert=False), space, pivot, _point(pivot, point))
    if _number(count, "the count") % 1:
        raise ExactRotateError(f"the count must be a whole number, not {count!r:.60}")
    return _radial_copies(_selection(items, active), request, int(count), linked, progress)


@_recorded
def bake_transform(items: Items, *, scale: bool = False, progress: Progress = no_progress) -> Report:
    """Move the objects' rotation, and with `scale` a uniform scale, into their data. Nothing moves."""
    return _bake_transform(_selection(items), scale, progress)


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
    """Key one object from a file of poses. `None` means the active object or, with none, a new one."""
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
    return _import_track(selection, track, path, start, up, progress)


@_recorded
def export_track(
    items: Items,
    filepath: str | os.PathLike[str],
    format: str | None = "AUTO",
    *,
    as_imported: bool = True,
    progress: Progress = no_progress,
) -> Report:
    """Write the poses that Blender evaluates for one object. `None` means the active object."""
    path = _track_path(filepath)
    format = tracks.output_format(format, path)
    track, report = sampled_track(items, format, as_imported, progress)
    notes = tracks.write_track(track, path, format)
    report.notes += [Remark(report.turned[0], "track-file", note) for note in notes]
    return report


def sampled_track(items: Items, format: str, as_imported: bool, progress: Progress) -> tuple[Track, Report]:
    """For the command line: what `export_track` writes."""
    selection = _one_object(items)
    track, report = _export_track(selection, as_imported, progress)
    has_own_cameras = track.source is not None and track.source.format == format
    if format == "colmap" and _is_camera(selection.items[0]) and not (track.lenses or has_own_cameras):
        raise ExactRotateError(
            "COLMAP would get a pinhole lens, but the camera is panoramic or orthographic; "
            "set its Type to Perspective, or choose another format"
        )
    return track, report


def all_or_nothing(items: Items) -> AbstractContextManager[object]:
    """For the command line: if the block raises, every operation inside it is taken back."""
    return transaction(_selection(items))


def _track_path(given: str | os.PathLike[str]) -> Path:
    """As in Blender, a path that starts with // is relative to the open file."""
    if not isinstance(given, str | os.PathLike) or not os.fspath(given):
        raise ExactRotateError("no file was named: give the track's path as filepath")
    return Path(os.path.expanduser(bpy.path.abspath(os.fspath(given)))).absolute()


def _is_camera(item: Item) -> bool:
    return isinstance(item, Object) and item.type == "CAMERA"


def _one_object(items: Items) -> Selection:
    """Or none. Without items, it is the active object."""
    scene, view_layer = present(bpy.context.scene), present(bpy.context.view_layer)
    view_layer.update()  # A script may have linked or hidden something a moment ago.
    if items is None:
        items = view_layer.objects.active or []
    several = list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]
    objects = list(dict.fromkeys(map(_item, several)))
    if len(objects) > 1 or not all(isinstance(it, Object) for it in objects):
        raise ExactRotateError("a track belongs to one object: pass one object, and no pose bone")
    return Selection(scene, view_layer, "objects", objects, None)


def _steps(given: str | Steps, axes: str, invert: bool) -> Steps:
    steps = given if isinstance(given, Steps) else parse_steps(given, axes)
    return steps.inverse() if invert else steps


def _point(pivot: str, point: Sequence[float]) -> Vector:
    """It counts only for the pivot POINT."""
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
    several = items if isinstance(items, Iterable) and not isinstance(items, str) else [items]
    given = list(dict.fromkeys(map(_item, several)))
    if not given:
        raise ExactRotateError("there are no items: pass the objects or the pose bones to rotate")
    if len({isinstance(item, Object) for item in given}) > 1:
        raise ExactRotateError("the items mix objects and pose bones: pass one kind at a time")
    return of_items(bpy.context, given, active)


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
