"""What all operators share: how they call the API, and how a result or a refusal is reported."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from operator import attrgetter
from typing import TYPE_CHECKING, ClassVar

import bpy
from bpy.types import Context, Event

from ...core.errors import ExactRotateError
from ...core.report import Report
from ...scene.data.items import present
from ...scene.targets.selection import switch_to
from .. import outcome, settings
from ..stubs import HasLayout
from ..text import sentence, summary
from ..viewport.paint import redraw
from ..viewport.pause import pause

if TYPE_CHECKING:
    from bpy.stub_internal.rna_enums import OperatorReturnItems, OperatorTypeFlagItems

    Options = set[OperatorTypeFlagItems]
    Status = set[OperatorReturnItems]
else:
    Options = Status = set

# Values of `bl_options`.
_REDOABLE: Options = {"REGISTER", "UNDO"}
# One undo step, but no entry in search and no Adjust Last Operation.
INTERNAL: Options = {"UNDO", "INTERNAL"}
# For what changes no data. Without REGISTER it also leaves Adjust Last Operation as it is.
NO_UNDO: Options = {"INTERNAL"}


class Operator(HasLayout, bpy.types.Operator):
    """Subclasses do their work in `run`, and refuse by raising an ExactRotateError.

    Any other exception is a bug, and is left to Blender, which shows its traceback.
    """

    bl_options = _REDOABLE
    modes: ClassVar[tuple[str, ...]] = ()  # the values of `context.mode` in which it works; none for all

    @classmethod
    def poll(cls, context: Context) -> bool:
        """Runs at every redraw, so it never looks at the selection."""
        if cls.modes and context.mode not in cls.modes:
            cls.poll_message_set(sentence(switch_to(cls.modes)))
            return False
        return True

    def execute(self, context: Context) -> Status:
        try:
            self.run(context)
        except ExactRotateError as error:
            self.report({"ERROR"}, sentence(summary(error)))
            return {"CANCELLED"}
        redraw(context)
        return {"FINISHED"}

    def run(self, context: Context) -> None:
        raise NotImplementedError

    def given(self, name: str) -> bool:
        return bool(self.properties.is_property_set(name))

    def missing(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if not self.given(name)]

    def ask(self, context: Context, title: str, answers: Iterable[tuple[str, Mapping[str, object]]]) -> None:
        """Show a menu. Each answer has a label, and the arguments to start this operator again with."""
        # This operator has ended by the time that the menu is drawn.
        idname, entries = type(self).bl_idname, list(answers)

        def draw(menu: HasLayout, context: Context) -> None:
            menu.layout.operator_context = "INVOKE_DEFAULT"
            for label, arguments in entries:
                button = menu.layout.operator(idname, text=label, translate=False)
                for name, value in arguments.items():
                    setattr(button, name, value)

        present(context.window_manager).popup_menu(draw, title=title, icon="QUESTION")

    def start(self, name: str, **arguments: object) -> Status:
        """Run another of our operators, which makes the undo step and appears in Adjust Last Operation."""
        try:
            attrgetter(f"exact_rotate.{name}")(bpy.ops)("EXEC_DEFAULT", True, **arguments)
        except RuntimeError as refusal:
            self.report({"ERROR"}, str(refusal).strip().removeprefix("Error: "))
            return {"CANCELLED"}
        # Blender keeps the reports of an operator that Python started out of the status bar.
        outcome.repeat(self)
        return {"FINISHED"}


class OnSteps(Operator):
    """Uses the panel's steps.

    A new scene shows a default step that is not yet in the list. A click stores it first; a script does not.
    """

    def invoke(self, context: Context, event: Event) -> Status:
        if not (hasattr(self, "steps") and self.given("steps")):
            settings.of(context).keep_default()
        return self.execute(context)


class Operation(Operator):
    """Runs a function of `api`, and reports what it did. Subclasses call the function in `work`."""

    verb: ClassVar[str]  # in the past tense, as in "Rotated Cube" and "nothing was rotated"

    def run(self, context: Context) -> None:
        outcome.begin()
        report = self.work(context)
        if self.has_failed(report):
            raise outcome.refusal(report, f"nothing was {self.verb.lower()}")
        outcome.tell(self, report, self.summary(context, report))
        pause(context)

    def work(self, context: Context) -> Report:
        raise NotImplementedError

    def has_failed(self, report: Report) -> bool:
        return not report.turned

    def summary(self, context: Context, report: Report) -> str:
        """The line for the status bar."""
        return f"{self.verb} {outcome.named(report.turned)}"

    def call(self, context: Context, function: Callable[..., Report], **given: object) -> Report:
        """Call a function of `api` on the selection.

        A parameter that is not `given` gets the value of this operator's property of the same name.
        """
        manager = present(context.window_manager)
        parameters = inspect.signature(function).parameters
        properties = self.properties.bl_rna.properties
        arguments = {name: getattr(self, name) for name in parameters if name in properties}
        if "items" in parameters:
            arguments["items"] = None
        if "progress" not in parameters:
            return function(**arguments | given)
        # Progress shows in the mouse pointer, the one thing that Blender redraws during an operator.
        manager.progress_begin(0, 1)
        try:
            return function(**arguments | given, progress=manager.progress_update)
        finally:
            manager.progress_end()
