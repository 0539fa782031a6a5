"""Keeps the preview's figure up to date, and reads the scene as seldom as it can.

A redraw only compares a few settings. Other steps need no new reading. A changed scene does, which a
timer makes, since drawing must not evaluate the scene; if that is slow, it waits for the scene to rest.
"""

import time
from dataclasses import dataclass
from typing import Any, NamedTuple

import bpy

from ...core.errors import ExactRotateError
from ...core.steps import AXES, Step, Steps
from ...scene.query.ghost import Ghost, OrientationGhost
from ...scene.settings import Request
from ...scene.targets import selection
from ...scene.targets.transformable import Transformable
from .. import settings
from ..operators.base import redraw
from .dials import Figure, figure

MOST_LINES = 9000
_QUICK = 0.03  # seconds: a reading that may be repeated while something is dragged
_REST = 0.3


class Question(NamedTuple):
    """What a forecast depends on, apart from the steps and the scene's data."""

    options: tuple[tuple[str, Any], ...]
    outright: bool
    location: Any
    situation: tuple[Any, ...]


@dataclass
class Watch:
    """The preview of one view layer."""

    asked: Question | None = None
    changed_at: float | None = None  # None while the forecast is up to date
    cost: float = 0.0
    forecast: Ghost | None = None
    fault: str = ""
    steps: Steps | None = None  # those that the forecast follows
    drawn: tuple[float, Figure] | None = None

    def figure(self, steps: Steps, progress: float) -> Figure | None:
        if self.forecast is None:
            return None
        if steps != self.steps:
            self.forecast.follow(steps)
            self.steps, self.drawn = steps, None
        if self.drawn is None or self.drawn[0] != progress:
            self.drawn = progress, figure(self.forecast, steps, progress)
        return self.drawn[1]

    def read(self, context: Any) -> None:
        started, self.asked = time.perf_counter(), question(context)
        self.forecast, self.fault, self.steps, self.drawn = None, "", None, None
        try:
            self.forecast = _forecast(context, self.asked)
        except ValueError as error:
            self.fault = str(error)
        finally:
            self.changed_at, self.cost = None, time.perf_counter() - started


_watches: dict[tuple[int, str], Watch] = {}


def options(context: Any) -> Any:
    return context.window_manager.exact_rotate_preview


def watch(context: Any) -> Watch:
    return _watches.setdefault((context.scene.session_uid, context.view_layer.name), Watch())


def question(context: Any) -> Question:
    panel, cursor = settings.of(context), context.scene.cursor
    outright = options(context).operation == "SET"
    chosen = {name: panel.argument(name, context.mode) for name in ("space", "pivot", "affect")}
    active = context.view_layer.objects.active
    numbers = [row[:] for row in cursor.matrix] if "CURSOR" in chosen.values() else None
    return Question(
        (*chosen.items(), ("point", panel.point[:])),
        outright,
        panel.location[:] if outright and panel.use_location else None,
        (context.mode, active and active.session_uid, numbers),
    )


def _forecast(context: Any, asked: Question) -> Ghost:
    turn = Request(Steps((Step(AXES["z"], 0.0),)), **dict(asked.options))
    targets = selection.from_context(context)
    if not asked.outright:
        return Ghost(targets, turn, MOST_LINES)
    if not isinstance(targets, Transformable) or turn.space == "LOCAL" or turn.affect != "OBJECT":
        raise ExactRotateError("Set Orientation turns whole objects and pose bones, in any space but Local")
    return OrientationGhost(targets, turn, asked.location, MOST_LINES)


def current(context: Any) -> Figure | None:
    """What to draw now. It may lag behind the scene until the timer has run."""
    try:
        steps = settings.of(context).required()
    except ValueError:
        return None
    state, asked, chosen = watch(context), question(context), options(context)
    if repr(asked) != repr(state.asked):  # As text, since NaN would look like a change at every redraw.
        state.asked, state.changed_at = asked, time.monotonic()
    if state.changed_at is not None and not bpy.app.timers.is_registered(refresh):
        bpy.app.timers.register(refresh)
    return state.figure(steps.inverse() if chosen.operation == "INVERSE" else steps, progress(context, steps))


def progress(context: Any, steps: Steps) -> float:
    """In steps. The slider is float32, so a third of three steps is only nearly one."""
    return round(float(options(context).progress) / 100 * len(steps.items), 4)


def refresh() -> float | None:
    """The timer. Returns when to be called again."""
    again = None
    manager: Any = bpy.context.window_manager
    for window in manager.windows:
        with bpy.context.temp_override(window=window):
            state = watch(bpy.context)
            if state.changed_at is None or not options(bpy.context).show:
                continue
            if state.cost > _QUICK and time.monotonic() - state.changed_at < _REST:
                again = _REST / 3
                continue
            state.read(bpy.context)
            redraw(bpy.context)
    return again


def scene_changed(scene: Any, depsgraph: Any) -> None:
    """An edit in the panel flags the scene's geometry and nothing else, unlike a change of the selection."""
    if _watches and not all(
        isinstance(update.id, bpy.types.Scene) and update.is_updated_geometry for update in depsgraph.updates
    ):
        outdate()


def outdate(*_: Any) -> None:
    for state in _watches.values():
        state.changed_at = time.monotonic()


def forget(*_: Any) -> None:
    _watches.clear()
    if bpy.app.timers.is_registered(refresh):
        bpy.app.timers.unregister(refresh)
