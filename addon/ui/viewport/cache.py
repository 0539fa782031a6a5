"""Keeps the preview's ghost and dials up to date, and reads the scene as seldom as it can.

A redraw only compares a few settings, and new steps reuse the ghost. A changed scene must be read again. A
timer does that, since drawing must not evaluate the scene. If reading is slow, the timer waits until the
scene has stopped changing.
"""

import time
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import bpy
import numpy as np
from bpy.types import Context, Depsgraph, Scene

from ...core import linear, matrix
from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.steps import NO_ROTATION, Steps, Vector, as_vector
from ...scene.data.items import present
from ...scene.data.tolerances import NOISE
from ...scene.settings import MOST_COPIES, Affect, Pivot, Request, Space
from ...scene.targets import header, orientations, selection
from ...scene.targets.transformable import Transformable
from .. import settings
from ..settings import preview
from ..settings.step import filling_circle
from ..tool import state
from .dials import Dial, dials_of
from .paint import redraw
from .pause import is_paused

if TYPE_CHECKING:
    from ...pick.ghost import Ghost

MOST_LINES = 9000
_FEWEST_LINES = 24  # for each copy: a box, and one for a child
_QUICK = 0.03  # seconds; a scene that is read this quickly is read during a drag too
_REST = 0.3  # seconds that a slower scene must stay unchanged


class Inputs(NamedTuple):
    """What a ghost depends on, apart from the steps and the scene's data."""

    space: Space
    pivot: Pivot
    point: Vector
    affect: Affect
    set_orientation: bool
    location: Vector | None
    move: Vector
    move_first: bool
    copies: int  # the count of Radial Copies, if they are previewed
    mode: str
    active_object: int | None
    header: object  # what the header and the 3D cursor say, which can change without an update of the scene


class Drawing(NamedTuple):
    ghost_lines: Array  # (n, 2, 3), in world space
    dials: list[Dial]


@dataclass
class Cache:
    """The preview of one view layer."""

    inputs: Inputs | None = None
    changed_at: float | None = None  # None while the ghost is up to date
    cost: float = 0.0  # how long it took to read the scene, in seconds
    ghost: "Ghost | None" = None
    copies: int = 0  # the count that the ghost was read for
    fault: str = ""
    steps: Steps | None = None  # those that the ghost follows
    progress: float = 0.0  # how many of the steps `drawn` shows
    drawn: Drawing | None = None

    def drawing(self, steps: Steps, progress: float) -> Drawing | None:
        if self.ghost is None:
            return None
        if steps != self.steps:
            self.ghost.follow(steps)
            self.steps, self.drawn = steps, None
        if self.drawn is None or progress != self.progress:
            lines = self.ghost.copies(self.copies) if self.copies else self.ghost.lines_at(progress)
            self.drawn = Drawing(lines, dials_of(self.ghost, steps, progress))
            self.progress = progress
        return self.drawn

    def read(self, context: Context) -> None:
        started, self.inputs = time.perf_counter(), _inputs(context)
        self.ghost, self.fault, self.steps, self.drawn = None, "", None, None
        self.copies = self.inputs.copies
        try:
            self.ghost = _ghost(context, self.inputs)
        except ExactRotateError as error:
            self.fault = str(error)
        finally:
            self.changed_at, self.cost = None, time.perf_counter() - started


_caches: dict[tuple[int, str, int], Cache] = {}


def of(context: Context) -> Cache:
    """With the View orientation, each viewport has a ghost of its own."""
    area = header.viewport() if _orientation(context) == "VIEW" else None
    key = (
        present(context.scene).session_uid,
        present(context.view_layer).name,
        area.as_pointer() if area else 0,
    )
    return _caches.setdefault(key, Cache())


def _orientation(context: Context) -> str:
    """The header's, if the panel follows it."""
    return header.orientation(present(context.scene)) if settings.of(context).space == "HEADER" else ""


def _shows_copies(context: Context) -> bool:
    return preview.of(context).copies and context.mode == "OBJECT" and not state.now.dragged


def _inputs(context: Context) -> Inputs:
    panel, scene = settings.of(context), present(context.scene)
    set_orientation = preview.of(context).operation == "SET" and state.active(context) != state.HINGE
    copies = min(panel.count, MOST_COPIES) if _shows_copies(context) else 0
    only_rotates = set_orientation or copies or state.now.dragged
    active = present(context.view_layer).objects.active
    return Inputs(
        space=(header.absolute_space if set_orientation else header.space)(scene, panel.space),
        pivot=panel.pivot_in(context.mode),
        point=as_vector(panel.point),
        affect="OBJECT" if copies else panel.affect_in(context.mode),
        set_orientation=set_orientation,
        location=as_vector(panel.location) if set_orientation and panel.use_location else None,
        move=(0.0, 0.0, 0.0) if only_rotates else panel.move_in(context.mode),
        move_first=any(panel.move) and preview.of(context).operation == "INVERSE",
        copies=copies,
        mode=context.mode,
        active_object=active.session_uid if active else None,
        header=_header_state(context),
    )


