"""Starts an operator from a tool."""

from operator import attrgetter

import bpy
from bpy.types import Operator

from .. import outcome
from ..operators.base import Status


def start(caller: Operator, name: str, **arguments: object) -> Status:
    """The caller makes no undo step, so this one does, and is the one in Adjust Last Operation.

    Blender keeps the reports of an operator that Python started out of the status bar, so they are repeated.
    """
    try:
        attrgetter(f"exact_rotate.{name}")(bpy.ops)("EXEC_DEFAULT", True, **arguments)
    except RuntimeError as refusal:
        caller.report({"ERROR"}, str(refusal).strip().removeprefix("Error: "))
        return {"CANCELLED"}
    outcome.repeat(caller)
    return {"FINISHED"}
