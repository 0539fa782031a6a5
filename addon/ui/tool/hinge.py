"""The Exact Rotate tool: a click picks the hinge, and a drag of the dial rotates about it."""

import math
from dataclasses import dataclass, replace

from bpy.types import Context, Event

from ...core.errors import ExactRotateError
from ...core.steps import Steps
from ...notation.steps import format_steps, parse_steps
from ...scene.data.items import present
from ...scene.targets import header
from ...scene.targets.selection import SELECTABLE
from .. import hinges, settings
from ..fields import APPLY_OPTIONS
from ..operators.base import INTERNAL, NO_UNDO, Operator, Status
from ..selecting import select_only
from ..text import angle, sentence, summary
from ..viewport.paint import redraw
from . import mouse, state
from .state import forget_hover, now

_FINE_SPEED = 0.1
_ANGLE_CHARACTERS = "0123456789.,/*+()"

_KEY_HINTS = (
    (("MOUSE_LMB",), "Confirm"),
    (("EVENT_ESC",), "Cancel"),
    (("EVENT_CTRL",), "Toggle Snap"),
    (("EVENT_SHIFT",), "Fine"),
    ((), "0-9: Type an Angle"),
    ((), "Minus: Opposite Way"),
)


@dataclass
class AngleInput:
    """The angle that the user drags or types. The increments are for snapping, in degrees."""

    increment: float
    fine_increment: float
    dragged: float = 0.0
    snap: bool = False
    fine: bool = False
    typed: str = ""
    negative: bool = False

    def drag(self, degrees: float) -> None:
        self.dragged += degrees * (_FINE_SPEED if self.fine else 1)

    def type(self, character: str) -> None:
        """As in Blender, a minus changes the sign wherever it is typed."""
        if character == "-":
            self.negative = not self.negative
        elif character and character in _ANGLE_CHARACTERS:
            self.typed += character.replace(",", ".")

    def erase(self) -> None:
        self.negative &= bool(self.typed)
        self.typed = self.typed[:-1]

    def degrees(self) -> float:
        """Raises an ExactRotateError while the typed text is no number."""
        sign = -1 if self.negative else 1
        if self.typed:
            return sign * parse_steps(f"z {self.typed}").items[0].degrees + 0.0
        increment = self.fine_increment if self.fine else self.increment
        if self.snap and increment:
            return sign * round(round(self.dragged / increment) * increment, 9) + 0.0
        # Round to what a mouse can resolve, so that the angle shown is exactly the one applied.
        return sign * round(self.dragged, 2 if self.fine else 1) + 0.0


class EXACT_ROTATE_OT_click_hinge(Operator):
    """Take the axis and the pivot from the edge, the face, the round hole or the shaft under the mouse"""

    bl_idname = "exact_rotate.click_hinge"
    bl_label = "Pick Hinge"
    bl_options = INTERNAL
    modes = tuple(SELECTABLE)

    def invoke(self, context: Context, event: Event) -> Status:
        dial = mouse.ring_of(context)
        if dial and dial.is_under(context, mouse.place(event)):
            return {"PASS_THROUGH"}
        self.feature = mouse.feature(context, event)
        return self.execute(context) if self.feature else {"CANCELLED"}

    def run(self, context: Context) -> None:
        feature = getattr(self, "feature", None)
        if feature is None:
            raise ExactRotateError("nothing was clicked: use the Exact Rotate tool in the 3D Viewport")
        objects = present(context.view_layer).objects
        owner = objects.get(feature.object_name)
        if owner and context.mode == "OBJECT" and not objects.selected:
            select_only(context, [owner])
        hinges.load_clicked(context, feature.axis, owner)
        forget_hover()
        self.report({"INFO"}, f"The hinge is {settings.of(context).axis_source.label}: drag the dial")