def _header_state(context: Context) -> object:
    panel, scene = settings.of(context), present(context.scene)
    orientation = _orientation(context)
    uses_cursor = "CURSOR" in (header.space(scene, panel.space), header.pivot(scene, panel.pivot))
    is_fixed = orientation == "CUSTOM" or (orientation == "VIEW" and header.viewport())
    return (
        orientation,
        np.array(scene.cursor.matrix).tolist() if uses_cursor else None,
        orientations.fixed_axes(scene).tolist() if is_fixed else None,
    )


def _ghost(context: Context, inputs: Inputs) -> "Ghost":
    from ...pick.ghost import Ghost, OrientationGhost

    targets = selection.snapshot(selection.from_context(context))
    request = Request(NO_ROTATION, inputs.space, inputs.pivot, inputs.point, inputs.affect)
    request = header.resolved(request, targets.selection)
    if not inputs.set_orientation:
        x, y, z = inputs.move
        move = (-x, -y, -z) if inputs.move_first else inputs.move
        most_lines = max(MOST_LINES // max(1, inputs.copies - 1), _FEWEST_LINES)
        return Ghost(targets, replace(request, move=move, move_first=inputs.move_first), most_lines)
    if not isinstance(targets, Transformable) or inputs.space == "LOCAL" or inputs.affect != "OBJECT":
        raise ExactRotateError("Set Orientation rotates whole objects and pose bones, in any space but Local")
    return OrientationGhost(targets, request, inputs.location, MOST_LINES)


def watched(context: Context) -> Cache:
    """The cache, which may lag behind the scene. If it does, this starts the timer that updates it."""
    cached, inputs = of(context), _inputs(context)
    if repr(inputs) != repr(cached.inputs):  # As text, since NaN would look like a change at every redraw.
        cached.inputs, cached.changed_at = inputs, time.monotonic()
    if cached.changed_at is not None and not bpy.app.timers.is_registered(refresh):
        bpy.app.timers.register(refresh)
    return cached


def current(context: Context) -> Drawing | None:
    """What to draw now: the step that is being dragged, or else the panel's."""
    if state.now.dragged:
        return watched(context).drawing(Steps((state.now.dragged,)), 1.0)
    if is_paused(context):
        return None
    panel, options = settings.of(context), preview.of(context)
    try:
        steps = panel.previewed(context.mode)
        if _shows_copies(context):
            steps = filling_circle(steps, panel.count) if panel.fill else steps
            return watched(context).drawing(steps, len(steps.items))
    except ExactRotateError:
        return None
    shown = steps.inverse() if options.operation == "INVERSE" else steps
    return watched(context).drawing(shown, options.steps_done(steps))


def world_transform(context: Context, steps: Steps) -> Array | None:
    """What Apply does in the world, as a 4x4 matrix. None if it is unknown, or differs between items."""
    panel, scene = settings.of(context), present(context.scene)
    fixed = {"WORLD": (0.0, 0.0, 0.0), "POINT": panel.point[:], "CURSOR": scene.cursor.location[:]}
    pivot = fixed.get(panel.pivot_in(context.mode))
    if pivot is not None and header.space(scene, panel.space) == "WORLD":
        frames, pivots = linear.identities(1), np.array([pivot])
    elif not preview.of(context).show:  # With the preview off, a large scene is not read at all.
        return None
    else:
        cached = watched(context)
        if cached.ghost is None or present(cached.inputs).set_orientation or not len(cached.ghost.pivots):
            return None
        frames, pivots = cached.ghost.frames, cached.ghost.pivots
    if np.ptp(frames, axis=0).max() > NOISE or np.ptp(pivots, axis=0).max() > NOISE:
        return None
    rotation = matrix.from_quaternion(steps.path(frames[0]).quaternion())
    return linear.affine(rotation, pivots[0], pivots[0] + panel.move_in(context.mode))


def refresh() -> float | None:
    """The timer. Returns when to be called again."""
    again = None
    windows = present(bpy.context.window_manager).windows
    viewports = [(it, area) for it in windows for area in it.screen.areas if area.type == "VIEW_3D"]
    for window, area in viewports:
        with bpy.context.temp_override(window=window, area=area):
            cached = of(bpy.context)
            if cached.changed_at is None or cached.inputs is None:
                continue
            if cached.cost > _QUICK and time.monotonic() - cached.changed_at < _REST:
                again = _REST / 3
                continue
            cached.read(bpy.context)
            redraw(bpy.context)
    return again


def scene_changed(scene: Scene, depsgraph: Depsgraph) -> None:
    """Invalidate the caches, unless only the panel was edited, which flags just the scene's geometry."""
    is_panel_edit = (
        isinstance(update.id, Scene) and update.is_updated_geometry for update in depsgraph.updates
    )
    if _caches and not all(is_panel_edit):
        invalidate()


def invalidate(*_: object) -> None:
    for cached in _caches.values():
        cached.changed_at = time.monotonic()


def clear(*_: object) -> None:
    _caches.clear()
    if bpy.app.timers.is_registered(refresh):
        bpy.app.timers.unregister(refresh)
