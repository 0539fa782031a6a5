"""The Mate and Lay Flat tools, which hand what was clicked to the operators of those names."""

from typing import TYPE_CHECKING, Annotated

from bpy.types import Context, Event, Object

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.rigid import RigidTransform
from ...core.steps import NO_ROTATION, as_vector
from ...scene.data.items import present, world_matrix
from ...scene.settings import Align, Request, SeatAt
from ...scene.targets import selection
from ..operators.base import NO_UNDO, Operator, Status
from ..operators.mate import align_field, at_field, frame_text
from ..viewport.cache import MOST_LINES
from ..viewport.paint import redraw
from . import mouse, state
from .state import forget_hover, now

if TYPE_CHECKING:
    from ...pick.mating import Match
    from ...pick.under_mouse import Feature, Kind

# For each kind of feature in the first click, the kinds that the second click may pick.
_PARTNERS: "dict[Kind, tuple[Kind, ...]]" = {
    "EDGE": ("EDGE", "WALL"),
    "FACE": ("FACE", "WALL"),
    "RIM": ("RIM", "WALL", "FACE"),
    "WALL": ("WALL", "RIM"),
}
_WANTED = {"EDGE": "Edge", "FACE": "Face", "RIM": "Hole or Face", "WALL": "Hole or Shaft"}
_NAVIGATION = ("MIDDLEMOUSE", "WHEEL", "TRACKPAD", "MOUSEROTATE", "NDOF", "NUMPAD", "HOME", "TIMER")


def _placement_of(context: Context, feature: "Feature") -> bytes | None:
    """The part's world matrix, to notice that it was moved or deleted between the clicks."""
    obj = present(context.scene).objects.get(feature.object_name)
    return world_matrix(obj).tobytes() if obj else None


class _Click(Operator):
    bl_options = NO_UNDO
    modes = ("OBJECT",)

    def is_movable(self, feature: "Feature | None") -> bool:
        if feature and not feature.object_name:
            self.report(
                {"ERROR"}, "This is an instance, which cannot move by itself: use Make Instances Real first"
            )
        return bool(feature and feature.object_name)


class EXACT_ROTATE_OT_click_lay_flat(_Click):
    """Put the object down on the face under the mouse"""

    bl_idname = "exact_rotate.click_lay_flat"
    bl_label = "Lay Flat on Face"

    def invoke(self, context: Context, event: Event) -> Status:
        from ...pick.under_mouse import FACES

        face = mouse.feature(context, event, FACES)
        if not (self.is_movable(face) and face):
            return {"CANCELLED"}
        forget_hover()
        return self.start("lay_flat", object_name=face.object_name, source=frame_text(face.frame))


class EXACT_ROTATE_OT_click_mate(_Click):
    """Click a face, an edge or a hole of the part that moves, and then the one that it should meet"""

    bl_idname = "exact_rotate.click_mate"
    bl_label = "Pick Part to Mate"

    align: Annotated[Align, align_field(default="EDGES")]
    at: Annotated[SeatAt, at_field()]

    def invoke(self, context: Context, event: Event) -> Status:
        if now.first_click:  # This is a second click that found nothing.
            return {"CANCELLED"}
        source = mouse.feature(context, event)
        if not (self.is_movable(source) and source and context.window_manager):
            return {"CANCELLED"}
        self.source = now.first_click = source
        self.placed_at, now.hovered = _placement_of(context, source), None
        part = present(context.scene).objects[source.object_name]
        self.looked_through = {obj.name for obj in (part, *part.children_recursive)}
        self.wireframes: dict[tuple[Object, ...], Array] = {}  # of each assembly that has been shown
        wanted = f"{_WANTED[source.kind]} That {source.object_name} Should Meet"
        state.show_key_hints(context, ((("MOUSE_LMB",), wanted), (("EVENT_ESC",), "Cancel")))
        context.window_manager.modal_handler_add(self)
        redraw(context)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> Status:
        pressed, source = event.value == "PRESS", self.source
        outdated = state.active(context) != state.MATE or _placement_of(context, source) != self.placed_at
        if outdated or (pressed and event.type in ("ESC", "RIGHTMOUSE")):
            self.cancel(context)
            return {"CANCELLED"}
        # The other face is often on the far side. Alt and a drag orbit on a mouse with two buttons.
        if event.type.startswith(_NAVIGATION) or event.alt:
            return {"PASS_THROUGH"}
        clicked = pressed and event.type == "LEFTMOUSE"
        if clicked or event.type == "MOUSEMOVE":
            now.hovered = mouse.feature(context, event, _PARTNERS[source.kind], self.looked_through)
            now.seated = self.ghost(context, now.hovered) if now.hovered else None
            redraw(context)
        target = now.hovered if clicked else None
        if target is None:
            # The buttons for navigation in the corner of the view need these too.
            return {"PASS_THROUGH"} if event.type in ("MOUSEMOVE", "LEFTMOUSE") else {"RUNNING_MODAL"}
        self.cancel(context)
        source_frame, target_frame, match = self.frames(target)
        return self.start(
            "mate",
            object_name=source.object_name,
            source=frame_text(source_frame),
            target_name=target.object_name,
            target=frame_text(target_frame),
            match=match,
            align=self.align,
            at=self.at,
            point=target.point.tolist(),
        )

    def frames(self, target: "Feature") -> tuple[RigidTransform, RigidTransform, "Match"]:
        """Their X axes always follow the edges, so that Align can be switched on afterwards."""
        from ...pick import mating

        source = self.source
        match: Match = "NORMALS" if source.axis.is_normal and target.axis.is_normal else "LINES"
        return *mating.along_sides(source.frame, target.frame, match, source.sides, target.sides), match

    def ghost(self, context: Context, target: "Feature") -> Array | None:
        """The lines of what would move, where a click on the target would put it."""
        from ...pick import mating
        from ...pick.ghost import Ghost

        objects = present(context.scene).objects
        part, fixed = objects[self.source.object_name], objects.get(target.object_name)
        try:
            moving = tuple(mating.assembly(context.selected_objects, part, fixed))
        except ExactRotateError:
            return None  # The click will say why.
        if moving not in self.wireframes:
            targets = selection.snapshot(selection.of_items(context, moving))
            self.wireframes[moving] = Ghost(targets, Request(NO_ROTATION), MOST_LINES).lines
        source_frame, target_frame, match = self.frames(target)
        source_frame, _ = mating.matched(source_frame, target_frame, match, flip=False)
        point = as_vector(target.point) if self.at == "POINT" else None
        rotation, end = mating.Seating(align=self.align == "EDGES", point=point).motion(
            source_frame, target_frame
        )
        return RigidTransform(rotation, end).apply(self.wireframes[moving] - source_frame.location)

    def cancel(self, context: Context) -> None:
        now.first_click = now.seated = None
        forget_hover()
        state.clear_key_hints(context)
        redraw(context)


CLASSES = (EXACT_ROTATE_OT_click_lay_flat, EXACT_ROTATE_OT_click_mate)