class EXACT_ROTATE_OT_drag_dial(Operator):
    """Drag the angle about the axis. The ghost follows, and the selection rotates when you let go"""

    bl_idname = "exact_rotate.drag_dial"
    bl_label = "Drag Dial"
    bl_options = NO_UNDO | {"BLOCKING"}
    modes = tuple(SELECTABLE)

    def invoke(self, context: Context, event: Event) -> Status:
        found, self.pressed_at = mouse.ring_of(context), mouse.place(event)
        if found is None or not found.is_under(context, self.pressed_at):
            return {"PASS_THROUGH"}
        self.ring, self.step = found, hinges.active_step(settings.of(context))
        self.last_place, self.has_moved = self.pressed_at, False
        snapping = present(context.scene).tool_settings
        increments = snapping.snap_angle_increment_3d, snapping.snap_angle_increment_3d_precision
        coarse, fine = (round(math.degrees(increment), 4) for increment in increments)
        # As in Blender's Rotate, the header's magnet counts if it affects rotation, and Ctrl inverts it.
        self.magnet = snapping.use_snap and snapping.use_snap_rotate and "INCREMENT" in snapping.snap_elements
        self.input = AngleInput(coarse, fine, snap=self.magnet)
        present(context.window_manager).modal_handler_add(self)
        state.show_key_hints(context, _KEY_HINTS)
        now.hovered = None
        self.show(context)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> Status:
        pressed = event.value == "PRESS"
        if pressed and event.type in ("ESC", "RIGHTMOUSE"):
            self.cancel(context)
            return {"CANCELLED"}
        if pressed and event.type in ("RET", "NUMPAD_ENTER", "SPACE"):
            return self.confirm(context)
        if event.type == "LEFTMOUSE":
            # A click with no drag keeps the operator running, so that an angle can still be typed.
            if event.value == "RELEASE" and (self.has_moved or self.input.typed):
                return self.confirm(context)
            self.has_moved |= pressed
            return {"RUNNING_MODAL"}
        place = mouse.place(event)
        moved = event.type == "MOUSEMOVE" and (place != self.last_place).any()
        if moved or event.type.endswith(("_CTRL", "_SHIFT")):
            self.input.snap, self.input.fine = event.ctrl != self.magnet, event.shift
        if moved:
            self.input.drag(self.ring.degrees_between(context, self.last_place, place))
            self.has_moved |= math.dist(place, self.pressed_at) > mouse.reach(context) / 3
            self.last_place = place
        elif pressed and event.type == "BACK_SPACE":
            self.input.erase()
        elif pressed:
            self.input.type(event.unicode)
        self.show(context)
        return {"RUNNING_MODAL"}

    def show(self, context: Context) -> None:
        try:
            now.dragged = replace(self.step, degrees=self.input.degrees())
            value = angle(context, now.dragged.degrees)
        except ExactRotateError:
            value = "?"
        sign = "-" if self.input.negative else ""
        typed = f"[{sign}{self.input.typed}|] = " if self.input.typed else ""
        present(context.area).header_text_set(f"Rotation: {typed}{value}")
        redraw(context)

    def confirm(self, context: Context) -> Status:
        try:
            step = replace(self.step, degrees=self.input.degrees())
        except ExactRotateError as error:
            self.report({"WARNING"}, sentence(summary(error)))
            return {"RUNNING_MODAL"}
        self.cancel(context)
        if not step.degrees:
            return {"CANCELLED"}
        panel = settings.of(context)
        panel.step_to_edit().write_angle(step.degrees)
        # The dial only rotates, so the panel's move is left out.
        options = {name: panel.value_in(name, context.mode) for name in APPLY_OPTIONS if name != "move"}
        options["proportional_size"] = header.proportional_size(present(context.scene), context.mode)
        steps = format_steps(Steps((step,)))
        return self.start("apply", steps=steps, mirror=True, on_hinge=hinges.is_picked(panel), **options)

    def cancel(self, context: Context) -> None:
        now.dragged = None
        forget_hover()
        if context.area:
            context.area.header_text_set(None)
        state.clear_key_hints(context)
        redraw(context)


CLASSES = (
    EXACT_ROTATE_OT_drag_dial,
    EXACT_ROTATE_OT_click_hinge,
)
