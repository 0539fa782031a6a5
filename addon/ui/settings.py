# mypy: disable-error-code="valid-type"
"""The panel's settings, which are saved with the scene as `Scene.exact_rotate`."""

import functools
import math
import sys
from typing import Any

import bpy
import numpy as np
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    StringProperty,
)

from ..core.errors import ExactRotateError
from ..core.steps import AXES, Step, Steps, Vector
from ..core.trig import typed_degrees
from ..formats.steps import StepError, format_steps, parse_steps
from . import fields
from .fields import NOT_ANIMATED

# The meaning of what files and presets hold. A file that holds no number has format 1.
FORMAT = 1
MAX_STEPS = 500
_LARGEST = float(np.finfo(np.float32).max)

# By what a pasted rotation was read for, what to tell an item of the other kind.
MISREAD = {
    "OBJECT": "the rotation was pasted for an object, but cameras and lights face another way: paste again",
    "CAMERA": "the rotation was pasted for a camera or light, which face another way: paste again",
}


def of(context: Any) -> Any:
    return context.scene.exact_rotate


def kind_of(item: Any) -> str:
    """Whose forward axis an object or a bone has."""
    return "CAMERA" if getattr(item, "type", "") in ("CAMERA", "LIGHT") else "OBJECT"


def check_format(version: int) -> None:
    if version > FORMAT:
        raise ExactRotateError(
            "these steps were saved by a newer Exact Rotate: update it, or enter new steps"
        )


def summary(error: ValueError) -> str:
    """An error on one line: the caret under a wrong step would not line up in Blender's font."""
    return error.summary if isinstance(error, StepError) else str(error)


@functools.lru_cache(maxsize=2 * MAX_STEPS)
def _degrees(radians: float, exact: str) -> float:
    if exact and np.float32(math.radians(float(exact))) == np.float32(radians):
        return float(exact)
    return float(typed_degrees(radians))


@functools.lru_cache(maxsize=2 * MAX_STEPS)
def _direction(stored: Vector, exact: str) -> Vector:
    values = [float(number) for number in exact.split()]
    if np.array_equal(np.array(values, np.float32), stored):
        return values[0], values[1], values[2]
    return as_typed(stored)


def as_typed(vector: Any) -> Vector:
    """The shortest decimal numbers that are stored as the same float32."""
    x, y, z = (float(str(np.float32(value))) for value in vector)
    return x, y, z


def _edited(owner: Any, context: Any) -> None:
    owner.id_data.exact_rotate.forget_source()


def _axis_edited(step: Any, context: Any) -> None:
    """Only the active step shows its custom axis."""
    settings = step.id_data.exact_rotate
    if step.axis == "CUSTOM":
        settings.active_index = settings.steps.values().index(step)
    settings.forget_source()


def _angle_edited(step: Any, context: Any) -> None:
    step.exact_angle = ""
    _edited(step, context)


def _vector_edited(step: Any, context: Any) -> None:
    step.exact_vector = ""
    _edited(step, context)


class StepSettings(bpy.types.PropertyGroup):
    """A row of the list. Its fields are float32, so the digits that they cannot hold are kept as text."""

    enabled: BoolProperty(
        name="Enabled", description="Make this step", default=True, options=NOT_ANIMATED, update=_edited
    )
    axis: fields.choice(
        "Axis",
        "The axis to turn about, counterclockwise as seen from its tip",
        ("X", "X", "The X axis", 0),
        ("Y", "Y", "The Y axis", 1),
        ("Z", "Z", "The Z axis", 2),
        ("CUSTOM", "Custom", "An axis that is typed in or picked from the scene", 3),
    )(options=NOT_ANIMATED, update=_axis_edited)
    vector: FloatVectorProperty(
        name="Axis",
        description="The direction of the axis, of any length but zero",
        default=(1, 1, 1),
        precision=3,
        options=NOT_ANIMATED,
        update=_vector_edited,
    )
    angle: FloatProperty(
        name="Angle",
        description="How far to turn. Whole turns count",
        subtype="ANGLE",
        step=100,
        precision=5,
        options=NOT_ANIMATED,
        update=_angle_edited,
    )
    exact_vector: StringProperty(description="The axis with all its digits", options={"HIDDEN"})
    exact_angle: StringProperty(description="The angle in degrees with all its digits", options={"HIDDEN"})

    def read(self) -> Step:
        axis = AXES.get(self.axis.lower()) or _direction(self.vector[:], self.exact_vector)
        return Step(axis, _degrees(self.angle, self.exact_angle))

    def fault(self) -> str:
        try:
            self.read()
        except ValueError as error:
            return str(error)
        return ""

    def write(self, step: Step) -> None:
        x, y, z = step.axis
        if (-x, -y, -z) in AXES.values():
            step = Step((-x, -y, -z), -step.degrees + 0.0)
        self.write_axis(step.axis)
        self.angle = math.radians(step.degrees)
        self.exact_angle = repr(float(step.degrees))

    def write_axis(self, axis: Vector) -> None:
        if letter := next((letter for letter in AXES if AXES[letter] == axis), None):
            self.axis = letter.upper()
            return
        size = max(map(abs, axis))
        if not 1e-30 < size < 1e30:  # A power of two brings it within float32, and changes no digit.
            x, y, z = (math.ldexp(value, -math.frexp(size)[1]) for value in axis)
            axis = x, y, z
        self.axis, self.vector = "CUSTOM", axis
        self.exact_vector = " ".join(repr(float(value)) for value in axis)


