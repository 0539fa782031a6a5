"""Finds what is under the mouse as it moves, and draws it, the dial's ring and Mate's ghost."""

from contextlib import suppress
from typing import TYPE_CHECKING

import bpy
import gpu
import numpy as np
from bpy.types import Context, Depsgraph, Event, Object, Scene, SpaceView3D

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...scene.data.items import present
from .. import hinges, settings
from ..operators.base import NO_UNDO, Operator, Status
from ..viewport.dials import colour_of, cone
from ..viewport.paint import dial_radius, paint, redraw
from . import mouse, state
from .state import forget_hover, now

if TYPE_CHECKING:
    from ...pick.under_mouse import Feature

_handles: list[object] = []


class EXACT_ROTATE_OT_hover(Operator):
    """Highlight what a click would pick"""

    bl_idname = "exact_rotate.hover"
    bl_label = "Highlight"
    bl_options = NO_UNDO

    def invoke(self, context: Context, event: Event) -> Status:
        from ...pick.under_mouse import FACES, KINDS

        if now.first_click:  # Mate looks for the second feature itself.
            return {"PASS_THROUGH"}
        tool, before = state.active(context), _highlight()
        dial = mouse.ring_of(context) if tool == state.HINGE else None
        now.on_dial = bool(dial and dial.is_under(context, mouse.place(event)))
        kinds = FACES if tool == state.LAY_FLAT else KINDS
        now.hovered = None if now.on_dial else mouse.feature(context, event, kinds)
        if _highlight() != before:  # A redraw of a large scene costs more than the search.
            present(context.area).tag_redraw()
        return {"PASS_THROUGH"}


def _highlight() -> tuple[bool, bytes]:
    return now.on_dial, now.hovered.lines.tobytes() if now.hovered else b""


def scene_changed(scene: Scene, depsgraph: Depsgraph) -> None:
    if not (now.has_searched or now.hovered or now.on_dial):
        return  # There is nothing to forget, and this loop slows every edit of a large selection.
    for update in depsgraph.updates:
        if isinstance(update.id, Object):
            forget_hover()
            if update.is_updated_geometry:
                _forget_meshes(update.id.original)


def forget(*_: object) -> None:
    forget_hover()
    _forget_meshes()


def _forget_meshes(obj: Object | None = None) -> None:
    if now.has_searched:
        from ...pick import under_mouse

        under_mouse.forget(obj)


def _draw() -> None:
    context = bpy.context
    tool = state.active(context)
    if not tool:
        return
    # Drawing must not write data, so a timer moves the dial.
    is_behind = tool == state.HINGE and hinges.is_behind(context)
    if is_behind and not bpy.app.timers.is_registered(_move_dial):
        bpy.app.timers.register(_move_dial)
    theme = present(context.preferences).themes[0].user_interface
    gpu.state.blend_set("ALPHA")
    try:
        dial = mouse.ring_of(context) if tool == state.HINGE else None
        if dial:
            _draw_ring(context, dial)
        if now.seated is not None:
            _draw_ghost(now.seated, theme.gizmo_secondary[:])
        for feature, colour in ((now.first_click, theme.gizmo_secondary), (now.hovered, theme.gizmo_primary)):
            if feature:
                _draw_feature(context, feature, colour[:])
    finally:
        gpu.state.blend_set("NONE")


def _move_dial() -> None:
    for window in present(bpy.context.window_manager).windows:
        # A hinge that no longer fits its mesh stays where it is, and Load Hinge says why.
        with bpy.context.temp_override(window=window), suppress(ExactRotateError):
            if state.active(bpy.context) == state.HINGE and hinges.is_behind(bpy.context):
                hinges.catch_up(bpy.context)
                redraw(bpy.context)


def _draw_ghost(lines: Array, colour: tuple[float, ...]) -> None:
    """Faint all over and strong where nothing is in front, so that it reads as a solid."""
    width = 1.5 if len(lines) < 200 else 0.8
    gpu.state.depth_test_set("LESS_EQUAL")
    paint(lines, (*colour, 0.8), width)
    gpu.state.depth_test_set("NONE")
    paint(lines, (*colour, 0.25), width)


def _draw_ring(context: Context, dial: mouse.Ring) -> None:
    theme, points = present(context.preferences).themes[0].user_interface, dial.points()
    name = colour_of(hinges.active_step(settings.of(context)))
    colour = getattr(theme, f"axis_{name}" if name else "gizmo_secondary")
    colour = theme.gizmo_hi if now.on_dial and not now.dragged else colour
    lines = np.stack([points[:-1], points[1:]], axis=1)
    paint(lines, (*colour[:], 1.0), 1.5 if now.dragged else 4, outlined=True)
    paint(dial.centre + np.array([[-dial.axis, dial.axis]]) * dial.radius, (*colour[:], 0.8), 1.5)


def _draw_feature(context: Context, feature: "Feature", colour: tuple[float, ...]) -> None:
    paint(feature.triangles, (*colour, 0.25))
    paint(feature.lines, (*colour, 1.0), 2 if feature.kind == "FACE" else 4, outlined=True)
    direction, centre, *_ = feature.axis
    length = 0.6 * dial_radius(context, centre)
    if feature.kind != "EDGE" and length > 0:
        tip = centre + direction * length
        paint(np.array([[centre, tip - direction * length / 10]]), (*colour, 1.0), 2, outlined=True)
        paint(cone(tip, direction, length / 4), (*colour, 1.0))


CLASSES = (EXACT_ROTATE_OT_hover,)


def register() -> None:
    _handles.append(SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW"))


def unregister() -> None:
    SpaceView3D.draw_handler_remove(_handles.pop(), "WINDOW")
    if bpy.app.timers.is_registered(_move_dial):
        bpy.app.timers.unregister(_move_dial)
    forget()
