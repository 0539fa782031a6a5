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

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.steps import NO_ROTATION, Steps, Vector, as_vector
from ...scene.data.items import present
from ...scene.settings import Affect, Pivot, Request, Space
from ...scene.targets import header, orientations, selection
from ...scene.targets.transformable import Transformable
from .. import settings
from ..settings import preview
from ..tool import state
from .dials import Dial, dials_of
from .paint import redraw

if TYPE_CHECKING:
    from ...pick.ghost import Ghost

MOST_LINES = 9000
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
            self.drawn = Drawing(self.ghost.lines_at(progress), dials_of(self.ghost, steps, progress))
            self.progress = progress
        return self.drawn

    def read(self, context: Context) -> None:
        started, self.inputs = time.perf_counter(), _inputs(context)
        self.ghost, self.fault, self.steps, self.drawn = None, "", None, None
        try:
            self.ghost = _ghost(context, self.inputs)
        except ExactRotateError as error:
            self.fault = str(error)
        finally:
            self.changed_at, self.cost = None, time.perf_counter() - started


_caches: dict[tuple[int, str], Cache] = {}


def of(context: Context) -> Cache:
    view_layer = (present(context.scene).session_uid, present(context.view_layer).name)
    return _caches.setdefault(view_layer, Cache())


def _inputs(context: Context) -> Inputs:
    panel, scene = settings.of(context), present(context.scene)
    set_orientation = preview.of(context).operation == "SET" and state.active(context) != state.HINGE
    active = present(context.view_layer).objects.active
    return Inputs(
        space=(header.absolute_space if set_orientation else header.space)(scene, panel.space),
        pivot=header.pivot(scene, panel.pivot),
        point=as_vector(panel.point),
        affect=panel.affect_in(context.mode),
        set_orientation=set_orientation,
        location=as_vector(panel.location) if set_orientation and panel.use_location else None,
        move=(0.0, 0.0, 0.0) if set_orientation or state.now.dragged else panel.move_in(context.mode),
        move_first=any(panel.move) and preview.of(context).operation == "INVERSE",
        mode=context.mode,
        active_object=active.session_uid if active else None,
        header=_header_state(context),
    )


def _header_state(context: Context) -> object:
    panel, scene = settings.of(context), present(context.scene)
    orientation = header.orientation(scene) if panel.space == "HEADER" else ""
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
        return Ghost(targets, replace(request, move=move, move_first=inputs.move_first), MOST_LINES)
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
    try:
        steps = settings.of(context).previewed(context.mode)
    except ExactRotateError:
        return None
    options = preview.of(context)
    shown = steps.inverse() if options.operation == "INVERSE" else steps
    return watched(context).drawing(shown, options.steps_done(steps))


def refresh() -> float | None:
    """The timer. Returns when to be called again."""
    again = None
    for window in present(bpy.context.window_manager).windows:
        with bpy.context.temp_override(window=window):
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