def _check_fit(steps: Steps) -> None:
    if len(steps.items) > MAX_STEPS:
        raise ExactRotateError(f"there are {len(steps.items):,} steps; the panel holds at most {MAX_STEPS}")
    if any(abs(step.degrees) > _LARGEST for step in steps.items):
        raise ExactRotateError("an angle is too large for the panel's fields")


@functools.lru_cache(maxsize=4)
def fault_of(text: str) -> str:
    """Why the panel cannot take this text as steps; empty if it can."""
    try:
        _check_fit(parse_steps(text))
    except ValueError as error:
        return summary(error)
    return ""


def _get_text(settings: Any) -> str:
    try:
        return settings.draft or format_steps(settings.read())
    except ValueError:
        return ""


def _set_text(settings: Any, text: str) -> None:
    """Typed text stands for the steps that are switched on. The others stay in the list."""
    if text == _get_text(settings):
        return
    if text.strip() and fault_of(text):
        settings.draft = text
    else:
        settings.replace_enabled(parse_steps(text).items if text.strip() else ())


class Settings(bpy.types.PropertyGroup):
    version: IntProperty(description="The format of these settings", default=1, options={"HIDDEN"})
    steps: CollectionProperty(type=StepSettings, name="Steps", description="The turns, in their order")
    active_index: IntProperty(name="Step", description="The step to edit", min=0, options=NOT_ANIMATED)
    text: fields.steps(get=_get_text, set=_set_text, options=NOT_ANIMATED)
    draft: StringProperty(description="Typed text that is not valid steps", options={"HIDDEN"})
    note: StringProperty(description="Where the steps came from", options={"HIDDEN"})
    read_for: fields.read_for(options={"HIDDEN"})

    axes: fields.axes(options=NOT_ANIMATED)
    space: fields.space(options=NOT_ANIMATED)
    pivot: fields.pivot(options=NOT_ANIMATED)
    point: fields.point(options=NOT_ANIMATED)
    affect: fields.affect(options=NOT_ANIMATED)
    scope: fields.scope(options=NOT_ANIMATED)
    use_location: fields.use_location(options=NOT_ANIMATED)
    location: fields.location(options=NOT_ANIMATED)
    frame_start: fields.frame_start(options=NOT_ANIMATED)
    frame_end: fields.frame_end(options=NOT_ANIMATED)
    easing: fields.easing(options=NOT_ANIMATED)
    test_point: FloatVectorProperty(
        name="Test Point",
        description="A point to turn about the origin, to see where it goes",
        default=(1, 0, 0),
        precision=3,
        options=NOT_ANIMATED,
    )

    @property
    def active(self) -> Any:
        return self.steps[self.active_index] if self.active_index < len(self.steps) else None

    def read(self) -> Steps:
        """The steps that are switched on. While the typed text is wrong, so are they."""
        check_format(self.version)
        if self.draft:
            raise ExactRotateError(
                fault_of(self.draft) or "the typed steps are not confirmed: enter them again"
            )
        items = []
        for number, row in enumerate(self.steps, start=1):
            try:
                items += [row.read()] if row.enabled else []
            except ValueError as error:
                raise ExactRotateError(f"step {number}: {error}") from None
        return Steps(tuple(items), moving=self.axes == "MOVING")

    def required(self) -> Steps:
        steps = self.read()
        if not steps.items:
            raise ExactRotateError("there are no steps: add one, or switch one on")
        return steps

    def argument(self, name: str, mode: str) -> Any:
        """The value for an operator's argument. What the panel hides in this mode has no say."""
        if name == "steps":
            return format_steps(self.required())
        if name == "affect" and mode != "OBJECT":
            return "OBJECT"
        if name == "scope" and mode not in ("OBJECT", "POSE"):
            return "POSE"
        return getattr(self, name)

    def load(self, steps: Steps, note: str = "") -> None:
        """Replace the whole list, and drop the location that came with the old one."""
        _check_fit(steps)
        self.steps.clear()
        self.replace_enabled(steps.items)
        self.axes = "MOVING" if steps.moving else "FIXED"
        self.active_index, self.use_location, self.note = 0, False, note

    def replace_enabled(self, steps: tuple[Step, ...]) -> None:
        places = [place for place, row in enumerate(self.steps) if row.enabled]
        for place in reversed(places[len(steps) :]):
            self.steps.remove(place)
        for number, step in enumerate(steps):
            (self.steps[places[number]] if number < len(places) else self.steps.add()).write(step)
        self.active_index = max(0, min(self.active_index, len(self.steps) - 1))
        self.version = FORMAT
        self.forget_source()

    def forget_source(self) -> None:
        """Once the list is edited, what was typed, pasted or picked no longer describes it."""
        self.draft, self.note, self.read_for = "", "", "ANY"


CLASSES = (StepSettings, Settings)

# The bpy 4.2 wheel never lets go of a PropertyGroup, whose functions then keep `bpy` alive through this
# module's globals and crash Python's exit. Python does clear the globals of a module that is itself alive.
Settings.module = sys.modules[__name__]  # type: ignore[attr-defined]


def register() -> None:
    fields.attach(bpy.types.Scene, "exact_rotate", Settings)


def unregister() -> None:
    delattr(bpy.types.Scene, "exact_rotate")
