"""What all operators share: how a refusal becomes a report, and where missing arguments come from."""

from collections.abc import Iterable
from typing import Any, ClassVar

import bpy

from .. import settings

# Values of `bl_options`.
_REDOABLE: Any = {"REGISTER", "UNDO"}
# One undo step, but no entry in search and no Adjust Last Operation.
INTERNAL: Any = {"UNDO", "INTERNAL"}
# For what changes no data. Without REGISTER it also leaves Adjust Last Operation as it is.
NO_UNDO: Any = {"INTERNAL"}


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


class Operator(bpy.types.Operator):
    """Subclasses do their work in `run`, and refuse by raising a ValueError before anything has changed."""

    bl_options = _REDOABLE
    modes: ClassVar[tuple[str, ...]] = ()  # the values of `context.mode` in which it works; none for all
    wrong_mode: ClassVar[str] = ""

    @classmethod
    def poll(cls, context: Any) -> bool:
        """Runs at every redraw, so it never looks at the selection."""
        if cls.modes and context.mode not in cls.modes:
            cls.poll_message_set(sentence(cls.wrong_mode))
            return False
        return True

    def execute(self, context: Any) -> set[Any]:
        try:
            self.run(context)
        except ValueError as error:
            self.report({"ERROR"}, sentence(settings.summary(error)))
            return {"CANCELLED"}
        redraw(context)
        return {"FINISHED"}

    def run(self, context: Any) -> None:
        raise NotImplementedError

    def given(self, name: str) -> bool:
        return bool(self.properties.is_property_set(name))

    def missing(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if not self.given(name)]


def redraw(context: Any) -> None:
    for window in context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()
